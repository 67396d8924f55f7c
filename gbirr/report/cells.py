"""The paper's Fig. 1 for any boundary: its orthogonal, conventional and primitive cells."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.patches import Polygon

from gbirr.descriptions.frames import unit
from gbirr.geometry.cell import irreducible_cell, orthogonal_edges, shared_translations
from gbirr.geometry.character import Character
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.identity import identify
from gbirr.report.style import BLUE, GREEN, ORANGE, drawing
from gbirr.structures.bicrystal import Bicrystal
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_ATOMS, refuse_above

_DEPTH_a = 0.45


def draw_cells(character: Character, crystal: Crystal, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path}: unknown format; end the name in .png, .pdf or .svg")
    rotation, (x, y, normal) = character.rotation, character.p
    cell = irreducible_cell(character, crystal)
    refuse_above(40 * cell.area_orthogonal, MAX_ATOMS, "atoms", "Draw a smaller boundary")
    frame = unit(crystal.cartesian([x, y]))
    conventional = shared_translations(rotation, normal, crystal.conventional)
    outlines = (
        ("orthogonal", cell.area_orthogonal, orthogonal_edges(character, crystal), "black", "-"),
        ("conventional", cell.area_conventional, conventional, GREEN, "--"),
        ("primitive", cell.area, shared_translations(rotation, normal, crystal), ORANGE, "-"),
    )
    corners_a = [
        np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
        @ crystal.cartesian(edges)
        @ frame.T
        / crystal.divisions
        for _, _, edges, _, _ in outlines
    ]
    # Any corner may lie at the origin. Take the one that brings each cell over the orthogonal one.
    corners_a = [corners - corners[np.argmax(-corners @ corners_a[0][2])] for corners in corners_a]
    low_a, high_a = np.min(corners_a, axis=(0, 1)) - 1.5, np.max(corners_a, axis=(0, 1)) + 1.5
    bicrystal = Bicrystal(character, crystal)
    to_frame = bicrystal.lower.crystal_to_box[:2] @ frame.T
    layers: Any = (
        (
            "grain P",
            bicrystal.lower,
            {"facecolors": "none", "edgecolors": "0.45", "linewidths": 0.5},
            1.0,
        ),
        ("grain Q", bicrystal.upper, {"color": BLUE, "linewidths": 0}, 0.45),
    )
    with drawing([path], (5.6, 5.2), dpi=200) as figure:
        axes = figure.subplots()
        for name, grain, look, weight in layers:
            sites_a = grain.sites(0, grain.height(_DEPTH_a))[:, :2] @ to_frame
            shown_a = _filling(sites_a, bicrystal.cell_A @ to_frame, low_a, high_a)
            axes.scatter(
                shown_a[:, 0],
                shown_a[:, 1],
                weight * (95 / (high_a - low_a).max()) ** 2,
                label=name,
                **look,
            )
        for (name, area, _, colour, line), corners in zip(outlines, corners_a, strict=True):
            label = f"{name}, {area:.2f} $a^2$"
            axes.add_patch(Polygon(corners, fill=False, color=colour, ls=line, lw=1.8, label=label))
        axes.set(xlim=(low_a[0], high_a[0]), ylim=(low_a[1], high_a[1]), aspect="equal")
        axes.set(
            xlabel="$x$ ($a$)",
            ylabel="$y$ ($a$)",
            title=f"{identify(character).label}, {crystal.name}",
        )
        figure.legend(loc="outside lower center", ncols=3)


def _filling(sites: np.ndarray, edges: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The periodic images of the sites that fall in a rectangle."""
    corners = np.array([low, high, (low[0], high[1]), (high[0], low[1])]) @ np.linalg.inv(edges)
    first, last = np.floor(corners.min(axis=0)) - 1, np.ceil(corners.max(axis=0))
    steps = np.mgrid[first[0] : last[0] + 1, first[1] : last[1] + 1].reshape(2, -1).T
    images = (steps[:, None] @ edges + sites).reshape(-1, 2)
    return images[np.all((images >= low) & (images <= high), axis=1)]
