"""The planes that a boundary may have, if only its trace or its misorientation is known."""

from typing import Any

import numpy as np

from gbirr.descriptions.frames import Floats, Frames, box_around, disorientation_deg, unit

THROUGH_TRACE, ALL_PLANES = "planes through the trace", "all planes"
_AROUND_TRACE, _OVER_HEMISPHERE = 24, 120  # the means are then within 1 mJ/m² in aluminium
TWIN_WITHIN_DEG, _TRACE_WITHIN_DEG = 5.0, 7.0
TWINNING_LATTICES = ("fcc", "diamond")  # whose twins are mostly coherent, on {111}
_OCTAHEDRAL = unit([(1, 1, 1), (-1, 1, 1), (1, -1, 1), (1, 1, -1)])


def possible_frames(frames: Frames, averaged_over: str) -> Frames:
    """Evenly spread, with the shape (N, planes, 2, 3, 3). A trace is the z of the given frames."""
    normals = _around_z() if averaged_over == THROUGH_TRACE else _hemisphere()
    return box_around(normals)[None, :, None] @ frames[:, None]


def nearest_twins(frames: Frames) -> tuple[Floats, Floats]:
    """How many degrees each is from Σ3, and the ⟨111⟩ that its grains then share, in box axes."""
    normals = np.einsum("nij,kj->nki", frames[:, 0], _OCTAHEDRAL)
    twins = (2 * normals[..., None] * normals[..., None, :] - np.eye(3)) @ frames[:, None, 0]
    pairs = np.stack(np.broadcast_arrays(twins, frames[:, None, 1]), axis=2)
    off_deg = disorientation_deg(pairs.reshape(-1, 2, 3, 3)).reshape(len(frames), -1)
    return off_deg.min(axis=1), normals[np.arange(len(frames)), off_deg.argmin(axis=1)]


def lies_in(traces: Floats, normals: Floats) -> Any:
    """Within the error of a measured trace."""
    return np.abs((traces * normals).sum(axis=-1)) < np.sin(np.radians(_TRACE_WITHIN_DEG))


def _around_z() -> Floats:
    angles = np.pi * (np.arange(_AROUND_TRACE) + 0.5) / _AROUND_TRACE
    return np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])


def _hemisphere() -> Floats:
    """Fibonacci's spiral, on which each point stands for the same area."""
    steps = np.arange(_OVER_HEMISPHERE) + 0.5
    z, angles = steps / _OVER_HEMISPHERE, np.pi * (1 + 5**0.5) * steps
    return np.column_stack([*np.sqrt(1 - z**2) * [np.cos(angles), np.sin(angles)], z])
