"""Boundaries from an axis, an angle that stands as it is, and a plane."""

from typing import Any

import numpy as np

from gbirr.descriptions.consistency import unsigned_plane
from gbirr.descriptions.frames import CUBIC_ROTATIONS, Floats, Frames, turned_frames, unit
from gbirr.descriptions.numbers import directions, equally_many, numbers, require
from gbirr.descriptions.parts import Description
from gbirr.geometry.miller import format_vector, members_of
from gbirr.geometry.naming import BoundaryClass
from gbirr.support.errors import InputError, concerning

_SLACK = np.radians(1.0)  # for indices and angles that were rounded


def by_axis_and_plane(axis: Any, angle: Any, plane: Any, type: Any = None) -> Frames:
    """As for an exact boundary, whole indices stand for their family once a type is given."""
    with concerning("axis"):
        axes = directions(axis)
    with concerning("angle"):
        angles_deg = numbers(angle)
        require(np.abs(angles_deg) <= 360, "it is out of range; give -360 to 360 degrees")
    with concerning("plane"):
        planes = directions(plane)
    with equally_many():
        frames = turned_frames(axes, angles_deg, planes)
    if type is None:
        _refuse_unsigned(axes, angles_deg, planes, frames)
        return frames
    wanted = Description.read(type=type).classes
    if frames.ndim > 3 or np.mod(planes, 1).any():
        require(
            np.isin(_classes(axes, frames), wanted),
            f"this axis and plane make no {type} boundary; correct the plane or the type",
        )
        return frames
    h, k, m = map(int, planes)
    frames = turned_frames(axes, angles_deg, members_of((h, k, m)))
    classes = _classes(axes, frames)
    for each in wanted:  # the symmetric tilt comes first
        fitting = np.flatnonzero(classes == each)
        if len(fitting) and (fitting[0] == 0 or each in ("symmetric tilt", "twist")):
            return frames[fitting[0]]  # type: ignore[no-any-return]
    raise InputError(
        f"with its signs as given, the plane makes a boundary that is {classes[0]}, and not "
        f"{type}; correct the plane or the type"
    )


def _refuse_unsigned(axes: Floats, angles_deg: Floats, planes: Floats, frames: Frames) -> None:
    own, symmetric = _classes(axes, frames), ("symmetric tilt", "twist")
    unsigned = ((planes >= 0) & (planes % 1 == 0)).all(axis=-1) & ~np.isin(own, symmetric)
    for turn in CUBIC_ROTATIONS if unsigned.any() else ():
        other = _classes(axes, turned_frames(axes, angles_deg, planes @ turn))
        # A plane that holds the axis is no slip for the twist.
        meant = unsigned & ((other == "symmetric tilt") | ((other == "twist") & (own == "mixed")))
        if meant.any():
            row = np.unravel_index(np.argmax(meant), meant.shape)
            plane = np.broadcast_to(planes @ turn, (*meant.shape, 3))[row].astype(int)
            raise unsigned_plane(
                "".join(f"at index {index}, " for index in row)
                + f"it makes a boundary that is {own[row]}. For the {other[row]}, give the plane "
                f"as '{format_vector(tuple(plane))}'",
                str(own[row]),
            )


def _classes(axes: Floats, frames: Frames) -> Any:
    normals = frames[..., 2, :]
    along = np.abs((unit(axes) * normals[..., 0, :]).sum(axis=-1))
    planes = np.sort(np.abs(normals))
    alike = np.linalg.norm(planes[..., 0, :] - planes[..., 1, :], axis=-1) < _SLACK
    tests: dict[BoundaryClass, Any] = {
        "twist": along > np.cos(_SLACK),
        "symmetric tilt": (along < _SLACK) & alike,
        "asymmetric tilt": along < _SLACK,
    }
    return np.select([*tests.values()], [*tests], "mixed")
