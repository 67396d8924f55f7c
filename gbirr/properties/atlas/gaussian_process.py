"""The Gaussian process: its covariance, and the choice of its parameters by marginal likelihood.

Energies are in units of the campaign's typical one. Libraries for such processes hold one matrix
for each parameter's gradient, which is too much for a hundred of them; SciPy does the algebra here.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy

from gbirr.descriptions.frames import Floats, random_frames
from gbirr.properties.atlas.features import HAS_TRAIT, Features

_LEVEL_DEVIATION, _COINCIDENCE_DEVIATION = 0.3, 0.05
_COINCIDENCE_LENGTH = 20.0  # random boundaries have too little of it to give its scale
_PRIOR_WIDTH = 2.0  # of each parameter's logarithm
_SEARCH_SCATTER = 0.005  # between two searches for one boundary
_MOST_EVALUATIONS = 60


@dataclass(frozen=True)
class Parameters:
    """All are logarithms. `matches` has a variance and the traits' factors, `general` and `low` a
    variance and each feature's length, and `cusps` two variances."""

    matches: Floats
    general: Floats
    low: Floats
    cusps: Floats

    @classmethod
    def usual(cls, lattice: str) -> Self:
        spread = Features.of(random_frames(500, seed=0), lattice)
        return cls(
            np.r_[np.log(0.01 / spread.matches.var(axis=0).sum()), np.zeros(HAS_TRAIT.shape[1])],
            np.log(np.r_[0.01, 10 * spread.general.std(axis=0)[:-1], _COINCIDENCE_LENGTH]),
            np.log(np.r_[0.05, 10 * spread.low.std(axis=0)]),
            np.log([1e-4, 1e-5]),
        )

    @property
    def flat(self) -> Floats:
        return np.concatenate([*vars(self).values()])

    def like(self, flat: Floats) -> "Parameters":
        ends = np.cumsum([len(part) for part in vars(self).values()])
        return Parameters(*np.split(flat, ends[:-1]))

    def weighted(self, features: Features) -> Floats:
        weights = np.exp((self.matches[0] + HAS_TRAIT @ self.matches[1:]) / 2)
        level = np.full(len(features), _LEVEL_DEVIATION)
        columns = [
            features.matches * weights,
            _COINCIDENCE_DEVIATION * features.coincidences,
            level,
        ]
        return np.column_stack(columns) * features.envelope[:, None]

    def smooth_parts(self, features: Features) -> list[tuple[Floats, Floats]]:
        """The features over their lengths, and the standard deviation, of each Matérn kernel."""
        return [
            (values / np.exp(logs[1:]), np.exp(logs[0] / 2) * share * features.envelope)
            for values, logs, share in (
                (features.general, self.general, 1),
                (features.low, self.low, features.low_share),
            )
        ]

    def cusp_variances(self, features: Features) -> Floats:
        """Of what is too narrow for the kernels: one part for all, and one that goes as 1/area."""
        parts = np.array([np.ones(len(features)), np.expm1(features.coincidences[:, -1])])
        return np.exp(self.cusps)[:, None] * parts * features.envelope**2

    def covariance(self, one: Features, other: Features) -> Floats:
        found = self.weighted(one) @ self.weighted(other).T
        for first, second in zip(self.smooth_parts(one), self.smooth_parts(other), strict=True):
            reach, decay = _matern(first, second)
            reach += 1
            reach *= decay
            found += reach
        return found

    def variance(self, features: Features) -> Floats:
        smooth = sum(deviation**2 for _, deviation in self.smooth_parts(features))
        return (self.weighted(features) ** 2).sum(axis=1) + smooth


@dataclass(frozen=True)
class Sample:
    """Simulated boundaries. `excess` is γ less the envelope."""

    features: Features
    excess: Floats

    def __getitem__(self, rows: Any) -> "Sample":
        return Sample(self.features[rows], self.excess[rows])

    @property
    def scatter(self) -> Floats:
        """The variance of what another search would find."""
        return (_SEARCH_SCATTER * (self.features.envelope + self.excess)) ** 2 + 1e-8

    def cholesky(self, parameters: Parameters) -> Floats:
        features, count = self.features, len(self.excess)
        found = np.zeros((count, count), order="F")
        for start in range(0, count, 500):  # only the lower triangle is needed
            block = slice(start, start + 500)
            found[start:, block] = parameters.covariance(features[start:], features[block])
        cusps = parameters.cusp_variances(features).sum(axis=0)
        found[np.diag_indices(count)] += cusps + self.scatter
        return scipy.linalg.cholesky(found, lower=True, overwrite_a=True, check_finite=False)


def fit_parameters(sample: Sample, usual: Parameters) -> Parameters:
    def cost(flat: Floats) -> tuple[float, Floats]:
        value, gradient = negative_log_likelihood(usual.like(flat), sample)
        pull = (flat - usual.flat) / _PRIOR_WIDTH
        return value + float(pull @ pull) / 2, gradient + pull / _PRIOR_WIDTH

    bounds = scipy.optimize.Bounds(usual.flat - 4 * _PRIOR_WIDTH, usual.flat + 4 * _PRIOR_WIDTH)
    options = {"maxfun": _MOST_EVALUATIONS, "ftol": 1e-4}
    return usual.like(
        scipy.optimize.minimize(cost, usual.flat, jac=True, bounds=bounds, options=options).x
    )


def negative_log_likelihood(parameters: Parameters, sample: Sample) -> tuple[float, Floats]:
    """The negative logarithm of the marginal likelihood, and its gradient."""
    factor = sample.cholesky(parameters)
    half_log_determinant, inverse = np.log(np.diag(factor)).sum(), _inverse(factor)
    weights = inverse @ sample.excess
    slopes = (inverse - np.outer(weights, weights)) / 2  # by each element of the covariance
    weighted = parameters.weighted(sample.features)[:, : len(HAS_TRAIT)]
    by_match = ((slopes @ weighted) * weighted).sum(axis=0)
    gradient = [[by_match.sum()], by_match @ HAS_TRAIT]
    for part in parameters.smooth_parts(sample.features):
        (reach, decay), scaled = _matern(part, part), part[0]
        decay *= slopes
        by_length = 6 * (decay.sum(axis=1) @ scaled**2 - ((decay @ scaled) * scaled).sum(axis=0))
        gradient += [[decay.sum() + np.vdot(decay, reach)], by_length]
    cusps = parameters.cusp_variances(sample.features)
    gradient.append(cusps @ np.diag(slopes))
    return float(sample.excess @ weights / 2 + half_log_determinant), np.hstack(gradient)


def left_out(parameters: Parameters, sample: Sample) -> tuple[Floats, Floats]:
    """By how much each boundary's prediction from all others is too high, and its deviation."""
    inverse = _inverse(sample.cholesky(parameters))
    return -inverse @ sample.excess / np.diag(inverse), np.diag(inverse) ** -0.5


def _matern(one: tuple[Floats, Floats], other: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """r and σσ′·exp(-r), of the kernel σσ′·(1 + r)·exp(-r)."""
    (x, deviation_x), (y, deviation_y) = one, other
    reach = x @ (-6 * y.T)
    reach += 3 * (x**2).sum(axis=1)[:, None]
    reach += 3 * (y**2).sum(axis=1)
    np.sqrt(np.maximum(reach, 0, out=reach), out=reach)
    decay = np.exp(-reach)
    decay *= deviation_x[:, None]
    decay *= deviation_y
    return reach, decay


def _inverse(factor: Floats) -> Floats:
    lower, _ = scipy.linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)
    lower += np.tril(lower, -1).T
    return lower
