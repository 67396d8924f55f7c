"""Minima, grouped by their patterns.

A minimum founds a group only if most of its atoms have surroundings that no lower group has. So a
pattern with defects, or a mixture of two, is no new one.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gbirr.search.measurement import Measurement
from gbirr.search.minimum import Minimum, are_alike
from gbirr.structures.patterns import Pattern

WINDOW, _WHILE_REFINING = 0.12, 0.04  # above the lowest, as shares of it
_LEAST_WINDOW_MJ_M2, _MOST_MINIMA = 10.0, 600
_MEMBER, _KNOWN = 0.5, 0.36  # shares of the atoms
_SAME_EXCESS = (0.003, 0.01, 0.03)  # a share of γ, a volume in Å, and a fraction of a plane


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
            if max(shares, default=0) >= _MEMBER:
                group = groups[int(np.argmax(shares))]
            elif not groups or each.pattern.share_in([g.pattern for g in groups]) < _KNOWN:
                groups.append(group := Group(each.pattern))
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

    known = Pattern.of(found.slab).share_in([Pattern.of(each.slab) for each in others])
    return known < _KNOWN and not any(map(has_the_excess_of, others))


def _are_one(one: Minimum, other: Minimum) -> bool:
    return are_alike(one, other) and (
        abs(one.slab.excess_volume_A - other.slab.excess_volume_A) < _SAME_EXCESS[1]
    )


def _rank(minimum: Minimum) -> tuple[int, float]:
    return minimum.slab.repeat.cells, minimum.score_mJ_m2
