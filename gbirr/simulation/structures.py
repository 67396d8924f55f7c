"""Slabs as `ase.Atoms`, and those as files."""

from pathlib import Path

import numpy as np
from ase import Atoms

from gbirr.errors import InputError
from gbirr.files import atomic
from gbirr.simulation.measure import Measurement
from gbirr.simulation.slab import Slab

VACUUM_A = 10.0
_FORMATS = {
    ".data": "lammps-data",
    ".lmp": "lammps-data",
    ".lammps": "lammps-data",
    ".lammps-data": "lammps-data",
    ".xyz": "extxyz",
    ".extxyz": "extxyz",
    ".vasp": "vasp",
    ".poscar": "vasp",
    ".cif": "cif",
}


def slab_atoms(slab: Slab, element: str, vacuum_A: float = VACUUM_A) -> Atoms:
    """Grain P is at the bottom. There is `vacuum_A` of empty space on each side."""
    positions_A = slab.positions_A()
    positions_A[:, 2] += vacuum_A - positions_A[:, 2].min()
    cell_A = np.zeros((3, 3))
    cell_A[:2, :2], cell_A[2, 2] = slab.cell_A, positions_A[:, 2].max() + vacuum_A
    return Atoms([element] * len(positions_A), positions_A, cell=cell_A, pbc=(True, True, False))


def periodic_atoms(slab: Slab, element: str) -> Atoms:
    """The slab and its image in a centre of inversion of each grain: two equivalent boundaries."""
    bottom_A = slab.bicrystal.lower.inversion_point(slab.faces[0])
    top_A = slab.bicrystal.upper.inversion_point(slab.faces[1]) + 2 * slab.upper_shift_A
    cell_A = np.zeros((3, 3))
    cell_A[:2, :2], cell_A[2] = slab.cell_A, top_A - bottom_A
    for edge in (1, 0):
        cell_A[2] -= round(cell_A[2, edge] / cell_A[edge, edge]) * cell_A[edge]
    half_A = slab.positions_A()
    positions_A = np.concatenate([half_A, top_A - half_A]) - bottom_A / 2
    atoms = Atoms([element] * len(positions_A), positions_A, cell=cell_A, pbc=True)
    atoms.wrap()
    return atoms


def relaxed_atoms(measurement: Measurement, element: str) -> Atoms:
    atoms = slab_atoms(measurement.slab, element)
    atoms.new_array("energy_eV", measurement.energies_eV)
    atoms.new_array("measured", measurement.measured.astype(int))
    atoms.info["energy_mJ_m2"] = measurement.energy_mJ_m2
    return atoms


def format_of(path: Path) -> str:
    if found := _FORMATS.get(path.suffix.lower()):
        return found
    if path.name.upper().startswith(("POSCAR", "CONTCAR")):
        return "vasp"
    raise InputError(f"{path}: unknown format; call it POSCAR, or end it in {', '.join(_FORMATS)}")


def write_structure(atoms: Atoms, path: Path) -> None:
    import ase.io  # slow to import

    file_format = format_of(path)
    options = {"masses": True, "atom_style": "atomic"} if file_format == "lammps-data" else {}
    if file_format == "cif":  # without periodicity ASE would leave out the fractional coordinates
        atoms = Atoms(atoms, pbc=True)
    with atomic(path) as scratch:
        ase.io.write(scratch, atoms, format=file_format, **options)  # type: ignore[arg-type]
