"""The activation energy of a rate."""

import numpy as np
from ase import units
from numpy.typing import NDArray

Array = NDArray[np.float64]


def fit_arrhenius(temperatures_K: Array, rates: Array, errors: Array) -> tuple[float, float, float]:
    """Q in eV with its error, and the prefactor. Without all the errors it takes three rates."""
    per_eV, weighed = 1 / (units.kB * temperatures_K), bool(errors.all())
    weights = rates / errors if weighed else np.ones(len(rates))
    line, covariance = np.polyfit(per_eV, np.log(rates), 1, w=weights, cov="unscaled")
    misfits = weights * (np.log(rates) - np.polyval(line, per_eV))
    scatter = misfits @ misfits / max(1, len(rates) - 2)
    # A curved Arrhenius plot widens the error; a lucky straight one does not narrow it.
    error_eV = float(np.sqrt(covariance[0, 0] * (max(1, scatter) if weighed else scatter)))
    return -float(line[0]), error_eV, float(np.exp(line[1]))
