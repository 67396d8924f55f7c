"""Symmetric tilts and twists about one axis, by their angle."""

import pandas as pd

from gbirr.families.characters import character_table
from gbirr.geometry.cell import on_plane
from gbirr.geometry.character import from_plane
from gbirr.geometry.crystal import CUBIC
from gbirr.geometry.integers import Vector, dot, red
from gbirr.geometry.miller import format_vector
from gbirr.geometry.rotation import Rotation, rotations_about
from gbirr.geometry.tilts import is_mirror_plane, median_plane, symmetric_normal
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_ENUMERATED_CANDIDATES, refuse_above


def series_span_deg(axis: Vector, *, twist: bool) -> float:
    """The angles beyond this repeat the boundaries below it."""
    order = CUBIC.axis_order(red(axis))
    return 180 / order if twist or order == 3 else min(180.0, 360 / order)


def twist_series(axis: Vector, max_sigma: int) -> pd.DataFrame:
    rotations = _series(axis, max_sigma, series_span_deg(axis, twist=True))
    return character_table([on_plane(rotation, red(axis)) for rotation in rotations], phi_deg=0.0)


def symmetric_tilt_series(
    axis: Vector, max_sigma: int, median: Vector | None = None
) -> pd.DataFrame:
    """Each grain is turned by half the angle, away from the mirror plane `median`."""
    median = red(median) if median else median_plane(axis)
    if dot(median, axis) or not is_mirror_plane(median):
        raise InputError(
            f"a symmetric tilt needs a {{100}} or {{110}} median plane that holds the axis "
            f"[{format_vector(axis)}]; choose such a plane or another axis"
        )
    rotations = _series(axis, max_sigma, series_span_deg(axis, twist=False))
    characters = [from_plane(r, symmetric_normal(r, median), axis) for r in rotations]
    return character_table(characters, phi_deg=90.0)


def _series(axis: Vector, max_sigma: int, span_deg: float) -> list[Rotation]:
    refuse_above(2 * max_sigma, MAX_ENUMERATED_CANDIDATES, "candidates", "Lower max_sigma")
    rotations = [r for r in rotations_about(axis, max_sigma) if r.angle_deg <= span_deg + 1e-9]
    if not rotations:
        raise InputError(
            f"no rotation about [{format_vector(axis)}] has so low a Σ; raise max_sigma"
        )
    return sorted(rotations, key=lambda rotation: rotation.angle_deg)
