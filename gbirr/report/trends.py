"""The paper's Fig. 3 for one family: size, energy and mobility along its coordinate."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from gbirr.campaign.plan import Plan
from gbirr.campaign.store import Store
from gbirr.mobility.fit import NOT_RUN
from gbirr.report import plane_map
from gbirr.report.style import (
    BLUE,
    ENERGY_LABEL,
    GREEN,
    GREY,
    MOBILITY_LABEL,
    ORANGE,
    PINK,
    drawing,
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
_SCATTERED = ("table", "list", "atlas")
_JOINED_UP_TO = 120
_DOTS_ACROSS = 600
ARRHENIUS_SIZE_IN = (7.0, 3.4)

Family = dict[str, Any]


def draw_selections(plan: Plan, root: Path) -> None:
    table = selection_table(plan)
    for family in plan.families:
        with _drawing(plan, root, "figures/selection", family, (4.6, 3.2)) as figure:
            axes = figure.subplots()
            _draw_sizes(axes, root, family, table[table["family"] == family["name"]])
            axes.set_xlabel(axis_label(family))
            figure.suptitle(literal(family["name"]))


def draw_trends(results: Results) -> None:
    plan, root = results.plan, results.root
    for family in plan.families:
        with _drawing(plan, root, "figures", family, trend_size_in(results, family)) as figure:
            draw_trend(figure, results, family)
        if has_arrhenius(plan):
            with _drawing(plan, root, "figures/arrhenius", family, ARRHENIUS_SIZE_IN) as figure:
                draw_arrhenius(figure, results, family)


def trend_size_in(results: Results, family: Family) -> tuple[float, float]:
    panels = _panel_count(results, family)
    return (3.3 * panels, 3.3) if family["type"] == "plane_map" else (4.2, 0.7 + 1.9 * panels)


def draw_trend(figure: Figure, results: Results, family: Family) -> None:
    """Its points are marked with their rows of the table."""
    own = results.boundaries[results.boundaries["family"] == family["name"]]
    panels = _panel_count(results, family)
    figure.suptitle(f"{literal(family['name'])}, {results.plan.material['element']}", fontsize=10)
    if family["type"] == "plane_map":
        plane_map.draw(figure.subplots(1, panels), own, _size_label(family))
    else:
        _draw_panels(figure.subplots(panels, sharex=True), results, family, own)


def has_arrhenius(plan: Plan) -> bool:
    mobility = plan.config["mobility"]
    return bool(mobility["enabled"]) and len(mobility["temperatures_K"]) > 1


def draw_arrhenius(figure: Figure, results: Results, family: Family) -> None:
    fits = results.mobilities[results.mobilities["family"] == family["name"]]
    boundaries = results.boundaries.drop_duplicates("id").set_index("id")
    _draw_arrhenius(figure.subplots(), fits, boundaries)
    figure.suptitle(literal(family["name"]))


def _panel_count(results: Results, family: Family) -> int:
    pinned = _pinned(results.boundaries)["family"].eq(family["name"]).any()
    return 2 + bool(results.plan.config["mobility"]["enabled"]) + bool(pinned)


@contextmanager
def _drawing(
    plan: Plan, root: Path, folder: str, family: Family, size_in: tuple[float, float]
) -> Iterator[Figure]:
    plots = plan.config["plots"]
    paths = [root / folder / f"{family['slug']}.{extension}" for extension in plots["formats"]]
    with drawing(paths, size_in, plots["dpi"]) as figure:
        yield figure
    Store(root).seal(*paths)


def _draw_panels(panels: Any, results: Results, family: Family, own: pd.DataFrame) -> None:
    _draw_sizes(panels[0], results.root, family, own)
    margins = own["energy_margin_mJ_m2"]
    _draw_values(panels[1], family, own, "energy_mJ_m2", np.array([margins, 0 * margins]))
    panels[1].set_ylabel(ENERGY_LABEL)
    if results.plan.material["lattice"] == "hcp" and family["type"] == "symmetric_tilt":
        _name_the_cusps(panels[1], own)
    hollow = _make_hollow(
        panels[1], family, own[doubted_without_margin(own)], "energy_mJ_m2", len(own)
    )
    hints = ["bars: margin"] * bool(margins.notna().any()) + ["hollow: not converged"] * hollow
    panels[1].set_title("; ".join(hints), loc="right", fontsize=7.5)
    if len(panels) > 3:
        _draw_pinning(panels[3], family, own)
    if len(panels) > 2:
        axes, mobility = panels[2], results.plan.config["mobility"]
        hints = _draw_mobilities(axes, family, own)
        note = f"{mobility['temperatures_K'][0]:g} K, {mobility['protocol']}"
        axes.set_title("; ".join([note, *hints]), loc="right", fontsize=7.5)
        axes.set_ylabel(MOBILITY_LABEL)
    for letter, axes in zip("abcd", panels, strict=False):
        axes.set_title(f"({letter})", loc="left")
    panels[-1].set_xlabel(axis_label(family))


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


def _draw_mobilities(axes: Axes, family: Family, own: pd.DataFrame) -> list[str]:
    """Returns the words that explain its marks."""
    column, still = "mobility_m_s_GPa", own[own["mobility_flag"] == "immobile"]
    curved = own[own["mobility_flag"] == "non-linear"]
    if own[column].notna().any() or (still.empty and curved.empty):
        _draw_values(axes, family, own, column, own["mobility_err_m_s_GPa"])
    hollow = _make_hollow(axes, family, curved.dropna(subset=column), column, len(own))
    x, bounds = places_in(family, still), still["mobility_bound_m_s_GPa"]
    axes.plot(x, bounds, "v", color="0.35", ms=4.5 if len(own) <= _JOINED_UP_TO else 2)
    mark_rows(axes, x, bounds, still.index)
    if own["mobility_flag"].ne(NOT_RUN).any():
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    return ["hollow: non-linear"] * hollow + ["▼ immobile: bound"] * bool(len(still))


def _draw_pinning(axes: Axes, family: Family, own: pd.DataFrame) -> None:
    """Of the boundaries that have no linear range."""
    pinned, size = _pinned(own), 4.5 if len(own) <= _JOINED_UP_TO else 2
    x, slopes = places_in(family, pinned), axes.twinx()
    for each, column, marker, colour, label in (
        (axes, "pinned_below_eV_atom", "s", GREEN, "Pinned below (eV/atom)"),
        (slopes, "mobility_unpinned_m_s_GPa", "+", PINK, "Slope above it (m s$^{-1}$ GPa$^{-1}$)"),
    ):
        each.plot(x, pinned[column], marker, ms=size, color=colour, clip_on=False)
        each.set_ylim(0, 1.15 * (np.nan_to_num(pinned[column].max()) or 1))
        each.set_ylabel(label, color=colour, fontsize=8)
    mark_rows(axes, x, pinned["pinned_below_eV_atom"], pinned.index)
    axes.set_title("no linear range; ■ pinning force, + slope", loc="right", fontsize=7.5)


def _pinned(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["mobility_flag"].eq("non-linear") & table["mobility_m_s_GPa"].isna()]


def _draw_sizes(axes: Axes, root: Path, family: Family, picks: pd.DataFrame) -> None:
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
    if family["type"] not in _SCATTERED:
        low, high = family["span"]
        axes.set_xlim(low - 0.025 * high, 1.025 * high)
        axes.set_xticks(np.linspace(low, high, 7 if high % 30 == 0 else 4))


def _one_for_each_dot(family: Family, candidates: pd.DataFrame) -> pd.DataFrame:
    """Of very many, those that would be drawn on top of each other are drawn once."""
    places = pd.DataFrame({"x": places_in(family, candidates), "y": np.log(candidates["size"])})
    dots = (_DOTS_ACROSS * (places - places.min()) / (places.max() - places.min())).round()
    return candidates[~dots.duplicated()]


def _draw_values(axes: Axes, family: Family, own: pd.DataFrame, column: str, errors: Any) -> None:
    if own[column].isna().all():
        _say_instead(axes, "no results")
        return
    if is_joined(family, own):
        axes.plot(places_in(family, own), own[column], color=BLUE, lw=0.8)
    if np.isfinite(errors).any():
        few = len(own) <= _JOINED_UP_TO
        bars: dict[str, Any] = {"elinewidth": 0.7, "capsize": 1.8} if few else {"elinewidth": 0.3}
        axes.errorbar(places_in(family, own), own[column], errors, fmt="none", ecolor="0.3", **bars)
    _draw_points(axes, family, own, column)


def _draw_points(axes: Axes, family: Family, rows: pd.DataFrame, column: str) -> None:
    size = 4.5 if len(rows) <= _JOINED_UP_TO else 2
    for special, marker, colour, label in (
        (False, "o", BLUE, "picked"),
        (True, "D", ORANGE, "special"),
    ):
        group = rows[rows["special"] == special]
        x, y = places_in(family, group), group[column]
        axes.plot(x, y, marker, ms=size, color=colour, label=label, zorder=4)
        mark_rows(axes, x, y, group.index)


def _make_hollow(axes: Axes, family: Family, rows: pd.DataFrame, column: str, among: int) -> bool:
    if len(rows):
        size = 2.2 if among <= _JOINED_UP_TO else 1.1
        axes.plot(places_in(family, rows), rows[column], "o", ms=size, mfc="white", mew=0, zorder=5)
    return bool(len(rows))


def _draw_arrhenius(axes: Axes, fits: pd.DataFrame, boundaries: pd.DataFrame) -> None:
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
        _say_instead(axes, "no results")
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


def _say_instead(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes, color="grey")
    axes.set_yticks([])


def is_joined(family: Family, rows: pd.DataFrame) -> bool:
    return family["type"] not in _SCATTERED and len(rows) <= _JOINED_UP_TO


def places_in(family: Family, rows: pd.DataFrame) -> pd.Series:
    return rows["coordinate" if family["coordinate"] else "area"]


def axis_label(family: Family) -> str:
    return _AXIS_LABELS.get(family["coordinate"]) or literal(family["coordinate"])


def _size_label(family: Family) -> str:
    symbol = r"$S_{\Sigma\mathrm{iIR}}$" if family["per_sigma"] else r"$S_\mathrm{miIR}$"
    return f"{family['size'].capitalize()} area{'/Σ' * family['per_sigma']}, {symbol}"
