"""The Gaussian process, given the simulated boundaries.

Each simulated boundary's own cusp is a cone around it, which reaches no other one. So the model
passes through the simulated energies, and yet stays continuous.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from gbirr.descriptions.frames import Floats
from gbirr.properties.atlas.features import Features
from gbirr.properties.atlas.gaussian_process import Parameters, Sample, left_out

MOST_EXACT, _ANCHORS = 6000, 4000
_ROWS_AT_ONCE = 1000
_JITTER = 1e-7


class Exact:
    """Memory goes as the square of the count of boundaries, and time as its cube."""

    def __init__(self, parameters: Parameters, sample: Sample) -> None:
        self._parameters, self._sample = parameters, sample
        self.width = len(sample.excess)
        self._factor = sample.cholesky(parameters)
        self._weights = scipy.linalg.cho_solve(
            (self._factor, True), sample.excess, check_finite=False
        )
        self._tips = np.sqrt(parameters.cusp_variances(sample.features).sum(axis=0))

    def at(self, features: Features, cones: "scipy.sparse.csr_array") -> tuple[Floats, Floats]:
        """The mean and the variance of the excess."""
        cusps = self._parameters.cusp_variances(features).sum(axis=0)
        covariance = self._parameters.covariance(features, self._sample.features)
        covariance += cones.multiply(self._tips).multiply(np.sqrt(cusps)[:, None]).toarray()
        mean = covariance @ self._weights
        variance = self._parameters.variance(features) + cusps * np.maximum(1, (cones**2).sum(1))
        return mean, variance - _squares(_solved(self._factor, covariance.T))


class Anchored:
    """The smooth part is known through its values at the first boundaries, which lie evenly.

    Every energy informs those values, and what they cannot express joins the boundary's own cusp.
    This is FITC: Snelson and Ghahramani, Adv. Neural Inf. Process. Syst. 18 (2006) 1257.
    """

    def __init__(self, parameters: Parameters, sample: Sample, anchors: int = _ANCHORS) -> None:
        self._parameters, self._sample, self.width = parameters, sample, anchors
        self._anchors = sample.features[:anchors]
        prior = parameters.covariance(self._anchors, self._anchors)
        prior[np.diag_indices(anchors)] += _JITTER
        self._prior = scipy.linalg.cholesky(
            prior.T, lower=True, overwrite_a=True, check_finite=False
        )
        self._cusps = parameters.variance(sample.features)
        self._cusps += parameters.cusp_variances(sample.features).sum(axis=0)
        precision, pull = np.eye(anchors, order="F"), np.zeros(anchors)
        for rows, loadings in self._loadings():
            self._cusps[rows] -= _squares(loadings)
            noise = self._cusps[rows] + sample[rows].scatter
            pull += loadings @ (sample.excess[rows] / noise)
            loadings /= np.sqrt(noise)
            scipy.linalg.blas.dsyrk(1, loadings, 1, precision, lower=True, overwrite_c=True)
        self._factor = scipy.linalg.cholesky(
            precision, lower=True, overwrite_a=True, check_finite=False
        )
        self._values = scipy.linalg.cho_solve((self._factor, True), pull, check_finite=False)
        weights = scipy.linalg.solve_triangular(self._prior, self._values, lower=True, trans=1)
        smooth = [covariance @ weights for _, covariance in self._covariances()]
        self._residuals = sample.excess - np.concatenate(smooth)
        self._noise = self._cusps + sample.scatter
        self._depths = self._residuals * self._cusps / self._noise

    def at(self, features: Features, cones: "scipy.sparse.csr_array") -> tuple[Floats, Floats]:
        loadings = _solved(self._prior, self._parameters.covariance(features, self._anchors).T)
        variance = self._parameters.variance(features) - _squares(loadings)
        variance += self._parameters.cusp_variances(features).sum(axis=0)
        mean = self._values @ loadings + cones @ self._depths
        variance += _squares(_solved(self._factor, loadings))
        return mean, variance * (1 - (cones**2).sum(axis=1)).clip(0)

    def left_out(self) -> tuple[Floats, Floats]:
        known = [_squares(_solved(self._factor, loadings)) for _, loadings in self._loadings()]
        kept = 1 - np.concatenate(known) / self._noise
        return -self._residuals / kept, np.sqrt(self._noise / kept)

    def _covariances(self) -> Iterator[tuple[slice, Floats]]:
        for start in range(0, len(self._sample.excess), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            yield rows, self._parameters.covariance(self._sample.features[rows], self._anchors)

    def _loadings(self) -> Iterator[tuple[slice, Floats]]:
        return ((rows, _solved(self._prior, each.T)) for rows, each in self._covariances())


def posterior(parameters: Parameters, sample: Sample) -> Exact | Anchored:
    return (Exact if len(sample.excess) <= MOST_EXACT else Anchored)(parameters, sample)


def each_from_the_others(parameters: Parameters, sample: Sample) -> tuple[Floats, Floats]:
    """By how much each boundary's prediction is too high, and its deviation."""
    if len(sample.excess) <= MOST_EXACT:
        return left_out(parameters, sample)
    return Anchored(parameters, sample).left_out()


def _solved(factor: Floats, columns: Floats) -> Floats:
    return scipy.linalg.solve_triangular(
        factor, columns, lower=True, overwrite_b=True, check_finite=False
    )


def _squares(columns: Floats) -> Floats:
    return np.einsum("ij,ij->j", columns, columns)  # type: ignore[no-any-return]
