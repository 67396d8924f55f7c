"""What is asked of a target, and the store of its answers."""

import base64
import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gbirr.structures.cells import PeriodicCell
from gbirr.structures.grain import Array
from gbirr.support.errors import KilledError, SimulationError
from gbirr.support.files import digest
from gbirr.support.journal import Journal

_SAME_A, _LONGEST_LIST = 1e-6, 40
_MOST_FAILURES_IN_A_ROW = 20
_SHIFT_A = np.array([0.031, 0.047, 0.019])


class TargetError(SimulationError):
    """The target failed on one structure."""


class _Stop(Exception):
    """It carries an error past every search that would discard one trial and go on."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The stress is a matrix, and positive in tension. A source may lack it, or atoms' energies."""

    energy_eV: float
    forces_eV_A: Array
    stress_eV_A3: Array | None
    energies_eV: Array | None
    cpu_s: float

    def to_dict(self) -> dict[str, Any]:
        arrays = {"stress_eV_A3": self.stress_eV_A3, "energies_eV": self.energies_eV}
        return {
            "energy_eV": self.energy_eV,
            "forces_eV_A": base64.b64encode(self.forces_eV_A.astype("<f4").tobytes()).decode(),
            **{name: None if array is None else array.tolist() for name, array in arrays.items()},
            "cpu_s": self.cpu_s,
        }

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        forces_eV_A = np.frombuffer(base64.b64decode(fields["forces_eV_A"]), "<f4")
        stress, energies = (
            None if fields[name] is None else np.array(fields[name])
            for name in ("stress_eV_A3", "energies_eV")
        )
        forces_eV_A = forces_eV_A.reshape(-1, 3).astype(float)
        return cls(fields["energy_eV"], forces_eV_A, stress, energies, fields["cpu_s"])


class Source(ABC):
    """It starts at its first evaluation, and then serves any number of searches."""

    name: str
    lammps_version: int | None = None
    memory_mb = 0.0  # the peak so far, where it is known
    outside_cpu_s = 0.0  # spent by other processes, which this one's clock does not show

    @abstractmethod
    def evaluate(self, cell: PeriodicCell, *, atomic: bool) -> Evaluation:
        """Raises TargetError. With `atomic`, the atoms' energies are wanted too."""

    @abstractmethod
    def close(self) -> None: ...


class Target:
    """A source, with the journal and the accounts of one search.

    The counts include what was taken from the journal, of which `reused_*` tell.
    """

    def __init__(self, source: Source, element: str, journal: Journal | None = None) -> None:
        self.source, self._element, self.journal = source, element, journal or Journal()
        self.evaluations = self.atoms = self.reused_atoms = self.failures = 0
        self.cpu_s = self.reused_cpu_s = 0.0
        self._failures_in_a_row = 0
        self._asked: set[str] = set()

    def evaluate(self, cell: PeriodicCell, *, atomic: bool = False) -> Evaluation:
        key = _key_of(cell, self._element) + "+" * atomic
        stored = key in self.journal
        found = Evaluation.from_dict(self.journal.get(key, lambda: self._computed(cell, atomic)))
        if not (stored and key in self._asked):
            self.evaluations += 1
            self.atoms += len(cell)
            self.cpu_s += found.cpu_s
            self.reused_atoms += stored * len(cell)
            self.reused_cpu_s += stored * found.cpu_s
        self._asked.add(key)
        return found

    def per_atom_eV(self, cell: PeriodicCell) -> float:
        return self.evaluate(cell).energy_eV / len(cell)

    @contextmanager
    def in_use(self) -> Iterator[Self]:
        """A target that is killed, or fails on one structure after another, ends the block."""
        try:
            yield self
        except _Stop as stop:
            raise stop.args[0] from None

    def _computed(self, cell: PeriodicCell, atomic: bool) -> dict[str, Any]:
        """A second try moves all atoms alike. That changes no force, yet may suit a solver."""
        try:
            return self._tried(cell, atomic)
        except TargetError:
            with suppress(TargetError):  # the first error is the cause, and may have left it broken
                return self._tried(replace(cell, positions_A=cell.positions_A + _SHIFT_A), atomic)
            raise

    def _tried(self, cell: PeriodicCell, atomic: bool) -> dict[str, Any]:
        try:
            found = self.source.evaluate(cell, atomic=atomic)
            numbers = (found.energy_eV, found.forces_eV_A, found.stress_eV_A3)
            if not all(np.isfinite(each).all() for each in numbers if each is not None):
                raise TargetError(f"{self.source.name} gave numbers that are not finite")
        except TargetError as error:
            self.failures += 1
            self._failures_in_a_row += 1
            if (count := self._failures_in_a_row) >= _MOST_FAILURES_IN_A_ROW:
                raise _Stop(TargetError(f"{error}; it failed {count} times in a row")) from None
            raise
        except KilledError as error:
            raise _Stop(error) from None
        self._failures_in_a_row = 0
        return found.to_dict()


def _key_of(cell: PeriodicCell, host: str) -> str:
    """The same on another processor, whose last digits may differ."""
    fractions = (cell.fractions + 0.123456789) % 1  # sites often lie on a face of the cell
    steps = np.rint(np.vstack([cell.edges_A, fractions @ cell.edges_A]) / _SAME_A)
    solutes = "".join(f" {cell.species[i]}{i}" for i in np.flatnonzero(cell.species != host))
    solutes = f" {digest(solutes)}" if len(solutes) > _LONGEST_LIST else solutes
    return hashlib.sha256(steps.astype("<i8").tobytes()).hexdigest()[:24] + solutes
