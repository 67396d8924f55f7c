"""The course of a guided search.

Each effort goes on from where the one below it ends, and every step follows from the seed and from
the target's answers. So the journal of those answers is all that resuming needs, or more effort.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from gbirr.engines.forces import Forces
from gbirr.engines.targets.target import TargetError
from gbirr.guides.guide import Guide, OwnGuide
from gbirr.guides.samples import Sample
from gbirr.search.checkpoint import Trial
from gbirr.search.convergence import NEGATIVE_MJ_M2, recurrences
from gbirr.search.guided.hops import hopped, random_move, unsearched
from gbirr.search.guided.measuring import measured
from gbirr.search.guided.proposals import Proposals, proposals_of
from gbirr.search.guided.race import Candidate, Race, distinct
from gbirr.search.guided.ranking import Ranking
from gbirr.search.guided.result import GuidedResult, scatter_share
from gbirr.search.measurement import require_untransformed
from gbirr.search.minimum import kind_of
from gbirr.search.settings import Budget, presets
from gbirr.structures.bicrystal import Bicrystal
from gbirr.support.errors import SimulationError


class Level(NamedTuple):
    """The candidates of each round of the guide, and the most evaluations for the target's hops.

    A calculator's final cell is thickened up to `growths` times.
    """

    rounds: tuple[int, ...]
    hop_evaluations: int
    growths: int


LEVELS = {
    "quick": Level((5, 4, 4, 4), 130, 1),
    "standard": Level((10, 8, 8), 600, 2),
    "thorough": Level((30, 20), 3000, 3),
}
# A screened guide ranks well and learns nothing, so a few long searches serve best.
_SCREENED_LEVELS = {
    "quick": Level((6,), 30, 1),
    "standard": Level((6, 6), 30, 2),
    "thorough": Level((16, 16), 300, 3),
}
_WORST_SCATTER, _LEAST_HOPPING = 0.04, 0.1  # at this share of γ, the hops get all their evaluations
_FINE_SCATTER, _LEAST_ROUNDS = 0.01, 2  # a guide that is so good has no more to tell after so many
_OWN_WEIGHT, _TAUGHT_BY = 2.0, 20  # of this boundary's samples in a fit, and their candidates
_OTHER_PARENTS, _PARENT_WINDOW = 0.35, 0.12  # of the hops, and of γ


@dataclass(frozen=True)
class Guidance:
    """`budget` is for the guide's searches. The target sees no more than `candidates` in all."""

    effort: str
    budget: Budget
    candidates: int | None = None

    def levels(self) -> list[str]:
        return list(LEVELS)[: list(LEVELS).index(self.effort) + 1]

    def budget_at(self, effort: str, guide: Guide) -> Budget:
        if effort == self.effort:
            return self.budget
        usual = presets(effort, guide.material.potential if isinstance(guide, OwnGuide) else None)
        lower = {key: min(value, getattr(self.budget, key)) for key, value in usual.items()}
        return self.budget.model_copy(update=lower)


def guided_search(
    bicrystal: Bicrystal,
    forces: Forces,
    guide: Guide,
    guidance: Guidance,
    on_candidate: Callable[[], object] = lambda: None,
) -> GuidedResult:
    course = _Course(bicrystal, forces, guide, guidance, on_candidate)
    for effort in guidance.levels():
        level = (_SCREENED_LEVELS if forces.material.potential.charges else LEVELS)[effort]
        for done, count in enumerate(level.rounds):
            if done < _LEAST_ROUNDS or course.scatter() > _FINE_SCATTER:
                course.ask_the_guide(guidance.budget_at(effort, guide), count)
        course.hop(level.hop_evaluations)
    return course.result()


class _Course:
    def __init__(
        self,
        bicrystal: Bicrystal,
        forces: Forces,
        guide: Guide,
        guidance: Guidance,
        on_candidate: Callable[[], object],
    ) -> None:
        self._bicrystal, self._material, self._guide = bicrystal, forces.material, guide
        self._forces, self._guidance, self._on_candidate = forces, guidance, on_candidate
        self._engine = forces.periodic
        self._race, self._rounds, self._hops = Race(self._engine), 0, 0
        self._searches: list[Proposals] = []

    def ask_the_guide(self, budget: Budget, count: int) -> None:
        """It is first taught what the target has found so far."""
        if self._is_over():
            return
        standing, self._rounds = self._race.standing(), self._rounds + 1
        samples = [
            replace(sample, weight=_OWN_WEIGHT)
            for each in standing[:_TAUGHT_BY]
            for sample in Sample.along(each.alive, self._material)
        ]
        seed = int(np.random.default_rng([budget.seed, self._rounds]).integers(2**31))
        try:
            found = proposals_of(
                self._bicrystal, self._guide, self._forces,
                budget.model_copy(update={"seed": seed}), count,
                samples=samples, variant=self._rounds - 1,
                starts=[each.start for each in self._race.candidates],
                ends=[each.alive.point.slab for each in standing],
            )  # fmt: skip
        except SimulationError as error:
            if type(error) is SimulationError and standing:
                return  # the margin then rests on the earlier searches
            raise
        self._searches.append(found)
        for slab, energy_mJ_m2 in zip(found.slabs, found.energies_mJ_m2, strict=True):
            if self._room() > 0:
                self._enter(Candidate(slab, energy_mJ_m2, self._rounds))
        self._race.run()

    def scatter(self) -> float:
        """As a share of γ."""
        standing = self._race.standing()
        return scatter_share(Ranking.of(standing), standing[0].energy_mJ_m2) if standing else inf

    def hop(self, most_evaluations: int) -> None:
        """The worse the guide ranks, the longer. A shake is always due: a saddle looks settled."""
        standing = self._standing()
        share = min(1.0, max(_LEAST_HOPPING, self.scatter() / _WORST_SCATTER))
        until, first = self._engine.points + share * most_evaluations, self._hops
        if not first and not self._is_over():
            self._enter(Candidate(unsearched(standing[0].start)))
            self._race.run()
        while self._engine.points < until and not self._is_over():
            rng = np.random.default_rng([self._guidance.budget.seed, 0, self._hops])
            move = random_move(rng) if self._hops > first else "shake"
            parents = self._parents() if rng.random() < _OTHER_PARENTS else self._standing()[:1]
            parent = parents[rng.integers(len(parents)) if self._hops > first else 0]
            self._hops += 1
            until -= 1  # so that even hops that fail at once come to an end
            with suppress(SimulationError):
                self._enter(Candidate(hopped(move, parent.alive.point.slab, self._engine, rng)))
                self._race.run()

    def result(self) -> GuidedResult:
        standing, target = self._standing(), self._forces.target
        budget, growths = self._guidance.budget, LEVELS[self._guidance.effort].growths
        structures = measured(standing, self._forces, budget, growths)
        if not self._is_negative_twin():
            require_untransformed(structures[0], self._material)
        last, ranking = self._searches[-1], Ranking.of(standing)
        rounds_mJ_m2 = np.array(last.round_energies_mJ_m2)
        rounds_mJ_m2 += structures[0].energy_mJ_m2 - rounds_mJ_m2.min()
        return GuidedResult(
            structures=structures,
            trials=last.trials,
            scouts=last.scouts,
            round_energies_mJ_m2=rounds_mJ_m2.tolist(),
            recurrences=recurrences(rounds_mJ_m2.tolist(), structures[0].energy_mJ_m2),
            minimisations=len(self._race.candidates) + len(structures),
            force_evaluations=target.evaluations,
            atoms_evaluated=target.atoms,
            cpu_s=self._forces.cpu_s,
            lammps_version=target.source.lammps_version,
            engine=last.engine,
            engine_note=last.engine_note,
            resumed_at_trial=0,
            candidates=[*map(_as_trial, self._race.candidates)],
            ranking=ranking,
            lost_mJ_m2=self._lost_mJ_m2(ranking),
            accounts=self._guide.summary()
            | {
                "atoms_reused": target.reused_atoms,
                "target_cpu_s": target.cpu_s,
                "target_failures": target.failures,
            },
        )

    def _enter(self, candidate: Candidate) -> None:
        self._race.enter(candidate)
        self._on_candidate()

    def _standing(self) -> list[Candidate]:
        standing = self._race.standing()
        if not any(each.guide_mJ_m2 is not None for each in standing):
            causes = [*(str(each.failure) for each in self._race.candidates), "there was none"]
            raise SimulationError(f"no candidate could be relaxed: {causes[0]}")
        return standing

    def _parents(self) -> list[Candidate]:
        """The distinct structures that are not far above the lowest."""
        standing = self._standing()
        highest_mJ_m2 = standing[0].energy_mJ_m2 + _PARENT_WINDOW * abs(standing[0].energy_mJ_m2)
        return list(distinct(each for each in standing if each.energy_mJ_m2 <= highest_mJ_m2))

    def _room(self) -> float:
        return (self._guidance.candidates or inf) - len(self._race.candidates)

    def _is_over(self) -> bool:
        return self._room() <= 0 or self._is_negative_twin()

    def _is_negative_twin(self) -> bool:
        """Then no structure is the lowest, and the search would only fill the cell with twins."""
        lowest = self._race.standing()[:1]
        twin = self._bicrystal.character.is_stacking_twin
        return twin and any(each.energy_mJ_m2 < NEGATIVE_MJ_M2 for each in lowest)

    def _lost_mJ_m2(self, ranking: Ranking) -> float | None:
        """How far below the best a candidate might have ended, had the target not failed on it."""
        standing, hopes_mJ_m2 = self._standing(), []
        best = next(each for each in standing if each.guide_mJ_m2 is not None)
        offset_mJ_m2 = best.expected_mJ_m2 - (best.guide_mJ_m2 or 0)
        for each in self._race.candidates:
            if isinstance(each.failure, TargetError) and each.descent:
                hopes_mJ_m2.append(each.hope_mJ_m2)
            elif isinstance(each.failure, TargetError) and each.guide_mJ_m2 is not None:
                hopes_mJ_m2.append(each.guide_mJ_m2 + offset_mJ_m2 - ranking.scatter_mJ_m2)
        return max(0.0, standing[0].energy_mJ_m2 - min(hopes_mJ_m2, default=inf)) or None


def _as_trial(candidate: Candidate) -> Trial:
    move = "hop" if candidate.guide_mJ_m2 is None else "start"
    if candidate.failure:
        return Trial(move)
    (repeat, left_over), fraction = kind_of(candidate.start), candidate.start.planar_fraction
    return Trial(move, candidate.energy_mJ_m2, str(repeat), left_over, fraction)
