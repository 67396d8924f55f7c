"""The atoms' energies above the bulk's."""

import numpy as np

from gbirr.materials.material import Material
from gbirr.structures.grain import Array, Species, basis_species
from gbirr.structures.slab import Slab


def above_the_bulk_eV(energies_eV: Array, species: Species, material: Material) -> Array:
    """In a compound, an atom counts from the likest of its element's sites."""
    if not material.site_energies_eV:
        return energies_eV - material.energy_eV_atom
    above_eV = energies_eV[:, None] - material.site_energies_eV
    misses_eV = np.where(species[:, None] == basis_species(material.crystal), abs(above_eV), np.inf)
    return np.asarray(above_eV[np.arange(len(above_eV)), misses_eV.argmin(axis=1)])


def excess_of(slab: Slab, energies_eV: Array, material: Material) -> tuple[Array, float]:
    """For all atoms, and what their sum lacks of the slab's excess energy.

    In a compound, that sum would depend on which layers the caps happen to begin with.
    """
    if not material.site_energies_eV:
        return energies_eV - material.energy_eV_atom, 0.0
    sites_eV, caps = np.array(material.site_energies_eV), slab.cap_sublattices()
    own_eV = energies_eV[len(caps) :]
    mobile_eV = above_the_bulk_eV(own_eV, slab.species, material)
    lacking_eV = np.sum(own_eV - mobile_eV - material.energy_eV_atom)
    lacking_eV -= (sites_eV - material.energy_eV_atom) @ slab.sites_between_caps
    lacking_eV -= slab.repeat.cells * slab.bicrystal.surplus_eV
    return np.append(energies_eV[: len(caps)] - sites_eV[caps], mobile_eV), float(lacking_eV)
