"""Symmetric tilts and twists about one axis, by their angle."""

import pandas as pd

from gbirr.families.characters import character_table
from gbirr.geometry.cell import on_plane
from gbirr.geometry.character import from_plane
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.integers import Vector, red
from gbirr.geometry.miller import format_vector
from gbirr.geometry.rotation import Rotation, rotations_about
from gbirr.geometry.system import CUBIC, CrystalSystem
from gbirr.geometry.tilts import is_mirror_plane, median_plane, symmetric_normal
from gbirr.geometry.twins import tilts_about, twin_on
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_ENUMERATED_CANDIDATES, refuse_above


def series_span_deg(axis: Vector, *, twist: bool, system: CrystalSystem = CUBIC) -> float:
    """The angles beyond this repeat the boundaries below it."""
    order = system.axis_order(red(axis))
    return 180 / order if twist or order == 3 else min(180.0, 360 / order)


def twist_series(axis: Vector, max_sigma: int, system: CrystalSystem = CUBIC) -> pd.DataFrame:
    rotations = _series(axis, max_sigma, series_span_deg(axis, twist=True, system=system), system)
    return character_table([on_plane(rotation, red(axis)) for rotation in rotations], phi_deg=0.0)


def symmetric_tilt_series(
    axis: Vector, max_sigma: int, median: Vector | None = None, system: CrystalSystem = CUBIC
) -> pd.DataFrame:
    """Each grain is turned by half the angle, away from the mirror plane `median`."""
    median = _checked_median(axis, median, system)
    rotations = _series(axis, max_sigma, series_span_deg(axis, twist=False, system=system), system)
    characters = [from_plane(r, symmetric_normal(r, median), axis) for r in rotations]
    return character_table(characters, phi_deg=90.0)


def twin_series(
    axis: Vector, max_area_a2: float, median: Vector | None, crystal: Crystal
) -> pd.DataFrame:
    """Hexagonal symmetric tilts, about any axis but [0001]. With no Σ, an area bounds them."""
    refuse_above(max_area_a2**2, MAX_ENUMERATED_CANDIDATES, "candidates", "Lower max_area_a2")
    plane = red(crystal.system.miller(_checked_median(axis, median, crystal.system)))
    tilts = sorted(tilts_about(axis, plane, max_area_a2, crystal), key=lambda tilt: tilt.angle_deg)
    if not tilts:
        raise InputError(
            f"no symmetric tilt about this axis has a cell of {max_area_a2:g} a² or less; raise "
            "max_area_a2"
        )
    characters = [on_plane(*twin_on(tilt.plane)) for tilt in tilts]
    return character_table(characters, phi_deg=90.0, theta_deg=[tilt.angle_deg for tilt in tilts])


def _checked_median(axis: Vector, median: Vector | None, system: CrystalSystem) -> Vector:
    median = red(median) if median else median_plane(axis, system=system)
    if system.dot(median, axis) or not is_mirror_plane(median, system):
        mirrors = "(0001), {10-10} or {11-20}" if system.is_hexagonal else "{100} or {110}"
        raise InputError(
            f"a symmetric tilt needs a {mirrors} median plane that contains the axis "
            f"[{format_vector(system.direction_indices(axis))}]; choose another plane or axis"
        )
    return median


def _series(axis: Vector, max_sigma: int, span_deg: float, system: CrystalSystem) -> list[Rotation]:
    refuse_above(2 * max_sigma, MAX_ENUMERATED_CANDIDATES, "candidates", "Lower max_sigma")
    every = rotations_about(axis, max_sigma, system=system)
    if not (rotations := [r for r in every if r.angle_deg <= span_deg + 1e-9]):
        raise InputError(
            f"no rotation about [{format_vector(system.direction_indices(axis))}] has a Σ of "
            f"{max_sigma} or less; raise max_sigma"
        )
    return sorted(rotations, key=lambda rotation: rotation.angle_deg)
