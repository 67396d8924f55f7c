"""The reasons to doubt that a search has found the lowest energy. Without any, it has converged."""

from collections import defaultdict
from collections.abc import Sequence

from gbirr.search.checkpoint import Trial
from gbirr.search.sweep import SWEPT_AREA_a2, starts_in, swept_kinds
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.supercell import PRIMITIVE

NEGATIVE_MJ_M2 = -0.3
_LOOSE_MJ_M2 = 10.0  # a loosely minimised copy of the best structure may score this much higher
NEGATIVE_TWIN = (
    "this potential prefers twinned stacking, so further twins would lower the energy without end; "
    "this is a single twin's"
)
_SWEEPS = 3
_CLOSE, _FAR = 1.1, 1.25  # times the lowest energy


def recurrences(round_energies_mJ_m2: Sequence[float], lowest_mJ_m2: float) -> int:
    """How many rounds, each from its own starts, reached this energy.

    A large cell has many minima within 0.3% of each other, so coming that close proves little.
    """
    return sum(
        energy < lowest_mJ_m2 + 0.001 * abs(lowest_mJ_m2) + 0.1 for energy in round_energies_mJ_m2
    )


def is_negative_twin(bicrystal: Bicrystal, trials: Sequence[Trial]) -> bool:
    """Then no structure is the lowest, and the search would only fill the slab with twins."""
    first = trials[0].score_mJ_m2 if trials else None
    return first is not None and first < NEGATIVE_MJ_M2 and bicrystal.character.is_stacking_twin


def gaps_in_coverage(trials: Sequence[Trial], area_a2: float, units_per_period: int) -> list[str]:
    """Rounds agree on whatever is easy to find, so their agreement is not enough."""
    if is_deep_cusp(trials):
        return []
    lowest = max(_scores(trials)[0], 0)
    gaps = []
    if not is_swept(trials, area_a2, units_per_period):
        gaps.append("not every small supercell and count of atoms was tried")
    by_count = defaultdict(list)
    for trial in trials:
        if trial.move == "start" and trial.repeat == str(PRIMITIVE) and trial.score_mJ_m2:
            by_count[trial.left_over].append(trial.score_mJ_m2)
    for own in map(sorted, by_count.values() if units_per_period > 1 else ()):
        rival = not _scores_alike(own[0], lowest) and own[0] < _CLOSE * lowest
        if rival and sum(_scores_alike(score, own[0]) for score in own) < 2:
            return [
                *gaps,
                "another count of atoms comes close in energy, and its minimum was found only once",
            ]
    return gaps


def is_deep_cusp(trials: Sequence[Trial]) -> bool:
    """As at a twin, nothing competes with the lowest structure."""
    scores = _scores(trials)
    lowest = max(scores[0], 0)
    others = [score for score in scores if score > lowest + _LOOSE_MJ_M2]
    return bool(others) and others[0] > _FAR * lowest


def scouted_gain(trials: Sequence[Trial], scouts: Sequence[Trial]) -> float | None:
    """The share of γ by which a supercell was lower; None if there is no word of any."""
    if not (scouted := _scores(scouts)) or (lowest := _scores(trials)[0]) <= 0:
        return None
    return max(0.0, 1 - scouted[0] / lowest)


def is_swept(trials: Sequence[Trial], area_a2: float, units_per_period: int) -> bool:
    kinds = swept_kinds(units_per_period, int(SWEPT_AREA_a2 / area_a2))
    return all(
        starts >= (1 if repeat == PRIMITIVE else _SWEEPS)
        for (repeat, _), starts in zip(kinds, starts_in(kinds, trials), strict=True)
    )


def _scores(trials: Sequence[Trial]) -> list[float]:
    return sorted(trial.score_mJ_m2 for trial in trials if trial.score_mJ_m2 is not None)


def _scores_alike(score_mJ_m2: float, lowest_mJ_m2: float) -> bool:
    return score_mJ_m2 < 1.002 * lowest_mJ_m2 + 0.3
