"""A slab's dynamics at one temperature. Times are in steps, which suit the material."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.random import Generator

from gbirr.engines.core.binding import SUMS
from gbirr.engines.core.dynamics import Bath
from gbirr.engines.engine import Loaded, thermal_velocities_A_ps
from gbirr.engines.forces import Forces
from gbirr.materials.eam_file import eam_style
from gbirr.materials.material import Material
from gbirr.structures.grain import Array
from gbirr.structures.slab import Slab
from gbirr.support.errors import InputError
from gbirr.thermal.diffraction import LOST, locate_boundary

NEEDS_LAMMPS = "it needs millions of steps of molecular dynamics, which a calculator cannot give"
WARMING_STEPS, _WARMING_BATH_STEPS, _BATH_STEPS = 100, 25, 16
_SURELY_MOLTEN, _LEAST_ROOM = 1.15, 0.27  # shares of the melting point, and of the thickness
_LOOK_EVERY, _MOST_DRIFT_A = 200, 3.0
_EAM_STEP_RAD, _STEP_RAD = 0.3, 0.2  # of the Einstein oscillation


def require_solid(temperatures_K: Iterable[float], material: Material) -> None:
    """The melting point is only estimated. Close to it, the runs themselves tell."""
    if (highest_K := max(temperatures_K, default=0)) > _SURELY_MOLTEN * material.melting_K:
        raise InputError(
            f"temperatures_K: {highest_K:g} K is above the melting point of {material.element}, "
            f"which is about {round(material.melting_K, -1):.0f} K with this potential; lower it"
        )


def step_ps(material: Material) -> float:
    return _step_rad(material) / material.einstein_frequency_rad_ps


def _step_rad(material: Material) -> float:
    return _EAM_STEP_RAD if eam_style(material.potential) else _STEP_RAD


class Heated:
    """It holds the dynamics of its `forces` until they are given other work.

    Langevin's bath first gives each vibration its share of heat. Rescaling then holds the
    temperature, since it adds no noise to the atoms' paths. `how` is as for `Dynamics`.
    """

    height_A = 0.0  # the boundary's, when `fault` last looked

    def __init__(
        self, slab: Slab, forces: Forces, temperature_K: float, rng: Generator, **how: Any
    ) -> None:
        self.material, self.step_ps = forces.material, step_ps(forces.material)
        self._slab, self._cold_A, self._rng = slab, slab.positions_A(), rng
        self._forces, self._temperature_K, self._how = forces, temperature_K, how
        self.moved_A, self.sums = np.zeros_like(self._cold_A), np.zeros(SUMS)
        free = np.arange(len(self._cold_A)) >= sum(slab.cap_counts)
        hot_K = 2 * temperature_K  # half of the kinetic energy turns potential at once
        self.velocities_A_ps = thermal_velocities_A_ps(free, hot_K, self.material.mass_amu, rng)
        self._launch("langevin", temperature_K, _WARMING_BATH_STEPS)
        self._advance(WARMING_STEPS)
        self._hold_the_temperature()

    def advance(self, steps: int) -> None:
        """It updates `sums`, the velocities, and `moved_A`, which is as seen from the lower cap."""
        for done in range(0, steps, _LOOK_EVERY):
            if self._advance(min(_LOOK_EVERY, steps - done)) > _MOST_DRIFT_A:
                self._hold_the_temperature()

    def _advance(self, steps: int) -> float:
        """Returns how far the whole slab has drifted."""
        now, (start_A, sums) = self._dynamics.after(steps), self._at_the_launch
        self.moved_A, self.sums = start_A + now.moved_A - now.moved_A[0], sums + now.sums
        self.velocities_A_ps = now.velocities_A_ps
        return float(abs(now.moved_A[0, 2]))

    def _hold_the_temperature(self) -> None:
        drifting = self.velocities_A_ps[:, 2 if self._how.get("clamped") else 0 :]
        drifting -= drifting.mean(axis=0)
        # With a finite step, the velocities seem this much colder than the positions are.
        seeming_K = self._temperature_K * (1 - _step_rad(self.material) ** 2 / 4)
        self._launch("rescaling", seeming_K, _BATH_STEPS)

    def _launch(self, kind: Any, temperature_K: float, bath_steps: int) -> None:
        slab, step = self._slab, self.step_ps
        atoms = Loaded(
            slab.wrapped(self.positions_A), slab.all_species(), slab.cell_A, slab.cap_counts
        )
        bath = Bath(kind, temperature_K, bath_steps * step, int(self._rng.integers(2**31)))
        self._dynamics = self._forces.dynamics(atoms, self.velocities_A_ps, step, bath, **self._how)
        self._at_the_launch = self.moved_A, self.sums

    @property
    def positions_A(self) -> Array:
        """They are not wrapped into the cell."""
        return self._cold_A + self.moved_A

    @property
    def slab(self) -> Slab:
        moved_A = self.moved_A
        return self._slab.moved(self.positions_A, moved_A[0], moved_A[self._slab.cap_counts[0]])

    def fault(self) -> str | None:
        """Whether the boundary has melted, or has come so near a cap that it feels it."""
        grains, crystal = self._slab.bicrystal, self._slab.crystal
        if grains.lower is grains.upper or grains.character.rotation.sigma == 1:
            return None
        translations_A = crystal.a_A * np.vstack(
            [grains.lower.translations_a(), grains.upper.translations_a()]
        )
        positions_A = self.positions_A
        found = locate_boundary(positions_A, translations_A, crystal.a_A, crystal)
        self.height_A, z_A = found.height_A, positions_A[-len(self._slab.mobile_A) :, 2]
        room = min(found.height_A - z_A.min(), z_A.max() - found.height_A) / np.ptp(z_A)
        return found.fault or (LOST if room < _LEAST_ROOM else None)
