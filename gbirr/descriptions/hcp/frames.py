"""Hexagonal grains from their directions along the box, or from measured orientations."""

import re
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from gbirr.descriptions.frames import Frames, turns_about, unit
from gbirr.descriptions.resolution import Match
from gbirr.geometry.character import (
    Character,
    IncommensurateError,
    frame_of,
    from_plane,
    rotation_between,
)
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.hexagonal import near_systems, own_ratio, plainest
from gbirr.geometry.identity import as_named
from gbirr.geometry.integers import Vector, cross, red, scale
from gbirr.geometry.miller import parse_direction, parse_normal, plane_text, rows_of
from gbirr.geometry.system import IDEAL_HEXAGONAL, hexagonal
from gbirr.support.errors import InputError, concerning

InPlane = tuple[Vector, Vector]
# The angle from a₁ to the crystal's x, by the names that it goes by
_CRYSTAL_X_DEG = {"a": 0, "2-1-10": 0, "11-20": 0, "a*": 30, "10-10": 30, "01-10": 30}
_NEARLY_NORMAL_DEG = 8.0  # few planes have a lattice direction along their normal


def in_plane_rows(name: str, value: Any, normal_row: int, crystal: Crystal) -> InPlane:
    """Two rows span the plane. The third is checked: it is that plane, or nearly its normal."""
    with concerning(name):
        rows = rows_of(value)
        *flat, third = rows[normal_row:] + rows[:normal_row]
        x, y = (parse_direction(row, IDEAL_HEXAGONAL) for row in flat)
        if not any(plane := cross(x, y)):
            raise InputError("two of its rows are parallel; give three perpendicular directions")
        normal = IDEAL_HEXAGONAL.normal(plane)
        direction = unit(crystal.cartesian(parse_direction(third, IDEAL_HEXAGONAL)))
        cosine = direction @ true_frames([(x, y)], crystal)[0, 2]
        as_a_plane, least = (
            parse_normal(third, IDEAL_HEXAGONAL),
            np.cos(np.radians(_NEARLY_NORMAL_DEG)),
        )
        if as_a_plane == normal or cosine > least:
            return x, y
        if as_a_plane == scale(-1, normal) or cosine < -least:
            raise InputError("it is left-handed; reverse all three rows")
        raise InputError(
            f"row {normal_row} is not normal to the others, which lie in "
            f"({plane_text(normal, IDEAL_HEXAGONAL)}); give that plane in its place"
        )


def joined_rows(p: InPlane, q: InPlane, ratio: Fraction | None, crystal: Crystal) -> Match:
    near = [hexagonal(ratio)] if ratio else near_systems(crystal.c_over_a or 0)
    for system in (*near, IDEAL_HEXAGONAL):
        frame_p, frame_q = (frame_of(system.normal(cross(x, y)), x, system) for x, y in (p, q))
        with suppress(IncommensurateError):
            rotation = rotation_between(frame_p, frame_q, system)
            match = Match(*plainest(rotation, frame_p[2]))
            if rotation.direction_in_q(p[1]) == red(q[1]) and (
                system in near or not own_ratio(*match)
            ):
                return match
    raise IncommensurateError(
        f"P and Q share no cell at any (c/a)² near that of c/a = {crystal.c_over_a:.3f}; name the "
        "ratio, as in --ca-squared 8/3, or give a tolerance for the smallest cell within it"
    )


def with_given_x(match: Match, rows: InPlane, crystal: Crystal) -> Character:
    """Unless the rows only span the plane, and are no axes of a box."""
    x, y = unit(crystal.cartesian(rows))
    is_a_box = abs(x @ y) < 1e-9 or own_ratio(*match)
    return from_plane(*match, rows[0]) if is_a_box else as_named(*match)


def true_frames(grains: Any, crystal: Crystal) -> Frames:
    """From pairs of directions in the plane, at the true c/a."""
    x, y = np.moveaxis(unit(crystal.cartesian(grains)), -2, 0)
    z = unit(np.cross(x, y))
    return np.stack([x, np.cross(z, x), z], axis=-2)


def with_x_along_a(frames: Frames, crystal_x: Any) -> Frames:
    """From the axes of the program that measured them."""
    angle_deg = _CRYSTAL_X_DEG.get(re.sub(r"[\s\[\]<>]", "", str(crystal_x).lower()))
    if angle_deg is None:
        raise InputError(
            ("" if crystal_x is None else f"'{crystal_x}' is unknown. ")
            + "hcp orientations have two conventions, 30° apart; say where the crystal's x lies "
            "with --crystal-x (crystal_x): a for [2-1-10], or a* for [10-10]. The last program to "
            "write the angles decides: EDAX's write a and Oxford's a*, but DREAM.3D converts "
            "Oxford's to a by default"
        )
    return frames @ turns_about((0, 0, 1), angle_deg).as_matrix().T
