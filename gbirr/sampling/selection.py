"""The paper's threshold and weighted sampling (Eq. 7), along one coordinate.

Ties go to the smaller size, then to the lower coordinate, then to the earlier candidate.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Interval = tuple[float, float]
RANDOM = "random"  # the reason of a pick that was drawn to test a model
_DECIMALS = 9  # sizes and angles are exact, so values closer than this are equal


@dataclass(frozen=True)
class Pick:
    """`target` is the coordinate that the pick stands for, if Eq. 7 chose it."""

    index: int
    reason: str
    target: float | None = None


def is_special(size: Floats, threshold: float) -> NDArray[np.bool_]:
    return np.round(size - threshold, _DECIMALS) <= 0


def select(
    size: Floats,
    coordinate: Floats | None,
    reference: NDArray[np.bool_],
    *,
    n_exam: int | None,
    threshold: float,
    weight: float,
    span: Interval,
) -> list[Pick]:
    """The references, and `n_exam` others (None for all). Without a coordinate, size alone counts.

    >>> size, angle = np.array([1, 9, 2, 5, 4.0]), np.array([0, 20, 30, 70, 85.0])
    >>> picks = select(size, angle, angle == 0, n_exam=2, threshold=2, weight=0.5, span=(0, 90))
    >>> [(pick.index, pick.reason) for pick in picks]
    [(0, 'reference'), (2, 'special'), (3, 'coverage')]
    """
    position = np.zeros(len(size)) if coordinate is None else coordinate
    special = is_special(size, threshold)
    picks = [Pick(int(i), "reference") for i in np.flatnonzero(reference)]
    by_size = np.lexsort((position, size.round(_DECIMALS)))
    by_size = by_size[~reference[by_size]]
    specials = by_size[special[by_size]]
    if n_exam is None or n_exam >= len(by_size):
        picks += [Pick(int(i), "special" if special[i] else "all taken") for i in by_size]
    elif coordinate is None or n_exam <= len(specials):
        picks += [Pick(int(i), "special" if special[i] else "smallest") for i in by_size[:n_exam]]
    else:
        picks += [Pick(int(i), "special") for i in specials]
        sampler = _Sampler(size, position, weight, picks)
        pieces = uncovered(position[specials], (span[1] - span[0]) / n_exam, span)
        sampler.cover(pieces, n_exam - len(specials))
        sampler.fill_gaps(n_exam + int(reference.sum()), span)
    return sorted(picks, key=lambda pick: (position[pick.index], pick.index))


def all_reasons(
    picks: list[Pick], special: NDArray[np.bool_], coordinate: Floats | None, span: Interval
) -> NDArray[np.object_]:
    """For each candidate, why `select` took it or passed it over."""
    others = [pick for pick in picks if pick.reason != "reference"]
    reasons = np.empty(len(special), object)
    if not others:
        reasons.fill("n_exam is 0")
    elif coordinate is None or all(pick.target is None for pick in others):
        reasons.fill("the n_exam picks went to smaller ones")
        reasons[special] = "special, but the n_exam picks went to smaller ones"
    else:
        reasons.fill("another in its window is smaller or nearer the target")
        for pick in filter(lambda pick: pick.reason == "special", others):
            apart = np.abs(coordinate - coordinate[pick.index])
            covered = np.round(apart - (span[1] - span[0]) / len(others) / 2, _DECIMALS) < 0
            reasons[covered] = "a special boundary covers its place"
    for pick in picks:
        reasons[pick.index] = pick.reason
    return reasons


def uncovered(centres: Iterable[float], resolution: float, span: Interval) -> list[Interval]:
    """What is left of the span once each centre covers ± resolution/2."""
    pieces, start = [], span[0]
    for centre in sorted(centres):
        pieces.append((start, min(centre - resolution / 2, span[1])))
        start = max(start, centre + resolution / 2)
    return [
        (low, high) for low, high in [*pieces, (start, span[1])] if round(high - low, _DECIMALS) > 0
    ]


class _Sampler:
    """Adds to `picks`, and never takes a candidate twice."""

    def __init__(self, size: Floats, position: Floats, weight: float, picks: list[Pick]) -> None:
        self._size, self._position, self._weight, self._picks = size, position, weight, picks
        self._order = np.argsort(position, kind="stable")
        self._sorted = position[self._order].round(_DECIMALS)
        self._free = np.ones(len(size), bool)
        self._free[[pick.index for pick in picks]] = False

    def cover(self, pieces: list[Interval], count: int) -> None:
        """Lay the pieces end to end, cut that line into equal windows, and map each one back."""
        if not pieces:
            return
        lows, highs = np.array(pieces).T
        ends = np.cumsum(highs - lows)
        starts, step = ends - (highs - lows), ends[-1] / count
        for i in range(count):
            holder = np.searchsorted(ends, (i + 0.5) * step)
            target = lows[holder] + (i + 0.5) * step - starts[holder]
            first = np.maximum(lows, lows + i * step - starts)
            last = np.minimum(highs, lows + (i + 1) * step - starts)
            real = np.round(last - first, _DECIMALS) > 0
            self._take(zip(first[real], last[real], strict=True), target, "coverage")

    def fill_gaps(self, total: int, span: Interval) -> None:
        """Make up for empty windows: aim at the middle of the widest gap that has a candidate."""
        while len(self._picks) < total:
            edges = sorted([*span, *self._position[~self._free]])
            gaps = sorted(pairwise(edges), key=lambda gap: round(gap[0] - gap[1], _DECIMALS))
            if not any(self._take([gap], sum(gap) / 2, "largest gap") for gap in gaps):
                return

    def _take(self, window: Iterable[Interval], target: float, reason: str) -> bool:
        inside = np.concatenate([self._between(low, high) for low, high in window])
        inside = inside[self._free[inside]]
        if not len(inside):
            return False
        size, position = self._size[inside], self._position[inside]
        weighted = size + self._weight * np.abs(position - target)
        best = inside[np.lexsort((position, size.round(_DECIMALS), weighted.round(_DECIMALS)))[0]]
        self._free[best] = False
        self._picks.append(Pick(int(best), reason, float(target)))
        return True

    def _between(self, low: float, high: float) -> NDArray[np.intp]:
        first = np.searchsorted(self._sorted, np.round(low, _DECIMALS), "left")
        return self._order[
            first : np.searchsorted(self._sorted, np.round(high, _DECIMALS), "right")
        ]
