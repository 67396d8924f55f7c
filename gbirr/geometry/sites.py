"""The sites of a compound's cell: their formula, their symmetry and their reflections.

Sites are in quarters of the cube's edge. Only those that symmetry leaves free are not whole.
"""

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import product
from math import gcd, lcm, prod
from typing import Any

from gbirr.geometry.integers import Matrix, Vector, determinant, matrix, scale
from gbirr.geometry.system import CUBIC
from gbirr.support.errors import InputError

FORMULA_PART = r"([A-Z][a-z]?)(\d+\.?\d*|\.\d+)?"
QUARTERS, FULL_GROUP = 4, "m-3m"
_SAME, _STRONG, _MOST_REFLECTIONS = 1e-6, 0.6, 12
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


@cache
def counts_in(formula: str) -> dict[str, int]:
    """In the formula's order, and in lowest terms.

    >>> counts_in("Ni₃Al"), counts_in("U4O8")
    ({'Ni': 3, 'Al': 1}, {'U': 1, 'O': 2})
    """
    text = re.sub(r"[\s_-]", "", formula).translate(_SUBSCRIPTS)
    parts = re.findall(FORMULA_PART, text)
    counts = {symbol: Fraction(count or 1) for symbol, count in parts}
    if (
        not re.fullmatch(f"({FORMULA_PART})+", text)
        or len(counts) < len(parts)
        or 0 in counts.values()
    ):
        raise InputError(f"'{formula}' is no formula; name each element once, as in NiAl or UO2")
    whole = [int(x * lcm(*(each.denominator for each in counts.values()))) for x in counts.values()]
    return {symbol: count // gcd(*whole) for symbol, count in zip(counts, whole, strict=True)}


def formula_of(counts: dict[str, int]) -> str:
    common = gcd(*counts.values())
    return "".join(symbol + str(n // common) * (n > common) for symbol, n in counts.items())


@cache
def symmetries_in(point_group: str) -> frozenset[Matrix]:
    """Of a cubic point group, with its mirrors. Each is a permutation of the axes, with signs."""

    def belongs(turn: Matrix) -> bool:
        proper, even_signs = determinant(turn) > 0, prod(map(sum, turn)) > 0
        kept = {"432": proper, "-43m": even_signs, "m-3": proper == even_signs}
        return (kept | {"23": proper and even_signs, FULL_GROUP: True})[point_group]

    signed = product((1, -1), CUBIC.point_group)
    return frozenset(filter(belongs, (matrix(scale(s, row) for row in m) for s, m in signed)))


def mapping_by(
    turn: Matrix, translations: Matrix, sites: Sequence[Any], elements: Sequence[str]
) -> tuple[Any, Any] | None:
    """The shift that makes this turn a symmetry, and the site that each one then becomes."""
    import numpy as np  # slow to import

    own, alike = np.array(sites, float), np.equal.outer(elements, elements)
    turned = own @ np.transpose(turn)
    for shift in own[alike[0]] - turned[0]:
        steps = ((turned + shift)[:, None] - own) @ np.linalg.inv(translations)
        same = alike & (abs(steps - steps.round()).max(axis=2) < _SAME)
        if same.any(axis=1).all():
            return shift, same.argmax(axis=1)
    return None


def strong_reflections(translations: Matrix, sites: Sequence[Any]) -> tuple[Vector, ...]:
    """The first family that all atoms share in, whatever their element; or else the strongest.

    They are in the basis of the translations, and there is one of each opposite pair.
    """
    import numpy as np  # slow to import

    def indices(plane: Any) -> Any:
        return np.array(plane) @ np.transpose(translations) / QUARTERS

    def strength(plane: Any) -> float:
        return min(_STRONG, abs(np.exp(2j * np.pi * np.array(sites) @ plane / QUARTERS).mean()))

    planes: Any = sorted(product(range(9), repeat=3), key=lambda plane: np.dot(plane, plane))[1:]
    allowed = (each for each in planes if [*each] == sorted(each) and not any(indices(each) % 1))
    few = (each for each in allowed if len(CUBIC.family(each)) <= 2 * _MOST_REFLECTIONS)
    halves = sorted(each for each in CUBIC.family(max(few, key=strength)) if each > (0, 0, 0))
    return tuple(map(tuple, indices(halves).astype(int).tolist()))
