"""A crystal's axes: their integer Gram matrix, their symmetry, and how people index them."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from itertools import product
from typing import Any

from gbirr.geometry.integers import (
    IDENTITY,
    Matrix,
    Product,
    Vector,
    adjugate,
    apply,
    cross,
    determinant,
    dot,
    red,
    scale,
    transpose,
)

Indices = tuple[int, ...]
"""As people write them: three, or four in a hexagonal crystal."""
STEPS: list[Any] = list(product((1, 0, -1), repeat=3))
_PRISMS_KEY = "prisms"


@dataclass(frozen=True)
class CrystalSystem:
    """`gram` holds the scalar products of the three axes, times a factor that makes them whole.

    Every vector is a direction in these axes. A plane is given by its normal's direction.
    """

    gram: Matrix

    @cached_property
    def dot(self) -> Product:
        return dot if self.gram == IDENTITY else partial(metric_dot, self.gram)

    @cached_property
    def reciprocal_gram(self) -> Matrix:
        return adjugate(self.gram)

    def cross(self, u: Vector, v: Vector) -> Vector:
        """A positive multiple of u × v."""
        return apply(self.reciprocal_gram, cross(u, v))

    def miller(self, normal: Vector) -> Vector:
        """The plane's indices. Their plain product with a vector is that vector's height."""
        return apply(self.gram, normal)

    def normal(self, plane: Vector) -> Vector:
        """Of the plane with these three Miller indices."""
        return red(apply(self.reciprocal_gram, plane))

    @property
    def is_hexagonal(self) -> bool:
        return self.gram[0][1] != 0

    @property
    def key(self) -> str:
        """What is stored of a hexagonal one."""
        return _PRISMS_KEY if self == PRISMS else str(self.ca_squared)

    @property
    def ca_squared(self) -> Fraction:
        return Fraction(self.gram[2][2], self.gram[0][0])

    def direction_indices(self, direction: Vector) -> Indices:
        if not self.is_hexagonal:
            return direction
        u, v, w = direction
        u, v, w = red((2 * u - v, 2 * v - u, 3 * w))
        return u, v, -u - v, w

    def plane_indices(self, normal: Vector) -> Indices:
        if not self.is_hexagonal:
            return normal
        h, k, m = red(self.miller(normal))
        return h, k, -h - k, m

    @cached_property
    def point_group(self) -> tuple[Matrix, ...]:
        """The rotations that map the axes' lattice onto itself: whole M with MᵀGM = G."""
        images = [[u for u in STEPS if self.dot(u, u) == self.gram[i][i]] for i in range(3)]
        found = (
            transpose((a, b, c))
            for a, b, c in product(*images)
            if determinant((a, b, c)) == 1
            and all(
                (self.dot(u, a), self.dot(u, b), self.dot(u, c)) == row
                for u, row in zip((a, b, c), self.gram, strict=True)
            )
        )
        # Names and ids break ties by this order.
        return tuple(sorted(found, key=lambda m: ([[*map(abs, u)] for u in m], m), reverse=True))

    def family(self, u: Vector) -> set[Vector]:
        """All directions that symmetry, with inversion, makes of this one."""
        return {scale(sign, apply(m, u)) for m in self.point_group for sign in (1, -1)}

    def members(self, u: Vector) -> list[Vector]:
        """All of its family: the vector itself, and then those with the fewest minus signs."""
        return sorted(self.family(u), key=lambda v: (v != u, sum(x < 0 for x in v), scale(-1, v)))

    def are_alike(self, u: Vector, v: Vector) -> bool:
        """Whether they are of one family."""
        if self.gram == IDENTITY:
            return sorted(map(abs, u)) == sorted(map(abs, v))
        return v in self.family(u)

    def axis_order(self, axis: Vector) -> int:
        """How many rotations leave it in place: 4, 3 and 2 for cubic ⟨100⟩, ⟨111⟩ and ⟨110⟩."""
        return sum(apply(m, axis) == axis for m in self.point_group)


def metric_dot(gram: Matrix, u: Vector, v: Vector) -> int:
    return dot(u, apply(gram, v))


@lru_cache(maxsize=256)
def hexagonal(ca_squared: Fraction) -> CrystalSystem:
    """The axes a₁ and a₂ are 120° apart, and the third is c."""
    n, m = ca_squared.as_integer_ratio()
    return CrystalSystem(((2 * m, -m, 0), (-m, 2 * m, 0), (0, 0, 2 * n)))


def hexagonal_keyed(key: str) -> CrystalSystem:
    return PRISMS if key == _PRISMS_KEY else hexagonal(Fraction(key))


CUBIC, IDEAL_HEXAGONAL = CrystalSystem(IDENTITY), hexagonal(Fraction(8, 3))
# Its basal plane is stretched until √3 is 7/4. Then the two kinds of prism plane share a cell.
PRISMS = CrystalSystem(((192, -96, 0), (-96, 195, 0), (0, 0, 512)))
