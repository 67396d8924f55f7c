"""From a run's trace to its velocity."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from gbirr.structures.grain import Array
from gbirr.support.intervals import error_of_mean

MOVED_a = 0.25
_TRANSIENT = 0.25  # of a run: the boundary unpins and the grains take up their sliding speed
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
    """Only the steady protocol gives the fields with a default.

    A run has `settled` if it reached its aim. A repeat's own error comes from its blocks.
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
    repeat_velocities_A_ps: list[float] | None = None
    repeat_errors_A_ps: list[float] | None = None


def fitted_motion(trace: Trace, a_A: float) -> Motion:
    """Slopes over the last three quarters. The coupling factor β is the sliding per travel."""
    late = trace.since(_TRANSIENT * trace.time_ps[-1])
    paths_A = np.column_stack([late.travel_A, late.slide_A])
    velocity, *slide = np.polyfit(late.time_ps, paths_A, 1)[0]
    moved = bool(velocity * np.ptp(late.time_ps) > MOVED_a * a_A)
    return Motion(
        velocity_A_ps=float(velocity),
        half_velocities_A_ps=[
            float(np.polyfit(late.time_ps[half], late.travel_A[half], 1)[0])
            for half in np.array_split(np.arange(len(late.time_ps)), 2)
        ],
        steady_from_ps=float(late.time_ps[0]),
        moved=moved,
        shear_coupling=float(np.hypot(*slide) / velocity) if moved else None,
    )


def steady_motion(
    traces: Sequence[Trace], a_A: float, inertia_ps2_A: float, relative_error: float
) -> Motion:
    """The mean velocity of independent runs, each of which is cut into equal blocks.

    The grains take up their sliding speed over a time of β² · velocity · `inertia_ps2_A`.
    """
    end_ps, roughs = max(t.time_ps[-1] for t in traces), [fitted_motion(t, a_A) for t in traces]
    settling_ps = _INERTIAL_TIMES * inertia_ps2_A
    settling_ps *= fmean((each.shear_coupling or 0) ** 2 * each.velocity_A_ps for each in roughs)
    left_out = float(np.clip(settling_ps / end_ps, _TRANSIENT, 0.5))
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
    movers = (velocities * np.ptp(edges_ps, axis=1) > MOVED_a * a_A) & (velocities > 2 * errors)
    # A boundary that broke free in one run has moved, however much the runs differ.
    moved = bool(movers.any() and velocities.sum() > 2 * np.linalg.norm(errors))
    couplings = [_coupling(lates[i], edges_ps[i]) for i in np.flatnonzero(movers)]
    beta, beta_error = np.median(couplings, axis=0).tolist() if moved else (None, None)
    return Motion(
        velocity_A_ps=velocity,
        velocity_err_A_ps=error_of_mean(velocities, errors),
        half_velocities_A_ps=[float(early.mean()), float(late.mean())],
        steady_from_ps=float(edges_ps[:, 0].max()),
        steady=bool(level and settling_ps <= end_ps / 2),
        moved=moved,
        shear_coupling=beta,
        shear_coupling_err=beta_error,
        repeat_velocities_A_ps=velocities.tolist(),
        repeat_errors_A_ps=errors.tolist(),
    )


def _coupling(trace: Trace, edges_ps: Array) -> tuple[float, float]:
    """|β|, and the error of the vector β: hot grains also slide at random, in both directions."""
    beta = np.polyfit(trace.travel_A, trace.slide_A, 1)[0]
    travels_A, *slides_A = np.diff(
        [np.interp(edges_ps, trace.time_ps, path) for path in (trace.travel_A, *trace.slide_A.T)]
    )
    random_A = np.array(slides_A) - np.outer(beta, travels_A)
    error_A = np.linalg.norm(random_A) / np.sqrt(_BLOCKS * (_BLOCKS - 1))
    return float(np.hypot(*beta)), float(error_A / travels_A.mean())
