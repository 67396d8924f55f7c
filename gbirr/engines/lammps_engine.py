"""LAMMPS's own minimiser and dynamics, for slab after slab."""

from pathlib import Path

import numpy as np

from gbirr.engines.engine import Engine, Heating, Loaded
from gbirr.engines.lammps_box import SHEARED, LammpsBox
from gbirr.materials.material import Material
from gbirr.structures.grain import Array

_HEADROOM_A = 12.0
_MAX_STEP_A = 0.7  # well above a hot atom's step. Some pair styles crash on an explosion.
ON_DEMAND = "neigh_modify every 1 delay 0 check yes"
_CAPS = (
    *(f"group {name} empty" for name in ("lower", "upper", "mobile")),
    *(f"fix {name} {name} aveforce 0 0 0" for name in ("lower", "upper")),
)


class LammpsEngine(Engine):
    name = "lammps"
    anneal_lists = ("neighbor 1.5 bin", ON_DEMAND)

    def __init__(self, material: Material, log: Path | None = None) -> None:
        super().__init__(material)
        self._box = LammpsBox(
            material.potential, material.species, *_CAPS, "min_modify norm inf dmax 0.2",
            *[f"mass * {material.mass_amu}"] * material.crystal.is_compound,
            "thermo_style custom step pe c_total", region=f"boundary p p f\n{SHEARED}", log=log,
        )  # fmt: skip
        self.lammps_version = self._box.version

    def close(self) -> None:
        self._box.close()

    def minimise(self, max_force_eV_A: float, max_steps: int) -> None:
        before = self._box.lmp.extract_global("ntimestep")
        minimise = f"minimize 0 {max_force_eV_A} {max_steps} {4 * max_steps}"
        self._box.run("neighbor 0.7 bin", ON_DEMAND, minimise)
        # A line search takes two evaluations or more.
        self._tally(2 * (self._box.lmp.extract_global("ntimestep") - before), self._count)
        self._evaluated = True

    def _load(self, atoms: Loaded) -> None:
        z_A, edges_A = atoms.positions_A[:, 2], np.pad(atoms.cell_A, (0, 1))
        self._count, self._evaluated, edges_A[2, 2] = len(z_A), False, z_A.max() + _HEADROOM_A
        self._box.fill(edges_A, atoms.positions_A, atoms.species, z_A.min() - _HEADROOM_A)
        self._box.run(
            f"group lower id <= {atoms.caps[0]}",
            f"group mobile id > {sum(atoms.caps)}",
            "group upper subtract all lower mobile",
        )

    def _anneal(self, velocities_A_ps: Array, heating: Heating) -> None:
        bath = f"{heating.start_K} {heating.end_K} {self.step_ps / heating.friction}"
        self._box.lmp.numpy.extract_atom("v")[: self._count] = velocities_A_ps[self._box.ids - 1]
        self._box.run(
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
            self._box.run("run 0 post no")
        return self._box.per_atom("x"), self._box.per_atom("f"), self._box.per_atom("energy")
