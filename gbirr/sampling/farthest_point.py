"""The paper's threshold and Eq. 7, with the distance between boundaries as the coordinate.

No count or budget changes the order of the picks, so more of either keeps the earlier ones.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from gbirr.descriptions.frames import Floats, Frames, disorientation_deg
from gbirr.sampling.distance import FARTHEST_DEG, Neighbourhood
from gbirr.sampling.selection import Pick, is_special

_WINDOW = 0.8  # of the gap, so that a pick is never beside an earlier one
_THIN_SLAB_UP_TO_a = 10.0
_LOW_ANGLE_DEG, _LEAST_ANGLE_DEG, _LOW_ANGLE_POWER = 20.0, 3.0, 0.4
_DECIMALS = 4  # what rounding leaves of a distance near zero, and far more of any other


def spread(
    frames: Frames,
    size: Floats,
    period_a: Floats,
    reference: NDArray[np.bool_],
    *,
    threshold: float,
    weight: float,
) -> Iterator[Pick]:
    """References, special boundaries from the smallest, and then one for the widest gap in turn."""
    neighbourhood = Neighbourhood(frames)
    gap_deg, free = np.full(len(size), FARTHEST_DEG), np.ones(len(size), bool)
    # A long cell needs a thick slab, and at low angles γ changes over a shorter distance.
    burden = size * np.maximum(1, period_a / _THIN_SLAB_UP_TO_a)
    angle_deg = disorientation_deg(frames).clip(_LEAST_ANGLE_DEG, _LOW_ANGLE_DEG)
    urgency = (_LOW_ANGLE_DEG / angle_deg) ** _LOW_ANGLE_POWER

    def for_widest_gaps() -> Iterator[Pick]:
        while free.any():
            target = np.argmax(np.where(free, (urgency * gap_deg).round(_DECIMALS), -1))
            rows, apart_deg = neighbourhood.within(frames[target], _WINDOW * gap_deg[target] + 1e-4)
            weighted = np.where(free[rows], burden[rows] + weight * apart_deg, np.inf)
            yield Pick(int(rows[np.argmin(weighted.round(_DECIMALS))]), "coverage")

    by_size = np.argsort(size.round(9), kind="stable")
    specials = by_size[(is_special(size, threshold) & ~reference)[by_size]]
    for pick in chain(
        (Pick(int(i), "reference") for i in np.flatnonzero(reference)),
        (Pick(int(i), "special") for i in specials),
        for_widest_gaps(),
    ):
        yield pick
        rows, apart_deg = neighbourhood.within(frames[pick.index], gap_deg)
        gap_deg[rows], free[pick.index] = apart_deg, False
