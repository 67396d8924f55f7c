"""The distribution of segregation energies, of one boundary or pooled."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from gbirr.properties.segregation.records import SiteEnergy
from gbirr.structures.grain import Array

FIT = ("skew_location_eV", "skew_scale_eV", "skew_shape")
ESTIMATES = ("mean_eV", "std_eV", *FIT)
FEWEST_TO_FIT, FEWEST_TO_RESAMPLE = 20, 5
_MOST_SHAPE, _NO_SPREAD_EV, _BINS, _RESAMPLES = 20.0, 1e-4, 200, 200


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Each distinct site with its count in a square nanometre."""

    energies_eV: Array
    per_nm2: Array

    @classmethod
    def of(cls, sites: Sequence[SiteEnergy], area_A2: float) -> Self:
        counts = np.array([site.multiplicity for site in sites], float)
        return cls(np.array([site.energy_eV for site in sites], float), 100 * counts / area_A2)

    @classmethod
    def pooled(cls, spectra: Sequence["Spectrum"]) -> Self:
        """Of an equal area of each boundary."""
        per_nm2 = np.concatenate([each.per_nm2 for each in spectra]) / len(spectra)
        return cls(np.concatenate([each.energies_eV for each in spectra]), per_nm2)

    def __len__(self) -> int:
        return len(self.energies_eV)

    def mean(self, values: Array) -> float:
        return float(np.average(values, weights=self.per_nm2))

    def moments_eV(self) -> tuple[float, float]:
        """The mean and the standard deviation."""
        mean_eV = self.mean(self.energies_eV)
        return mean_eV, self.mean((self.energies_eV - mean_eV) ** 2) ** 0.5

    def estimates(self) -> dict[str, float]:
        """Those of `ESTIMATES` that there are enough sites for."""
        if not len(self):
            return {}
        mean_eV, std_eV = self.moments_eV()
        found = {"mean_eV": mean_eV, "std_eV": std_eV}
        if len(self) >= FEWEST_TO_FIT and std_eV > _NO_SPREAD_EV:
            location, scale, shape = _skew_normal(
                (self.energies_eV - mean_eV) / std_eV, self.per_nm2
            )
            found |= zip(FIT, (mean_eV + location * std_eV, scale * std_eV, shape), strict=True)
        return found


def resampled_errors(spectra: Sequence[Spectrum]) -> dict[str, float]:
    """The standard deviations of the pooled estimates, as the boundaries are drawn anew."""
    if len(spectra) < FEWEST_TO_RESAMPLE:
        return {}
    draws = np.random.default_rng(0).integers(len(spectra), size=(_RESAMPLES, len(spectra)))
    found = [Spectrum.pooled([spectra[i] for i in draw]).estimates() for draw in draws]
    values = {name: [each[name] for each in found if name in each] for name in ESTIMATES}
    enough = {name: own for name, own in values.items() if len(own) > 0.9 * _RESAMPLES}
    return {error_of(name): float(np.std(own, ddof=1)) for name, own in enough.items()}


def error_of(name: str) -> str:
    return name.replace("_eV", "_err_eV") if name.endswith("_eV") else f"{name}_err"


def _skew_normal(scores: Array, weights: Array) -> tuple[float, float, float]:
    """Location, scale and shape of greatest likelihood, for values of mean 0 and variance 1."""
    if len(scores) > _BINS:
        shares, sums = (
            np.histogram(scores, _BINS, weights=w)[0] for w in (weights, weights * scores)
        )
        scores, weights = sums[shares > 0] / shares[shares > 0], shares[shares > 0]
    weights = weights / weights.sum()

    def cost(parameters: Array) -> tuple[float, Array]:
        location, log_scale, shape = parameters
        z = (scores - location) / np.exp(log_scale)
        log_tail = scipy.special.log_ndtr(shape * z)
        hazard = np.exp(-((shape * z) ** 2) / 2 - log_tail) / np.sqrt(2 * np.pi)
        by_z = z - shape * hazard
        slopes = [-by_z / np.exp(log_scale), 1 - by_z * z, -hazard * z]
        return log_scale + weights @ (z**2 / 2 - log_tail), np.array(slopes) @ weights

    # A shape of zero is always a stationary point, so both signs are tried.
    bounds = [(None, None), (-3, 3), (-_MOST_SHAPE, _MOST_SHAPE)]
    fits = (
        scipy.optimize.minimize(cost, [-sign, 0.35, 2 * sign], jac=True, bounds=bounds)
        for sign in (-1, 1)
    )
    location, log_scale, shape = min(fits, key=lambda fit: fit.fun).x
    return float(location), float(np.exp(log_scale)), float(shape)
