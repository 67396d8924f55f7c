"""A LAMMPS potential as a target."""

import time

import numpy as np

from gbirr.engines.lammps_box import BAR_PER_EV_A3, LammpsBox
from gbirr.engines.targets.target import Evaluation, Source, TargetError
from gbirr.materials.material import Material
from gbirr.structures.cells import PeriodicCell
from gbirr.support.errors import SimulationError

_PRESSURES = (("pxx", "pxy", "pxz"), ("pxy", "pyy", "pyz"), ("pxz", "pyz", "pzz"))


class LammpsSource(Source):
    def __init__(self, material: Material) -> None:
        self._box = LammpsBox(material.potential, material.species, "neighbor 0.1 bin")
        self.name, self.lammps_version = material.potential.name, self._box.version

    def evaluate(self, cell: PeriodicCell, *, atomic: bool) -> Evaluation:
        box, began_s = self._box, time.process_time()
        try:
            box.fill_periodic(cell)
            box.run("run 0 post no")
        except SimulationError as error:
            raise TargetError(str(error)) from None
        pressure_bar = np.array([[*map(box.thermo, row)] for row in _PRESSURES])
        return Evaluation(
            box.thermo("pe"),
            box.per_atom("f"),
            -pressure_bar / BAR_PER_EV_A3,
            box.per_atom("energy") if atomic else None,
            time.process_time() - began_s,
        )

    def close(self) -> None:
        self._box.close()
