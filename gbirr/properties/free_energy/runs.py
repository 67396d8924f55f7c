"""Dynamics at one temperature, and what they add to the integral that gives the free energy.

Along the crystal's thermal expansion, d(F/T)/dT = −(U − T ∂F/∂ε · dε/dT) / T². The harmonic part is
known, and its energy is twice the kinetic one. So only the surplus is wanted: the potential less
the kinetic energy, less the term for the stress.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from gbirr.engines.core.dynamics import SAMPLED_EVERY, Bath
from gbirr.engines.engine import MJ_M2_PER_EV_A2, Loaded
from gbirr.engines.forces import Forces
from gbirr.materials.material import PS
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.grain import Array
from gbirr.structures.slab import Slab
from gbirr.thermal.comparison import expanded
from gbirr.thermal.diffraction import MELTED
from gbirr.thermal.expansion import Expansion
from gbirr.thermal.heating import Heated, step_ps

_BOUND = 0.3  # in neighbour distances: an atom that is further from its site has left it
_SETTLING = 0.12  # of a run's steps, besides those that count
_STRETCHES, _QUENCH = 4, (5e-3, 150)


class Run(NamedTuple):
    """The surplus is for each m² at 0 K, in each stretch of the run that it stayed in place for."""

    surplus_mJ_m2: list[float]
    melted: bool = False


class Static(NamedTuple):
    """Of a relaxed slab at 0 K: its surplus, and the work of expanding against its stress."""

    surplus_mJ_m2: float
    work_mJ_m2_K: float


@dataclass(frozen=True)
class Oven:
    forces: Forces
    expansion: Expansion
    cold: Bicrystal

    def run(
        self, slab: Slab, temperature_K: float, steps: float, rng: Generator
    ) -> tuple[Run, Slab]:
        """With the slab as it ended. A boundary that comes near a cap ends the run."""
        warm = expanded(slab, self.expansion.at(temperature_K), self.cold)
        heated = Heated(warm, self.forces, temperature_K, rng, sampled=True)
        weights = np.append(1, -temperature_K * self._strain_rates(temperature_K))
        weights *= MJ_M2_PER_EV_A2 / slab.area_A2
        heated.advance(_whole(_SETTLING * steps))
        before, found = _sums(heated), list[float]()
        for _ in range(_STRETCHES):
            heated.advance(_whole(steps / _STRETCHES))
            if fault := heated.fault():
                return Run(found, fault == MELTED), heated.slab
            samples, *sums = (after := _sums(heated)) - before
            found.append(float(sums @ weights / samples))
            before = after
        return Run(found), heated.slab

    def static(self, slab: Slab) -> Static:
        atoms = Loaded(slab.positions_A(), slab.all_species(), slab.cell_A, slab.cap_counts)
        still, step = Bath("rescaling", 0, np.inf, 1), step_ps(self.forces.material) / 100
        dynamics = self.forces.dynamics(atoms, 0 * atoms.positions_A, step, still, sampled=True)
        _, energy, *stress = dynamics.after(SAMPLED_EVERY).sums / slab.area_A2 * MJ_M2_PER_EV_A2
        return Static(float(energy), float(stress @ self._strain_rates(0)))

    def quenched(self, warm: Slab) -> Slab:
        engine = self.forces.core or self.forces.reference
        engine.load(expanded(warm, self.cold.crystal, self.cold))
        engine.settle(*_QUENCH)
        engine.minimise(_QUENCH[0], _QUENCH[1] // 10)
        return engine.read().slab

    def _strain_rates(self, temperature_K: float) -> Array:
        """Of xx, yy and twice xy, for each kelvin."""
        before_A, after_A = (
            Bicrystal(self.cold.character, self.expansion.at(temperature_K + each_K)).cell_A
            for each_K in (-0.5, 0.5)
        )
        (xx, xy), (yx, yy) = np.linalg.solve(before_A, after_A - before_A)
        return np.array([xx, yy, xy + yx])


def _sums(heated: Heated) -> Array:
    """The energies of slow waves swing for longer than a run lasts. By the virial theorem, the sum
    of those swings is the change of Σ m v·u / 2, and so it is taken out."""
    away_A, spacing_A = heated.moved_A, heated.material.crystal.neighbour_distance_A
    away_A = away_A - away_A.mean(axis=0)
    away_A[np.linalg.norm(away_A, axis=1) > _BOUND * spacing_A] = 0
    action_eV_ps = heated.material.mass_amu / PS**2 * np.sum(heated.velocities_A_ps * away_A)
    swings_eV = action_eV_ps / 2 / (SAMPLED_EVERY * heated.step_ps)
    return np.asarray(heated.sums + swings_eV * np.eye(len(heated.sums))[1])


def _whole(steps: float) -> int:
    return SAMPLED_EVERY * max(1, round(steps / SAMPLED_EVERY))
