"""Which rounds a search has, and when it has had enough.

Rounds count in the order of their numbers, whichever ends first. So the result does not depend on
how many of them run side by side.
"""

from gbirr.search.checkpoint import Finalist, Progress, Round, Trial
from gbirr.search.convergence import (
    gaps_in_coverage,
    is_deep_cusp,
    is_negative_twin,
    recurrences,
)
from gbirr.search.lineages import Lineage
from gbirr.search.minimum import DISTINCT_MJ_M2
from gbirr.search.schedule import Schedule

_LEAST_JOINT_TRIALS, _USUAL_JOINT_TRIALS = 4, 30
_WIDE, _MOST_DONORS, _CLOSE = 4, 8, 1.003


class Course:
    def __init__(self, schedule: Schedule, progress: Progress) -> None:
        self._schedule, self._budget, self.progress = schedule, schedule.budget, progress

    @property
    def counted(self) -> list[Round]:
        return self.progress.rounds[: self.progress.counted]

    @property
    def trials(self) -> list[Trial]:
        return [t for each in self.counted if each.kind != "scouting" for t in each.trials]

    @property
    def scouts(self) -> list[Trial]:
        return [t for each in self.counted if each.kind == "scouting" for t in each.trials]

    @property
    def round_energies_mJ_m2(self) -> list[float]:
        ends = (each.energy_mJ_m2 for each in self.counted if each.kind == "independent")
        return [energy for energy in ends if energy is not None]

    @property
    def recurrences(self) -> int:
        return recurrences(self.round_energies_mJ_m2, self.finalists()[0].energy_mJ_m2)

    def finalists(self, count: int | None = None) -> list[Finalist]:
        """Distinct, and lowest first. Of copies in several supercells, the smallest stays."""
        distinct: list[Finalist] = []
        found = (finalist for each in self.counted for finalist in each.finalists)
        for each in sorted(found, key=lambda each: each.energy_mJ_m2):
            if not distinct or each.energy_mJ_m2 > distinct[-1].energy_mJ_m2 + DISTINCT_MJ_M2:
                distinct.append(each)
            elif each.minimum.slab.repeat.cells < distinct[-1].minimum.slab.repeat.cells:
                distinct[-1] = each
        return distinct[: count or 1 + self._budget.structures_kept]

    def due(self, most: int) -> list[Round]:
        """Up to so many rounds that can go on now, the most needed first. None at the end."""
        progress, rounds = self.progress, self.progress.rounds
        self._count_the_ended()
        open_ones = [each for each in rounds[progress.counted :] if not each.ended]
        if not progress.generation:
            while len(open_ones) < most and (not open_ones or self._has_room(rounds)):
                rounds.append(Round(len(rounds)))
                open_ones.append(rounds[-1])
            for each in open_ones:
                each.most_trials = self._left_for(each)
        elif most > 1:  # taking turns, they all end at about the same time
            open_ones.sort(key=lambda each: len(each.trials))
        return open_ones[:most]

    def _left_for(self, own: Round) -> int:
        """It falls for as long as earlier rounds go on."""
        earlier = self.progress.rounds[: own.number]
        return self._budget.max_trials - sum(len(each.trials) for each in earlier)

    def _count_the_ended(self) -> None:
        progress, rounds = self.progress, self.progress.rounds
        while progress.counted < len(rounds):
            own = rounds[progress.counted]
            if own.kind == "independent" and len(own.trials) > self._left_for(own):
                own = rounds[own.number] = Round(own.number)  # it ran ahead of the budget
            if not own.ended:
                return
            progress.counted += 1
            all_counted = progress.counted == len(rounds)
            if all_counted if progress.generation else self._has_had_enough():
                progress.generation += 1
                rounds[progress.counted :] = self._next_generation()

    def _has_room(self, rounds: list[Round]) -> bool:
        """For one more independent round."""
        usual = self._schedule.usual_round
        spent = sum(
            len(each.trials) if each.ended else max(usual, len(each.trials)) for each in rounds
        )
        fits = spent + usual + self._schedule.joint_trials <= self._budget.max_trials
        return fits and len(rounds) < self._schedule.most_rounds

    def _has_had_enough(self) -> bool:
        trials, schedule = self.trials, self._schedule
        if len(trials) >= self._budget.max_trials or is_negative_twin(schedule.bicrystal, trials):
            return True
        if not self.finalists():
            return False
        # Walks are equally long, so in pairs they keep two cores busy.
        if schedule.is_large and len(self.counted) % 2:
            return len(trials) + schedule.usual_round > self._budget.max_trials
        if schedule.is_large and not is_deep_cusp(trials):  # a few may agree on a poor structure
            return not self._has_room([*self.counted, Round(0)])
        return self._has_converged() or not self._has_room(self.counted)

    def _has_converged(self) -> bool:
        schedule = self._schedule
        return self.recurrences >= self._budget.recurrences and not (
            schedule.most_cells > 1
            and gaps_in_coverage(self.trials, schedule.bicrystal.area_a2, schedule.units_per_period)
        )

    def _next_generation(self) -> list[Round]:
        if not self.finalists() or is_negative_twin(self._schedule.bicrystal, self.trials):
            return []
        rounds = self._joint_rounds() or self._scouting_rounds()
        for number, each in enumerate(rounds, len(self.counted)):
            each.number, each.known_starts = number, [t for t in self.trials if t.move == "start"]
        return rounds

    def _joint_rounds(self) -> list[Round]:
        """Each begins with another of the best structures."""
        left, large = self._budget.max_trials - len(self.trials), self._schedule.is_large
        wide = large and self.progress.generation == 1 and left > _WIDE * _USUAL_JOINT_TRIALS
        count = _WIDE if wide else 2
        if left < count * _LEAST_JOINT_TRIALS or not self._may_gain_by_joining():
            return []
        finalists, rounds = self.finalists(_MOST_DONORS), list[Round]()
        best = [each.minimum for each in finalists]
        for rank in (each % len(best) for each in range(count)):
            lines = [*map(Lineage, best[rank:][: 1 if large else None])]
            # A small cell recuts its first donor, and a close second may be the simpler pattern.
            close = finalists[rank].energy_mJ_m2 < _CLOSE * finalists[0].energy_mJ_m2
            donors = best[rank:] if close and not large else best
            rounds.append(Round(0, "joint", left // count, lines=lines, donors=donors))
        return rounds

    def _may_gain_by_joining(self) -> bool:
        """A large cell has a second generation, and more for as long as they gain."""
        schedule, generation = self._schedule, self.progress.generation
        if generation == 1:
            has_own_moves = schedule.joint_trials and not is_deep_cusp(self.trials)
            return bool(has_own_moves) or not self._has_converged()
        gaining = schedule.is_large and (generation == 2 or self._has_just_gained())
        return gaining and not self._has_converged()

    def _has_just_gained(self) -> bool:
        energies = [each.energy_mJ_m2 for each in self.counted if each.energy_mJ_m2 is not None]
        return min(energies[-2:]) < min(energies[:-2]) - DISTINCT_MJ_M2

    def _scouting_rounds(self) -> list[Round]:
        if not self._schedule.scouts or self.scouts or is_deep_cusp(self.trials):
            return []
        best = [self.finalists()[0].minimum]
        return [Round(0, "scouting", self._schedule.scouts, donors=best) for _ in range(2)]
