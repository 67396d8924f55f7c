"""The line in which a boundary meets the section of an EBSD map."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gbirr.inputs.columns import Cells
from gbirr.support.errors import InputError, concerning

ENDPOINTS = ("x1", "y1", "x2", "y2")
_DISTINCT_SETTINGS = (2, 3, 0)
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
_FEWEST_TWINS, _LEAST_COHERENT = 10, 0.4
_ROWS_AT_ONCE, _SAME_ENERGY = 100, 0.01

Energies = Callable[[Any], Any]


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


def in_euler_axes(
    frames: Any, traces: Any, setting: int | None, lattice: str, energies: Energies
) -> tuple[Any, str]:
    """The frames for traces that were in the map's axes, and a remark for the user.

    No file states the setting. But coherent twins show it: their trace lies in the twin plane.
    """
    from gbirr.descriptions.frames import box_around, unit  # slow to import

    if setting not in (None, *_TO_EULER_AXES):
        raise InputError(f"the OIM setting is 0, 1, 2, 3 or 4, and not {setting}")
    traces = unit(traces)
    in_sample = box_around(traces).swapaxes(1, 2)[:, None] @ frames
    shares = _coherent_shares(in_sample, traces, lattice)

    def under(each: int, rows: slice = slice(None)) -> Any:
        return box_around(traces[rows] @ _TO_EULER_AXES[each].T)[:, None] @ in_sample[rows]

    best, second, _ = sorted(_DISTINCT_SETTINGS, key=lambda each: -shares.get(each, 0))
    shown = bool(shares) and shares[best] > max(_LEAST_COHERENT, 2 * shares[second])
    if setting is None and not shown:
        for start in range(0, len(frames), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            found = np.array([energies(under(each, rows)) for each in _DISTINCT_SETTINGS])
            if np.any(np.ptp(found, axis=0) > _SAME_ENERGY * found.max(axis=0)):
                raise InputError(
                    "the energies depend on how the map's axes lie to those of the Euler angles, "
                    "which neither the file nor its twins show; give --oim-setting: 1 to 4 as in "
                    "OIM's settings, where 2 is the usual one, or 0 if the axes are the same"
                )
        return under(best), "no --oim-setting would change an energy by 1%"
    taken, why = (best, "as its twins show") if setting is None else (setting, "as given")
    remark = f"the map's axes are taken to follow setting {taken} (--oim-setting), {why}"
    if shares:
        remark += f"; {shares[taken]:.0%} of the Σ3 traces then lie in the twin plane"
        refuted = shown and shares[best] > shares[taken]
        remark += f", but {shares[best]:.0%} with setting {best}" * refuted
    return under(taken), remark


def _coherent_shares(frames: Any, traces: Any, lattice: str) -> dict[int, float]:
    """Of the twins, for each setting. Empty if there are too few to tell."""
    from gbirr.descriptions import unknown_plane  # slow to import

    off_deg, normals = unknown_plane.nearest_twins(frames)
    twins = (off_deg < unknown_plane.TWIN_WITHIN_DEG) & (lattice in unknown_plane.TWINNING_LATTICES)
    if len(np.unique(normals[twins].round(2), axis=0)) < _FEWEST_TWINS:
        return {}
    return {
        each: float(unknown_plane.lies_in(traces[twins] @ turn.T, normals[twins]).mean())
        for each, turn in _TO_EULER_AXES.items()
    }
