"""Pre-evaluation: each character's irreducible representation (Eq. 5) and sizes."""

from typing import Any

import numpy as np
import pandas as pd

from gbirr.families.characters import CHUNK, MATRIX_COLUMNS, SYSTEM, character_of
from gbirr.geometry.arrays import Integers, reduced
from gbirr.geometry.cell import coincidence_lattice, irreducible_cell, shared_translations
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.integers import Vector, cross, pairwise_reduce, shorten, split_off
from gbirr.geometry.rotation import Rotation

EDGE_COLUMNS = [f"{edge}_{i}" for edge in ("w_p", "v_p", "w_q", "v_q") for i in "123"]
AREA_COLUMNS = ["area", "area_conventional", "area_orthogonal"]


def pre_evaluate(
    characters: pd.DataFrame, crystal: Crystal, *, one_zone: bool = False
) -> pd.DataFrame:
    """The table of candidates. That of `one_zone`, from `zone_table`, takes a much faster route."""
    areas, edges = np.empty((len(characters), 3)), np.empty((len(characters), 4, 3))
    for start in range(0, len(characters), CHUNK):
        part = slice(start, start + CHUNK)
        matrices = characters[part][MATRIX_COLUMNS + [SYSTEM] * (SYSTEM in characters)]
        areas[part], edges[part] = (_zone_cells if one_zone else _cells)(matrices, crystal)
    sizes = dict(zip(AREA_COLUMNS, areas.T, strict=True))
    sizes["s_ir_A2"] = areas[:, 0] * crystal.a_A**2
    sizes["s_sigma_iir"] = areas[:, 0] / characters["sigma"].fillna(1).to_numpy(float)
    columns, first = list(characters.items()), list(characters).index(MATRIX_COLUMNS[0])
    columns[first + 18 : first + 18] = zip(EDGE_COLUMNS, edges.reshape(-1, 12).T, strict=True)
    columns[first:first] = sizes.items()
    return pd.DataFrame(dict(columns), copy=False)


def _cells(matrices: pd.DataFrame, crystal: Crystal) -> tuple[Any, Any]:
    characters = (character_of(row, crystal) for row in matrices.to_dict("records"))
    cells = [irreducible_cell(character, crystal) for character in characters]
    areas = [(cell.area, cell.area_conventional, cell.area_orthogonal) for cell in cells]
    return areas, [(cell.w_p, cell.v_p, cell.w_q, cell.v_q) for cell in cells]


def _zone_cells(matrices: pd.DataFrame, crystal: Crystal) -> tuple[Any, Any]:
    first = character_of(matrices.iloc[0], crystal)
    rotation, rows = first.rotation, matrices[MATRIX_COLUMNS[:9]].to_numpy().reshape(-1, 3, 3)
    crystal = crystal.in_system(rotation.system)
    bases = [_zone_basis(rotation, first.p[0], each) for each in (crystal, crystal.conventional)]
    # No product below exceeds the squared length of an edge before its reduction.
    metric = int(np.abs(crystal.system.gram).sum(axis=1).max())
    longest = 6 * metric**2 * int(np.abs(rows[:, 2]).max()) * int(np.abs(bases).max()) ** 2
    dtype = np.int64 if 16 * longest * max(longest, rotation.sigma) < 2**63 else object
    to_q, gram = np.array(rotation.to_q, dtype).T, np.array(crystal.system.gram, dtype)
    xy, z = rows[:, :2].astype(dtype), rows[:, 2].astype(dtype)
    periods = rotation.sigma // np.gcd(np.gcd.reduce(xy @ to_q, axis=-1), rotation.sigma)
    orthogonal = (np.linalg.norm(crystal.cartesian(xy), axis=-1) * periods).prod(axis=1)
    primitive, conventional = (_plane_basis(np.array(basis, dtype), z @ gram) for basis in bases)
    areas = [_area_a2(*primitive, crystal), _area_a2(*conventional, crystal), orthogonal]
    if crystal.system.is_hexagonal and not rotation.keeps_c:  # strained grains meet halfway
        in_q = [[each @ to_q // rotation.sigma for each in b] for b in (primitive, conventional)]
        sides = (xy * periods[..., None]) @ to_q // rotation.sigma
        in_q.append([*(crystal.divisions * sides).swapaxes(0, 1)])
        areas = [(a + _area_a2(w, v, crystal)) / 2 for a, (w, v) in zip(areas, in_q, strict=True)]
    in_p = _shortest_edges(*primitive, z, rotation, crystal)
    edges = np.hstack([in_p, in_p @ to_q // rotation.sigma]) / crystal.divisions
    return np.column_stack(areas), edges


def _zone_basis(rotation: Rotation, x: Vector, crystal: Crystal) -> list[Vector]:
    """A basis of the CSL whose first vector lies along x."""
    across = next(u for u in (cross(x, (1, 0, 0)), cross(x, (0, 1, 0))) if any(u))
    flat, first = split_off(pairwise_reduce(coincidence_lattice(rotation, crystal)), across)
    (along,), second = split_off(flat, cross(x, across))
    second = shorten(second, along)
    return [along, shorten(shorten(first, second), along), second]


def _plane_basis(basis: Integers, planes: Integers) -> tuple[Integers, Integers]:
    """With heights h = b·plane, the CSL's vectors in a plane are b₀ and (h₂b₁ − h₁b₂)/gcd."""
    heights = reduced(planes @ basis[1:].T)
    other = heights[:, 1:] * basis[1] - heights[:, :1] * basis[2]
    return np.tile(basis[0], (len(planes), 1)), other


def _shortest_edges(
    w: Integers, v: Integers, normals: Integers, rotation: Rotation, crystal: Crystal
) -> Integers:
    """Gauss reduction, ending on the basis that `shared_translations` picks."""

    def dot(a: Any, b: Any) -> Any:
        return crystal.system.dot(a.T, b.T)

    w, v, active = w.copy(), v.copy(), np.arange(len(w))
    while len(active):
        a, b = w[active], v[active]
        b = b - ((2 * dot(a, b) + dot(a, a)) // (2 * dot(a, a)))[:, None] * a
        swap = dot(b, b) < dot(a, a)
        w[active], v[active] = np.where(swap[:, None], b, a), np.where(swap[:, None], a, b)
        active = active[swap]
    w[w[np.arange(len(w)), np.argmax(w != 0, axis=1)] < 0] *= -1
    planes = normals @ np.array(crystal.system.gram)  # each is a multiple of its w × v
    v[(np.sign(np.cross(w, v)) * planes).sum(axis=1) < 0] *= -1
    v += np.where((2 * dot(w, v) == -dot(w, w))[:, None], w, 0)
    for i in np.flatnonzero(dot(w, w) == dot(v, v)):
        w[i], v[i] = shared_translations(rotation, tuple(normals[i].tolist()), crystal)
    return np.stack([w, v], axis=1)


def _area_a2(w: Integers, v: Integers, crystal: Crystal) -> Any:
    planes = np.cross(w, v).astype(float)
    squares = (planes @ np.array(crystal.reciprocal_metric) * planes).sum(axis=1)
    return np.sqrt(squares) / crystal.products_per_a2
