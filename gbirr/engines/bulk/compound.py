"""The floor of a compound, with any kind of forces. Its sites may have free coordinates."""

from contextlib import closing
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import scipy
from ase import units

from gbirr.engines.bulk.exact import reach_A
from gbirr.engines.bulk.fitted import NUDGE_A, fitted_floor, lowest
from gbirr.engines.bulk.wells import Floor
from gbirr.engines.lammps_box import LammpsBox
from gbirr.engines.targets.reference import MOST_STRESS_GPA
from gbirr.engines.targets.target import Target, TargetError
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.sites import FULL_GROUP, mapping_by, symmetries_in
from gbirr.materials.material import Material
from gbirr.structures.cells import PeriodicCell, primitive_cell
from gbirr.structures.grain import Array

_WIDTH, _PASSES, _DIGITS = 4.5, 4, 4  # the first is in neighbour distances


def compound_floor(rough: Material, target: Target) -> Floor:
    """Of the well that lies downhill from the `rough` material's lattice constant."""
    crystal = rough.crystal
    for _ in range(_PASSES * bool(len(free := _free_directions(crystal)))):
        crystal = _with_relaxed_sites(crystal, free, target)
    floor = fitted_floor(crystal, target, crystal.a_A)
    cell, sites = _wide(floor.crystal), len(crystal.basis)
    at_rest = target.evaluate(cell, atomic=not rough.needs_periodic_cells)
    stiffnesses_eV_A2 = [_stiffness_eV_A2(cell, site, target) for site in range(sites)]
    if min(stiffnesses_eV_A2) <= 0:
        raise TargetError("the lattice is unstable")
    if (
        rough.potential.charges
        and (stress_GPa := abs(np.asarray(at_rest.stress_eV_A3)).max() / units.GPa)
        > MOST_STRESS_GPA
    ):
        raise TargetError(
            f"at its least energy the crystal has a stress of {stress_GPa:.2g} GPa, as when a "
            "shell of neighbours lies at a cutoff"
        )
    facts: dict[str, Any] = floor.facts
    if not rough.has_calculator:
        facts = {key: facts[key] for key in ("cutoff_A", "surface_depth_A")}
    if at_rest.energies_eV is not None and not rough.needs_periodic_cells:
        facts = dict.fromkeys(facts, _range_A(rough, floor.crystal.a_A))
        facts["site_energies_eV"] = tuple(at_rest.energies_eV[:sites].tolist())
    energy_eV, stiffness_eV_A2 = at_rest.energy_eV / len(cell), float(np.mean(stiffnesses_eV_A2))
    return Floor(floor.crystal, energy_eV, stiffness_eV_A2, [], facts)


def _free_directions(crystal: Crystal) -> Array:
    """A basis of the sites' moves that keep the symmetry."""
    count, sums = len(crystal.basis), np.zeros((len(crystal.basis), 3) * 2)
    group = symmetries_in(crystal.point_group or FULL_GROUP)
    for turn in group:
        found = mapping_by(turn, crystal.translations, crystal.basis, crystal.site_elements)
        assert found
        sums[found[1], :, np.arange(count), :] += turn
    shares, directions = np.linalg.eigh(sums.reshape(3 * count, -1) / len(group))
    return np.asarray(directions.T[shares > 0.5].reshape(-1, count, 3))


def _with_relaxed_sites(crystal: Crystal, free: Array, target: Target) -> Crystal:
    """And then with a new lattice constant."""

    def moved(amounts: Array, digits: int = 15) -> Crystal:
        sites = crystal.basis + np.tensordot(amounts, free, 1).round(digits)
        return replace(crystal, basis=tuple(map(tuple, sites.round(12).tolist())))

    def with_slopes(amounts: Array) -> tuple[float, Array]:
        found = target.evaluate(cell := primitive_cell(moved(amounts)))
        in_divisions = found.forces_eV_A @ np.linalg.solve(cell.edges_A, crystal.translations)
        unit_A2 = (crystal.a_A / crystal.divisions) ** 2
        return found.energy_eV, -unit_A2 * np.tensordot(free, in_divisions)

    near = [(-0.2, 0.2)] * len(free)
    end = scipy.optimize.minimize(with_slopes, np.zeros(len(free)), jac=True, bounds=near, tol=1e-9)
    own = moved(end.x, _DIGITS)
    return own.scaled(
        lowest(
            lambda a_A: target.per_atom_eV(primitive_cell(own.scaled(a_A))),
            own.a_A,
            "lattice constant",
        )
    )


def _wide(crystal: Crystal) -> PeriodicCell:
    count = int(np.ceil(_WIDTH * crystal.neighbour_distance_a / crystal.shortest_translation_a / 2))
    return primitive_cell(crystal).repeated(*[max(2, count)] * 3)


def _stiffness_eV_A2(cell: PeriodicCell, atom: int, target: Target) -> float:
    """Along a diagonal, which gives the mean of the three axes."""
    steps_A = np.zeros_like(cell.positions_A)
    steps_A[atom] = NUDGE_A / np.sqrt(3)
    found = target.evaluate(replace(cell, positions_A=cell.positions_A + steps_A))
    return float(-found.forces_eV_A[atom] @ steps_A[atom] / NUDGE_A**2)


def _range_A(material: Material, a_A: float) -> float:
    pairs = combinations_with_replacement(range(1, 1 + len(material.species)), 2)
    region = "region box block 0 10 0 10 0 10"
    with closing(LammpsBox(material.potential, material.species, region=region)) as box:
        return max(reach_A(box, a_A, each) for each in pairs)
