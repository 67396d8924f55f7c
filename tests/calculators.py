"""Real calculators with the habits of costly ones. Configs name them by this module."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
from ase.calculators.calculator import CalculationFailed, Calculator
from ase.calculators.emt import EMT

PROGRAM = """
import json, sys
import numpy as np
cell = json.load(open("input.json"))
positions, edges = np.array(cell["positions"]), np.array(cell["edges"])
reach = np.ceil(6 * np.linalg.norm(np.linalg.inv(edges), axis=0)).astype(int)
images = (np.indices(2 * reach + 1).reshape(3, -1).T - reach) @ edges
vectors = (positions + images[:, None])[None] - positions[:, None, None]
r = np.linalg.norm(vectors, axis=-1)
gap = np.where((r > 0) & (r < 4.3), 4.3 - r, 0)
energy, slope = 0.09 * gap**4 - 0.21 * gap**3, 0.63 * gap**2 - 0.36 * gap**3
forces = (vectors * (slope / np.where(r > 0, r, 1))[..., None]).sum(axis=(1, 2))
print("converged")
json.dump({"energy": energy.sum() / 2, "forces": forces.tolist()}, open("output.json", "w"))
"""


def note(file, word):
    if file:
        with open(os.environ[file], "a") as log:
            log.write(f"{word}\n")


class Habits(Calculator):
    """EMT, with only its total energy and forces unless `stress` is asked for.

    `diary` names a variable that holds the path of a file, so that the file is no argument.
    """

    def __init__(self, *, stress=True, single=False, noise=0, fails_every=0, diary=None, dies=None):
        super().__init__()
        self.implemented_properties = ["energy", "forces", *["stress"] * stress]
        self._emt, self._calls = EMT(), 0
        self._single, self._fails_every, self._diary, self._dies = single, fails_every, diary, dies
        self._noise, self._rng = noise, np.random.default_rng(0)
        print("a banner")
        note(diary, "loaded")

    def calculate(self, atoms, properties, system_changes):
        super().calculate(atoms)
        self._calls += 1
        if self._fails_every and self._calls % self._fails_every < 2 and len(atoms) > 8:
            raise CalculationFailed("no self-consistency")
        if self._dies and os.environ.get(self._dies) == str(self._calls):
            os.kill(os.getpid(), signal.SIGKILL)
        self._emt.calculate(atoms, ["energy", "forces", "stress"])
        found = {name: self._emt.results[name] for name in self.implemented_properties}
        if self._noise and len(atoms) > 8:  # as from a loose self-consistency
            found["forces"] = found["forces"] + self._rng.normal(0, self._noise, (len(atoms), 3))
        if self._single:  # with a zero of energy like that of a learned potential
            found["energy"] -= 5.0 * len(atoms)
            found = {name: np.float32(value) for name, value in found.items()}
        self.results = found
        note(self._diary, len(atoms))


class Coarse(EMT):
    """Like DFT with few k-points, it prefers another volume in a long cell than in a small one.

    With `jitter`, each energy and force is off by a random amount.
    """

    def __init__(self, pressure=0.0, jitter=0.0):
        super().__init__()
        self._pressure, self._jitter, self._rng = pressure, jitter, np.random.default_rng(0)

    def calculate(self, atoms, properties, system_changes):
        super().calculate(atoms, ["energy", "forces", "stress"], system_changes)
        if atoms.cell.lengths().max() > 15:
            found, noise = self.results, self._rng.normal(0, self._jitter, (len(atoms) + 1, 3))
            found["energy"] += noise[0, 0] - self._pressure * atoms.get_volume()
            found["free_energy"] = found["energy"]
            found["forces"] = found["forces"] + 2 * noise[1:]
            found["stress"] = found["stress"] - self._pressure * np.array([1, 1, 1, 0, 0, 0])


class Moody(EMT):
    """After so many structures with two elements, it marks those as not converged, as VASP does."""

    mixed = 0

    def calculate(self, atoms, *arguments):
        super().calculate(atoms, *arguments)
        self.mixed += (alloy := len(set(atoms.numbers)) > 1)
        self.converged = not alloy or self.mixed <= int(os.environ.get("SULKS_AFTER", self.mixed))


class Magnetic(EMT):
    """It notes the moments that it is given, and its stress is None, as VASP's can be."""

    def __init__(self):
        super().__init__()
        self.seen = set()

    def calculate(self, atoms, *arguments):
        super().calculate(atoms, *arguments)
        self.seen |= set(zip(atoms.symbols, atoms.get_initial_magnetic_moments(), strict=True))
        self.results["stress"] = None


class Program(Calculator):
    """A pair potential, by a program that reads and writes files of fixed names."""

    implemented_properties = ("energy", "forces")

    def calculate(self, atoms, properties, system_changes):
        super().calculate(atoms)
        cell = {"positions": atoms.positions.tolist(), "edges": atoms.cell.tolist()}
        Path(self.directory, "input.json").write_text(json.dumps(cell))
        if not self.parameters.get("silent") or not Path(self.directory, "output.json").exists():
            subprocess.run([sys.executable, "-c", PROGRAM], cwd=self.directory, check=True)
        found = json.loads(Path(self.directory, "output.json").read_text())
        self.results = {"energy": found["energy"], "forces": np.array(found["forces"])}


class Crashing(EMT):
    def calculate(self, atoms, *arguments):
        if len(atoms) == 2:
            os.abort()
        super().calculate(atoms, *arguments)


def from_file(model):
    return EMT(asap_cutoff=json.loads(Path(model).read_text()))


def nothing():
    return 42
