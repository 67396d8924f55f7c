"""A cubic crystal from a CIF or POSCAR file. Its symmetry comes from spglib."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from ase import Atoms
from ase.data import chemical_symbols

from gbirr.geometry.crystal import CENTRINGS, compound
from gbirr.geometry.sites import FULL_GROUP, QUARTERS
from gbirr.geometry.system import CUBIC
from gbirr.support.errors import InputError

_TOLERANCE_A, _FIRST_CUBIC = 0.01, 195
_OF_ELEMENTS = {(225, 1): "fcc", (229, 1): "bcc", (221, 1): "sc", (227, 2): "diamond"}


def looks_like_a_file(lattice: str) -> bool:
    named = "." in lattice or "/" in lattice or "CAR" in lattice
    return not lattice.startswith("[") and (named or Path(lattice).is_file())


def lattice_in(path: Path) -> str:
    """As `crystal_named` takes it. The cube's axes are those that lie nearest to the file's."""
    import spglib  # slow to import

    atoms = _read(path)
    cell: Any = atoms.cell[:], atoms.get_scaled_positions(), atoms.numbers
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        found = spglib.get_symmetry_dataset(cell, _TOLERANCE_A)
    if not found or found.number < _FIRST_CUBIC:
        fault = f"its space group is {found.international}" if found else "its atoms overlap"
        raise InputError(f"{path}: the crystal is not cubic, since {fault}; give a cubic one")
    kept = np.unique(found.std_mapping_to_primitive, return_index=True)[1]
    if (name := _OF_ELEMENTS.get((found.number, len(kept)))) and len(set(atoms.numbers)) == 1:
        return name
    turn = max(CUBIC.point_group, key=lambda each: np.sum(each * found.std_rotation_matrix))
    translations = CENTRINGS[found.international[0]]
    steps = QUARTERS * found.std_positions[kept] @ turn @ np.linalg.inv(translations)
    sites = ((steps.round(12) % 1) @ translations).round(12).tolist()
    elements = [chemical_symbols[each] for each in found.std_types[kept]]
    group = None if found.pointgroup == FULL_GROUP else found.pointgroup
    a_A = round(float(np.linalg.norm(found.std_lattice[0])), 5)
    return compound(found.international, translations, sites, elements, group, a_A).lattice


def _read(path: Path) -> Atoms:
    import ase.io  # slow to import

    if not path.is_file():
        raise InputError(f"{path}: there is no such file; check its name")
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            atoms: Any = ase.io.read(
                file, format="cif" if path.suffix.lower() == ".cif" else "vasp"
            )
    except Exception as error:  # each of ASE's readers has its own
        raise InputError(
            f"{path}: ASE cannot read it ({type(error).__name__}: {str(error)[:100]}); save it "
            "again as a CIF file, or as a POSCAR that names its elements"
        ) from None
    if any(
        abs(x - 1) > 1e-3
        for site in atoms.info.get("occupancy", {}).values()
        for x in site.values()
    ):
        raise InputError(f"{path}: some sites are only partly occupied; give an ordered crystal")
    return atoms
