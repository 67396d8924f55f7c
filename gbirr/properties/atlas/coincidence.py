"""How nearly a boundary has a small cell, as a continuous function.

Small cells are cheap to simulate, but lie lower than the boundaries around them. A model that is
not told so comes out too low for all the others.
"""

from functools import cache
from itertools import product

import numpy as np

from gbirr.descriptions.frames import Floats, Frames
from gbirr.geometry.crystal import crystal_named

# In shortest lattice translations.
_REACHES, _WIDTH = (6.0, 17.0), 0.17


def coincidences(frames: Frames, lattice: str) -> Floats:
    """For each reach, a weighted count of the translations in the plane that the grains share."""
    basis, translations = _translations(lattice)
    rows, members = np.nonzero(np.abs(frames[:, 0, 2] @ translations.T) < 1.2 * _WIDTH)
    in_p = np.einsum("nij,nj->ni", frames[rows, 0], translations[members])
    # The width is so small that rounding finds the only partner that can count.
    steps = np.rint(np.einsum("nij,ni->nj", frames[rows, 1], in_p) @ np.linalg.inv(basis))
    in_q = np.einsum("nij,nj->ni", frames[rows, 1], steps @ basis)
    mean = (in_p + in_q) / 2
    mismatch = np.hypot(np.linalg.norm(in_p - in_q, axis=1), mean[:, 2])
    shared, length = np.maximum(1 - mismatch / _WIDTH, 0) ** 2, np.linalg.norm(mean, axis=1)
    weights = (shared * np.maximum(1 - length / reach, 0) ** 2 for reach in _REACHES)
    return np.column_stack([np.bincount(rows, each, len(frames)) for each in weights])


@cache
def _translations(lattice: str) -> tuple[Floats, Floats]:
    """A basis, and one of each pair u and -u within reach."""
    crystal = crystal_named(lattice)
    basis = crystal.cartesian(crystal.translations)
    basis /= np.linalg.norm(basis[0])
    most = int(1.3 * max(_REACHES)) + 1
    steps = [step for step in product(range(-most, most + 1), repeat=3) if step > (0, 0, 0)]
    found = np.array(steps) @ basis
    return basis, found[np.linalg.norm(found, axis=1) < max(_REACHES) + _WIDTH]
