"""Boundaries from two measured orientations and a normal.

An orientation is Bunge's g, which takes a vector's components from the sample's axes to the
crystal's. Its quaternion (w, x, y, z) is the one with that matrix, as in orix.
"""

from functools import partial
from typing import Any

import numpy as np
import scipy

from gbirr.descriptions import euler
from gbirr.descriptions.axis_angle import by_axis_and_plane
from gbirr.descriptions.frames import Floats, Frames, box_around, unit
from gbirr.descriptions.numbers import directions, equally_many, numbers, require
from gbirr.descriptions.parts import FORMS, ORDERS
from gbirr.geometry.character import checked_frame
from gbirr.support.errors import InputError, concerning

_ROUNDING = 0.02  # of a cosine that was printed with two decimals


def measured_frames(normal_row: int = 3, **parts: Any) -> Frames:
    """Of the shape (2, 3, 3), or (N, 2, 3, 3) if any part is an array of N."""
    given = {key: value for key, value in parts.items() if value is not None}
    angle_unit, order = given.pop("unit", None), given.pop("quaternion_order", None)
    if given.keys() - {"type"} == {"axis", "angle", "plane"}:
        if angle_unit and not "degrees".startswith(str(angle_unit).lower()):
            raise InputError(
                f"the unit '{angle_unit}' goes with Euler angles only; leave it out, and give the "
                "angle in degrees"
            )
        return by_axis_and_plane(**given)
    parts_given, normal, prefix = list(given), given.pop("normal", None), ""
    for form in FORMS:
        prefix = f"{form}_" if given.keys() == {f"{form}_p", f"{form}_q"} else prefix
    if given.keys() != {f"{prefix}p", f"{prefix}q"} or (prefix and normal is None):
        raise InputError(
            f"these parts make no measured boundary: {', '.join(parts_given)}; give both grains "
            "in one form (euler, quaternion, matrix, or p and q), the normal, and no other "
            "description"
        )
    readers = _READERS | {"quaternion_": partial(_from_quaternions, order=order)}
    orientations = []
    for key in sorted(given):
        with concerning(key):
            orientations.append(readers[prefix](given[key]))
    with concerning("normal"):
        box = (
            np.roll(np.eye(3), -normal_row, 0) if normal is None else box_around(directions(normal))
        )
    with equally_many():
        both = np.stack(np.broadcast_arrays(*orientations), axis=-2 if prefix == "euler_" else -3)
        g = euler.orientations(both, angle_unit) if prefix == "euler_" else both
        return box[..., None, :, :] @ g.swapaxes(-1, -2)


def _from_quaternions(given: Any, order: Any) -> Floats:
    scalar_first = {"wxyz": True, "xyzw": False}.get(str(order).strip().lower())
    if scalar_first is None:
        cause = f"the order '{order}' is unknown" if order else "programs differ in its order"
        raise InputError(f"{cause}; {ORDERS}")
    found = numbers(given, 4)
    unit_long = np.abs(np.linalg.norm(found, axis=-1) - 1) <= _ROUNDING
    require(unit_long, "a quaternion's length must be 1; divide its four numbers by their length")
    return scipy.spatial.transform.Rotation.from_quat(found, scalar_first=scalar_first).as_matrix()


def _from_matrices(given: Any) -> Floats:
    found = numbers(given, 3, 3)
    skew = np.abs(found @ found.swapaxes(-1, -2) - np.eye(3)).max(axis=(-1, -2))
    require(
        skew <= _ROUNDING,
        "its rows are not perpendicular unit vectors; give a rotation matrix, to two decimals or "
        "more",
    )
    require(np.linalg.det(found) > 0, "it is left-handed; reverse all three rows")
    left, _, right = np.linalg.svd(found)
    return left @ right


def _from_rows(given: Any) -> Floats:
    """The crystal's directions along the sample's axes, which are the columns of g."""
    found = numbers(given, 3, 3)
    require(found.any(axis=-1).all(axis=-1), "a row is zero; give three directions")
    many = directions(found.reshape(-1, 3)).reshape(-1, 3, 3)
    # Whole numbers were not rounded, so any skew in them is a slip.
    skewed = np.triu(many @ many.swapaxes(1, 2), 1).any(axis=(1, 2))
    for rows in many[skewed & ~np.mod(many, 1).any(axis=(1, 2))]:
        checked_frame("this matrix", rows.astype(int).tolist())
    return _from_matrices(unit(many.reshape(found.shape))).swapaxes(-1, -2)


_READERS: dict[str, Any] = {
    "euler_": lambda given: numbers(given, 3),
    "matrix_": _from_matrices,
    "": _from_rows,
}
