"""The force constants among a few atoms, from an EAM file's own functions.

Many files are splines, whose curvature swings within a tenth of an Å. A warm bond feels only the
mean of that. With the curvature at one point, C would gain 12 k at a boundary of iron, and not 2.
"""

from math import isqrt
from typing import NamedTuple

import numpy as np
import scipy

from gbirr.materials.eam_file import EamFunctions
from gbirr.structures.cells import PeriodicCell
from gbirr.structures.grain import Array

_ROW_A, _LEAST_A, _DENSITY_STEP = 0.002, 0.6, 0.01
_BOND_SWING = 0.046  # in neighbour distances, at a third of the melting point
_WARMTHS = (np.arange(8) + 0.5) / 8  # a free energy sums what is felt on the way up from 0 K


class Cluster(NamedTuple):
    """It need only be right within a cutoff of the atoms that vibrate."""

    positions_A: Array
    types: np.ndarray
    densities: Array


class LocalHessian:
    def __init__(self, eam: EamFunctions, spacing_A: float) -> None:
        self._cutoff_A, self._functions = eam.cutoff_A, [eam, *eam.alloy]
        self._count = isqrt(len(self._functions))
        self._rows = np.array([_rows(each, _BOND_SWING * spacing_A) for each in self._functions])
        embeddings = [each.embedding_eV for each in self._functions[:: self._count]]
        self._densities = eam.embedding_eV.step * np.arange(
            len(eam.embedding_eV.values), dtype=float
        )
        self._slopes = [each.at(self._densities)[1] for each in embeddings]

    def cluster(self, cell: PeriodicCell, types: np.ndarray) -> Cluster:
        first, second, _, r_A = cell.pairs(self._cutoff_A)
        given = np.choose(
            types[first] * self._count + types[second],
            [each.density.at(r_A)[0] for each in self._functions],
        )
        return Cluster(
            cell.positions_A, types, np.asarray(np.bincount(first, given, len(cell)), float)
        )

    def matrix_eV_A2(self, cluster: Cluster, atoms: np.ndarray) -> Array:
        positions_A, types, densities = cluster
        apart_A = scipy.spatial.distance.cdist(positions_A[atoms], positions_A)
        own, second = np.nonzero((apart_A < self._cutoff_A) & (apart_A > 0))
        first, r_A, count = atoms[own], apart_A[own, second], len(atoms)
        ways = (positions_A[second] - positions_A[first]) / r_A[:, None]
        to_first, to_second = (
            self._at(types[one] * self._count + types[other], r_A)
            for one, other in ((first, second), (second, first))
        )
        lower, slopes, higher = (
            np.choose(
                types, [np.interp(scale * densities, self._densities, y) for y in self._slopes]
            )
            for scale in (1 - _DENSITY_STEP, 1, 1 + _DENSITY_STEP)
        )
        pull, stiffness = (
            to_first[2:] + slopes[first] * to_first[:2] + slopes[second] * to_second[:2]
        )
        bonds = (stiffness - pull / r_A)[:, None, None] * ways[:, :, None] * ways[:, None]
        bonds += (pull / r_A)[:, None, None] * np.eye(3)

        numbers, every = np.full(len(types), -1), np.arange(count)
        numbers[atoms], starts = every, np.searchsorted(own, every)
        springs, among = np.zeros((count, count, 3, 3)), numbers[second] >= 0
        springs[own[among], numbers[second[among]]] = -bonds[among]
        springs[every, every] = np.add.reduceat(bonds, starts)

        gradients = np.zeros((len(types), count, 3), np.float32)  # of each atom's density
        gradients[second, own] = -to_second[0, :, None] * ways
        gradients[atoms, every] = -np.add.reduceat(to_first[0, :, None] * ways, starts)
        felt = np.flatnonzero(apart_A.min(axis=0) < self._cutoff_A)
        curvatures = (higher - lower)[felt] / (2 * _DENSITY_STEP * densities[felt])
        flat = gradients[felt].reshape(len(felt), -1)
        embedding = flat.T @ (curvatures.astype(np.float32)[:, None] * flat)
        return np.asarray(springs.transpose(0, 2, 1, 3).reshape(3 * count, -1) + embedding)

    def _at(self, tables: np.ndarray, r_A: Array) -> Array:
        rows = (r_A / _ROW_A).astype(int)
        below, above = self._rows[tables, rows], self._rows[tables, rows + 1]
        return np.asarray((below + (r_A / _ROW_A - rows)[:, None] * (above - below)).T)


def _rows(eam: EamFunctions, swing_A: float) -> Array:
    """The slope and the mean curvature of the density, and then of the pair energy."""
    r_A = np.maximum(np.arange(0, eam.cutoff_A + 4 * swing_A, _ROW_A), _LEAST_A)
    scaled, scaled_slope = eam.pair_eV_A.at(r_A)
    columns = []
    for slopes in (eam.density.at(r_A)[1], (scaled_slope - scaled / r_A) / r_A):
        inside = np.where(r_A < eam.cutoff_A, slopes, slopes[r_A < eam.cutoff_A][-1])
        columns += [inside, np.convolve(np.gradient(inside, _ROW_A), _kernel(swing_A), "same")]
    return np.column_stack(columns)


def _kernel(swing_A: float) -> Array:
    offsets_A = _ROW_A * np.arange(-(half := int(4 * swing_A / _ROW_A)), half + 1)
    bells = np.exp(-(offsets_A**2) / (2 * _WARMTHS[:, None] * swing_A**2))
    return np.asarray(np.mean(bells / bells.sum(axis=1, keepdims=True), axis=0))
