"""A LAMMPS potential as a target."""

import time
from typing import Any

import numpy as np

from gbirr.engines.lammps_instance import lammps_errors, load_potential, start_lammps
from gbirr.engines.targets.target import Evaluation, Source, TargetError
from gbirr.materials.material import Material
from gbirr.structures.cells import PeriodicCell
from gbirr.support.errors import SimulationError

_BAR_PER_EV_A3 = 1.6021765e6  # as LAMMPS has it
_PRESSURES = (("pxx", "pxy", "pxz"), ("pxy", "pyy", "pyz"), ("pxz", "pyz", "pzz"))


class LammpsSource(Source):
    def __init__(self, material: Material) -> None:
        self.name, self._material = material.potential.name, material
        self._lmp: Any = None
        self._start()

    def evaluate(self, cell: PeriodicCell, *, atomic: bool) -> Evaluation:
        if self._lmp is None:
            self._start()
        try:
            with lammps_errors():
                return self._evaluate(cell, atomic)
        except SimulationError as error:
            self.close()  # after an error, LAMMPS's state cannot be trusted
            raise TargetError(str(error)) from None

    def close(self) -> None:
        if self._lmp is not None:
            self._lmp.close()
        self._lmp = None

    def _evaluate(self, cell: PeriodicCell, atomic: bool) -> Evaluation:
        lmp, count, began_s = self._lmp, len(cell), time.process_time()
        (lx, _, _), (xy, ly, _), (xz, yz, lz) = cell.edges_A
        lmp.command("delete_atoms group all")
        lmp.command(
            f"change_box all x final 0 {lx:.17g} y final 0 {ly:.17g} z final 0 {lz:.17g} "
            f"xy final {xy:.17g} xz final {xz:.17g} yz final {yz:.17g} units box"
        )
        # Only an atom that is clear of the cell's faces is sure to be taken.
        inside_A = np.clip(cell.fractions % 1, 1e-13, 1 - 1e-13) @ cell.edges_A
        lmp.create_atoms(count, list(range(1, count + 1)), [1] * count, inside_A.ravel().tolist())
        if lmp.get_natoms() != count:
            raise SimulationError("LAMMPS did not place every atom")
        for solute in cell.solutes:
            lmp.command(f"set atom {solute.atom + 1} type 2")
        lmp.command("run 0 post no")
        order = np.argsort(lmp.numpy.extract_atom("id")[:count])
        pressure_bar = np.array([[*map(lmp.get_thermo, row)] for row in _PRESSURES])
        return Evaluation(
            lmp.get_thermo("pe"),
            lmp.numpy.extract_atom("f")[order],
            -pressure_bar / _BAR_PER_EV_A3,
            lmp.numpy.extract_compute("energy", 1, 1)[order] if atomic else None,
            time.process_time() - began_s,
        )

    def _start(self) -> None:
        self._lmp = start_lammps()
        self.lammps_version = int(self._lmp.version())
        with lammps_errors():
            self._lmp.commands_string(f"""
                units metal
                atom_modify map array sort 0 0
                region box prism 0 10 0 10 0 10 0 0 0
                create_box {self._material.potential.types} box
                mass * {self._material.mass_amu}
            """)
            load_potential(self._lmp, self._material.potential)
            self._lmp.commands_string("""
                neighbor 0.1 bin
                compute energy all pe/atom
                compute total all reduce sum c_energy
                thermo_style custom pe c_total pxx pyy pzz pxy pxz pyz
            """)
