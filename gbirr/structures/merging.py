"""Merging atoms that clash."""

from dataclasses import replace

import numpy as np
import scipy

from gbirr.structures.grain import Array
from gbirr.structures.nearby import Nearby, lengths_A
from gbirr.structures.neighbourhoods import closest_A
from gbirr.structures.slab import Slab, tiled

_ONE_PLACE = 0.2  # of the neighbour distance


def merged(slab: Slab, closer_than_A: float) -> Slab:
    """Replace each pair of close atoms, closest first, by one atom midway, until none is left."""
    positions_A, species = slab.wrapped(slab.mobile_A), slab.species
    while True:
        first, second, apart_A = Nearby(positions_A, slab.cell_A, closer_than_A).pairs(positions_A)
        order = np.argsort(lengths_A(apart_A), kind="stable")
        if not len(clashing := order[first[order] < second[order]]):
            return replace(slab, mobile_A=positions_A, species=species)
        touched, keep = np.zeros(len(positions_A), bool), np.ones(len(positions_A), bool)
        for i, j, way_A in zip(first[clashing], second[clashing], apart_A[clashing], strict=True):
            if not (touched[i] or touched[j]):
                positions_A[i] += way_A / 2
                touched[i] = touched[j] = True
                keep[j] = False
        positions_A, species = slab.wrapped(positions_A[keep]), species[keep]


def without_clashes(slab: Slab, share: float) -> Slab:
    """Atoms merge within this share of their usual distance. Unlike ions mostly push apart."""
    crystal = slab.crystal
    if not crystal.is_ionic:
        return merged(slab, share * crystal.neighbour_distance_A)
    whole = slab.only(slice(0))
    for element, apart_A in zip(crystal.elements, closest_A(crystal).diagonal(), strict=True):
        own = merged(slab.only(slab.species == element), share * apart_A)
        whole = whole.with_added(own.mobile_A, own.species)
    return merged(whole, _ONE_PLACE * crystal.neighbour_distance_A)


def image_tree(positions_A: Array, cell_A: Array) -> "scipy.spatial.KDTree":
    """The atoms and their eight in-plane images; row k is an image of atom k mod N."""
    images_A = tiled(positions_A, cell_A, (3, 3)) - np.append(cell_A.sum(axis=0), 0.0)
    return scipy.spatial.KDTree(images_A, balanced_tree=False, compact_nodes=False)
