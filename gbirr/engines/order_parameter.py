"""χ, which tells from an atom's neighbours whether it lies in grain P or in grain Q.

Ulomek et al., Modelling Simul. Mater. Sci. Eng. 23 (2015) 025007, sum over three reflections of
each grain. Those have less symmetry than the crystal, and the whole first shell has all of it.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import scipy

from gbirr.geometry.crystal import Crystal
from gbirr.structures.grain import Array
from gbirr.structures.slab import tiled


@dataclass(frozen=True, eq=False)
class OrderParameter:
    """`translations_A` are three primitive vectors of P, then three of Q.

    Unless it is `symmetric` it takes their reciprocal vectors, as `fix orient/eco` does.
    hcp needs its own reflections and its basis, since its first shell is weak or extinct.
    """

    translations_A: Array
    cutoff_A: float
    eta: float
    symmetric: bool
    crystal: Crystal | None = None

    @cached_property
    def reflections_A(self) -> Array:
        """Without the 2π. The first half are P's."""
        grains_A = np.split(self.translations_A, 2)
        if self.symmetric:
            return np.concatenate([first_shell_A(each, self.crystal) for each in grains_A])
        return np.concatenate([np.linalg.inv(each).T for each in grains_A])

    @cached_property
    def shares(self) -> Array:
        """Of each reflection's |ψ|² in χ, which is then about 1 in perfect P and −1 in Q."""
        signs = np.repeat([1.0, -1.0], len(self.reflections_A) // 2)
        steps = np.array([each for each in product(range(-4, 5), repeat=3) if any(each)])
        if self.crystal and self.crystal.reflections:
            others = np.vstack([steps, [0, 0, 0]]) + _sites(self.crystal)[1:, None]
            steps = np.vstack([steps, *others])
        sums = []
        for grain_A in np.split(self.translations_A, 2):
            sites_A = steps @ grain_A
            weights = self._weights(np.linalg.norm(sites_A, axis=1))
            sums.append(np.abs(weights @ self._phases(sites_A)) ** 2 @ signs)
        # The fix scales by P alone.
        return signs / ((sums[0] - sums[1]) / 2 if self.symmetric else sums[0])

    def chi(self, positions_A: Array, cell_A: Array) -> Array:
        """The atoms must be in the cell or near it. Its edges are translations of both grains."""
        count, reach = len(positions_A), 1 + (self.cutoff_A // np.diag(cell_A)).astype(int)
        images_A = tiled(positions_A, cell_A, tuple(2 * reach + 1)) - np.append(reach @ cell_A, 0)
        bonds = scipy.spatial.KDTree(positions_A).sparse_distance_matrix(
            scipy.spatial.KDTree(images_A, balanced_tree=False),
            self.cutoff_A,
            output_type="ndarray",
        )
        bonds = bonds[bonds["v"] > 1e-6]
        weights = scipy.sparse.coo_matrix(
            (self._weights(bonds["v"]), (bonds["i"], bonds["j"] % count)), (count, count)
        )
        return np.asarray(np.abs(weights @ self._phases(positions_A)) ** 2 @ self.shares)

    def order(self, chi: Array) -> Array:
        """±1 beyond χ = ±η. An atom's added energy is this, times half of u0."""
        return np.asarray(np.sin(np.pi / 2 * np.clip(chi / self.eta, -1, 1)))

    def _weights(self, distances_A: Array) -> Array:
        return np.asarray(np.maximum(1 - (distances_A / self.cutoff_A) ** 2, 0) ** 2)

    def _phases(self, positions_A: Array) -> Array:
        return np.asarray(np.exp(2j * np.pi * positions_A @ self.reflections_A.T))


def structure_factors(crystal: Crystal | None) -> Array | float:
    """The amplitudes of `first_shell_A` in a perfect crystal."""
    if not (crystal and crystal.reflections):
        return 1.0
    phases = np.exp(2j * np.pi * _sites(crystal) @ np.transpose(crystal.reflections))
    return np.asarray(np.abs(phases.mean(axis=0)))


def _sites(crystal: Crystal) -> Array:
    """As seen from the first, in steps along the translations."""
    return np.asarray(
        np.subtract(crystal.basis, crystal.basis[0]) @ np.linalg.inv(crystal.translations)
    )


def first_shell_A(translations_A: Array, crystal: Crystal | None = None) -> Array:
    """The shortest strong reflections, without the 2π, and one of each opposite pair."""
    if crystal and crystal.reflections:
        return np.asarray(crystal.reflections @ np.linalg.inv(translations_A).T)
    indices = np.array([each for each in product((-1, 0, 1), repeat=3) if each > (0, 0, 0)])
    vectors_A = indices @ np.linalg.inv(translations_A).T
    lengths_A = np.linalg.norm(vectors_A, axis=1)
    return np.asarray(vectors_A[lengths_A < 1.01 * lengths_A.min()])
