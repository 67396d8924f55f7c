"""How much of each element there is across a boundary in equilibrium."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gbirr.report.style import BLUE, GREEN, ORANGE, PINK, drawing, legend_above, literal

COLOURS = (BLUE, ORANGE, GREEN, PINK, "#E69F00", "#56B4E9", "#000000")


def draw_profile(axes: Axes, record: dict[str, Any]) -> None:
    """The dotted lines are the grains' concentrations."""
    heights_A = np.array(record["profile"]["height_A"])
    for own, colour in zip(record["excesses"], COLOURS * 2, strict=False):
        shares = np.array(record["profile"][own["solute"]], float)
        seen, label = np.isfinite(shares), f"{own['solute']}: {own['excess_per_nm2']:+.2g} per nm²"
        axes.plot(
            heights_A[seen], shares[seen], "o-", ms=3, lw=1, color=colour, label=literal(label)
        )
        axes.axhline(own["bulk_concentration"], color=colour, ls=":", lw=0.8)
    axes.set(xlabel="height above the boundary (Å)", ylabel="atomic fraction", ylim=(0, None))
    legend_above(axes, 2)


def draw_profile_file(
    record: dict[str, Any], path: Path, dpi: int, label: str | None = None
) -> None:
    with drawing([path], (5.4, 3.6), dpi) as figure:
        draw_profile(figure.subplots(), record)
        figure.suptitle(
            literal(f"{label or record['label']}, {record['temperature_K']:g} K"), fontsize=9
        )
