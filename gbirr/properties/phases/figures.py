"""A boundary's phases: their energies against their fractions of a plane, and their pictures."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
from ase import Atoms
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from gbirr.report.style import ENERGY_LABEL, GREY, PHASE_COLOURS, literal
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
    axes, energies = left.subplots(), [each["energy_mJ_m2"] for each in phases]
    axes.plot(*np.reshape(found["minima"], (-1, 2)).T, ".", color=GREY, ms=3, label="minima")
    span = max(1.25 * (energies[-1] - energies[0]), 0.08 * abs(energies[0]), 5)
    limits = energies[0] - 0.08 * span, energies[0] + span
    axes.set(xlabel="fraction of a plane", ylabel=ENERGY_LABEL, xlim=(-0.05, 1.05), ylim=limits)
    drawn = [views_in(each, material) for each in atoms]
    scale = Normalize(0, max(highest_meV for _, highest_meV in drawn))
    across = min(_ACROSS, len(phases))
    grid = right.add_gridspec(ceil(len(phases) / across), 2 * across)
    for number, (each, (views, _)) in enumerate(zip(phases, drawn, strict=True)):
        place, colour = (each["planar_fraction"], each["energy_mJ_m2"]), PHASE_COLOURS[number]
        axes.plot(*place, "D", color=colour)
        axes.annotate(str(number), place, (5, -3), textcoords="offset points", color=colour)
        for side, view in enumerate(views):
            picture = right.add_subplot(grid[2 * number + side])
            a_A = material["lattice_constant_A"]
            discs = draw_view(picture, view.cropped(7 * a_A, a_A), a_A, scale)
            title = "from above" if side else f"phase {number}: {place[1]:.1f} mJ/m²"
            picture.set(xticks=[], yticks=[], xlabel="")
            picture.set_title(title, color=colour, fontsize=8)
    right.colorbar(discs, ax=right.axes, label="excess energy (meV/atom)", shrink=0.7, aspect=30)
