"""From the velocities at one temperature to a mobility."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import hypot, isnan, sqrt
from statistics import fmean, median
from typing import Any, NamedTuple

import numpy as np
from ase import units

from gbirr.properties.mobility.linear import Response, linear_range
from gbirr.properties.mobility.records import DrivenRun, Equilibration
from gbirr.properties.mobility.velocity import MOVED_a
from gbirr.structures.grain import Array
from gbirr.support.intervals import ERRORS_FOR_90, error_of_mean

NOT_RUN = "not run"
_MAX_LINEAR_MISFIT = 0.15
_MAX_UNSTEADY_SHARE = 0.25  # of M
_M_S_PER_A_PS = 100.0

Runs = Sequence[DrivenRun]


@dataclass(frozen=True)
class Fit:
    """`mobility_A_ps_eV` is in the paper's terms: Å/ps for each eV/atom of driving force.

    A boundary that has no M may have a bound: with a higher M, a run would have moved it. The noise
    is what the runs' own errors give, without any curvature of s(F).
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
    flag, known = fit["mobility_flag"], {k: v for k, v in fit.items() if _is_a_number(v)}
    if flag == "immobile":
        bound = np.format_float_positional(
            fit["mobility_bound_m_s_GPa"], 2, fractional=False, trim="-"
        )
        return f"immobile, M < {bound} m/(s·GPa)"
    if "mobility_m_s_GPa" in known:
        bar = f" ± {fit['mobility_err_m_s_GPa']:.0f}" if "mobility_err_m_s_GPa" in known else ""
        return f"M = {fit['mobility_m_s_GPa']:.0f}{bar} m/(s·GPa), {flag}"
    parts = {
        "pinned_below_eV_atom": "pinned below {:.2g} eV/atom",
        "mobility_unpinned_m_s_GPa": "then {:.0f} m/(s·GPa)",
    }
    return ", ".join([flag, *(text.format(known[k]) for k, text in parts.items() if k in known)])


def _is_a_number(value: Any) -> bool:
    return isinstance(value, float) and not isnan(value)


def fit_mobility(runs: Runs, volume_A3_atom: float, a_A: float) -> Fit:
    """Of forces that gbirr chose, the linear response. Of the user's, least squares for s = M·F."""
    driven = [run for run in runs if run.force_eV_atom]
    to_si = _M_S_PER_A_PS / pressure_GPa(1.0, volume_A3_atom)
    pinned_eV, unpinned = _pinning(driven)
    if not any(run.moved for run in driven):
        return Fit(
            mobility_flag="immobile",
            mobility_bound_m_s_GPa=to_si * _bound_A_ps_eV(driven, a_A),
            pinned_below_eV_atom=pinned_eV,
        )
    beta, beta_error = _coupling(driven)
    fit = Fit(
        mobility_flag="non-linear",
        mobility_steady=_is_steady(driven),
        shear_coupling=beta,
        shear_coupling_err=beta_error,
        pinned_below_eV_atom=pinned_eV,
        mobility_unpinned_m_s_GPa=unpinned and unpinned * to_si,
    )
    if not driven[0].chosen:
        line = _least_squares(driven)
    elif pair := linear_range(driven):
        fitted = [r for r in driven if r.force_eV_atom in [each.force_eV_atom for each in pair]]
        line = _linear_response(fitted, *pair)
        fit = replace(
            fit, mobility_steady=_is_steady(fitted), pinned_below_eV_atom=None,
            mobility_unpinned_m_s_GPa=None,
        )  # fmt: skip
    else:
        still = [run for run in driven if run.force_eV_atom <= (pinned_eV or 0) and not run.moved]
        bound = to_si * _bound_A_ps_eV(still, a_A) if still else None
        return replace(fit, mobility_bound_m_s_GPa=bound)
    return replace(
        fit,
        mobility_m_s_GPa=line.slope * to_si,
        mobility_err_m_s_GPa=line.error and line.error * to_si,
        mobility_A_ps_eV=line.slope,
        mobility_err_A_ps_eV=line.error,
        mobility_flag=line.flag,
        mobility_noise_m_s_GPa=line.noise and line.noise * to_si,
    )


class _Line(NamedTuple):
    slope: float
    error: float | None
    noise: float | None
    flag: str


def _linear_response(runs: Runs, weak: Response, strong: Response) -> _Line:
    """If s/F still changes with F, its value at no force is about as far off as the two differ."""
    noise = error_of_mean(*_slopes_of_repeats(runs, lambda forces: 1 / forces / len(forces)))
    error = hypot(max(noise, hypot(weak.error, strong.error) / 2), strong.ratio - weak.ratio)
    return _Line((weak.ratio + strong.ratio) / 2, error, noise, "linear")


def _least_squares(runs: Runs) -> _Line:
    """The error is the fit's standard error, or that of the velocities if it is more."""
    forces, velocities = (_column(runs, key) for key in ("force_eV_atom", "velocity_A_ps"))
    slope, noises = float(forces @ velocities / (forces @ forces)), _errors_A_ps(runs)
    misfit = np.linalg.norm(velocities - slope * forces) / sqrt(max(1, len(runs) - 1))
    of_velocities = float(np.linalg.norm(forces * noises) / (forces @ forces))
    noise, tested = of_velocities, all(run.repeat_velocities_A_ps for run in runs)
    if tested:
        noise = error_of_mean(*_slopes_of_repeats(runs, lambda own: own / (own @ own)))
    error = max(float(misfit / np.linalg.norm(forces)) * (len(runs) > 1), noise, of_velocities)
    # Near its pinning force a boundary is so erratic that its errors would excuse any curve.
    shape = _shape(forces, velocities, slope, noises * (tested and all(r.moved for r in runs)))
    return _Line(slope, error or None, noise or None, shape)


def _coupling(runs: Runs) -> tuple[float, float | None]:
    """Of the weakest force that took it far enough, since a strong one mixes the modes."""
    if far := [run for run in runs if run.went_far]:
        force = min(run.force_eV_atom for run in far)
        own = [run for run in far if run.force_eV_atom == force]
    else:
        own = [run for run in runs if run.moved]
    errors = [run.shear_coupling_err for run in own if run.shear_coupling_err]
    betas = _column(own, "shear_coupling")
    return float(np.median(betas)), max(median(errors), float(np.std(betas))) if errors else None


def _errors_A_ps(runs: Runs) -> Array:
    return np.array([run.velocity_err_A_ps or 0.0 for run in runs])


def _column(runs: Runs, key: str) -> Array:
    return np.array([getattr(run, key) for run in runs], dtype=float)


def _slopes_of_repeats(runs: Runs, weighing: Callable[[Array], Array]) -> tuple[Array, Array]:
    """M of each equilibrated state, with its own error. Its runs are not independent."""
    slopes, errors = [], []
    for state in dict.fromkeys((run.seed, run.shrinking) for run in runs):
        own = [run for run in runs if (run.seed, run.shrinking) == state]
        weights = weighing(_column(own, "force_eV_atom"))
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


def _is_steady(runs: Runs) -> bool | None:
    if any(run.steady is None for run in runs):
        return None
    shares = _column(runs, "force_eV_atom") * np.abs(_column(runs, "velocity_A_ps"))
    return bool(shares @ (1 - _column(runs, "steady")) < _MAX_UNSTEADY_SHARE * shares.sum())


def _pinning(runs: Runs) -> tuple[float | None, float | None]:
    """F₀ and k of s = k·(F − F₀), where F₀ lies between the forces that failed and that moved it.

    Unless two forces moved it, there is no k, and F₀ is the highest force known to fail.
    """
    forces, velocities, moved = (
        _column(runs, k) for k in ("force_eV_atom", "velocity_A_ps", "moved")
    )
    least_moving = forces[moved > 0].min(initial=np.inf)
    failing = float(forces[forces < least_moving].max(initial=0))
    above = forces >= least_moving
    if len(set(forces[above])) < 2:
        return failing or None, None
    slope, offset = np.polyfit(forces[above], velocities[above], 1)
    pinned = float(np.clip(-offset / slope if slope > 0 else 0, failing, least_moving))
    excess = forces[above] - pinned
    return pinned, float(excess @ velocities[above] / (excess @ excess))


def _bound_A_ps_eV(runs: Runs, a_A: float) -> float:
    spans_ps = np.array([run.time_ps[-1] - run.steady_from_ps for run in runs])
    unseen = np.maximum(_column(runs, "velocity_A_ps"), 0) + 2 * _errors_A_ps(runs)
    return float(
        np.min(np.maximum(MOVED_a * a_A / spans_ps, unseen) / _column(runs, "force_eV_atom"))
    )
