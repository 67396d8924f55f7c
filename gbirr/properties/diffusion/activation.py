"""A boundary's diffusivities at several temperatures, in one law and one figure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from ase import units

from gbirr.properties.diffusion.measuring import Diffusivity
from gbirr.support.arrhenius import fit_arrhenius

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LAW = ("diffusion_activation_eV", "diffusion_activation_err_eV", "diffusion_prefactor_m3_s")
DIFFUSIVITY_LABEL = r"$\delta D$ (m³/s)"


def law_of(found: Sequence[Diffusivity]) -> dict[str, float | None]:
    """Of δD = δD₀·exp(−Q/kT), if there are two values."""
    temperatures_K, values, errors, _ = _columns([each for each in found if each.diffusivity_m3_s])
    fitted = fit_arrhenius(temperatures_K, values, errors) if len(values) > 1 else [None] * 3
    return dict(zip(LAW, fitted, strict=True))


def draw_arrhenius(axes: "Axes", found: Sequence[Diffusivity], label: str) -> None:
    temperatures_K, values, errors, bounds = _columns(found)
    energy_eV, error_eV, prefactor = law_of(found).values()
    if energy_eV is not None:
        label += f"\nQ = {energy_eV:.2f} ± {error_eV:.2f} eV"
    points, *_ = axes.errorbar(
        1000 / temperatures_K, values, errors, fmt="o", capsize=2, label=label
    )
    axes.plot(1000 / temperatures_K, bounds, "v", color=points.get_color())
    if energy_eV is not None and prefactor is not None:
        ends_K = np.quantile(temperatures_K[np.isfinite(values)], [0, 1])
        line = prefactor * np.exp(-energy_eV / (units.kB * ends_K))
        axes.plot(1000 / ends_K, line, color=points.get_color())
    axes.set(xlabel="1000 / $T$ (K$^{-1}$)", ylabel=DIFFUSIVITY_LABEL)
    if np.isfinite([*values, *bounds]).any():
        axes.set_yscale("log")
    if np.isfinite(bounds).any():
        axes.set_title("▼ too few jumps: bound", loc="right", fontsize=7.5)


def _columns(found: Sequence[Diffusivity]) -> np.ndarray:
    keys = ("temperature_K", "diffusivity_m3_s", "diffusivity_err_m3_s", "diffusivity_bound_m3_s")
    return np.array([[getattr(each, key) for each in found] for key in keys], float)
