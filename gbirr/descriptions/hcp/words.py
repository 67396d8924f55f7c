"""From the words for a hexagonal boundary to one boundary.

Twins are found by their planes. Every other boundary is a CSL, and is resolved like a cubic one:
about [0001] at the ideal ratio, and else at each rational (c/a)² that is near the crystal's.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import product
from math import gcd, sqrt
from typing import Any

from gbirr.descriptions import csl_rotations
from gbirr.descriptions.hcp.prisms import between_prisms, prisms_fit
from gbirr.descriptions.hcp.twins import twin_fits, twin_for
from gbirr.descriptions.parts import Description
from gbirr.descriptions.resolution import (
    Chosen,
    Match,
    SiblingNote,
    choose,
    distinct_of,
    fits,
    several_fit,
    tolerance_of,
)
from gbirr.geometry.cell import primitive_area_a2
from gbirr.geometry.character import IncommensurateError, frame_of, rotation_between
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.hexagonal import (
    C_AXIS,
    NEAR,
    basal_direction,
    near_systems,
    own_ratio,
    plainest,
)
from gbirr.geometry.integers import IDENTITY, Vector, combine, dot, gauss_reduce, red, split_off
from gbirr.geometry.miller import direction_text, plane_text
from gbirr.geometry.naming import is_along
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.system import IDEAL_HEXAGONAL, PRISMS, CrystalSystem, hexagonal
from gbirr.geometry.tilts import is_mirror_plane, symmetric_normal
from gbirr.support.errors import InputError

_MOST_PERIODS = 100  # of both grains together, where two unlike planes meet
_SIMPLE_PLANE = 3
_OTHER_MEDIAN: Vector = (1, 1, 0)


def choose_hexagonal(parts: dict[str, Any], crystal: Crystal) -> Chosen:
    description = Description.read(**parts, system=IDEAL_HEXAGONAL)
    axis, plane = description.axis, description.plane
    turned = description.sigma or description.angle is not None
    about_c = axis or (plane and _evident_axis(description, plane))
    if description.letter and not (about_c and is_along(about_c, C_AXIS)):
        raise InputError(
            "a letter after Σ depends on c/a unless the axis is [0001]; leave it out, and give the "
            "axis and the angle"
        )
    if prisms := between_prisms(description):
        return prisms, None
    if description.sigma == 1 and plane:
        return Match(Rotation(IDENTITY, 1, IDEAL_HEXAGONAL), plane), None
    if chosen := twin_for(description, parts, crystal):
        return chosen
    if plane and description.plane_q and not turned:
        return _between_planes(description, crystal), None
    if plane and turned and not axis and (axis := _evident_axis(description, plane)):
        description = replace(description, axis=axis, loose=True)
    if not (axis and turned):
        raise InputError(
            "this is too little to describe an hcp boundary; give a name such as '(10-12) twin' "
            "or 'Σ7(21-30)[0001]'; or a plane and the type twin; or an axis, Σ or an angle, and "
            "a plane or a type"
        )
    if is_along(axis, C_AXIS):
        return _about_c(description, crystal)
    return _at_a_ratio(description, parts, crystal)


def systems_for(description: Description, crystal: Crystal) -> list[CrystalSystem]:
    """Those in which its rotation may lie, the simplest first."""
    if crystal.has_exact_metric:
        return [crystal.system]
    if description.axis and is_along(description.axis, C_AXIS):
        return [IDEAL_HEXAGONAL]
    if description.ca_squared:
        return [hexagonal(description.ca_squared)]
    return near_systems(crystal.c_over_a or 0)


def system_with(description: Description, crystal: Crystal) -> CrystalSystem:
    """The simplest that has a rotation with this axis, and this Σ or this very angle."""
    axis, systems = description.axis or C_AXIS, systems_for(description, crystal)
    if len(systems) == 1:
        return systems[0]
    found = {}
    for system in systems:
        with suppress(InputError):
            found[system] = csl_rotations.about_axis(axis, replace(description, system=system))[0]
    if not found:
        wanted = [f"Σ{description.sigma}"] * bool(description.sigma)
        wanted += [f"{description.angle}°"] * (description.angle is not None)
        raise InputError(
            f"no (c/a)² within {NEAR:.1%} of c/a = {crystal.c_over_a:.3f} has {' '.join(wanted)} "
            f"about [{direction_text(axis, IDEAL_HEXAGONAL)}]; see `gbirr list`, or name the "
            "ratio, as in --ca-squared 8/3 (ca_squared)"
        )
    return min(found, key=lambda system: found[system].sigma)


def hexagonal_fits(parts: dict[str, Any], match: Match, crystal: Crystal) -> bool:
    """Whether these parts hold for the boundary."""
    if match.rotation.system == PRISMS:
        return prisms_fit(Description.read(**parts, system=IDEAL_HEXAGONAL), match)
    if match.rotation.is_twin_on(match.plane):
        return twin_fits(parts, match, crystal)
    description = Description.read(**parts, system=match.rotation.system)
    same_ratio = own_ratio(*match) is None or description.ca_squared in (None, own_ratio(*match))
    return same_ratio and fits(description, match)


def _evident_axis(description: Description, plane: Vector) -> Vector | None:
    if "twist" in description.classes and is_mirror_plane(plane, IDEAL_HEXAGONAL):
        return plane
    return C_AXIS if not plane[2] or is_along(plane, C_AXIS) else None


def _about_c(description: Description, crystal: Crystal) -> Chosen:
    match, note = choose(description, crystal)
    if description.plane or "twist" in description.classes or description.angle is None:
        return match, note
    ours, theirs = (
        plane_text(plane, IDEAL_HEXAGONAL)
        for plane in (match.plane, symmetric_normal(match.rotation, _OTHER_MEDIAN))
    )
    convention = (
        f"the angle is counted from {{10-10}}, which gives ({ours}); "
        f"papers that count from {{11-20}} mean ({theirs})"
    )
    return match, f"{note}; {convention}" if note else convention


def _at_a_ratio(description: Description, parts: dict[str, Any], crystal: Crystal) -> Chosen:
    def chosen_in(system: CrystalSystem) -> Match:
        own = Description.read(**parts, system=system)
        own = replace(own, axis=description.axis, loose=description.loose)
        exact = own.sigma or (own.ca_squared and not own.tolerance_deg and own.plane)
        return choose(own if exact else replace(own, tolerance_deg=tolerance_of(own)), crystal)[0]

    if description.sigma:
        return Match(*plainest(*chosen_in(system_with(description, crystal)))), None
    matches, errors = [], []
    for system in systems_for(description, crystal):
        try:
            matches.append(chosen_in(system))
        except InputError as error:
            errors.append(error)
    matches += _facets_near(description, crystal)
    if not matches:
        raise errors[0]
    best = min(
        matches, key=lambda match: round(primitive_area_a2(match.rotation, match.plane, crystal), 9)
    )
    note = (
        f"this is the smallest cell within {tolerance_of(description):g}° of {description.angle}°"
    )
    with suppress(InputError):
        loose = parts | {"type": "tilt"}
        twin = twin_for(Description.read(**loose, system=IDEAL_HEXAGONAL), loose, crystal)
        if twin and description.plane and not description.classes:
            note = SiblingNote(f"{note}. For the twin on this plane, give the type twin")
    return Match(*plainest(*best)), note


def _facets_near(description: Description, crystal: Crystal) -> Iterator[Match]:
    """Tilts between two simple planes, whose ratio may be far from simple."""
    axis, normal, ideal = description.axis, description.plane, IDEAL_HEXAGONAL
    excluded = description.classes and "asymmetric tilt" not in description.classes
    if (
        not (axis and normal)
        or axis[2]
        or ideal.dot(axis, normal)
        or excluded
        or description.plane_q
    ):
        return
    wanted_deg = csl_rotations.signed_deg(description.angle or Decimal())
    plane, (one, other) = red(ideal.miller(normal)), gauss_reduce(*split_off(IDENTITY, axis)[0])
    for i, j in product(range(-_SIMPLE_PLANE, _SIMPLE_PLANE + 1), repeat=2):
        facet = combine(i, one, j, other)
        if gcd(i, j) > 1 or not any(facet):
            continue
        for match in _joined(plane, facet, axis, description.ca_squared, crystal):
            turn_deg = match.rotation.angle_deg * (1 if match.rotation.axis == axis else -1)
            if abs(turn_deg - wanted_deg) <= tolerance_of(description):
                yield match


def _between_planes(description: Description, crystal: Crystal) -> Match:
    """A tilt about a direction that both planes hold, such as the basal–prismatic boundary."""
    system = IDEAL_HEXAGONAL
    p, q = (red(system.miller(n)) for n in (description.plane, description.plane_q) if n)
    usual = C_AXIS if not (p[2] or q[2]) else basal_direction(p if any(p[:2]) else q)
    axes = system.members(description.axis) if description.axis else [usual]
    axis = next((u for u in axes if not dot(u, p) and not (u[2] and any(u[:2]))), None)
    others = [red(system.miller(n)) for n in system.members(system.normal(q))]
    matches = [
        Match(*plainest(*found))
        for other in others
        if axis and not dot(axis, other)
        for found in _joined(p, other, axis, description.ca_squared, crystal)
    ]
    if len(distinct := distinct_of(matches)) > 1:
        raise several_fit(distinct, crystal)
    if not distinct:
        raise InputError(
            "no tilt about [0001] or a basal direction joins these two planes in a periodic cell; "
            "give the axis and the angle with the first plane, and a tolerance"
        )
    return distinct[0]


def _joined(
    plane_p: Vector, plane_q: Vector, axis: Vector, ratio: Fraction | None, crystal: Crystal
) -> Iterator[Match]:
    """With the fewest periods across the axis that some ratio makes equally long."""
    ideal = IDEAL_HEXAGONAL
    across = [frame_of(ideal.normal(plane), axis, ideal)[1] for plane in (plane_p, plane_q)]
    (basal_p, rise_p), (basal_q, rise_q) = ((u * u - u * v + v * v, w * w) for u, v, w in across)
    ratios = [ratio or ideal.ca_squared] * bool(ratio or basal_p * rise_q == basal_q * rise_p)
    for total in range(2, _MOST_PERIODS):
        for k, m in ((k, total - k) for k in range(1, total) if not ratios):
            if rise := k * k * rise_p - m * m * rise_q:
                found = Fraction(m * m * basal_q - k * k * basal_p, rise)
                ratios += [found] * (
                    found > 0 and abs(sqrt(found) / (crystal.c_over_a or 0) - 1) <= NEAR
                )
    for system in map(hexagonal, ratios):
        frames = [frame_of(system.normal(plane), axis, system) for plane in (plane_p, plane_q)]
        with suppress(IncommensurateError):
            yield Match(rotation_between(frames[0], frames[1], system), frames[0][2])
