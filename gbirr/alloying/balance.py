"""The chemical potentials at which a sample's trials would add as many atoms as they take away.

This is Bennett's acceptance ratio for several elements: Shirts and Chodera, J. Chem. Phys. 129
(2008) 124105.
"""

from typing import NamedTuple

import numpy as np
import scipy

from gbirr.structures.grain import Array

_BLOCKS, _MOST_ITERATIONS, _LONGEST_STEP = 10, 200, 3.0


class Balance(NamedTuple):
    """`errors_eV` and the expected number of `exchanges` are for the free elements alone."""

    potentials_eV: Array
    errors_eV: Array
    exchanges: Array


def balanced(
    before: np.ndarray, changes_eV: Array, free: np.ndarray, kT_eV: float, start_eV: Array
) -> Balance:
    """The trials are in the order of time. Only the `free` elements' potentials change."""
    potentials_eV, had = start_eV.copy(), before[:, None] == free
    for _ in range(_MOST_ITERATIONS):
        shares = scipy.special.softmax((potentials_eV - changes_eV) / kT_eV, axis=1)[:, free]
        response = np.diag(shares.sum(axis=0) + 1e-9) - shares.T @ shares
        step = np.linalg.solve(response, (had - shares).sum(axis=0))
        potentials_eV[free] += kT_eV * step / max(1, abs(step).max() / _LONGEST_STEP)
        if abs(step).max() < 1e-3:
            break
    surpluses = np.array([block.sum(axis=0) for block in np.array_split(had - shares, _BLOCKS)])
    errors = np.linalg.norm(np.linalg.solve(response, surpluses.T), axis=1)
    return Balance(potentials_eV, kT_eV * errors, response.diagonal().copy())
