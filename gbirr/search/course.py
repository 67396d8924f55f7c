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
from gbirr.search.measurement import DISTINCT_MJ_M2
from gbirr.search.schedule import Schedule

_LEAST_JOINT_TRIALS = 4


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

    def finalists(self) -> list[Finalist]:
        """Distinct, and lowest first. Of copies in several supercells, the smallest stays."""
        distinct: list[Finalist] = []
        found = (finalist for each in self.counted for finalist in each.finalists)
        for each in sorted(found, key=lambda each: each.energy_mJ_m2):
            if not distinct or each.energy_mJ_m2 > distinct[-1].energy_mJ_m2 + DISTINCT_MJ_M2:
                distinct.append(each)
            elif each.minimum.slab.repeat.cells < distinct[-1].minimum.slab.repeat.cells:
                distinct[-1] = each
        return distinct[: 1 + self._budget.structures_kept]

    def due(self, most: int) -> list[Round]:
        """Up to so many rounds that can go on now, the most needed first. None at the end."""
        progress, rounds = self.progress, self.progress.rounds
        self._count_the_ended()
        open_ones = [each for each in rounds[progress.counted :] if not each.ended]
        while not progress.closing and len(open_ones) < most and (not open_ones or self._has_room()):
            rounds.append(Round(len(rounds)))
            open_ones.append(rounds[-1])
        for each in open_ones[:most] * (not progress.closing):
            each.most_trials = self._left_for(each)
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
            if not progress.closing and self._has_had_enough():
                rounds[progress.counted :], progress.closing = self._closing_rounds(), True

    def _has_room(self, rounds: list[Round] | None = None) -> bool:
        """For one more independent round."""
        usual = self._schedule.usual_round
        spent = sum(
            len(each.trials) if each.ended else max(usual, len(each.trials))
            for each in rounds or self.progress.rounds
        )
        return spent + usual + self._schedule.joint_trials <= self._budget.max_trials

    def _has_had_enough(self) -> bool:
        trials, schedule = self.trials, self._schedule
        if len(trials) >= self._budget.max_trials or is_negative_twin(schedule.bicrystal, trials):
            return True
        if not self.finalists():
            return False
        # Walks are equally long, so in pairs they keep two cores busy.
        if schedule.walk and len(self.counted) % 2:
            return len(trials) + schedule.usual_round > self._budget.max_trials
        pair = [Round(0)] * bool(schedule.walk)
        return self._has_converged() or not self._has_room(self.counted + pair)

    def _has_converged(self) -> bool:
        schedule = self._schedule
        return self.recurrences >= self._budget.recurrences and not (
            schedule.most_cells > 1
            and gaps_in_coverage(self.trials, schedule.bicrystal.area_a2, schedule.atoms_per_period)
        )

    def _closing_rounds(self) -> list[Round]:
        schedule, trials = self._schedule, self.trials
        best = [each.minimum for each in self.finalists()]
        if not best or is_negative_twin(schedule.bicrystal, trials):
            return []
        rounds, left = list[Round](), (self._budget.max_trials - len(trials)) // 2
        if left >= _LEAST_JOINT_TRIALS and not self._has_converged():
            donors = [each.finalists[0].minimum for each in self.counted if each.finalists]
            most = min(left, schedule.joint_trials or left)
            for lines in (best, best[1:] or best):
                rounds.append(Round(0, "joint", most, lines=[*map(Lineage, lines)], donors=donors))
        if schedule.scouts and not is_deep_cusp(trials):
            for _ in range(2):
                lines = [Lineage(best[0])]
                rounds.append(Round(0, "scouting", schedule.scouts, lines=lines, donors=best[:1]))
        for number, each in enumerate(rounds, len(self.counted)):
            each.number, each.known_starts = number, [t for t in trials if t.move == "start"]
        return rounds
