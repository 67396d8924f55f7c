"""The perfect crystal that a boundary's periodic cell is measured against.

It is in a like cell, so that errors of k-points and grids cancel. Those errors also stress it. The
boundary's free third edge lets that stress go, so the reference must gain the same.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from ase import units

from gbirr.engines.engine import MJ_M2_PER_EV_A2
from gbirr.engines.targets.target import Evaluation
from gbirr.materials.material import Material
from gbirr.structures.cells import PeriodicCell
from gbirr.structures.grain import Array
from gbirr.support.errors import SimulationError

MOST_STRESS_GPA = 0.5
_NUDGE_A, _NEGLIGIBLE_MJ_M2 = 0.02, 0.05

Evaluate = Callable[[PeriodicCell], Evaluation]


class Reference(NamedTuple):
    """For one atom. It loses `gain_eV` as its stress on the boundary's plane is let go."""

    energy_eV: float
    gain_eV: float = 0.0
    stress_GPa: float = 0.0


def reference_in(cell: PeriodicCell, material: Material, evaluate: Evaluate) -> Reference:
    found, (x_A, y_A, z_A) = evaluate(cell), np.diag(cell.edges_A)
    pull_eV_A, area_A2 = traction_eV_A(cell, found, evaluate), x_A * y_A
    stress_GPa = float(np.linalg.norm(pull_eV_A) / area_A2 / units.GPa)
    modulus_eV_A3 = material.stiffness_eV_A2 / material.crystal.neighbour_distance_A / 2
    step_A = -pull_eV_A * z_A / (modulus_eV_A3 * area_A2)
    slope_eV, gain_eV = float(pull_eV_A @ step_A), 0.0
    if -slope_eV / 4 / area_A2 * MJ_M2_PER_EV_A2 > _NEGLIGIBLE_MJ_M2:
        strained = _with_third_edge_moved(cell, step_A)
        there = evaluate(strained)
        curvature_eV = float(traction_eV_A(strained, there, evaluate) @ step_A) - slope_eV
        if curvature_eV <= 0:
            raise SimulationError(
                f"the perfect crystal has a stress of {stress_GPa:.2g} GPa in this cell, which no "
                "strain relieves; tighten the calculator's convergence"
            )
        # A parabola through both energies, at the strain where the stress vanishes
        share, rise_eV = -slope_eV / curvature_eV, there.energy_eV - found.energy_eV
        gain_eV = curvature_eV * share * (1 - share) / 2 - share * rise_eV
    return Reference(found.energy_eV / len(cell), gain_eV / len(cell), stress_GPa)


def traction_eV_A(cell: PeriodicCell, found: Evaluation, evaluate: Evaluate) -> Array:
    """The energy's slope along the third edge, as the atoms go with it."""
    if found.stress_eV_A3 is not None:
        return found.stress_eV_A3[2] * cell.edges_A[0, 0] * cell.edges_A[1, 1]
    nudged = (evaluate(_with_third_edge_moved(cell, each)) for each in _NUDGE_A * np.eye(3))
    return np.array([each.energy_eV - found.energy_eV for each in nudged]) / _NUDGE_A


def _with_third_edge_moved(cell: PeriodicCell, step_A: Array) -> PeriodicCell:
    edges_A = cell.edges_A + np.outer([0, 0, 1], step_A)
    return PeriodicCell(edges_A, cell.fractions @ edges_A, cell.species)
