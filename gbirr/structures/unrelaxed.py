"""An unrelaxed bicrystal, from its character."""

from math import isfinite

from ase import Atoms

from gbirr.descriptions.reader import as_character
from gbirr.geometry.cell import irreducible_cell
from gbirr.geometry.character import Character
from gbirr.geometry.hexagonal import parse_c_over_a
from gbirr.materials.formula import host_named, is_alloy
from gbirr.materials.material import lattice_of
from gbirr.materials.spacing import known_crystal, known_lattice_constant_A, natural_state
from gbirr.structures.atoms import VACUUM_A, refilled
from gbirr.structures.axes import Axes
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.merging import merged
from gbirr.structures.periodic import upright
from gbirr.structures.shapes import Shape
from gbirr.structures.slab import join_grains
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_ATOMS, refuse_above

CLASH = 0.7  # of the neighbour distance
_EXACT_A = 1e-7


def build(
    character: Character | str,
    element: str,
    *,
    lattice: str | None = None,
    lattice_constant_A: float | None = None,
    c_over_a: float | None = None,
    thickness_A: float = 20.0,
    vacuum_A: float = VACUUM_A,
    periodic: bool = False,
    repeat: tuple[int, int] = (1, 1),
    min_width_A: float = 0.0,
    orthogonal: bool = False,
) -> Atoms:
    """Join two perfect grains into an unrelaxed bicrystal, and merge atoms that overlap.

    Each grain is about `thickness_A` thick. Without `lattice_constant_A` or `c_over_a`, ASE's
    experimental value is used. The result is a slab with `vacuum_A` on each side or, if `periodic`,
    a cell with two equivalent boundaries. Its axes are the character's. In the plane it is a
    primitive cell, or an `orthogonal` one. `repeat` and `min_width_A` make it wider.

    >>> import gbirr
    >>> atoms = gbirr.build("Σ3(111)", "Cu", periodic=True, repeat=(2, 2))
    >>> atoms.get_chemical_formula(), atoms.cell.lengths()[:2].round(2).tolist()
    ('Cu96', [5.11, 5.11])
    """
    element = host_named(element)
    lattice = lattice_of(element, lattice)
    a_A = _experimental_A(element, lattice) if lattice_constant_A is None else lattice_constant_A
    if not (isfinite(a_A) and a_A > 0):
        raise InputError(
            f"the lattice constant is {a_A:g}, but must be finite and positive; give it in Å"
        )
    shape = Shape(periodic, thickness_A, vacuum_A, repeat, min_width_A, orthogonal).for_host(
        element
    )
    crystal = known_crystal(element, lattice).scaled(
        a_A, None if c_over_a is None else parse_c_over_a(c_over_a)
    )
    shape.require_room(crystal)
    character = as_character(character, crystal)
    volume_a3 = 2 * thickness_A / a_A * irreducible_cell(character, crystal).area
    fix = "Choose a smaller boundary or thickness"
    refuse_above(volume_a3 * crystal.atoms_per_a3, MAX_ATOMS, "atoms", fix)
    bicrystal = Bicrystal(character, crystal)
    # A periodic cell gets the other half of each grain from the inversion.
    cap_A = 0.1 * a_A
    half_A = thickness_A / (2 if periodic else 1) - cap_A
    slab = join_grains(bicrystal, half_A, cap_A)
    if periodic and orthogonal and crystal.is_network and not upright(slab, _EXACT_A):
        # Q's other sublattice may have to be the one on the coincident sites.
        x, y, _ = bicrystal.upper.in_box_a(crystal.basis[-1]) * a_A
        slab = join_grains(bicrystal, half_A, cap_A, shift_A=(-x, -y))
    last_layer_A = bicrystal.lower.sites(-bicrystal.lower.layer_step, 0)[:, 2].max()
    centre_A = (last_layer_A + slab.upper_shift_A[2]) / 2
    slab = merged(slab, CLASH * crystal.neighbour_distance_A)
    atoms = shape.widened(shape.stacked(slab, centre_A, _EXACT_A), Axes(bicrystal))
    atoms.info["lattice_constant_A"] = a_A
    return refilled(atoms, element)


def _experimental_A(element: str, lattice: str) -> float:
    if is_alloy(element):
        return known_lattice_constant_A(element, lattice)
    state = natural_state(element)
    if state.get("symmetry") != lattice:
        raise InputError(
            f"{element} is not {lattice} in nature; give its lattice constant (--lattice-constant)"
        )
    return float(state["a"])
