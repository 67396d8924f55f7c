"""One look for all figures."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gbirr.support.files import atomic

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK, GREY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#B4B4B4"
PHASE_COLOURS = (BLUE, ORANGE, GREEN, PINK, "#E69F00", "#56B4E9", "#000000", "#999999")
ENERGY_LABEL = r"$\gamma$ (mJ/m²)"
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "lines.linewidth": 1,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}
_MARKS: WeakKeyDictionary[Axes, list[np.ndarray]] = WeakKeyDictionary()


@contextmanager
def drawing(
    paths: Iterable[Path], size_in: tuple[float, float], dpi: int = 300, *, laid_out: bool = True
) -> Iterator[Figure]:
    """Yield an empty figure, and save it to each path once it is drawn.

    A figure that places its own axes, and is not `laid_out`, takes half the time.
    """
    with mpl.rc_context(_STYLE | ({} if laid_out else {"axes.titley": 1.0})):
        figure = Figure(figsize=size_in, layout="constrained" if laid_out else None)
        yield figure
        for path in paths:
            with atomic(path) as scratch:
                figure.savefig(scratch, dpi=dpi)
            figure.set_layout_engine("none")  # the next format takes the same layout


def literal(text: str) -> str:
    """A user's words, which must not be read as mathematics."""
    return text.replace("$", r"\$")


def mark_rows(axes: Axes, x: Any, y: Any, rows: Any) -> None:
    """Note which rows of the table these points stand for. Nothing is drawn."""
    _MARKS.setdefault(axes, []).append(
        np.column_stack([np.array(x, float), np.array(y, float), rows])
    )


def marked_rows(figure: Figure) -> list[tuple[float, float, int]]:
    """Once the figure is laid out: each point's place, as shares from the top left, and its row."""
    found = []
    for axes in figure.axes:
        for marks in _MARKS.get(axes, []):
            marks = marks[np.isfinite(marks).all(axis=1)]
            places = (axes.transData - figure.transFigure).transform(marks[:, :2])
            found += [(x, 1 - y, int(row)) for (x, y), row in zip(places, marks[:, 2], strict=True)]
    return found


def legend_above(axes: Axes, columns: int) -> None:
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        borderaxespad=0,
        handletextpad=0.2,
        handlelength=1.2,
        columnspacing=0.8,
    )
