"""Any description as frames. Unlike a cell, these need no CSL, so an angle stands as it is."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation as Turn

from gbirr.geometry import matching
from gbirr.geometry.agreement import Parts, agreed
from gbirr.geometry.character import Character, IncommensurateError
from gbirr.geometry.continuous.frames import Frames, aligned, frames_of, turned_frames, unit
from gbirr.geometry.continuous.measured import measured_frames
from gbirr.geometry.continuous.planes import ALL_PLANES, THROUGH_TRACE
from gbirr.geometry.continuous.readings import directions
from gbirr.geometry.continuous.turned import by_axis_and_plane
from gbirr.geometry.describe import described, misorientation
from gbirr.geometry.request import MEASURED_KEYS, MEASURED_OPTIONS, Request, is_measured
from gbirr.geometry.tilts import is_mirror_plane, median_plane
from gbirr.support.errors import InputError, concerning

_ANY_PLANE = (0, 0, 1)


class Literal(NamedTuple):
    """`exact` is the CSL boundary, if one was named, and `note` is for the user.

    If the plane is not known, `averaged_over` names those that it may be. A trace is then along z.
    """

    frames: Frames
    exact: Character | None = None
    note: str | None = None
    averaged_over: str = ""


def literal(*, normal_row: int = 3, lattice: str = "fcc", **given: Any) -> Literal:
    def resolve(parts: Parts) -> Literal:
        if _are_many(parts) or is_measured(parts):
            return _measured(parts, normal_row)
        if parts.keys().isdisjoint({"p", "q", *MEASURED_OPTIONS}):
            request = Request.read(**parts)
            if found := _without_plane(request) or _by_angle(request):
                return found
        try:
            exact, note = described(normal_row=normal_row, lattice=lattice, **parts)
        except IncommensurateError:
            return _measured(parts, normal_row)
        except InputError as error:
            if "--tolerance" not in str(error):
                raise
            raise InputError(
                "at this angle the plane's family gives several boundaries; give axis, angle and "
                "plane apart and sign for sign, as in --plane '1 -1 2', or a type: tilt or twist"
            ) from None
        return Literal(frames_of([exact])[0], exact, note)

    parts = {key: value for key, value in given.items() if value is not None}
    return agreed(parts, resolve, lambda found: found.exact, lattice)


def plain_name(found: Literal) -> str:
    """With the least rotation, and unit vectors."""
    p, q = aligned(found.frames[None])[0]
    turn = Turn.from_matrix(p.T @ q).as_rotvec(degrees=True)
    angle_deg = np.linalg.norm(turn)
    axis, z_p, z_q = (
        " ".join(f"{x:z.3f}" for x in each) for each in (turn / max(angle_deg, 1e-9), p[2], q[2])
    )
    known = {"": f" ({z_p})/({z_q})", THROUGH_TRACE: f", trace [{z_p}]/[{z_q}]", ALL_PLANES: ""}
    return f"{angle_deg:.2f}° [{axis}]{known[found.averaged_over]}"


def symmetric_tilts(axis: Any, angles_deg: Any) -> Frames:
    """The plane at 0° is a {100} that holds the axis, or else a {110}."""
    halves = Turn.from_rotvec(np.multiply.outer(angles_deg, unit(axis)) / 2, degrees=True)
    return turned_frames(axis, angles_deg, halves.apply(median_plane(axis)))


def _measured(parts: Parts, normal_row: int) -> Literal:
    averaged_over = ""
    if "trace" in parts:
        if "normal" in parts or "axis" in parts:
            raise InputError("a trace goes with two orientations, in place of the normal")
        with concerning("trace"):
            parts["normal"], averaged_over = directions(parts.pop("trace")), THROUGH_TRACE
    elif "normal" not in parts and not parts.keys().isdisjoint(MEASURED_KEYS):
        parts["normal"], averaged_over = _ANY_PLANE, ALL_PLANES
    elif parts.keys() == {"axis", "angle"}:
        parts["plane"], averaged_over = _ANY_PLANE, ALL_PLANES
    return Literal(measured_frames(normal_row, **parts), averaged_over=averaged_over)


def _without_plane(request: Request) -> Literal | None:
    if request.plane or request.classes:
        return None
    if request.axis and request.angle is not None and not request.sigma:
        axis, angle_deg = request.axis, float(request.angle)
    elif request.sigma and (request.axis or request.angle is None):
        sigma = f"{request.sigma}{request.letter}"
        turn = (
            misorientation(request.axis, sigma, request.angle)
            if request.axis
            else matching.lettered(request.sigma, request.letter)
        )
        axis, angle_deg = turn.axis, turn.angle_deg
    else:
        return None
    return Literal(turned_frames(axis, angle_deg, _ANY_PLANE), averaged_over=ALL_PLANES)


def _by_angle(request: Request) -> Literal | None:
    axis, classes = request.axis, request.classes
    if axis is None or request.angle is None or request.sigma or request.plane_q:
        return None
    angle_deg = float(request.angle)
    if request.plane and classes:
        try:
            matching.about_axis(axis, request)
        except InputError:  # it is no CSL
            kind = "tilt" if len(classes) > 1 else classes[0]
            return Literal(by_axis_and_plane(axis, angle_deg, request.plane, kind))
        return None
    if request.plane:
        return None if request.loose else Literal(turned_frames(axis, angle_deg, request.plane))
    if "twist" in classes:
        return Literal(turned_frames(axis, angle_deg, axis))
    if "symmetric tilt" in classes and is_mirror_plane(median_plane(axis)):
        return Literal(symmetric_tilts(axis, angle_deg))
    return None


def _are_many(parts: dict[str, Any]) -> bool:
    depths = {"p": 2, "q": 2, "axis": 1, "plane": 1, "angle": 0}
    return any(
        np.array(parts[key], object).ndim > depth for key, depth in depths.items() if key in parts
    )
