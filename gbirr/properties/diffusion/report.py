"""The figures and the methods of diffusion."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gbirr.properties.diffusion.activation import DIFFUSIVITY_LABEL, draw_arrhenius
from gbirr.properties.diffusion.measuring import RUNS, WIDTH
from gbirr.properties.diffusion.tables import Diffusivities
from gbirr.report.chapter import Chapter, Family, Plot, Quantity
from gbirr.report.page.columns import Column
from gbirr.report.page.sources import listed
from gbirr.report.style import literal
from gbirr.report.trends import draw_values, marker_size, places_in

_MOST_NAMED = 10


class DiffusionChapter(Chapter):
    shown = [
        Column("diffusion_activation_eV", "Q of diffusion (eV)", 2,
            "The activation energy of self-diffusion along the boundary."),
    ]  # fmt: skip

    def quantities(self, family: Family) -> list[Quantity]:
        wanted = bool(self.results.of(Diffusivities).found)
        return [Quantity("diffusivity_m3_s", DIFFUSIVITY_LABEL, _draw_trend)] * wanted

    def plots(self) -> Iterator[Plot]:
        for family in self.plan.families if self.results.of(Diffusivities).found else ():
            title, draw = f"{family['name']}: diffusion", partial(self._draw, family)
            yield Plot(f"diffusion/{family['slug']}", title, draw, (7.5, 4.2))

    def methods(self) -> Iterator[str]:
        found = self.results.of(Diffusivities).found
        if temperatures_K := [
            each.temperature_K for own in found.values() for each in own.values()
        ]:
            yield (
                f"Self-diffusion was measured at {listed(temperatures_K)} K, in {RUNS} independent "
                f"runs of a cell about {WIDTH:g} neighbour distances wide or more, between caps "
                "that could not slide."
            )
            yield (
                "The product δD of width and diffusivity is the slope of all atoms' summed squared "
                "displacements in the plane, for each area."
            )

    def _draw(self, family: Family, figure: Figure) -> None:
        axes, found = figure.subplots(), self.results.of(Diffusivities)
        own = dict.fromkeys(row["id"] for row in self.plan.rows if row["family"] == family["name"])
        shown = [name for name in own if found.found.get(name)]
        for name in shown:
            draw_arrhenius(axes, [*found.found[name].values()], found.labels[name])
        figure.suptitle(literal(family["name"]))
        if 0 < len(shown) <= _MOST_NAMED:
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


CHAPTER = DiffusionChapter


def _draw_trend(axes: Axes, family: Family, own: pd.DataFrame) -> None:
    draw_values(axes, family, own, "diffusivity_m3_s", own["diffusivity_err_m3_s"])
    bounds = own["diffusivity_bound_m3_s"]
    axes.plot(places_in(family, own), bounds, "v", color="0.35", ms=marker_size(own))
    if len(temperatures_K := own["diffusion_temperature_K"].dropna()):
        title = f"{temperatures_K.iloc[0]:g} K" + "; ▼ too few jumps: bound" * int(
            bounds.notna().any()
        )
        axes.set_title(title, loc="right", fontsize=7.5)
