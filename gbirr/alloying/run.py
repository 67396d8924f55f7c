"""A slab whose atoms move by dynamics, and change their elements by Monte Carlo."""

from dataclasses import replace
from math import sqrt
from typing import NamedTuple

import numpy as np
import scipy
from ase import units
from numpy.random import Generator

from gbirr.alloying.mixture import Mixture
from gbirr.engines.core.dynamics import Bath
from gbirr.engines.engine import Loaded, thermal_velocities_A_ps
from gbirr.engines.exchange import UNLIMITED, Rules, Trials
from gbirr.engines.forces import Forces
from gbirr.materials.material import PS
from gbirr.structures.grain import Array, types_of
from gbirr.structures.slab import Slab
from gbirr.thermal.heating import WARMING_STEPS, step_ps

STEPS_PER_SWEEP, _BATH_STEPS = 16, 40  # in that time an atom's neighbours forget where they were
_POINTS_PER_ATOM, _ROOM = 25, 0.58  # the room is in neighbour distances, and few points have it
IN_CLUSTERS_SHARE = 0.2  # of the atoms that a sweep tries, where each costs two evaluations


class Swept(NamedTuple):
    """A row for each trial that had a choice, or was of a real atom."""

    points_A: Array
    before: np.ndarray
    after: np.ndarray
    changes_eV: Array

    def shares(self, potentials_eV: Array, kT_eV: float) -> Array:
        """How likely each element was."""
        return np.asarray(scipy.special.softmax((potentials_eV - self.changes_eV) / kT_eV, axis=1))


class Alloying:
    """All atoms have the host's mass, on which no equilibrium depends.

    An interstitial's chemical potential counts from the gas of the empty points.
    """

    def __init__(
        self, slab: Slab, mixture: Mixture, forces: Forces, temperature_K: float, rng: Generator
    ) -> None:
        self.mixture, self.kT_eV, self._forces, self._rng = (
            mixture,
            units.kB * temperature_K,
            forces,
            rng,
        )
        self._start, self._temperature_K, self._caps = slab, temperature_K, sum(slab.cap_counts)
        self._names = np.array(forces.material.species, slab.species.dtype)
        self.positions_A, self.cell_A, self.crystal = slab.positions_A(), slab.cell_A, slab.crystal
        self.elements = types_of(slab.all_species(), forces.material.species)
        self._shift_A = slab.upper_shift_A
        self.tried_share = 1.0 if forces.core else IN_CLUSTERS_SHARE
        mass_amu, free = forces.material.mass_amu, np.arange(len(self.elements)) >= self._caps
        self._speed_A_ps = sqrt(self.kT_eV / mass_amu) * PS
        self._velocities_A_ps = thermal_velocities_A_ps(free, 2 * temperature_K, mass_amu, rng)
        self.move(WARMING_STEPS)

    @property
    def slab(self) -> Slab:
        mobile_A, species = self.positions_A[self._caps :], self._names[self.elements[self._caps :]]
        return replace(self._start, mobile_A=mobile_A, species=species, upper_shift_A=self._shift_A)

    @property
    def mobile(self) -> tuple[Array, np.ndarray]:
        """Their positions and elements."""
        return self.positions_A[self._caps :], self.elements[self._caps :]

    @property
    def counts(self) -> np.ndarray:
        return np.bincount(self.elements[self._caps :], minlength=len(self._names) + 1)

    def move(self, steps: int = STEPS_PER_SWEEP) -> None:
        step = step_ps(self._forces.material)
        bath = Bath(
            "langevin", self._temperature_K, _BATH_STEPS * step, int(self._rng.integers(2**31))
        )
        end = self._forces.dynamics(self._loaded, self._velocities_A_ps, step, bath).after(steps)
        moved_A, self._velocities_A_ps = end.moved_A - end.moved_A[0], end.velocities_A_ps
        self.positions_A = self._start.wrapped(self.positions_A + moved_A)
        self._shift_A = self._shift_A + moved_A[self._caps - 1]

    def sweep(
        self,
        potentials_eV: Array,
        limits: tuple[np.ndarray, np.ndarray] | None = None,
        heights_A: tuple[float, float] | None = None,
    ) -> Swept:
        """After some dynamics. The elements' counts stay within any `limits`."""
        self.move()
        mixture, counts = self.mixture, self.counts
        least, most = limits or (counts - UNLIMITED, counts + UNLIMITED)
        room_A = _ROOM * self.crystal.neighbour_distance_A
        rules = Rules(
            self.kT_eV,
            potentials_eV,
            mixture.takes_part,
            mixture.between,
            room_A,
            most - counts,
            counts - least,
        )
        trials = self._trials(heights_A)
        chosen, changes_eV = self._forces.sweep(self._loaded, rules, trials)
        real, nothing = trials.atoms >= 0, len(self._names)
        before = np.where(real, self.elements[trials.atoms], nothing)
        self.elements[trials.atoms[real]] = chosen[real]
        if mixture.has_interstitials:
            new, kept = ~real & (chosen != nothing), self.elements != nothing
            self.positions_A = np.vstack([self.positions_A[kept], trials.points_A[new]])
            self.elements = np.append(self.elements[kept], chosen[new])
            speeds_A_ps = self._rng.normal(0, self._speed_A_ps, (new.sum(), 3))
            self._velocities_A_ps = np.vstack([self._velocities_A_ps[kept], speeds_A_ps])
        rows = real | np.isfinite(changes_eV[:, :-1]).any(axis=1)
        return Swept(trials.points_A[rows], before[rows], chosen[rows], changes_eV[rows])

    def _trials(self, heights_A: tuple[float, float] | None) -> Trials:
        """In a random order, so that no kind of trial always finds what another has left."""
        rng, mixture, z_A = self._rng, self.mixture, self.positions_A[:, 2]
        lower, _ = self._start.cap_counts
        low_A, high_A = heights_A or (z_A[:lower].max(), z_A[lower : self._caps].min())
        rivals = np.bincount(mixture.between[mixture.takes_part].astype(int), minlength=2)
        tried = (
            (z_A > low_A)
            & (z_A < high_A)
            & (rivals[mixture.between[self.elements].astype(int)] > 1)
        )
        tried[: self._caps] = False
        atoms = np.flatnonzero(tried & (rng.random(len(z_A)) < self.tried_share))
        room = (high_A - low_A) * self._start.area_A2 / self.crystal.volume_A3_atom
        count = rng.poisson(_POINTS_PER_ATOM * room * self.tried_share * mixture.has_interstitials)
        points_A = np.column_stack(
            [rng.random((count, 2)) @ self.cell_A, rng.uniform(low_A, high_A, count)]
        )
        order = rng.permutation(len(atoms) + count)
        points_A = np.vstack([self.positions_A[atoms], points_A])[order]
        return Trials(np.append(atoms, np.full(count, -1))[order], points_A, rng.random(len(order)))

    @property
    def _loaded(self) -> Loaded:
        slab = self._start
        return Loaded(self.positions_A, self._names[self.elements], slab.cell_A, slab.cap_counts)
