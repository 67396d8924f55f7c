"""What sets hexagonal boundaries apart: c/a is irrational, so only some are exactly periodic.

Rotations about [0001] and mirror twins are, at any c/a, and their integers are those of the ideal
ratio. Any other boundary belongs to one rational (c/a)², or to the system `PRISMS`, and its grains
are strained to fit.
"""

from contextlib import suppress
from fractions import Fraction
from math import ceil, floor, log, sqrt
from typing import Any

from gbirr.geometry.character import Character, frame_of, rotation_between
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.integers import IDENTITY, Vector, apply, cross, red, scale
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.system import IDEAL_HEXAGONAL, PRISMS, CrystalSystem, hexagonal
from gbirr.support.errors import InputError
from gbirr.support.spelling import plain_number

C_AXIS: Vector = (0, 0, 1)
NEAR = 0.015  # a rational ratio stands for a c/a that is within this share of its own
PLAUSIBLE_C_OVER_A, _MOST_DENOMINATOR = (1.4, 2.0), 12


def near_systems(c_over_a: float) -> list[CrystalSystem]:
    """The simplest ratio comes first.

    >>> [str(each.ca_squared) for each in near_systems(1.593)][:3]
    ['5/2', '13/5', '18/7']
    """
    low, high = ((c_over_a * (1 + sign * NEAR)) ** 2 for sign in (-1, 1))
    ratios = (
        Fraction(n, m)
        for m in range(1, _MOST_DENOMINATOR + 1)
        for n in range(ceil(low * m), floor(high * m) + 1)
    )
    return [*map(hexagonal, dict.fromkeys(ratios))]


def own_ratio(rotation: Rotation, normal_p: Vector) -> Fraction | None:
    """The (c/a)² that its Σ and its angle belong to. None if it needs none."""
    if not rotation.system.is_hexagonal or rotation.keeps_c or rotation.is_twin_on(normal_p):
        return None
    return rotation.system.ca_squared


def is_strained(rotation: Rotation, normal_p: Vector) -> bool:
    return rotation.system == PRISMS or own_ratio(rotation, normal_p) is not None


def plainest(rotation: Rotation, normal_p: Vector) -> tuple[Rotation, Vector]:
    """At the ideal ratio, if it is periodic at any. Then its vectors rise alike in both grains."""
    system = rotation.system
    if not system.is_hexagonal or system in (IDEAL_HEXAGONAL, PRISMS):
        return rotation, normal_p
    plane = system.miller(normal_p)
    flat = [u for axis in IDENTITY if any(u := cross(plane, axis))]
    rises = [(rotation.sigma * u[2], apply(rotation.to_q, u)[2]) for u in flat]
    if not any(all(p == sign * q for p, q in rises) for sign in (1, -1)):
        return rotation, normal_p
    return in_other_system(rotation, normal_p, IDEAL_HEXAGONAL)


def in_other_system(
    rotation: Rotation, normal_p: Vector, other: CrystalSystem
) -> tuple[Rotation, Vector]:
    """With the same two planes, and the same directions in them."""
    system = rotation.system
    x = basal_direction(system.miller(normal_p))
    p, q = (
        frame_of(other.normal(system.miller(normal)), along, other)
        for normal, along in ((normal_p, x), [*map(rotation.direction_in_q, (normal_p, x))])
    )
    return rotation_between(p, q, other), p[2]


def basal_direction(plane: Vector) -> Vector:
    """Where the plane meets the basal one. Its perpendicular is a lattice direction at any c/a."""
    return red(cross(C_AXIS, plane)) if any(plane[:2]) else (1, 0, 0)


def shear_direction(normal: Vector, system: CrystalSystem) -> Vector:
    """η₁ of the twin on this plane."""
    return red(system.cross(normal, basal_direction(system.miller(normal))))


def fit_of(character: Character, crystal: Crystal) -> dict[str, Any]:
    """What every output says of a hexagonal boundary."""
    if not crystal.system.is_hexagonal:
        return {}
    ratio = own_ratio(character.rotation, character.p[2])
    return {"ca_squared": str(ratio) if ratio else None, "strain": strain_of(character, crystal)}


def strain_of(character: Character, crystal: Crystal) -> float:
    """The largest stretch or squeeze in the plane that a grain needs, if both give way alike."""
    if not is_strained(character.rotation, character.p[2]):
        return 0.0
    rotation, rows = character.rotation, character.p[:2]
    edges = [scale(rotation.sigma, u) for u in rows], [apply(rotation.to_q, u) for u in rows]
    (a, b, c), (d, e, f) = (
        (crystal.product_a2(w, w), crystal.product_a2(w, v), crystal.product_a2(v, v))
        for w, v in edges
    )
    # The eigenvalues of one grain's metric in the other's are the squares of the stretches.
    mean = (a * f + c * d - 2 * b * e) / (a * c - b * b) / 2
    spread = sqrt(max(0.0, mean**2 - (d * f - e * e) / (a * c - b * b)))
    largest = max(abs(log(mean + sign * spread)) for sign in (1, -1)) / 4
    return largest if largest > 1e-7 else 0.0


def parse_c_over_a(value: Any) -> float:
    low, high = PLAUSIBLE_C_OVER_A
    with suppress(ValueError):
        if low <= (ratio := float(plain_number(str(value)))) <= high:
            return ratio
    raise InputError(f"c/a is '{value}'; give a number from {low} to {high}")
