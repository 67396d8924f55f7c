"""The surroundings of a boundary's atoms, by which its phases are told apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from gbirr.structures.grain import Array
from gbirr.structures.nearby import lengths_A
from gbirr.structures.neighbourhoods import around_mobile_A, around_sites_A
from gbirr.structures.slab import Slab

_FURTHER, _FADING = 8, (1.05, 1.42)  # neighbours, and distances in units of the last telling one
_DEGREES = 10
_ALIKE = 0.24  # of an atom's own distance from the crystal
_CORE = 0.3  # of the oddest atoms' distance from the crystal


@dataclass(frozen=True, eq=False)
class Pattern:
    """A row for each atom of the boundary's core, which says how it differs from the crystal's.

    No turn or mirror changes a row.
    """

    rows: Array

    @classmethod
    def of(cls, slab: Slab) -> Self:
        crystal = slab.crystal
        count = crystal.telling_neighbours[1] + _FURTHER
        ideal_A = around_sites_A(crystal, count)
        unit_A = np.linalg.norm(ideal_A[0, count - _FURTHER - 1])
        around, ideal = around_mobile_A(slab, count) / unit_A, ideal_A / unit_A
        misses = lengths_A(lengths_A(around)[:, None] - lengths_A(ideal))
        odd = (roughly := misses.min(axis=1)) >= _CORE / 2 * roughly.max()
        rows = _described(around[odd]) - _described(ideal)[misses[odd].argmin(axis=1)]
        oddness = np.linalg.norm(rows, axis=1)
        usual = np.sqrt(np.average(oddness**2, weights=oddness**4 + 1e-30))
        return cls(rows[oddness >= _CORE * usual])

    def share_in(self, others: Sequence["Pattern"], within: float = _ALIKE) -> float:
        """Of its core, by weight: the atoms that have a like one in any of the others."""
        oddness = np.linalg.norm(self.rows, axis=1)
        apart = scipy.spatial.distance.cdist(self.rows, np.vstack([each.rows for each in others]))
        alike = apart.min(axis=1) <= within * oddness + 1e-3
        return float(np.average(alike, weights=oddness**2 + 1e-30))


def _described(around: Array) -> Array:
    """The bond-order parameters of Steinhardt, Nelson and Ronchetti, Phys. Rev. B 28 (1983) 784,
    with neighbours that fade away, and then the sorted distances."""
    lengths = np.linalg.norm(around, axis=2)
    weights = np.cos(np.pi / 2 * np.interp(lengths, _FADING, (0, 1))) ** 2
    units, weights = around / lengths[..., None], weights / weights.sum(axis=1, keepdims=True)
    cosines = units @ units.transpose(0, 2, 1)
    last, legendre, orders = np.ones_like(cosines), cosines, []
    for degree in range(2, _DEGREES + 1):
        last, legendre = (
            legendre,
            ((2 * degree - 1) * cosines * legendre - (degree - 1) * last) / degree,
        )
        orders.append((weights[:, None] @ legendre @ weights[..., None]).ravel())
    return np.column_stack([*np.sqrt(np.abs(orders) + 1e-3), lengths[:, :-2]])
