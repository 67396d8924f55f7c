"""An unrelaxed bicrystal, from its character."""

import os
from dataclasses import replace
from math import isfinite
from typing import TYPE_CHECKING, Any

from ase import Atoms

from gbirr.descriptions.reader import as_character
from gbirr.geometry.cell import irreducible_cell
from gbirr.geometry.character import Character
from gbirr.geometry.crystal import CRYSTALS, Crystal
from gbirr.geometry.hexagonal import parse_c_over_a
from gbirr.materials.formula import is_alloy
from gbirr.materials.material import host_on, lattice_of, read_lattice
from gbirr.materials.spacing import (
    known_crystal,
    known_lattice_constant_A,
    measured_lattice_constant_A,
)
from gbirr.structures.atoms import VACUUM_A, refilled
from gbirr.structures.axes import Axes
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.merging import merged, without_clashes
from gbirr.structures.periodic import upright
from gbirr.structures.shapes import Shape
from gbirr.structures.slab import Slab, join_grains
from gbirr.structures.terminations import Termination, terminations_of, with_fewer_atoms
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_ATOMS, refuse_above

if TYPE_CHECKING:
    import pandas as pd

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
    termination: int | None = None,
) -> Atoms:
    """Join two perfect grains into an unrelaxed bicrystal, and merge atoms that overlap.

    Each grain is about `thickness_A` thick. Without `lattice_constant_A` or `c_over_a`, ASE's
    experimental value is used. The result is a slab with `vacuum_A` on each side or, if `periodic`,
    a cell with two equivalent boundaries. Its axes are the character's. In the plane it is a
    primitive cell, or an `orthogonal` one. `repeat` and `min_width_A` make it wider.
    A compound is stoichiometric, unless you choose one of its `terminations` as the `termination`.

    >>> import gbirr
    >>> atoms = gbirr.build("Σ3(111)", "Cu", periodic=True, repeat=(2, 2))
    >>> atoms.get_chemical_formula(), atoms.cell.lengths()[:2].round(2).tolist()
    ('Cu96', [5.11, 5.11])
    """
    crystal = _crystal(element, lattice, lattice_constant_A, c_over_a)
    element, a_A = crystal.element, crystal.a_A
    shape = Shape(periodic, thickness_A, vacuum_A, repeat, min_width_A, orthogonal).for_host(
        element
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
    if crystal.is_compound or termination is not None:
        slab, centre_A = _terminated(bicrystal, half_A, cap_A, termination)
    else:
        slab, centre_A = _joined(bicrystal, half_A, cap_A, must_be_upright=periodic and orthogonal)
    atoms = shape.widened(shape.stacked(slab, centre_A, _EXACT_A), Axes(bicrystal))
    atoms.info["lattice_constant_A"] = a_A
    return refilled(atoms, element)


def terminations(
    character: Character | str,
    element: str,
    *,
    lattice: str | None = None,
    lattice_constant_A: float | None = None,
) -> "pd.DataFrame":
    """List the pairs of layers on which a compound's two grains can end.

    The stoichiometric ones come first. `excess_per_nm2` is that of the formula's first element.

    >>> import gbirr
    >>> gbirr.terminations("Σ5(210)", "NiAl", lattice="B2").round(1)
       termination layer_p layer_q  excess_per_nm2
    0            0      Al      Ni             0.0
    1            1      Ni      Al             0.0
    2            2      Ni      Ni             5.4
    3            3      Al      Al            -5.4
    """
    import pandas as pd  # slow to import

    crystal = _crystal(element, lattice, lattice_constant_A, None)
    found = _terminations(Bicrystal(as_character(character, crystal), crystal))
    return pd.DataFrame(found).drop(columns="cuts_A").reset_index(names="termination")


def _terminations(bicrystal: Bicrystal) -> list[Termination]:
    if not bicrystal.crystal.is_compound:
        raise InputError("only a compound has terminations; leave them out, or give its formula")
    return terminations_of(bicrystal)


def _terminated(
    bicrystal: Bicrystal, half_A: float, cap_A: float, number: int | None
) -> tuple[Slab, float]:
    found, crystal = _terminations(bicrystal), bicrystal.crystal
    if not 0 <= (number or 0) < len(found):
        raise InputError(f"there is no termination {number}; take one from 0 to {len(found) - 1}")
    cuts_A = found[number or 0].cuts_A
    slab = join_grains(bicrystal, half_A, cap_A, cuts_A=cuts_A)
    if number is not None:
        slab = replace(slab, bicrystal=bicrystal.with_surplus(slab.surplus, 0.0))
    below_A = slab.lower_sites(slab.faces[0], bicrystal.lower.layer_step)
    centre_A = (below_A[below_A[:, 2] < cuts_A[0], 2].max() + cuts_A[1] + slab.upper_shift_A[2]) / 2
    slab = without_clashes(slab, CLASH)
    return with_fewer_atoms(merged(slab, CLASH * crystal.neighbour_distance_A), centre_A), centre_A


def _joined(
    bicrystal: Bicrystal, half_A: float, cap_A: float, *, must_be_upright: bool
) -> tuple[Slab, float]:
    crystal, a_A = bicrystal.crystal, bicrystal.crystal.a_A
    slab = join_grains(bicrystal, half_A, cap_A)
    if must_be_upright and crystal.is_network and not upright(slab, _EXACT_A):
        # Q's other sublattice may have to be the one on the coincident sites.
        x, y, _ = bicrystal.upper.in_box_a(crystal.basis[-1]) * a_A
        slab = join_grains(bicrystal, half_A, cap_A, shift_A=(-x, -y))
    last_layer_A = bicrystal.lower.sites(-bicrystal.lower.layer_step, 0)[:, 2].max()
    centre_A = (last_layer_A + slab.upper_shift_A[2]) / 2
    return merged(slab, CLASH * crystal.neighbour_distance_A), centre_A


def _crystal(element: str, lattice: str | None, a_A: float | None, c_over_a: Any) -> Crystal:
    lattice = lattice and read_lattice(os.fspath(lattice))
    element = host_on(element, lattice)
    lattice = lattice_of(element, lattice)
    a_A = _experimental_A(element, lattice) if a_A is None else a_A
    if not (isfinite(a_A) and a_A > 0):
        raise InputError(
            f"the lattice constant is {a_A:g}, but must be finite and positive; give it in Å"
        )
    ratio = None if c_over_a is None else parse_c_over_a(c_over_a)
    return known_crystal(element, lattice).scaled(a_A, ratio)


def _experimental_A(element: str, lattice: str) -> float:
    if is_alloy(element):
        return known_lattice_constant_A(element, lattice)
    if not (a_A := measured_lattice_constant_A(element, lattice)):
        fault = f"is not {lattice} in nature" if lattice in CRYSTALS else "is unknown to gbirr"
        raise InputError(f"{element} {fault}; give its lattice constant (--lattice-constant)")
    return a_A
