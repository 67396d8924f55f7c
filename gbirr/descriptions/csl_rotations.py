"""The CSL rotations that fit an axis, a Σ, an angle or two planes."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import product
from math import ceil, floor, gcd, isqrt, pi, radians, sqrt, tan

from gbirr.descriptions.parts import Description
from gbirr.geometry.hexagonal import C_AXIS
from gbirr.geometry.integers import Vector, combine, cross, dot, scale, split_off
from gbirr.geometry.miller import compact_vector, format_vector
from gbirr.geometry.rotation import Quaternion, Rotation, rotations_about, rotations_within
from gbirr.geometry.symmetry import disorientation
from gbirr.geometry.system import CUBIC, CrystalSystem
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_SIGMA, refuse_above

# Some high Σ lies near every angle. A coarse angle is unlikely to mean that one.
_MAX_SIGMA_BY_DECIMALS = (100, 200, 1000)
_SUGGESTED_MAX_SIGMA = 100
_MAX_LETTERED_SIGMA = 2000
_MAX_ROTATIONS = 100_000
_MAX_SIGMAS_NEAR, _BEYOND_THE_LEAST = [4**power for power in range(4, 11)], 4


def about_axis(axis: Vector, description: Description, other_fix: str = "") -> list[Rotation]:
    """Those with the description's Σ, or the one with its angle."""
    if description.angle is None:
        rotations = _with_sigma(axis, description.sigma or 1, description.system)
    else:
        rotations = [_at_angle(axis, description, description.angle, other_fix)]
    if description.letter:
        meant = lettered(rotations[0].sigma, description.letter, description.system)
        if not (rotations := [turn for turn in rotations if disorientation(turn) == meant]):
            raise InputError(
                f"Σ{meant.sigma}{description.letter} is {meant.angle_deg:.2f}° about "
                f"[{compact_vector(meant.axis)}], which the rest does not fit; leave the letter out"
            )
    return rotations


def _with_sigma(axis: Vector, sigma: int, system: CrystalSystem) -> list[Rotation]:
    if rotations := rotations_about(axis, sigma, sigma, system):
        return rotations
    others = {turn.sigma for turn in rotations_about(axis, min(2 * sigma + 100, 5000), 2, system)}
    nearest = sorted(sorted(others, key=lambda other: abs(other - sigma))[:5])
    raise InputError(
        f"there is no Σ{sigma} rotation about [{_text(axis, system)}]; "
        + (f"the nearest are Σ{', Σ'.join(map(str, nearest))}" if nearest else "try `gbirr list`")
    )


def rounding_deg(angle: Decimal) -> float:
    """From two decimals on, a truncated angle matches too. Whole degrees count as x.0."""
    return 0.05 if _decimals(angle) <= 1 else 10.0 ** -_decimals(angle)


def signed_deg(angle: Decimal) -> float:
    signed = (float(angle) + 180) % 360 - 180
    if abs(signed) < rounding_deg(angle):
        raise InputError(
            f"an angle of {angle}° leaves the grains alike, and so makes no boundary; give "
            "another angle, such as 36.87"
        )
    return signed


def _at_angle(axis: Vector, description: Description, angle: Decimal, other_fix: str) -> Rotation:
    """The rotation of least Σ that rounds to the angle."""
    sigma, system = description.sigma, description.system
    most = sigma or _MAX_SIGMA_BY_DECIMALS[min(_decimals(angle), 2)]
    wanted_deg = signed_deg(angle)
    rotations = (
        _with_sigma(axis, sigma, system)
        if sigma
        else rotations_about(axis, _MAX_SIGMA_BY_DECIMALS[-1], 1, system)
    )

    def miss_deg(rotation: Rotation) -> float:
        return abs(rotation.angle_deg - abs(wanted_deg))

    for rotation in rotations:
        if miss_deg(rotation) <= rounding_deg(angle) and rotation.sigma <= most:
            return rotation if wanted_deg > 0 else rotation.inverse
    rotations = [rotation for rotation in rotations if rotation.sigma > 1]
    simple = [rotation for rotation in rotations if rotation.sigma <= _SUGGESTED_MAX_SIGMA]
    nearest = sorted(
        {*sorted(simple, key=miss_deg)[:3], *sorted(rotations, key=miss_deg)[:2]}, key=miss_deg
    )
    listed = ", ".join(f"{r.angle_deg:.2f}° (Σ{r.sigma})" for r in nearest)
    fix = f"the nearest are {listed}. Give one of these" if nearest else "see `gbirr list`"
    raise InputError(
        f"no CSL rotation about [{_text(axis, system)}] matches {angle}°; {fix}{other_fix}"
    )


def near_angle(
    axis: Vector, angle_deg: float, tolerance_deg: float, system: CrystalSystem
) -> list[Rotation]:
    """Those within the tolerance that may give the least cell, by Σ."""
    if system == CUBIC:
        found = _cubic_near_angle(axis, angle_deg, tolerance_deg)
    else:
        span_deg = (abs(angle_deg) - tolerance_deg, abs(angle_deg) + tolerance_deg)
        for most in _MAX_SIGMAS_NEAR:
            found = [r for r in rotations_within(axis, most, system, span_deg) if r.sigma > 1]
            if found and found[0].sigma * _BEYOND_THE_LEAST <= most:
                break
    found.sort(key=lambda rotation: (rotation.sigma, abs(rotation.angle_deg - abs(angle_deg))))
    return [rotation if angle_deg > 0 else rotation.inverse for rotation in found]


def _cubic_near_angle(axis: Vector, angle_deg: float, tolerance_deg: float) -> list[Rotation]:
    """Those within the tolerance whose quaternion (m, n·axis) is short enough for the least cell.

    A cell's area grows at least as that length does, up to common factors that cancel.
    """
    low, high = (
        tan(radians(min(max(abs(angle_deg) + sign * tolerance_deg, 1e-3), 180)) / 2)
        for sign in (-1, 1)
    )
    length2, longest2, found = dot(axis, axis), 4.0 * MAX_SIGMA, []
    for n in range(1, isqrt(4 * MAX_SIGMA // length2) + 1):
        reach = n * sqrt(length2)
        for m in range(ceil(reach / high - 1e-9), floor(reach / low + 1e-9) + 1):
            if (norm := m * m + n * n * length2) > longest2:
                break
            if gcd(m, n) == 1 and 1 < norm // (norm & -norm) <= MAX_SIGMA:
                found.append(Rotation.from_quaternion(m, *scale(n, axis)))
                longest2 = min(longest2, 64 * norm)
    return found


def between_planes(plane_p: Vector, plane_q: Vector, max_sigma: int) -> list[Rotation]:
    """Every rotation up to this Σ in which the normal `plane_p` is ±`plane_q` in grain Q."""
    square = dot(plane_p, plane_p) * dot(plane_q, plane_q)
    if (product_of_lengths := isqrt(square)) ** 2 != square:
        raise InputError(
            f"no CSL boundary joins ({compact_vector(plane_p)}) and ({compact_vector(plane_q)}), "
            "since their lengths have an irrational ratio; choose other planes"
        )
    # Of equal lengths, so that a rotation can take the one to the other.
    start, end = scale(product_of_lengths, plane_p), scale(dot(plane_p, plane_p), plane_q)
    quaternions = (
        quaternion
        for sign in (1, -1)
        for quaternion in _short_members(_turning(start, scale(sign, end)), 4 * max_sigma)
    )
    found = {Rotation.from_quaternion(*quaternion) for quaternion in quaternions}
    return sorted(
        (rotation for rotation in found if 1 < rotation.sigma <= max_sigma),
        key=lambda rotation: (rotation.sigma, rotation.angle_deg, scale(-1, rotation.axis)),
    )


def lettered(sigma: int, letter: str, system: CrystalSystem = CUBIC) -> Rotation:
    """The misorientations of one Σ are lettered a, b, …, z, aa, … by rising angle.

    A Σ that has only one needs no letter. In hcp, those about [0001] come first.
    """
    refuse_above(sigma, _MAX_LETTERED_SIGMA, "as a Σ with a letter", "Give the axis and the angle")
    every = _cubic_with(sigma) if system == CUBIC else rotations_about(C_AXIS, sigma, sigma, system)
    found = set(map(disorientation, every))
    place = sum(26**i * (ord(each) - ord("a") + 1) for i, each in enumerate(reversed(letter)))
    if not letter and len(found) > 1:
        raise InputError(
            f"Σ{sigma} has {len(found)} misorientations; give the axis, or a letter as in Σ{sigma}a"
        )
    if place > len(found):
        raise InputError(f"Σ{sigma} has {len(found)} misorientation(s); leave out the '{letter}'")
    return sorted(found, key=lambda each: (each.angle_deg, each.axis))[place - 1]


def _cubic_with(sigma: int) -> Iterator[Rotation]:
    for norm in (sigma, 2 * sigma, 4 * sigma):
        for d, c in product(range(isqrt(norm // 3) + 1), repeat=2):
            for b in range(c, isqrt(norm // 2) + 1) if d <= c else ():
                rest = norm - b * b - c * c - d * d
                if rest >= b * b and isqrt(rest) ** 2 == rest and gcd(isqrt(rest), b, c, d) == 1:
                    yield Rotation.from_quaternion(isqrt(rest), b, c, d)


def _decimals(angle: Decimal) -> int:
    return min(max(0, -int(angle.as_tuple().exponent)), 6)


def _turning(start: Vector, end: Vector) -> tuple[Quaternion, Quaternion]:
    """A basis of the integer quaternions (a, u) for which `start` in P is `end` in Q.

    They are those with u·(start − end) = 0 and a·(start − end) = u × (start + end).
    """
    difference, total = combine(1, start, -1, end), combine(1, start, 1, end)
    if not any(difference):
        return (1, 0, 0, 0), (0, *(x // gcd(*start) for x in start))  # type: ignore[return-value]
    flat, _ = split_off(((1, 0, 0), (0, 1, 0), (0, 0, 1)), difference)
    # Then a = u·measure / length2, which must be whole.
    measure, length2 = cross(total, difference), dot(difference, difference)
    (first,), second = split_off(flat, measure)
    second = scale(length2 // gcd(length2, dot(second, measure)), second)
    return (0, *first), (dot(second, measure) // length2, *second)


def _short_members(basis: Sequence[Quaternion], most_norm: int) -> Iterator[Quaternion]:
    """The primitive vectors of a plane lattice of quaternions, one of each opposite pair."""

    def inner(p: Quaternion, q: Quaternion) -> int:
        return p[0] * q[0] + dot(p[1:], q[1:])

    first, second = basis
    norm, overlap = inner(first, first), inner(first, second)
    gram = norm * inner(second, second) - overlap**2
    estimate = pi * most_norm / sqrt(gram) / 2
    refuse_above(estimate, _MAX_ROTATIONS, "rotations", "Give the axis and the angle too")
    yield first
    for j in range(1, isqrt(most_norm * norm // gram) + 1):
        room = isqrt(most_norm * norm - j * j * gram)
        for i in range(-((room + j * overlap) // norm), (room - j * overlap) // norm + 1):
            if gcd(i, j) == 1:
                yield (i * first[0] + j * second[0], *combine(i, first[1:], j, second[1:]))


def _text(axis: Vector, system: CrystalSystem) -> str:
    return format_vector(system.direction_indices(axis))
