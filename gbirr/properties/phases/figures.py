"""A boundary's phases: their energies against their fractions of a plane, and their pictures."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
from ase import Atoms
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from gbirr.report.style import ENERGY_LABEL, GREY, PHASE_COLOURS, legend_above, literal
from gbirr.report.views import draw_view, views_in

_ACROSS = 2


def size_in(count: int) -> tuple[float, float]:
    return 11, max(3.4, 0.5 + 1.6 * ceil(count / _ACROSS))


def draw_phases(
    found: dict[str, Any], atoms: Sequence[Atoms], material: dict[str, Any], figure: Figure
) -> None:
    phases, halves = found["phases"], figure.add_gridspec(1, 2, width_ratios=(1, 2.3))
    left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    figure.suptitle(literal(found["label"]))
    (_draw_chemical_potentials if "chemical_potential" in found else _draw_fractions)(
        left.subplots(), found
    )
    drawn = [views_in(each, material) for each in atoms]
    scale = Normalize(0, max(highest_meV for _, highest_meV in drawn))
    across = min(_ACROSS, len(phases))
    grid = right.add_gridspec(ceil(len(phases) / across), 2 * across)
    for number, (each, (views, _)) in enumerate(zip(phases, drawn, strict=True)):
        colour, excess = _colour(number), each.get("excess_per_nm2")
        about = f"{excess:+.1f} per nm²" if excess else f"{each['energy_mJ_m2']:.1f} mJ/m²"
        for side, view in enumerate(views):
            picture = right.add_subplot(grid[2 * number + side])
            a_A = material["lattice_constant_A"]
            discs = draw_view(picture, view.cropped(7 * a_A, a_A), a_A, scale)
            title = "from above" if side else f"phase {number}: {about}"
            picture.set(xticks=[], yticks=[], xlabel="")
            picture.set_title(title, color=colour, fontsize=8)
    right.colorbar(discs, ax=right.axes, label="excess energy (meV/atom)", shrink=0.7, aspect=30)


def _draw_fractions(axes: Axes, found: dict[str, Any]) -> None:
    energies = [each["energy_mJ_m2"] for each in found["phases"]]
    axes.plot(*np.reshape(found["minima"], (-1, 2)).T, ".", color=GREY, ms=3, label="minima")
    span = max(1.25 * (energies[-1] - energies[0]), 0.08 * abs(energies[0]), 5)
    limits = energies[0] - 0.08 * span, energies[0] + span
    axes.set(xlabel="fraction of a plane", ylabel=ENERGY_LABEL, xlim=(-0.05, 1.05), ylim=limits)
    for number, each in enumerate(found["phases"]):
        place, colour = (each["planar_fraction"], each["energy_mJ_m2"]), _colour(number)
        axes.plot(*place, "D", color=colour)
        axes.annotate(str(number), place, (5, -3), textcoords="offset points", color=colour)


def _draw_chemical_potentials(axes: Axes, found: dict[str, Any]) -> None:
    stable = found["chemical_potential"]
    ends_eV, element = (stable["poor_eV"], stable["rich_eV"]), stable["element"]
    lines = np.array(
        [(each["energy_poor_mJ_m2"], each["energy_rich_mJ_m2"]) for each in found["phases"]]
    )
    lowest = np.linspace(*lines.T).min(axis=1)
    axes.plot(np.linspace(*ends_eV), lowest, color=GREY, lw=6, alpha=0.35, label="lowest")
    for number, line in enumerate(lines):
        axes.plot(ends_eV, line, color=_colour(number), lw=1.2, label=str(number))
    axes.set(
        xlabel=rf"$\mu_\mathrm{{{element}}}$, from pure {element} (eV)",
        ylabel=ENERGY_LABEL,
        xlim=ends_eV,
    )
    axes.set_ylim(lowest.min() - 0.05 * lines[0, 0], 1.35 * lines[0, 0])
    legend_above(axes, 5)


def _colour(number: int) -> str:
    return PHASE_COLOURS[number % len(PHASE_COLOURS)]
