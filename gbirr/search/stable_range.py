"""The chemical potentials at which a compound of two elements is stable at 0 K."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
import scipy

from gbirr.engines.engine import MJ_M2_PER_EV_A2
from gbirr.engines.forces import Forces
from gbirr.geometry.crystal import CRYSTALS, LATTICES, crystal_named
from gbirr.geometry.sites import formula_of
from gbirr.materials.spacing import (
    covalent_lattice_constant_A,
    known_crystal,
    known_lattice_constant_A,
)
from gbirr.search.measurement import measure_as_is
from gbirr.structures.cells import primitive_cell
from gbirr.structures.grain import Array
from gbirr.structures.slab import perfect_slab
from gbirr.structures.stoichiometry import formula_in, surplus_in
from gbirr.support.errors import SimulationError
from gbirr.thermal.comparison import widened

_SIZES = np.linspace(1.2, 0.86, 18)  # of a rival, beside its usual one
_HALF, _WIDTH, _RELAXED = 4.0, 6.0, (1e-3, 500)  # the first two are in neighbour distances


class _Rival(NamedTuple):
    """It would form if its surplus of the first element were worth more than its energy."""

    name: str
    energy_eV: float
    surplus: float


@dataclass(frozen=True)
class StableRange:
    """Of the first element's chemical potential, from that of its own crystal.

    Beyond the `poor` and the `rich` end, the `limits` form. `zero_eV` is that crystal's energy,
    less the compound's mean, for an atom.
    """

    element: str
    poor_eV: float
    rich_eV: float
    limits: tuple[str, str]
    zero_eV: float

    def worth_eV(self, surplus: Array, shares: Array) -> float:
        """Of this surplus, in the middle of the range."""
        return float(surplus[0] / shares[1] * (self.zero_eV + (self.poor_eV + self.rich_eV) / 2))


def stable_range(forces: Forces) -> StableRange | None:
    """None if the potential prefers other crystals at every chemical potential."""
    crystal, crystals = forces.material.crystal, [*_crystals(forces)]
    others = formula_in(crystal)[1] / crystal.formula_atoms
    zero_eV = min(each.energy_eV for each in crystals if each.surplus > others - 1e-9)
    ends = sorted(
        (each.energy_eV * others / each.surplus - zero_eV, each.surplus > 0, each.name)
        for each in (*crystals, *_point_defects(forces))
        if abs(each.surplus) > 1e-9
    )
    poor, rich = max(each for each in ends if not each[1]), min(each for each in ends if each[1])
    found = StableRange(crystal.elements[0], poor[0], rich[0], (poor[2], rich[2]), zero_eV)
    return found if found.poor_eV < found.rich_eV else None


def _crystals(forces: Forces) -> Iterator[_Rival]:
    """Those of each element, and of both on each lattice that has a name."""
    material, own = forces.material, forces.material.crystal
    for lattice in LATTICES:
        counts = [*crystal_named(lattice).counts.values()]
        formulas = {
            formula_of(dict(zip(each, counts, strict=False))) for each in permutations(own.elements)
        }
        for formula in sorted(formulas):
            crystal = known_crystal(formula, lattice)
            guess = known_lattice_constant_A if lattice in CRYSTALS else covalent_lattice_constant_A

            def energy_eV(
                size: float, crystal: Any = crystal, usual_A: float = guess(formula, lattice)
            ) -> float:
                return forces.target.per_atom_eV(primitive_cell(crystal.scaled(size * usual_A)))

            if (least_eV := _lowest_well(energy_eV)) is not None:
                shares = (
                    np.array([crystal.counts.get(each, 0) for each in own.elements])
                    / crystal.formula_atoms
                )
                yield _Rival(
                    f"{lattice} {formula}",
                    least_eV - material.energy_eV_atom,
                    surplus_in(shares, own)[0],
                )


def _lowest_well(energy_eV: Callable[[float], float]) -> float | None:
    with suppress(SimulationError):
        scan_eV = np.array([*map(energy_eV, _SIZES)])
        if len(wells := scipy.signal.argrelmin(scan_eV)[0]):
            at = wells[np.argmin(scan_eV[wells])]
            return float(
                scipy.optimize.minimize_scalar(energy_eV, bounds=_SIZES[[at + 1, at - 1]]).fun
            )
    return None


def _point_defects(forces: Forces) -> Iterator[_Rival]:
    """A vacancy and an antisite, on each element's site."""
    material, engine = forces.material, forces.core or forces.reference
    crystal, spacing_A = material.crystal, material.crystal.neighbour_distance_A
    perfect = perfect_slab(crystal, (1, 0, 0), _HALF * crystal.neighbour_distance_a)
    perfect = widened(perfect.thickened(0, 0, 2 * material.surface_depth_A), _WIDTH * spacing_A)
    for own, other in permutations(crystal.elements):
        atom = np.argmin(np.where(perfect.species == own, abs(perfect.mobile_A[:, 2]), np.inf))
        defects = {
            f"vacancies of {own}": perfect.without(atom),
            f"{other} on the sites of {own}": perfect.substituted(atom, other),
        }
        for name, slab in defects.items():
            engine.load(slab)
            engine.minimise(*_RELAXED)
            energy_mJ_m2 = measure_as_is(engine.read(), material).energy_mJ_m2
            yield _Rival(name, energy_mJ_m2 * slab.area_A2 / MJ_M2_PER_EV_A2, slab.surplus[0])
