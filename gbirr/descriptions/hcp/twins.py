"""Hexagonal twins and symmetric tilts, by their plane or by their angle."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from gbirr.descriptions.csl_rotations import signed_deg
from gbirr.descriptions.parts import Description
from gbirr.descriptions.resolution import Chosen, Match, fits, tolerance_of, usual_median
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.hexagonal import C_AXIS, near_systems
from gbirr.geometry.integers import Vector, red, scale
from gbirr.geometry.miller import plane_text
from gbirr.geometry.naming import is_along
from gbirr.geometry.symmetry import equivalent_rotations
from gbirr.geometry.system import IDEAL_HEXAGONAL, hexagonal
from gbirr.geometry.tilts import is_mirror_plane
from gbirr.geometry.twins import tilt_deg, tilts_about, twin_on
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_SNAPPED_AREA_a2

_QUOTED_DEG = 2.0  # a twin's angle differs by so much between the common metals
_FINE = 10**4  # with this denominator, a rational (c/a)² gives the true angles


def twin_for(description: Description, parts: dict[str, Any], crystal: Crystal) -> Chosen | None:
    """None if the description is of another kind of boundary."""
    axis, plane, classes = description.axis, description.plane, description.classes
    turned = description.sigma or description.angle is not None
    about_c = is_along(axis, C_AXIS) if axis else plane and not plane[2]
    if (classes and "symmetric tilt" not in classes) or (turned and about_c):
        return None
    if not plane:
        by_angle = axis and classes and turned and not description.sigma
        return _by_angle(description, axis, crystal) if axis and by_angle else None
    unlike = description.plane_q and not IDEAL_HEXAGONAL.are_alike(plane, description.plane_q)
    named_ratio = description.ca_squared and not description.twin
    if unlike or named_ratio or not (turned or classes or description.plane_q):
        return None
    if is_mirror_plane(plane, IDEAL_HEXAGONAL):
        if turned and not description.twin:
            return None
        raise InputError(
            f"({plane_text(plane, IDEAL_HEXAGONAL)}) is a mirror plane of hcp, so its twin is the "
            "perfect crystal; choose another plane, such as (10-12)"
        )
    match = Match(*twin_on(red(IDEAL_HEXAGONAL.miller(plane))))
    if twin_fits(parts, match, crystal):
        return match, None
    if description.twin or not turned:
        angle_deg = tilt_deg(IDEAL_HEXAGONAL.miller(plane), C_AXIS, crystal)
        raise InputError(
            f"the mirror boundary on ({plane_text(plane, IDEAL_HEXAGONAL)}), whose c axes are "
            f"{angle_deg:.1f}° apart at c/a = {crystal.c_over_a:.3f}, does not fit the rest; "
            "leave out the axis, the angle and Σ"
        )
    return None


def twin_fits(parts: dict[str, Any], twin: Match, crystal: Crystal) -> bool:
    """Papers give a twin its true angle, or the Σ and the angle of a nearby rational ratio."""
    plane, c_over_a = red(twin.rotation.system.miller(twin.plane)), crystal.c_over_a or 0
    given = Description.read(**parts, system=IDEAL_HEXAGONAL)
    systems = [hexagonal(Fraction(c_over_a**2).limit_denominator(_FINE))]
    if given.sigma:
        systems = [IDEAL_HEXAGONAL, *near_systems(c_over_a)]
    if given.ca_squared:
        systems = [hexagonal(given.ca_squared)]
    # An angle beside the word twin, or on its own, only has to be the right one of its angles.
    quoted = given.twin or not given.plane
    slack_deg = given.tolerance_deg or (_QUOTED_DEG if quoted else tolerance_of(given))
    for system in systems:
        own = replace(Description.read(**parts, system=system), tolerance_deg=slack_deg)
        match = Match(*twin_on(plane, system))
        if fits(own, match) and (own.loose or not own.plane or _sign_for_sign(own, match)):
            return True
    return False


def _sign_for_sign(description: Description, twin: Match) -> bool:
    axis, angle = description.axis, description.angle
    if axis is None or angle is None:
        return axis is None or not twin.rotation.system.dot(axis, twin.plane)
    angle_deg = signed_deg(angle)
    return any(
        turn.axis == scale(1 if angle_deg > 0 else -1, axis)
        and abs(turn.angle_deg - abs(angle_deg)) <= (description.tolerance_deg or 0)
        for turn in equivalent_rotations(twin.rotation)
    )


def _by_angle(description: Description, axis: Vector, crystal: Crystal) -> Chosen:
    """A twin is often quoted by its least angle, which is 180° less the tilt."""
    median = red(IDEAL_HEXAGONAL.miller(usual_median(axis, IDEAL_HEXAGONAL)))
    wanted_deg = abs(signed_deg(description.angle or Decimal()))
    slack_deg = tolerance_of(description)
    if description.twin:
        slack_deg = description.tolerance_deg or _QUOTED_DEG
    folds = description.twin and IDEAL_HEXAGONAL.axis_order(axis) > 1

    def miss_deg(angle_deg: float) -> float:
        return min(abs(each - wanted_deg) for each in (angle_deg, *[180 - angle_deg] * folds))

    for area_a2 in (MAX_SNAPPED_AREA_a2 / 4**step for step in (3, 2, 1, 0)):
        tilts = tilts_about(axis, median, area_a2, crystal)
        if near := [tilt for tilt in tilts if miss_deg(tilt.angle_deg) <= slack_deg]:
            best = min(near)
            return Match(*twin_on(best.plane)), (
                f"this is the smallest cell within {slack_deg:g}° of {description.angle}° at "
                f"c/a = {crystal.c_over_a:.3f}, counted from "
                f"({plane_text(IDEAL_HEXAGONAL.normal(median), IDEAL_HEXAGONAL)}), and is "
                f"{miss_deg(best.angle_deg):.2g}° off"
            )
    raise InputError(
        f"no symmetric tilt of up to {MAX_SNAPPED_AREA_a2} a² is within {slack_deg:g}° of "
        f"{description.angle}°; raise the tolerance"
    )
