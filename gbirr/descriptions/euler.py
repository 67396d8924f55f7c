"""Bunge's Euler angles, and their unit. Arrays have the shape (…, 2 grains, 3 angles)."""

from typing import Any

import numpy as np
import scipy

from gbirr.descriptions.frames import Floats
from gbirr.descriptions.numbers import require
from gbirr.support.errors import InputError

_DEGREES_IN = {"degrees": 1.0, "radians": 180 / np.pi}
_TURN_RAD, _TURN_DEG = 6.2835, 361  # with room for rounding
_UNINDEXED, _UNINDEXED_SLACK = 4 * np.pi, 0.04


def orientations(angles: Floats, unit: str | None) -> Floats:
    """Bunge's g of each grain."""
    require(
        ~_is_unindexed(angles),
        "a grain has the Euler angles 4π, which mark a point that was not indexed; leave it out",
    )
    word = str(unit or evident_unit(angles)).strip().lower()
    factors = [factor for name, factor in _DEGREES_IN.items() if word and name.startswith(word)]
    if not factors:
        raise InputError(f"unit: '{unit}' is unknown; give degrees or radians")
    angles_deg = angles * factors[0]
    require(
        (np.abs(angles_deg) <= _TURN_DEG).all(axis=(-1, -2)),
        f"an Euler angle is more than a full turn in {word}; correct it, or the unit (--unit)",
    )
    from_euler = scipy.spatial.transform.Rotation.from_euler
    active = from_euler("ZXZ", angles_deg.reshape(-1, 3), degrees=True).as_matrix()
    return active.swapaxes(1, 2).reshape(*angles.shape, 3)


def evident_unit(angles: Floats) -> str:
    """Degrees, unless they may be radians. A stray row above 2π cannot outvote the others."""
    rows = angles.reshape(-1, 6)
    sizes, fractions = np.abs(rows).max(axis=1), np.count_nonzero(np.mod(rows, 1), axis=1)
    marked = (np.abs(rows - _UNINDEXED) < _UNINDEXED_SLACK).any(axis=1)
    in_degrees = (sizes > _TURN_RAD) & (sizes <= _TURN_DEG) & ~marked
    doubtful = (sizes <= _TURN_RAD) & (fractions > 0)
    like_radians = doubtful & ((fractions >= 3) | (rows.round(2) != rows).any(axis=1))
    if doubtful.any() and in_degrees.sum() <= like_radians.sum():
        which = "all" if (sizes <= _TURN_RAD).all() else "in many rows"
        raise InputError(
            f"the Euler angles are {which} below 2π, so they may be radians; say their unit, "
            "degrees or radians, as in --unit radians"
        )
    return "degrees"


def _is_unindexed(angles: Floats) -> Any:
    marks = (np.abs(angles - _UNINDEXED) < _UNINDEXED_SLACK) | (np.abs(angles - 720) < 0.1)
    return marks.all(axis=-1).any(axis=-1)
