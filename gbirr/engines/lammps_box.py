"""The one set-up of LAMMPS: a box with the potential, into which structures are put in turn."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gbirr.engines.lammps_instance import box_commands, lammps_errors, load_potential, start_lammps
from gbirr.materials.formula import mass_of
from gbirr.materials.potential import Potential
from gbirr.structures.cells import PeriodicCell
from gbirr.structures.grain import Array, Species, types_of
from gbirr.support.errors import SimulationError

BAR_PER_EV_A3 = 1.6021765e6  # as LAMMPS has it
SHEARED = "region box prism 0 10 0 10 0 10 0 0 0"


class LammpsBox:
    """After an error LAMMPS's state cannot be trusted, so the next structure gets a new one.

    `commands` follow the set-up. They and the `region` are LAMMPS's.
    """

    def __init__(
        self,
        potential: Potential,
        species: Sequence[str],
        *commands: str,
        region: str = SHEARED,
        log: Path | None = None,
    ) -> None:
        self._potential, self._species, self._log = potential, species, log
        self._opening = box_commands(potential, mass_of(species[0]), region)
        self._commands = commands
        self._start()

    def close(self) -> None:
        self.lmp.close()

    def run(self, *commands: str) -> None:
        self._failed = True
        with lammps_errors():
            for command in commands:
                self.lmp.command(command)
        self._failed = False

    def fill(self, edges_A: Array, positions_A: Array, species: Species, low_A: float = 0) -> None:
        """In place of the last structure. The edges form a lower triangle; the floor is `low_A`."""
        if self._failed:
            self.close()
            self._start()
        (lx, _, _), (xy, ly, _), (xz, yz, top_A) = edges_A
        self.run(
            "delete_atoms group all",
            f"change_box all x final 0 {lx:.17g} y final 0 {ly:.17g} z final {low_A:.17g} "
            f"{top_A:.17g} xy final {xy:.17g} xz final {xz:.17g} yz final {yz:.17g} units box",
            "reset_timestep 0",
        )
        count, types = len(positions_A), (1 + types_of(species, self._species)).tolist()
        with lammps_errors():
            self.lmp.create_atoms(
                count, [*range(1, count + 1)], types, positions_A.ravel().tolist()
            )
        if self.lmp.get_natoms() != count:
            raise SimulationError("LAMMPS did not place every atom")
        self.run(*(f"set type {n} charge {q!r}" for n, q in enumerate(self._potential.charges, 1)))

    def fill_periodic(self, cell: PeriodicCell) -> None:
        # Only an atom that is clear of the cell's faces is sure to be taken.
        inside_A = np.clip(cell.fractions % 1, 1e-13, 1 - 1e-13) @ cell.edges_A
        self.fill(cell.edges_A, inside_A, cell.species)

    @property
    def ids(self) -> np.ndarray:
        return np.asarray(self.lmp.numpy.extract_atom("id")[: self.lmp.get_natoms()])

    def per_atom(self, name: str) -> Array:
        """LAMMPS's x or f, or the energy, in the order in which the atoms were given."""
        arrays = self.lmp.numpy
        own = arrays.extract_compute(name, 1, 1) if name == "energy" else arrays.extract_atom(name)
        return np.asarray(own[np.argsort(self.ids)])

    def thermo(self, keyword: str) -> float:
        return float(self.lmp.get_thermo(keyword))

    def _start(self) -> None:
        self.lmp = start_lammps()
        self.version = int(self.lmp.version())
        try:
            if self._log:
                with self._log.open("a") as log:  # LAMMPS would garble an accent in the path
                    self.run(f"log /dev/fd/{log.fileno()} append")
            self.run(*self._opening)
            with lammps_errors():
                load_potential(self.lmp, self._potential)
            of_atoms = "" if self._potential.charges else "c_total"  # they would double the cost
            self.run(
                "compute energy all pe/atom",
                "compute total all reduce sum c_energy",
                f"thermo_style custom step pe {of_atoms} fmax press pxx pyy pzz pxy pxz pyz",
                *self._commands,
            )
        except SimulationError:
            self.close()
            raise
