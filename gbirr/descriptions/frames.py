"""Any boundary, CSL or not, as a pair of rotation matrices.

`frames[..., g, i, :]` is the unit vector along box axis i in the crystal axes of grain g, where 0
is P and 1 is Q. That is the paper's P and Q with rows of unit length, so z is the normal.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from gbirr.geometry.character import Character
from gbirr.geometry.system import CUBIC

Floats = NDArray[np.float64]
Frames = Floats

CUBIC_ROTATIONS = np.array(CUBIC.point_group, float)


def unit(vectors: Any) -> Floats:
    vectors = np.asarray(vectors, float)
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def frames_of(characters: Iterable[Character]) -> Frames:
    return unit(np.array([(each.p, each.q) for each in characters], float).reshape(-1, 2, 3, 3))


def box_around(normals: Any) -> Floats:
    """Right-handed rows x, y, z with z along each normal. Which x is taken does not matter."""
    z = unit(normals)
    x = unit(np.cross(np.eye(3)[np.argmin(np.abs(z), axis=-1)], z))
    return np.stack([x, np.cross(z, x), z], axis=-2)


def turns_about(axes: Any, angles_deg: Any) -> "scipy.spatial.transform.Rotation":
    vectors_deg = unit(axes) * np.asarray(angles_deg, float)[..., None]
    return scipy.spatial.transform.Rotation.from_rotvec(vectors_deg, degrees=True)


def turned_frames(axes: Any, angles_deg: Any, normals_p: Any) -> Frames:
    """Grain Q is grain P turned right-handed about the axis."""
    turns, p = turns_about(axes, angles_deg), box_around(normals_p)
    return np.stack(np.broadcast_arrays(p, p @ turns.as_matrix()), axis=-3)


def random_frames(count: int, seed: int) -> Frames:
    """Uniform over misorientations and planes."""
    quaternions = np.random.default_rng(seed).normal(size=(2 * count, 4))
    turns = scipy.spatial.transform.Rotation.from_quat(quaternions)
    return turns.as_matrix().reshape(count, 2, 3, 3)


def aligned(frames: Frames, symmetries: Floats = CUBIC_ROTATIONS) -> Frames:
    """With grain Q indexed so that the rotation from P is the least."""
    to_q = frames[:, 1].swapaxes(1, 2) @ frames[:, 0]
    nearest = symmetries[np.argmax(to_q.reshape(-1, 9) @ symmetries.reshape(-1, 9).T, axis=1)]
    return np.stack([frames[:, 0], frames[:, 1] @ nearest], axis=1)


def disorientation_deg(frames: Frames, symmetries: Floats = CUBIC_ROTATIONS) -> Floats:
    p, q = aligned(frames, symmetries).swapaxes(0, 1)
    return np.degrees(2 * np.arcsin(np.linalg.norm(p - q, axis=(1, 2)) / 8**0.5))
