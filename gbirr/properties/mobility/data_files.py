"""LAMMPS data files. Solutes have the host's mass, unless the potential gives them their own."""

import re
from pathlib import Path

import numpy as np

from gbirr.materials.material import Material
from gbirr.structures.grain import Array, Species, types_of
from gbirr.support.files import write_text

STATE, CAP = "state.data", "cap.data"


def box_lines(cell_A: Array, walls_A: tuple[float, float]) -> str:
    (lx, _), (xy, ly) = cell_A
    return (
        f"0 {lx:.12f} xlo xhi\n0 {ly:.12f} ylo yhi\n{walls_A[0]:.4f} {walls_A[1]:.4f} zlo zhi\n"
        f"{xy:.12f} 0 0 xy xz yz"
    )


def read_box_lines(path: Path) -> str:
    return str(re.findall(r"^[^\n]*xlo xhi.*?xy xz yz", path.read_text(), re.M | re.S)[0])


def read_cell_A(path: Path) -> Array:
    x, y, _, tilt = (line.split() for line in read_box_lines(path).splitlines() if line.strip())
    return np.array([[float(x[1]) - float(x[0]), 0], [float(tilt[0]), float(y[1]) - float(y[0])]])


def read_walls_A(path: Path) -> tuple[float, float]:
    low, high = re.findall(r"(\S+) (\S+) zlo zhi", read_box_lines(path))[0]
    return float(low), float(high)


def write_data(
    path: Path,
    positions_A: Array,
    species: Species,
    box: str,
    material: Material,
    velocities_A_ps: Array | None = None,
) -> None:
    types, own = (
        material.potential.types,
        [f" {each + 1}" for each in types_of(species, material.species)],
    )
    masses_amu = np.resize(material.masses_amu, types)
    masses = "".join(f"{number} {each}\n" for number, each in enumerate(masses_amu, 1))
    moving = (
        ""
        if velocities_A_ps is None
        else f"\nVelocities\n\n{_rows([''] * len(own), velocities_A_ps)}"
    )
    write_text(
        path,
        f"gbirr: grain P below z = 0, grain Q above\n\n{len(positions_A)} atoms\n"
        f"{types} atom types\n\n{box}\n\nMasses\n\n{masses}\n"
        f"Atoms # atomic\n\n{_rows(own, positions_A)}{moving}",
    )


def read_positions_A(path: Path) -> Array:
    return _section(path, "Atoms # atomic")[:, 2:5]


def read_species(path: Path, material: Material) -> Species:
    return np.asarray(
        np.array(material.species)[_section(path, "Atoms # atomic")[:, 1].astype(int) - 1]
    )


def read_velocities_A_ps(path: Path) -> Array:
    """LAMMPS writes them in the order of the atoms."""
    return _section(path, "Velocities")[:, 1:4]


def _rows(types: list[str], vectors: Array) -> str:
    rows = enumerate(zip(types, vectors.tolist(), strict=True), 1)
    return "".join(f"{i}{own} {x:.8f} {y:.8f} {z:.8f}\n" for i, (own, (x, y, z)) in rows)


def _section(path: Path, title: str) -> Array:
    head, rows = path.read_text().split(f"\n{title}\n")
    count = int(re.findall(r"(\d+) atoms", head)[0])
    return np.loadtxt(rows.strip().splitlines()[:count], ndmin=2)
