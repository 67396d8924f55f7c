"""Where an interstitial starts. Several starts may end in one site."""

from collections.abc import Callable
from itertools import chain, combinations

import numpy as np
import scipy

from gbirr.properties.segregation.places import Hosts
from gbirr.structures.grain import Array

# In neighbour distances: the least room of a start, and how far apart two are. The octahedral hole
# of bcc has 0.58, and is 0.29 from the tetrahedral one. Splines make small wells within a hole.
COARSE, FINE = (0.54, 0.22), (0.48, 0.1)
_LEAST_RANDOM, _MARGIN = 0.4, 1.5
_CELL_ALL_ROUND = np.indices((3, 3)).reshape(2, -1).T - 1


def hole_starts_A(
    hosts: Hosts,
    heights_A: tuple[float, float],
    images_of: Callable[[Array], Array],
    mesh: tuple[float, float] = COARSE,
) -> Array:
    """The roomiest points between two heights, of which no two are close or alike by symmetry.

    They are the corners of the atoms' Voronoi cells, and the middles of their faces and edges.
    """
    slab, spacing_A, (low_A, high_A) = hosts.slab, hosts.spacing_A, heights_A
    z_A, margin_A = hosts.images_A[:, 2], _MARGIN * spacing_A
    atoms_A = hosts.images_A[(z_A > low_A - margin_A) & (z_A < high_A + margin_A)]
    points_A = _centres_A(atoms_A)
    fractions = points_A[:, :2] @ np.linalg.inv(slab.cell_A)
    inside = np.all(abs(fractions - 0.5) < 0.5 + 1e-3, axis=1)
    points_A = slab.wrapped(points_A[inside & (points_A[:, 2] > low_A) & (points_A[:, 2] < high_A)])
    rooms_A, (least_A, apart_A) = hosts.distances_A(points_A, 1), np.multiply(mesh, spacing_A)
    roomiest = np.argsort(-rooms_A, kind="stable")[: np.sum(rooms_A > least_A)]
    points_A, shifts_A = points_A[roomiest], np.pad(_CELL_ALL_ROUND @ slab.cell_A, ((0, 0), (0, 1)))
    tree, left, kept = scipy.spatial.KDTree(points_A), np.ones(len(points_A), bool), []
    for number, point_A in enumerate(points_A):
        if left[number]:
            kept.append(number)
            alike_A = (slab.wrapped(images_of(point_A))[:, None] + shifts_A).reshape(-1, 3)
            left[[*chain(*tree.query_ball_point(alike_A, apart_A))]] = False
    return points_A[kept]


def random_starts_A(hosts: Hosts, heights_A: tuple[float, float], count: int, seed: int) -> Array:
    """Anywhere but on top of an atom."""
    shares = np.random.default_rng(seed).random((4 * count, 3))
    z_A = np.interp(shares[:, 2], (0, 1), heights_A)
    points_A = np.column_stack([shares[:, :2] @ hosts.slab.cell_A, z_A])
    return points_A[hosts.distances_A(points_A, 1) > _LEAST_RANDOM * hosts.spacing_A][:count]


def _centres_A(atoms_A: Array) -> Array:
    """Of the Delaunay tetrahedra's spheres, faces and edges."""
    # Without the jolt, six atoms on one sphere would have no one triangulation.
    jolted_A = atoms_A + np.random.default_rng(0).normal(0, 1e-5, atoms_A.shape)
    corners = np.sort(scipy.spatial.Delaunay(jolted_A).simplices, axis=1)
    first_A = jolted_A[corners[:, 0]]
    edges_A = jolted_A[corners[:, 1:]] - first_A[:, None]
    solid = abs(np.linalg.det(edges_A)) > 1e-2
    halves_A2 = np.sum(edges_A[solid] ** 2, axis=2, keepdims=True) / 2
    found_A = [first_A[solid] + np.linalg.solve(edges_A[solid], halves_A2)[..., 0]]
    for size in (3, 2):
        parts = corners[:, [*combinations(range(4), size)]].reshape(-1, size)
        once = np.unique(parts @ len(atoms_A) ** np.arange(size), return_index=True)[1]
        found_A.append(atoms_A[parts[once]].mean(axis=1))
    return np.concatenate(found_A)
