"""The planes of symmetric tilt boundaries. Each plane is given by its normal."""

from gbirr.geometry.integers import IDENTITY, Vector, combine, gauss_reduce, red, split_off
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.system import CUBIC, CrystalSystem

_DIAGONAL_PLANES: tuple[Vector, ...] = (
    (1, -1, 0), (1, 1, 0), (0, 1, -1), (0, 1, 1), (-1, 0, 1), (1, 0, 1),
)  # fmt: skip
# (0001), then {10-10}, then {11-20}
HEXAGONAL_MIRRORS: tuple[Vector, ...] = (
    (0, 0, 1), (2, 1, 0), (1, 2, 0), (-1, 1, 0), (1, 1, 0), (0, 1, 0), (1, 0, 0),
)  # fmt: skip


def median_plane(axis: Vector, *, like_axis: bool = False, system: CrystalSystem = CUBIC) -> Vector:
    """A mirror plane that holds the axis, or else the simplest plane that does."""
    mirrors = IDENTITY + _DIAGONAL_PLANES
    if system.is_hexagonal:
        mirrors = HEXAGONAL_MIRRORS
    elif like_axis and CUBIC.axis_order(axis) == 2:
        mirrors = _DIAGONAL_PLANES  # the paper's Σ9 pair starts from {110}, not {100}
    simplest = system.normal(gauss_reduce(*split_off(IDENTITY, axis)[0])[0])
    return next((plane for plane in mirrors if system.dot(plane, axis) == 0), simplest)


def is_mirror_plane(plane: Vector, system: CrystalSystem = CUBIC) -> bool:
    return system.axis_order(plane) % 2 == 0


def symmetric_normal(rotation: Rotation, median: Vector) -> Vector:
    """The median plane turned by half the angle, so that it is turned back as far in Q."""
    scalar, b, c, d = rotation.quaternion
    return red(combine(scalar, median, 1, rotation.system.cross((b, c, d), median)))
