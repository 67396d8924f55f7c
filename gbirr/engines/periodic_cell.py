"""Relaxing a fully periodic bicrystal in LAMMPS."""

from contextlib import closing

import numpy as np
from ase import Atoms

from gbirr.engines.lammps_box import LammpsBox
from gbirr.materials.material import Material
from gbirr.support.errors import SimulationError

_MAX_FORCE_EV_A, _MAX_STRESS_BAR = 1e-3, 20.0
_MOST_PASSES, _STALLED_EV, _IF_STALLED = 8, 1e-3, 20


def relax_periodic(material: Material, atoms: Atoms, *, upright: bool) -> Atoms:
    """The plane cell stays the bulk's. The third edge is free: only in length, if `upright`."""
    free = ["z"] if upright else ["z", "xz", "yz"]
    targets, stresses = " 0 ".join([*free, ""]), ["pzz", "pxz", "pyz"][: len(free)]
    lists = ("neighbor 1.0 bin", "neigh_modify every 1 delay 0 check yes", "min_modify norm inf")
    with closing(LammpsBox(material.potential, material.species, *lists)) as box:
        box.fill(np.array(atoms.cell), atoms.positions, np.array(atoms.get_chemical_symbols()))
        energy_eV = np.inf
        for _ in range(_MOST_PASSES):
            # Each pass takes a new reference cell, without which box/relax stalls.
            box.run(
                f"fix cell all box/relax {targets} scaleyz no scalexz no",
                f"minimize 0 {_MAX_FORCE_EV_A / 10} 2000 8000",
                "unfix cell",
                f"minimize 0 {_MAX_FORCE_EV_A / 10} 5000 20000",
            )
            stress_bar = max(abs(box.thermo(each)) for each in stresses)
            # A table's kinks may keep the minimiser from the limits, with nothing left to gain.
            gain_eV, energy_eV = energy_eV - box.thermo("pe"), box.thermo("pe")
            slack = _IF_STALLED if gain_eV < _STALLED_EV else 1
            if (
                stress_bar < slack * _MAX_STRESS_BAR
                and box.thermo("fmax") < slack * _MAX_FORCE_EV_A
            ):
                break
        else:
            raise SimulationError("the periodic cell does not settle; make it thicker")
        low, high, _, yz, xz, *_ = box.lmp.extract_box()
        relaxed: Atoms = atoms.copy()
        relaxed.positions, relaxed.cell[2] = box.per_atom("x") - low, (xz, yz, high[2] - low[2])
        relaxed.set_array("energy_eV", box.per_atom("energy"))
    relaxed.wrap()
    return relaxed
