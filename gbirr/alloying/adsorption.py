"""The fall of γ, by Gibbs's adsorption equation: dγ = −Σ Γ dμ, up from the pure boundary."""

import numpy as np
import scipy

from gbirr.alloying.approach import Approach
from gbirr.structures.grain import Array

_STEP, _MOST_RUNGS = 1.25, 24  # in kT
# The ladder ends at so many atoms, or at this share of the first. Below, Γ is as the activity.
_FEW, _NEGLIGIBLE = 0.5, 0.04
_SKIPPED = 0.3


def adsorption_kT(
    approach: Approach, excess: float, error: float, sweeps: int
) -> tuple[float, float]:
    """∫ Γ dμ for the whole cell, with its error. It empties the boundary, and fills it again.

    `excess` is that of all solutes at their own potentials.
    """
    free = approach.run.mixture.free

    def rung(number: int) -> Array:
        tally = approach.tallied(sweeps, lowered=number * _STEP)
        return np.ravel(tally.mean([each[free].sum() for each in tally.excesses], _SKIPPED))

    down = [np.array([excess, error])]
    while abs(down[-1][0]) > max(_FEW, _NEGLIGIBLE * abs(excess)):
        if len(down) > _MOST_RUNGS:
            return np.nan, np.nan
        down.append(rung(len(down)))
    if len(down) == 1:
        return excess, error
    up = [down[0], *[rung(number) for number in range(len(down) - 1, 0, -1)][::-1]]
    steps = _STEP * np.arange(len(down))
    sums = [
        float(
            scipy.interpolate.PchipInterpolator(steps, own[:, 0]).integrate(0, steps[-1])
            + own[-1, 0]
        )
        for own in np.array([down, up])
    ]
    noise = _STEP / 2 * np.linalg.norm(np.array([down, up])[:, :, 1])
    # Each way lags behind its potential, and so the truth lies between them.
    return float(np.mean(sums)), float(max(noise, np.ptp(sums) / 2))
