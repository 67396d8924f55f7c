"""Which boundaries of one set are near those of another."""

from collections.abc import Iterator

import numpy as np
import scipy
from numpy.typing import NDArray

from gbirr.descriptions.frames import Floats, Frames
from gbirr.sampling.distance import FARTHEST_DEG, Neighbourhood


def nearest_other_deg(frames: Frames) -> Floats:
    neighbourhood, found_deg = Neighbourhood(frames), np.full(len(frames), FARTHEST_DEG)
    for row, centre in enumerate(frames):
        for reach_deg in (6, 12, FARTHEST_DEG):
            rows, apart_deg = neighbourhood.within(centre, reach_deg)
            if (rows != row).any():
                found_deg[row] = apart_deg[rows != row].min()
                break
    return found_deg


def cones(frames: Frames, tips: Frames, radius_deg: Floats) -> "scipy.sparse.csr_array":
    """A row for each boundary and a column for each tip: 1 at the tip, and 0 from its radius on."""
    rows, columns, apart_deg = map(
        np.concatenate, zip(*_pairs(frames, tips, radius_deg), strict=True)
    )
    heights = (1 - apart_deg / radius_deg[columns]) ** 2
    return scipy.sparse.csr_array((heights, (rows, columns)), shape=(len(frames), len(tips)))


def is_near_any(frames: Frames, others: Frames, reach_deg: float) -> NDArray[np.bool_]:
    far = np.arange(len(frames))
    for start in range(0, len(others), 100):
        if not len(far):
            break
        some = others[start : start + 100]
        near = [rows for rows, _, _ in _pairs(frames[far], some, np.full(len(some), reach_deg))]
        far = np.delete(far, np.concatenate(near))
    return ~np.isin(np.arange(len(frames)), far)


def _pairs(
    frames: Frames, tips: Frames, radius_deg: Floats
) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp], Floats]]:
    """The loop is over the smaller set."""
    if len(frames) < len(tips):
        neighbourhood = Neighbourhood(tips)
        for row, centre in enumerate(frames):
            columns, apart_deg = neighbourhood.within(centre, radius_deg)
            yield np.full(len(columns), row), columns, apart_deg
    else:
        neighbourhood = Neighbourhood(frames)
        for column, centre in enumerate(tips):
            rows, apart_deg = neighbourhood.within(centre, radius_deg[column])
            yield rows, np.full(len(rows), column), apart_deg
