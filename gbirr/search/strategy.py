"""The search for the lowest-energy structure: independent rounds of starts and hops."""

import time
from collections.abc import Callable
from contextlib import suppress
from math import ceil
from pathlib import Path

import numpy as np
from numpy.random import Generator

from gbirr.engines.forces import Forces
from gbirr.engines.stability import transforms
from gbirr.search import lineages
from gbirr.search.checkpoint import Finalist, Progress, Trial
from gbirr.search.convergence import NEGATIVE_MJ_M2, gaps_in_coverage, recurrences
from gbirr.search.heat import next_heat
from gbirr.search.measurement import (
    DISTINCT_MJ_M2,
    Measurement,
    distinct_after_the_first,
    measure,
    measure_converged,
    measure_periodic_converged,
    measure_with_room,
    require_untransformed,
    unreportable,
)
from gbirr.search.minimum import Minimum, distinct_minima
from gbirr.search.result import SearchResult
from gbirr.search.settings import Budget, LARGE_a2
from gbirr.search.sweep import least_tried, swept_kinds
from gbirr.search.thickness import measuring_half_a
from gbirr.search.trials import Trials
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.supercell import PRIMITIVE
from gbirr.support.errors import SimulationError

SEARCH_METHOD = 3
_THIN_SLAB_ERROR_MJ_M2 = 3.0  # structures closer than this may change places in a thick slab
_SWEPT_IN_A_ROUND = 0.9
_FREE_STARTS = 48  # cutting and merging favour a few counts of atoms, so later starts even them out
_CHECKPOINT_EVERY_S = 5.0
_MOST_MINIMA = 150
_MOST_LOST = 0.5
_ALL_DISCARDED = "every trial blew up, lost atoms or let the boundary wander off"


def search(
    bicrystal: Bicrystal,
    forces: Forces,
    budget: Budget,
    checkpoint: Path | None = None,
    on_trial: Callable[[], object] = lambda: None,
) -> SearchResult:
    """Resumes from `checkpoint` if that exists, and ends as an unbroken search would.

    The journal of the forces covers the time since the last checkpoint.
    """
    resuming = checkpoint is not None and checkpoint.exists()
    progress = Progress.load(checkpoint, bicrystal) if checkpoint and resuming else Progress()
    resumed_at_trial, earlier_s, next_save_s = len(progress.trials), progress.cpu_s, -np.inf
    trials, reference = forces.trials, forces.reference
    progress.engines = list(dict.fromkeys([*progress.engines, trials.name]))
    rounds = _Rounds(progress, forces, bicrystal, budget.for_area(bicrystal.area_a2))
    trials.force_evaluations = progress.force_evaluations
    trials.atoms_evaluated = progress.atoms_evaluated
    while not rounds.finished():
        rounds.advance()
        progress.force_evaluations = trials.force_evaluations
        progress.atoms_evaluated = trials.atoms_evaluated
        progress.cpu_s = earlier_s + forces.cpu_s
        if checkpoint and (now_s := time.monotonic()) > next_save_s:
            progress.save(checkpoint)
            forces.journal.clear()
            # A large cell takes a while to save.
            next_save_s = now_s + _CHECKPOINT_EVERY_S * max(1, 10 * (time.monotonic() - now_s))
        on_trial()
    structures = rounds.measured_by_reference()
    forces.journal.clear()
    return SearchResult(
        structures=structures,
        trials=progress.trials,
        round_energies_mJ_m2=progress.round_energies_mJ_m2,
        recurrences=rounds.recurrences(),
        minimisations=len(progress.trials) + progress.measurements,
        force_evaluations=trials.force_evaluations + reference.force_evaluations,
        atoms_evaluated=trials.atoms_evaluated + reference.atoms_evaluated,
        cpu_s=earlier_s + forces.cpu_s,
        lammps_version=reference.lammps_version,
        engine="+".join(progress.engines),
        engine_note=forces.note,
        resumed_at_trial=resumed_at_trial,
    )


def explore(forces: Forces, bicrystal: Bicrystal, budget: Budget) -> tuple[list[Minimum], Progress]:
    """The same rounds, for the sake of the many minima that their trials end in."""
    progress, minima = Progress(), list[Minimum]()
    rounds = _Rounds(progress, forces, bicrystal, budget)
    while not rounds.finished():
        minima += filter(None, [rounds.advance()])
        if len(minima) > 2 * _MOST_MINIMA:
            minima = distinct_minima(minima)[:_MOST_MINIMA]
    if not minima:
        raise SimulationError(_ALL_DISCARDED)
    return distinct_minima(minima), progress


class _Rounds:
    def __init__(
        self, progress: Progress, forces: Forces, bicrystal: Bicrystal, budget: Budget
    ) -> None:
        self._progress, self._forces, self._budget = progress, forces, budget
        self._trials = Trials(forces.trials, bicrystal, budget)
        self._half_A = (
            budget.thickness_factor
            * measuring_half_a(bicrystal.period_a)
            * bicrystal.crystal.cube_A
        )
        self._area_a2, self._period = bicrystal.area_a2, self._trials.coincident.atoms_per_period
        # In a large cell a start says little of where its line ends, and a line needs many hops.
        self._greed = 5.0 if self._area_a2 > LARGE_a2 else 2.0
        self._is_twin = bicrystal.character.is_stacking_twin
        self._swept = swept_kinds(self._period, self._trials.most_cells)
        # A round's own starts come first, and then its share of the sweep.
        share = min(ceil(_SWEPT_IN_A_ROUND * len(self._swept)), 2 * budget.starts_per_round)
        self._starts = budget.starts_per_round + share

    def finished(self) -> bool:
        progress, budget = self._progress, self._budget
        if len(progress.trials) >= budget.max_trials or self._is_negative_twin():
            return True
        if progress.lines or not progress.finalists:
            return False
        return self.recurrences() >= budget.recurrences and not (
            self._trials.most_cells > 1
            and gaps_in_coverage(progress.trials, self._area_a2, self._period)
        )

    def recurrences(self) -> int:
        progress = self._progress
        return recurrences(progress.round_energies_mJ_m2, progress.finalists[0].energy_mJ_m2)

    def advance(self) -> Minimum | None:
        """One trial, and the end of the round if that is due."""
        progress, budget = self._progress, self._budget
        rng = np.random.default_rng([budget.seed, len(progress.trials)])
        starting = progress.starts < self._starts or not progress.lines
        parent = None if starting else lineages.choose(progress.lines, self._greed, rng)
        move = self._trials.random_move(parent.best, rng) if parent else "start"
        lowest_mJ_m2 = progress.lines[0].best.score_mJ_m2 if progress.lines else np.inf
        heat = next_heat(progress.trials, rng) if progress.trials else 0.0
        progress.starts += starting
        progress.fruitless_hops += not starting
        found = None
        with suppress(SimulationError):
            found = (
                self._trials.hop(move, parent.best, heat, rng)
                if parent
                else self._start(lowest_mJ_m2, heat, rng)
            )
        if found is None:
            progress.trials.append(Trial(move, heat=heat))
        else:
            (repeat, left_over), fraction = found.kind, found.slab.planar_fraction
            progress.trials.append(
                Trial(move, found.score_mJ_m2, str(repeat), left_over, fraction, heat)
            )
            lineages.admit(progress.lines, found, parent)
            if found.score_mJ_m2 < lowest_mJ_m2 - DISTINCT_MJ_M2:
                progress.fruitless_hops = 0

        left = 0 if self._is_negative_twin() else budget.max_trials - len(progress.trials)
        spent = progress.starts >= self._starts and progress.fruitless_hops >= budget.patience
        if progress.lines and (not left or (spent and not progress.last_round)):
            self._end_round()
            too_few_left = 0 < left < self._starts + 1.5 * budget.patience
            if too_few_left and not self.finished():
                progress.last_round, progress.starts = True, self._starts
                progress.lines = [lineages.Lineage(each.minimum) for each in progress.finalists]
        return found

    def measured_by_reference(self) -> list[Measurement]:
        """The best structure, then the metastable ones. None ever stands in for the best."""
        finalists, reference = self._progress.finalists, self._forces.reference
        trials, material = self._progress.trials, reference.material
        lost = sum(trial.score_mJ_m2 is None for trial in trials)
        if material.rival and lost > _MOST_LOST * len(trials):
            raise transforms(material, f"its grains gave way in {lost} of {len(trials)} trials")
        if not finalists:
            raise SimulationError(_ALL_DISCARDED)
        measured = [self._by_reference(finalists[0])]
        for finalist in finalists[1:]:
            with suppress(SimulationError):  # a metastable structure may be left out
                measured.append(self._by_reference(finalist))
        measured.sort(key=lambda each: each.energy_mJ_m2)
        best, steps = (
            measure_converged(reference, measured[0], first=self._forces.core)
            if self._forces.has_atom_energies
            else measure_periodic_converged(reference, measured[0])
        )
        self._progress.measurements += steps
        if not self._is_negative_twin():
            require_untransformed(best, reference.material)
        return [best, *distinct_after_the_first(measured)]

    def _by_reference(self, finalist: Finalist) -> Measurement:
        try:
            thick = self._measure(finalist.minimum)
            return measure(self._forces.reference, thick.slab, 0, thick.centre_A)
        except SimulationError as error:
            raise unreportable(self._forces.reference.material, error) from None

    def _is_negative_twin(self) -> bool:
        """Then no structure is the lowest, and the search would only fill the slab with twins."""
        first = self._progress.trials[0].score_mJ_m2 if self._progress.trials else None
        return self._is_twin and first is not None and first < NEGATIVE_MJ_M2

    def _start(self, rival_mJ_m2: float, heat: float, rng: Generator) -> Minimum:
        trials = self._progress.trials
        if not trials:
            return self._trials.coincident_start(rng)
        kind = None
        if self._swept and self._progress.starts > self._budget.starts_per_round:
            kind = least_tried(self._swept, trials, rng)
        elif self._period > 1 and self._progress.starts > _FREE_STARTS:
            kind = least_tried([(PRIMITIVE, n) for n in range(self._period)], trials, rng)
        return self._trials.random_start(kind, rival_mJ_m2, heat, rng)

    def _end_round(self) -> None:
        progress = self._progress
        bests = [line.best for line in progress.lines]
        close = sum(
            each.score_mJ_m2 < bests[0].score_mJ_m2 + _THIN_SLAB_ERROR_MJ_M2 for each in bests
        )
        wanted = 1 + self._budget.structures_kept
        own = [
            self._finalist(each)
            for each in bests[: max(min(close, 3), wanted - len(progress.finalists))]
        ]
        if not progress.last_round:
            progress.round_energies_mJ_m2.append(min(each.energy_mJ_m2 for each in own))
        distinct: list[Finalist] = []
        for each in sorted([*progress.finalists, *own], key=lambda each: each.energy_mJ_m2):
            if not distinct or each.energy_mJ_m2 > distinct[-1].energy_mJ_m2 + DISTINCT_MJ_M2:
                distinct.append(each)
            elif each.minimum.slab.repeat.cells < distinct[-1].minimum.slab.repeat.cells:
                distinct[-1] = each
        progress.finalists = distinct[:wanted]
        progress.lines, progress.starts, progress.fruitless_hops = [], 0, 0

    def _finalist(self, minimum: Minimum) -> Finalist:
        try:
            return Finalist(minimum, self._measure(minimum).energy_mJ_m2)
        except SimulationError:  # it keeps its place, so that the search fails if it is the best
            return Finalist(minimum, minimum.score_mJ_m2)

    def _measure(self, minimum: Minimum) -> Measurement:
        """With the trials' engine."""
        self._progress.measurements += 1
        return measure_with_room(self._forces.trials, minimum.slab, self._half_A, minimum.centre_A)
