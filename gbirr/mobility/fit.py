"""From the velocities at one temperature to a mobility."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np
from ase import units

from gbirr.mobility.records import DrivenRun, Equilibration
from gbirr.mobility.velocity import MOVED_a
from gbirr.structures.grain import Array
from gbirr.support.intervals import ERRORS_FOR_90, error_of_mean

NOT_RUN = "not run"
MOVING_FLAGS = ("linear", "non-linear", "one force")
_MAX_LINEAR_MISFIT = 0.15
_MAX_SPEED_CHANGE = 1.4  # between the halves of the fitted part
_MAX_UNSTEADY_SHARE = 0.25  # of M
_M_S_PER_A_PS = 100.0

Runs = Sequence[DrivenRun]


@dataclass(frozen=True)
class Fit:
    """`mobility_A_ps_eV` is in the paper's terms: Å/ps for each eV/atom of driving force.

    Only an immobile boundary has a bound: with a higher M, a run would have moved it. The noise is
    what the runs' own errors give, without any curvature of s(F).
    """

    mobility_m_s_GPa: float | None = None
    mobility_err_m_s_GPa: float | None = None
    mobility_A_ps_eV: float | None = None
    mobility_err_A_ps_eV: float | None = None
    mobility_flag: str = NOT_RUN
    mobility_steady: bool | None = None
    shear_coupling: float | None = None
    mobility_bound_m_s_GPa: float | None = None
    mobility_noise_m_s_GPa: float | None = None
    pinned_below_eV_atom: float | None = None
    mobility_unpinned_m_s_GPa: float | None = None
    shear_coupling_err: float | None = None


def pressure_GPa(force_eV_atom: float, volume_A3_atom: float) -> float:
    return force_eV_atom / volume_A3_atom / units.GPa


def fit_if_possible(states: Sequence[Equilibration], runs: Runs, *, complete: bool) -> Fit:
    """Of one temperature. Unless all its runs are in and sound, there is only a flag."""
    if faults := [each.fault for each in (*states, *runs) if each.fault]:
        return Fit(mobility_flag=faults[0])
    if not all(state.distinguishable for state in states):
        return Fit(mobility_flag="indistinguishable")
    if not complete:
        return Fit()
    a_A = fmean(state.lattice_constant_A for state in states)
    return fit_mobility(runs, fmean(state.volume_A3_atom for state in states), a_A)


def describe_mobility(fit: Mapping[str, Any]) -> str:
    """Of a fit's fields, or of a row of a table."""
    flag, error = fit["mobility_flag"], fit["mobility_err_m_s_GPa"]
    if flag == "immobile":
        return f"immobile, M < {fit['mobility_bound_m_s_GPa']:.2g} m/(s·GPa)"
    if flag not in MOVING_FLAGS:
        return str(flag)
    bar = "" if error is None or np.isnan(error) else f" ± {error:.0f}"
    return f"M = {fit['mobility_m_s_GPa']:.0f}{bar} m/(s·GPa), {flag}"


def fit_mobility(runs: Runs, volume_A3_atom: float, a_A: float) -> Fit:
    """Least squares for s = M·F. The error is its standard error, or the noise if that is more."""
    driven = [run for run in runs if run.force_eV_atom]
    forces, velocities = (_column(driven, key) for key in ("force_eV_atom", "velocity_A_ps"))
    slope = float(forces @ velocities / (forces @ forces))
    residuals, errors = velocities - slope * forces, []
    if len(driven) > 1:
        errors.append(float(np.sqrt(residuals @ residuals / (len(driven) - 1) / (forces @ forces))))
    noise, noises = None, np.zeros(len(driven))
    if all(run.velocity_err_A_ps is not None for run in driven):
        noises = _column(driven, "velocity_err_A_ps")
        noise = float(np.linalg.norm(forces * noises) / (forces @ forces))
    tested = all(run.repeat_velocities_A_ps for run in driven)
    if tested:
        noise = error_of_mean(*_slopes_of_repeats(driven))
    errors += [] if noise is None else [noise]
    error = max(errors, default=None)

    couplings = [run.shear_coupling or 0.0 for run in driven if run.moved]
    # Noise raises each run's |β|, so more runs do not shrink this error.
    coupling_errors = [run.shear_coupling_err for run in driven if run.shear_coupling_err]
    moved = _column(driven, "moved")
    pinned_eV, unpinned = _pinning(forces, velocities, moved)
    to_si = _M_S_PER_A_PS / pressure_GPa(1.0, volume_A3_atom)
    # Near its pinning force a boundary is so erratic that its errors would excuse any curve.
    shape = _shape(forces, velocities, slope, noises * (tested and moved.all()))
    return Fit(
        mobility_m_s_GPa=slope * to_si,
        mobility_err_m_s_GPa=error and error * to_si,
        mobility_A_ps_eV=slope,
        mobility_err_A_ps_eV=error,
        mobility_flag=shape if couplings else "immobile",
        mobility_steady=_is_steady(driven) if couplings else None,
        shear_coupling=float(np.median(couplings)) if couplings else None,
        mobility_bound_m_s_GPa=None if couplings else to_si * _bound_A_ps_eV(driven, noises, a_A),
        mobility_noise_m_s_GPa=noise and noise * to_si,
        pinned_below_eV_atom=pinned_eV,
        mobility_unpinned_m_s_GPa=unpinned and unpinned * to_si,
        shear_coupling_err=float(np.median(coupling_errors)) if coupling_errors else None,
    )


def _column(runs: Runs, key: str) -> Array:
    return np.array([getattr(run, key) for run in runs], dtype=float)


def _slopes_of_repeats(runs: Runs) -> tuple[Array, Array]:
    """M of each equilibrated state, with its own error. Its runs are not independent."""
    slopes, errors = [], []
    for state in dict.fromkeys((run.seed, run.shrinking) for run in runs):
        own = [run for run in runs if (run.seed, run.shrinking) == state]
        forces = _column(own, "force_eV_atom")
        weights = forces / (forces @ forces)
        slopes += list(weights @ _column(own, "repeat_velocities_A_ps"))
        errors += list(np.sqrt(weights**2 @ _column(own, "repeat_errors_A_ps") ** 2))
    return np.array(slopes), np.array(errors)


def _shape(forces: Array, velocities: Array, slope: float, noises: Array) -> str:
    if len(set(forces)) == 1:
        return "one force"
    # Scatter between seeds is no sign of curvature, so judge by the mean at each force.
    means = np.array([velocities[forces == force].mean() for force in forces])
    by_chance = ERRORS_FOR_90 * np.linalg.norm(noises) * np.sqrt(len(set(forces)) / len(forces))
    allowed = max(_MAX_LINEAR_MISFIT * np.linalg.norm(means), by_chance)
    return "non-linear" if np.linalg.norm(means - slope * forces) > allowed else "linear"


def _is_steady(runs: Runs) -> bool:
    forces = _column(runs, "force_eV_atom")
    if all(run.steady is not None for run in runs):
        shares = forces * np.abs(_column(runs, "velocity_A_ps"))
        return bool(shares @ (1 - _column(runs, "steady")) < _MAX_UNSTEADY_SHARE * shares.sum())
    halves = forces @ _column(runs, "half_velocities_A_ps")
    return bool(max(halves) < _MAX_SPEED_CHANGE * min(halves))


def _pinning(forces: Array, velocities: Array, moved: Array) -> tuple[float | None, float | None]:
    """F₀ and k of s = k·(F − F₀), where F₀ lies between the forces that failed and that moved it.

    Unless two forces moved it, there is no k, and F₀ is the highest force known to fail.
    """
    least_moving = forces[moved > 0].min(initial=np.inf)
    failing = float(forces[forces < least_moving].max(initial=0))
    above = forces >= least_moving
    if len(set(forces[above])) < 2:
        return failing or None, None
    slope, offset = np.polyfit(forces[above], velocities[above], 1)
    pinned = float(np.clip(-offset / slope if slope > 0 else 0, failing, least_moving))
    excess = forces[above] - pinned
    return pinned, float(excess @ velocities[above] / (excess @ excess))


def _bound_A_ps_eV(runs: Runs, noises_A_ps: Array, a_A: float) -> float:
    spans_ps = np.array([run.time_ps[-1] - run.steady_from_ps for run in runs])
    unseen = np.maximum(_column(runs, "velocity_A_ps"), 0) + 2 * noises_A_ps
    return float(
        np.min(np.maximum(MOVED_a * a_A / spans_ps, unseen) / _column(runs, "force_eV_atom"))
    )
