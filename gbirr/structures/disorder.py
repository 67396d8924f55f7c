"""How far each atom's surroundings are from the crystal's, from the positions alone."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gbirr.structures.cells import PeriodicCell, bicrystal_cell, primitive_cell
from gbirr.structures.grain import Array
from gbirr.structures.slab import Slab

_REACH = 1.8  # in neighbour distances: a twin in fcc shows first in the third shell
_ALIKE = 0.05


def disorder(slab: Slab) -> Array:
    """In the order of `slab.positions_A()`. It compares the sorted distances to the neighbours."""
    spacing_A = slab.crystal.neighbour_distance_A
    perfect = primitive_cell(slab.crystal)
    count = len(perfect.pairs(_REACH * spacing_A).first) // len(perfect)
    ideal, found = (
        _nearest_A(cell, count, 1.15 * _REACH * spacing_A) / spacing_A
        for cell in (perfect, bicrystal_cell(slab))
    )
    return np.sum(((found[: len(found) // 2] - ideal[0]) / ideal[0] ** 3) ** 2, axis=1)


@dataclass(frozen=True, eq=False)
class Fingerprint:
    """It is the same at any height in the slab, and in any supercell."""

    planar_fraction: float
    sorted_disorder: Array

    @classmethod
    def of(cls, slab: Slab) -> Self:
        falling = np.sort(np.sqrt(disorder(slab)))[::-1]
        cells = slab.repeat.cells
        whole = np.pad(falling, (0, -len(falling) % cells))
        return cls(slab.planar_fraction, whole.reshape(-1, cells).mean(axis=1))

    def matches(self, other: "Fingerprint") -> bool:
        count = min(len(self.sorted_disorder), len(other.sorted_disorder))
        ours, theirs = self.sorted_disorder[:count], other.sorted_disorder[:count]
        close = np.linalg.norm(ours - theirs) < _ALIKE * np.linalg.norm(ours) + 1e-3
        return bool(close) and self.planar_fraction == other.planar_fraction


def _nearest_A(cell: PeriodicCell, count: int, farthest_A: float) -> Array:
    pairs = cell.pairs(farthest_A)
    order = np.lexsort((pairs.distances_A, pairs.first))
    first, distances_A = pairs.first[order], pairs.distances_A[order]
    ranks = np.arange(len(first)) - np.searchsorted(first, first)
    nearest_A = np.full((len(cell), count), farthest_A)
    nearest_A[first[ranks < count], ranks[ranks < count]] = distances_A[ranks < count]
    return nearest_A
