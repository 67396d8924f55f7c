"""Starts with a zigzag boundary.

Some ground states have facets, or dislocations at several heights. An anneal of a flat boundary
does not get there, since it heats only a thin zone.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.grain import Array
from gbirr.structures.slab import Slab

_ORDERS = np.array([(0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0)])
_SHORTEST_WAVE_a, _HIGHEST_a = 2.5, 3.0
_HEIGHT = (0.12, 0.45)  # of the wavelength


@dataclass(frozen=True, eq=False)
class Facets:
    """The ridges lie `height_A` above the mean plane, at the share `ridge` of each wave."""

    waves_per_A: Array
    phase: float
    ridge: float
    height_A: float

    def cut(self, flat: Slab, cut_p_A: float, cut_q_A: float) -> Slab:
        """The same two grains, whose cuts were at these heights of their own."""
        low, high = flat.inner_faces
        below_A = flat.lower_sites(low, -low)
        above_A = flat.upper_sites(-high, high)
        in_p = below_A[:, 2] < cut_p_A + self._heights_A(below_A)
        in_q = above_A[:, 2] >= cut_q_A + flat.upper_shift_A[2] + self._heights_A(above_A)
        return (
            flat.only(slice(0)).with_sites((low, -low), (-high, high)).only(np.append(in_p, in_q))
        )

    def _heights_A(self, positions_A: Array) -> Array:
        along = (positions_A[:, :2] @ self.waves_per_A + self.phase) % 1
        return self.height_A * np.interp(along, [0, self.ridge, 1], [-1, 1, -1])


def random_facets(bicrystal: Bicrystal, rng: Generator) -> Facets | None:
    """Long waves are favoured. None if the cell is too small for any."""
    a_A = bicrystal.crystal.cube_A
    waves_per_A = _ORDERS @ np.linalg.inv(bicrystal.cell_A).T
    lengths_A = 1 / np.linalg.norm(waves_per_A, axis=1)
    odds = np.where(lengths_A > _SHORTEST_WAVE_a * a_A, lengths_A**2, 0)
    if not odds.any():
        return None
    chosen = rng.choice(len(odds), p=odds / odds.sum())
    height_A = rng.uniform(*_HEIGHT) * min(lengths_A[chosen], _HIGHEST_a * a_A / _HEIGHT[1])
    return Facets(waves_per_A[chosen], rng.random(), rng.uniform(0.2, 0.8), height_A)
