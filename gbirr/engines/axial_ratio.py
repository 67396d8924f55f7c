"""The c/a of a hexagonal crystal."""

from collections.abc import Callable

from gbirr.geometry.hexagonal import PLAUSIBLE_C_OVER_A
from gbirr.support.errors import SimulationError

_STEP = 0.01


def relaxed_ratio(slope: Callable[[float], float], start: float) -> float:
    """The minimum that lies downhill. `slope` has the sign of the energy's along c/a."""
    from scipy.optimize import brentq

    ratio, step = start, -_STEP if slope(start) > 0 else _STEP
    while slope(ratio + step) * step < 0:
        ratio += step
        if not PLAUSIBLE_C_OVER_A[0] < ratio < PLAUSIBLE_C_OVER_A[1]:
            raise SimulationError("the energy has no minimum at a plausible c/a")
    return float(brentq(slope, ratio, ratio + step, xtol=1e-13))
