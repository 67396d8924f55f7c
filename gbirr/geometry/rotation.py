"""Rational rotations, which are exactly the CSL misorientations of a lattice."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from math import atan2, ceil, degrees, floor, gcd, isqrt, radians, sqrt, tan
from typing import Self

from gbirr.geometry.integers import (
    IDENTITY,
    Matrix,
    Vector,
    adjugate,
    apply,
    combine,
    cross,
    determinant,
    divide,
    dot,
    matrix,
    multiply,
    red,
    scale,
    trace,
)
from gbirr.geometry.system import CUBIC, CrystalSystem

Quaternion = tuple[int, int, int, int]


@dataclass(frozen=True)
class Rotation:
    """Grain Q is grain P turned by `angle_deg`, right-handed, about `axis`.

    A vector with indices u in P has the indices `to_q`·u / `sigma` in Q. The fraction is in lowest
    terms, which makes its denominator Σ.
    """

    to_q: Matrix
    sigma: int
    system: CrystalSystem = field(default=CUBIC, repr=False)

    @classmethod
    def from_fraction(cls, numerator: Matrix, denominator: int, system: CrystalSystem) -> Self:
        common = gcd(denominator, *numerator[0], *numerator[1], *numerator[2])
        return cls(matrix(divide(row, common) for row in numerator), denominator // common, system)

    @classmethod
    def from_quaternion(cls, a: int, b: int, c: int, d: int, system: CrystalSystem = CUBIC) -> Self:
        """Rodrigues' formula, for the axis u = (b, c, d) and tan(θ/2) = √(det G · uᵀGu) / a."""
        u = (b, c, d)
        plane = scale(determinant(system.gram), system.miller(u))
        norm = dot(u, plane)
        rows = (
            combine(a * a - norm, unit, 2, combine(element, plane, a, cross(u, dual)))
            for unit, element, dual in zip(IDENTITY, u, system.reciprocal_gram, strict=True)
        )
        return cls.from_fraction(matrix(rows), a * a + norm, system)

    @cached_property
    def quaternion(self) -> Quaternion:
        """The integer quaternion in lowest terms, with a scalar part that is not negative."""
        (_, xy, xz), (yx, _, yz), (zx, zy, _) = multiply(self.system.gram, self.to_q)
        a = determinant(self.system.gram) * (self.sigma + trace(self.to_q))
        b, c, d = yz - zy, zx - xz, xy - yx
        if not a:  # a half turn: any vector and its image add up to a multiple of the axis
            sums = (combine(self.sigma, u, 1, apply(self.to_q, u)) for u in IDENTITY)
            b, c, d = next(filter(any, sums))
        common = gcd(a, b, c, d)
        return (a // common, b // common, c // common, d // common)

    @property
    def axis(self) -> Vector:
        """The same indices in both grains; 0 0 1 for the identity."""
        vector = self.quaternion[1:]
        return red(vector) if any(vector) else (0, 0, 1)

    @property
    def angle_deg(self) -> float:
        a, u = self.quaternion[0], self.quaternion[1:]
        return 2 * degrees(atan2(sqrt(determinant(self.system.gram) * self.system.dot(u, u)), a))

    @property
    def inverse(self) -> "Rotation":
        return self.from_fraction(adjugate(self.to_q), self.sigma**2, self.system)

    def direction_in_q(self, direction_p: Vector) -> Vector:
        return red(apply(self.to_q, direction_p))

    def vector_in_q(self, coincidence_vector_p: Vector) -> Vector:
        return divide(apply(self.to_q, coincidence_vector_p), self.sigma)

    def mirror_symmetry(self, normal_p: Vector) -> Matrix | None:
        """If the grains are mirror images in this plane, the symmetry that a half turn lacks."""
        half_turn = self.from_quaternion(0, *normal_p, self.system)
        product = multiply(self.to_q, half_turn.to_q)
        found = self.from_fraction(product, self.sigma * half_turn.sigma, self.system)
        return found.to_q if found.sigma == 1 else None

    @property
    def keeps_c(self) -> bool:
        """Whether the third axes of the grains are parallel."""
        return self.to_q[0][2] == self.to_q[1][2] == 0

    def is_twin_on(self, normal_p: Vector) -> bool:
        """Of a hexagonal mirror boundary that is no rotation about [0001], and so has no Σ."""
        inclined = self.system.is_hexagonal and not self.keeps_c
        return inclined and self.mirror_symmetry(normal_p) is not None


def rotations_about(
    axis: Vector, max_sigma: int, min_sigma: int = 2, system: CrystalSystem = CUBIC
) -> list[Rotation]:
    """Every CSL rotation about `axis` in (0°, 180°] with Σ in range, by Σ and then by angle.

    A cubic Σ is the odd part of the norm of the quaternion (m, n·axis), which is at most 4Σ.

    >>> [round(r.angle_deg, 2) for r in rotations_about((1, 1, 0), 3)]
    [70.53, 109.47]
    """
    if system != CUBIC and min_sigma == max_sigma:
        return _rotations_of_sigma(red(axis), max_sigma, system)
    if system != CUBIC:
        return [r for r in rotations_within(axis, max_sigma, system) if r.sigma >= min_sigma]
    u, v, w = axis = red(axis)
    length2 = dot(axis, axis)
    found = []
    for n in range(1, isqrt(4 * max_sigma // length2) + 1):
        least_m = isqrt(max(0, min_sigma - n * n * length2))
        for m in range(least_m, isqrt(4 * max_sigma - n * n * length2) + 1):
            norm = m * m + n * n * length2
            if min_sigma <= norm // (norm & -norm) <= max_sigma and gcd(m, n) == 1:
                found.append(Rotation.from_quaternion(m, n * u, n * v, n * w))
    return sorted(found, key=lambda rotation: (rotation.sigma, rotation.angle_deg))


def rotations_within(
    axis: Vector, max_sigma: int, system: CrystalSystem, span_deg: tuple[float, float] = (0, 180)
) -> list[Rotation]:
    """The same for any system, and perhaps for some angles only.

    With D free of squares, tan(θ/2) = n√D/m. Σ is a multiple of the denominator of the trace
    (3m² − n²D)/(m² + n²D), and no more than 4·gcd(m, D) cancels in that.
    """
    axis = red(axis)
    free, root = _square_free(axis, system)
    low, high = (tan(radians(min(max(each, 1e-9), 180)) / 2) for each in span_deg)
    found = []
    for common in (g for g in range(1, min(free, 4 * max_sigma) + 1) if free % g == 0):
        for n in range(1, isqrt(4 * max_sigma * common // free) + 1):
            reach = n * sqrt(free) / common
            most = isqrt((4 * max_sigma - n * n * free // common) // common)
            for i in range(ceil(reach / high - 1e-9), min(most, floor(reach / low + 1e-9)) + 1):
                if gcd(m := common * i, n) == 1 and gcd(m, free) == common:
                    found.append(Rotation.from_quaternion(m * root, *scale(n, axis), system))
    if span_deg[1] >= 180:
        found.append(Rotation.from_quaternion(0, *axis, system))
    fitting = {rotation for rotation in found if rotation.sigma <= max_sigma}
    return sorted(fitting, key=lambda rotation: (rotation.sigma, rotation.angle_deg))


def _rotations_of_sigma(axis: Vector, sigma: int, system: CrystalSystem) -> list[Rotation]:
    """As above, m² + n²D divides 4·D·Σ, which leaves few pairs to try."""
    free, root = _square_free(axis, system)
    found = {Rotation.from_quaternion(0, *axis, system)}
    for norm in {a * b for a, b in product(_divisors(4 * sigma), _divisors(free))}:
        for n in range(1, isqrt(norm // free) + 1):
            m = isqrt(rest := norm - n * n * free)
            if m * m == rest and gcd(m, n) == 1:
                found.add(Rotation.from_quaternion(m * root, *scale(n, axis), system))
    return sorted((each for each in found if each.sigma == sigma), key=lambda r: r.angle_deg)


def _divisors(number: int) -> set[int]:
    low = [each for each in range(1, isqrt(number) + 1) if number % each == 0]
    return {*low, *(number // each for each in low)}


def _square_free(axis: Vector, system: CrystalSystem) -> tuple[int, int]:
    """D and r of det G · uᵀGu = D·r²."""
    free, root, factor = determinant(system.gram) * system.dot(axis, axis), 1, 2
    while factor**2 <= free:
        while free % factor**2 == 0:
            free, root = free // factor**2, root * factor
        factor += 1
    return free, root
