"""One boundary, from its character to atoms and an energy."""

import os
from dataclasses import dataclass
from math import isfinite
from typing import Any

from ase import Atoms
from ase.data import atomic_numbers, reference_states
from tqdm import tqdm

from gbirr.errors import InputError
from gbirr.geometry.cell import irreducible_cell
from gbirr.geometry.character import Character
from gbirr.geometry.lattices import LATTICES
from gbirr.limits import MAX_ATOMS, refuse_above
from gbirr.simulation.material import element_named, lattice_of, relax_bulk
from gbirr.simulation.material_settings import MaterialSettings
from gbirr.simulation.moves import merged
from gbirr.simulation.search import search
from gbirr.simulation.search_settings import SearchSettings
from gbirr.simulation.slab import Bicrystal, join_grains
from gbirr.simulation.structures import VACUUM_A, periodic_atoms, relaxed_atoms, slab_atoms

_CLASH = 0.7  # of the neighbour distance


@dataclass(frozen=True)
class Relaxed:
    """`details` holds what `gbirr relax --json` prints."""

    energy_mJ_m2: float
    atoms: Atoms
    details: dict[str, Any]


def build(
    character: Character,
    element: str,
    *,
    lattice: str | None = None,
    lattice_constant_A: float | None = None,
    thickness_A: float = 20.0,
    vacuum_A: float = VACUUM_A,
    periodic: bool = False,
) -> Atoms:
    """An unrelaxed bicrystal in the primitive cell, with clashing atoms merged.

    Each grain is about `thickness_A` thick. Without `lattice_constant_A`, ASE's experimental value
    is used. A `periodic` cell has no vacuum, and two boundaries that are equivalent.
    """
    element = element_named(element)
    lattice = lattice_of(element, lattice)
    a_A = _experimental_A(element, lattice) if lattice_constant_A is None else lattice_constant_A
    if not (isfinite(a_A + thickness_A + vacuum_A) and a_A > 0 and vacuum_A >= 0):
        raise InputError(
            "lengths must be finite, the lattice constant positive, the vacuum not negative"
        )
    if thickness_A < 2 * a_A:
        raise InputError(
            f"a grain must be at least 2a thick; raise the thickness to {2 * a_A:.1f} Å"
        )
    volume_a3 = 2 * thickness_A / a_A * irreducible_cell(character, lattice).area
    refuse_above(
        volume_a3 * LATTICES[lattice].atoms_per_a3, MAX_ATOMS, "atoms", "Choose a smaller boundary"
    )
    bicrystal = Bicrystal(character, lattice, a_A)
    # A periodic cell gets the other half of each grain from the inversion.
    cap_A = 0.1 * a_A
    slab = join_grains(bicrystal, thickness_A / (2 if periodic else 1) - cap_A, cap_A)
    slab = merged(slab, _CLASH * bicrystal.neighbour_distance_A)
    atoms = periodic_atoms(slab, element) if periodic else slab_atoms(slab, element, vacuum_A)
    atoms.info["lattice_constant_A"] = a_A
    return atoms


def relax(
    character: Character,
    element: str,
    potential: str | os.PathLike[str],
    *,
    lattice: str | None = None,
    pair_style: str | None = None,
    pair_coeff: str | None = None,
    effort: str = "standard",
    seed: int = 1,
    progress: bool = False,
) -> Relaxed:
    """Search for the lowest-energy structure. The same seed gives the same result."""
    budget = SearchSettings.checked(effort=effort, seed=seed).resolved()
    given = MaterialSettings.checked(
        element=element,
        potential=os.fspath(potential),
        lattice=lattice,
        pair_style=pair_style,
        pair_coeff=pair_coeff,
    )
    material = relax_bulk(given.element, given.lattice_name, given.find_potential())
    most = budget.for_area(irreducible_cell(character, material.lattice).area).max_trials
    with tqdm(total=most, desc="trials", disable=not progress, leave=False, mininterval=1) as bar:
        result = search(character, material, budget, on_trial=bar.update)
    details = result.summary() | {
        "lattice_constant_A": material.lattice_constant_A,
        "seed": budget.seed,
        "cpu_s": result.cpu_s,
    }
    return Relaxed(result.best.energy_mJ_m2, relaxed_atoms(result.best, given.element), details)


def _experimental_A(element: str, lattice: str) -> float:
    state: dict[str, Any] = reference_states[atomic_numbers[element]] or {}
    if state.get("symmetry") != lattice:
        raise InputError(f"{element} is not {lattice} in nature; give its lattice constant")
    return float(state["a"])
