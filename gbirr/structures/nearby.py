"""Distances in a cell that is periodic in x and y. Its first edge lies along x.

A search of a small cell takes less time than importing scipy, so this does without it.
"""

import numpy as np

from gbirr.structures.grain import Array

_IMAGES = np.indices((3, 3)).reshape(2, -1).T - 1
_ROD_STEPS_A = np.array(
    [1e5, 1e9]
)  # to the next in y and in z: longer than any rod, or row of rods
_NEXT_RODS_A = np.indices((2, 2)).reshape(2, -1).T @ _ROD_STEPS_A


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
    """Finds the atoms that are within reach of points in the cell. They are sorted into rods."""

    def __init__(self, positions_A: Array, cell_A: Array, reach_A: float) -> None:
        inverse = np.linalg.inv(cell_A)
        images = _IMAGES[:, None] + (positions_A[:, :2] @ inverse) % 1
        inside = np.abs(images - 0.5) < 0.5 + reach_A * np.hypot(*inverse)
        near = inside[..., 0] & inside[..., 1]
        owners, self._reach_A = np.nonzero(near)[1], reach_A
        images_A = np.column_stack([images[near] @ cell_A, positions_A[owners, 2]])
        keys_A = self._keys_A(images_A, 0.0)
        order = np.argsort(keys_A, kind="stable")
        self._sorted_A, self._images_A, self._owners = keys_A[order], images_A[order], owners[order]

    def pairs(self, points_A: Array) -> tuple[np.ndarray, np.ndarray, Array]:
        """The numbers of a point and an atom, and the way between them."""
        keys_A = self._keys_A(points_A, 0.5)
        order = np.argsort(keys_A, kind="stable")  # sorted keys are found several times sooner
        keys_A = (keys_A[order] + _NEXT_RODS_A[:, None]).ravel()
        first = np.searchsorted(self._sorted_A, keys_A - self._reach_A)
        counts = np.searchsorted(self._sorted_A, keys_A + self._reach_A) - first
        points = np.repeat(np.tile(order, len(_NEXT_RODS_A)), counts)
        images = np.arange(len(points)) + np.repeat(first + counts - np.cumsum(counts), counts)
        apart_A = self._images_A.take(images, axis=0) - points_A.take(points, axis=0)
        within = np.flatnonzero(lengths_A(apart_A) < self._reach_A)
        return points[within], self._owners[images[within]], apart_A.take(within, axis=0)

    def nearest(self, points_A: Array) -> np.ndarray:
        """The number of each point's nearest atom, or -1."""
        points, atoms, apart_A = self.pairs(points_A)
        distances_A, least_A = lengths_A(apart_A), np.full(len(points_A), np.inf)
        np.minimum.at(least_A, points, distances_A)
        found, nearest = np.full(len(points_A), -1), distances_A == least_A[points]
        found[points[nearest]] = atoms[nearest]
        return found

    def _keys_A(self, positions_A: Array, back: float) -> Array:
        """Rods run along x, and are twice the reach wide. Here they are laid end to end."""
        rods = np.floor(positions_A[:, 1:] / (2 * self._reach_A) - back)
        return np.asarray(positions_A[:, 0] + rods @ _ROD_STEPS_A)


def groups_of(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The connected group of each item, numbered from 0. Each link is listed both ways."""
    lowest = np.arange(count)
    while np.any(lowest[first] != lowest[second]):
        np.minimum.at(lowest, lowest[first], lowest[second])
        lowest = lowest[lowest]
    return np.unique(lowest, return_inverse=True)[1]
