"""Errors from a few independent runs."""

import numpy as np
from scipy.special import stdtrit

from gbirr.structures.grain import Array

ERRORS_FOR_90 = 1.645
"""The 90% interval reaches this many errors to each side."""


def error_of_mean(values: Array, own_errors: Array) -> float:
    """Their standard error, widened by Student's t, since a few values tell their spread badly.

    Runs may also agree by chance, so it is never less than their own errors give.
    """
    count = len(values)
    least = float(np.linalg.norm(own_errors)) / count
    if count < 2:
        return least
    widening = float(stdtrit(count - 1, 0.95)) / ERRORS_FOR_90
    return max(least, widening * float(np.std(values, ddof=1) / np.sqrt(count)))
