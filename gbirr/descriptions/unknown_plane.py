"""The planes that a boundary may have, if only its trace or its misorientation is known."""

import numpy as np

from gbirr.descriptions.frames import Floats, Frames, box_around

THROUGH_TRACE, ALL_PLANES = "planes through the trace", "all planes"
_AROUND_TRACE, _OVER_HEMISPHERE = 24, 120  # the means are then within 1 mJ/m² in aluminium


def possible_frames(frames: Frames, averaged_over: str) -> Frames:
    """Evenly spread, with the shape (N, planes, 2, 3, 3). A trace is the z of the given frames."""
    normals = _around_z() if averaged_over == THROUGH_TRACE else _hemisphere()
    return box_around(normals)[None, :, None] @ frames[:, None]


def _around_z() -> Floats:
    angles = np.pi * (np.arange(_AROUND_TRACE) + 0.5) / _AROUND_TRACE
    return np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])


def _hemisphere() -> Floats:
    """Fibonacci's spiral, on which each point stands for the same area."""
    steps = np.arange(_OVER_HEMISPHERE) + 0.5
    z, angles = steps / _OVER_HEMISPHERE, np.pi * (1 + 5**0.5) * steps
    return np.column_stack([*np.sqrt(1 - z**2) * [np.cos(angles), np.sin(angles)], z])
