"""From a description to one boundary. Whatever is chosen for the user is said in a note."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from math import ceil, lcm, sqrt
from typing import NamedTuple

from gbirr.descriptions import csl_rotations
from gbirr.descriptions.parts import Description
from gbirr.geometry.cell import primitive_area_a2
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.integers import Vector, dot
from gbirr.geometry.miller import compact_vector, format_vector
from gbirr.geometry.naming import BoundaryClass, has_like_planes, is_along, is_mirror, name_of
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.symmetry import boundary_id, disorientation, equivalent_rotations
from gbirr.geometry.system import CrystalSystem
from gbirr.geometry.tilts import is_mirror_plane, median_plane, symmetric_normal
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_SIGMA

_LISTED = 8
_USUAL_TOLERANCE, _USUAL_TOLERANCE_DEG = 0.02, 0.5  # of the angle, and at most


class SiblingNote(str):
    """The note that a symmetric boundary has the same indices in another order."""


class Match(NamedTuple):
    rotation: Rotation
    plane: Vector

    def __str__(self) -> str:
        return str(name_of(*self))

    @property
    def is_symmetric(self) -> bool:
        """A symmetric tilt or a twist, about the rotation's own axis."""
        axis, dot = self.rotation.axis, self.rotation.system.dot
        return has_like_planes(*self) and (is_along(axis, self.plane) or not dot(axis, self.plane))


Chosen = tuple[Match, str | None]


def choose(description: Description, crystal: Crystal) -> Chosen:
    if description.sigma or not description.axis or description.angle is None:
        description = replace(description, tolerance_deg=None)  # it is exact, and so within any
    if description.axis and (description.sigma or description.angle is not None):
        if description.plane is None:
            return _without_plane(description, description.axis, crystal)
        return _about_axis(description, description.axis, description.plane, crystal)
    if description.plane and (
        description.sigma or description.plane_q or description.angle is not None
    ):
        return _between_planes(description, description.plane, crystal)
    raise InputError(
        "this is too little to describe a boundary; give either a name such as 'Σ5(310)[001]', "
        "or p and q, or axis, plane and one of sigma and angle"
    )


def symmetric_sibling(match: Match) -> Match | None:
    """For an asymmetric boundary, the symmetric one whose plane has the same indices reordered."""
    if match.is_symmetric or name_of(*match).boundary_class in ("symmetric tilt", "twist"):
        return None
    axis, system = match.rotation.axis, match.rotation.system
    members = system.members(match.plane)
    planes = [u for u in members if system.dot(axis, match.plane) or not system.dot(axis, u)]
    siblings = (Match(match.rotation, plane) for plane in planes)
    return next((sibling for sibling in siblings if sibling.is_symmetric), None)


def fits(description: Description, match: Match) -> bool:
    """Whether the description holds for some description of the boundary."""
    rotation, plane = match
    if description.sigma not in (None, rotation.sigma):
        return False
    planes, alike = [plane, rotation.direction_in_q(plane)], rotation.system.are_alike
    wanted = [each for each in (description.plane, description.plane_q) if each]
    if not any(all(map(alike, wanted, each)) for each in (planes, planes[::-1])):
        return False
    if description.letter and csl_rotations.lettered(
        rotation.sigma, description.letter, rotation.system
    ) != disorientation(rotation):
        return False
    if description.axis is None and description.angle is None:
        return True
    return any(_fits_turn(description, turn) for turn in equivalent_rotations(rotation))


def _fits_turn(description: Description, turn: Rotation) -> bool:
    if description.axis and not turn.system.are_alike(description.axis, turn.axis):
        return False
    if description.angle is None:
        return True
    slack_deg = description.tolerance_deg or csl_rotations.rounding_deg(description.angle)
    return abs(abs(csl_rotations.signed_deg(description.angle)) - turn.angle_deg) <= slack_deg


def _about_axis(description: Description, axis: Vector, plane: Vector, crystal: Crystal) -> Chosen:
    planes = description.system.members(plane) if description.loose else [plane]
    if description.tolerance_deg:
        near = _near(description, axis, description.tolerance_deg)
        matches = _fitting(description, (Match(turn, each) for turn in near for each in planes))
        symmetric = [match for match in matches if description.loose and match.is_symmetric]
        typed = [match for match in matches if description.classes and match.plane == plane]
        nearest, off = _smallest_near(
            description, symmetric or typed or matches, description.tolerance_deg, crystal
        )
        # A cusp within the tolerance may be meant, though it is not the smallest on this plane.
        rivals = matches[:_LISTED] * (not nearest.is_symmetric)
        return nearest, _sibling_note(description, nearest, rivals, off) or off
    other_fix = "" if description.sigma else ", or a tolerance in degrees (--tolerance)"
    rotations = csl_rotations.about_axis(axis, description, other_fix)
    matches = _fitting(description, (Match(turn, each) for turn in rotations for each in planes))
    typed = [match for match in matches if match.plane == plane]
    if description.plane_q:  # both planes, sign for sign, leave no doubt
        exact = [o for o in typed if o.rotation.direction_in_q(plane) == description.plane_q]
        if len(distinct_of(exact)) == 1:
            return exact[0], None
    distinct = distinct_of([*typed, *matches])
    if len(distinct) == 1:
        if description.classes and not typed and not description.named:
            return distinct[0], f"in this plane's family, the type fits {distinct[0]}"
        return distinct[0], _sibling_note(description, distinct[0], distinct)
    symmetric = distinct_of(match for match in [*typed, *matches] if match.is_symmetric)
    mirrors = [match for match in symmetric if is_mirror(*match)]
    if len(best := mirrors or symmetric) == 1:
        note = f"of {len(distinct)} boundaries that fit, the symmetric one is {best[0]}"
        if description.classes and typed and best[0] not in typed:
            note += f"; with its signs as given, the plane gives '{typed[0]}'"
        return best[0], None if description.named else note
    if description.classes and len(distinct_of(typed)) == 1:
        return typed[0], None
    raise several_fit(best or distinct, crystal)


def _sibling_note(
    description: Description, chosen: Match, rivals: list[Match], note: str | None = None
) -> SiblingNote | None:
    siblings = () if description.loose or description.named else map(symmetric_sibling, rivals)
    if not (sibling := next(filter(None, siblings), None)):
        return None
    return SiblingNote(
        f"{note or f'this is {chosen}'}. For the symmetric one, {sibling}, give the plane as "
        f"'{format_vector(description.system.plane_indices(sibling.plane))}'"
    )


def _without_plane(description: Description, axis: Vector, crystal: Crystal) -> Chosen:
    if "symmetric tilt" not in description.classes and "twist" not in description.classes:
        if description.classes:
            raise InputError(
                f"many {description.classes[0]} boundaries fit this rotation; give the plane too "
                "(--plane)"
            )
        raise InputError(
            "this is a misorientation, and not yet a boundary; give a plane too, or else a type "
            "(--type): tilt, the symmetric one, or twist"
            + "".join(_offers(description, axis, crystal))
        )
    twist = "twist" in description.classes
    median = axis if twist else usual_median(axis, description.system)

    def match(turn: Rotation) -> Match:
        return Match(turn, axis if twist else symmetric_normal(turn, median))

    if description.sigma:
        matches = distinct_of(map(match, csl_rotations.about_axis(axis, description)))
        if len(matches) > 1:
            raise several_fit(matches, crystal)
        return matches[0], None
    tolerance_deg = tolerance_of(description)
    matches = list(map(match, _near(description, axis, tolerance_deg)))
    return _smallest_near(description, matches, tolerance_deg, crystal)


def tolerance_of(description: Description) -> float:
    angle_deg = abs(float(description.angle or 0))
    return description.tolerance_deg or min(_USUAL_TOLERANCE * angle_deg, _USUAL_TOLERANCE_DEG)


def usual_median(axis: Vector, system: CrystalSystem) -> Vector:
    median = median_plane(axis, system=system)
    if not is_mirror_plane(median, system):
        raise InputError(
            f"[{format_vector(system.direction_indices(axis))}] lies in no mirror plane, so no "
            "symmetric tilt is the usual one; give the plane"
        )
    return median


def _offers(description: Description, axis: Vector, crystal: Crystal) -> Iterable[str]:
    each: BoundaryClass
    for each in ("symmetric tilt", "twist"):
        try:
            match, _ = _without_plane(replace(description, classes=(each,)), axis, crystal)
        except InputError:
            continue
        yield _line(match, crystal)


def _between_planes(description: Description, plane: Vector, crystal: Crystal) -> Chosen:
    """One plane alone stands for both."""
    other = description.plane_q or plane

    def up_to(sigma: int) -> list[Match]:
        turns = csl_rotations.between_planes(plane, other, min(sigma, MAX_SIGMA))
        matches = (Match(turn, plane) for turn in turns)
        fitting = [o for o in matches if fits(description, o) and _is_of(description, o)]
        return fitting if "twist" in description.classes else list(map(_as_usual, fitting))

    sigma = description.sigma or 16
    while not (matches := up_to(sigma)):
        if description.sigma or sigma > (MAX_SIGMA if description.angle is None else 1000):
            planes = f"({compact_vector(plane)})/({compact_vector(other)})"
            raise InputError(
                f"no boundary with the planes {planes} fits the rest; give '{planes}' alone for "
                "the smallest, or the axis and the angle with the plane"
            )
        sigma *= 4
    if description.sigma or description.angle is not None:
        return _symmetric_first(description, matches, crystal)
    # Σ is at most the conventional area times the grains' common period along the normal.
    period_a = sqrt(lcm(dot(plane, plane), dot(other, other)))
    matches = up_to(max(sigma, ceil(4 * min(_area_a2(o, crystal) for o in matches) * period_a)))
    least_a2 = min(_area_a2(match, crystal) for match in matches)
    smallest = distinct_of(match for match in matches if _area_a2(match, crystal) == least_a2)
    best, *equal = sorted(smallest, key=lambda match: not is_mirror(*match))
    others = "".join(f"; equally small is {match}" for match in equal[:_LISTED])
    return best, f"the smallest cell with these two planes is {best}{others}"


def _symmetric_first(description: Description, matches: list[Match], crystal: Crystal) -> Chosen:
    least = distinct_of(o for o in matches if o.rotation.sigma == matches[0].rotation.sigma)
    tilts = [match for match in least if name_of(*match).boundary_class == "symmetric tilt"]
    best = [match for match in tilts if is_mirror(*match)] or tilts or least
    if len(best) > 1:
        raise several_fit(best, crystal)
    if len(least) > 1:
        return best[0], f"of {len(least)} boundaries that fit, the symmetric tilt is {best[0]}"
    if tilts or description.plane_q or description.classes:
        return best[0], None
    if max(map(abs, best[0].plane)) > 1:  # more likely a slip than so odd a twist
        raise InputError(
            "no symmetric tilt fits this Σ and plane; check both, or if you mean this other "
            f"boundary, give the name '{best[0]}'"
        )
    return best[0], f"no symmetric tilt fits, so this is {best[0]}"


def _as_usual(match: Match) -> Match:
    """With the rotation that its name would have, had none been given."""
    least = equivalent_rotations(match.rotation)[0]
    return Match(name_of(least, match.plane, given=False).rotation, match.plane)


def _near(description: Description, axis: Vector, tolerance_deg: float) -> list[Rotation]:
    angle_deg = csl_rotations.signed_deg(description.angle or Decimal())
    system = description.system
    if angle_deg % (360 / system.axis_order(axis)) == 0:
        raise InputError(f"{description.angle}° turns the crystal into itself; give another angle")
    if rotations := csl_rotations.near_angle(axis, angle_deg, tolerance_deg, system):
        return rotations
    raise InputError(
        f"no CSL rotation about [{format_vector(system.direction_indices(axis))}] up to "
        f"Σ{MAX_SIGMA:,} is within {tolerance_deg:g}° of {description.angle}°; raise the tolerance"
    )


def _smallest_near(
    description: Description, matches: list[Match], tolerance_deg: float, crystal: Crystal
) -> Chosen:
    best = min(matches, key=lambda match: _area_a2(match, crystal))
    angle = description.angle or Decimal()
    miss_deg = abs(best.rotation.angle_deg - abs(csl_rotations.signed_deg(angle)))
    if miss_deg < min(0.005, csl_rotations.rounding_deg(angle)):
        return best, None
    return best, (
        f"the smallest cell within {tolerance_deg:g}° of {angle}° is {best}, {miss_deg:.2g}° off"
    )


def _fitting(description: Description, matches: Iterable[Match]) -> list[Match]:
    """Those with the second plane and the class that were asked for."""
    offered, second, alike = list(matches), description.plane_q, description.system.are_alike
    found = [
        match
        for match in offered
        if (not second or alike(second, match.rotation.direction_in_q(match.plane)))
        and _is_of(description, match)
    ]
    if not found:
        names = "".join(f"\n  {match}" for match in distinct_of(offered)[:_LISTED])
        raise InputError(
            f"no boundary fits all the parts that were given; give one of these names:{names}"
        )
    return found


def _is_of(description: Description, match: Match) -> bool:
    turn = match.rotation
    if "twist" in description.classes and is_along(turn.axis, match.plane) and turn.angle_deg < 180:
        return True  # even if it has another name too, as the coherent twin does
    return not description.classes or name_of(*match).boundary_class in description.classes


def distinct_of(matches: Iterable[Match]) -> list[Match]:
    """The first description of each boundary."""
    found: dict[str, Match] = {}
    for match in matches:
        found.setdefault(boundary_id(*match), match)
    return list(found.values())


def several_fit(matches: Sequence[Match], crystal: Crystal) -> InputError:
    lines = "".join(_line(match, crystal) for match in matches[:_LISTED])
    more = f"\n  … and {len(matches) - _LISTED} more" * (len(matches) > _LISTED)
    return InputError(f"several boundaries fit; give one of these names in its place:{lines}{more}")


def _line(match: Match, crystal: Crystal) -> str:
    return f"\n  '{match}', {_area_a2(match, crystal):.3g} a²"


def _area_a2(match: Match, crystal: Crystal) -> float:
    return primitive_area_a2(*match, crystal)
