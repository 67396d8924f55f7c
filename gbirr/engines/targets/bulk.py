"""Relaxing the perfect crystal from total energies alone, in a dozen tiny cells."""

from collections.abc import Callable
from math import sqrt

import numpy as np
from ase.data import atomic_masses, atomic_numbers

from gbirr.engines.stability import with_rival
from gbirr.engines.targets.engine import PERIODIC_DEPTH_a
from gbirr.engines.targets.target import Target, TargetError
from gbirr.geometry.crystal import CRYSTALS
from gbirr.materials import spacing
from gbirr.materials.calculator import Calculator
from gbirr.materials.material import PS, Material
from gbirr.structures.cells import PeriodicCell, primitive_cell
from gbirr.support.errors import InputError

_STEP, _MOST_STEPS = 0.02, 12  # of the lattice constant
_FITTED = np.linspace(-0.015, 0.015, 7)
_NUDGE_A = 0.02
_NOMINAL_RANGE_a = 1.5  # a calculator does not tell its own
_SAME_IN_ANY_CELL_EV = 0.1
_WORTH_TIMING_S = 1.0


def relax_calculator_bulk(
    element: str, lattice: str, calculator: Calculator, target: Target, start_A: float | None
) -> Material:
    """In the minimum of E(a) that lies downhill from the start, or from the known spacing."""
    try:
        with target.in_use():
            return _relaxed(element, lattice, calculator, target, start_A)
    except TargetError as error:
        raise InputError(
            f"{calculator.name} does not work for {lattice} {element}: {error}. "
            "Check the element, the lattice and the calculator's arguments"
        ) from None


def _relaxed(
    element: str, lattice: str, calculator: Calculator, target: Target, start_A: float | None
) -> Material:
    ratio = spacing.known_crystal(element, lattice).c_over_a

    def cell_at(a_A: float) -> PeriodicCell:
        return primitive_cell(CRYSTALS[lattice].scaled(a_A, ratio))

    def energy_eV(a_A: float) -> float:
        return target.per_atom_eV(cell_at(a_A))

    known_A = spacing.known_lattice_constant_A(element, lattice)
    a_A = _lowest(energy_eV, start_A or known_A, "lattice constant")
    if ratio:
        a_A, ratio = _hexagonal(target.per_atom_eV, a_A, ratio)
    larger = cell_at(a_A).repeated(2, 2, 2)
    larger.positions_A[0, 0] += _NUDGE_A
    nudged = target.evaluate(larger)
    if abs(apart_eV := nudged.energy_eV / len(larger) - energy_eV(a_A)) > _SAME_IN_ANY_CELL_EV:
        raise TargetError(
            f"its energy per atom changes by {apart_eV:.2g} eV if the cell is repeated; for DFT, "
            "give a density of k-points and no fixed mesh"
        )
    if (stiffness_eV_A2 := -nudged.forces_eV_A[0, 0] / _NUDGE_A) <= 0:
        raise TargetError("the lattice is unstable")
    timed, cpu_s = larger, nudged.cpu_s
    if cpu_s < _WORTH_TIMING_S:  # in so small a cell, its overhead would be all that is timed
        timed = larger.repeated(2, 2, 2)
        cpu_s = target.evaluate(timed).cpu_s
    mass_amu, note = atomic_masses[atomic_numbers[element]], None
    if spacing.is_far_from_nature(element, lattice, a_A):
        note = (
            f"{calculator.name}: {lattice} {element} has a = {a_A:.4f} Å; that is far from the "
            f"{known_A:.2f} Å of real {element}, so check the calculator"
        )
    material = Material(
        element, lattice, calculator, a_A, energy_eV(a_A), _NOMINAL_RANGE_a * a_A,
        sqrt(stiffness_eV_A2 / mass_amu) * PS, PERIODIC_DEPTH_a * a_A,
        deepest_well=start_A is None, note=note, atom_cpu_s=cpu_s / len(timed),
        memory_mb=round(target.journal.get("memory_mb", lambda: target.source.memory_mb)),
        c_over_a=ratio,
    )  # fmt: skip
    return with_rival(material, target.per_atom_eV)


def _hexagonal(
    per_atom_eV: Callable[[PeriodicCell], float], a_A: float, ratio: float
) -> tuple[float, float]:
    """Volume and shape hardly couple, so one more look at each will do."""

    def energy_eV(a_A: float, c_over_a: float) -> float:
        return per_atom_eV(primitive_cell(CRYSTALS["hcp"].scaled(a_A, c_over_a)))

    found = _lowest(lambda each: energy_eV(a_A * (ratio / each) ** (1 / 3), each), ratio, "c/a")
    near_A = a_A * (ratio / found) ** (1 / 3)
    return _fitted(lambda each_A: energy_eV(each_A, found), near_A), found


def _lowest(energy_eV: Callable[[float], float], start: float, what: str) -> float:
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
