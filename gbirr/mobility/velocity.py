"""From a run's trace to its velocity."""

from dataclasses import dataclass

import numpy as np

from gbirr.structures.grain import Array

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
    """Only the steady protocol gives the last four. A run has `settled` if it reached its aim."""

    velocity_A_ps: float
    half_velocities_A_ps: list[float]
    steady_from_ps: float
    moved: bool
    shear_coupling: float | None
    velocity_err_A_ps: float | None = None
    shear_coupling_err: float | None = None
    steady: bool | None = None
    settled: bool | None = None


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


def steady_motion(trace: Trace, a_A: float, inertia_ps2_A: float, relative_error: float) -> Motion:
    """The mean velocity of equal blocks, and its standard error.

    The grains take up their sliding speed over a time of β² · velocity · `inertia_ps2_A`.
    """
    end_ps, rough = trace.time_ps[-1], fitted_motion(trace, a_A)
    coupling = rough.shear_coupling or 0.0
    settling_ps = _INERTIAL_TIMES * coupling**2 * rough.velocity_A_ps * inertia_ps2_A
    late = trace.since(float(np.clip(settling_ps, _TRANSIENT * end_ps, end_ps / 2)))
    edges_ps = np.linspace(late.time_ps[0], end_ps, _BLOCKS + 1)
    blocks = np.diff(np.interp(edges_ps, late.time_ps, late.travel_A)) / np.diff(edges_ps)
    velocity, error = float(blocks.mean()), float(blocks.std(ddof=1) / np.sqrt(_BLOCKS))

    # Differences between neighbouring blocks measure the noise, and hardly feel a trend.
    halves = [float(half.mean()) for half in np.split(blocks, 2)]
    noise = np.sqrt(2 * np.mean(np.diff(blocks) ** 2) / _BLOCKS)
    level = abs(halves[1] - halves[0]) <= 2 * noise + relative_error / 2 * abs(velocity)
    moved = bool(velocity * np.ptp(edges_ps) > MOVED_a * a_A and velocity > 2 * error)
    beta, beta_error = _coupling(late, edges_ps) if moved else (None, None)
    return Motion(
        velocity_A_ps=velocity,
        velocity_err_A_ps=error,
        half_velocities_A_ps=halves,
        steady_from_ps=float(late.time_ps[0]),
        steady=bool(level and settling_ps <= end_ps / 2),
        moved=moved,
        shear_coupling=beta,
        shear_coupling_err=beta_error,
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
