"""The plots on a boundary's sheet, as numbers. The PNG files and the report both draw these."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gbirr.report.style import BLUE, GREY, ORANGE
from gbirr.search.checkpoint import Trial
from gbirr.structures.grain import Array

Style = Literal["dot", "disc", "diamond", "square", "line", "dash"]
Limits = tuple[float, float]


class Series:
    def __init__(self, style: Style, colour: str, x: Any, y: Any, label: str = "") -> None:
        self.style, self.colour, self.label = style, colour, label
        self.x, self.y = np.asarray(x, float), np.asarray(y, float)


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    x_limits: Limits
    y_limits: Limits
    series: list[Series]


def search_panels(record: dict[str, Any]) -> list[Panel]:
    return [_search_panel(record), _fraction_panel(record)]


def _search_panel(record: dict[str, Any]) -> Panel:
    above = np.array([trial[1] for trial in record["trials"]], dtype=float)
    above -= np.nanmin(above)
    starts = np.array([trial[0] == "start" for trial in record["trials"]])
    number, lowest = np.arange(1, len(above) + 1), np.fmin.accumulate(above)
    drops = np.flatnonzero(np.diff(lowest) < 0)
    corners = [int(np.argmax(np.isfinite(lowest))), *np.column_stack([drops, drops + 1]).flat, -1]
    series = [
        Series("dot", GREY, number[starts], above[starts], "start"),
        Series("dot", BLUE, number[~starts], above[~starts], "hop"),
        Series("line", ORANGE, number[corners], lowest[corners], "lowest"),
    ]
    top = max(1.5 * np.nanquantile(above, 0.85), 1)
    title = "trial" if record["guide"] == "none" else "structure that the target relaxed"
    return Panel(
        "", title, "above the best (mJ/m²)", _around(0, len(above)), _around(0, top), series
    )


def _fraction_panel(record: dict[str, Any]) -> Panel:
    """Each trial's γ against its fraction of a plane."""
    trials = [Trial(*trial) for trial in record["trials"]]
    series = []
    for label, colour in (("primitive", GREY), ("supercell", BLUE)):
        if own := [t for t in trials if t.repeat and (t.repeat == "1x1") == (label == "primitive")]:
            x, y = [t.planar_fraction for t in own], [t.score_mJ_m2 for t in own]
            series.append(Series("dot", colour, x, y, label))
    finals = (record, *record["metastable"])
    fractions, energies = (
        [each[key] for each in finals] for key in ("planar_fraction", "energy_mJ_m2")
    )
    series.append(Series("diamond", ORANGE, fractions, energies, "measured"))
    span = max(0.15 * energies[0], 1.15 * (energies[-1] - energies[0]), 10)
    limits = (energies[0] - 0.08 * span, energies[0] + span)
    return Panel("", "fraction of a plane", "γ (mJ/m²)", _around(0, 1), limits, series)


def limits_holding(series: list[Series]) -> tuple[Limits, Limits]:
    x: Array = np.concatenate([[0], *(each.x for each in series)])
    y: Array = np.concatenate([[0], *(each.y for each in series)])
    return _around(x.min(), x.max()), _around(y.min(), y.max())


def _around(low: float, high: float) -> Limits:
    margin = 0.04 * (high - low) or 0.01
    return float(low - margin), float(high + margin)
