"""A boundary's name, as a paper would give it."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from gbirr.geometry.integers import Vector, cross, scale
from gbirr.geometry.miller import direction_text, plane_text
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.symmetry import angle_text, equivalent_rotations
from gbirr.geometry.tilts import median_plane, symmetric_normal

BoundaryClass = Literal["symmetric tilt", "asymmetric tilt", "twist", "mixed"]


@dataclass(frozen=True)
class Name:
    """`rotation` is the equivalent one that shows the class. Grain P keeps its indices."""

    rotation: Rotation
    plane_p: Vector
    boundary_class: BoundaryClass

    def __str__(self) -> str:
        turn, system = self.rotation, self.rotation.system
        p, q = (plane_text(n, system) for n in (self.plane_p, turn.direction_in_q(self.plane_p)))
        if turn.sigma == 1:
            return f"Σ1 ({p})/({q}), no boundary"
        about = f"Σ{turn.sigma} {angle_text(turn)}° [{direction_text(turn.axis, system)}]"
        ratio = f", (c/a)² = {system.ca_squared}" * (system.is_hexagonal and not turn.keeps_c)
        return f"{about} ({p})/({q}) {self.boundary_class}{ratio}"


def name_of(rotation: Rotation, plane_p: Vector, *, given: bool = True) -> Name:
    """The given axis stands if it is a usual one, and makes the boundary a tilt or a twist.

    >>> print(name_of(Rotation.from_quaternion(3, 0, 0, 1), (3, 1, 0)))
    Σ5 36.87° [001] (310)/(3-10) symmetric tilt
    """
    usual, dot = _usual_rotations(rotation), rotation.system.dot
    if is_mirror(rotation, plane_p):
        tilts = [turn for turn in equivalent_rotations(rotation) if not dot(turn.axis, plane_p)]
        simplest = min(tilts, key=lambda turn: _simplicity(turn, plane_p))
        given = given and rotation in tilts and rotation in usual
        given = given and not _simplicity(rotation, plane_p)[0]
        return Name(rotation if given else simplest, plane_p, "symmetric tilt")
    if given and is_along(rotation.axis, plane_p):
        return Name(rotation, plane_p, "twist")
    for turn, axis in usual.items():
        if is_along(axis, plane_p):
            return Name(turn, plane_p, "twist")
        if not dot(axis, plane_p):
            alike = has_like_planes(turn, plane_p)
            return Name(turn, plane_p, "symmetric tilt" if alike else "asymmetric tilt")
    return Name(min(usual, key=lambda turn: turn.angle_deg), plane_p, "mixed")


def classes_of(rotation: Rotation, plane_p: Vector) -> set[BoundaryClass]:
    """All that an author may call the boundary, since the class depends on the axis taken."""
    found = {name_of(rotation, plane_p).boundary_class}
    for turn in equivalent_rotations(rotation):
        if not rotation.system.dot(turn.axis, plane_p):
            found.add("symmetric tilt" if has_like_planes(turn, plane_p) else "asymmetric tilt")
        elif not is_along(turn.axis, plane_p):
            found.update(["mixed"] if turn in _usual_rotations(rotation) else [])
        elif turn.quaternion[0]:  # a half turn about the normal is a mirror
            found.add("twist")
    return found - {"mixed"} if is_mirror(rotation, plane_p) else found


def _simplicity(turn: Rotation, plane_p: Vector) -> tuple[bool, int, float, Vector]:
    """A hexagonal tilt's angle is counted from the usual median plane."""
    axis, system = turn.axis, turn.system
    usual = not system.is_hexagonal or plane_p in system.family(
        symmetric_normal(turn, median_plane(axis, system=system))
    )
    order = system.dot(axis, axis) if not system.is_hexagonal else -system.axis_order(axis)
    return not usual, order, turn.angle_deg, scale(-1, axis)


def is_mirror(rotation: Rotation, plane_p: Vector) -> bool:
    """Whether the grains are mirror images in the plane, as after a half turn about its normal."""
    return Rotation.from_quaternion(0, *plane_p, rotation.system) in equivalent_rotations(rotation)


def has_like_planes(rotation: Rotation, plane_p: Vector) -> bool:
    return rotation.direction_in_q(plane_p) in rotation.system.family(plane_p)


def is_along(axis: Vector, direction: Vector) -> bool:
    return not any(cross(axis, direction))


@lru_cache(maxsize=4096)
def _usual_rotations(rotation: Rotation) -> dict[Rotation, Vector]:
    """With their axes: those of the least angle or about an axis of symmetry, the given first."""
    turns = equivalent_rotations(rotation)
    least_deg = turns[0].angle_deg
    axes = {turn: turn.axis for turn in (rotation, *turns)}
    return {t: u for t, u in axes.items() if t.angle_deg == least_deg or t.system.axis_order(u) > 1}
