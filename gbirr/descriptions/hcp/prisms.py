"""The tilt between the two prism planes, (10-10)/(11-20), which no c/a makes periodic."""

from gbirr.descriptions.parts import Description
from gbirr.descriptions.resolution import Match
from gbirr.geometry.character import frame_of, rotation_between
from gbirr.geometry.hexagonal import C_AXIS
from gbirr.geometry.naming import is_along
from gbirr.geometry.system import IDEAL_HEXAGONAL, PRISMS

_PLANES = ((0, 1, 0), (2, -1, 0))


def between_prisms(description: Description) -> Match | None:
    """None if the description, which is in the ideal system, is of another boundary."""
    if not (description.plane and (description.plane_q or description.angle is not None)):
        return None
    planes = _PLANES if _is_like(description.plane, _PLANES[0]) else _PLANES[::-1]
    p, q = (frame_of(PRISMS.normal(plane), C_AXIS, PRISMS) for plane in planes)
    match = Match(rotation_between(p, q, PRISMS), p[2])
    return match if prisms_fit(description, match) else None


def prisms_fit(description: Description, match: Match) -> bool:
    given = [plane for plane in (description.plane, description.plane_q) if plane]
    orders = (_PLANES, _PLANES[::-1])
    return (
        any(all(map(_is_like, given, planes)) for planes in orders)
        and is_along(description.axis or C_AXIS, C_AXIS)
        and description.sigma in (None, match.rotation.sigma)
        and (description.angle is None or abs(description.angle) % 60 == 30)
        and (not description.classes or "asymmetric tilt" in description.classes)
    )


def _is_like(normal: tuple[int, int, int], plane: tuple[int, int, int]) -> bool:
    return IDEAL_HEXAGONAL.are_alike(normal, IDEAL_HEXAGONAL.normal(plane))
