"""Whether a solute would rather form a crystal of its own. No run is so long as to nucleate one."""

from contextlib import suppress

import numpy as np
import scipy
from ase import units
from ase.data import atomic_numbers

from gbirr.alloying.mixture import Mixture
from gbirr.engines.forces import Forces
from gbirr.geometry.crystal import CRYSTALS
from gbirr.materials.spacing import known_crystal, natural_state
from gbirr.structures.cells import primitive_cell
from gbirr.structures.grain import Array
from gbirr.thermal.harmonic import bulk_log_dets
from gbirr.thermal.hessian import UnstableError

_LEAST_HOST = 0.8  # only so pure a host has the chemical potential of Raoult's law
_NEAR_NATURE = 0.08


def precipitating(
    mixture: Mixture, potentials_eV: Array, forces: Forces, temperature_K: float
) -> bool:
    """The pure crystals are harmonic. A solute that is no metal has none here."""
    material, kT_eV = forces.material, units.kB * temperature_K
    purity, own = mixture.per_site[mixture.host], material.species[mixture.host]
    if purity < _LEAST_HOST or (
        own != material.element and natural_state(own).get("symmetry") != material.lattice
    ):
        return False
    in_sites = [each for each in mixture.free if not mixture.between[each]]
    host, *solutes = (
        _free_energy_eV(material.species[each], forces, kT_eV) for each in (mixture.host, *in_sites)
    )
    return bool(np.any(potentials_eV[in_sites] + host + kT_eV * np.log(purity) > solutes))


def _free_energy_eV(element: str, forces: Forces, kT_eV: float) -> float:
    """Of an atom in its crystal, apart from what all share. It is NaN if there is none."""
    crystal = forces.material.crystal
    if element != crystal.element:
        state = natural_state(element) if element in atomic_numbers else {}
        if state.get("symmetry") not in CRYSTALS:
            return np.nan
        natural = known_crystal(element, state["symmetry"])
        lowest = scipy.optimize.minimize_scalar(
            lambda a_A: forces.target.per_atom_eV(primitive_cell(natural.scaled(a_A))),
            bounds=state["a"] * (1 + _NEAR_NATURE * np.array([-1, 1])),
            options={"xatol": 1e-3},
        )
        crystal = natural.scaled(float(lowest.x))
    with suppress(UnstableError):
        vibrations_eV = kT_eV / 2 * float(bulk_log_dets(crystal, forces)[0])
        return forces.target.per_atom_eV(primitive_cell(crystal)) + vibrations_eV
    return np.nan
