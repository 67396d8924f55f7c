"""The irreducible cell: the lattice of in-plane translations that both grains share."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import gcd

from gbirr.geometry.character import Character, from_plane
from gbirr.geometry.crystal import Crystal, crystal_named
from gbirr.geometry.hexagonal import basal_direction, fit_of, is_strained, own_ratio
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

    sigma: int | None
    area: float
    area_conventional: float
    area_orthogonal: float
    s_sigma_iir: float
    w_p: VectorInA
    v_p: VectorInA
    w_q: VectorInA
    v_q: VectorInA


@dataclass(frozen=True)
class HexagonalCell(Cell):
    """Each grain takes up to `strain` in the plane, if the boundary needs a ratio `ca_squared`.

    Where there is no Σ, `s_sigma_iir` is the plain area.
    """

    c_over_a: float | None
    ca_squared: str | None
    strain: float


def irreducible_cell(character: Character, lattice: str | Crystal | None = None) -> Cell:
    crystal, rotation, normal = crystal_of(character, lattice), character.rotation, character.p[2]
    w, v = shared_translations(rotation, normal, crystal)
    area, n, sigma = _area_a2(w, v, rotation, normal, crystal), crystal.divisions, character.sigma
    edges = (w, v, rotation.vector_in_q(w), rotation.vector_in_q(v))
    cell = Cell(
        sigma,
        area,
        primitive_area_a2(rotation, normal, crystal.conventional),
        _area_a2(*orthogonal_edges(character, crystal), rotation, normal, crystal),
        area / (sigma or 1),
        *((x / n, y / n, z / n) for x, y, z in edges),
    )
    if not crystal.system.is_hexagonal:
        return cell
    return HexagonalCell(**vars(cell), c_over_a=crystal.c_over_a, **fit_of(character, crystal))


def crystal_of(character: Character, lattice: str | Crystal | None = None) -> Crystal:
    """A lattice that is only named has the character's c/a."""
    system = character.rotation.system
    if isinstance(lattice, Crystal):
        return lattice.in_system(system)
    crystal = crystal_named(lattice or ("hcp" if system.is_hexagonal else "fcc")).in_system(system)
    return crystal.scaled(1.0, character.c_over_a) if character.c_over_a else crystal


def shared_translations(
    rotation: Rotation, normal_p: Vector, crystal: Crystal
) -> tuple[Vector, Vector]:
    """The shortest basis w, v of the cell, in grain P's divisions, with w × v along the normal."""
    in_plane, _ = split_off(crystal.translations, rotation.system.miller(normal_p))
    w, v = _also_in_q(in_plane, rotation, crystal)
    return _shortest_basis(w, v, normal_p, rotation.system.dot)


def primitive_area_a2(rotation: Rotation, normal_p: Vector, crystal: Crystal) -> float:
    return _area_a2(*shared_translations(rotation, normal_p, crystal), rotation, normal_p, crystal)


def _area_a2(w: Vector, v: Vector, rotation: Rotation, normal_p: Vector, crystal: Crystal) -> float:
    """Strained grains meet halfway."""
    own_a2 = crystal.area_a2(w, v)
    if not is_strained(rotation, normal_p):
        return own_a2
    return (own_a2 + crystal.area_a2(rotation.vector_in_q(w), rotation.vector_in_q(v))) / 2


def on_plane(rotation: Rotation, normal_p: Vector) -> Character:
    """The boundary on this plane, with x along the conventional cell's shorter edge.

    A hexagonal one that is exact at any c/a has a basal x, so that y is always perpendicular.
    """
    plane = rotation.system.miller(normal_p)
    if rotation.system.is_hexagonal and any(plane[:2]) and not own_ratio(rotation, normal_p):
        return from_plane(rotation, normal_p, basal_direction(plane))
    in_plane, _ = split_off(IDENTITY, plane)
    w, v = where_divisible(in_plane, rotation.to_q, rotation.sigma)
    return from_plane(rotation, normal_p, _shortest_basis(w, v, normal_p, rotation.system.dot)[0])


def coincidence_lattice(rotation: Rotation, crystal: Crystal) -> list[Vector]:
    """A basis of the three-dimensional CSL, in grain P's divisions."""
    return _also_in_q(crystal.translations, rotation, crystal)


def orthogonal_edges(character: Character, crystal: Crystal) -> tuple[Vector, Vector]:
    """The shortest vectors along x and y that have whole indices in both grains, in divisions."""
    to_q, sigma, n = character.rotation.to_q, character.rotation.sigma, crystal.divisions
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
