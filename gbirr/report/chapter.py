"""What a property must tell the figures and the report."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gbirr.campaign.derived import note_derived
from gbirr.campaign.plan import Plan
from gbirr.properties import offered
from gbirr.report.page.columns import ON_SHEET, SHOWN, STANDING, Column
from gbirr.report.panels import Panel, search_panels
from gbirr.report.style import drawing
from gbirr.results.tables import Results

Family = dict[str, Any]
_PICTURE_DPI = 150


class Plot(NamedTuple):
    """`stem` is its file's path below figures/."""

    stem: str
    title: str
    draw: Callable[[Figure], None]
    size_in: tuple[float, float]


class Quantity(NamedTuple):
    """A column that gets a panel in a family's figure. `draw` takes the family's rows.

    A map shows the rows that are only `bounded` in grey, and names them by the word.
    """

    column: str
    label: str
    draw: Callable[[Axes, Family, pd.DataFrame], None]
    bounded: tuple[Callable[[pd.DataFrame], pd.Series], str] | None = None


class Section(NamedTuple):
    """A part of the report with a heading of its own. `pictures` have a title and a PNG file."""

    title: str
    hint: str
    table: list[dict[str, str]]
    pictures_title: str
    pictures: list[tuple[str, Path]]


class Chapter:
    """Every part may be left as it is here."""

    shown: Sequence[Column] = ()  # in the report's table
    on_sheet: Sequence[Column] = ()
    sources: Mapping[str, str] = {}  # the publications that its methods `cite`

    def __init__(self, results: Results) -> None:
        self.results, self.plan = results, results.plan

    def quantities(self, family: Family) -> list[Quantity]:
        return []

    def plots(self) -> Iterable[Plot]:
        """The report has them in its `section`, or else among the trends."""
        return ()

    def draw_files(self) -> None:
        """Whenever the figures are drawn."""
        for plot in self.plots():
            save_plot(plot, self.results.root, self.plan)

    def finish(self) -> None:
        """What is too slow for `draw_files`. A rule of its own does it, or `status --write`."""

    def panels(self, row: dict[Any, Any]) -> list[Panel]:
        """On the sheet of this row of boundaries.csv."""
        return []

    def section(self) -> Section | None:
        return None

    def methods(self) -> Iterable[str]:
        """The sentences of its paragraph."""
        return ()


@lru_cache(maxsize=1)
def chapters_of(results: Results) -> list[Chapter]:
    return [each(results) for each in offered("report", "CHAPTER")]


def save_plot(plot: Plot, root: Path, plan: Plan) -> None:
    plots = plan.config["plots"]
    paths = [root / "figures" / f"{plot.stem}.{extension}" for extension in plots["formats"]]
    note_derived(root, *paths)
    with drawing(paths, plot.size_in, plots["dpi"]) as figure:
        plot.draw(figure)


def picture_of(plot: Plot, root: Path) -> tuple[str, Path]:
    """Of one finished simulation, for a `Section`. It is drawn only once."""
    if not (path := root / "figures" / f"{plot.stem}.png").exists():
        note_derived(root, path)
        with drawing([path], plot.size_in, _PICTURE_DPI) as figure:
            plot.draw(figure)
    return plot.title, path


def panels_of(results: Results, row: dict[Any, Any]) -> list[Panel]:
    others = (panel for chapter in chapters_of(results) for panel in chapter.panels(row))
    return [*search_panels(results.record(row["folder"])), *others]


def columns_of(results: Results) -> tuple[list[Column], list[Column]]:
    """Those of the report's table that have a value, and the further ones of a sheet."""
    chapters, table = chapters_of(results), results.boundaries.replace({"": None, "not run": None})
    theirs = [Column(heading, heading, None, "") for heading in results.user_columns]
    shown = [*SHOWN, *(column for each in chapters for column in each.shown), *STANDING, *theirs]
    on_sheet = [*ON_SHEET, *(column for each in chapters for column in each.on_sheet)]
    return [column for column in shown if table[column.key].notna().any()], on_sheet


def with_sheets(results: Results) -> list[dict[Any, Any]]:
    """Of rows that share a boundary, the one that took longest has the fullest."""
    found = results.boundaries.dropna(subset="energy_mJ_m2")
    return found.sort_values("cpu_s", ascending=False).drop_duplicates("id").to_dict("records")
