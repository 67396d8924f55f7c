"""Taking a round further, one trial at a time."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from gbirr.engines.engine import Engine
from gbirr.search.checkpoint import Finalist, Round, Trial
from gbirr.search.convergence import is_negative_twin
from gbirr.search.heat import next_heat
from gbirr.search.hopping import Descent, Walk
from gbirr.search.measurement import Measurement, measure_with_room
from gbirr.search.minimum import Located, Minimum
from gbirr.search.schedule import Schedule
from gbirr.search.sweep import least_tried
from gbirr.search.trials import Trials
from gbirr.structures.supercell import PRIMITIVE
from gbirr.support.errors import SimulationError

_THIN_SLAB_ERROR_MJ_M2 = 3.0  # structures closer than this may change places in a thick slab
_MOST_CLOSE = 3
_SCOUTING_ANNEAL = 5  # times the steps of a short one
_FREE_STARTS = 48  # cutting and merging favour a few counts of atoms, so later starts even them out


class Rounds:
    """It keeps nothing between trials, so any process can take any round further."""

    def __init__(self, engine: Engine, schedule: Schedule) -> None:
        self._engine, self._schedule, self._budget = engine, schedule, schedule.budget
        self.trials = Trials(engine, schedule.bicrystal, schedule.budget)
        self._hopping = (
            Walk(self.trials, schedule.walk, engine.material.melting_K)
            if schedule.is_large
            else Descent(self.trials, schedule.budget.patience)
        )

    def advance(self, own: Round) -> Minimum | None:
        """One trial, and the end of the round if that is due."""
        engine, found = self._engine, None
        engine.force_evaluations = engine.atoms_evaluated = 0
        if not self._is_spent(own):
            rng = np.random.default_rng([self._budget.seed, own.number, len(own.trials)])
            found = self._trial(own, next_heat(own.known_starts or own.trials, rng), rng)
        if self._is_spent(own):
            self._end(own)
        own.force_evaluations += engine.force_evaluations
        own.atoms_evaluated += engine.atoms_evaluated
        return found

    def measured(self, minimum: Minimum | Located) -> Measurement:
        """In a thick slab, with the trials' engine."""
        half_A = self._schedule.measuring_half_A
        return measure_with_room(self._engine, minimum.slab, half_A, minimum.centre_A)

    def _is_spent(self, own: Round) -> bool:
        if len(own.trials) >= own.most_trials:
            return True
        if is_negative_twin(self._schedule.bicrystal, own.trials):
            return True
        return not self._is_starting(own) and self._hopping.is_spent(own)

    def _is_starting(self, own: Round) -> bool:
        if own.kind == "independent":
            return own.starts < self._schedule.starts or not own.lines
        return own.starts < len(self._schedule.recuts(own))

    def _trial(self, own: Round, heat: float, rng: Generator) -> Minimum | None:
        if not self._is_starting(own):
            return self._hopping.step(own, heat, rng)
        own.starts += 1
        return (self._start if own.kind == "independent" else self._recut)(own, heat, rng)

    def _start(self, own: Round, heat: float, rng: Generator) -> Minimum | None:
        schedule, found, kind = self._schedule, None, None
        if (turn := own.starts - self._budget.starts_per_round - 1) >= 0 and schedule.sweep:
            kind = schedule.swept_kind(own.number, turn)
        elif schedule.units_per_period > 1 and own.starts > _FREE_STARTS:
            counts = [(PRIMITIVE, n) for n in range(schedule.units_per_period)]
            kind = least_tried(counts, own.trials, rng)
        with suppress(SimulationError):
            if own.number or own.trials:
                found = self.trials.random_start(kind, own.lowest_mJ_m2, heat, rng)
            else:
                heat = 0.0
                found = self.trials.coincident_start(rng)
        return own.note("start", heat, found)

    def _recut(self, own: Round, heat: float, rng: Generator) -> Minimum | None:
        """Rounds that have donors start from the best of them."""
        found, kind = None, self._schedule.recuts(own)[own.starts - 1]
        length = _SCOUTING_ANNEAL if own.kind == "scouting" else 1
        with suppress(SimulationError):
            found = self.trials.recut(own.donors[0], kind, heat, rng, length)
        if own.kind == "joint":
            return own.note("recut", heat, found)
        own.trials.append(Trial.of("scout", heat, found))
        return None

    def _end(self, own: Round) -> None:
        bests = [line.best for line in own.lines]
        close = sum(each.score_mJ_m2 < own.lowest_mJ_m2 + _THIN_SLAB_ERROR_MJ_M2 for each in bests)
        wanted = max(min(close, _MOST_CLOSE), 1 if own.number else 1 + self._budget.structures_kept)
        for each in bests[: 1 if self._schedule.is_large else wanted]:
            own.measurements += 1
            energy_mJ_m2 = each.score_mJ_m2  # if it fails, it keeps its place, and fails the search
            with suppress(SimulationError):
                energy_mJ_m2 = self.measured(each).energy_mJ_m2
            own.finalists.append(Finalist(replace(each), energy_mJ_m2))
        own.energy_mJ_m2 = min((each.energy_mJ_m2 for each in own.finalists), default=None)
        own.ended, own.lines, own.walker, own.donors = True, [], None, []
