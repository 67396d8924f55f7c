"""Relaxing a fully periodic bicrystal in LAMMPS."""

from contextlib import closing

import numpy as np
from ase import Atoms

from gbirr.engines.lammps_instance import lammps_errors, load_potential, start_lammps
from gbirr.materials.material import Material
from gbirr.support.errors import SimulationError

_MAX_FORCE_EV_A, _MAX_STRESS_BAR = 1e-3, 20.0
_MOST_PASSES = 8


def relax_periodic(material: Material, atoms: Atoms, *, upright: bool) -> Atoms:
    """The plane cell stays the bulk's. The third edge is free: only in length, if `upright`."""
    (lx, _, _), (xy, ly, _), (xz, yz, lz) = atoms.cell
    free = ["z"] if upright else ["z", "xz", "yz"]
    with closing(start_lammps()) as lmp, lammps_errors():
        lmp.commands_string(f"""
            units metal
            atom_modify map array sort 0 0
            region box prism 0 {lx:.17g} 0 {ly:.17g} 0 {lz:.17g} {xy:.17g} {xz:.17g} {yz:.17g}
            create_box {material.potential.types} box
            mass * {material.mass_amu}
        """)
        load_potential(lmp, material.potential)
        count = len(atoms)
        lmp.create_atoms(count, list(range(1, count + 1)), [1] * count, [*atoms.positions.flat])
        if lmp.get_natoms() != count:
            raise SimulationError("LAMMPS did not place every atom")
        lmp.commands_string("""
            neighbor 1.0 bin
            neigh_modify every 1 delay 0 check yes
            compute energy all pe/atom
            compute total all reduce sum c_energy
            thermo_style custom step pe c_total fmax pzz pxz pyz
            min_modify norm inf
        """)
        targets, stresses = " 0 ".join([*free, ""]), ["pzz", "pxz", "pyz"][: len(free)]
        for _ in range(_MOST_PASSES):
            # Each pass takes a new reference cell, without which box/relax stalls.
            lmp.commands_string(f"""
                fix cell all box/relax {targets} scaleyz no scalexz no
                minimize 0 {_MAX_FORCE_EV_A / 10} 2000 8000
                unfix cell
                minimize 0 {_MAX_FORCE_EV_A / 10} 5000 20000
            """)
            stress_bar = max(abs(lmp.get_thermo(each)) for each in stresses)
            if stress_bar < _MAX_STRESS_BAR and lmp.get_thermo("fmax") < _MAX_FORCE_EV_A:
                break
        else:
            raise SimulationError("the periodic cell does not settle; make it thicker")
        low, high, _, yz, xz, *_ = lmp.extract_box()
        order = np.argsort(lmp.numpy.extract_atom("id")[:count])
        relaxed: Atoms = atoms.copy()
        relaxed.positions = lmp.numpy.extract_atom("x")[order] - low
        relaxed.cell[2] = (xz, yz, high[2] - low[2])
        relaxed.set_array("energy_eV", lmp.numpy.extract_compute("energy", 1, 1)[order])
    relaxed.wrap()
    return relaxed
