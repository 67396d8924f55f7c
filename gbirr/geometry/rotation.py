"""Rational rotations, which are exactly the CSL misorientations of a cubic lattice."""

from dataclasses import dataclass
from math import atan2, degrees, gcd, isqrt, sqrt
from typing import Self

from gbirr.geometry.integers import Matrix, Vector, apply, divide, dot, matrix, red, transpose

Quaternion = tuple[int, int, int, int]


@dataclass(frozen=True)
class Rotation:
    """Grain Q is grain P turned by `angle_deg`, right-handed, about `axis`.

    A vector with indices u in P has the indices `to_q`·u / `sigma` in Q. The fraction is in lowest
    terms, which makes its denominator Σ.
    """

    to_q: Matrix
    sigma: int

    @classmethod
    def from_fraction(cls, numerator: Matrix, denominator: int) -> Self:
        common = gcd(denominator, *numerator[0], *numerator[1], *numerator[2])
        return cls(matrix(divide(row, common) for row in numerator), denominator // common)

    @classmethod
    def from_quaternion(cls, a: int, b: int, c: int, d: int) -> Self:
        numerator = (
            (a * a + b * b - c * c - d * d, 2 * (b * c + a * d), 2 * (b * d - a * c)),
            (2 * (b * c - a * d), a * a - b * b + c * c - d * d, 2 * (c * d + a * b)),
            (2 * (b * d + a * c), 2 * (c * d - a * b), a * a - b * b - c * c + d * d),
        )
        return cls.from_fraction(numerator, a * a + b * b + c * c + d * d)

    @property
    def quaternion(self) -> Quaternion:
        """The integer quaternion in lowest terms, with a scalar part that is not negative."""
        (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = self.to_q
        # Row i is the quaternion times its own element i, so the first non-zero row will do.
        rows = (
            (self.sigma + xx + yy + zz, yz - zy, zx - xz, xy - yx),
            (yz - zy, self.sigma + xx - yy - zz, xy + yx, zx + xz),
            (zx - xz, xy + yx, self.sigma - xx + yy - zz, yz + zy),
            (xy - yx, zx + xz, yz + zy, self.sigma - xx - yy + zz),
        )
        a, b, c, d = next(row for row in rows if any(row))
        common = gcd(a, b, c, d)
        return (a // common, b // common, c // common, d // common)

    @property
    def axis(self) -> Vector:
        """The same indices in both grains; 0 0 1 for the identity."""
        vector = self.quaternion[1:]
        return red(vector) if any(vector) else (0, 0, 1)

    @property
    def angle_deg(self) -> float:
        a, b, c, d = self.quaternion
        return 2 * degrees(atan2(sqrt(b * b + c * c + d * d), a))

    @property
    def inverse(self) -> "Rotation":
        return Rotation(transpose(self.to_q), self.sigma)

    def direction_in_q(self, direction_p: Vector) -> Vector:
        return red(apply(self.to_q, direction_p))

    def vector_in_q(self, coincidence_vector_p: Vector) -> Vector:
        return divide(apply(self.to_q, coincidence_vector_p), self.sigma)


def rotations_about(axis: Vector, max_sigma: int, min_sigma: int = 3) -> list[Rotation]:
    """Every CSL rotation about `axis` in (0°, 180°] with Σ in range, by Σ and then by angle.

    Σ is the odd part of the norm of the quaternion (m, n·axis), and that norm is at most 4Σ.

    >>> [round(r.angle_deg, 2) for r in rotations_about((1, 1, 0), 3)]
    [70.53, 109.47]
    """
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
