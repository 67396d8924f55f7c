"""What a guided search found, and how far its guide can be trusted."""

from dataclasses import dataclass
from math import hypot
from typing import Any

from gbirr.guides.guide import WAY_OUT
from gbirr.search.checkpoint import Trial
from gbirr.search.guided.ranking import Ranking
from gbirr.search.result import SearchResult
from gbirr.structures.cells import in_vacuum

GUIDED_METHOD = 4
_OF_SCATTER = 1.0
_RANKS_BADLY, _MISLEADS, _LEAST_MJ_M2 = 0.03, 0.2, 100.0  # the scatter, as a share of γ
_WIDEST = 0.9
_CROWDED = 0.7  # in neighbour distances


@dataclass(frozen=True)
class GuidedResult(SearchResult):
    """`trials` are those of the guide's last search, and `candidates` what the target relaxed.

    Of the candidates that the target failed on, the best might have been `lost_mJ_m2` lower.
    """

    candidates: list[Trial]
    ranking: Ranking
    lost_mJ_m2: float | None
    accounts: dict[str, Any]

    def shown_trials(self) -> list[Trial]:
        return self.candidates

    def doubts(self) -> list[str]:
        return [
            *super().doubts(),
            *["the guide ranks the candidates badly"] * (self._scatter > _RANKS_BADLY),
            *["the target failed on a candidate that might be lower"] * bool(self.lost_mJ_m2),
            *["two atoms are so close that the target may be wrong"] * self._is_crowded,
        ]

    def margin_mJ_m2(self) -> float | None:
        if (of_search_mJ_m2 := super().margin_mJ_m2()) is None:
            return None
        terms = (of_search_mJ_m2, _OF_SCATTER * self.ranking.scatter_mJ_m2, self.lost_mJ_m2 or 0)
        return max(of_search_mJ_m2, min(hypot(*terms), _WIDEST * self.best.energy_mJ_m2))

    def summary(self) -> dict[str, Any]:
        return super().summary() | self.accounts | {
            "guide_note": self.warning,
            "guide_rank_correlation": self.ranking.correlation,
            "guide_scatter_mJ_m2": self.ranking.scatter_mJ_m2,
            "candidates": sum(each.move == "start" for each in self.candidates),
            "own_hops": sum(each.move != "start" for each in self.candidates),
            "discarded": sum(each.score_mJ_m2 is None for each in self.candidates),
        }  # fmt: skip

    @property
    def _is_crowded(self) -> bool:
        """A learned potential can have false wells where it saw no data."""
        slab = self.best.slab
        within_A = _CROWDED * slab.crystal.neighbour_distance_A
        return len(in_vacuum(slab.cell_A, slab.mobile_A, 2 * within_A).pairs(within_A).first) > 0

    @property
    def warning(self) -> str | None:
        text = f"the guide's energies scatter by {self._scatter:.0%} of γ; {WAY_OUT}"
        return text if self._scatter > _MISLEADS else None

    @property
    def _scatter(self) -> float:
        return scatter_share(self.ranking, self.best.energy_mJ_m2)


def scatter_share(ranking: Ranking, energy_mJ_m2: float) -> float:
    return ranking.scatter_mJ_m2 / max(energy_mJ_m2, _LEAST_MJ_M2)
