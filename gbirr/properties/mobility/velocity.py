"""From a run's trace to its velocity."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, hypot
from statistics import fmean

import numpy as np

from gbirr.structures.grain import Array
from gbirr.support.intervals import error_of_mean

MOVED_a, FAR_a = 0.25, 2.0  # far enough for the sliding to outweigh the grains' vibration
TRANSIENT = 0.25  # of a run: the boundary unpins and the grains take up their sliding speed
_INERTIAL_TIMES = 4.0
_BLOCKS = 10


@dataclass(frozen=True, eq=False)
class Trace:
    """Travel counts as positive into the shrinking grain."""

    time_ps: Array
    travel_A: Array
    slide_A: Array

    def since(self, start_ps: float) -> "Trace":
        late = self.time_ps >= start_ps
        return Trace(self.time_ps[late], self.travel_A[late], self.slide_A[late])


@dataclass(frozen=True, kw_only=True)
class Motion:
    """A run has `settled` if it reached its aim. A repeat's own error comes from its blocks.

    If some repeats `went_far`, β is theirs alone.
    """

    velocity_A_ps: float
    half_velocities_A_ps: list[float]
    steady_from_ps: float
    moved: bool
    shear_coupling: float | None
    velocity_err_A_ps: float | None = None
    shear_coupling_err: float | None = None
    steady: bool | None = None
    settled: bool | None = None
    went_far: bool = False
    repeat_velocities_A_ps: list[float] | None = None
    repeat_errors_A_ps: list[float] | None = None


def steady_motion(
    traces: Sequence[Trace], a_A: float, inertia_ps2_A: float, relative_error: float
) -> Motion:
    """The mean velocity of independent runs, each of which is cut into equal blocks.

    The grains take up their sliding speed over a time of β² · velocity · `inertia_ps2_A`.
    """
    end_ps = max(trace.time_ps[-1] for trace in traces)
    inertial_ps = inertia_ps2_A * fmean(_sliding_A_ps(trace, a_A) for trace in traces)
    settling_ps = _INERTIAL_TIMES * inertial_ps
    left_out = float(np.clip(settling_ps / end_ps, TRANSIENT, 0.5))
    lates = [trace.since(left_out * trace.time_ps[-1]) for trace in traces]
    edges_ps = np.array([np.linspace(t.time_ps[0], t.time_ps[-1], _BLOCKS + 1) for t in lates])
    at_edges_A = [np.interp(e, t.time_ps, t.travel_A) for e, t in zip(edges_ps, lates, strict=True)]
    blocks = np.diff(at_edges_A) / np.diff(edges_ps)
    velocities, errors = blocks.mean(axis=1), blocks.std(axis=1, ddof=1) / np.sqrt(_BLOCKS)
    velocity = float(velocities.mean())

    # Differences between neighbouring blocks measure the noise, and hardly feel a trend.
    early, late = (half.mean(axis=1) for half in np.split(blocks, 2, axis=1))
    noise = error_of_mean(late - early, np.sqrt(2 * np.mean(np.diff(blocks) ** 2, 1) / _BLOCKS))
    level = abs(np.mean(late - early)) <= 2 * noise + relative_error / 2 * abs(velocity)
    travels_a = velocities * np.ptp(edges_ps, axis=1) / a_A
    movers = (travels_a > MOVED_a) & (velocities > 2 * errors)
    # A boundary that broke free in one run has moved, however much the runs differ.
    moved = bool(movers.any() and velocities.sum() > 2 * np.linalg.norm(errors))
    far = movers & (travels_a > FAR_a)
    couplings = [
        _coupling(lates[i], edges_ps[i]) for i in np.flatnonzero(far if far.any() else movers)
    ]
    beta, beta_error = _mean_coupling(*np.transpose(couplings)) if moved else (None, None)
    # What the speed may still change by is part of its error.
    unlevel_A_ps = 0.0 if level else float(np.mean(late - early))
    unreached_A_ps = velocity * _shortfall(inertial_ps, left_out * end_ps, end_ps)
    return Motion(
        velocity_A_ps=velocity,
        velocity_err_A_ps=hypot(error_of_mean(velocities, errors), unlevel_A_ps, unreached_A_ps),
        half_velocities_A_ps=[float(early.mean()), float(late.mean())],
        steady_from_ps=float(edges_ps[:, 0].max()),
        steady=bool(level and settling_ps <= end_ps / 2),
        moved=moved,
        went_far=moved and bool(far.any()),
        shear_coupling=beta,
        shear_coupling_err=beta_error,
        repeat_velocities_A_ps=velocities.tolist(),
        repeat_errors_A_ps=errors.tolist(),
    )


def _sliding_A_ps(trace: Trace, a_A: float) -> float:
    """β² times the velocity, roughly."""
    late = trace.since(TRANSIENT * trace.time_ps[-1])
    velocity, *slide = np.polyfit(late.time_ps, np.column_stack([late.travel_A, late.slide_A]), 1)[
        0
    ]
    moved = velocity * np.ptp(late.time_ps) > MOVED_a * a_A
    return float(np.dot(slide, slide) / velocity) if moved else 0.0


def _shortfall(inertial_ps: float, from_ps: float, to_ps: float) -> float:
    """The mean of exp(−t/τ) between two times: the share by which inertia lowers the velocity."""
    if not inertial_ps:
        return 0.0
    return (
        inertial_ps * (exp(-from_ps / inertial_ps) - exp(-to_ps / inertial_ps)) / (to_ps - from_ps)
    )


def _mean_coupling(betas: Array, errors: Array) -> tuple[float, float]:
    """Noise raises each run's |β|, so more runs do not shrink the error."""
    return float(np.median(betas)), float(max(np.median(errors), np.std(betas)))


def _coupling(trace: Trace, edges_ps: Array) -> tuple[float, float]:
    """|β|, and the error of the vector β: hot grains also slide at random, in both directions."""
    beta = np.polyfit(trace.travel_A, trace.slide_A, 1)[0]
    travels_A, *slides_A = np.diff(
        [np.interp(edges_ps, trace.time_ps, path) for path in (trace.travel_A, *trace.slide_A.T)]
    )
    random_A = np.array(slides_A) - np.outer(beta, travels_A)
    error_A = np.linalg.norm(random_A) / np.sqrt(_BLOCKS * (_BLOCKS - 1))
    return float(np.hypot(*beta)), float(error_A / travels_A.mean())
