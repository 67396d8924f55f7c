"""Every boundary up to a primitive area, whatever its Σ.

A boundary's cell is one plane lattice that lies in the crystal in two ways. So list the plane
lattices of the crystal, group those of one shape, and pair them within each group.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations_with_replacement, product
from math import gcd, isqrt

import numpy as np

from gbirr.geometry.arrays import Boundaries, between_edges, distinct
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.integers import Vector, combine, cross, dot, gauss_reduce, scale, split_off

Edges = tuple[Vector, Vector]
Gram = tuple[int, int, int]
_STEPS = [step for step in product((-1, 0, 1), repeat=2) if any(step)]
_CHUNK = 50_000


def all_boundaries(max_area_a2: float, crystal: Crystal) -> Boundaries:
    shapes = defaultdict[Gram, list[Edges]](list)
    for w, v in _plane_lattices(max_area_a2, crystal):
        shapes[dot(w, w), dot(w, v), dot(v, v)].append((w, v))
    found, pairs = [], list[tuple[Vector, ...]]()
    for gram, members in shapes.items():
        symmetries = _symmetries(gram)
        turned = [
            [(combine(i, w, j, v), combine(k, w, m, v)) for (i, j), (k, m) in symmetries]
            for w, v in members
        ]
        for first, second in combinations_with_replacement(range(len(members)), 2):
            pairs += [members[first] + edges for edges in turned[second]]
        if len(pairs) > _CHUNK:
            found.append(distinct(between_edges(np.array(pairs))))
            pairs = []
    found.append(between_edges(np.array(pairs, np.int64).reshape(-1, 4, 3)))
    return distinct(Boundaries.joined(found))


def _plane_lattices(max_area_a2: float, crystal: Crystal) -> Iterator[Edges]:
    """Reduced edges of each sublattice of each plane h ≥ k ≥ l ≥ 0."""
    most2 = int((max_area_a2 * crystal.products_per_a2) ** 2 * (1 + 1e-12))
    a, b, c = crystal.translations
    # Each w × v is at least this multiple of its plane's indices.
    least = gcd(*cross(a, b), *cross(b, c), *cross(c, a))
    reach2 = most2 // least**2
    for l, k, h in combinations_with_replacement(range(isqrt(reach2) + 1), 3):  # noqa: E741
        if h * h + k * k + l * l > reach2 or gcd(h, k, l) != 1:
            continue
        w, v = split_off(crystal.translations, (h, k, l))[0]
        most_cells = isqrt(most2 // dot(cross(w, v), cross(w, v)))
        for along_w in range(1, most_cells + 1):
            for along_v, shear in product(range(1, most_cells // along_w + 1), range(along_w)):
                short, long = gauss_reduce(scale(along_w, w), combine(shear, w, along_v, v))
                yield short, long if dot(short, long) >= 0 else scale(-1, long)


def _symmetries(gram: Gram) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    """The changes of a reduced basis that keep its lengths and its angle."""
    ww, wv, vv = gram

    def inner(x: tuple[int, ...], y: tuple[int, ...]) -> int:
        return x[0] * y[0] * ww + (x[0] * y[1] + x[1] * y[0]) * wv + x[1] * y[1] * vv

    firsts, seconds = ([x for x in _STEPS if inner(x, x) == length2] for length2 in (ww, vv))
    return [(x, y) for x, y in product(firsts, seconds) if inner(x, y) == wv]
