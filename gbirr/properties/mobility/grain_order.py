"""How well the order parameter tells a warm specimen's two grains apart."""

from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np

from gbirr.engines.order_parameter import OrderParameter
from gbirr.geometry.crystal import Crystal
from gbirr.properties.mobility.data_files import STATE, read_cell_A, read_positions_A
from gbirr.properties.mobility.decks import ORIENTATION
from gbirr.properties.mobility.settings import Protocol
from gbirr.thermal.diffraction import Finding, locate_boundary


@dataclass(frozen=True)
class GrainOrder:
    """`means` has χ and the order parameter in each grain's outer half, without its surface."""

    parameter: OrderParameter
    boundary: Finding
    means: dict[str, float]

    @property
    def saturation(self) -> float:
        """Thermal noise keeps the order parameter short of ±1, and so the force short of u0."""
        return (self.means["order_p"] - self.means["order_q"]) / 2


def grain_order(
    folder: Path, protocol: Protocol, a_A: float, crystal: Crystal, *, symmetric: bool
) -> GrainOrder:
    """Of the state in this folder."""
    positions_A, translations_A = read_positions_A(folder / STATE), np.loadtxt(folder / ORIENTATION)
    cutoff_A = protocol.eco_cutoff_a * a_A
    parameter = OrderParameter(translations_A, cutoff_A, protocol.eco_eta, symmetric, crystal)
    boundary = locate_boundary(positions_A, translations_A, a_A, crystal)
    z_A, chi = positions_A[:, 2], parameter.chi(positions_A, read_cell_A(folder / STATE))
    low_A, high_A = np.quantile(z_A, (0.01, 0.99))
    means: dict[str, float] = {}
    for grain, end_A in (("p", low_A + 0.75 * a_A), ("q", high_A - 0.75 * a_A)):
        half_width_A = max(abs(end_A - boundary.height_A) / 4, 0.3 * a_A)
        outer = chi[np.abs(z_A - (boundary.height_A + 3 * end_A) / 4) < half_width_A]
        means |= {f"chi_{grain}": fmean(outer), f"order_{grain}": fmean(parameter.order(outer))}
    return GrainOrder(parameter, boundary, means)
