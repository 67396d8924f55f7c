"""The paper's Fig. 3 for one family: size, energy and other properties along its coordinate."""

from functools import partial
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from gbirr.campaign.plan import Plan
from gbirr.geometry.crystal import Crystal
from gbirr.materials.material import Material
from gbirr.report import plane_map
from gbirr.report.chapter import Family, Plot, Quantity, chapters_of, save_plot
from gbirr.report.style import (
    BLUE,
    ENERGY_LABEL,
    GREY,
    ORANGE,
    legend_above,
    literal,
    mark_rows,
)
from gbirr.results.selection import candidate_sizes, selection_table
from gbirr.results.tables import Results, doubted_without_margin

_AXIS_LABELS = {
    "phi_deg": r"Inclination $\varphi$ (°)",
    "theta_deg": r"Misorientation $\theta$ (°)",
    "inclination_deg": "Inclination from the symmetric tilt (°)",
    None: r"Primitive area ($a^2$)",
}
_JOINED_UP_TO = 120
_DOTS_ACROSS = 600


def draw_selections(plan: Plan, root: Path) -> None:
    table = selection_table(plan)

    def draw(family: Family, figure: Figure) -> None:
        axes = figure.subplots()
        _draw_sizes(root, axes, family, table[table["family"] == family["name"]])
        axes.set_xlabel(axis_label(family))
        figure.suptitle(literal(family["name"]))

    for family in plan.families:
        plot = Plot(f"selection/{family['slug']}", "", partial(draw, family), (4.6, 3.2))
        save_plot(plot, root, plan)


def trend_of(results: Results, family: Family) -> Plot:
    """Its points are marked with their rows of the table."""
    own, material = results.boundaries, Material.from_dict(results.plan.material)
    own, is_map = own[own["family"] == family["name"]], family["layout"] == "map"
    quantities = [
        Quantity("size", _size_label(family), partial(_draw_sizes, results.root)),
        Quantity("energy_mJ_m2", ENERGY_LABEL, partial(_draw_energies, material.crystal)),
        *(each for chapter in chapters_of(results) for each in chapter.quantities(family)),
    ]

    def draw(figure: Figure) -> None:
        figure.suptitle(f"{literal(family['name'])}, {material.element}", fontsize=10)
        if is_map:
            plane_map.draw(figure.subplots(1, count), own, quantities)
            return
        panels = figure.subplots(count, sharex=True)
        for letter, axes, quantity in zip(ascii_lowercase, panels, quantities, strict=False):
            axes.set_ylabel(quantity.label)
            quantity.draw(axes, family, own)
            axes.set_title(f"({letter})", loc="left")
        panels[-1].set_xlabel(axis_label(family))

    count = len(quantities)
    size_in = (3.3 * count, 3.3) if is_map else (4.2, 0.7 + 1.9 * count)
    return Plot(family["slug"], f"Trends of {family['name']}", draw, size_in)


def _draw_energies(crystal: Crystal, axes: Axes, family: Family, own: pd.DataFrame) -> None:
    margins = own["energy_margin_mJ_m2"]
    draw_values(axes, family, own, "energy_mJ_m2", np.array([margins, 0 * margins]))
    if crystal.twin_planes and family["type"] == "symmetric_tilt":
        _name_the_cusps(axes, own)
    hollow = make_hollow(axes, family, own[doubted_without_margin(own)], "energy_mJ_m2", len(own))
    hints = ["bars: margin"] * bool(margins.notna().any()) + ["hollow: not converged"] * hollow
    axes.set_title("; ".join(hints), loc="right", fontsize=7.5)


def _name_the_cusps(axes: Axes, own: pd.DataFrame) -> None:
    """The special boundaries at which γ has a minimum, by their hexagonal planes."""
    low, high = axes.get_ylim()
    axes.set_ylim(low - 0.12 * (high - low), high)
    for row in own[own["special"] & own["energy_local_minimum"].fillna(False)].to_dict("records"):
        *basal, m = (abs(int(index)) for index in row["plane_p"].strip("[]").split())
        k, h, i = sorted(basal)
        name = r"\,".join(map(str, (h, k, rf"\overline{{{i}}}", m)))
        lowest_mJ_m2 = row["energy_mJ_m2"] - np.nan_to_num(row["energy_margin_mJ_m2"])
        axes.annotate(
            rf"$\{{{name}\}}$", (row["coordinate"], lowest_mJ_m2), (0, -4),
            textcoords="offset points", ha="center", va="top", fontsize=6.5,
        )  # fmt: skip


def _draw_sizes(root: Path, axes: Axes, family: Family, picks: pd.DataFrame) -> None:
    candidates = candidate_sizes(root, family)
    shown = _one_for_each_dot(family, candidates)
    axes.plot(
        places_in(family, shown),
        shown["size"],
        ".",
        ms=2.5,
        mew=0,
        color=GREY,
        label="candidate",
        rasterized=len(shown) > 3000,
    )
    _draw_points(axes, family, picks, "size")
    if family["threshold"]:
        axes.axhline(family["threshold"], color=ORANGE, ls="--", lw=0.7)
    axes.set(yscale="log", ylabel=_size_label(family))
    least, most = candidates["size"].min(), candidates["size"].max()
    axes.set_ylim(0.7 * least, 1.4 * most)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if most < 200 * least else (1,)))
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    legend_above(axes, 3)
    if family["layout"] != "scatter":
        low, high = family["span"]
        axes.set_xlim(low - 0.025 * high, 1.025 * high)
        axes.set_xticks(np.linspace(low, high, 7 if high % 30 == 0 else 4))


def _one_for_each_dot(family: Family, candidates: pd.DataFrame) -> pd.DataFrame:
    """Of very many, those that would be drawn on top of each other are drawn once."""
    places = pd.DataFrame({"x": places_in(family, candidates), "y": np.log(candidates["size"])})
    dots = (_DOTS_ACROSS * (places - places.min()) / (places.max() - places.min())).round()
    return candidates[~dots.duplicated()]


def draw_values(axes: Axes, family: Family, own: pd.DataFrame, column: str, errors: Any) -> None:
    if own[column].isna().all():
        say_instead(axes, "no results")
        return
    if is_joined(family, own):
        axes.plot(places_in(family, own), own[column], color=BLUE, lw=0.8)
    if np.isfinite(errors).any():
        few = len(own) <= _JOINED_UP_TO
        bars: dict[str, Any] = {"elinewidth": 0.7, "capsize": 1.8} if few else {"elinewidth": 0.3}
        axes.errorbar(places_in(family, own), own[column], errors, fmt="none", ecolor="0.3", **bars)
    _draw_points(axes, family, own, column)


def _draw_points(axes: Axes, family: Family, rows: pd.DataFrame, column: str) -> None:
    size = marker_size(rows)
    for special, marker, colour, label in (
        (False, "o", BLUE, "picked"),
        (True, "D", ORANGE, "special"),
    ):
        group = rows[rows["special"] == special]
        x, y = places_in(family, group), group[column]
        axes.plot(x, y, marker, ms=size, color=colour, label=label, zorder=4)
        mark_rows(axes, x, y, group.index)


def make_hollow(axes: Axes, family: Family, rows: pd.DataFrame, column: str, among: int) -> bool:
    if len(rows):
        size = 2.2 if among <= _JOINED_UP_TO else 1.1
        axes.plot(places_in(family, rows), rows[column], "o", ms=size, mfc="white", mew=0, zorder=5)
    return bool(len(rows))


def say_instead(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes, color="grey")
    axes.set_yticks([])


def is_joined(family: Family, rows: pd.DataFrame) -> bool:
    return family["layout"] != "scatter" and len(rows) <= _JOINED_UP_TO


def places_in(family: Family, rows: pd.DataFrame) -> pd.Series:
    return rows["coordinate" if family["coordinate"] else "area"]


def axis_label(family: Family) -> str:
    return _AXIS_LABELS.get(family["coordinate"]) or literal(family["coordinate"])


def _size_label(family: Family) -> str:
    symbol = r"$S_{\Sigma\mathrm{iIR}}$" if family["per_sigma"] else r"$S_\mathrm{miIR}$"
    return f"{family['size'].capitalize()} area{'/Σ' * family['per_sigma']}, {symbol}"


def marker_size(rows: pd.DataFrame) -> float:
    return 4.5 if len(rows) <= _JOINED_UP_TO else 2
