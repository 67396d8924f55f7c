"""Where the boundary is, and whether both grains are there, from how each slice diffracts.

A whole slice scatters as one, so thermal noise averages out.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from gbirr.engines.order_parameter import first_shell_A, structure_factors
from gbirr.geometry.crystal import Crystal
from gbirr.structures.grain import Array

MELTED, LOST = "melted", "boundary lost"
_BIN_a, _BLUR_a = 0.05, 0.4
_SURFACE_a = 0.75
_CRYSTAL, _LIQUID = 0.45, 0.3  # amplitudes: a crystal has 0.8 at its melting point
_LEAST_GRAIN_a, _MOST_LIQUID_a = 0.5, 3.0


@dataclass(frozen=True)
class Finding:
    height_A: float
    fault: str | None


def locate_boundary(
    positions_A: Array, translations_A: Array, a_A: float, crystal: Crystal | None = None
) -> Finding:
    """`translations_A` are three primitive vectors of P, then three of Q."""
    z_A = positions_A[:, 2]
    bins = ((z_A - z_A.min()) / (_BIN_a * a_A)).astype(int)

    def blurred(values: Array) -> Array:
        sums = np.bincount(bins, values)
        return scipy.ndimage.gaussian_filter1d(sums, _BLUR_a / _BIN_a, mode="constant")

    density = blurred(np.ones(len(bins)))
    dense = np.flatnonzero(density > 0.5 * np.median(density[bins]))
    depth = round(_SURFACE_a / _BIN_a)
    inside = np.arange(dense[0] + depth, dense[-1] - depth)

    def amplitude(grain_A: Array) -> Array:
        angles = (2 * np.pi * positions_A @ first_shell_A(grain_A, crystal).T).T
        sums = [np.hypot(blurred(np.cos(each)), blurred(np.sin(each))) for each in angles]
        return np.mean(sums, axis=0)[inside] / density[inside] / np.mean(structure_factors(crystal))

    of_p, of_q = map(amplitude, np.split(translations_A, 2))
    split = int(np.argmax(np.cumsum(of_p - of_q)))
    grains_a = (
        _BIN_a * np.sum((own > _CRYSTAL) & (own > other))
        for own, other in ((of_p[:split], of_q[:split]), (of_q[split:], of_p[split:]))
    )
    liquid_a = _BIN_a * np.sum(np.maximum(of_p, of_q) < _LIQUID)
    fault = MELTED if liquid_a > _MOST_LIQUID_a else None
    if min(grains_a) < _LEAST_GRAIN_a:
        fault = MELTED if liquid_a > _LEAST_GRAIN_a else LOST
    return Finding(float(z_A.min() + (inside[split] + 1) * _BIN_a * a_A), fault)
