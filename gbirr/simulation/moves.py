"""Ways to make a starting structure, and to change one."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from gbirr.simulation.grain import Array
from gbirr.simulation.slab import Bicrystal, Slab, join_grains, tiled


def random_start(bicrystal: Bicrystal, half_A: float, cap_A: float, rng: Generator) -> Slab:
    """Cut each grain at a random height, shift one in the plane and merge the atoms that clash."""
    spacing_A = bicrystal.neighbour_distance_A
    cut_p, cut_q = rng.uniform(-0.5, 0.5, 2) * spacing_A
    x, y = rng.random(2) @ bicrystal.cell_A
    gap_A = rng.uniform(-0.15, 0.15) * spacing_A
    slab = join_grains(bicrystal, half_A, cap_A, cuts_A=(cut_p, cut_q), shift_A=(x, y), gap_A=gap_A)
    return merged(slab, rng.uniform(0.33, 0.85) * spacing_A)


def merged(slab: Slab, closer_than_A: float) -> Slab:
    """Replace each pair of close atoms, closest first, by one atom midway, until none is left."""
    positions_A = slab.wrapped(slab.mobile_A)
    while True:
        images_A = _with_images(positions_A, slab.cell_A)
        distances_A, found = KDTree(images_A).query(
            positions_A, 2, distance_upper_bound=closer_than_A
        )
        close = np.flatnonzero(np.isfinite(distances_A[:, 1]))
        if not len(close):
            return replace(slab, mobile_A=positions_A)
        touched, keep = np.zeros(len(positions_A), bool), np.ones(len(positions_A), bool)
        for i in close[np.argsort(distances_A[close, 1], kind="stable")]:
            # Of two atoms on one spot, either may come first in the list of neighbours.
            image = next(k for k in found[i] if k % len(positions_A) != i)
            j = image % len(positions_A)
            if not (touched[i] or touched[j]):
                positions_A[i] = (positions_A[i] + images_A[image]) / 2
                touched[[i, j]], keep[j] = True, False
        positions_A = slab.wrapped(positions_A[keep])


def with_atoms_removed(slab: Slab, excess_eV: Array, count: int, rng: Generator) -> Slab:
    """Merge atoms of high energy with their nearest neighbours."""
    positions_A = slab.mobile_A
    weights = np.maximum(np.abs(excess_eV), 1e-6) ** 2
    for _ in range(count):
        i = rng.choice(len(weights), p=weights / weights.sum())
        images_A = _with_images(positions_A, slab.cell_A)
        distances_A = np.linalg.norm(images_A - positions_A[i], axis=1)
        distances_A[i :: len(positions_A)] = np.inf
        image = int(np.argmin(distances_A))
        positions_A = positions_A.copy()
        positions_A[image % len(positions_A)] = (positions_A[i] + images_A[image]) / 2
        positions_A, weights = slab.wrapped(np.delete(positions_A, i, 0)), np.delete(weights, i)
    return replace(slab, mobile_A=positions_A)


def with_atoms_inserted(slab: Slab, excess_eV: Array, count: int, rng: Generator) -> Slab:
    """Put atoms in the roomiest of some random spots next to atoms of high energy."""
    weights = np.maximum(np.abs(excess_eV), 1e-6)
    positions_A = slab.mobile_A
    for _ in range(count):
        anchors = rng.choice(len(weights), 100, p=weights / weights.sum())
        steps = rng.normal(size=(len(anchors), 3))
        steps *= 0.75 * slab.bicrystal.neighbour_distance_A / np.linalg.norm(steps, axis=1)[:, None]
        spots_A = slab.wrapped(slab.mobile_A[anchors] + steps)
        occupied_A = replace(slab, mobile_A=positions_A).positions_A()
        room_A, _ = KDTree(_with_images(occupied_A, slab.cell_A)).query(spots_A)
        positions_A = np.vstack([positions_A, spots_A[np.argmax(room_A)]])
    return replace(slab, mobile_A=positions_A)


def rattled(slab: Slab, amplitude_A: float, rng: Generator) -> Slab:
    """Break exact symmetry, on which a minimiser would rest at a saddle point."""
    return replace(slab, mobile_A=slab.mobile_A + rng.normal(0, amplitude_A, slab.mobile_A.shape))


def _with_images(positions_A: Array, cell_A: Array) -> Array:
    """The atoms and their eight in-plane images; row k is an image of atom k mod N."""
    return tiled(positions_A, cell_A, (3, 3)) - np.append(cell_A.sum(axis=0), 0.0)
