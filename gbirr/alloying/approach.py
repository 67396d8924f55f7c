"""One boundary on its way to equilibrium with the grains, from an empty or from a full start."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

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
from gbirr.structures.cutting import trimmed
from gbirr.structures.disorder import centre_of
from gbirr.structures.grain import Array, types_of
from gbirr.structures.neighbourhoods import is_bulk
from gbirr.structures.slab import Slab
from gbirr.thermal.comparison import relaxed
from gbirr.thermal.diffraction import locate_boundary

WIDTH, _LEAST_REACH, _MOST_WANDER = 6.5, 3.0, 1.5  # in neighbour distances
_LOOK_EVERY = 10
_ABOUT, _LEAST_BOOST = 1.2, 0.5  # atoms of a boosted element in the cell, and kT
_FULL, _MOST_FILLING = 0.35, 60  # of the core's atoms, and sweeps


class BoundaryLost(Exception):
    """It has melted, or wandered off. The message is the flag."""


@dataclass(frozen=True, eq=False)
class Specimen:
    """The boundary at the warm alloy's lattice constants, before it is filled.

    The window reaches `reach_A` beyond the core, and as much of each grain lies beyond that.
    """

    slab: Slab
    height_A: float
    core_A: float
    reach_A: float

    @classmethod
    def of(
        cls,
        cut: Callable[[float], Slab],
        warm: Crystal,
        strain: float,
        forces: Forces,
        reach: float,
    ) -> Self:
        """`cut` gives the cold boundary with at least so much of each grain.

        `reach` is in cutoffs of the potential.
        """
        thin, spacing_A = cut(0.0), warm.neighbour_distance_A
        apart_A = abs(thin.mobile_A[~is_bulk(thin), 2] - (centre_A := centre_of(thin)))
        core_A = float(apart_A.max(initial=0) + spacing_A / 2)
        reach_A = max(reach * forces.material.cutoff_A, _LEAST_REACH * spacing_A)
        slab = wide_enough(cut(core_A + 2 * reach_A + CAP_MARGIN * spacing_A), forces, WIDTH)
        height_A = centre_A * warm.a_A / slab.crystal.a_A
        return cls(stretched(slab, warm, strain), height_A, core_A, reach_A)

    def zones(self, slab: Slab, height_A: float) -> Zones:
        z_A, spacing_A = slab.mobile_A[:, 2], slab.crystal.neighbour_distance_A
        grains = slab.bicrystal.lower, slab.bicrystal.upper
        lower_A, upper_A = (grain.layer_step * grain.height_unit_A for grain in grains)
        grains_A = z_A.min() + CAP_MARGIN * spacing_A, z_A.max() - CAP_MARGIN * spacing_A
        window_A = self.core_A + self.reach_A
        return Zones(
            height_A, self.core_A, window_A, self.reach_A / 3, grains_A, (lower_A, upper_A)
        )


class Approach:
    """The grains are free to slide, since holding them would shear the boundary's sites.

    So the boundary wanders, and the slab is cut anew around it.
    """

    def __init__(
        self,
        specimen: Specimen,
        mixture: Mixture,
        potentials_eV: Array,
        forces: Forces,
        temperature_K: float,
        rng: Generator,
    ) -> None:
        self._specimen, self._forces, self._rng = specimen, forces, rng
        self._started = partial(
            Alloying, mixture=mixture, forces=forces, temperature_K=temperature_K, rng=rng
        )
        self.run = self._started(mixture.filled(specimen.slab, forces.material.species, rng))
        self._zones, self._sweeps = specimen.zones(specimen.slab, specimen.height_A), 0
        self.potentials_eV, self.boosts = potentials_eV, np.zeros(len(potentials_eV))

    def empty(self, solutes: np.ndarray) -> None:
        """The boundary's core gives up these elements."""
        self._in_the_core(solutes, -np.inf)

    def fill(self, solutes: np.ndarray, beyond: float) -> int:
        """The core takes them up, best sites first, to half as many again. Returns their count."""
        slab, core_A = self._specimen.slab, self._zones.core_A
        atoms = 2 * core_A * slab.area_A2 / slab.crystal.volume_A3_atom
        wanted = min(max(_FULL * atoms, 1.5 * beyond), 0.95 * atoms)
        for step in range(_MOST_FILLING):
            if self._in_the_core(solutes, step / 2, wanted) >= wanted:
                break
        return self.count_in_the_core(solutes)

    def count_in_the_core(self, solutes: np.ndarray) -> int:
        positions_A, elements = self.run.mobile
        inside = abs(positions_A[:, 2] - self._zones.height_A) < self._zones.core_A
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
        tally, run = tally or Tally(self.boosts.copy()), self.run
        potentials_eV = self.potentials_eV + run.kT_eV * self.boosts
        potentials_eV[run.mixture.free] -= run.kT_eV * lowered
        for _ in range(sweeps):
            tally.add(self.run, self.run.sweep(potentials_eV), potentials_eV, self._zones)
            self._sweeps += 1
            if self._sweeps % _LOOK_EVERY == 0:
                self._look()
        return tally

    def _in_the_core(self, solutes: np.ndarray, raised: float, most: float = np.inf) -> int:
        run, core_A = self.run, self._zones.core_A
        potentials_eV, counts = self.potentials_eV + run.kT_eV * self.boosts, run.counts
        potentials_eV[solutes] += max(-10.0, run.kT_eV * raised)
        limits = counts - UNLIMITED, counts + UNLIMITED
        limits[1][solutes] = counts[solutes] + min(
            UNLIMITED, max(1, most - self.count_in_the_core(solutes))
        )
        for _ in range(round(1 / run.tried_share)):
            run.sweep(
                potentials_eV,
                limits,
                (self._zones.height_A - core_A, self._zones.height_A + core_A),
            )
        return self.count_in_the_core(solutes)

    def _look(self) -> None:
        run, grains, crystal = self.run, self._specimen.slab.bicrystal, self._specimen.slab.crystal
        if grains.character.rotation.sigma == 1:
            return
        steps_a = np.vstack([grains.lower.translations_a(), grains.upper.translations_a()])
        in_sites_A = run.positions_A[~run.mixture.between[run.elements]]
        found = locate_boundary(in_sites_A, crystal.a_A * steps_a, crystal.a_A, crystal)
        if found.fault:
            raise BoundaryLost(found.fault)
        self._zones = zones = replace(self._zones, height_A=found.height_A)
        room_A = min(found.height_A - zones.grains_A[0], zones.grains_A[1] - found.height_A)
        least_A = self._specimen.reach_A - _MOST_WANDER * crystal.neighbour_distance_A
        if room_A < zones.window_A + least_A:
            self.run = self._started(slab := self._cut_anew())
            self._zones = self._specimen.zones(slab, found.height_A)

    def _cut_anew(self) -> Slab:
        """Crystal is added on one side, and filled as the grains are."""
        cold, species = relaxed(self.run.slab, self._forces), self._forces.material.species
        half_A, caps = float(np.ptp(self._specimen.slab.mobile_A[:, 2])) / 2, cold.caps_A()
        slab = trimmed(cold, self._zones.height_A, half_A, cold.cap_A)
        (lower_A, upper_A), z_A = slab.caps_A(), slab.mobile_A[:, 2]
        between = self.run.mixture.between[types_of(slab.species, species)]
        slab = slab.only(~between | ((z_A > lower_A[:, 2].max()) & (z_A < upper_A[:, 2].min())))
        z_A = slab.mobile_A[:, 2]
        added = (slab.species == species[0]) & (
            (z_A < caps[0][:, 2].max() + 0.5) | (z_A > caps[1][:, 2].min() - 0.5)
        )
        return slab.substituted(
            added, self.run.mixture.filled(slab.only(added), species, self._rng).species
        )
