"""A boundary's atoms, coloured by a solute's energy at each."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from ase import Atoms
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from gbirr.report.style import BLUE, GREY, ORANGE, drawing, legend_above, literal
from gbirr.report.views import draw_view, side_and_top
from gbirr.structures.grain import Array

SEGREGATION_LABEL = r"$E_\mathrm{seg}$ (eV)"
_LEAST_RANGE_EV, _LAYER_a, _HOLE_SIZE = 0.01, 0.8, 0.45
_COLUMNS = ((0.035, 0.275), (0.345, 0.275), (0.63, 0.009), (0.765, 0.225))  # left, and width


def draw_site_map(atoms: Atoms, a_A: float, label: str, paths: Iterable[Path], dpi: int) -> None:
    """`atoms` are those of a file of sites."""
    positions_A = atoms.positions - [0, 0, atoms.info["boundary_height_A"]]
    energies_eV = atoms.arrays["segregation_energy_eV"]
    sound, is_hole = atoms.arrays["flagged"] == 0, atoms.numbers != atoms.numbers[0]
    # The crystal's own higher holes would leave no colour for the traps.
    range_eV = max(
        np.abs(energies_eV[sound & ~(is_hole & (energies_eV > 0))]).max(initial=0), _LEAST_RANGE_EV
    )
    # The views put the highest values in front, and here the strongest sites belong there.
    bindings_eV, scale = np.where(sound, -energies_eV, np.nan), Normalize(-range_eV, range_eV)
    layers = [
        (side_and_top(positions_A[own], atoms, bindings_eV[own], a_A, _LAYER_a), size * a_A)
        for own, size in (
            (~is_hole, 1),
            (is_hole & sound & (energies_eV < -_LEAST_RANGE_EV), _HOLE_SIZE),
        )
        if own.any()
    ]
    with drawing(paths, (11, 3.1), dpi, laid_out=False) as figure:
        *pictures, bar, profile = (
            figure.add_axes((left, 0.15, width, 0.67)) for left, width in _COLUMNS
        )
        for views, size_A in layers:
            for axes, view in zip(pictures, views, strict=True):
                discs = draw_view(axes, replace(view, values=-view.values), size_A, scale)
                discs.set_cmap(discs.get_cmap().with_extremes(bad="0.3"))
        notes = ["dark grey: flagged"] * (not sound.all()) + ["small: traps"] * (len(layers) > 1)
        pictures[0].set_title("\n".join(notes), loc="right", fontsize=7.5)
        figure.colorbar(discs, cax=bar)
        bar.set_title(SEGREGATION_LABEL, loc="left")
        _draw_profile(profile, atoms, positions_A[:, 2])
        figure.suptitle(literal(f"{atoms.info['solute']} in {atoms[0].symbol}, {label}"))


def _draw_profile(axes: Axes, atoms: Atoms, z_A: Array) -> None:
    taken, at_boundary = atoms.arrays["site"] >= 0, atoms.arrays["boundary_site"] > 0
    flagged, energies_eV = atoms.arrays["flagged"] > 0, atoms.arrays["segregation_energy_eV"]
    axes.axhline(0, color=GREY, lw=0.7)
    for chosen, marker, colour, label in (
        (taken & at_boundary & ~flagged, "o", BLUE, "boundary site"),
        (taken & ~at_boundary & ~flagged, ".", "0.45", "bulk-like"),
        (flagged, "x", ORANGE, "flagged"),
    ):
        if chosen.any():
            axes.plot(z_A[chosen], energies_eV[chosen], marker, ms=4, color=colour, label=label)
    axes.set(xlabel="height above the boundary (Å)", ylabel=SEGREGATION_LABEL)
    legend_above(axes, 3)
