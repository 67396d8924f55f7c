"""How a boundary's mobility depends on the temperature."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from ase import units

from gbirr.properties.mobility.fit import NOT_RUN, Fit


@dataclass(frozen=True)
class Activation:
    """Of M = M₀·exp(−Q/kT). A boundary that is not activated has no Q."""

    thermal_behaviour: str | None = None
    activation_energy_eV: float | None = None
    activation_energy_err_eV: float | None = None


def fit_activation(fits: Mapping[float, Fit]) -> Activation:
    """From a boundary's fit at each temperature in K, once all are in."""
    known = {
        t: fit for t, fit in fits.items() if fit.mobility_m_s_GPa or fit.mobility_bound_m_s_GPa
    }
    if len(known) < 2 or any(fit.mobility_flag == NOT_RUN for fit in fits.values()):
        return Activation()
    moving = {
        t: (mobility, fit.mobility_noise_m_s_GPa or fit.mobility_err_m_s_GPa or 0)
        for t, fit in known.items()
        if (mobility := fit.mobility_m_s_GPa or 0) > 0
    }
    if len(moving) < 2:
        return Activation(_by_bounds(moving, known))
    per_eV = 1 / (units.kB * np.array(list(moving)))
    mobilities, errors = np.array(list(moving.values()), float).T
    errors /= mobilities
    weighed = bool(errors.all())
    if not weighed and len(moving) < 3:
        return Activation("undetermined")
    weights = 1 / errors if weighed else np.ones(len(moving))
    line, covariance = np.polyfit(per_eV, np.log(mobilities), 1, w=weights, cov="unscaled")
    misfits = weights * (np.log(mobilities) - np.polyval(line, per_eV))
    scatter = misfits @ misfits / max(1, len(moving) - 2)
    # A curved Arrhenius plot widens the error; a lucky straight one does not narrow it.
    error_eV = float(np.sqrt(covariance[0, 0] * (max(1, scatter) if weighed else scatter)))
    energy_eV = -float(line[0])
    if energy_eV > 2 * error_eV:
        return Activation("activated", energy_eV, error_eV)
    if energy_eV + 2 * error_eV < 1 / per_eV.mean():
        return Activation("not activated")
    return Activation("undetermined", energy_eV, error_eV)


def _by_bounds(moving: Mapping[float, tuple[float, float]], fits: Mapping[float, Fit]) -> str:
    """It moved at one temperature at most, and `moving` has that M and its error."""
    for moving_K, (mobility, error) in moving.items():
        bounds = {t: fit.mobility_bound_m_s_GPa or np.inf for t, fit in fits.items()}
        colder = {t < moving_K for t, bound in bounds.items() if bound < mobility - 2 * error}
        if len(colder) == 1:
            return "activated" if colder.pop() else "not activated"
    return "undetermined"
