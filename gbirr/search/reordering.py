"""Healing the antisites that a melt leaves in a compound, by geometry alone."""

import numpy as np

from gbirr.structures.cells import slab_in_vacuum
from gbirr.structures.grain import types_of
from gbirr.structures.neighbourhoods import closest_A
from gbirr.structures.slab import Slab

_REACH, _POWER = 1.5, 6  # the first is in neighbour distances
_CLEAR_GAIN, _MOST_SWAPS = 3.0, 50  # an antisite in a B2 crystal costs 7.5


def reordered(slab: Slab) -> Slab | None:
    """After the swaps that part atoms which are closer than the crystal ever has their elements.

    None if there is no such swap.
    """
    crystal, caps = slab.crystal, sum(slab.cap_counts)
    reach_A, types = (
        _REACH * crystal.neighbour_distance_A,
        types_of(slab.all_species(), crystal.elements),
    )
    first, second, _, apart_A = slab_in_vacuum(slab, 2 * reach_A).pairs(reach_A)
    limits, closeness = closest_A(crystal) ** _POWER, apart_A.clip(reach_A / 2) ** -_POWER

    def crowding() -> np.ndarray:
        """Of each atom, if it were of each element."""
        return np.array(
            [np.bincount(first, own[types[second]] * closeness, len(types)) for own in limits]
        ).T

    atoms, swaps, now = np.arange(len(types)), 0, crowding()
    while swaps < _MOST_SWAPS:
        gains = np.where(atoms[:, None] < caps, -np.inf, now[atoms, types][:, None] - now)
        # For each pair of elements, the atom of the one that gains most as the other
        offers = np.where(
            types[:, None, None] == np.arange(len(limits))[:, None], gains[:, None], -np.inf
        )
        best, values = offers.argmax(axis=0), offers.max(axis=0)
        one, other = np.unravel_index(np.argmax(values + values.T), values.shape)
        pair, before = [best[one, other], best[other, one]], now[atoms, types].sum()
        types[pair] = types[pair[::-1]]
        now = crowding()
        if (before - now[atoms, types].sum()) / 2 < _CLEAR_GAIN:
            types[pair] = types[pair[::-1]]
            break
        swaps += 1
    return (
        slab.substituted(slice(None), np.array(crystal.elements)[types[caps:]]) if swaps else None
    )
