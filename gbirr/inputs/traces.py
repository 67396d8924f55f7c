"""The line in which a boundary meets the section of an EBSD map."""

from typing import Any

import numpy as np

from gbirr.geometry.miller import members_of
from gbirr.inputs.columns import Cells
from gbirr.support.errors import InputError, concerning

ENDPOINTS = ("x1", "y1", "x2", "y2")
USUAL_OIM_SETTING = 2
# From the map's axes to those of the Euler angles, for EDAX's four settings, as MTEX gives them.
# 0 is for equal axes. A line has no sense, so 1 acts as 2 does, and 3 as 4.
_TO_EULER_AXES = {
    0: np.eye(3),
    1: np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]),
    2: np.array([[0, -1, 0], [-1, 0, 0], [0, 0, -1]]),
    3: np.diag([1, -1, -1]),
    4: np.diag([-1, 1, -1]),
}
_ENDPOINT_ROUNDING = 0.015  # OIM prints two decimals
_TWIN_WITHIN_DEG, _TRACE_WITHIN_DEG = 4.0, 7.0
_FEWEST_TWINS = 10


def trace_in(cells: Cells, keys: list[str], unit: str | None, *, oim: bool) -> Any:
    """In the map's axes. OIM's y points down the screen, while its angle turns anticlockwise."""
    from gbirr.descriptions.numbers import numbers  # slow to import

    with concerning("trace"):
        if keys == ["trace"]:
            return cells["trace"]
        values = numbers([cells[key] for key in keys], len(keys))
        if len(keys) > 1:
            return [*values, 0.0][:3]
        angle = values[0] if unit == "radians" else np.radians(values[0])
        along = np.array([np.cos(angle), np.sin(angle) * (-1 if oim else 1), 0])
        if not oim or not all(cells.get(key) for key in ENDPOINTS):
            return along
        x1, y1, x2, y2 = numbers([cells[key] for key in ENDPOINTS], 4)
        segment = np.array([x2 - x1, y2 - y1, 0])
        # The angle is the finer of the two, but other programs that write the format leave it 0.
        slack = _ENDPOINT_ROUNDING + 0.01 * np.linalg.norm(segment)
        return along if abs(np.cross(along, segment)[2]) <= slack else segment


def in_euler_axes(frames: Any, traces: Any, setting: int | None, lattice: str) -> tuple[Any, str]:
    """The frames for traces that were in the map's axes, and a remark for the user.

    No file states the setting. But coherent twins show it: their trace lies in the twin plane.
    """
    from gbirr.descriptions.frames import box_around, unit  # slow to import

    if setting not in (None, *_TO_EULER_AXES):
        raise InputError(f"the OIM setting is 0, 1, 2, 3 or 4, and not {setting}")
    traces = unit(traces)
    in_sample = box_around(traces).swapaxes(1, 2)[:, None] @ frames
    twins, normals = _twins(in_sample)
    shares = {}
    if lattice in ("fcc", "diamond") and len(np.unique(normals.round(2), axis=0)) >= _FEWEST_TWINS:
        for each in (USUAL_OIM_SETTING, 3, 0, 1, 4):
            sines = np.abs((traces[twins] @ _TO_EULER_AXES[each].T * normals).sum(axis=1))
            shares[each] = float(np.mean(sines < np.sin(np.radians(_TRACE_WITHIN_DEG))))
    taken = USUAL_OIM_SETTING if setting is None else setting
    best = max(shares, key=shares.__getitem__, default=taken)
    refuted = bool(shares) and shares[best] > max(0.4, 2 * shares[taken])
    if setting is None and refuted:
        taken, why = best, "as its twins show"
    else:
        why = "OIM's default, since the file does not say" if setting is None else "as given"
    remark = f"the map's axes are taken to follow setting {taken} (--oim-setting), {why}"
    if shares:
        remark += f"; {shares[taken]:.0%} of the Σ3 traces then lie in the twin plane"
        remark += f", but {shares[best]:.0%} with setting {best}" * (refuted and best != taken)
    return box_around(traces @ _TO_EULER_AXES[taken].T)[:, None] @ in_sample, remark


def _twins(frames: Any) -> tuple[Any, Any]:
    """The rows that are near Σ3, and the ⟨111⟩ that their grains share, in the sample's axes."""
    from gbirr.descriptions.frames import disorientation_deg, unit  # slow to import

    p, q = np.moveaxis(frames @ unit(members_of((1, 1, 1))).T, 1, 0)
    cosines = np.einsum("nki,nkj->nij", p, q).max(axis=2)
    shared = cosines.max(axis=1) > np.cos(np.radians(_TWIN_WITHIN_DEG))
    rows = np.flatnonzero(shared & (disorientation_deg(frames) > 60 - _TWIN_WITHIN_DEG))
    return rows, p[rows, :, cosines[rows].argmax(axis=1)]
