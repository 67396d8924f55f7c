"""The ways to give `fix orient/eco` three translations of each grain.

The fix's force differs between them, so independent runs take them in a random order. The result
is then their mean, however the grains are indexed, and its error holds their spread.
"""

from itertools import product

import numpy as np

from gbirr.geometry.integers import apply, scale
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.grain import Array, Grain


def shuffled_choices_a(bicrystal: Bicrystal, shrinking: str, seed: int) -> list[Array]:
    """Three translations of P, then three of Q. The order owes nothing to their indices."""
    grains = (bicrystal.lower, bicrystal.upper)
    pairs = list(product(*(_choices_a(grain, bicrystal) for grain in grains)))
    pairs.sort(key=lambda pair: _geometry(*pair[:: 1 if shrinking == "P" else -1]))
    return [np.concatenate(pairs[i]) for i in np.random.default_rng(seed).permutation(len(pairs))]


def _choices_a(grain: Grain, bicrystal: Bicrystal) -> list[Array]:
    crystal, distinct = bicrystal.crystal, {}
    for turn in crystal.system.point_group:
        turned = [apply(turn, each) for each in crystal.translations]
        distinct[frozenset(max(each, scale(-1, each)) for each in turned)] = turned
    return [grain.in_box_a(each) for each in distinct.values()]


def _geometry(shrinking_a: Array, growing_a: Array) -> list[list[float]]:
    """How they lie to the boundary's normal, and to each other."""
    products = (shrinking_a[:, 2], growing_a[:, 2], (shrinking_a @ growing_a.T).ravel())
    return [sorted(np.abs(each).round(7)) for each in products]
