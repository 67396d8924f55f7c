"""The sweep over small supercells and over the number of atoms in them."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import product
from math import ceil, floor

import numpy as np
from numpy.random import Generator

from gbirr.search.checkpoint import Trial
from gbirr.search.minimum import Kind
from gbirr.structures.supercell import supercells_of

SWEPT_AREA_a2 = 20.0
MOST_SWEPT_CELLS = 4  # larger supercells are too many to sweep; hops reach them


def swept_kinds(units_per_period: int, most_cells: int) -> list[Kind]:
    """Every count in the primitive cell. In a supercell, the counts that fill whole cells."""
    kinds = [
        (repeat, left_over)
        for cells in range(1, min(MOST_SWEPT_CELLS, max(1, most_cells)) + 1)
        for repeat in supercells_of(cells)
        for left_over in range(0, cells * units_per_period, units_per_period if cells > 1 else 1)
    ]
    return kinds if len(kinds) > 1 else []


@cache
def related_kinds(kind: Kind, units_per_period: int, most_cells: int) -> list[Kind]:
    """Supercells that share an edge with this one, with about its fraction of a plane.

    Many ground states are a simple pattern with a row of seams, whose best spacing must be tried.
    """
    (own, left_over), kinds = kind, list[Kind]()
    for cells in range(2, most_cells + 1):
        scaled = Fraction(left_over * cells, own.cells)
        counts = {
            each % (cells * units_per_period) for each in (ceil(scaled) - 1, floor(scaled) + 1)
        }
        kinds += product(filter(own.shares_an_edge, supercells_of(cells)), sorted(counts))
    return kinds


def scouted_kinds(primitive: Kind, units_per_period: int, most_cells: int) -> list[Kind]:
    """Doubled cells twice, and then tripled ones, with whole cells of atoms taken out."""
    return [
        (repeat, (primitive[1] * cells + whole * units_per_period) % (cells * units_per_period))
        for cells in (2, 2, 3)
        for whole in ((1, 0) if cells == 2 else (2, 1))
        for repeat in supercells_of(cells)
        if cells <= most_cells
    ]


def starts_in(kinds: Sequence[Kind], trials: Sequence[Trial]) -> list[int]:
    tried = Counter((trial.repeat, trial.left_over) for trial in trials if trial.move == "start")
    return [tried[str(repeat), left_over] for repeat, left_over in kinds]


def least_tried(kinds: Sequence[Kind], trials: Sequence[Trial], rng: Generator) -> Kind:
    return kinds[int(np.argmin(starts_in(kinds, trials) + rng.random(len(kinds))))]
