"""Mirror boundaries of a hexagonal crystal. Here a plane is its three Miller indices."""

from collections.abc import Iterator
from math import acos, ceil, degrees, floor, gcd, sqrt
from typing import NamedTuple

from gbirr.geometry.crystal import Crystal
from gbirr.geometry.hexagonal import C_AXIS
from gbirr.geometry.integers import (
    IDENTITY,
    Vector,
    apply,
    combine,
    cross,
    dot,
    multiply,
    red,
    split_off,
)
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.system import IDEAL_HEXAGONAL, CrystalSystem
from gbirr.geometry.tilts import HEXAGONAL_MIRRORS, is_mirror_plane

_MIRROR_PLANES = [red(IDEAL_HEXAGONAL.miller(normal)) for normal in HEXAGONAL_MIRRORS]


class Tilt(NamedTuple):
    area_a2: float
    angle_deg: float
    plane: Vector


def twin_on(plane: Vector, system: CrystalSystem = IDEAL_HEXAGONAL) -> tuple[Rotation, Vector]:
    """With its normal. It is a tilt about the plane's basal direction."""
    normal = system.normal(plane)
    half_turn, about_c = (Rotation.from_quaternion(0, *u, system) for u in (normal, C_AXIS))
    return Rotation(multiply(about_c.to_q, half_turn.to_q), half_turn.sigma, system), normal


def tilt_deg(plane: Vector, median: Vector, crystal: Crystal) -> float:
    """Two mirrors make a rotation, by twice the angle between them."""
    lengths = sqrt(_product(plane, plane, crystal) * _product(median, median, crystal))
    return 2 * degrees(acos(min(abs(_product(plane, median, crystal)) / lengths, 1.0)))


def twin_disorientation(plane: Vector, crystal: Crystal) -> tuple[float, Vector]:
    """The least angle comes from the crystal's nearest mirror plane. With its axis."""
    nearest = min(_MIRROR_PLANES, key=lambda mirror: round(tilt_deg(plane, mirror, crystal), 9))
    return tilt_deg(plane, nearest, crystal), max(
        IDEAL_HEXAGONAL.family(red(cross(plane, nearest)))
    )


def tilts_about(
    axis: Vector, median: Vector, max_area_a2: float, crystal: Crystal
) -> Iterator[Tilt]:
    """The planes that hold the axis, on one side of the mirror plane `median`."""
    zone, _ = split_off(IDENTITY, axis)
    _, step = split_off(zone, cross(axis, median))
    # A plane's area is the length of its indices in the reciprocal lattice, times the volume.
    most2 = (max_area_a2 * crystal.system.gram[0][0]) ** 2 * (1 + 1e-12)
    length2, along = _product(median, median, crystal), _product(step, median, crystal)
    across2 = _product(step, step, crystal) - along**2 / length2
    for j in range(1, int(sqrt(most2 / across2)) + 1):
        middle, room = -j * along / length2, sqrt(max(0, most2 - j * j * across2) / length2)
        for i in range(ceil(middle - 1e-9), floor(middle + room) + 1):
            plane = combine(i, median, j, step)
            if gcd(i, j) == 1 and not is_mirror_plane(crystal.system.normal(plane), crystal.system):
                area_a2 = sqrt(_product(plane, plane, crystal)) / crystal.system.gram[0][0]
                yield Tilt(area_a2, tilt_deg(plane, median, crystal), plane)


def _product(one: Vector, other: Vector, crystal: Crystal) -> float:
    return dot(one, apply(crystal.reciprocal_metric, other))
