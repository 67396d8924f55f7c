"""The 90% interval, and errors from a few independent runs."""

import numpy as np
import scipy
from numpy.typing import NDArray

ERRORS_FOR_90 = 1.6449
"""The 90% interval reaches this many errors to each side."""


def error_of_mean(values: NDArray[np.float64], own_errors: NDArray[np.float64]) -> float:
    """Their standard error, widened by Student's t, since a few values tell their spread badly.

    Runs may also agree by chance, so it is never less than their own errors give.
    """
    count = len(values)
    least = float(np.linalg.norm(own_errors)) / count
    if count < 2:
        return least
    widening = float(scipy.special.stdtrit(count - 1, 0.95)) / ERRORS_FOR_90
    return max(least, widening * float(np.std(values, ddof=1) / np.sqrt(count)))
