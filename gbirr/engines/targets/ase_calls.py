"""Asking an ASE calculator for one structure, in this process."""

import traceback
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from ase import Atoms
from ase.calculators.calculator import CalculationFailed, PropertyNotImplementedError
from ase.stress import voigt_6_to_full_3x3_stress

from gbirr.engines.lammps_instance import start_lammps
from gbirr.engines.targets.target import Evaluation, TargetError
from gbirr.materials.calculator import MOMENTS, Calculator
from gbirr.structures.cells import PeriodicCell
from gbirr.support.clock import cpu_s_so_far


def in_words(error: BaseException) -> str:
    lines = str(error).strip().splitlines()
    return type(error).__name__ + (f": {lines[0][:300]}" if lines else "")


class AseCalls:
    def __init__(self, calculator: Any, described: Calculator) -> None:
        if any(each.__name__ == "LAMMPSlib" for each in type(calculator).__mro__):
            start_lammps().close()  # which loads the MPI library that ASE would not find
        self._moments = MOMENTS | described.magnetic_moments
        self._calculator, self._name = calculator, described.name
        self._has_stress = hasattr(calculator, "get_stress")
        self._has_stress &= "stress" in getattr(calculator, "implemented_properties", ["stress"])
        self._last: tuple[int, float, bytes] | None = None

    def evaluate(self, cell: PeriodicCell) -> Evaluation:
        began_s = cpu_s_so_far()
        atoms = replace(cell, positions_A=cell.wrapped_A()).atoms()
        if any(moments := [self._moments.get(symbol, 0.0) for symbol in atoms.symbols]):
            atoms.set_initial_magnetic_moments(moments)
        try:
            atoms.calc = self._calculator
            # In this order, a code that computes only what is asked for runs once.
            stress_eV_A3 = self._stress_eV_A3(atoms)
            forces_eV_A = np.array(atoms.get_forces(), float).reshape(len(cell), 3)
            energy_eV = self._energy_eV(atoms)
            self._require_converged()
        except Exception as error:
            with suppress(Exception):
                self._calculator.reset()
            failure = TargetError(f"{self._name} failed ({in_words(error)})")
            failure.add_note(traceback.format_exc())
            raise failure from None
        self._require_fresh(atoms, energy_eV, forces_eV_A)
        return Evaluation(energy_eV, forces_eV_A, stress_eV_A3, None, cpu_s_so_far() - began_s)

    def _stress_eV_A3(self, atoms: Atoms) -> np.ndarray | None:
        """Some list it, but have it in one mode only. They then raise, or give None."""
        if not self._has_stress:
            return None
        try:
            stress = self._calculator.get_stress(atoms)
        except PropertyNotImplementedError:
            stress = None
        except NotImplementedError as first:
            try:
                stress, _ = None, atoms.get_forces()
            except Exception:  # so it is the element that they lack
                raise first from None
        if stress is None:
            self._has_stress = False
            return None
        stress = np.array(stress, float)
        return voigt_6_to_full_3x3_stress(stress) if stress.shape == (6,) else stress

    def _require_converged(self) -> None:
        """VASP, among others, ends normally at its last electronic step, and only notes it."""
        results = getattr(self._calculator, "results", {})
        for mark in (getattr(self._calculator, "converged", None), results.get("converged")):
            if isinstance(mark, bool | np.bool_) and not mark:
                raise CalculationFailed("it did not converge; allow it more steps")

    def _energy_eV(self, atoms: Atoms) -> float:
        """With smeared occupations, the forces belong to the free energy."""
        free_eV = getattr(self._calculator, "results", {}).get("free_energy")
        return float(np.ravel(atoms.get_potential_energy() if free_eV is None else free_eV)[0])

    def _require_fresh(self, atoms: Atoms, energy_eV: float, forces_eV_A: np.ndarray) -> None:
        """A program that ends without a word leaves the last structure's output to be read."""
        places_A = np.vstack([atoms.cell, atoms.positions]).round(2)
        structure = hash((places_A.tobytes(), atoms.numbers.tobytes()))
        last, self._last = self._last, (structure, energy_eV, forces_eV_A.tobytes())
        stale = last and last[0] != self._last[0] and last[1:] == self._last[1:]
        if stale and np.abs(forces_eV_A).max() > 1e-2:
            raise TargetError(f"{self._name} gave the numbers of the structure before")
