"""A slab's dynamics at one temperature. Times are in steps, which suit the material."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.random import Generator

from gbirr.engines.core.dynamics import Bath, Snapshot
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

    height_A: float  # the boundary's, when `fault` last looked

    def __init__(
        self, slab: Slab, forces: Forces, temperature_K: float, rng: Generator, **how: Any
    ) -> None:
        material, self._slab, self._cold_A = forces.material, slab, slab.positions_A()
        atoms = Loaded(self._cold_A, slab.all_species(), slab.cell_A, slab.cap_counts)
        free, seeds = np.arange(len(self._cold_A)) >= sum(atoms.caps), rng.integers(2**31, size=2)
        # Half of the kinetic energy turns potential at once.
        velocities_A_ps = thermal_velocities_A_ps(free, 2 * temperature_K, material.mass_amu, rng)
        self.step_ps = step = step_ps(material)
        bath = Bath("langevin", temperature_K, _WARMING_BATH_STEPS * step, int(seeds[0]))
        warm = forces.dynamics(atoms, velocities_A_ps, step, bath, **how).after(WARMING_STEPS)
        self._start_A, velocities_A_ps = self._cold_A + warm.moved_A, warm.velocities_A_ps
        drifting = slice(2 if how.get("clamped") else 0, None)
        velocities_A_ps[:, drifting] -= velocities_A_ps[:, drifting].mean(axis=0)
        # With a finite step, the velocities seem this much colder than the positions are.
        seeming_K = temperature_K * (1 - _step_rad(material) ** 2 / 4)
        bath = Bath("rescaling", seeming_K, _BATH_STEPS * step, int(seeds[1]))
        atoms = atoms._replace(positions_A=slab.wrapped(self._start_A))
        self._dynamics = forces.dynamics(atoms, velocities_A_ps, step, bath, **how)
        self.advance(0)

    def advance(self, steps: int) -> Snapshot:
        self._now = self._dynamics.after(steps)
        return self._now

    @property
    def moved_A(self) -> Array:
        """From where the atoms were when cold, as seen from the lower cap."""
        moved_A = self._start_A - self._cold_A + self._now.moved_A
        return np.asarray(moved_A - moved_A[0])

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
        translations_A = crystal.a_A * np.vstack(
            [grains.lower.translations_a(), grains.upper.translations_a()]
        )
        positions_A = self.positions_A
        found = locate_boundary(positions_A, translations_A, crystal.a_A, crystal)
        self.height_A, z_A = found.height_A, positions_A[-len(self._slab.mobile_A) :, 2]
        room = min(found.height_A - z_A.min(), z_A.max() - found.height_A) / np.ptp(z_A)
        return found.fault or (LOST if room < _LEAST_ROOM else None)
