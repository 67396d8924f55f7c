"""On the core, a solute relaxes in a sphere that grows until its energy has settled."""

from dataclasses import replace
from math import inf

import numpy as np

from gbirr.engines.core.engine import CoreEngine
from gbirr.materials.alloy import VACANCY
from gbirr.properties.segregation.local_hessian import Cluster
from gbirr.properties.segregation.places import Place
from gbirr.properties.segregation.records import INTERSTITIAL
from gbirr.properties.segregation.spheres import (
    FREE_ATOMS,
    ROUGH_EV_A,
    Spheres,
    Stage,
    sphere_radius_A,
)
from gbirr.properties.segregation.swap import (
    FAR,
    LOWER_EV,
    SOLUTE_FORCE_EV_A,
    IsNew,
    Swap,
    Swapper,
    Swaps,
    farthest_A,
)
from gbirr.properties.segregation.vibrations import Vibrations
from gbirr.structures.grain import Array
from gbirr.structures.nearby import lengths_A
from gbirr.structures.slab import Slab, perfect_slab

# The step from the sphere before must be below these. What is left is about 0.7 of that step.
_SETTLED_EV, _LEFT = (0.0, 0.0015, 0.003, 0.005, 0.015), 0.7
_ALIKE, _ALIKE_A, _ALIKE_EV = 0.1, 0.02, 0.02


class LocalSwapper(Swapper):
    """A sphere's rigid surroundings cost elastic energy.

    Most of that cancels with the bulk's in a sphere of as many atoms. The rest is extrapolated.
    """

    engine: CoreEngine
    is_quick = True

    def __init__(self, core: CoreEngine, vibrations: Vibrations | None = None) -> None:
        super().__init__(core, vibrations)
        self._bulk_done: list[tuple[Stage, Swap]] = []
        self._bulk_vibrations_eV: dict[tuple[int, int], Array] = {}

    @property
    def room_A(self) -> float:
        return sphere_radius_A(self.engine, FREE_ATOMS[-1])

    def depth_A(self, felt_A: float, slab_A: float) -> float:
        return slab_A

    def swaps(self, pure: Slab, *, hasty: bool = False, vibrating: bool = False) -> Swaps:
        spheres = Spheres(self.engine, pure)

        def swap(place: Place, is_new: IsNew) -> Swap | None:
            if (lower_A := self._lowest_off_centre_A(spheres, place)) is not None:
                found = self._swap(spheres, place, lower_A, is_new, hasty, vibrating)
                if not found or found.rearranged_eV is None:
                    return found
            return self._swap(spheres, place, None, is_new, hasty, vibrating)

        return swap

    def _lowest_off_centre_A(self, spheres: Spheres, place: Place) -> Array | None:
        """In the smallest sphere, if it is lower than the centre and leaves the host as it was."""
        if not place.starts_A:
            return None
        lowest_A, to_beat_eV = None, next(spheres.stages(place)).change_eV - LOWER_EV
        for start_A in place.starts_A:
            lower = (stage := spheres.from_offset(start_A)).change_eV < to_beat_eV
            if lower and self._rearrangement_eV(spheres, ROUGH_EV_A) is None:
                lowest_A, to_beat_eV = stage.offsets_A, stage.change_eV - LOWER_EV
        return lowest_A

    def _swap(
        self,
        spheres: Spheres,
        place: Place,
        offsets_A: Array | None,
        is_new: IsNew,
        hasty: bool,
        vibrating: bool,
    ) -> Swap | None:
        last_eV, step_eV, stages = inf, inf, spheres.stages(place, offsets_A)
        for number, within_eV in enumerate(_SETTLED_EV):
            bulk = self._in_the_bulk(number) if self.reference else None
            found = self._of_stage(place, stage := next(stages))
            if not is_new(place.position_A + found.offset_A):
                return None
            found = found.less(bulk[1]) if bulk else found
            if (hasty and number) or (bulk and not number and _is_like(stage, bulk[0], found)):
                break
            before_eV, step_eV, last_eV = step_eV, found.energy_eV - last_eV, found.energy_eV
            settled = abs(step_eV) < within_eV and _dies_out(abs(before_eV), abs(step_eV))
            if settled or number == len(_SETTLED_EV) - 1:
                found = replace(found, energy_eV=last_eV + _LEFT * step_eV, settled=settled)
                found = self._judged(spheres, stage, found)
                break
        if not vibrating:
            return found
        count = self._neighbours(place, found)
        return self._vibrating(
            place,
            found,
            lambda: self._vibrations_eV(place.kind, stage, count) - self._of_bulk_eV(number, count),
        )

    def _neighbours(self, place: Place, found: Swap) -> int:
        """A hole that only feels the boundary's strain changes little beyond its first shell."""
        assert self.reference
        strained = place.kind == self.reference.kind == INTERSTITIAL and place.in_crystal
        alike = found.neighbours == self.reference.neighbours and abs(found.energy_eV) < _ALIKE_EV
        return self.reference.neighbours if strained and alike else self.reference.vibrating

    def _judged(self, spheres: Spheres, stage: Stage, found: Swap) -> Swap:
        calm = found.settled and farthest_A(stage.of_atoms_A) < FAR * self.spacing_A
        if calm or found.absorbed:
            return found
        # A soft boundary creeps back under forces so small that they pass for none.
        for max_force_eV_A in (ROUGH_EV_A, SOLUTE_FORCE_EV_A, self.engine.least_force_eV_A):
            if (rearranged_eV := self._rearrangement_eV(spheres, max_force_eV_A)) is None:
                break
        return replace(found, rearranged_eV=rearranged_eV)

    def _rearrangement_eV(self, spheres: Spheres, max_force_eV_A: float) -> float | None:
        return self.rearrangement_eV(*spheres.undone(max_force_eV_A))

    def _of_stage(self, place: Place, stage: Stage) -> Swap:
        count = min(len(stage.offsets_A), len(stage.pure_A))
        around_A, (offsets_A, own_A) = (
            stage.pure_A[-count:-1],
            np.split(stage.offsets_A[-count:], [-1]),
        )
        found = self._outcome(place, stage.change_eV, around_A, offsets_A, own_A[0])
        return replace(found, free_atoms=len(stage.offsets_A))

    def _vibrations_eV(self, kind: str, stage: Stage, neighbours: int) -> Array:
        assert self.vibrations
        moved_A, count = stage.pure_A.copy(), min(len(stage.offsets_A), len(stage.pure_A))
        moved_A[-count:] += stage.offsets_A[-count:]
        apart_A = lengths_A(stage.pure_A[:-1] - (kind == INTERSTITIAL) * moved_A[-1])
        near, site = np.argsort(apart_A)[:neighbours], len(apart_A)
        found_eV = []
        for positions_A, densities, element, is_there in (
            (moved_A, stage.densities, 1, kind != VACANCY),
            (stage.pure_A, stage.pure_densities, 0, kind != INTERSTITIAL),
        ):
            types = np.append(np.zeros(site, int), [element][:is_there]).astype(int)
            cluster = Cluster(positions_A[: len(types)], types, densities[: len(types)])
            found_eV.append(self.vibrations.of_cluster_eV(cluster, np.r_[near, site : len(types)]))
        return np.asarray(
            found_eV[0] - found_eV[1] + self.vibrations.of_the_rest_eV(stage.virial_eV)
        )

    def _of_bulk_eV(self, number: int, neighbours: int) -> Array:
        assert self.reference
        if (key := (number, neighbours)) not in self._bulk_vibrations_eV:
            stage = self._bulk_done[number][0]
            self._bulk_vibrations_eV[key] = self._vibrations_eV(
                self.reference.kind, stage, neighbours
            )
        return self._bulk_vibrations_eV[key]

    def _in_the_bulk(self, number: int) -> tuple[Stage, Swap]:
        """The large spheres are seldom needed, so each waits until it is."""
        if not self._bulk_done:
            crystal = self.engine.material.crystal
            bulk = perfect_slab(crystal, (1, 0, 0), self.room_A / crystal.a_A + 1)
            self._bulk_place = self.reference_in(bulk)
            self._bulk_stages = Spheres(self.engine, bulk).stages(self._bulk_place)
        if number == len(self._bulk_done):
            stage = next(self._bulk_stages)
            self._bulk_done.append((stage, self._of_stage(self._bulk_place, stage)))
        return self._bulk_done[number]


def _dies_out(before_eV: float, step_eV: float) -> bool:
    """Elastic steps halve. Those of a dislocation that glides do not, and their sum is large."""
    return step_eV < _SETTLED_EV[-2] or step_eV**2 < _SETTLED_EV[-1] * (before_eV - step_eV)


def _is_like(stage: Stage, bulk: Stage, found: Swap) -> bool:
    """Then the surroundings cost both the same, and the smallest sphere will do."""
    ours_A, theirs_A = (np.linalg.norm(each.of_atoms_A) for each in (stage, bulk))
    close = abs(ours_A - theirs_A) < _ALIKE * theirs_A + _ALIKE_A
    return bool(close) and abs(found.energy_eV) < _ALIKE_EV
