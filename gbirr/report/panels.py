"""The plots on a boundary's sheet, as numbers. The PNG files and the report both draw these."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from gbirr.campaign.stages.mobility import driven_runs
from gbirr.campaign.store import method_of
from gbirr.mobility.fit import describe_mobility
from gbirr.report.style import BLUE, GREY, ORANGE
from gbirr.results.tables import Results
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


def panels_of(results: Results, row: dict[Any, Any], runs: pd.DataFrame) -> list[Panel]:
    record = results.record(row["folder"])
    return [_search_panel(record), _fraction_panel(record), *_motion_panels(row, runs, results)]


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
    title = (
        "trial" if record.get("guide", "none") == "none" else "structure that the target relaxed"
    )
    return Panel(
        "", title, "above the best (mJ/m²)", _around(0, len(above)), _around(0, top), series
    )


def _fraction_panel(record: dict[str, Any]) -> Panel:
    """Each trial's γ against its fraction of a plane. Method 1 kept only the final structures'."""
    trials = [Trial(*trial) for trial in record["trials"]] if method_of(record) > 1 else []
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


def _motion_panels(row: dict[Any, Any], runs: pd.DataFrame, results: Results) -> list[Panel]:
    """The traces and the fit at the first temperature, if there are any."""
    runs = runs[runs["temperature_K"] == row["temperature_K"]]
    if runs.empty:
        return []
    highest = runs["force_eV_atom"].max() or 1
    traces, points = [], []
    for run in runs.itertuples():
        # The runs of all chosen forces share the record in the folder above theirs.
        record = results.record(run.folder) or results.record(run.folder.rpartition("/")[0])
        stored = next(r for r in driven_runs([record]) if r.force_eV_atom == run.force_eV_atom)
        time_ps, travel_A = np.array(stored.time_ps), np.array(stored.travel_A)
        colour = to_hex(colormaps["viridis"](0.9 * run.force_eV_atom / highest))
        steady = time_ps >= stored.steady_from_ps - 1e-6
        ends_ps = time_ps[steady][[0, -1]]
        line_A = travel_A[steady].mean() + run.velocity_A_ps * (ends_ps - time_ps[steady].mean())
        traces += [
            Series("line", colour, time_ps, travel_A),
            Series("dash", "#000", ends_ps, line_A),
        ]
        style: Style = "disc" if run.direction == "forward" else "square"
        points.append(Series(style, colour, [run.force_eV_atom], [run.velocity_A_ps]))
        if pd.notna(run.velocity_err_A_ps):
            bar = run.velocity_A_ps + np.array([-1, 1]) * run.velocity_err_A_ps
            points.append(Series("line", colour, [run.force_eV_atom] * 2, bar))
    if pd.notna(row["mobility_A_ps_eV"]):
        points.append(Series("dash", "#000", [0, highest], [0, highest * row["mobility_A_ps_eV"]]))
    if pd.notna(row["mobility_unpinned_m_s_GPa"]) and row["mobility_flag"] == "non-linear":
        forces = np.array([row["pinned_below_eV_atom"], highest])
        slope = row["mobility_unpinned_m_s_GPa"] * runs["pressure_GPa"].max() / highest / 100
        points.append(Series("dash", ORANGE, forces, slope * (forces - forces[0])))
    conditions = f"{row['temperature_K']:g} K, {row['mobility_protocol']} protocol"
    return [
        Panel(conditions, "time (ps)", "travel (Å)", *_holding(traces), traces),
        Panel(describe_mobility(row), "F (eV/atom)", "s (Å/ps)", *_holding(points), points),
    ]


def _holding(series: list[Series]) -> tuple[Limits, Limits]:
    x: Array = np.concatenate([[0], *(each.x for each in series)])
    y: Array = np.concatenate([[0], *(each.y for each in series)])
    return _around(x.min(), x.max()), _around(y.min(), y.max())


def _around(low: float, high: float) -> Limits:
    margin = 0.04 * (high - low) or 0.01
    return float(low - margin), float(high + margin)
