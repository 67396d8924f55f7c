"""The planes of one misorientation on a stereographic projection along its axis."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.patches import Circle

from gbirr.geometry.character import from_matrices
from gbirr.geometry.integers import Vector, cross, dot, red
from gbirr.geometry.miller import format_vector
from gbirr.geometry.symmetry import equivalent_normals
from gbirr.report.chapter import Quantity
from gbirr.report.style import ORANGE, mark_rows
from gbirr.results.attention import WIDE_MARGIN
from gbirr.results.tables import doubted_without_margin, relative_margins


def draw(panels: Any, picks: pd.DataFrame, quantities: list[Quantity]) -> None:
    """Each boundary is drawn at all of its equivalent normals. Special ones are ringed."""
    if picks.empty:
        return
    characters = [from_matrices(p, q) for p, q in zip(picks["p"], picks["q"], strict=True)]
    axis = characters[0].rotation.axis
    east = red(next(u for u in (cross(axis, (0, 0, 1)), cross(axis, (0, 1, 0))) if any(u)))
    spots = [
        (row, *_projected(normal, axis, east))
        for row, character in enumerate(characters)
        for normal in sorted(equivalent_normals(character.rotation, character.p[2]))
        if dot(normal, axis) >= 0
    ]
    rows, x, y = map(np.array, zip(*spots, strict=True))
    shown = picks.iloc[rows]
    rings = [ORANGE if special else "none" for special in shown["special"]]
    for axes, (column, label, _, bounded) in zip(panels, quantities, strict=False):
        axes.add_patch(Circle((0, 0), 1, fill=False, lw=0.7))
        area_pt2 = min(45, 6000 / len(x))
        dots = axes.scatter(x, y, area_pt2, shown[column].astype(float), edgecolors=rings, zorder=3)
        still = bounded[0](shown).to_numpy() if bounded else np.zeros(len(x), bool)
        axes.scatter(x[still], y[still], area_pt2, "0.6", marker="v", zorder=3)
        mark_rows(axes, x, y, shown.index)
        axes.figure.colorbar(dots, ax=axes, label=label, shrink=0.75)
        doubted = doubted_without_margin(shown).to_numpy() & (column == "energy_mJ_m2")
        axes.scatter(x[doubted], y[doubted], area_pt2 / 5, "white", linewidths=0, zorder=4)
        wide = (relative_margins(shown) > WIDE_MARGIN).to_numpy() & (column == "energy_mJ_m2")
        axes.scatter(x[wide], y[wide], area_pt2 / 3, "white", marker="x", linewidths=0.6, zorder=4)
        axes.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), aspect="equal")
        axes.set_title(
            f"centre [{format_vector(axis)}], right [{format_vector(east)}]; ringed: special"
            + "\nhollow: not converged" * bool(doubted.any())
            + f"\ncrossed: margin above {WIDE_MARGIN:.0%}" * bool(wide.any())
            + (f"\n▼ {bounded[1]}" if bounded and still.any() else ""),
            fontsize=7,
        )
        axes.set_axis_off()


def _projected(normal: Vector, pole: Vector, east: Vector) -> tuple[float, float]:
    x, y, z = (dot(normal, u) / np.linalg.norm(u) for u in (east, cross(pole, east), pole))
    reach = np.linalg.norm(normal) + z
    return float(x / reach), float(y / reach)
