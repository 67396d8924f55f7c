"""The structure files in the folder of a search."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from ase import Atoms
from ase.data import atomic_numbers

from gbirr.campaign.store import RECORD, DamagedError, read_versioned, write_versioned
from gbirr.geometry.character import Character
from gbirr.materials.material import Material
from gbirr.search.measurement import Measurement
from gbirr.structures.atoms import slab_from, species_of
from gbirr.structures.axes import Axes
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.boundary_position import boundary_height_A
from gbirr.structures.excess import above_the_bulk_eV
from gbirr.structures.formats import write_structure
from gbirr.structures.shapes import placed
from gbirr.structures.slab import Slab
from gbirr.structures.supercell import Supercell

STRUCTURE, DATA, SLAB = "structure.extxyz", "structure.data", "slab.json"
FILLED = "filled.extxyz"
PHASE, _PHASES = "phase-{}.extxyz", "phases.json"


def xyz_name(rank: int) -> str:
    return f"metastable-{rank}.extxyz" if rank else STRUCTURE


def axes_of(settings: dict[str, Any], bicrystal: Bicrystal) -> Axes:
    """Those of the row that asked for the search with these settings."""
    wanted = Character.from_dict(settings["given"])
    return Axes(bicrystal, settings["potential"], wanted, swapped=settings["grains_swapped"])


def write_structures(structures: list[Measurement], axes: Axes, folder: Path) -> None:
    best = structures[0]
    for rank, each in enumerate(structures):
        write_structure(placed(each.atoms(), axes), folder / xyz_name(rank))
    write_structure(placed(best.atoms(), axes), folder / DATA)
    write_versioned(folder / SLAB, best.slab.to_dict() | {"centre_A": best.centre_A})


def write_phases(phases: list[Measurement], axes: Axes, folder: Path) -> None:
    for number, each in enumerate(phases):
        write_structure(placed(each.atoms(), axes), folder / PHASE.format(number))
    write_versioned(folder / _PHASES, {"phases": [each.to_dict() for each in phases]})


def read_phases(folder: Path) -> list[Measurement]:
    """The folder lies in that of a search."""
    try:
        saved = read_versioned(folder / _PHASES)["phases"]
    except (FileNotFoundError, DamagedError):
        raise _damaged(folder / _PHASES) from None
    bicrystal = _bicrystal(read_versioned(folder.parent / RECORD))
    return [Measurement.from_dict(bicrystal, each) for each in saved]


def read_all(folder: Path) -> list[Measurement]:
    """The best structure, and the metastable ones."""
    count = len(read_versioned(folder / RECORD)["metastable"])
    return [read_best(folder), *(read_structure(folder, 1 + rank) for rank in range(count))]


def read_slab(folder: Path) -> tuple[Slab, float]:
    """The best structure, and its boundary's height."""
    try:
        saved = read_versioned(folder / SLAB)
    except (FileNotFoundError, DamagedError):
        raise _damaged(folder / SLAB) from None
    return Slab.from_dict(_bicrystal(read_versioned(folder / RECORD)), saved), saved["centre_A"]


def read_best(folder: Path) -> Measurement:
    """With the very slab that the search ended in."""
    slab, centre_A = read_slab(folder)
    return replace(read_structure(folder, 0), slab=slab, centre_A=centre_A)


def read_atoms(path: Path) -> Atoms:
    """Of an XYZ file that a search wrote. ASE's general reader takes ten times longer."""
    try:
        with path.open() as file:
            count, header = int(file.readline()), file.readline()
            lines = file.readlines()
        columns = np.loadtxt(lines, usecols=range(1, 6), ndmin=2).reshape(count, 5)
        numbers = [atomic_numbers[line.split(None, 1)[0]] for line in lines]
        cell_A = np.array(header.split('"')[1].split(), float).reshape(3, 3)
    except (OSError, ValueError, LookupError):
        raise _damaged(path) from None
    atoms = Atoms(numbers=numbers, positions=columns[:, :3], cell=cell_A)
    atoms.arrays |= {"energy_eV": columns[:, 3], "measured": columns[:, 4]}
    if axis := re.search(r'tilt_axis="(.+?)"', header):
        atoms.info["tilt_axis"] = np.array(axis[1].split(), float)
    return atoms


def read_structure(folder: Path, rank: int) -> Measurement:
    """From its XYZ file."""
    record, atoms = read_versioned(folder / RECORD), read_atoms(folder / xyz_name(rank))
    material, summary = (
        Material.from_dict(record["material"]),
        [record, *record["metastable"]][rank],
    )
    bicrystal = _bicrystal(record)
    atoms.positions = atoms.positions @ record["file_axes"]
    energies_eV, measured = atoms.arrays["energy_eV"], atoms.arrays["measured"] > 0
    excess_eV = above_the_bulk_eV(energies_eV, species_of(atoms), material)[measured]
    centre_A = boundary_height_A(atoms.positions[measured, 2], excess_eV)
    repeat, cap_A = Supercell.read(summary["repeat"]), 2 * material.surface_depth_A
    try:
        slab = slab_from(atoms, bicrystal, repeat, cap_A, centre_A)
    except ValueError:
        raise _damaged(folder / xyz_name(rank)) from None
    centre_A += slab.positions_A()[0, 2] - atoms.positions[0, 2]
    nominal = material.needs_periodic_cells
    return Measurement(slab, summary["energy_mJ_m2"], energies_eV, measured, centre_A, nominal)


def _bicrystal(record: dict[str, Any]) -> Bicrystal:
    character = Character.from_dict(record["settings"])
    return Bicrystal(character, Material.from_dict(record["material"]).crystal)


def _damaged(path: Path) -> DamagedError:
    return DamagedError(
        f"{path} is missing or damaged; restore it from a backup, or delete the {RECORD} beside "
        "it, and `gbirr run` repeats that search"
    )
