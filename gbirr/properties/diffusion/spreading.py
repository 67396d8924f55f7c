"""From a run's frames to the rate at which its atoms spread."""

from typing import NamedTuple

import numpy as np

from gbirr.structures.grain import Array

_SETTLING, _MOST_FRAMES, LEAST_FRAMES = 0.15, 36, 12
_VIBRATION, _JUMP, _SAME_HEIGHT = 0.45, 0.7, 0.6  # in neighbour distances
_SLICES = 16


class Spreading(NamedTuple):
    """`rate_A2_ps` is how fast the sums of Δx², Δy² and Δx Δy over all atoms grow."""

    rate_A2_ps: list[float]
    time_ps: float
    jumps: int


def spreading_in(frames_A: Array, heights_A: Array, frame_ps: float, spacing_A: float) -> Spreading:
    """`frames_A` are the atoms' places, not wrapped, and `heights_A` the boundary's.

    The rate is the slope between two lags, so a hop that is soon undone adds nothing.
    """
    first = round(_SETTLING * len(frames_A))
    stride = max(1, (len(frames_A) - first) // _MOST_FRAMES)
    frames_A, heights_A = frames_A[first::stride], heights_A[first::stride]

    def squares_A2(lag: int) -> Array:
        # A boundary shuffles the atoms that it passes, and puts them back when it returns.
        wandered_A = np.abs(heights_A[lag:] - heights_A[:-lag])
        returned = wandered_A <= max(_SAME_HEIGHT * spacing_A, np.quantile(wandered_A, 0.25))
        moves_A = _own_moves_A(frames_A[:-lag][returned], frames_A[lag:][returned])
        moves_A = moves_A[np.linalg.norm(moves_A, axis=2) > _VIBRATION * spacing_A]
        return np.asarray(
            (moves_A[:, [0, 1, 0]] * moves_A[:, [0, 1, 1]]).sum(axis=0) / returned.sum()
        )

    short, long, between_ps = (
        round(len(frames_A) / 9),
        round(len(frames_A) / 2.5),
        stride * frame_ps,
    )
    rate_A2_ps = (squares_A2(long) - squares_A2(short)) / ((long - short) * between_ps)
    whole_A = np.linalg.norm(_own_moves_A(frames_A[:1], frames_A[-1:]), axis=2)
    jumps = int(np.sum(whole_A > _JUMP * spacing_A))
    return Spreading(rate_A2_ps.tolist(), (len(frames_A) - 1) * between_ps, jumps)


def _own_moves_A(before_A: Array, after_A: Array) -> Array:
    """Less the usual move at each height, which is the grains' sliding and shear."""
    order = np.argsort(before_A[..., 2], axis=1)
    moves_A = np.take_along_axis(after_A - before_A, order[..., None], axis=1).astype(float)
    slices_A = np.array_split(moves_A, _SLICES, axis=1)
    return np.hstack([each_A - np.median(each_A, axis=1, keepdims=True) for each_A in slices_A])
