"""One sheet for each boundary: its structure, its search and its other simulations."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from tqdm import tqdm

from gbirr.campaign.plan import latest_plan
from gbirr.campaign.store import DamagedError
from gbirr.report.chapter import columns_of, panels_of, with_sheets
from gbirr.report.panels import Panel
from gbirr.report.style import drawing, legend_above
from gbirr.report.views import colour_label, draw_view, views_of
from gbirr.results.tables import Results
from gbirr.search.margin import describe_energy
from gbirr.support.files import write_text

_STYLES: dict[str, dict[str, Any]] = {
    "dot": {"ls": "", "marker": ".", "ms": 3},
    "disc": {"ls": "", "marker": "o"},
    "square": {"ls": "", "marker": "s"},
    "diamond": {"ls": "", "marker": "D", "ms": 4, "mfc": "none"},
    "line": {},
    "dash": {"ls": "--", "lw": 0.6},
}
_TABLE_STYLE = (
    "body{font:13px sans-serif} td,th{padding:3px 9px} tr:nth-child(even){background:#eee}"
)


def write_sheets(results: Results) -> None:
    """As PNG files, with a table of the main columns, for Snakemake's own report."""
    _write_html_table(results, results.root / "boundaries.html")
    _draw_sheets(results, results.root / "sheets")


def _draw_sheets(results: Results, folder: Path) -> None:
    changed_s = latest_plan(results.root).parent.stat().st_mtime
    folder.mkdir(parents=True, exist_ok=True)
    for row in tqdm(with_sheets(results), desc="sheets", disable=None):
        path = folder / f"{row['id']}.png"
        if path.exists() and path.stat().st_mtime > changed_s:
            continue
        with drawing([path], (11, 5.8), dpi=110) as figure:
            figure.suptitle(f"{row['label']}: {describe_energy(row)}", fontsize=11)
            top, bottom = np.ravel(figure.subfigures(2, 1, height_ratios=(1.2, 1)))  # type: ignore[arg-type]
            try:
                _draw_structure(top, results, row["folder"])
            except DamagedError:
                top.text(0.5, 0.5, "The structure's file is damaged.", ha="center")
            panels = panels_of(results, row)
            for axes, panel in zip(bottom.subplots(1, len(panels)), panels, strict=True):
                _draw_panel(axes, panel)


def _write_html_table(results: Results, path: Path) -> None:
    """The main columns, for reading in the report."""
    table = results.boundaries[["id", *(each.key for each in columns_of(results)[0]), "caution"]]
    body = table.to_html(index=False, na_rep="", border=0, float_format="{:.4g}".format)
    write_text(
        path, f"<!DOCTYPE html><meta charset='utf-8'><style>{_TABLE_STYLE}</style>\n{body}\n"
    )


def _draw_structure(figure: Figure, results: Results, folder: str) -> None:
    views, highest_meV = views_of(results, folder)
    a_A = results.plan.material["lattice_constant_A"]
    for axes, view in zip(figure.subplots(1, 2), views, strict=True):
        discs = draw_view(axes, view, a_A, Normalize(0, highest_meV))
    figure.colorbar(discs, ax=figure.axes, label=colour_label(results), shrink=0.8)


def _draw_panel(axes: Axes, panel: Panel) -> None:
    for each in panel.series:
        axes.plot(each.x, each.y, color=each.colour, label=each.label, **_STYLES[each.style])
    axes.set_title(panel.title, fontsize=8, loc="right")
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    axes.set(xlim=panel.x_limits, ylim=panel.y_limits)
    if any(each.label for each in panel.series):
        legend_above(axes, 3)
