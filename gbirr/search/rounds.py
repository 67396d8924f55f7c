"""What happens within a round: starts, then a walk in a large cell, then hops from the lowest."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from ase import units
from numpy.random import Generator

from gbirr.engines.engine import MJ_M2_PER_EV_A2, Engine
from gbirr.search import lineages
from gbirr.search.checkpoint import Finalist, Round, Trial
from gbirr.search.convergence import is_negative_twin
from gbirr.search.heat import next_heat
from gbirr.search.measurement import DISTINCT_MJ_M2, Measurement, measure_with_room
from gbirr.search.minimum import Minimum
from gbirr.search.schedule import Schedule
from gbirr.search.sweep import least_tried
from gbirr.search.trials import Trials
from gbirr.structures.supercell import PRIMITIVE
from gbirr.support.errors import SimulationError

_THIN_SLAB_ERROR_MJ_M2 = 3.0  # structures closer than this may change places in a thick slab
_FREE_STARTS = 48  # cutting and merging favour a few counts of atoms, so later starts even them out
# At first a walk takes steps uphill of about so many kT at the melting point. It then cools to zero.
_WALK_HEAT = {"independent": 0.85, "joint": 0.5}


class Rounds:
    """It keeps nothing between trials, so any process can take any round further."""

    def __init__(self, engine: Engine, schedule: Schedule) -> None:
        self._engine, self._schedule, self._budget = engine, schedule, schedule.budget
        self._trials = Trials(engine, schedule.bicrystal, schedule.budget)

    def advance(self, own: Round) -> Minimum | None:
        """One trial, and the end of the round if that is due."""
        engine, found = self._engine, None
        engine.force_evaluations, engine.atoms_evaluated = own.force_evaluations, own.atoms_evaluated
        if not self._is_spent(own):
            rng = np.random.default_rng([self._budget.seed, own.number, len(own.trials)])
            heat = next_heat(own.known_starts or own.trials, rng)
            starting = not own.lines or (own.kind == "independent" and own.starts < self._schedule.starts)
            attempt = self._start if starting else self._scout if own.kind == "scouting" else self._hop
            found = attempt(own, heat, rng)
        if self._is_spent(own):
            self._end(own)
        own.force_evaluations, own.atoms_evaluated = engine.force_evaluations, engine.atoms_evaluated
        return found

    def measured(self, minimum: Minimum) -> Measurement:
        """In a thick slab, with the trials' engine."""
        half_A = self._schedule.measuring_half_A
        return measure_with_room(self._engine, minimum.slab, half_A, minimum.centre_A)

    def _is_spent(self, own: Round) -> bool:
        schedule = self._schedule
        if len(own.trials) >= own.most_trials or is_negative_twin(schedule.bicrystal, own.trials):
            return True
        started = own.kind != "independent" or own.starts >= schedule.starts
        weary = own.kind != "scouting" and own.fruitless_hops >= schedule.patience
        return bool(own.lines) and started and weary and self._warmth(own) <= 0

    def _warmth(self, own: Round) -> float:
        """It falls from one to zero during the walk."""
        walk = self._schedule.walk
        walk = walk if own.kind == "independent" else min(walk, round(0.8 * own.most_trials))
        return 1 - (len(own.trials) - own.starts) / walk if walk else 0.0

    def _start(self, own: Round, heat: float, rng: Generator) -> Minimum | None:
        schedule, found, kind = self._schedule, None, None
        own.starts += 1
        if (turn := own.starts - self._budget.starts_per_round - 1) >= 0 and schedule.swept:
            kind = schedule.swept_kind(own.number, turn)
        elif schedule.atoms_per_period > 1 and own.starts > _FREE_STARTS:
            counts = [(PRIMITIVE, n) for n in range(schedule.atoms_per_period)]
            kind = least_tried(counts, own.trials, rng)
        with suppress(SimulationError):
            if not (own.number or own.trials):
                heat = 0.0
                found = self._trials.coincident_start(rng)
            else:
                found = self._trials.random_start(kind, _lowest_mJ_m2(own), heat, rng)
        return _noted(own, "start", heat, found, None)

    def _hop(self, own: Round, heat: float, rng: Generator) -> Minimum | None:
        line, found = lineages.choose(own.lines, self._schedule.greed, rng), None
        warmth = self._warmth(own)
        parent = (own.walker or own.lines[0].best) if warmth > 0 else line.best
        kT_eV = _WALK_HEAT[own.kind] * warmth * units.kB * self._engine.material.melting_K
        allowed_eV = max(0.0, kT_eV) * rng.exponential()
        move, found = self._trials.hop(parent, heat, allowed_eV, own.donors, rng)
        own.fruitless_hops += 1
        if warmth > 0:
            rise_mJ_m2 = allowed_eV / parent.slab.area_A2 * MJ_M2_PER_EV_A2
            taken = found and found.score_mJ_m2 < parent.score_mJ_m2 + rise_mJ_m2
            own.walker, own.fruitless_hops = found if taken else parent, 0
        return _noted(own, move, heat, found, line)

    def _scout(self, own: Round, heat: float, rng: Generator) -> Minimum | None:
        found = None
        with suppress(SimulationError):
            kind = self._schedule.scouted_kind(own.number, len(own.trials))
            found = self._trials.in_supercell(own.donors[0], kind, heat, rng)
        own.trials.append(_trial("scout", heat, found))
        return None

    def _end(self, own: Round) -> None:
        bests = [line.best for line in own.lines] * (own.kind != "scouting")
        close = sum(
            each.score_mJ_m2 < bests[0].score_mJ_m2 + _THIN_SLAB_ERROR_MJ_M2 for each in bests
        )
        wanted = 1 if own.number else 1 + self._budget.structures_kept
        for each in bests[: max(min(close, 3), wanted)]:
            own.measurements += 1
            energy_mJ_m2 = each.score_mJ_m2  # if it fails, it keeps its place, and fails the search
            with suppress(SimulationError):
                energy_mJ_m2 = self.measured(each).energy_mJ_m2
            own.finalists.append(Finalist(replace(each), energy_mJ_m2))
        own.energy_mJ_m2 = min((each.energy_mJ_m2 for each in own.finalists), default=None)
        own.ended, own.lines, own.walker, own.donors = True, [], None, []


def _lowest_mJ_m2(own: Round) -> float:
    return own.lines[0].best.score_mJ_m2 if own.lines else np.inf


def _noted(
    own: Round, move: str, heat: float, found: Minimum | None, line: lineages.Lineage | None
) -> Minimum | None:
    own.trials.append(_trial(move, heat, found))
    if found:
        if found.score_mJ_m2 < _lowest_mJ_m2(own) - DISTINCT_MJ_M2:
            own.fruitless_hops = 0
        lineages.admit(own.lines, found, line)
    return found


def _trial(move: str, heat: float, found: Minimum | None) -> Trial:
    if found is None:
        return Trial(move, heat=heat)
    (repeat, left_over), fraction = found.kind, found.slab.planar_fraction
    return Trial(move, found.score_mJ_m2, str(repeat), left_over, fraction, heat)
