"""How a boundary's mobility depends on the temperature."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from ase import units

from gbirr.properties.mobility.fit import NOT_RUN, Fit
from gbirr.support.arrhenius import fit_arrhenius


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
    temperatures_K, (mobilities, errors) = np.array([*moving]), np.transpose([*moving.values()])
    if not errors.all() and len(moving) < 3:
        return Activation("undetermined")
    energy_eV, error_eV, _ = fit_arrhenius(temperatures_K, mobilities, errors)
    if energy_eV > 2 * error_eV:
        return Activation("activated", energy_eV, error_eV)
    if energy_eV + 2 * error_eV < units.kB / np.mean(1 / temperatures_K):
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
