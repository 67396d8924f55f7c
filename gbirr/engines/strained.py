"""The bulk's energy in grains that are strained to fit each other."""

from dataclasses import replace
from statistics import fmean

import numpy as np
import scipy

from gbirr.engines.forces import Forces
from gbirr.engines.targets.target import Target
from gbirr.materials.material import Material
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.cells import PeriodicCell
from gbirr.structures.grain import Array, Grain, all_of


def strained(material: Material, bicrystal: Bicrystal) -> Material:
    """Against the free crystal, γ would grow with the slab's thickness.

    The grains' strains are opposite, so their energies are nearly equal, and the mean serves both.
    A calculator needs none of this, since it evaluates the grains in a like cell.
    """
    if not bicrystal.strain or material.has_calculator:
        return material
    with Forces(material) as forces:
        grains = (bicrystal.lower, bicrystal.upper)
        energy_eV = fmean(_relaxed_eV(grain, bicrystal, forces.target) for grain in grains)
    return replace(material, energy_eV_atom=energy_eV)


def _relaxed_eV(grain: Grain, bicrystal: Bicrystal, target: Target) -> float:
    """Only the plane is held. The layers may part and slide, and so may the two sublattices."""
    crystal = bicrystal.crystal
    edges_A = grain.translations_a() * crystal.a_A
    sites_A = grain.in_box_a(crystal.basis) * crystal.a_A

    def energy_eV(free: Array) -> float:
        change = np.eye(3) + np.outer([0, 0, 1], free[:3])
        moved_A = sites_A @ change + np.outer([0, 1], free[3:])
        species = all_of(crystal.element, len(moved_A))
        return target.per_atom_eV(PeriodicCell.turned(edges_A @ change, moved_A, species))

    return float(scipy.optimize.minimize(energy_eV, np.zeros(6), options={"eps": 1e-6}).fun)
