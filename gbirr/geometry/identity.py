"""What a boundary is."""

from dataclasses import dataclass

from gbirr.geometry.character import Character
from gbirr.geometry.integers import Vector
from gbirr.geometry.naming import is_along, name_of
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.symmetry import boundary_id, canonical_form, equivalent_rotations


@dataclass(frozen=True)
class Identity:
    """The id is the same for all descriptions. The planes and the label follow the given one."""

    id: str
    disorientation_deg: float
    disorientation_axis: Vector
    plane_p: Vector
    plane_q: Vector
    boundary_type: str
    label: str
    boundary_class: str


def identify(character: Character) -> Identity:
    """The id (Σ, disorientation axis, angle, plane; m is a minus), the name and the class.

    >>> import gbirr
    >>> twin = identify(gbirr.character(axis="110", angle=70.53, plane="-1 1 1"))
    >>> twin.id, twin.label
    ('S3_111_60.00_111', 'Σ3 70.53° [110] (-111)/(-11-1) symmetric tilt')
    """
    standard, normal, _ = canonical_form(character.rotation, character.p[2])
    name = name_of(character.rotation, character.p[2])
    return Identity(
        id=boundary_id(character.rotation, character.p[2]),
        disorientation_deg=standard.angle_deg,
        disorientation_axis=standard.axis,
        plane_p=character.p[2],
        plane_q=character.q[2],
        boundary_type=_boundary_type(standard, normal),
        label=str(name),
        boundary_class="none" if standard.sigma == 1 else name.boundary_class,
    )


def _boundary_type(standard: Rotation, normal: Vector) -> str:
    """Judge by the disorientation axis, then by any symmetry axis that the grains share."""
    if standard.sigma == 1:
        return "none"
    equivalents = equivalent_rotations(standard)
    least = [r.axis for r in equivalents if r.angle_deg == standard.angle_deg]
    shared = [r.axis for r in equivalents if r.system.axis_order(r.axis) > 1]
    for axes in (least, shared):
        if any(is_along(axis, normal) for axis in axes):
            return "twist"
        if any(standard.system.dot(axis, normal) == 0 for axis in axes):
            return "tilt"
    for rotation in equivalents:
        if is_along(rotation.axis, normal):
            # A half turn about the normal makes the plane a mirror: a symmetric tilt.
            return "tilt" if rotation.quaternion[0] == 0 else "twist"
    return "mixed"
