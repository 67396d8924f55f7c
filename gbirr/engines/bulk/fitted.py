"""The floor of a calculator, which is costly and noisy: fits to a dozen tiny cells."""

from collections.abc import Callable

import numpy as np

from gbirr.engines.bulk.wells import Floor
from gbirr.engines.targets.engine import PERIODIC_DEPTH_a
from gbirr.engines.targets.target import Target, TargetError
from gbirr.geometry.crystal import Crystal
from gbirr.structures.cells import primitive_cell

_STEP, _MOST_STEPS = 0.02, 12  # of the lattice constant
_FITTED = np.linspace(-0.015, 0.015, 7)
NUDGE_A = 0.02
_NOMINAL_RANGE_a = 1.5  # a calculator does not tell its own
_SAME_IN_ANY_CELL_EV = 0.1
_WORTH_TIMING_S = 1.0


def fitted_floor(known: Crystal, target: Target, start_A: float) -> Floor:
    """Of the well that lies downhill from the start."""

    def energy_eV(a_A: float, ratio: float | None = None) -> float:
        return target.per_atom_eV(primitive_cell(known.scaled(a_A, ratio)))

    def with_free_ratio(a_A: float, start: float) -> Crystal:
        """Volume and shape hardly couple, so one more look at each will do."""
        ratio = lowest(lambda each: energy_eV(a_A * (start / each) ** (1 / 3), each), start, "c/a")
        near_A = a_A * (start / ratio) ** (1 / 3)
        return known.scaled(_fitted(lambda each_A: energy_eV(each_A, ratio), near_A), ratio)

    crystal = known.scaled(lowest(energy_eV, start_A, "lattice constant"))
    for start in known.ratios.values():
        crystal = with_free_ratio(crystal.a_A, start)
    larger = primitive_cell(crystal).repeated(2, 2, 2)
    larger.positions_A[0, 0] += NUDGE_A
    nudged, floor_eV = target.evaluate(larger), target.per_atom_eV(primitive_cell(crystal))
    if abs(apart_eV := nudged.energy_eV / len(larger) - floor_eV) > _SAME_IN_ANY_CELL_EV:
        raise TargetError(
            f"its energy per atom changes by {apart_eV:.2g} eV if the cell is repeated; for DFT, "
            "give a density of k-points and no fixed mesh"
        )
    if (stiffness_eV_A2 := -nudged.forces_eV_A[0, 0] / NUDGE_A) <= 0:
        raise TargetError("the lattice is unstable")
    timed, cpu_s = larger, nudged.cpu_s
    if cpu_s < _WORTH_TIMING_S:  # in so small a cell, its overhead would be all that is timed
        timed = larger.repeated(2, 2, 2)
        cpu_s = target.evaluate(timed).cpu_s
    facts = {
        "cutoff_A": _NOMINAL_RANGE_a * crystal.a_A,
        "surface_depth_A": PERIODIC_DEPTH_a * crystal.a_A,
        "atom_cpu_s": cpu_s / len(timed),
        "memory_mb": round(target.journal.get("memory_mb", lambda: target.source.memory_mb)),
    }
    return Floor(crystal, floor_eV, stiffness_eV_A2, [], facts)


def lowest(energy_eV: Callable[[float], float], start: float, what: str) -> float:
    at = 0
    while True:
        near = [start * (1 + _STEP) ** (at + step) for step in (-1, 0, 1)]
        below, middle, above = map(energy_eV, near)
        if middle < min(below, above):
            break
        at += 1 if above < below else -1
        if abs(at) > _MOST_STEPS or middle == min(below, above):
            raise TargetError(f"the energy has no minimum at a plausible {what}")
    return _fitted(
        energy_eV, near[1] * (1 + _STEP * (below - above) / (below - 2 * middle + above) / 2)
    )


def _fitted(energy_eV: Callable[[float], float], near: float) -> float:
    """A fit, unlike a search for the zero of the pressure, bears noise and needs no stress."""
    curve = np.polynomial.Polynomial.fit(_FITTED, [energy_eV(near * (1 + x)) for x in _FITTED], 4)
    strains = np.linspace(_FITTED[0], _FITTED[-1], 30001)
    return round(float(near * (1 + strains[np.argmin(curve(strains))])), 5)
