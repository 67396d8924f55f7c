"""Distances in a cell that is periodic in x and y. Its first edge lies along x."""

import numpy as np
import scipy

from gbirr.structures.grain import Array

_IMAGES = np.indices((3, 3)).reshape(2, -1).T - 1


def wrapped_A(positions_A: Array, cell_A: Array) -> Array:
    (lx, _), (xy, ly) = cell_A
    inverse, inside_A = np.array([[1 / lx, 0], [-xy / (lx * ly), 1 / ly]]), positions_A.copy()
    inside_A[:, :2] -= np.floor(positions_A[:, :2] @ inverse) @ cell_A
    return inside_A


def separations_A(positions_A: Array, origin_A: Array, cell_A: Array) -> Array:
    """To each atom's nearest image."""
    apart_A = positions_A - origin_A
    apart_A[:, :2] -= np.rint(apart_A[:, 1:2] / cell_A[1, 1]) * cell_A[1]
    apart_A[:, 0] -= np.rint(apart_A[:, 0] / cell_A[0, 0]) * cell_A[0, 0]
    return apart_A


def lengths_A(vectors_A: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i", vectors_A, vectors_A))


class Nearby:
    """The atoms that are within reach of points in the cell."""

    def __init__(self, positions_A: Array, cell_A: Array, reach_A: float) -> None:
        inverse = np.linalg.inv(cell_A)
        margin = reach_A * np.hypot(*inverse)
        images = _IMAGES[:, None] + (positions_A[:, :2] @ inverse) % 1
        inside = np.abs(images - 0.5) < 0.5 + margin
        near = inside[..., 0] & inside[..., 1]
        self.owners, self.reach_A = np.nonzero(near)[1], reach_A
        images_A = np.column_stack([images[near] @ cell_A, positions_A[self.owners, 2]])
        self.tree = scipy.spatial.KDTree(images_A, balanced_tree=False, compact_nodes=False)

    def nearest(self, points_A: Array) -> np.ndarray:
        """The number of each point's nearest atom, or -1."""
        found = self.tree.query(points_A, distance_upper_bound=self.reach_A)[1]
        return np.append(self.owners, -1)[found]
