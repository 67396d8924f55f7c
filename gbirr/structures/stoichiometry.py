"""Counting a compound's atoms against its formula. Each array has a value for each element."""

import numpy as np

from gbirr.geometry.crystal import Crystal
from gbirr.structures.grain import Array, Species, basis_species, types_of

SAME_COUNT = 1e-4


def formula_in(crystal: Crystal) -> np.ndarray:
    return np.array([*crystal.counts.values()])


def counts_of(species: Species, crystal: Crystal) -> np.ndarray:
    return np.array([np.sum(species == each) for each in crystal.elements])


def by_element(of_sublattices: Array, crystal: Crystal) -> Array:
    return np.asarray(
        np.bincount(types_of(basis_species(crystal), crystal.elements), of_sublattices), float
    )


def surplus_in(counts: Array, crystal: Crystal) -> Array:
    """Beyond the formula's shares of all of them, so it adds up to zero."""
    return np.asarray(counts - formula_in(crystal) * counts.sum() / crystal.formula_atoms)


def changes_for(surplus: Array, crystal: Crystal) -> np.ndarray | None:
    """The atoms to add for so much more surplus, apart from whole formulas. None if none do it."""
    for total in range(crystal.formula_atoms):
        changes = surplus + total * formula_in(crystal) / crystal.formula_atoms
        if abs(changes - changes.round()).max() < SAME_COUNT:
            return np.asarray(changes.round(), int)
    return None


def removals_for(surplus: Array, crystal: Crystal) -> np.ndarray | None:
    """The fewest atoms to take away for it."""
    if (changes := changes_for(surplus, crystal)) is None:
        return None
    return np.asarray(
        formula_in(crystal) * np.ceil(changes / formula_in(crystal)).max() - changes, int
    )
