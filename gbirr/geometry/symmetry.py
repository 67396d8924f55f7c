"""One name for all descriptions of a boundary, under the point group and grain exchange."""

from collections.abc import Iterator
from functools import lru_cache

from gbirr.geometry.cell import on_plane
from gbirr.geometry.character import Character
from gbirr.geometry.hexagonal import own_ratio, plainest
from gbirr.geometry.integers import Matrix, Vector, apply, multiply, scale, trace
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.system import PRISMS, CrystalSystem, Indices

PRISMS_DEG = 30.0  # their system lacks the sixfold axis, and so sees 90°


def boundary_id(rotation: Rotation, normal_p: Vector) -> str:
    standard, normal, _ = canonical_form(rotation, normal_p)
    system = standard.system
    if standard.is_twin_on(normal):
        return f"twin_{_compact(usual_plane(normal, system))}"
    axis, plane = system.direction_indices(standard.axis), system.plane_indices(normal)
    ratio = own_ratio(standard, normal)
    suffix = f"_ca{ratio.numerator}-{ratio.denominator}" if ratio else ""
    angle = f"{PRISMS_DEG:.2f}" if system == PRISMS else angle_text(standard)
    return f"S{standard.sigma}_{_compact(axis)}_{angle}_{_compact(plane)}{suffix}"


def usual_plane(normal: Vector, system: CrystalSystem) -> Indices:
    """The member of its hexagonal family that papers name, such as (10-12) or (21-30)."""
    h, k, i, m = map(abs, system.plane_indices(normal))
    k, h, i = sorted((h, k, i))
    return h, k, -i, m


def angle_text(rotation: Rotation) -> str:
    # Rotations that share Σ and an axis lie at least 28°/Σ apart, so these decimals part them.
    return f"{rotation.angle_deg:.{max(2, len(str(rotation.sigma)) - 1)}f}"


def canonical(character: Character) -> tuple[Character, bool]:
    """The description that stands for the id, and whether its grain P is the given grain Q."""
    standard, normal, exchanged = canonical_form(character.rotation, character.p[2])
    return on_plane(standard, normal), exchanged


def equivalent_normals(rotation: Rotation, normal_p: Vector) -> set[Vector]:
    """All normals that give this same boundary, in grain P of the disorientation."""
    return {normal for normal, _ in _standard_normals(rotation, normal_p)}


def has_alike_sides(character: Character) -> bool:
    """Whether a symmetry swaps the two grains, as the mirror of a symmetric tilt does."""
    if character.point_group:  # the lattice's symmetry may not be the crystal's
        return False
    normals = set(_standard_normals(character.rotation, character.p[2]))
    return any((normal, not kept) in normals for normal, kept in normals)


@lru_cache(maxsize=4096)
def equivalent_rotations(rotation: Rotation) -> tuple[Rotation, ...]:
    """One for each way to index grain Q, by angle."""
    turns = (multiply(each, rotation.to_q) for each in rotation.system.point_group)
    by_angle = sorted(turns, key=trace, reverse=True)
    return tuple(Rotation(to_q, rotation.sigma, rotation.system) for to_q in by_angle)


def disorientation(rotation: Rotation) -> Rotation:
    """The equivalent rotation of least angle, with the greatest axis: u ≥ v ≥ w ≥ 0 if cubic."""
    turns, system = equivalent_rotations(rotation), rotation.system
    least = (turn.quaternion for turn in turns if trace(turn.to_q) == trace(turns[0].to_q))
    return Rotation.from_quaternion(*max((q[0], *max(system.family(q[1:]))) for q in least), system)


@lru_cache(maxsize=4096)
def _routes_to_standard(rotation: Rotation) -> tuple[Rotation, list[tuple[Matrix, bool]]]:
    """Each (S, exchanged) for which S, applied to the first grain, gives the disorientation."""
    standard, routes = disorientation(rotation), []
    for exchanged, back in ((False, rotation.inverse), (True, rotation)):
        for symmetry in rotation.system.point_group:
            remainder = multiply(standard.to_q, multiply(symmetry, back.to_q))
            if not any(x % (standard.sigma * back.sigma) for row in remainder for x in row):
                routes.append((symmetry, exchanged))
    return standard, routes


def canonical_form(rotation: Rotation, normal_p: Vector) -> tuple[Rotation, Vector, bool]:
    rotation, normal_p = plainest(rotation, normal_p)
    normal, kept = max(_standard_normals(rotation, normal_p))
    return _routes_to_standard(rotation)[0], normal, not kept


def _standard_normals(rotation: Rotation, normal_p: Vector) -> Iterator[tuple[Vector, bool]]:
    """Each description of the plane under the disorientation, and whether P is still P."""
    normal_q = rotation.direction_in_q(normal_p)
    for symmetry, exchanged in _routes_to_standard(rotation)[1]:
        normal = apply(symmetry, normal_q if exchanged else normal_p)
        yield normal, not exchanged
        yield scale(-1, normal), not exchanged  # inversion: a mirror image is the same boundary


def _compact(vector: Indices) -> str:
    separator = "" if max(map(abs, vector)) < 10 else "."
    return separator.join(map(str, vector)).replace("-", "m")
