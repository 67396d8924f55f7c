"""Whether the potential prefers another lattice, and whether the crystal then slides into it."""

from collections.abc import Callable
from dataclasses import replace
from math import cbrt

import numpy as np

from gbirr.geometry.crystal import CRYSTALS
from gbirr.materials.material import Material
from gbirr.structures.cells import PeriodicCell, primitive_cell
from gbirr.support.errors import TransformsError

_RIVALS = ("fcc", "bcc", "hcp")
_LOWER_EV = 1e-4  # a potential of short range cannot tell fcc from hcp
_SIZES = np.array([0.97, 1.0, 1.03])  # of a rival, beside the size that keeps the atoms' volume
_STRAINS = (-0.03, -0.015, 0.015, 0.03)  # as warm grains meet them next to a boundary

PerAtom = Callable[[PeriodicCell], float]


def with_rival(material: Material, per_atom_eV: PerAtom) -> Material:
    """A crystal that is not the ground state is noted as such, or refused if nothing holds it."""
    lower_eV = {
        name: material.energy_eV_atom - _least_eV(name, material, per_atom_eV)
        for name in _RIVALS
        if name != material.lattice
    }
    rival = max(lower_eV, key=lower_eV.__getitem__)
    if lower_eV[rival] < _LOWER_EV:
        return material
    material = replace(material, rival=rival, above_rival_eV_atom=lower_eV[rival])
    if any(per_atom_eV(each) < material.energy_eV_atom - _LOWER_EV for each in _sheared(material)):
        raise transforms(material, "a slight shear lowers the crystal's energy")
    return material


def transforms(material: Material, evidence: str) -> TransformsError:
    return TransformsError(
        f"{material.lattice} {material.element} transforms with {material.potential.name}, which "
        f"prefers {material.rival} by {1000 * material.above_rival_eV_atom:.3g} meV per atom: "
        f"{evidence}. Choose another potential, or set the lattice to {material.rival}"
    )


def _least_eV(lattice: str, material: Material, per_atom_eV: PerAtom) -> float:
    crystal = CRYSTALS[lattice].of(material.element)
    a_A = cbrt(material.crystal.volume_A3_atom * crystal.atoms_per_a3)
    found_eV = [per_atom_eV(primitive_cell(crystal.scaled(size * a_A))) for size in _SIZES]
    parabola = np.polynomial.Polynomial.fit(_SIZES, found_eV, 2)
    return float(parabola(np.linspace(_SIZES[0], _SIZES[-1], 61)).min())


def _sheared(material: Material) -> list[PeriodicCell]:
    """At constant volume, along the cube's edge or c. That is Bain's path between fcc and bcc."""
    return [
        primitive_cell(material.crystal, each) for each in np.exp(np.outer(_STRAINS, [1, 1, -2]))
    ]
