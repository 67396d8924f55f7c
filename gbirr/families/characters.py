"""A family's table of characters: each one's place in the family, Σ, angle, and P and Q (Eq. 1)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gbirr.geometry.arrays import Integers, reduced
from gbirr.geometry.cell import crystal_of
from gbirr.geometry.character import Character, rotation_between
from gbirr.geometry.crystal import CRYSTALS, Crystal
from gbirr.geometry.hexagonal import C_AXIS
from gbirr.geometry.integers import Vector, matrix, red
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.system import hexagonal_keyed
from gbirr.geometry.twins import tilt_deg

MATRIX_COLUMNS = [f"{grain}{i}{j}" for grain in "PQ" for i in "123" for j in "123"]
CHUNK = 20_000
SYSTEM = "pq_ca_squared"  # the rational (c/a)² at which a hexagonal P and Q are orthogonal


def character_table(
    characters: Sequence[Character], coordinate: Any = None, **columns: Any
) -> pd.DataFrame:
    """By default the coordinate is the rotation's angle, and no candidate is a reference."""
    matrices = np.array([[*each.p, *each.q] for each in characters])
    theta_deg = columns.pop("theta_deg", None) or [*map(_angle_deg, characters)]
    columns |= {"sigma": [each.sigma for each in characters], "theta_deg": theta_deg}
    if characters[0].rotation.system.is_hexagonal:
        columns["sigma"] = pd.array(columns["sigma"], "Int64")
        columns[SYSTEM] = [each.rotation.system.key for each in characters]
    return _table(matrices, theta_deg if coordinate is None else coordinate, columns)


def zone_table(
    rotation: Rotation, x_p: Vector, normals_p: Integers, coordinate: Any, **columns: Any
) -> pd.DataFrame:
    """The same, vectorised, for planes of one misorientation that all hold the direction `x_p`."""
    factors = (red(x_p), rotation.to_q, rotation.system.reciprocal_gram, normals_p)
    safe = 18 * np.prod([float(np.abs(each).max()) for each in factors]) < 2**62
    x, to_q, reciprocal = (np.array(each, np.int64 if safe else object) for each in factors[:3])
    matrices = np.empty((len(normals_p), 6, 3), np.int64)
    for start in range(0, len(matrices), CHUNK):
        z = reduced(normals_p[start : start + CHUNK].astype(x.dtype))
        p = np.stack([np.broadcast_to(x, z.shape), reduced(np.cross(z, x) @ reciprocal), z], axis=1)
        matrices[start : start + CHUNK] = np.hstack([p, reduced(p @ to_q.T)])
    columns |= {"sigma": rotation.sigma, "theta_deg": rotation.angle_deg}
    columns |= {SYSTEM: rotation.system.key} if rotation.system.is_hexagonal else {}
    return _table(matrices, coordinate, columns)


def character_of(row: Any, crystal: Crystal = CRYSTALS["fcc"]) -> Character:
    system = hexagonal_keyed(str(row[SYSTEM])) if SYSTEM in row else crystal.system
    elements = [int(row[column]) for column in MATRIX_COLUMNS]
    p, q = (matrix(elements[i : i + 3] for i in range(first, first + 9, 3)) for first in (0, 9))
    rotation = rotation_between(p, q, system)
    return Character(p, q, rotation, c_over_a=crystal.c_over_a, point_group=crystal.point_group)


def _angle_deg(character: Character) -> float:
    """A twin's rotation is that of the ideal ratio, so its true angle comes from its plane."""
    if character.sigma:
        return character.rotation.angle_deg
    plane = character.rotation.system.miller(character.p[2])
    return tilt_deg(plane, C_AXIS, crystal_of(character))


def _table(matrices: Integers, coordinate: Any, columns: dict[str, Any]) -> pd.DataFrame:
    elements = dict(zip(MATRIX_COLUMNS, matrices.reshape(-1, 18).T, strict=True))
    return pd.DataFrame(
        {"coordinate": coordinate, "reference": False} | columns | elements, copy=False
    )
