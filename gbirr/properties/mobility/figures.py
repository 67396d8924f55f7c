"""Mobilities along a family and against the temperature, and one boundary's motion."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from gbirr.properties.mobility.fit import NOT_RUN, describe_mobility
from gbirr.properties.mobility.stages import driven_runs
from gbirr.properties.mobility.tables import Mobilities
from gbirr.report.chapter import Family
from gbirr.report.panels import Panel, Series, Style, limits_holding
from gbirr.report.style import GREEN, ORANGE, PINK, literal, mark_rows
from gbirr.report.trends import draw_values, make_hollow, marker_size, places_in, say_instead
from gbirr.results.tables import Results

MOBILITY_LABEL, PINNING_LABEL = r"$M$ (m s$^{-1}$ GPa$^{-1}$)", "Pinned below (eV/atom)"


def draw_mobilities(conditions: str, axes: Axes, family: Family, own: pd.DataFrame) -> None:
    column, still = "mobility_m_s_GPa", own[own["mobility_flag"] == "immobile"]
    curved = own[own["mobility_flag"] == "non-linear"]
    if own[column].notna().any() or (still.empty and curved.empty):
        draw_values(axes, family, own, column, own["mobility_err_m_s_GPa"])
    hollow = make_hollow(axes, family, curved.dropna(subset=column), column, len(own))
    x, bounds = places_in(family, still), still["mobility_bound_m_s_GPa"]
    axes.plot(x, bounds, "v", color="0.35", ms=marker_size(own))
    mark_rows(axes, x, bounds, still.index)
    if own["mobility_flag"].ne(NOT_RUN).any():
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    hints = ["hollow: non-linear"] * hollow + ["▼ immobile: bound"] * bool(len(still))
    axes.set_title("; ".join([conditions, *hints]), loc="right", fontsize=7.5)


def draw_pinning(axes: Axes, family: Family, own: pd.DataFrame) -> None:
    """Of the boundaries that have no linear range."""
    pinned, size = pinned_rows(own), marker_size(own)
    x, slopes = places_in(family, pinned), axes.twinx()
    for each, column, marker, colour, label in (
        (axes, "pinned_below_eV_atom", "s", GREEN, PINNING_LABEL),
        (slopes, "mobility_unpinned_m_s_GPa", "+", PINK, "Slope above it (m s$^{-1}$ GPa$^{-1}$)"),
    ):
        each.plot(x, pinned[column], marker, ms=size, color=colour, clip_on=False)
        each.set_ylim(0, 1.15 * (np.nan_to_num(pinned[column].max()) or 1))
        each.set_ylabel(label, color=colour, fontsize=8)
    mark_rows(axes, x, pinned["pinned_below_eV_atom"], pinned.index)
    axes.set_title("no linear range; ■ pinning force, + slope", loc="right", fontsize=7.5)


def pinned_rows(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["mobility_flag"].eq("non-linear") & table["mobility_m_s_GPa"].isna()]


def draw_arrhenius(found: Mobilities, family: Family, figure: Figure) -> None:
    axes, fits = figure.subplots(), found.mobilities[found.mobilities["family"] == family["name"]]
    boundaries = found.results.boundaries.drop_duplicates("id").set_index("id")
    figure.suptitle(literal(family["name"]))
    shown = fits.sort_values("temperature_K")
    shown = shown[(shown["mobility_m_s_GPa"] > 0) | shown["mobility_bound_m_s_GPa"].notna()]
    for key, own in shown.groupby("id", sort=False):
        x, label = 1000 / own["temperature_K"], _thermal_label(boundaries.loc[str(key)].to_dict())
        mobility, error = own["mobility_m_s_GPa"], own["mobility_err_m_s_GPa"]
        line, *_ = axes.errorbar(x, mobility, error, fmt="o-", capsize=2, label=label)
        axes.plot(x, own["mobility_bound_m_s_GPa"], "v", color=line.get_color())
    axes.set(xlabel="1000 / $T$ (K$^{-1}$)", ylabel=MOBILITY_LABEL)
    if len(shown):
        axes.set_yscale("log")
    else:
        say_instead(axes, "no results")
        axes.set_xticks([])
    if shown["mobility_bound_m_s_GPa"].notna().any():
        axes.set_title("▼ immobile or pinned: bound", loc="right", fontsize=7.5)
    if 0 < shown["id"].nunique() <= 10:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def _thermal_label(row: dict[Any, Any]) -> str:
    behaviour, energy_eV = row["thermal_behaviour"], row["activation_energy_eV"]
    if pd.notna(energy_eV):
        return f"{row['label']}\nQ = {energy_eV:.2f} ± {row['activation_energy_err_eV']:.2f} eV"
    return f"{row['label']}\n{behaviour}" if pd.notna(behaviour) else str(row["label"])


def motion_panels(row: dict[Any, Any], runs: pd.DataFrame, results: Results) -> list[Panel]:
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
        Panel(conditions, "time (ps)", "travel (Å)", *limits_holding(traces), traces),
        Panel(describe_mobility(row), "F (eV/atom)", "s (Å/ps)", *limits_holding(points), points),
    ]
