"""What a boundary is."""

from dataclasses import dataclass, replace

from gbirr.geometry.cell import crystal_of, on_plane
from gbirr.geometry.character import Character, from_plane
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.hexagonal import (
    C_AXIS,
    basal_direction,
    is_strained,
    plainest,
    strain_of,
)
from gbirr.geometry.integers import Vector, scale
from gbirr.geometry.miller import compact_vector, plane_text
from gbirr.geometry.naming import is_along, name_of
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.symmetry import (
    PRISMS_DEG,
    boundary_id,
    canonical_form,
    equivalent_rotations,
    usual_plane,
)
from gbirr.geometry.system import IDEAL_HEXAGONAL, PRISMS, Indices
from gbirr.geometry.twins import tilt_deg, twin_disorientation
from gbirr.geometry.variants import variant_number

_KNOWN_TWINS = {(1, 0, -1, m) for m in (1, 2, 3)} | {(1, 1, -2, m) for m in (1, 2, 3, 4)}


@dataclass(frozen=True)
class Identity:
    """The id is the same for all descriptions. The planes and the label follow the given one."""

    id: str
    disorientation_deg: float
    disorientation_axis: Indices
    plane_p: Indices
    plane_q: Indices
    boundary_type: str
    label: str
    boundary_class: str


def identify(character: Character) -> Identity:
    rotation, plane = plainest(character.rotation, character.p[2])
    (standard, normal, _), system = canonical_form(rotation, plane), rotation.system
    name = name_of(rotation, plane)
    identity = Identity(
        id=boundary_id(rotation, plane),
        disorientation_deg=standard.angle_deg,
        disorientation_axis=system.direction_indices(standard.axis),
        plane_p=system.plane_indices(plane),
        plane_q=system.plane_indices(rotation.direction_in_q(plane)),
        boundary_type=_boundary_type(standard, normal),
        label=str(name),
        boundary_class="none" if standard.sigma == 1 else name.boundary_class,
    )
    number, count = variant_number(character)
    if count > 1:
        label = f"{name}, variant {number} of {count}"
        return replace(identity, id=f"{identity.id}_v{number}", label=label)
    if rotation.is_twin_on(plane):
        return _of_a_twin(identity, plane, crystal_of(character))
    if system == PRISMS:
        identity = replace(identity, disorientation_deg=PRISMS_DEG)
    if is_strained(rotation, plane):
        strain = strain_of(character, crystal_of(character))
        return replace(identity, label=f"{name}, strain {strain:.2%}")
    return identity


def tilt_axis(character: Character) -> Vector | None:
    """That of its name, in grain P. None if it is no tilt."""
    rotation, normal = plainest(character.rotation, character.p[2])
    if rotation.is_twin_on(normal):
        return basal_direction(rotation.system.miller(normal))
    name = name_of(rotation, normal)
    return name.rotation.axis if "tilt" in name.boundary_class and rotation.sigma > 1 else None


def as_named(rotation: Rotation, normal_p: Vector) -> Character:
    """The boundary on this plane. A tilt has its axis along x."""
    plain = on_plane(rotation, normal_p)
    return from_plane(rotation, normal_p, tilt_axis(plain) or plain.p[0])


def _of_a_twin(identity: Identity, normal: Vector, crystal: Crystal) -> Identity:
    """Its angles depend on c/a. That in its name is twice the plane's from the basal one."""
    system = IDEAL_HEXAGONAL
    plane = system.miller(normal)
    least_deg, least_axis = twin_disorientation(plane, crystal)
    axis = max(system.direction_indices(scale(sign, basal_direction(plane))) for sign in (1, -1))
    kind = "twin" if usual_plane(normal, system) in _KNOWN_TWINS else "symmetric tilt"
    return replace(
        identity,
        disorientation_deg=least_deg,
        disorientation_axis=system.direction_indices(least_axis),
        boundary_type="tilt",
        label=f"{tilt_deg(plane, C_AXIS, crystal):.2f}° [{compact_vector(axis)}] "
        f"({plane_text(normal, system)}) {kind}",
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
