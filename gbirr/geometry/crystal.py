"""The crystal: its axes, point group, translations and basis. Every length comes from here."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from math import sqrt
from typing import Any, Literal, Self

from gbirr.geometry.integers import (
    IDENTITY,
    Matrix,
    Product,
    Vector,
    adjugate,
    apply,
    combine,
    cross,
    determinant,
    dot,
    scale,
    transpose,
)
from gbirr.support.errors import InputError

LatticeName = Literal["fcc", "bcc", "sc", "diamond"]
_STEPS: list[Any] = list(product((1, 0, -1), repeat=3))


@dataclass(frozen=True)
class CrystalSystem:
    """`gram` holds the scalar products of the three axes, times a factor that makes them whole.

    Every vector is a direction in these axes. A plane is given by its normal's direction.
    """

    gram: Matrix

    @cached_property
    def dot(self) -> Product:
        return dot if self.gram == IDENTITY else partial(_dot, self.gram)

    @cached_property
    def reciprocal_gram(self) -> Matrix:
        return adjugate(self.gram)

    def cross(self, u: Vector, v: Vector) -> Vector:
        """A positive multiple of u × v."""
        return apply(self.reciprocal_gram, cross(u, v))

    def miller(self, normal: Vector) -> Vector:
        """The plane's indices. Their plain product with a vector is that vector's height."""
        return apply(self.gram, normal)

    @cached_property
    def point_group(self) -> tuple[Matrix, ...]:
        """The rotations that map the axes' lattice onto itself: whole M with MᵀGM = G."""
        images = [[u for u in _STEPS if self.dot(u, u) == self.gram[i][i]] for i in range(3)]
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

    def axis_order(self, axis: Vector) -> int:
        """How many rotations leave it in place: 4, 3 and 2 for cubic ⟨100⟩, ⟨111⟩ and ⟨110⟩."""
        return sum(apply(m, axis) == axis for m in self.point_group)


def _dot(gram: Matrix, u: Vector, v: Vector) -> int:
    return dot(u, apply(gram, v))


CUBIC = CrystalSystem(IDENTITY)


@dataclass(frozen=True)
class Crystal:
    """Sites are counted in `divisions` of the axes, so all are whole. `a_A` is the first axis."""

    name: str
    translations: Matrix
    basis: tuple[Vector, ...] = ((0, 0, 0),)
    system: CrystalSystem = CUBIC
    divisions: int = 4
    a_A: float = 1.0

    def scaled(self, a_A: float) -> Self:
        return replace(self, a_A=a_A)

    @cached_property
    def conventional(self) -> Self:
        """With only the axes as translations."""
        x, y, z = (scale(self.divisions, axis) for axis in IDENTITY)
        return replace(self, translations=(x, y, z))

    @cached_property
    def products_per_a2(self) -> int:
        """What `system.dot` gives for the first axis with itself."""
        return self.system.gram[0][0] * self.divisions**2

    def cartesian(self, vectors: Any) -> Any:
        """With x along the first axis, in the unit that the vectors have."""
        import numpy as np  # slow to import

        gram = np.array(self.system.gram)
        return np.array(vectors, float) @ np.linalg.cholesky(gram / gram[0, 0])

    def area_a2(self, w: Vector, v: Vector) -> float:
        plane = cross(w, v)
        return sqrt(_dot(self.system.reciprocal_gram, plane, plane)) / self.products_per_a2

    @cached_property
    def atoms_per_a3(self) -> float:
        volume = determinant(self.translations) * sqrt(determinant(self.system.gram))
        return len(self.basis) * sqrt(self.products_per_a2**3) / volume

    @property
    def volume_A3_atom(self) -> float:
        return self.a_A**3 / self.atoms_per_a3

    @cached_property
    def neighbour_distance_a(self) -> float:
        return self._nearest_a(self.basis)

    @property
    def neighbour_distance_A(self) -> float:
        return self.neighbour_distance_a * self.a_A

    @property
    def shortest_translation_a(self) -> float:
        return self._nearest_a(self.basis[:1])

    def _nearest_a(self, basis: Iterable[Vector]) -> float:
        edges = transpose(self.translations)
        sites = (combine(1, site, 1, apply(edges, step)) for site in basis for step in _STEPS)
        return sqrt(min(self.system.dot(u, u) for u in sites if any(u)) / self.products_per_a2)


_FCC = ((0, 2, 2), (2, 0, 2), (2, 2, 0))
CRYSTALS = {
    "fcc": Crystal("fcc", _FCC),
    "bcc": Crystal("bcc", ((-2, 2, 2), (2, -2, 2), (2, 2, -2))),
    "sc": Crystal("sc", ((4, 0, 0), (0, 4, 0), (0, 0, 4))),
    "diamond": Crystal("diamond", _FCC, ((0, 0, 0), (1, 1, 1))),
}


def crystal_named(lattice: str) -> Crystal:
    try:
        return CRYSTALS[lattice.lower()]
    except KeyError:
        raise InputError(f"unknown lattice '{lattice}'; use one of {', '.join(CRYSTALS)}") from None
