"""The functions of an EAM file, interpolated as LAMMPS does it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gbirr.materials.file_rows import lines_of, rows_in
from gbirr.materials.potential import Potential

Array = NDArray[np.float64]
EAM_STYLES = ("eam", "eam/alloy", "eam/fs")
_HARTREE_BOHR_EV_A = 27.2 * 0.529  # as rounded by the format
_EV_PER_KCAL_MOL = 1 / 23.060549


@dataclass(frozen=True, eq=False)
class Curve:
    """Values at equal steps from zero."""

    values: Array
    step: float

    def cubics(self) -> Array:
        """For each step, the Hermite cubic in the fraction of that step, highest power first."""
        y = self.values
        slopes = np.gradient(y)
        slopes[2:-2] = (y[:-4] - y[4:] + 8 * (y[3:-1] - y[1:-3])) / 12
        rises, first, last = np.diff(y), slopes[:-1], slopes[1:]
        return np.column_stack(
            [first + last - 2 * rises, 3 * rises - 2 * first - last, first, y[:-1]]
        )

    def at(self, x: Array) -> tuple[Array, Array]:
        """Values and derivatives. The last value holds beyond the end."""
        rows = np.minimum(x / self.step, len(self.values) - 2).astype(int)
        t = np.minimum(x / self.step - rows, 1)
        a, b, c, d = self.cubics()[rows].T
        return ((a * t + b) * t + c) * t + d, ((3 * a * t + 2 * b) * t + c) / self.step


@dataclass(frozen=True)
class EamFunctions:
    """Of a host atom among hosts. The `alloy` has those of each further pair of types: for an atom
    of each type, with a neighbour of each.
    """

    embedding_eV: Curve
    density: Curve
    pair_eV_A: Curve
    cutoff_A: float
    alloy: tuple["EamFunctions", ...] = ()


def eam_style(potential: Potential) -> str | None:
    style = potential.pair_style.strip().removesuffix("/opt")
    return style if style in EAM_STYLES else None


def read_eam(potential: Potential) -> EamFunctions:
    """Raises ValueError for a potential that is no plain EAM, or that only LAMMPS can read."""
    style, words = eam_style(potential), potential.pair_coeff.split()
    labels = 0 if style == "eam" else potential.types
    if style is None or words[2:3] != ["{0}"] or len(words) != 3 + labels:
        raise ValueError("it is not one EAM file for its elements")
    try:
        return _parse(lines_of(Path(potential.files[0])), style, words[3:])
    except (StopIteration, IndexError):
        raise ValueError("its tables are shorter than its header says") from None


def styles_that_fit(path: Path) -> list[str]:
    """The tabulated styles whose header calls for just as many numbers as the file has.

    More than one fits only if they mean the same, as eam/alloy and eam/fs do for one element.
    """
    lines, fitting = lines_of(path), []
    words = sum(len(row) for _, row in rows_in(lines))
    for style in (*EAM_STYLES, "adp"):
        try:
            heading, sizes = islice(_rows(lines, style), 2)
            densities, radii, elements = int(sizes[0]), int(sizes[2]), len(heading) - 1
            if style == "eam":
                needed, elements = densities + 2 * radii, 0
            else:
                own = densities + radii * (elements if style == "eam/fs" else 1)
                pairs = elements * (elements + 1) // 2 * (3 if style == "adp" else 1)
                needed = int(heading[0]) * own + pairs * radii
        except (ValueError, IndexError):
            continue
        # Each element's own line has two to four words.
        above = [*(row for _, row in rows_in(lines[: _free_lines(style)])), heading, sizes]
        spare = words - sum(map(len, above)) - needed
        if len(sizes) == 5 and 2 * elements <= spare <= 4 * elements:
            fitting.append(style)
    return fitting


def _free_lines(style: str) -> int:
    return 1 if style == "eam" else 3


def _rows(lines: list[str], style: str) -> Iterator[list[str]]:
    """Those under the style's lines of free text."""
    return (words for _, words in rows_in(lines, _free_lines(style)))


def _parse(lines: list[str], style: str, labels: list[str]) -> EamFunctions:
    rows = _rows(lines, style)
    heading = next(rows)
    sizes = next(rows)
    densities, radii = int(sizes[0]), int(sizes[2])
    density_step, radius_step_A, cutoff_A = float(sizes[1]), float(sizes[3]), float(sizes[4])
    if style == "eam":
        # LAMMPS drops the last point of each table in this format.
        embedding, charge, density = (_numbers(rows, n)[:-1] for n in (densities, radii, radii))
        found = [(embedding, density, _HARTREE_BOHR_EV_A * charge**2)]
    else:
        elements, tables = heading[1:], []
        for _ in elements:
            next(rows)  # its number, mass and lattice
            counts = [densities] + [radii] * (len(elements) if style == "eam/fs" else 1)
            tables.append([_numbers(rows, count) for count in counts])
        used = [*map(elements.index, labels)]
        pairs = [[_numbers(rows, radii) for _ in range(i + 1)] for i in range(max(used) + 1)]
        # In eam/fs, an element's own tables hold the density that it gives to each element.
        found = [
            (tables[i][0], tables[j][1 + i * (style == "eam/fs")], pairs[max(i, j)][min(i, j)])
            for i, j in product(used, repeat=2)
        ]
    unit_eV = _EV_PER_KCAL_MOL if "UNITS: real" in " ".join(lines[0].split()) else 1.0
    host, *alloy = (
        EamFunctions(
            Curve(embedding * unit_eV, density_step),
            Curve(density, radius_step_A),
            Curve(pair * unit_eV, radius_step_A),
            cutoff_A,
        )
        for embedding, density, pair in found
    )
    return replace(host, alloy=tuple(alloy))


def _numbers(rows: Iterator[list[str]], count: int) -> Array:
    """A table starts on a new line."""
    words: list[str] = []
    while len(words) < count:
        words += next(rows)
    return np.array(words[:count], dtype=float)
