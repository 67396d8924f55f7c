"""Merging atoms that clash."""

from dataclasses import replace

import numpy as np
import scipy

from gbirr.structures.grain import Array
from gbirr.structures.slab import Slab, tiled


def merged(slab: Slab, closer_than_A: float) -> Slab:
    """Replace each pair of close atoms, closest first, by one atom midway, until none is left."""
    positions_A, species = slab.wrapped(slab.mobile_A), slab.species
    while True:
        images = image_tree(positions_A, slab.cell_A)
        distances_A, found = images.query(positions_A, 2, distance_upper_bound=closer_than_A)
        close = np.flatnonzero(np.isfinite(distances_A[:, 1]))
        if not len(close):
            return replace(slab, mobile_A=positions_A, species=species)
        touched, keep = np.zeros(len(positions_A), bool), np.ones(len(positions_A), bool)
        for i in close[np.argsort(distances_A[close, 1], kind="stable")]:
            # Of two atoms on one spot, either may come first in the list of neighbours.
            image = next(k for k in found[i] if k % len(positions_A) != i)
            j = image % len(positions_A)
            if not (touched[i] or touched[j]):
                positions_A[i] = (positions_A[i] + images.data[image]) / 2
                touched[[i, j]], keep[j] = True, False
        positions_A, species = slab.wrapped(positions_A[keep]), species[keep]


def image_tree(positions_A: Array, cell_A: Array) -> "scipy.spatial.KDTree":
    """The atoms and their eight in-plane images; row k is an image of atom k mod N."""
    images_A = tiled(positions_A, cell_A, (3, 3)) - np.append(cell_A.sum(axis=0), 0.0)
    return scipy.spatial.KDTree(images_A, balanced_tree=False, compact_nodes=False)
