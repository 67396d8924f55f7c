"""The irreducible cell: the lattice of in-plane translations that both grains share."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import gcd

from gbirr.geometry.character import Character, from_plane
from gbirr.geometry.crystal import Crystal, crystal_named
from gbirr.geometry.integers import (
    IDENTITY,
    Product,
    Vector,
    adjugate,
    apply,
    combine,
    determinant,
    gauss_reduce,
    multiply,
    scale,
    split_off,
    transpose,
    where_divisible,
)
from gbirr.geometry.rotation import Rotation

VectorInA = tuple[float, float, float]


@dataclass(frozen=True)
class Cell:
    """Areas are in a². The primitive edges w and v (Eq. 5) are in a, in each grain's own axes."""

    sigma: int
    area: float
    area_conventional: float
    area_orthogonal: float
    s_sigma_iir: float
    w_p: VectorInA
    v_p: VectorInA
    w_q: VectorInA
    v_q: VectorInA


def irreducible_cell(character: Character, lattice: str | Crystal = "fcc") -> Cell:
    """The smallest periodic cell of a boundary.

    >>> import gbirr
    >>> twist = gbirr.character(p="3 1 0; -1 3 0; 0 0 1", q="3 -1 0; 1 3 0; 0 0 1")
    >>> cell = irreducible_cell(twist)
    >>> cell.area, cell.area_conventional, cell.area_orthogonal
    (2.5, 5.0, 10.0)
    """
    crystal = crystal_named(lattice) if isinstance(lattice, str) else lattice
    rotation, normal = character.rotation, character.p[2]
    w, v = shared_translations(rotation, normal, crystal)
    area, n = crystal.area_a2(w, v), crystal.divisions
    edges = (w, v, rotation.vector_in_q(w), rotation.vector_in_q(v))
    return Cell(
        rotation.sigma,
        area,
        primitive_area_a2(rotation, normal, crystal.conventional),
        crystal.area_a2(*orthogonal_edges(character, crystal)),
        area / rotation.sigma,
        *((x / n, y / n, z / n) for x, y, z in edges),
    )


def shared_translations(
    rotation: Rotation, normal_p: Vector, crystal: Crystal
) -> tuple[Vector, Vector]:
    """The shortest basis w, v of the cell, in grain P's divisions, with w × v along the normal."""
    in_plane, _ = split_off(crystal.translations, crystal.system.miller(normal_p))
    w, v = _also_in_q(in_plane, rotation, crystal)
    return _shortest_basis(w, v, normal_p, crystal.system.dot)


def primitive_area_a2(rotation: Rotation, normal_p: Vector, crystal: Crystal) -> float:
    return crystal.area_a2(*shared_translations(rotation, normal_p, crystal))


def on_plane(rotation: Rotation, normal_p: Vector) -> Character:
    """The boundary on this plane, with x along the conventional cell's shorter edge."""
    in_plane, _ = split_off(IDENTITY, rotation.system.miller(normal_p))
    w, v = where_divisible(in_plane, rotation.to_q, rotation.sigma)
    return from_plane(rotation, normal_p, _shortest_basis(w, v, normal_p, rotation.system.dot)[0])


def coincidence_lattice(rotation: Rotation, crystal: Crystal) -> list[Vector]:
    """A basis of the three-dimensional CSL, in grain P's divisions."""
    return _also_in_q(crystal.translations, rotation, crystal)


def orthogonal_edges(character: Character, crystal: Crystal) -> tuple[Vector, Vector]:
    """The shortest vectors along x and y that have whole indices in both grains, in divisions."""
    to_q, sigma, n = character.rotation.to_q, character.sigma, crystal.divisions
    x, y = (scale(n * sigma // gcd(sigma, *apply(to_q, u)), u) for u in character.p[:2])
    return x, y


def _also_in_q(
    translations_p: Sequence[Vector], rotation: Rotation, crystal: Crystal
) -> list[Vector]:
    """A basis of those that are translations of grain Q too."""
    shared = where_divisible(translations_p, rotation.to_q, rotation.sigma)
    # Whole coordinates in Q are enough unless Σ shares a factor with the divisions, which no cubic
    # one does: it is odd, and its rotation keeps the parities that tell the centrings apart.
    if gcd(rotation.sigma, crystal.divisions) == 1:
        return shared
    to_steps = multiply(transpose(adjugate(crystal.translations)), rotation.to_q)
    return where_divisible(shared, to_steps, rotation.sigma * determinant(crystal.translations))


def _shortest_basis(w: Vector, v: Vector, normal: Vector, dot: Product) -> tuple[Vector, Vector]:
    w, v = gauss_reduce(w, v, dot=dot)
    # Equally short bases exist. Taking the greatest makes the choice independent of the route.
    short = [w, v, combine(1, w, 1, v), combine(1, w, -1, v)]
    short += [scale(-1, u) for u in short]
    w2, v2 = dot(w, w), dot(v, v)
    w = max(u for u in short if dot(u, u) == w2)
    return w, max(u for u in short if dot(u, u) == v2 and determinant((w, u, normal)) > 0)
