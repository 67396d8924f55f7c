"""What the nearest neighbours say of an atom: whether it is in the crystal, and how much room."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray

from gbirr.geometry.crystal import Crystal
from gbirr.structures.cells import PeriodicCell, in_vacuum, primitive_cell
from gbirr.structures.grain import Array, types_of
from gbirr.structures.slab import Slab

_REACH, VORONOI_NEIGHBOURS = 3.0, 40  # the first is in neighbour distances


def is_bulk(slab: Slab) -> NDArray[np.bool_]:
    """For the mobile atoms, by the adaptive common neighbour analysis of Stukowski, Modelling
    Simul. Mater. Sci. Eng. 20 (2012) 045021.
    """
    ranks = slice(*slab.crystal.telling_neighbours)
    ideal_A = around_sites_A(slab.crystal, ranks.stop)[:, ranks]
    found_A = around_mobile_A(slab, ranks.stop)[:, ranks]
    ideal_lengths_A, apart_A = np.linalg.norm(ideal_A[0], axis=-1), _between_A(ideal_A)
    longest_A = ideal_lengths_A.max()
    bond_A = (longest_A + apart_A[apart_A > 1.01 * longest_A].min()) / 2
    scales = (np.linalg.norm(found_A, axis=-1) / ideal_lengths_A).mean(axis=1)
    signatures = _signatures(_between_A(found_A) < bond_A * scales[:, None, None])
    return np.all(signatures == _signatures(apart_A < bond_A), axis=1)


def voronoi_corners_A(slab: Slab) -> Callable[[int], Array]:
    """As seen from a mobile atom. They are the centres of the holes around it."""
    around_A = around_mobile_A(slab, VORONOI_NEIGHBOURS)
    return lambda atom: _corners_A(around_A[atom])


def voronoi_volume_A3(neighbours_A: Array) -> float:
    """Of a point from which the atoms lie so."""
    return enclosed_A3(_corners_A(neighbours_A))


def enclosed_A3(corners_A: Array) -> float:
    return float(scipy.spatial.ConvexHull(corners_A, qhull_options="QJ").volume)


def largest_hole_A(crystal: Crystal) -> float:
    """From its centre to the atoms around it."""
    around_A = around_sites_A(crystal, VORONOI_NEIGHBOURS)[0]
    return float(np.linalg.norm(_corners_A(around_A), axis=1).max())


def _corners_A(neighbours_A: Array) -> Array:
    planes = np.column_stack([neighbours_A, -np.sum(neighbours_A**2, axis=1) / 2])
    return np.asarray(scipy.spatial.HalfspaceIntersection(planes, np.zeros(3)).intersections)


@lru_cache
def around_sites_A(crystal: Crystal, count: int) -> Array:
    """As `around_mobile_A`, for the crystal's sites. Those of an element are all alike."""
    return _nearest_A(primitive_cell(crystal), crystal, count)[: None if crystal.is_compound else 1]


def around_mobile_A(slab: Slab, count: int) -> Array:
    """Crystal is added, so that no mobile atom sees a surface."""
    reach_A = _REACH * slab.crystal.neighbour_distance_A
    grains, (low, high) = slab.bicrystal, slab.inner_faces
    faces = low - grains.lower.height(reach_A), high + grains.upper.height(reach_A)
    capped = slab.with_faces(*faces, reach_A)
    cell = in_vacuum(capped.cell_A, capped.positions_A(), 2 * reach_A)
    return _nearest_A(cell, slab.crystal, count, sum(capped.cap_counts))


def _nearest_A(cell: PeriodicCell, crystal: Crystal, count: int, first: int = 0) -> Array:
    """For each atom from the `first` on, the vectors to its neighbours, nearest first."""
    own_A, images_A, _ = cell.with_images_A(_REACH * crystal.neighbour_distance_A)
    _, nearest = scipy.spatial.KDTree(images_A).query(own_A[first:], count + 1)
    return images_A[nearest[:, 1:]] - own_A[first:, None]


def _between_A(vectors_A: Array) -> Array:
    return np.linalg.norm(vectors_A[:, :, None] - vectors_A[:, None], axis=-1)


def _signatures(bonded: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For each neighbour: the common neighbours, their bonds, and the most that one of them has."""
    bonds = (bonded & ~np.eye(bonded.shape[1], dtype=bool)).astype(int)
    among_common = (bonds @ bonds) * bonds
    parts = (bonds.sum(axis=2), among_common.sum(axis=2) // 2, among_common.max(axis=2))
    return np.sort(10_000 * parts[0] + 100 * parts[1] + parts[2], axis=1)


@lru_cache
def closest_A(crystal: Crystal) -> Array:
    """How near the atoms of each pair of elements come in the crystal."""
    cell = primitive_cell(crystal)
    pairs, types = cell.pairs(1.01 * crystal.a_A), types_of(cell.species, crystal.elements)
    least_A = np.full([len(crystal.elements)] * 2, crystal.a_A)
    np.minimum.at(least_A, (types[pairs.first], types[pairs.second]), pairs.distances_A)
    return least_A
