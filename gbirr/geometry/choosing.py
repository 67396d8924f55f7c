"""From a request to one boundary. Whatever is chosen for the user is said in a note."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from math import ceil, lcm, sqrt
from typing import NamedTuple

from gbirr.geometry import matching
from gbirr.geometry.cell import primitive_area_a2
from gbirr.geometry.integers import Vector, dot
from gbirr.geometry.naming import (
    BoundaryClass,
    equivalent_rotations,
    has_like_planes,
    is_along,
    is_mirror,
    name_of,
)
from gbirr.geometry.notation import compact_vector, family_of, format_vector, members_of
from gbirr.geometry.request import Request
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.symmetry import axis_order, boundary_id, disorientation
from gbirr.geometry.tilts import is_mirror_plane, median_plane, symmetric_normal
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_SIGMA

SIBLING_ADVICE = "For the symmetric one"
_LISTED = 8
_USUAL_TOLERANCE, _USUAL_TOLERANCE_DEG = 0.02, 0.5  # of the angle, and at most


class Option(NamedTuple):
    rotation: Rotation
    plane: Vector

    def __str__(self) -> str:
        return str(name_of(*self))

    @property
    def is_symmetric(self) -> bool:
        """A symmetric tilt or a twist, about the rotation's own axis."""
        axis = self.rotation.axis
        return has_like_planes(*self) and (is_along(axis, self.plane) or not dot(axis, self.plane))


Chosen = tuple[Option, str | None]


def choose(request: Request, lattice: str) -> Chosen:
    if request.sigma or not request.axis or request.angle is None:
        request = replace(request, tolerance_deg=None)  # it is exact, and so within any
    if request.axis and (request.sigma or request.angle is not None):
        if request.plane is None:
            return _without_plane(request, request.axis, lattice)
        return _about_axis(request, request.axis, request.plane, lattice)
    if request.plane and (request.sigma or request.plane_q or request.angle is not None):
        return _between_planes(request, request.plane, lattice)
    raise InputError(
        "give either a name such as 'Σ5(310)[001]', or p and q, or axis, plane and one of sigma "
        "and angle"
    )


def symmetric_sibling(option: Option) -> Option | None:
    """For an asymmetric boundary, the symmetric one whose plane has the same indices reordered."""
    if has_like_planes(*option):
        return None
    axis = option.rotation.axis
    planes = [u for u in members_of(option.plane) if dot(axis, option.plane) or not dot(axis, u)]
    siblings = (Option(option.rotation, plane) for plane in planes)
    return next((sibling for sibling in siblings if sibling.is_symmetric), None)


def fits(request: Request, option: Option) -> bool:
    """Whether the request holds for some description of the boundary."""
    rotation, plane = option
    if request.sigma not in (None, rotation.sigma):
        return False
    planes = [family_of(plane), family_of(rotation.direction_in_q(plane))]
    wanted = [family_of(each) for each in (request.plane, request.plane_q) if each]
    if wanted not in (planes[: len(wanted)], planes[::-1][: len(wanted)]):
        return False
    if request.letter and matching.lettered(rotation.sigma, request.letter) != disorientation(
        rotation
    ):
        return False
    if request.axis is None and request.angle is None:
        return True
    return any(_fits_turn(request, turn) for turn in equivalent_rotations(rotation))


def _fits_turn(request: Request, turn: Rotation) -> bool:
    if request.axis and family_of(request.axis) != family_of(turn.axis):
        return False
    if request.angle is None:
        return True
    slack_deg = request.tolerance_deg or matching.rounding_deg(request.angle)
    return abs(abs(matching.signed_deg(request.angle)) - turn.angle_deg) <= slack_deg


def _about_axis(request: Request, axis: Vector, plane: Vector, lattice: str) -> Chosen:
    planes = members_of(plane) if request.loose else [plane]
    if request.tolerance_deg:
        near = _near(request, axis, request.tolerance_deg)
        options = _fitting(request, (Option(turn, each) for turn in near for each in planes))
        symmetric = [option for option in options if request.loose and option.is_symmetric]
        typed = [option for option in options if request.classes and option.plane == plane]
        return _smallest_near(
            request, symmetric or typed or options, request.tolerance_deg, lattice
        )
    other_fix = "" if request.sigma else ", or a tolerance in degrees (--tolerance)"
    rotations = matching.about_axis(axis, request, other_fix)
    options = _fitting(request, (Option(turn, each) for turn in rotations for each in planes))
    typed = [option for option in options if option.plane == plane]
    if request.plane_q:  # both planes, sign for sign, leave no doubt
        exact = [o for o in typed if o.rotation.direction_in_q(plane) == request.plane_q]
        if len(_distinct(exact)) == 1:
            return exact[0], None
    distinct = _distinct([*typed, *options])
    if len(distinct) == 1:
        if request.classes and not typed and not request.named:
            return distinct[0], f"of this plane's family, the type fits {distinct[0]}"
        sibling = None if request.loose or request.named else symmetric_sibling(distinct[0])
        if sibling is None:
            return distinct[0], None
        return distinct[0], (
            f"this is {distinct[0]}. {SIBLING_ADVICE}, {sibling}, give the plane as "
            f"'{format_vector(sibling.plane)}'"
        )
    symmetric = _distinct(option for option in [*typed, *options] if option.is_symmetric)
    mirrors = [option for option in symmetric if is_mirror(*option)]
    if len(best := mirrors or symmetric) == 1:
        note = f"of {len(distinct)} boundaries that fit, the symmetric one is {best[0]}"
        if request.classes and typed and best[0] not in typed:
            note += f"; sign for sign, the plane gives '{typed[0]}'"
        return best[0], None if request.named else note
    if request.classes and len(_distinct(typed)) == 1:
        return typed[0], None
    raise _several(best or distinct, lattice)


def _without_plane(request: Request, axis: Vector, lattice: str) -> Chosen:
    if "symmetric tilt" not in request.classes and "twist" not in request.classes:
        if request.classes:
            raise InputError(f"give the plane too; no single {request.classes[0]} boundary fits")
        raise InputError(
            "give a plane too, or else a type (--type): tilt, the symmetric one, or twist"
            + "".join(_offers(request, axis, lattice))
        )
    twist = "twist" in request.classes
    median = median_plane(axis)
    if not twist and not is_mirror_plane(median):
        raise InputError(
            f"[{format_vector(axis)}] lies in no mirror plane, so no symmetric tilt is the usual "
            "one; give the plane"
        )

    def option(turn: Rotation) -> Option:
        return Option(turn, axis if twist else symmetric_normal(turn, median))

    if request.sigma:
        options = _distinct(map(option, matching.about_axis(axis, request)))
        if len(options) > 1:
            raise _several(options, lattice)
        return options[0], None
    angle_deg = abs(float(request.angle or 0))
    tolerance_deg = request.tolerance_deg or min(_USUAL_TOLERANCE * angle_deg, _USUAL_TOLERANCE_DEG)
    options = list(map(option, _near(request, axis, tolerance_deg)))
    return _smallest_near(request, options, tolerance_deg, lattice)


def _offers(request: Request, axis: Vector, lattice: str) -> Iterable[str]:
    each: BoundaryClass
    for each in ("symmetric tilt", "twist"):
        try:
            option, _ = _without_plane(replace(request, classes=(each,)), axis, lattice)
        except InputError:
            continue
        yield _line(option, lattice)


def _between_planes(request: Request, plane: Vector, lattice: str) -> Chosen:
    """One plane alone stands for both."""
    other = request.plane_q or plane

    def up_to(sigma: int) -> list[Option]:
        turns = matching.between_planes(plane, other, min(sigma, MAX_SIGMA))
        options = (Option(turn, plane) for turn in turns)
        fitting = [o for o in options if fits(request, o) and _is_of(request, o)]
        return fitting if "twist" in request.classes else list(map(_as_usual, fitting))

    sigma = request.sigma or 16
    while not (options := up_to(sigma)):
        if request.sigma or sigma > (MAX_SIGMA if request.angle is None else 1000):
            planes = f"({compact_vector(plane)})/({compact_vector(other)})"
            raise InputError(
                f"no boundary with the planes {planes} fits the rest; give '{planes}' alone for "
                "the smallest, or the axis and the angle with the plane"
            )
        sigma *= 4
    if request.sigma or request.angle is not None:
        return _symmetric_first(request, options, lattice)
    # Σ is at most the conventional area times the grains' common period along the normal.
    period_a = sqrt(lcm(dot(plane, plane), dot(other, other)))
    options = up_to(max(sigma, ceil(4 * min(_area_a2(o, lattice) for o in options) * period_a)))
    least_a2 = min(_area_a2(option, lattice) for option in options)
    smallest = _distinct(option for option in options if _area_a2(option, lattice) == least_a2)
    best, *equal = sorted(smallest, key=lambda option: not is_mirror(*option))
    others = "".join(f"; as small is {option}" for option in equal[:_LISTED])
    return best, f"the smallest cell with these two planes is {best}{others}"


def _symmetric_first(request: Request, options: list[Option], lattice: str) -> Chosen:
    least = _distinct(o for o in options if o.rotation.sigma == options[0].rotation.sigma)
    tilts = [option for option in least if name_of(*option).boundary_class == "symmetric tilt"]
    best = [option for option in tilts if is_mirror(*option)] or tilts or least
    if len(best) > 1:
        raise _several(best, lattice)
    if len(least) > 1:
        return best[0], f"of {len(least)} boundaries that fit, the symmetric tilt is {best[0]}"
    if tilts or request.plane_q or request.classes:
        return best[0], None
    if max(map(abs, best[0].plane)) > 1:  # more likely a slip than so odd a twist
        raise InputError(f"no symmetric tilt fits; if you mean it, give the name '{best[0]}'")
    return best[0], f"no symmetric tilt fits, so this is {best[0]}"


def _as_usual(option: Option) -> Option:
    """With the rotation that its name would have, had none been given."""
    least = equivalent_rotations(option.rotation)[0]
    return Option(name_of(least, option.plane, given=False).rotation, option.plane)


def _near(request: Request, axis: Vector, tolerance_deg: float) -> list[Rotation]:
    angle_deg = matching.signed_deg(request.angle or Decimal())
    if angle_deg % (360 / axis_order(axis)) == 0:
        raise InputError(f"{request.angle}° turns the crystal into itself; give another angle")
    if rotations := matching.near_angle(axis, angle_deg, tolerance_deg):
        return rotations
    raise InputError(
        f"no CSL rotation about [{format_vector(axis)}] up to Σ{MAX_SIGMA:,} is within "
        f"{tolerance_deg:g}° of {request.angle}°; raise the tolerance"
    )


def _smallest_near(
    request: Request, options: list[Option], tolerance_deg: float, lattice: str
) -> Chosen:
    best = min(options, key=lambda option: _area_a2(option, lattice))
    angle = request.angle or Decimal()
    miss_deg = abs(best.rotation.angle_deg - abs(matching.signed_deg(angle)))
    if miss_deg < min(0.005, matching.rounding_deg(angle)):
        return best, None
    return best, (
        f"the smallest cell within {tolerance_deg:g}° of {angle}° is {best}, {miss_deg:.2g}° off"
    )


def _fitting(request: Request, options: Iterable[Option]) -> list[Option]:
    """Those with the second plane and the class that were asked for."""
    offered, second = list(options), request.plane_q and family_of(request.plane_q)
    found = [
        option
        for option in offered
        if second in (None, family_of(option.rotation.direction_in_q(option.plane)))
        and _is_of(request, option)
    ]
    if not found:
        names = "".join(f"\n  {option}" for option in _distinct(offered)[:_LISTED])
        raise InputError(f"no boundary fits all of that; give one of these names:{names}")
    return found


def _is_of(request: Request, option: Option) -> bool:
    turn = option.rotation
    if "twist" in request.classes and is_along(turn.axis, option.plane) and turn.angle_deg < 180:
        return True  # even if it has another name too, as the coherent twin does
    return not request.classes or name_of(*option).boundary_class in request.classes


def _distinct(options: Iterable[Option]) -> list[Option]:
    """The first description of each boundary."""
    found: dict[str, Option] = {}
    for option in options:
        found.setdefault(boundary_id(*option), option)
    return list(found.values())


def _several(options: Sequence[Option], lattice: str) -> InputError:
    lines = "".join(_line(option, lattice) for option in options[:_LISTED])
    more = f"\n  … and {len(options) - _LISTED} more" * (len(options) > _LISTED)
    return InputError(f"several boundaries fit; give one of these names in its place:{lines}{more}")


def _line(option: Option, lattice: str) -> str:
    return f"\n  '{option}', {_area_a2(option, lattice):.3g} a²"


def _area_a2(option: Option, lattice: str) -> float:
    return primitive_area_a2(*option, lattice)
