"""Structure files."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from ase import Atoms

from gbirr.geometry.miller import format_matrix
from gbirr.geometry.sites import counts_in
from gbirr.materials.material import Material
from gbirr.structures.grain import types_of
from gbirr.support.errors import InputError
from gbirr.support.files import atomic, require_writable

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
_OPENINGS = {"lammps-data": "gbirr {1}\n", "vasp": "{0} {1}\n", "cif": "# {1}\n{0}\n"}


def format_of(path: Path) -> str:
    if found := _FORMATS.get(path.suffix.lower()):
        return found
    if path.name.upper().startswith(("POSCAR", "CONTCAR")):
        return "vasp"
    raise InputError(f"{path}: unknown format; call it POSCAR, or end it in {', '.join(_FORMATS)}")


def require_xyz(path: Path, content: str) -> None:
    """Before the work whose result it is to hold."""
    if _FORMATS.get(path.suffix.lower()) != "extxyz":
        raise InputError(f"{path}: only an XYZ file can hold {content}; end the name in .extxyz")
    require_writable(path.parent)


def read_any(given: Atoms | Path, element: str) -> Atoms:
    """Only where the atoms are. LAMMPS's atom types all count as the element."""
    atoms, typed = (given, False) if isinstance(given, Atoms) else _read(given)
    name = "start" if isinstance(given, Atoms) else given
    others = set(atoms.symbols) - {element, "X"}
    if others and not (typed and others <= {"H", "He", "Li", "Be"}):
        raise InputError(f"{name}: it has {', '.join(sorted(others))}; give pure {element}")
    if not (len(atoms) and np.isfinite([*atoms.positions, *atoms.cell]).all()):
        raise InputError(f"{name}: it has no atoms, or some have no position; save it again")
    return Atoms(positions=atoms.positions, cell=atoms.cell, pbc=atoms.pbc)


def _read(path: Path) -> tuple[Any, bool]:
    """Its last structure, and whether that has numbered types."""
    import ase.io  # slow to import

    if not path.is_file():
        raise InputError(f"{path}: there is no such file; check its name")
    try:
        file_format = _FORMATS.get(path.suffix.lower()) or ase.io.formats.filetype(str(path))
        atoms = ase.io.read(path, format=file_format, do_not_split_by_at_sign=True)
    except Exception as error:  # each of ASE's readers has its own
        raise InputError(
            f"{path}: ASE cannot read it ({type(error).__name__}: {str(error)[:100]}); save it "
            f"again, with one of the endings {', '.join(_FORMATS)} or .dump"
        ) from None
    return atoms, file_format.startswith("lammps")


def write_structure(atoms: Atoms, path: Path, *, grain_types: bool = False) -> None:
    """Each atom's grain is a column in XYZ, part of its label in CIF, and on request its type."""
    import ase.io  # slow to import

    file_format, options = format_of(path), dict[str, Any]()
    about, symbols = _in_one_line(atoms.info), np.array(atoms.get_chemical_symbols())
    elements = (
        [*counts_in(atoms.info["formula"])] if "formula" in atoms.info else sorted({*atoms.symbols})
    )
    types = types_of(symbols, elements)
    if file_format == "lammps-data":
        style = "charge" if atoms.has("initial_charges") else "atomic"
        options = {"masses": True, "atom_style": style, "specorder": elements}
        if grain_types:
            atoms, options["specorder"] = atoms.copy(), None
            atoms.set_array("type", 1 + types + len(elements) * (atoms.arrays["grain"] - 1))
    if file_format == "vasp":
        atoms = atoms[np.argsort(types, kind="stable")]
    if file_format == "cif":  # without periodicity ASE would leave out the fractional coordinates
        labels = enumerate(zip(atoms.symbols, atoms.arrays["grain"], strict=True), 1)
        options = {"labels": [[f"{symbol}{i}_{' PQ'[grain]}" for i, (symbol, grain) in labels]]}
        atoms = Atoms(atoms, pbc=True)
    with atomic(path) as scratch:
        ase.io.write(scratch, atoms, format=file_format, **options)
        if file_format != "extxyz":
            first, rest = scratch.read_bytes().split(b"\n", 1)
            scratch.write_bytes(
                _OPENINGS[file_format].format(first.decode(), about).encode() + rest
            )


def give_charges(atoms: Atoms, material: Material) -> None:
    if charges := material.potential.charges:
        types = types_of(np.array(atoms.get_chemical_symbols()), material.species)
        atoms.set_initial_charges(np.array(charges)[types])


def write_trajectory(frames: list[Atoms], path: Path) -> None:
    import ase.io  # slow to import

    with atomic(path) as scratch:
        ase.io.write(scratch, frames, format="extxyz")


def _in_one_line(info: dict[str, Any]) -> str:
    """For a format that has only a comment to hold it."""
    texts: dict[str, str] = {key: info[key] for key in ("id", "potential") if key in info}
    texts |= {
        key: format_matrix(rows.tolist()) for key, rows in info.items() if "orientation" in key
    }
    return " ".join(f"{key}={json.dumps(text)}" for key, text in texts.items())
