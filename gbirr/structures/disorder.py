"""How far each atom's surroundings are from the crystal's, from the positions alone."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from gbirr.structures.boundary_position import boundary_height_A
from gbirr.structures.cells import PeriodicCell, bicrystal_cell, primitive_cell
from gbirr.structures.grain import Array
from gbirr.structures.nearby import lengths_A
from gbirr.structures.neighbourhoods import around_mobile_A, around_sites_A
from gbirr.structures.slab import Slab

_REACH = 1.8  # in neighbour distances: a twin in fcc shows first in the third shell
_ALIKE = 0.05


def disorder(slab: Slab) -> Array:
    """In the order of `slab.positions_A()`. It compares the sorted distances to the neighbours."""
    spacing_A = slab.crystal.neighbour_distance_A
    perfect = primitive_cell(slab.crystal)
    count = len(perfect.pairs(_REACH * spacing_A).first) // len(perfect)
    if slab.crystal.is_compound:
        return _of_a_compound(slab, count)
    ideal, found = (
        _nearest_A(cell, atoms, count, 1.15 * _REACH * spacing_A) / spacing_A
        for cell, atoms in ((perfect, 1), (bicrystal_cell(slab), len(slab.positions_A())))
    )
    return np.sum(((found - ideal) / ideal**3) ** 2, axis=1)


def _of_a_compound(slab: Slab, count: int) -> Array:
    """Against the likest of its sites. It may have no centre of inversion, so crystal is added."""
    found, ideal = (
        lengths_A(each_A) / slab.crystal.neighbour_distance_A
        for each_A in (around_mobile_A(slab, count), around_sites_A(slab.crystal, count))
    )
    mobile = np.sum(((found[:, None] - ideal) / ideal**3) ** 2, axis=2).min(axis=1)
    return np.append(np.zeros(sum(slab.cap_counts)), mobile)


def centre_of(slab: Slab) -> float:
    """The boundary's height, from the positions: a twin may have no energy to tell it by."""
    return boundary_height_A(slab.positions_A()[:, 2], disorder(slab))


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


def _nearest_A(cell: PeriodicCell, atoms: int, count: int, farthest_A: float) -> Array:
    """For so many of the first atoms."""
    own_A, images_A, _ = cell.with_images_A(farthest_A)
    tree = scipy.spatial.KDTree(images_A, balanced_tree=False)
    distances_A, _ = tree.query(own_A[:atoms], count + 1, distance_upper_bound=farthest_A)
    return np.asarray(np.minimum(distances_A[:, 1:], farthest_A))
