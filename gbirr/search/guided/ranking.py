"""How well the guide's energies foretold the target's."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from math import hypot
from typing import Self

import numpy as np

from gbirr.engines.targets.engine import energy_mJ_m2
from gbirr.search.guided.race import Candidate

_OF_THE_DROP = 0.25
_CONTENDER, _CONTENDER_MJ_M2 = 1.3, 20.0  # times the lowest energy, and on top of that
_TIED_MJ_M2 = 0.5


@dataclass(frozen=True)
class Ranking:
    """`correlation` is Kendall's τ among the candidates of each round; None without any pair.

    `scatter_mJ_m2` is how far a candidate may end from where its place in the ranking suggests.
    """

    correlation: float | None
    scatter_mJ_m2: float

    @classmethod
    def of(cls, standing: Sequence[Candidate]) -> Self:
        rounds = defaultdict(list)
        for each in standing:
            if each.guide_mJ_m2 is not None:
                rounds[each.round].append((each.guide_mJ_m2, each.expected_mJ_m2))
        pairs = [np.subtract(a, b) for own in rounds.values() for a, b in combinations(own, 2)]
        signs = [np.sign(pair.prod()) for pair in pairs if np.abs(pair).min() > _TIED_MJ_M2]
        # Hopeless candidates are dropped early, and so their energies say little.
        highest_mJ_m2 = _CONTENDER * abs(standing[0].energy_mJ_m2) + _CONTENDER_MJ_M2
        misses = [
            (a[0] - a[1]) - (b[0] - b[1])
            for own in rounds.values()
            for a, b in combinations([each for each in own if each[1] < highest_mJ_m2], 2)
        ]
        # A lone candidate still shows how far the guide's minimum was from the target's.
        drops = [
            energy_mJ_m2(each.alive.first) - each.expected_mJ_m2
            for each in standing
            if each.guide_mJ_m2 is not None
        ]
        scatter_mJ_m2 = hypot(
            np.sqrt(np.mean(np.square(misses)) / 2) if misses else 0.0,
            _OF_THE_DROP * float(np.median(drops[:3])),
        )
        return cls(float(np.mean(signs)) if signs else None, scatter_mJ_m2)
