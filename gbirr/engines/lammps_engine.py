"""One LAMMPS instance, kept alive, that minimises and anneals slab after slab."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gbirr.engines.interface import Engine, Heating
from gbirr.engines.lammps_instance import lammps_errors, load_potential, start_lammps
from gbirr.materials.material import Material
from gbirr.structures.grain import Array
from gbirr.support.errors import SimulationError

_HEADROOM_A = 12.0
_MAX_STEP_A = 0.7  # well above a hot atom's step. Some pair styles crash on an explosion.
_ON_DEMAND = "neigh_modify every 1 delay 0 check yes"


class LammpsEngine(Engine):
    name = "lammps"
    anneal_lists = ("neighbor 1.5 bin", _ON_DEMAND)

    def __init__(self, material: Material, log: Path | None = None) -> None:
        super().__init__(material)
        self._log = log
        self._start()

    def close(self) -> None:
        self._lmp.close()

    @property
    def version(self) -> int:
        return int(self._lmp.version())

    def minimise(self, max_force_eV_A: float, max_steps: int) -> None:
        before = self._lmp.extract_global("ntimestep")
        self._run(
            "neighbor 0.7 bin",
            _ON_DEMAND,
            f"minimize 0 {max_force_eV_A} {max_steps} {4 * max_steps}",
        )
        # A line search takes two evaluations or more.
        self._tally(2 * (self._lmp.extract_global("ntimestep") - before), self._count)
        self._evaluated = True

    def _load(self, positions_A: Array, cell_A: Array, lower_cap: int, upper_cap: int) -> None:
        if self._failed:  # after an error, LAMMPS's state cannot be trusted
            self.close()
            self._start()
        self._count, self._evaluated = len(positions_A), False
        (lx, _), (xy, ly) = cell_A
        low, high = positions_A[:, 2].min() - _HEADROOM_A, positions_A[:, 2].max() + _HEADROOM_A
        self._run(
            "delete_atoms group all",
            f"change_box all x final 0 {lx:.17g} y final 0 {ly:.17g} z final {low:.17g} {high:.17g}"
            f" xy final {xy:.17g} units box",
            "reset_timestep 0",
        )
        with lammps_errors():
            ids = list(range(1, self._count + 1))
            self._lmp.create_atoms(
                self._count, ids, [1] * self._count, positions_A.ravel().tolist()
            )
        if self._lmp.get_natoms() != self._count:
            raise SimulationError("LAMMPS did not place every atom")
        self._run(
            f"group lower id <= {lower_cap}",
            f"group mobile id > {lower_cap + upper_cap}",
            "group upper subtract all lower mobile",
        )

    def _substitute(self, atom: int) -> None:
        self._run(f"set atom {atom + 1} type 2")

    def _anneal(self, velocities_A_ps: Array, heating: Heating) -> None:
        bath = f"{heating.start_K} {heating.end_K} {self.step_ps / heating.friction}"
        self._lmp.numpy.extract_atom("v")[: self._count] = velocities_A_ps[self._ids() - 1]
        self._run(
            f"timestep {self.step_ps}",
            "reset_timestep 0",
            *self.anneal_lists,
            f"fix move all nve/limit {_MAX_STEP_A}",
            f"fix heat mobile langevin {bath} {heating.seed} zero yes",
            f"run {heating.steps} post no",
            "unfix heat",
            "unfix move",
        )
        self._tally(heating.steps, self._count)
        self._evaluated = False

    def _read(self) -> tuple[Array, Array, Array]:
        if not self._evaluated:
            self._run("run 0 post no")
        order, per_atom = np.argsort(self._ids()), self._lmp.numpy
        return (
            per_atom.extract_atom("x")[order],
            per_atom.extract_atom("f")[order],
            per_atom.extract_compute("energy", 1, 1)[order],
        )

    def _start(self) -> None:
        self._lmp = start_lammps()
        if self._log:
            with self._log.open("a") as log:  # LAMMPS would garble an accent in the path
                self._lmp.command(f"log /dev/fd/{log.fileno()} append")
        self._run(
            "units metal",
            "boundary p p f",
            "atom_modify sort 0 0",
            "region box prism 0 10 0 10 0 10 0 0 0",
            f"create_box {self.material.potential.types} box",
            f"mass * {self.material.mass_amu}",
        )
        with lammps_errors():
            load_potential(self._lmp, self.material.potential)
        self._run(
            "group lower empty",
            "group upper empty",
            "group mobile empty",
            "fix lower lower aveforce 0 0 0",
            "fix upper upper aveforce 0 0 0",
            "compute energy all pe/atom",
            "compute total all reduce sum c_energy",
            "thermo_style custom step pe c_total",
            "min_modify norm inf dmax 0.2",
        )

    def _run(self, *commands: str) -> None:
        self._failed = True
        with lammps_errors():
            for command in commands:
                self._lmp.command(command)
        self._failed = False

    def _ids(self) -> NDArray[np.int32]:
        return self._lmp.numpy.extract_atom("id")[: self._count]
