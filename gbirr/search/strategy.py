"""The search for the lowest-energy structure: it runs the rounds, and measures the best."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import Any

from gbirr.engines.forces import Forces
from gbirr.search.checkpoint import Progress, Round
from gbirr.search.course import Course
from gbirr.search.finals import ALL_DISCARDED, Final, Finals, reported
from gbirr.search.minimum import Minimum, distinct_minima
from gbirr.search.result import SearchResult
from gbirr.search.rounds import Rounds
from gbirr.search.schedule import Schedule
from gbirr.search.settings import Budget
from gbirr.structures.bicrystal import Bicrystal
from gbirr.support.crew import Crew
from gbirr.support.errors import SimulationError

SEARCH_METHOD = 3
_CHECKPOINT_EVERY_S = 5.0
_STINT_S = 0.4  # a worker then hands its round back, for the checkpoint and the progress bar
_MOST_MINIMA = 150


def search(
    bicrystal: Bicrystal,
    forces: Forces,
    budget: Budget,
    checkpoint: Path | None = None,
    on_trial: Callable[[], object] = lambda: None,
    cores: int = 1,
) -> SearchResult:
    """Resumes from `checkpoint` if that exists, and ends as an unbroken search would.

    The journal of the forces covers the time since the last checkpoint.
    """
    resuming = checkpoint is not None and checkpoint.exists()
    progress = Progress.load(checkpoint, bicrystal) if checkpoint and resuming else Progress()
    resumed_at_trial, earlier_s = sum(len(r.trials) for r in progress.rounds), progress.cpu_s
    progress.engines = list(dict.fromkeys([*progress.engines, forces.trials.name]))
    schedule = Schedule(bicrystal, budget.for_area(bicrystal.area_a2), may_scout=bool(forces.core))
    course, rounds = Course(schedule, progress), Rounds(forces.trials, schedule)
    # A calculator is one program, which has its own ways to use cores.
    workers = min(cores, 2 * budget.recurrences) if forces.has_atom_energies else 1
    worker, next_save_s = _Worker(rounds, Finals(forces, rounds), _STINT_S * (workers > 1)), 0.0

    def on_stint(trials: int, elsewhere_s: float) -> None:
        nonlocal next_save_s
        progress.cpu_s = earlier_s + forces.cpu_s + elsewhere_s
        if checkpoint and (now_s := time.monotonic()) > next_save_s:
            progress.save(checkpoint)
            forces.journal.clear()
            # A large cell takes a while to save.
            next_save_s = now_s + _CHECKPOINT_EVERY_S * max(1, 10 * (time.monotonic() - now_s))
        for _ in range(trials):
            on_trial()

    with Crew(worker, workers) as crew:
        _run_rounds(course, crew, on_stint)
        finals = reported(course, forces.material, lambda *job: crew.submit("final", *job))
    forces.journal.clear()
    spent: list[Round | Final] = [*course.counted, *finals]
    return SearchResult(
        structures=[final.structure for final in finals if final.structure],
        trials=course.trials,
        scouts=course.scouts,
        round_energies_mJ_m2=course.round_energies_mJ_m2,
        recurrences=course.recurrences,
        minimisations=len(course.trials + course.scouts) + sum(each.measurements for each in spent),
        force_evaluations=sum(each.force_evaluations for each in spent),
        atoms_evaluated=sum(each.atoms_evaluated for each in spent),
        cpu_s=earlier_s + forces.cpu_s,
        lammps_version=finals[0].lammps_version,
        engine="+".join(progress.engines),
        engine_note=forces.note,
        resumed_at_trial=resumed_at_trial,
    )


def explore(forces: Forces, bicrystal: Bicrystal, budget: Budget) -> tuple[list[Minimum], Course]:
    """The same rounds, for the sake of the many minima that their trials end in."""
    schedule, minima = Schedule(bicrystal, budget, may_scout=bool(forces.core)), list[Minimum]()
    course = Course(schedule, Progress())
    for _, minimum in trials_of(Rounds(forces.trials, schedule), course):
        minima.append(minimum)
        if len(minima) > 2 * _MOST_MINIMA:
            minima = distinct_minima(minima)[:_MOST_MINIMA]
    if not minima:
        raise SimulationError(ALL_DISCARDED)
    return distinct_minima(minima), course


def trials_of(rounds: Rounds, course: Course) -> Iterator[tuple[Round, Minimum]]:
    """Each minimum, with the round that has just found it."""
    while due := course.due(1):
        if minimum := rounds.advance(due[0]):
            yield due[0], minimum


class _Worker:
    def __init__(self, rounds: Rounds, finals: Finals, stint_s: float) -> None:
        self._rounds, self.final, self._stint_s = rounds, finals.measured, stint_s

    def __call__(self, job: str, *arguments: Any) -> Any:
        return getattr(self, job)(*arguments)

    def stint(self, own: Round) -> tuple[Round, float]:
        """With the CPU time that it took, if that was in another process."""
        until_s, began_s = time.monotonic() + self._stint_s, time.process_time()
        self._rounds.advance(own)
        while not own.ended and time.monotonic() < until_s:
            self._rounds.advance(own)
        return own, bool(self._stint_s) * (time.process_time() - began_s)


def _run_rounds(course: Course, crew: Crew, on_stint: Callable[[int, float], None]) -> None:
    rounds, elsewhere_s = course.progress.rounds, 0.0
    running: dict[Future[Any], tuple[Round, int]] = {}
    while due := course.due(crew.size):
        away = [own for own, _ in running.values()]
        for own in [each for each in due if each not in away][: crew.size - len(running)]:
            before = len(own.trials)
            running[crew.submit("stint", own)] = own, before
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            (own, before), (further, cpu_s) = running.pop(future), future.result()
            elsewhere_s += cpu_s
            if own in rounds:  # or else it has been dropped meanwhile
                rounds[own.number] = further
                on_stint(len(further.trials) - before, elsewhere_s)
