"""An engine minimises and anneals slabs. `Forces` chooses among them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

import numpy as np
from ase import units
from numpy.random import Generator

from gbirr.materials.eam_file import eam_style
from gbirr.materials.material import PS, Material
from gbirr.structures.grain import Array, Species
from gbirr.structures.slab import Slab
from gbirr.support.errors import SimulationError

MJ_M2_PER_EV_A2 = 1000 * units.m**2 / units.J
# Of the Einstein oscillation: 16 fs in Al. Only the quenched state counts. Angular terms and short
# cutoffs give faster motions than EAM does.
_EAM_STEP_RAD, _STEP_RAD = 0.65, 0.45
_HELD_EV_A, _HELD_STEPS = 1e-4, 2000
_EASING = (0.3, 6)  # a brief minimisation, since overlaps would blow an anneal up


@dataclass(frozen=True)
class Heating:
    """The bath goes linearly from one temperature to the other. Without friction there is none."""

    start_K: float
    end_K: float
    steps: int
    seed: int
    friction: float = 0.02  # the time step over the damping time


@dataclass(frozen=True, eq=False)
class Reading:
    """The arrays are in the order of `slab.positions_A()`. An atom of a cap has its mean force.

    `unsettled_mJ_m2` is what a minimiser that can tell expects of further steps.
    `crystal_stress_GPa` is that of the perfect crystal in a like cell, where one was evaluated.
    """

    slab: Slab
    forces_eV_A: Array
    energies_eV: Array
    unsettled_mJ_m2: float = 0.0
    crystal_stress_GPa: float = 0.0


class Loaded(NamedTuple):
    """The first atoms form two rigid `caps`, each of which floats as one body."""

    positions_A: Array
    species: Species
    cell_A: Array
    caps: tuple[int, int]

    @classmethod
    def of(cls, slab: Slab) -> "Loaded":
        return cls(slab.positions_A(), slab.all_species(), slab.cell_A, slab.cap_counts)


def thermal_velocities_A_ps(
    moving: np.ndarray, temperature_K: float, mass_amu: float, rng: Generator
) -> Array:
    """Of all atoms, given the mask of those that are `moving`. There is no net momentum."""
    velocities_A_ps = np.zeros((len(moving), 3))
    drawn = rng.normal(0, sqrt(units.kB * temperature_K / mass_amu) * PS, (moving.sum(), 3))
    velocities_A_ps[moving] = drawn - drawn.sum(axis=0) / max(1, len(drawn))
    return velocities_A_ps


class Engine(ABC):
    """No state passes from one loaded slab to the next, so a search can resume at any trial.

    A slab that blows up raises SimulationError. The engine can then load another.
    """

    name: str
    lammps_version: int | None = None
    least_force_eV_A = 0.0  # that its precision lets a minimisation reach

    def __init__(self, material: Material) -> None:
        self.material = material
        self.force_evaluations = self.atoms_evaluated = 0
        soft = eam_style(material.potential) and not material.crystal.is_ionic
        step_rad = _EAM_STEP_RAD if soft else _STEP_RAD
        self.step_ps = step_rad / material.einstein_frequency_rad_ps

    def load(self, slab: Slab) -> None:
        self._load(atoms := Loaded.of(slab))
        self._slab, self._loaded_A = slab, atoms.positions_A

    def read(self) -> Reading:
        return self._reading(*self._read())

    def read_settled(self) -> Reading:
        """With the energies that `settle` minimises. Those of the caps may lack a constant."""
        return self.read()

    def _reading(self, positions_A: Array, forces_eV_A: Array, energies_eV: Array) -> Reading:
        if not np.isfinite(energies_eV.sum()):
            raise SimulationError("the energy is not finite")
        first = [0, self._slab.cap_counts[0]]
        slab = self._slab.moved(positions_A, *(positions_A[first] - self._loaded_A[first]))
        return Reading(slab, forces_eV_A, energies_eV)

    def held(self, slab: Slab) -> tuple[Slab, float]:
        """Relaxed between caps that stay put. Its energy in eV has that of their surfaces."""
        positions_A, caps = slab.positions_A(), (sum(slab.cap_counts), 0)
        self._load(Loaded(positions_A, slab.all_species(), slab.cell_A, caps))
        self.minimise(max(_HELD_EV_A, self.least_force_eV_A), _HELD_STEPS)
        ended_A, _, energies_eV = self._read()
        drift_A = ended_A[0] - positions_A[0]
        return slab.moved(ended_A, drift_A, drift_A), float(energies_eV.sum())

    def minimised(self, atoms: Loaded, max_force_eV_A: float) -> tuple[Array, Array]:
        """Their positions and energies."""
        self._load(atoms)
        self.minimise(max(max_force_eV_A, self.least_force_eV_A), _HELD_STEPS)
        positions_A, _, energies_eV = self._read()
        return positions_A, energies_eV

    def annealed(self, slab: Slab, zone_A: tuple[float, float], heating: Heating) -> Slab:
        """Langevin dynamics between two heights. The rest of each grain moves with its cap."""
        positions_A, (lower_cap, upper_cap) = slab.positions_A(), slab.cap_counts
        z_A = positions_A[:, 2]
        side = (z_A > zone_A[1]).astype(int) - (z_A < zone_A[0])
        side[:lower_cap], side[lower_cap : lower_cap + upper_cap] = -1, 1
        if side.all():
            return slab
        # Only the rigid atoms next to the free ones matter.
        depth_A = self.frame_depth_A(slab)
        near = (z_A > z_A[side < 0].max() - depth_A) & (z_A < z_A[side > 0].min() + depth_A)
        parts = [np.flatnonzero(near & (side == each)) for each in (-1, 1, 0)]
        atoms, (lower, upper, _) = np.concatenate(parts), map(len, parts)
        part = Loaded(positions_A[atoms], slab.all_species()[atoms], slab.cell_A, (lower, upper))
        self._heat(part, heating)
        lower_A, upper_A, free_A = np.split(self._moved_A(part.positions_A), [lower, lower + upper])
        positions_A[side < 0] += lower_A[0]
        positions_A[side > 0] += upper_A[0]
        positions_A[side == 0] += free_A
        return slab.moved(positions_A, lower_A[0], upper_A[0])

    def annealed_spot(
        self, before: Loaded, start: Loaded, heating: Heating
    ) -> tuple[Array, float | None]:
        """Langevin dynamics of a few atoms, in a rigid frame for one cap. Returns where they end.

        If that is cheap to tell, it also returns how much more energy they have than `before`.
        """
        self._heat(start, heating)
        moved_A = self._moved_A(start.positions_A)
        return (start.positions_A + moved_A - moved_A[0])[start.caps[0] :], None

    def settle(self, max_force_eV_A: float, max_steps: int) -> None:
        """As `minimise`, but an engine may be quicker, and end only close to the minimum."""
        self.minimise(max_force_eV_A, max_steps)

    def frame_depth_A(self, slab: Slab) -> float:
        """How deep the rigid atoms around an anneal must be."""
        return min(slab.cap_A, self.material.cutoff_A)

    def approach_the_minimum(self) -> None:
        """If the engine has a quicker way there than `minimise`."""
        return

    def _ease(self) -> None:
        self.settle(*_EASING)

    def _moved_A(self, start_A: Array) -> Array:
        """How far the loaded atoms have moved, apart from a drift of them all."""
        return self._read()[0] - start_A

    def _tally(self, evaluations: int, atoms: int) -> None:
        self.force_evaluations += evaluations
        self.atoms_evaluated += evaluations * atoms

    def _heat(self, atoms: Loaded, heating: Heating) -> None:
        self._load(atoms)
        self._ease()
        hot_K = 1.5 * heating.start_K  # half of the kinetic energy turns potential at once
        rng = np.random.default_rng(heating.seed)
        free = np.arange(len(atoms.positions_A)) >= sum(atoms.caps)
        self._anneal(thermal_velocities_A_ps(free, hot_K, self.material.mass_amu, rng), heating)

    @abstractmethod
    def minimise(self, max_force_eV_A: float, max_steps: int) -> None:
        """Until no component of a force is above the limit, or the steps are spent."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _load(self, atoms: Loaded) -> None: ...

    @abstractmethod
    def _anneal(self, velocities_A_ps: Array, heating: Heating) -> None: ...

    @abstractmethod
    def _read(self) -> tuple[Array, Array, Array]:
        """Positions, forces and energies."""
