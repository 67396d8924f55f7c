"""Pre-evaluation: the table of candidates, with each one's representation (Eq. 5) and sizes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gbirr.geometry.cell import coincidence_lattice, irreducible_cell, shared_translations
from gbirr.geometry.character import Character, from_matrices
from gbirr.geometry.integers import Vector, cross, pairwise_reduce, red, shorten, split_off
from gbirr.geometry.lattices import SIMPLE_CUBIC, UNITS_PER_A, Lattice, lattice_named
from gbirr.geometry.rotation import Rotation

Integers = NDArray[Any]  # int64, or Python integers where that could overflow

MATRIX_COLUMNS = [f"{grain}{i}{j}" for grain in "PQ" for i in "123" for j in "123"]
EDGE_COLUMNS = [f"{edge}_{i}" for edge in ("w_p", "v_p", "w_q", "v_q") for i in "123"]
AREA_COLUMNS = ["area", "area_conventional", "area_orthogonal"]
_CHUNK = 20_000


def evaluate(characters: Sequence[Character], lattice: str) -> pd.DataFrame:
    """Any characters, one at a time."""
    cells = [irreducible_cell(character, lattice) for character in characters]
    return _table(
        np.array([[*c.p, *c.q] for c in characters]).reshape(-1, 18),
        np.array([[c.area, c.area_conventional, c.area_orthogonal] for c in cells]).reshape(-1, 3),
        np.array([[c.w_p, c.v_p, c.w_q, c.v_q] for c in cells]).reshape(-1, 12),
        sigma=[character.sigma for character in characters],
        theta_deg=[character.rotation.angle_deg for character in characters],
    )


def evaluate_zone(
    rotation: Rotation, x_p: Vector, normals_p: Integers, lattice: str
) -> pd.DataFrame:
    """Planes of one misorientation that all hold the direction `x_p`: `evaluate`, vectorised."""
    x_p, count = red(x_p), len(normals_p)
    bases = [_zone_basis(rotation, x_p, each) for each in (lattice_named(lattice), SIMPLE_CUBIC)]
    # No product below exceeds the squared length of an edge before its reduction.
    longest = max(abs(x) for basis in bases for vector in basis for x in vector)
    largest = int(np.abs(normals_p).max(initial=1))
    safe = 16 * (6 * largest * longest**2) * max(6 * largest * longest**2, rotation.sigma) < 2**63
    dtype = np.int64 if safe else object
    to_q, x = np.array(rotation.to_q, dtype).T, np.array(x_p, dtype)

    matrices = np.empty((count, 6, 3), np.int64)
    areas, edges = np.empty((count, 3)), np.empty((count, 4, 3))
    for start in range(0, count, _CHUNK):
        part = slice(start, start + _CHUNK)
        z = _red(normals_p[part].astype(dtype))
        p = np.stack([np.broadcast_to(x, z.shape), _red(np.cross(z, x)), z], axis=1)
        in_q = p @ to_q
        common = np.gcd.reduce(in_q, axis=-1)
        matrices[part, :3], matrices[part, 3:] = p, in_q // common[..., None]
        periods = _norm(p[:, :2]) * (rotation.sigma // np.gcd(common[:, :2], rotation.sigma))
        primitive, conventional = (_plane_basis(np.array(basis, dtype), z) for basis in bases)
        areas[part] = np.column_stack(
            [_area_a2(*primitive), _area_a2(*conventional), periods.prod(1)]
        )
        in_p = _shortest_edges(*primitive, z, rotation, lattice_named(lattice))
        edges[part] = np.concatenate([in_p, in_p @ to_q // rotation.sigma], axis=1) / UNITS_PER_A
    return _table(
        matrices.reshape(-1, 18), areas, edges.reshape(-1, 12), rotation.sigma, rotation.angle_deg
    )


def character_of(candidate: Any) -> Character:
    rows = np.array([int(candidate[column]) for column in MATRIX_COLUMNS], object).reshape(2, 3, 3)
    return from_matrices(*rows.tolist())


def _table(matrices: Any, areas: Any, edges: Any, sigma: Any, theta_deg: Any) -> pd.DataFrame:
    columns = {"sigma": sigma, "theta_deg": theta_deg} | dict(
        zip(AREA_COLUMNS, areas.T, strict=True)
    )
    columns["s_sigma_iir"] = areas[:, 0] / sigma
    columns |= zip(MATRIX_COLUMNS + EDGE_COLUMNS, [*matrices.T, *edges.T], strict=True)
    return pd.DataFrame(columns, copy=False)


def _zone_basis(rotation: Rotation, x: Vector, lattice: Lattice) -> list[Vector]:
    """A basis of the CSL whose first vector lies along x."""
    across = next(u for u in (cross(x, (1, 0, 0)), cross(x, (0, 1, 0))) if any(u))
    flat, first = split_off(pairwise_reduce(coincidence_lattice(rotation, lattice)), across)
    (along,), second = split_off(flat, cross(x, across))
    second = shorten(second, along)
    return [along, shorten(shorten(first, second), along), second]


def _plane_basis(basis: Integers, normals: Integers) -> tuple[Integers, Integers]:
    """With heights h = b·normal, the CSL's vectors in a plane are b₀ and (h₂b₁ − h₁b₂)/gcd."""
    heights = _red(normals @ basis[1:].T)
    other = heights[:, 1:] * basis[1] - heights[:, :1] * basis[2]
    return np.tile(basis[0], (len(normals), 1)), other


def _shortest_edges(
    w: Integers, v: Integers, normals: Integers, rotation: Rotation, lattice: Lattice
) -> Integers:
    """Gauss reduction, ending on the basis that `shared_translations` picks."""
    w, v, active = w.copy(), v.copy(), np.arange(len(w))
    while len(active):
        a, b = w[active], v[active]
        b = b - ((2 * _dot(a, b) + _dot(a, a)) // (2 * _dot(a, a)))[:, None] * a
        swap = _dot(b, b) < _dot(a, a)
        w[active], v[active] = np.where(swap[:, None], b, a), np.where(swap[:, None], a, b)
        active = active[swap]
    w[w[np.arange(len(w)), np.argmax(w != 0, axis=1)] < 0] *= -1
    v[_dot(np.sign(np.cross(w, v)), normals) < 0] *= -1
    v += np.where((2 * _dot(w, v) == -_dot(w, w))[:, None], w, 0)
    for i in np.flatnonzero(_dot(w, w) == _dot(v, v)):
        w[i], v[i] = shared_translations(rotation, tuple(normals[i].tolist()), lattice)
    return np.stack([w, v], axis=1)


def _red(vectors: Integers) -> Integers:
    return vectors // np.gcd.reduce(vectors, axis=-1, keepdims=True)


def _dot(a: Integers, b: Integers) -> Integers:
    return a[:, 0] * b[:, 0] + a[:, 1] * b[:, 1] + a[:, 2] * b[:, 2]


def _norm(vectors: Integers) -> NDArray[np.float64]:
    return np.linalg.norm(vectors.astype(float), axis=-1)


def _area_a2(w: Integers, v: Integers) -> NDArray[np.float64]:
    return _norm(np.cross(w, v)) / UNITS_PER_A**2
