"""Boundaries as a polycrystal without texture has them, each in the smallest exact cell nearby."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from gbirr.descriptions.frames import (
    Frames,
    disorientation_deg,
    frames_of,
    random_frames,
    turned_frames,
)
from gbirr.descriptions.snapping import snapped
from gbirr.geometry.character import Character
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.integers import Vector, apply, red
from gbirr.geometry.miller import members_of
from gbirr.support.errors import InputError

TOLERANCE_DEG = 3.0  # a cell then has about 50 a² in fcc
_DRAWS = 20_000
_MOST_MISSES = 50


def random_characters(
    span_deg: tuple[float, float], axis: Vector | None, crystal: Crystal
) -> Iterator[Character]:
    """Always the same ones, in the same order. They end early if the range has few."""
    misses = 0
    for frames in _drawn(span_deg, axis):
        misses += 1
        with suppress(InputError):  # no cell is near enough
            found = snapped(frames, TOLERANCE_DEG, crystal)
            if _is_in_range(found, span_deg, axis):
                misses = 0
                yield found
        if misses == _MOST_MISSES:
            return


def _drawn(span_deg: tuple[float, float], axis: Vector | None) -> Frames:
    frames = random_frames(_DRAWS, seed=0)
    if axis:
        frames = turned_frames(
            axis, np.random.default_rng(0).uniform(0, 360, _DRAWS), frames[:, 0, 2]
        )
    angle_deg = disorientation_deg(frames)
    return frames[(span_deg[0] <= angle_deg) & (angle_deg <= span_deg[1])]


def _is_in_range(found: Character, span_deg: tuple[float, float], axis: Vector | None) -> bool:
    angle_deg = disorientation_deg(frames_of([found]))[0]
    if not span_deg[0] <= angle_deg <= span_deg[1] or found.sigma == 1:
        return False
    members = {red(each) for each in members_of(axis)} if axis else set()
    return not axis or any(red(apply(found.rotation.to_q, each)) in members for each in members)
