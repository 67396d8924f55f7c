"""A guide for an ionic potential: its own pairs, with a damped and shifted Coulomb sum.

That sum is of Fennell and Gezelter, J. Chem. Phys. 124 (2006) 234104. As a table, the core runs it.
"""

from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import scipy
from ase import units
from ase.data import atomic_masses, atomic_numbers
from platformdirs import user_cache_path

from gbirr.engines.lammps_box import LammpsBox
from gbirr.geometry.crystal import Crystal
from gbirr.materials.potential import SCREENED, Potential
from gbirr.structures.cells import primitive_cell
from gbirr.structures.grain import Array
from gbirr.support.child import isolated
from gbirr.support.errors import InputError, SimulationError
from gbirr.support.files import digest, sha256_of, write_text

_CUTOFF, _DAMPING, _CORE = 3.7, 2.2, 0.55  # in neighbour distances, and over the cutoff
_POINTS, _WALL_EV_A2 = 2000, 100.0
_OF_MANY_BODIES = (
    "eam",
    "sw",
    "tersoff",
    "meam",
    "vashishta",
    "comb",
    "reax",
    "smt",
    "streitz",
    "eim",
)


def screened(ionic: Potential, crystal: Crystal) -> Potential:
    """`crystal` has about the right lattice constant."""
    if any(word.startswith(_OF_MANY_BODIES) for word in ionic.pair_style.split()):
        raise InputError(
            f"gbirr makes a guide only of pairs, and {ionic.name} has pair_style {ionic.style}; "
            "name an ionic pair potential with --guide FILE (search.guide)"
        )
    key = digest(ionic.identity, crystal.element, crystal.lattice, _CUTOFF, _DAMPING, _CORE)
    path = user_cache_path("gbirr") / key / f"{Path(ionic.name).stem}{SCREENED}"
    if not path.is_file():
        try:
            write_text(path, isolated(partial(_table, ionic, crystal)))
        except SimulationError as error:
            raise InputError(f"{ionic.name} does not work for {crystal.element}: {error}") from None
    names = " ".join(crystal.elements)
    return Potential(
        (str(path),), (sha256_of(path),), "eam/alloy", f"* * {{0}} {names}", types=ionic.types
    )


def _table(ionic: Potential, crystal: Crystal) -> str:
    """A file for eam/alloy, with no embedding."""
    spacing_A, names = crystal.neighbour_distance_A, crystal.elements
    r_A = np.linspace(0, round(_CUTOFF * spacing_A, 1), _POINTS)
    lines = [
        "UNITS: metal",
        f"A guide that gbirr made of {ionic.name}",
        "Its energies are not fit to be published.",
    ]
    lines += [f"{len(names)} {' '.join(names)}", f"5 1 {_POINTS} {r_A[1]:.17g} {r_A[-1]}"]
    for name in names:
        number = atomic_numbers[name]
        lines += [f"{number} {atomic_masses[number]} 0 none", *"0" * (5 + _POINTS)]
    outside = r_A > _CORE * spacing_A
    with closing(LammpsBox(ionic, names)) as box:
        box.fill_periodic(primitive_cell(crystal).repeated(2, 2, 2))
        for first, second in np.transpose(np.tril_indices(len(names))).tolist():
            charges = ionic.charges[first] * ionic.charges[second] * units.Hartree * units.Bohr
            screen = scipy.special.erfc(_DAMPING * r_A[outside] / r_A[-1]) / r_A[outside]
            pair_eV = _short_range_eV(box, first, second, r_A[outside]) + charges * screen
            lines += (f"{each:.7g}" for each in r_A * _from_zero_on(pair_eV, r_A))
    return "\n".join([*lines, ""])


def _short_range_eV(box: LammpsBox, first: int, second: int, r_A: Array) -> Array:
    with TemporaryDirectory() as folder:
        path = Path(folder, "pair")
        box.run(
            f"pair_write {second + 1} {first + 1} {len(r_A)} r {r_A[0]} {r_A[-1]} '{path}' pair 0 0"
        )
        return np.loadtxt(path.read_text().splitlines()[-len(r_A) :])[:, 2]


def _from_zero_on(pair_eV: Array, r_A: Array) -> Array:
    """With no energy or force at the cutoff, and with a wall where such potentials collapse."""
    slopes, first = np.gradient(pair_eV, r_A[1], edge_order=2), len(r_A) - len(pair_eV)
    pair_eV = pair_eV - pair_eV[-1] - slopes[-1] * (r_A[first:] - r_A[-1])
    inside_A = r_A[first] - r_A[:first]
    wall_eV = pair_eV[0] - min(0, slopes[0] - slopes[-1]) * inside_A + _WALL_EV_A2 * inside_A**2
    return np.append(wall_eV, pair_eV)
