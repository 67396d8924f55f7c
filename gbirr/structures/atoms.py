"""Slabs as `ase.Atoms`, and back."""

from dataclasses import replace
from typing import Any

import numpy as np
from ase import Atoms

from gbirr.geometry.hexagonal import fit_of
from gbirr.materials.formula import fractions_in, is_alloy
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.grain import Array, Species, all_of
from gbirr.structures.slab import Slab, between_caps
from gbirr.structures.supercell import PRIMITIVE, Supercell

VACUUM_A = 10.0
_NO_VACUUM_A = 0.01


def slab_atoms(slab: Slab, centre_A: float, vacuum_A: float = VACUUM_A) -> Atoms:
    """Grain P is at the bottom. There is `vacuum_A` of empty space on each side."""
    if vacuum_A < _NO_VACUUM_A:  # LAMMPS drops an atom on the wall, and other codes wrap it round
        vacuum_A = slab.crystal.neighbour_distance_A / 2
    positions_A = slab.positions_A()
    grains = grain_numbers(positions_A, centre_A)
    positions_A[:, 2] += vacuum_A - positions_A[:, 2].min()
    cell_A = np.zeros((3, 3))
    cell_A[:2, :2], cell_A[2, 2] = slab.cell_A, positions_A[:, 2].max() + vacuum_A
    atoms = Atoms(
        symbols_of(slab.all_species(), slab.crystal.element),
        positions_A,
        cell=cell_A,
        pbc=(True, True, False),
    )
    atoms.new_array("grain", grains)
    atoms.info |= crystal_info(slab)
    return atoms


def symbols_of(species: Species, host: str) -> list[str]:
    """The average atoms of a random alloy become its elements, in their shares and at random."""
    symbols, average, shares = species.copy(), species == host, fractions_in(host)
    symbols[average] = np.array([*shares])[
        shuffled([*shares.values()], average.sum(), np.random.default_rng(0))
    ]
    return list(symbols.tolist())


def species_of(atoms: Atoms) -> Species:
    return np.array(atoms.get_chemical_symbols(), np.dtypes.StringDType())


def shuffled(shares: Any, count: int, rng: np.random.Generator) -> np.ndarray:
    """So many numbers of shares, each as often as its share says."""
    ends = np.rint(np.cumsum(shares) / np.sum(shares) * count)
    return np.asarray(np.searchsorted(ends, rng.permutation(count), "right"))


def refilled(atoms: Atoms, host: str) -> Atoms:
    """A repeated cell of a random alloy must not repeat its filling."""
    if is_alloy(host):
        atoms.set_chemical_symbols(symbols_of(all_of(host, len(atoms)), host))
    return atoms


def crystal_info(slab: Slab) -> dict[str, Any]:
    found = slab.crystal.ratios | fit_of(slab.bicrystal.character, slab.crystal)
    found |= {"formula": slab.crystal.element} if slab.crystal.is_compound else {}
    return {key: value for key, value in found.items() if value is not None}


def grain_numbers(positions_A: Array, centre_A: float) -> np.ndarray:
    """1 for P and 2 for Q. A layer that lies at the boundary's height goes to one grain, whole."""
    return 1 + (positions_A[:, 2] > centre_A + 0.01)


def slab_from(
    atoms: Atoms, bicrystal: Bicrystal, repeat: Supercell, cap_A: float, centre_A: float
) -> Slab:
    """Undo `slab_atoms`. The height `centre_A` of the atoms comes to lie near z = 0."""
    z_A = atoms.positions[:, 2]
    faces = (
        -bicrystal.lower.height(centre_A - z_A.min()),
        bicrystal.upper.height(z_A.max() - centre_A),
    )
    empty = between_caps(bicrystal, faces, cap_A, repeat)
    lower_A, upper_A = empty.caps_A()
    positions_A = atoms.positions + (lower_A[0] - atoms.positions[0])
    caps = len(lower_A) + len(upper_A)
    species = species_of(atoms)[caps:] if bicrystal.crystal.is_compound else None
    slab = empty.with_added(empty.wrapped(positions_A[caps:]), species)
    slab = replace(slab, upper_shift_A=positions_A[len(lower_A)] - upper_A[0])
    # A cap's atom may now be its copy in another primitive cell.
    misses_A = replace(slab, repeat=PRIMITIVE).wrapped(slab.positions_A() - positions_A + 1e-3)
    if np.abs(misses_A).max() > 2e-3:
        raise ValueError("these atoms are no slab of this boundary")
    return slab
