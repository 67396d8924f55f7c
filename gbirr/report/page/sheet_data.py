"""One boundary's sheet as a few kilobytes, which the page draws when it is opened."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from gbirr.campaign.store import DamagedError
from gbirr.report.chapter import panels_of
from gbirr.report.panels import Panel
from gbirr.report.views import DISC_a, View, colour_label, views_of
from gbirr.results.tables import Results

# Each is tried until the sheet fits: the pictures' width in a, a series' points, and their steps.
_DETAILS = ((40, 2000, 1000), (9, 100, 250), (7, 30, 120), (5, 15, 100), (3, 8, 60))


def packed(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, 9)).decode()


def packed_sheet(results: Results, row: dict[Any, Any], most_bytes: int) -> str:
    a_A, panels = results.plan.material["lattice_constant_A"], panels_of(results, row)
    try:
        views, highest_meV = views_of(results, row["folder"])
    except DamagedError:
        views, highest_meV = [], 0.0
    for width_a, most_points, steps in _DETAILS:
        cropped = (view.cropped(width_a * a_A, DISC_a * a_A / 2) for view in views)
        sheet = {
            "steps": steps,
            "disc": round(DISC_a * a_A, 2),
            "highest": round(highest_meV),
            "colour": colour_label(results),
            "views": [_view(view, highest_meV, steps) for view in cropped],
            "panels": [_panel(panel, most_points, steps) for panel in panels],
        }
        text = packed(json.dumps(sheet, separators=(",", ":"), ensure_ascii=False).encode())
        if len(text) <= most_bytes:
            break
    return text


def _view(view: View, highest_meV: float, steps: int) -> dict[str, Any]:
    limits = (view.across_A, view.up_A)
    x, y = (_in_steps(u, ends, steps) for u, ends in zip(view.places_A.T, limits, strict=True))
    shades = _in_steps(view.values.clip(0), (0, highest_meV), 20)
    # An atom right behind another cannot be seen.
    seen = {(i, j): shade for i, j, shade in zip(x, y, shades, strict=True)}
    x, y = ([place[axis] for place in seen] for axis in (0, 1))
    size_A = [round(high - low, 1) for low, high in limits]
    return {"title": view.title, "size": size_A, "x": x, "y": y, "shades": list(seen.values())}


def _panel(panel: Panel, most_points: int, steps: int) -> dict[str, Any]:
    series = []
    for each in panel.series:
        kept = np.arange(len(each.x))
        if each.style == "dot":
            kept = kept[(each.y >= panel.y_limits[0]) & (each.y <= panel.y_limits[1])]
        if len(kept) > most_points:
            kept = kept[np.linspace(0, len(kept) - 1, most_points).round().astype(int)]
        x, y = (
            _in_steps(each.x[kept], panel.x_limits, steps),
            _in_steps(each.y[kept], panel.y_limits, steps),
        )
        series.append([each.style, each.colour, each.label, x, y])
    limits = [float(f"{end:.5g}") for end in (*panel.x_limits, *panel.y_limits)]
    return {
        "words": [panel.title, panel.x_label, panel.y_label],
        "limits": limits,
        "series": series,
    }


def _in_steps(values: Any, limits: tuple[float, float], steps: int) -> list[int]:
    shares = (np.asarray(values) - limits[0]) / (limits[1] - limits[0])
    whole: list[int] = np.rint(steps * shares.clip(-1, 2)).astype(int).tolist()
    return whole
