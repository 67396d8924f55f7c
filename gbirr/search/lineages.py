"""The lines of descent that one round keeps alive."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from gbirr.search.minimum import Minimum

_SAME_MJ_M2, _SAME_TILED_MJ_M2 = 0.1, 0.8
_MOST_LINES = 20
_TIRING_HOPS = 8


@dataclass
class Lineage:
    best: Minimum
    fruitless_hops: int = 0


def choose(lines: list[Lineage], greed: float, rng: Generator) -> Lineage:
    """Low lines are favoured. One that has stopped gaining gives way to the next."""
    tired = np.array([1 + line.fruitless_hops / _TIRING_HOPS for line in lines])
    odds = np.arange(1, len(lines) + 1) ** -greed / tired
    return lines[rng.choice(len(lines), p=odds / odds.sum())]


def admit(lines: list[Lineage], found: Minimum, parent: Lineage | None) -> None:
    """A start opens a line. A hop competes with its parent, or else with the line of its kind."""
    if parent:
        parent.fruitless_hops += 1
    twin = next((line for line in lines if _same(line.best, found)), None)
    if twin:
        if found.slab.repeat.cells < twin.best.slab.repeat.cells:
            twin.best = found
            lines.sort(key=_score)
        return
    rivals = (line for line in (parent, *lines) if parent and line and line.best.kind == found.kind)
    if (rival := next(rivals, None)) is None:
        lines.append(Lineage(found))
    elif found.score_mJ_m2 < rival.best.score_mJ_m2:
        rival.best, rival.fruitless_hops = found, 0
    lines.sort(key=_score)
    del lines[_MOST_LINES:]


def _score(line: Lineage) -> float:
    return line.best.score_mJ_m2


def _same(one: Minimum, other: Minimum) -> bool:
    """Copies of one structure in several supercells must not crowd out the other lines."""
    within_mJ_m2 = _SAME_MJ_M2 if one.slab.repeat == other.slab.repeat else _SAME_TILED_MJ_M2
    alike = one.slab.planar_fraction == other.slab.planar_fraction
    return alike and abs(one.score_mJ_m2 - other.score_mJ_m2) < within_mJ_m2
