"""The candidates of an atlas: all small cells, and some larger ones at low angles."""

from collections.abc import Iterator
from itertools import combinations_with_replacement, count
from math import gcd, radians, tan

import numpy as np
import pandas as pd

from gbirr.families.characters import CHUNK, character_table
from gbirr.families.enumeration import all_boundaries
from gbirr.families.planes import area_vectors, areas_within
from gbirr.geometry.arrays import Boundaries, distinct
from gbirr.geometry.crystal import CRYSTALS, Crystal
from gbirr.geometry.integers import Vector, determinant
from gbirr.geometry.rotation import Rotation
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_ATLAS_AREA_a2, MAX_LOW_ANGLE_AREA_a2

_LOW_ANGLE_DEG, _LEAST_ANGLE_DEG = 20.0, 2.0
_HIGHEST_AXIS_INDEX = 4
_BAND_DEG, _PLANES_PER_BAND = 15.0, 2


def atlas(
    max_area_a2: float,
    low_angle_area_a2: float,
    span_deg: tuple[float, float],
    axis: Vector | None,
    crystal: Crystal,
) -> pd.DataFrame:
    """By disorientation, which is their coordinate."""
    require_small_areas(max_area_a2, low_angle_area_a2, crystal)
    small = all_boundaries(max_area_a2, crystal)
    found = distinct(Boundaries.joined([small, *_low_angle(low_angle_area_a2, crystal)]))
    found = found[(span_deg[0] - 1e-9 <= found.angle_deg) & (found.angle_deg <= span_deg[1] + 1e-9)]
    if axis:
        found = found[found.share(axis)]
    if not len(found.sigma):
        raise InputError(
            f"no boundary in this range of angles has a cell of {max_area_a2:g} a² or less; raise "
            "max_area_a2, or widen the range"
        )
    found = found[np.argsort(found.angle_deg.round(9), kind="stable")]
    parts = (found[start : start + CHUNK] for start in range(0, len(found.sigma), CHUNK))
    return pd.concat([character_table(part.characters()) for part in parts], ignore_index=True)


def require_small_areas(max_area_a2: float, low_angle_area_a2: float, crystal: Crystal) -> None:
    # The count of boundaries goes as the cube of the area, over the square of a cell's volume.
    volumes = [determinant(each.translations) for each in (crystal, CRYSTALS["fcc"])]
    for key, area_a2, limit_a2 in (
        ("max_area_a2", max_area_a2, int(MAX_ATLAS_AREA_a2 * (volumes[0] / volumes[1]) ** (2 / 3))),
        ("low_angle_area_a2", low_angle_area_a2, MAX_LOW_ANGLE_AREA_a2),
    ):
        if area_a2 > limit_a2:
            raise InputError(
                f"{key}: {area_a2:g} is above the limit of {limit_a2} in {crystal.name}; lower it"
            )


def _low_angle(max_area_a2: float, crystal: Crystal) -> Iterator[Boundaries]:
    """For each low-angle rotation, the smallest planes in each band of inclination."""
    for rotation in _low_angle_rotations() if max_area_a2 else ():
        areas = areas_within(area_vectors(rotation, crystal), max_area_a2, crystal, checked=False)
        lengths2, heights = (areas**2).sum(axis=1), np.abs(areas @ rotation.axis)
        # Planes that are equivalent agree in both, so few of them are taken twice.
        _, rows = np.unique(np.column_stack([lengths2, heights]), axis=0, return_index=True)
        cosines = heights[rows] / np.sqrt(lengths2[rows]) / np.linalg.norm(rotation.axis)
        bands = np.degrees(np.arcsin(cosines.clip(0, 1 - 1e-12))) // _BAND_DEG
        taken = [i for band in np.unique(bands) for i in rows[bands == band][:_PLANES_PER_BAND]]
        yield Boundaries.from_fractions(
            np.tile(rotation.to_q, (len(taken), 1, 1)),
            np.full(len(taken), rotation.sigma),
            areas[taken],
        )


def _low_angle_rotations() -> Iterator[Rotation]:
    """The quaternions (m, u, v, w) with small u, v, w, which have the least Σ for their angle."""
    for w, v, u in combinations_with_replacement(range(_HIGHEST_AXIS_INDEX + 1), 3):
        length = (u * u + v * v + w * w) ** 0.5
        for m in count(int(length / tan(radians(_LOW_ANGLE_DEG) / 2)) + 1):
            if length < m * tan(radians(_LEAST_ANGLE_DEG) / 2):
                break
            if gcd(m, u, v, w) == 1:
                yield Rotation.from_quaternion(m, u, v, w)
