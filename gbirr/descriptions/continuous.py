"""Any description as frames. Unlike a cell, these need no CSL, so an angle stands as it is."""

from typing import Any, NamedTuple

import numpy as np
import scipy

from gbirr.descriptions import csl_rotations
from gbirr.descriptions.axis_angle import by_axis_and_plane
from gbirr.descriptions.consistency import Parts, agreed
from gbirr.descriptions.frames import Frames, aligned, frames_of, turned_frames, turns_about
from gbirr.descriptions.measured import measured_frames
from gbirr.descriptions.numbers import directions
from gbirr.descriptions.parts import MEASURED_KEYS, MEASURED_OPTIONS, Description, is_measured
from gbirr.descriptions.reader import described, misorientation
from gbirr.descriptions.unknown_plane import ALL_PLANES, THROUGH_TRACE
from gbirr.geometry.character import Character, IncommensurateError
from gbirr.geometry.crystal import crystal_named
from gbirr.geometry.tilts import is_mirror_plane, median_plane
from gbirr.support.errors import InputError, concerning

_ANY_PLANE = (0, 0, -1)  # with a sign, it is never ambiguous


class ContinuousBoundary(NamedTuple):
    """`exact` is the CSL boundary, if one was named, and `note` is for the user.

    If the plane is not known, `averaged_over` names those that it may be. A trace is then along z.
    """

    frames: Frames
    exact: Character | None = None
    note: str | None = None
    averaged_over: str = ""


def read_continuous(
    *, normal_row: int = 3, lattice: str = "fcc", **given: Any
) -> ContinuousBoundary:
    def resolve(parts: Parts) -> ContinuousBoundary:
        if _are_many(parts) or is_measured(parts):
            return _measured(parts, normal_row)
        if parts.keys().isdisjoint({"p", "q", *MEASURED_OPTIONS}):
            description = Description.read(**parts)
            if found := _without_plane(description) or _by_angle(description):
                return found
        try:
            exact, note = described(normal_row=normal_row, lattice=lattice, **parts)
        except IncommensurateError:
            return _measured(parts, normal_row)
        except InputError as error:
            if "--tolerance" not in str(error):
                raise
            raise InputError(
                "at this angle the plane's family gives several boundaries; give the axis, the "
                "angle and the plane as separate options with exact signs, as in --plane '1 -1 "
                "2', or give a type: tilt or twist"
            ) from None
        return ContinuousBoundary(frames_of([exact])[0], exact, note)

    parts = {key: value for key, value in given.items() if value is not None}
    return agreed(parts, resolve, lambda found: found.exact, crystal_named(lattice))


def plain_name(found: ContinuousBoundary) -> str:
    """With the least rotation, and unit vectors."""
    p, q = aligned(found.frames[None])[0]
    turn = scipy.spatial.transform.Rotation.from_matrix(p.T @ q).as_rotvec(degrees=True)
    angle_deg = np.linalg.norm(turn)
    axis, z_p, z_q = (
        " ".join(f"{x:z.3f}" for x in each) for each in (turn / max(angle_deg, 1e-9), p[2], q[2])
    )
    known = {"": f" ({z_p})/({z_q})", THROUGH_TRACE: f", trace [{z_p}]/[{z_q}]", ALL_PLANES: ""}
    return f"{angle_deg:.2f}° [{axis}]{known[found.averaged_over]}"


def symmetric_tilts(axis: Any, angles_deg: Any) -> Frames:
    """The plane at 0° is a {100} that holds the axis, or else a {110}."""
    halves = turns_about(axis, np.divide(angles_deg, 2))
    return turned_frames(axis, angles_deg, halves.apply(median_plane(axis)))


def _measured(parts: Parts, normal_row: int) -> ContinuousBoundary:
    averaged_over = ""
    if "trace" in parts:
        if "normal" in parts or "axis" in parts:
            raise InputError(
                "a trace was given with a normal or an axis; give the trace with the two "
                "orientations only"
            )
        with concerning("trace"):
            parts["normal"], averaged_over = directions(parts.pop("trace")), THROUGH_TRACE
    elif "normal" not in parts and not parts.keys().isdisjoint(MEASURED_KEYS):
        parts["normal"], averaged_over = _ANY_PLANE, ALL_PLANES
    elif parts.keys() == {"axis", "angle"}:
        parts["plane"], averaged_over = _ANY_PLANE, ALL_PLANES
    return ContinuousBoundary(measured_frames(normal_row, **parts), averaged_over=averaged_over)


def _without_plane(description: Description) -> ContinuousBoundary | None:
    if description.plane or description.classes:
        return None
    if description.axis and description.angle is not None and not description.sigma:
        axis, angle_deg = description.axis, float(description.angle)
    elif description.sigma and (description.axis or description.angle is None):
        sigma = f"{description.sigma}{description.letter}"
        turn = (
            misorientation(description.axis, sigma, description.angle)
            if description.axis
            else csl_rotations.lettered(description.sigma, description.letter)
        )
        axis, angle_deg = turn.axis, turn.angle_deg
    else:
        return None
    return ContinuousBoundary(turned_frames(axis, angle_deg, _ANY_PLANE), averaged_over=ALL_PLANES)


def _by_angle(description: Description) -> ContinuousBoundary | None:
    axis, classes = description.axis, description.classes
    if axis is None or description.angle is None or description.sigma or description.plane_q:
        return None
    angle_deg = float(description.angle)
    if description.plane and classes:
        try:
            csl_rotations.about_axis(axis, description)
        except InputError:  # it is no CSL
            kind = "tilt" if len(classes) > 1 else classes[0]
            return ContinuousBoundary(by_axis_and_plane(axis, angle_deg, description.plane, kind))
        return None
    if description.plane:
        return (
            None
            if description.loose
            else ContinuousBoundary(by_axis_and_plane(axis, angle_deg, description.plane))
        )
    if "twist" in classes:
        return ContinuousBoundary(turned_frames(axis, angle_deg, axis))
    if "symmetric tilt" in classes and is_mirror_plane(median_plane(axis)):
        return ContinuousBoundary(symmetric_tilts(axis, angle_deg))
    return None


def _are_many(parts: dict[str, Any]) -> bool:
    depths = {"p": 2, "q": 2, "axis": 1, "plane": 1, "angle": 0}
    return any(
        np.array(parts[key], object).ndim > depth for key, depth in depths.items() if key in parts
    )
