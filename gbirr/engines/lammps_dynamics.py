"""LAMMPS in the place of the core's dynamics, for any pair style."""

from typing import Self

import numpy as np
from ase import units

from gbirr.engines.core.dynamics import SAMPLED_EVERY, Bath, Snapshot
from gbirr.engines.engine import Loaded
from gbirr.engines.lammps_box import BAR_PER_EV_A3
from gbirr.engines.lammps_engine import ON_DEMAND, LammpsEngine
from gbirr.materials.material import PS
from gbirr.structures.grain import Array
from gbirr.structures.nearby import separations_A
from gbirr.support.errors import SimulationError

_SUMMED = ("surplus", "xx", "yy", "xy")


class LammpsDynamics(LammpsEngine):
    """One serves any number of runs in turn. No atom may cross half the cell in one `after`."""

    def launched(
        self,
        atoms: Loaded,
        velocities_A_ps: Array,
        step_ps: float,
        bath: Bath,
        *,
        clamped: bool = False,
        sampled: bool = False,
    ) -> Self:
        box, heat = self._box, f"{bath.temperature_K} {bath.temperature_K} {bath.time_ps}"
        own = {"move", "heat", "lower_clamp", "upper_clamp", "means"}
        box.run(*(f"unfix {name}" for name in own & {*box.lmp.available_ids("fix")}))
        self._load(atoms)
        box.lmp.numpy.extract_atom("v")[: self._count] = velocities_A_ps[box.ids - 1]
        seed = 1 + bath.seed % 10**8
        thermostat = {
            "langevin": f"langevin {heat} {seed} zero yes",
            "rescaling": f"temp/csvr {heat} {seed}",
        }
        box.run(
            f"mass * {self.material.mass_amu}",  # no equilibrium depends on a solute's own
            f"timestep {step_ps}", "neighbor 0.8 bin", ON_DEMAND, "fix move all nve",
            *[f"fix heat mobile {thermostat[bath.kind]}"] * bool(bath.temperature_K),
            *(f"fix {cap}_clamp {cap} setforce 0 0 NULL" for cap in ("lower", "upper") * clamped),
            *self._sampling(step_ps) * sampled, "run 0 post no",
        )  # fmt: skip
        self._atoms, self._sampled = atoms, sampled
        self._moved_so_far_A = np.zeros_like(atoms.positions_A)
        return self

    def after(self, steps: int) -> Snapshot:
        """Sampled dynamics take a whole number of samples."""
        box, atoms = self._box, self._atoms
        box.run(f"run {steps} pre no post no")
        if box.lmp.get_natoms() != self._count:
            raise SimulationError("the slab blew up or lost atoms")
        self._tally(steps, self._count)
        before_A = atoms.positions_A + self._moved_so_far_A
        self._moved_so_far_A = self._moved_so_far_A + separations_A(
            box.per_atom("x"), before_A, atoms.cell_A
        )
        velocities_A_ps, sums = box.per_atom("v"), np.zeros(1 + len(_SUMMED))
        if self._sampled and (samples := box.lmp.extract_global("ntimestep") // SAMPLED_EVERY):
            means = (box.lmp.extract_fix("means", 0, 1, index) for index in range(len(_SUMMED)))
            sums = samples * np.array([1, *means])
        squares = np.mean((velocities_A_ps[sum(atoms.caps) :] / PS) ** 2)
        temperature_K = float(self.material.mass_amu * squares / units.kB)
        return Snapshot(self._moved_so_far_A, velocities_A_ps, temperature_K, 0.0, sums)

    def _sampling(self, step_ps: float) -> list[str]:
        # The forces give what the kinetic energy has more, half a step away.
        more_A2_eV = (step_ps * PS) ** 2 / 8 / self.material.mass_amu
        return [
            f"variable surplus equal pe-ke-{more_A2_eV:.10g}*fnorm^2",
            *(f"variable {each} equal -p{each}*vol/{BAR_PER_EV_A3}" for each in _SUMMED[1:]),
            "thermo_style custom step pe c_total ke pxx",
            f"fix means all ave/time {SAMPLED_EVERY} 1 {SAMPLED_EVERY} "
            f"{' '.join(f'v_{each}' for each in _SUMMED)} ave running start {SAMPLED_EVERY}",
        ]
