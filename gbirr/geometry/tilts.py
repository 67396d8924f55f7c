"""The planes of symmetric tilt boundaries. The mirror planes are those of a cubic crystal."""

from gbirr.geometry.crystal import CUBIC
from gbirr.geometry.integers import IDENTITY, Vector, combine, dot, gauss_reduce, red, split_off
from gbirr.geometry.rotation import Rotation

_DIAGONAL_PLANES: tuple[Vector, ...] = (
    (1, -1, 0), (1, 1, 0), (0, 1, -1), (0, 1, 1), (-1, 0, 1), (1, 0, 1),
)  # fmt: skip


def median_plane(axis: Vector, *, like_axis: bool = False) -> Vector:
    """A mirror plane that holds the axis, or else the simplest plane that does."""
    mirrors = IDENTITY + _DIAGONAL_PLANES
    # The paper's Σ9 pair starts from {110}, not {100}.
    if like_axis and CUBIC.axis_order(axis) == 2:
        mirrors = _DIAGONAL_PLANES
    simplest, _ = gauss_reduce(*split_off(IDENTITY, axis)[0])
    return next((plane for plane in mirrors if dot(plane, axis) == 0), simplest)


def is_mirror_plane(plane: Vector) -> bool:
    return dot(plane, plane) <= 2


def symmetric_normal(rotation: Rotation, median: Vector) -> Vector:
    """The median plane turned by half the angle, so that it is turned back as far in Q."""
    scalar, b, c, d = rotation.quaternion
    return red(combine(scalar, median, 1, rotation.system.cross((b, c, d), median)))
