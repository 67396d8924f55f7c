"""Integer vector algebra. Python integers neither round nor overflow."""

from collections.abc import Callable, Iterable, Sequence
from math import gcd

Vector = tuple[int, int, int]
Matrix = tuple[Vector, Vector, Vector]
Product = Callable[[Vector, Vector], int]
IDENTITY: Matrix = ((1, 0, 0), (0, 1, 0), (0, 0, 1))


def dot(a: Vector, b: Vector) -> int:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def scale(k: int, a: Vector) -> Vector:
    return (k * a[0], k * a[1], k * a[2])


def combine(j: int, a: Vector, k: int, b: Vector) -> Vector:
    """j·a + k·b."""
    return (j * a[0] + k * b[0], j * a[1] + k * b[1], j * a[2] + k * b[2])


def divide(a: Vector, k: int) -> Vector:
    """a / k, for a k that divides every element."""
    return (a[0] // k, a[1] // k, a[2] // k)


def red(a: Vector) -> Vector:
    """The paper's red(): the shortest integer vector with the direction of a.

    >>> red((0, -6, 9))
    (0, -2, 3)
    """
    return divide(a, gcd(*a))


def matrix(rows: Iterable[Sequence[int]]) -> Matrix:
    a, b, c = rows
    return ((a[0], a[1], a[2]), (b[0], b[1], b[2]), (c[0], c[1], c[2]))


def apply(m: Matrix, a: Vector) -> Vector:
    return (dot(m[0], a), dot(m[1], a), dot(m[2], a))


def transpose(m: Matrix) -> Matrix:
    return matrix(zip(*m, strict=True))


def multiply(m: Matrix, n: Matrix) -> Matrix:
    columns = transpose(n)
    return (apply(columns, m[0]), apply(columns, m[1]), apply(columns, m[2]))


def trace(m: Matrix) -> int:
    return m[0][0] + m[1][1] + m[2][2]


def determinant(m: Matrix) -> int:
    return dot(m[0], cross(m[1], m[2]))


def adjugate(m: Matrix) -> Matrix:
    """The inverse, times the determinant."""
    return transpose((cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1])))


def split_off(basis: Sequence[Vector], normal: Vector) -> tuple[list[Vector], Vector]:
    """Rewrite a lattice basis so that all vectors but one are perpendicular to `normal`.

    Euclid's algorithm on the heights b·normal. Each step is unimodular, so the lattice is
    unchanged. The odd vector out has the lattice's least positive height, or 0 if it has none.
    """
    flat, last = [], basis[0]
    last_height = dot(last, normal)
    for vector in basis[1:]:
        height = dot(vector, normal)
        while height:
            steps, remainder = divmod(last_height, height)
            last, vector = vector, combine(1, last, -steps, vector)
            last_height, height = height, remainder
        flat.append(vector)
    return flat, last if last_height >= 0 else scale(-1, last)


def where_divisible(basis: Sequence[Vector], m: Matrix, modulus: int) -> list[Vector]:
    """A basis of the sublattice {u : m·u ≡ 0 (mod modulus)}."""
    vectors = list(basis)
    for row in m:
        flat, last = split_off(vectors, row)
        vectors = [*flat, scale(modulus // gcd(modulus, dot(last, row)), last)]
    return vectors


def shorten(a: Vector, by: Vector, dot: Product = dot) -> Vector:
    """The shortest of the vectors a − k·by."""
    length2 = dot(by, by)
    return combine(1, a, -((2 * dot(a, by) + length2) // (2 * length2)), by)


def gauss_reduce(w: Vector, v: Vector, *, dot: Product = dot) -> tuple[Vector, Vector]:
    """The two shortest independent vectors of the lattice that w and v span (Lagrange–Gauss)."""
    while True:
        v = shorten(v, w, dot)
        if dot(v, v) >= dot(w, w):
            return w, v
        w, v = v, w


def pairwise_reduce(basis: Sequence[Vector]) -> list[Vector]:
    """A basis of the same lattice in which no vector can shorten another."""
    vectors = list(basis)
    while True:
        before = sum(dot(u, u) for u in vectors)
        for i in range(len(vectors)):
            for by in vectors[:i] + vectors[i + 1 :]:
                vectors[i] = shorten(vectors[i], by)
        if sum(dot(u, u) for u in vectors) == before:
            return vectors
