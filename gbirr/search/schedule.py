"""How a budget is spent on one boundary."""

from itertools import cycle, islice
from math import ceil

import numpy as np

from gbirr.search.checkpoint import Round
from gbirr.search.minimum import Kind
from gbirr.search.settings import Budget, LARGE_a2
from gbirr.search.sweep import (
    MOST_SWEPT_CELLS,
    SWEPT_AREA_a2,
    related_kinds,
    scouted_kinds,
    swept_kinds,
)
from gbirr.search.thickness import measuring_half_a
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.supercell import PRIMITIVE

_SWEPT_IN_A_ROUND = 0.9
_WALK, _LONGEST_WALK = 0.75, 300  # a share of the patience, and steps
_FULL_WALK_a2 = 60.0
_JOINT_SHARE = 0.3  # of all trials
_SCOUTED_SHARE, _MOST_SCOUTS = 0.1, 10  # for each of two rounds
_RECUT_SHARE = 0.75  # of a joint round


class Schedule:
    """`budget` has been scaled for the area. A round has `starts`, and in a large cell a `walk`.

    Only the core is quick enough that a search `may_scout` supercells.
    """

    def __init__(self, bicrystal: Bicrystal, budget: Budget, *, may_scout: bool) -> None:
        self.bicrystal, self.budget, area_a2 = bicrystal, budget, bicrystal.area_a2
        self.units_per_period, self.is_large = bicrystal.units_per_period, area_a2 > LARGE_a2
        self.most_cells, most_trials = budget.most_cells(area_a2), budget.max_trials
        self.sweep = self._shuffled_sweep()
        # A round's own starts come first, and then its share of the sweep.
        self._share = min(ceil(_SWEPT_IN_A_ROUND * len(self.sweep)), 2 * budget.starts_per_round)
        self.starts = budget.starts_per_round + self._share
        # The errors of a very large cell's parts average out.
        steps = _WALK * budget.patience * min(1.0, _FULL_WALK_a2 / area_a2) ** 0.3
        self.walk = round(min(steps, _LONGEST_WALK, most_trials / 3))
        hops = self.walk + 2 if self.is_large else round(1.5 * budget.patience)
        self.usual_round = self.starts + hops
        self.most_rounds = 2 * budget.recurrences if self.is_large else most_trials
        # Joint rounds have trials set aside where they have moves of their own.
        joining = self.is_large or self.most_cells > MOST_SWEPT_CELLS
        self.joint_trials = joining * round(_JOINT_SHARE * most_trials)
        scouting = may_scout and self.most_cells == 1 and 2 * area_a2 <= SWEPT_AREA_a2
        self.scouts = scouting * min(_MOST_SCOUTS, int(_SCOUTED_SHARE * most_trials))
        half_a = budget.thickness_factor * measuring_half_a(bicrystal.period_a)
        self.measuring_half_A = half_a * bicrystal.crystal.cube_A

    def swept_kind(self, number: int, turn: int) -> Kind:
        """Each round takes the sweep up where the one before it left off."""
        return self.sweep[(number * self._share + turn) % len(self.sweep)]

    def recuts(self, own: Round) -> list[Kind]:
        """What a joint or a scouting round cuts the best structure into, before anything else."""
        best = own.donors[0].kind
        if own.kind == "scouting":  # two rounds take turns
            most_cells = int(SWEPT_AREA_a2 / self.bicrystal.area_a2)
            kinds = scouted_kinds(best, self.units_per_period, most_cells)
            return list(islice(cycle(kinds), own.number % 2, 2 * own.most_trials, 2))
        kinds = related_kinds(best, self.units_per_period, self.most_cells)
        order = np.random.default_rng([self.budget.seed, own.number]).permutation(len(kinds))
        return [kinds[index] for index in order[: int(_RECUT_SHARE * own.most_trials)]]

    def _shuffled_sweep(self) -> list[Kind]:
        """The primitive cell is the cheapest, so its kinds come twice."""
        kinds = swept_kinds(self.units_per_period, self.most_cells)
        order = np.random.default_rng(self.budget.seed).permutation(len(kinds))
        again = [kind for kind in kinds if kind[0] == PRIMITIVE and self.most_cells > 1]
        return [kinds[index] for index in order] + again
