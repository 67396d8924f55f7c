"""One boundary on its way to equilibrium with the grains, from an empty or from a full start."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from gbirr.alloying.lattice import stretched, wide_enough
from gbirr.alloying.mixture import Mixture
from gbirr.alloying.reservoir import CAP_MARGIN
from gbirr.alloying.run import Alloying
from gbirr.alloying.tally import Tally, Zones
from gbirr.engines.exchange import UNLIMITED
from gbirr.engines.forces import Forces
from gbirr.geometry.crystal import Crystal
from gbirr.structures.disorder import centre_of
from gbirr.structures.grain import Array
from gbirr.structures.slab import Slab
from gbirr.thermal.diffraction import LOST, locate_boundary

# In neighbour distances: beyond the boundary's core, the window, and then the grain
WIDTH, _WINDOW, _GRAIN = 6.5, 3.0, 3.0
_LOOK_EVERY = 20
_ABOUT, _LEAST_BOOST = 1.2, 0.5  # atoms of a boosted element in the cell, and kT
_FULL, _MOST_FILLING = 0.35, 60  # of the core's atoms, and sweeps


class BoundaryLost(Exception):
    """It has melted, or wandered off. The message is the flag."""


@dataclass(frozen=True, eq=False)
class Specimen:
    """The boundary at the warm alloy's lattice constants, before it is filled."""

    slab: Slab
    height_A: float
    zones: Zones


def specimen_of(
    cut: Callable[[float], Slab], core_A: float, warm: Crystal, strain: float, forces: Forces
) -> Specimen:
    """`cut` gives the cold boundary with at least so much of each grain."""
    spacing_A = warm.neighbour_distance_A
    window_A = core_A + _WINDOW * spacing_A
    slab = wide_enough(cut(window_A + (_GRAIN + CAP_MARGIN) * spacing_A), forces, WIDTH)
    height_A = centre_of(slab) * warm.a_A / slab.crystal.a_A
    slab = stretched(slab, warm, strain)
    z_A, grains = slab.mobile_A[:, 2], (slab.bicrystal.lower, slab.bicrystal.upper)
    lower_A, upper_A = (grain.layer_step * grain.height_unit_A for grain in grains)
    grains_A = z_A.min() + CAP_MARGIN * spacing_A, z_A.max() - CAP_MARGIN * spacing_A
    return Specimen(slab, height_A, Zones(core_A, window_A, grains_A, (lower_A, upper_A)))


class Approach:
    """The grains may slide at first. They are then held, so that the boundary stays where it is."""

    def __init__(
        self,
        specimen: Specimen,
        mixture: Mixture,
        potentials_eV: Array,
        forces: Forces,
        temperature_K: float,
        rng: Generator,
    ) -> None:
        self._specimen, self.potentials_eV, self.height_A = (
            specimen,
            potentials_eV,
            specimen.height_A,
        )
        start = mixture.filled(specimen.slab, forces.material.species, rng)
        self.run, self._sweeps = Alloying(start, mixture, forces, temperature_K, rng), 0
        self.boosts = np.zeros(len(potentials_eV))

    def empty(self, solutes: np.ndarray) -> None:
        """The boundary's core gives up these elements."""
        self._in_the_core(solutes, -np.inf)

    def fill(self, solutes: np.ndarray, beyond: float) -> None:
        """The core takes them up, the best sites first, until it has half as many again as this."""
        slab, core_A = self._specimen.slab, self._specimen.zones.core_A
        atoms = 2 * core_A * slab.area_A2 / slab.crystal.volume_A3_atom
        wanted = min(max(_FULL * atoms, 1.5 * beyond), 0.95 * atoms)
        for step in range(_MOST_FILLING):
            if self._in_the_core(solutes, step / 2, wanted) >= wanted:
                return

    def count_in_the_core(self, solutes: np.ndarray) -> int:
        positions_A, elements = self.run.mobile
        inside = abs(positions_A[:, 2] - self.height_A) < self._specimen.zones.core_A
        return int(np.isin(elements[inside], solutes).sum())

    def find_boosts(self, sweeps: int) -> None:
        """For each element that would have less than about one atom in the cell."""
        run, free = self.run, self.run.mixture.free
        first = run.sweep(self.potentials_eV).shares(self.potentials_eV, run.kT_eV).sum(axis=0)
        self.boosts[free] = np.maximum(0, -np.log(first[free] / run.tried_share + 1e-300) - 3)
        for gain in np.linspace(1, 0.3, max(4, sweeps // 10)):
            counts = np.mean(self.tallied(10).counts, axis=0)[free]
            steps = gain * np.log(_ABOUT / np.maximum(counts, 0.3))
            self.boosts[free] = np.maximum(0, self.boosts[free] + steps)
        self.boosts *= self.boosts > _LEAST_BOOST

    def tallied(self, sweeps: int, tally: Tally | None = None, lowered: float = 0.0) -> Tally:
        """With the free elements' potentials `lowered` by so many kT."""
        tally, run = tally or Tally(self._specimen.zones, self.boosts.copy()), self.run
        potentials_eV = self.potentials_eV + run.kT_eV * self.boosts
        potentials_eV[run.mixture.free] -= run.kT_eV * lowered
        for _ in range(sweeps):
            tally.add(run, run.sweep(potentials_eV), potentials_eV, self.height_A)
            self._sweeps += 1
            if self._sweeps % _LOOK_EVERY == 0:
                self._look()
        return tally

    def _in_the_core(self, solutes: np.ndarray, raised: float, most: float = np.inf) -> int:
        run, core_A = self.run, self._specimen.zones.core_A
        potentials_eV, counts = self.potentials_eV + run.kT_eV * self.boosts, run.counts
        potentials_eV[solutes] += max(-10.0, run.kT_eV * raised)
        limits = counts - UNLIMITED, counts + UNLIMITED
        limits[1][solutes] = counts[solutes] + min(
            UNLIMITED, max(1, most - self.count_in_the_core(solutes))
        )
        for _ in range(round(1 / run.tried_share)):
            run.sweep(potentials_eV, limits, (self.height_A - core_A, self.height_A + core_A))
        return self.count_in_the_core(solutes)

    def _look(self) -> None:
        slab, zones, run = self._specimen.slab, self._specimen.zones, self.run
        grains, crystal = slab.bicrystal, slab.crystal
        if grains.character.rotation.sigma == 1:
            return
        steps_A = crystal.a_A * np.vstack(
            [grains.lower.translations_a(), grains.upper.translations_a()]
        )
        in_sites_A = run.positions_A[~run.mixture.between[run.elements]]
        found = locate_boundary(in_sites_A, steps_A, crystal.a_A, crystal)
        room_A = min(found.height_A - zones.grains_A[0], zones.grains_A[1] - found.height_A)
        if found.fault or room_A < (zones.core_A + zones.window_A) / 2:
            raise BoundaryLost(found.fault or LOST)
        self.height_A = found.height_A
