"""Whether a compound has its order where a boundary has passed."""

import numpy as np

from gbirr.engines.order_parameter import first_shell_A
from gbirr.geometry.crystal import Crystal
from gbirr.structures.grain import Array, Species

ORDER_LOST, LEAST_ORDER = "order lost", 0.8
_CLEAR_a, _LEAST_a = 1.5, 1.0  # from the boundary and the surfaces, and of what is swept


def swept_order(
    positions_A: Array,
    species: Species,
    translations_A: Array,
    crystal: Crystal,
    height_A: float,
    travel_A: float,
) -> float | None:
    """The long-range order behind the boundary, over that ahead of it. None if too little is swept.

    `translations_A` are P's and then Q's, and the travel is positive along z.
    """
    a_A, towards = crystal.a_A, np.sign(travel_A)
    onward_A = towards * (positions_A[:, 2] - height_A)
    back_A = min(abs(travel_A), -onward_A.min() - _CLEAR_a * a_A)
    if back_A < (_CLEAR_a + _LEAST_a) * a_A:
        return None
    behind = (onward_A > -back_A) & (onward_A < -_CLEAR_a * a_A)
    ahead = (onward_A > _CLEAR_a * a_A) & (onward_A < (_CLEAR_a + 2 * _LEAST_a) * a_A)
    growing_A, shrinking_A = np.split(translations_A, 2)[:: int(towards)]

    def amplitude(zone: np.ndarray, grain_A: Array) -> float:
        """Of the first superlattice reflections. An antiphase boundary lowers it too."""
        is_first = species[zone] == crystal.elements[0]
        phases = np.exp(2j * np.pi * positions_A[zone] @ first_shell_A(grain_A).T)
        return float(abs((is_first - is_first.mean()) @ phases).mean() / zone.sum())

    return amplitude(behind, growing_A) / amplitude(ahead, shrinking_A) if ahead.any() else None
