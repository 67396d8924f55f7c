"""The sweep over small supercells and over the number of atoms in them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from gbirr.search.checkpoint import Trial
from gbirr.search.minimum import Kind
from gbirr.structures.supercell import supercells_of

SWEPT_AREA_a2 = 20.0
_MOST_CELLS = 4  # larger supercells are too many to sweep; hops reach them


def swept_kinds(atoms_per_period: int, most_cells: int) -> list[Kind]:
    """Every count in the primitive cell. In a supercell, the counts that fill whole cells."""
    kinds = [
        (repeat, left_over)
        for cells in range(1, min(_MOST_CELLS, max(1, most_cells)) + 1)
        for repeat in supercells_of(cells)
        for left_over in range(0, cells * atoms_per_period, atoms_per_period if cells > 1 else 1)
    ]
    return kinds if len(kinds) > 1 else []


def starts_in(kinds: Sequence[Kind], trials: Sequence[Trial]) -> list[int]:
    tried = Counter((trial.repeat, trial.left_over) for trial in trials if trial.move == "start")
    return [tried[str(repeat), left_over] for repeat, left_over in kinds]


def least_tried(kinds: Sequence[Kind], trials: Sequence[Trial], rng: Generator) -> Kind:
    return kinds[int(np.argmin(starts_in(kinds, trials) + rng.random(len(kinds))))]
