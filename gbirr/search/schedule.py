"""How a budget is spent on one boundary."""

from functools import cached_property
from math import ceil

import numpy as np

from gbirr.search.minimum import Kind
from gbirr.search.settings import Budget, LARGE_a2
from gbirr.search.sweep import SWEPT_AREA_a2, swept_kinds
from gbirr.search.thickness import measuring_half_a
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.supercell import PRIMITIVE, supercells_of

_SWEPT_IN_A_ROUND, _PRIMITIVE_TURNS = 0.9, 2
_WALK, _LONGEST_WALK, _PATIENCE_AFTER_A_WALK = 2.5, 300, 0.2  # the first and last, of the patience
_JOINT_SHARE = 0.12  # of a large cell's trials
_SCOUTED_SHARE, _MOST_SCOUTS = 0.15, 20  # of the trials, for each of two rounds
_WALKING_a2 = LARGE_a2


class Schedule:
    """`budget` has been scaled for the area. A round is `starts`, a `walk`, and more hops."""

    def __init__(self, bicrystal: Bicrystal, budget: Budget) -> None:
        self.bicrystal, self.budget, area_a2 = bicrystal, budget, bicrystal.area_a2
        self.atoms_per_period, large = bicrystal.atoms_per_period, area_a2 > _WALKING_a2
        self.most_cells = budget.most_cells(area_a2)
        self.swept = swept_kinds(self.atoms_per_period, self.most_cells)
        # A round's own starts come first, and then its share of the sweep.
        self._share = min(ceil(_SWEPT_IN_A_ROUND * len(self._sweep)), 2 * budget.starts_per_round)
        self.starts = budget.starts_per_round + self._share
        # In a large cell a start says little of where its line ends, and a line needs many hops.
        self.greed = 5.0 if large else 2.0
        self.walk = large * round(min(_WALK * budget.patience, _LONGEST_WALK, budget.max_trials / 3))
        self.patience = ceil(_PATIENCE_AFTER_A_WALK * budget.patience) if large else budget.patience
        self.usual_round = round(self.starts + self.walk + 1.5 * self.patience)
        self.most_rounds = max(2, budget.max_trials // self.usual_round)
        self.joint_trials = large * round(_JOINT_SHARE * budget.max_trials)
        half_a = budget.thickness_factor * measuring_half_a(bicrystal.period_a)
        self.measuring_half_A = half_a * bicrystal.crystal.cube_A

    @property
    def scouts(self) -> int:
        """The trials of a scouting round: none if supercells are swept, or too large to matter."""
        needed = self.most_cells == 1 and 2 * self.bicrystal.area_a2 <= SWEPT_AREA_a2
        return needed * min(_MOST_SCOUTS, int(_SCOUTED_SHARE * self.budget.max_trials))

    def swept_kind(self, number: int, turn: int) -> Kind:
        """Each round takes the sweep up where the one before it left off."""
        return self._sweep[(number * self._share + turn) % len(self._sweep)]

    def scouted_kind(self, number: int, turn: int) -> Kind:
        """Two rounds take turns."""
        return self._scouted[(2 * turn + number % 2) % len(self._scouted)]

    @cached_property
    def _sweep(self) -> list[Kind]:
        """The primitive cell is the cheapest, so its kinds come round more often."""
        primitive = [kind for kind in self.swept if kind[0] == PRIMITIVE]
        order = np.random.default_rng(self.budget.seed).permutation(len(self.swept))
        again = primitive * (_PRIMITIVE_TURNS - 1) * (len(primitive) < len(self.swept))
        return [self.swept[index] for index in order] + again

    @cached_property
    def _scouted(self) -> list[Kind]:
        """Doubled cells twice, and then tripled ones, each with whole cells of atoms taken out."""
        most = min(3, int(SWEPT_AREA_a2 / self.bicrystal.area_a2))
        return [
            (repeat, whole * self.atoms_per_period)
            for cells in (2, 2, 3)[: 2 + (most > 2)]
            for whole in range(cells - 1, -1, -1)
            for repeat in supercells_of(cells)
            if whole or cells == 2
        ]
