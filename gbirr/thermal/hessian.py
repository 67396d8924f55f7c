"""The force constants of a periodic cell, and their determinant at any wave vector."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy

from gbirr.structures.grain import Array
from gbirr.support.errors import SimulationError


class UnstableError(SimulationError):
    """Some wave of displacements lowers the energy."""


class Terms(NamedTuple):
    """Each links a row to the copy of a free atom that lies so many `cells` away."""

    rows: np.ndarray
    atoms: np.ndarray
    cells: np.ndarray
    values: Array  # a block of one or three rows, and three columns

    def matrix(self, wave: Array, shape: tuple[int, int]) -> Any:
        """Single precision is ample for a logarithm, and takes half the time."""
        phases = np.real_if_close(np.exp(2j * np.pi * self.cells @ wave), 1e6)
        values = self.values * phases[:, None, None]
        values = values.astype(np.complex64 if np.iscomplexobj(values) else np.float32)
        height = values.shape[1]
        rows, columns = np.broadcast_arrays(
            height * self.rows[:, None, None] + np.arange(height)[:, None],
            3 * self.atoms[:, None, None] + np.arange(3),
        )
        return scipy.sparse.csc_array((values.ravel(), (rows.ravel(), columns.ravel())), shape)


@dataclass(frozen=True, eq=False)
class Hessian:
    """In eV/Å². The free atoms are numbered upwards, and none feels another beyond `reach_A`.

    EAM adds to the `springs` a term for each atom: the curvature of its embedding energy, between
    two of its density's `gradients`. A wave vector is in turns for each edge of the cell.
    """

    heights_A: Array
    reach_A: float
    springs: Terms
    gradients: Terms | None = None
    curvatures: Array | None = None

    def log_dets(self, wave: Array, shifts_eV_A2: Sequence[float] = (0.0,)) -> Array:
        """With each shift added to the diagonal. One layer is eliminated after another."""
        sums, factors = np.zeros(len(shifts_eV_A2)), dict[int, Any]()
        for own, with_last in self._layers(wave):
            for index, shift in enumerate(shifts_eV_A2):
                left = own + shift * np.eye(len(own), dtype=own.dtype)
                if index in factors:
                    passed = scipy.linalg.solve_triangular(
                        factors[index], with_last, lower=True, check_finite=False
                    )
                    left -= passed.conj().T @ passed
                try:
                    factors[index] = scipy.linalg.cholesky(left, lower=True, check_finite=False)
                except np.linalg.LinAlgError:
                    raise UnstableError("the structure is not stable against all waves") from None
                sums[index] += 2 * np.log(factors[index].diagonal().real, dtype=float).sum()
        return sums

    def eigenvalues(self, waves: Array) -> Array:
        """For a cell of few atoms: a row for each wave."""

        def dense(terms: Terms) -> Any:
            count, height = len(self.heights_A), terms.values.shape[1]
            cells, own = np.unique(terms.cells, axis=0, return_inverse=True)
            spread = np.zeros((len(cells), count, height, count, 3))
            places: Any = own, terms.rows, slice(None), terms.atoms
            np.add.at(spread, places, terms.values)
            phases = np.exp(2j * np.pi * waves @ cells.T)
            return (phases @ spread.reshape(len(spread), -1)).reshape(len(waves), -1, 3 * count)

        matrices = dense(self.springs)
        if self.gradients and self.curvatures is not None:
            slopes = dense(self.gradients)
            matrices += slopes.conj().transpose(0, 2, 1) @ (self.curvatures[:, None] * slopes)
        return np.asarray(np.linalg.eigvalsh(matrices))

    def _layers(self, wave: Array) -> Iterator[tuple[Any, Any]]:
        """Each layer's own block, and that between the layer below and it."""
        z_A, size = self.heights_A, 3 * len(self.heights_A)
        floors_A = np.linspace(z_A[0], z_A[-1], max(1, int(np.ptp(z_A) / self.reach_A)) + 1)[:-1]
        edges = [0, *3 * np.searchsorted(z_A, floors_A), size]
        springs, slopes = self.springs.matrix(wave, (size, size)), None
        if self.gradients and self.curvatures is not None:
            slopes = self.gradients.matrix(wave, (len(self.curvatures), size))
        for (below, first), (_, stop) in pairwise(pairwise(edges)):
            both = springs[:, first:stop][below:stop].toarray()
            if slopes is not None and self.curvatures is not None:
                near = np.unique(slopes[:, first:stop].indices)
                own = slopes[:, below:stop][near].toarray()
                weights = self.curvatures[near, None].astype(np.float32)
                both += own.conj().T @ (weights * own[:, first - below :])
            yield both[first - below :], both[: first - below]
