"""The distance between two boundaries: how far the grains of one must turn to give the other.

It is the root mean square of the two turns, for small ones, and the least over cubic symmetry,
turns about the normal, grain exchange and mirroring. This is the octonion metric of Francis,
Chesser, Singh, Holm and De Graef, Acta Mater. 166 (2019) 135.
"""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from gbirr.descriptions.frames import CUBIC_ROTATIONS, Floats, Frames, disorientation_deg, unit

FARTHEST_DEG = 63.0  # no grain is farther than this from any orientation
_UPSIDE_DOWN = np.diag([1.0, -1.0, -1.0])
_CHUNK = 4000


class Neighbourhood:
    """A fixed set of boundaries, and their distances from any other."""

    def __init__(self, frames: Frames) -> None:
        self._spinors = _spinors(frames)
        self._planes = np.ascontiguousarray(_planes(frames).reshape(-1, 6).T)
        self._disorientation_deg = disorientation_deg(frames)

    def within(self, centre: Frames, reach_deg: Any) -> tuple[NDArray[np.intp], Floats]:
        """The rows that are no farther than the reach, which may be one for each, and how far."""
        reach_deg = np.broadcast_to(np.minimum(reach_deg, FARTHEST_DEG), len(self._spinors))
        rows = self._likely(centre, reach_deg)
        upright = centre[:, None] @ CUBIC_ROTATIONS
        images = _spinors(np.stack([upright, _UPSIDE_DOWN @ upright])).conj()
        found_deg = np.empty(len(rows))
        for start in range(0, len(rows), _CHUNK):
            part = rows[start : start + _CHUNK]
            found_deg[start : start + _CHUNK] = _least_deg(
                self._spinors[part], images, reach_deg[part]
            )
        near = found_deg <= reach_deg[rows]
        return rows[near], found_deg[near]

    def _likely(self, centre: Frames, reach_deg: Floats) -> NDArray[np.intp]:
        """Neither the planes nor the disorientation can change by more than the grains turn."""
        planes = _planes(centre)
        alike = np.maximum(planes.ravel() @ self._planes, planes[::-1].ravel() @ self._planes)
        apart_deg = np.abs(self._disorientation_deg - disorientation_deg(centre[None]))
        return np.flatnonzero(
            (2 - alike <= np.radians(reach_deg) ** 2 + 1e-9) & (apart_deg <= 2 * reach_deg + 1e-6)
        )


def _planes(frames: Frames) -> Floats:
    return unit(np.sort(np.abs(frames[..., 2, :])))


def _spinors(frames: Frames) -> NDArray[np.complex128]:
    """Quaternions as (w + iz, x + iy). A turn about the normal multiplies both by one phase."""
    x, y, z, w = scipy.spatial.transform.Rotation.from_matrix(frames.reshape(-1, 3, 3)).as_quat().T
    return np.stack([w + 1j * z, x + 1j * y], axis=-1).reshape(*frames.shape[:-2], 2)


def _least_deg(spinors: Any, images: Any, reach_deg: Floats) -> Floats:
    """With overlaps z₁ and z₂ of the two grains, cos(distance/2) is the greatest |z₁ ± z₂|/2."""
    overlaps = (spinors.reshape(-1, 2) @ images.reshape(-1, 2).T).reshape(-1, 2, 2, 2, 24)
    first, second = overlaps[:, 0], overlaps[:, 1, :, ::-1]
    # Each image of one grain of the centre meets the 24 of its other grain.
    needed = 2 * np.cos(np.radians(reach_deg) / 2) - 1e-12
    sizes = np.abs(second)
    hopeful = np.abs(first) + sizes.max(axis=-1, keepdims=True) >= needed[:, None, None, None]
    row, side, grain, image = np.nonzero(hopeful)
    one, other = first[row, side, grain, image][:, None], second[row, side, grain]
    squares = (
        np.abs(one) ** 2 + sizes[row, side, grain] ** 2 + 2 * np.abs((one.conj() * other).real)
    )
    best = np.zeros(len(spinors))
    np.maximum.at(best, row, squares.max(axis=1, initial=0))
    return np.degrees(2 * np.arccos(np.minimum(np.sqrt(best) / 2, 1)))
