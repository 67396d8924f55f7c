"""Minima, grouped by their patterns.

A minimum founds a group only if most of its atoms have surroundings that no lower group has. So a
pattern with defects, or a mixture of two, is no new one.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gbirr.search.measurement import Measurement
from gbirr.search.minimum import Minimum, are_alike, kind_of
from gbirr.search.settings import LARGE_a2
from gbirr.structures.patterns import Pattern
from gbirr.structures.periods import in_smallest_cell
from gbirr.structures.slab import Slab
from gbirr.structures.supercell import PRIMITIVE

WINDOW, _WHILE_REFINING = 0.12, 0.04  # above the lowest, as shares of it
_LEAST_WINDOW_MJ_M2, _MOST_MINIMA = 10.0, 600
_MEMBER, _KNOWN = 0.5, 0.36  # shares of the atoms
_CLOSELY, _NEARLY = 0.15, 1.01  # for the atoms of a second form, and for its γ
_SAME_EXCESS = (0.003, 0.01, 0.03)  # a share of γ, a volume in Å, and a fraction of a plane


class _Seen(NamedTuple):
    slab: Slab
    energy_mJ_m2: float
    pattern: Pattern


@dataclass(eq=False)
class _Entry:
    minimum: Minimum
    origins: set[Hashable]

    @cached_property
    def pattern(self) -> Pattern:
        return Pattern.of(self.minimum.slab)


@dataclass
class Group:
    """Its `members` are lowest first. Trials that owe nothing to each other have other origins."""

    pattern: Pattern
    members: list[Minimum] = field(default_factory=list)
    origins: set[Hashable] = field(default_factory=set)

    @property
    def best(self) -> Minimum:
        return self.members[0]

    @property
    def is_recurrent(self) -> bool:
        """A glassy minimum has a pattern of its own too, but no second trial ends in it."""
        return len(self.origins) > 1


class Pool:
    def __init__(self) -> None:
        self._entries: list[_Entry] = []

    def add(self, minimum: Minimum, origin: Hashable) -> None:
        entries = self._entries
        if twin := next((each for each in entries if _are_one(each.minimum, minimum)), None):
            twin.origins.add(origin)
            if _rank(minimum) < _rank(twin.minimum):
                twin.minimum = minimum
        else:
            entries.append(_Entry(minimum, {origin}))
        entries.sort(key=lambda each: each.minimum.score_mJ_m2)
        highest_mJ_m2 = top_mJ_m2(entries[0].minimum.score_mJ_m2, WINDOW + _WHILE_REFINING)
        entries[:] = [e for e in entries[:_MOST_MINIMA] if e.minimum.score_mJ_m2 <= highest_mJ_m2]

    @property
    def tried(self) -> list[tuple[float, float]]:
        minima = (each.minimum for each in self._entries)
        return [(round(m.slab.planar_fraction, 3), round(m.score_mJ_m2, 1)) for m in minima]

    def groups(self) -> list[Group]:
        groups: list[Group] = []
        for each in self._entries:
            shares = [each.pattern.share_in([group.pattern]) for group in groups]
            lower = [_Seen(g.best.slab, g.best.score_mJ_m2, g.pattern) for g in groups]
            if _is_new(_Seen(each.minimum.slab, each.minimum.score_mJ_m2, each.pattern), lower):
                groups.append(group := Group(each.pattern))
            elif max(shares) >= _MEMBER:
                group = groups[int(np.argmax(shares))]
            else:
                continue
            group.members.append(each.minimum)
            group.origins |= each.origins
        return groups


def top_mJ_m2(lowest_mJ_m2: float, window: float = WINDOW) -> float:
    return lowest_mJ_m2 + max(window * abs(lowest_mJ_m2), _LEAST_WINDOW_MJ_M2)


def is_apart(found: Measurement, others: Sequence[Measurement]) -> bool:
    """Once measured: whether both its pattern and its excess properties are new."""

    def has_the_excess_of(other: Measurement) -> bool:
        fraction = abs(found.slab.planar_fraction - other.slab.planar_fraction)
        return (
            abs(found.energy_mJ_m2 - other.energy_mJ_m2) < _SAME_EXCESS[0] * abs(other.energy_mJ_m2)
            and abs(found.slab.excess_volume_A - other.slab.excess_volume_A) < _SAME_EXCESS[1]
            and min(fraction, 1 - fraction) < _SAME_EXCESS[2]
        )

    own, *lower = (
        _Seen(in_smallest_cell(each.slab), each.energy_mJ_m2, Pattern.of(each.slab))
        for each in (found, *others)
    )
    return _is_new(own, lower) and not any(map(has_the_excess_of, others))


def _is_new(own: _Seen, lower: Sequence[_Seen]) -> bool:
    """A small primitive cell has no room for a mere defect. There a second form of a pattern
    counts too, if it is nearly as low as the first, and most of its atoms have shifted."""
    patterns = [each.pattern for each in lower]
    if not lower or own.pattern.share_in(patterns) < _KNOWN:
        return True
    first = next((each for each in lower if own.pattern.share_in([each.pattern]) >= _MEMBER), None)
    return bool(
        first
        and own.slab.bicrystal.area_a2 <= LARGE_a2
        and own.slab.repeat == PRIMITIVE
        and kind_of(own.slab) == kind_of(first.slab)
        and own.energy_mJ_m2 < _NEARLY * first.energy_mJ_m2
        and own.pattern.share_in(patterns, _CLOSELY) < _MEMBER
    )


def _are_one(one: Minimum, other: Minimum) -> bool:
    return are_alike(one, other) and (
        abs(one.slab.excess_volume_A - other.slab.excess_volume_A) < _SAME_EXCESS[1]
    )


def _rank(minimum: Minimum) -> tuple[int, float]:
    return minimum.slab.repeat.cells, minimum.score_mJ_m2
