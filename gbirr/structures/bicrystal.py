"""The two grains of a boundary, in the cell that they share."""

from copy import copy
from itertools import count
from math import gcd
from typing import Any, Self

import numpy as np

from gbirr.geometry.cell import shared_translations
from gbirr.geometry.character import Character
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.hexagonal import strain_of
from gbirr.geometry.integers import Vector, apply, determinant, gauss_reduce, scale
from gbirr.structures.grain import Array, Grain, flattest_bond
from gbirr.structures.stoichiometry import by_element, changes_for, surplus_in


class Bicrystal:
    """In the primitive cell, or in `edges`: P below, Q above.

    Grains whose cells differ meet halfway, and each then has up to `strain`.
    `period_a` and `area_a2` are in the search's unit, `crystal.cube_A`.
    A compound's cell is repeated, if that is the only way to be stoichiometric. Its structures are
    to have the `surplus` of each element in one cell, which is worth `surplus_eV`.
    """

    surplus: Any = 0.0
    surplus_eV = 0.0

    def __init__(
        self, character: Character, crystal: Crystal, edges: tuple[Vector, Vector] | None = None
    ) -> None:
        rotation, normal_p, normal_q = character.rotation, character.p[2], character.q[2]
        self.character, self.crystal = character, crystal.in_system(rotation.system)
        self.edges = w, v = edges or shared_translations(rotation, normal_p, crystal)
        bond_p, bond_q, mirrored = _bonds(character, self.crystal)
        self.lower = Grain(self.crystal, normal_p, w, v, bond_p)
        w_q, v_q = map(rotation.vector_in_q, (w, v))
        self.upper = Grain(self.crystal, normal_q, w_q, v_q, bond_q)
        if bond_q and mirrored:
            self.upper.centre_on(bond_q)
        if crystal.is_compound and not edges and (cells := self._cells_for_the_formula()) > 1:
            w, v = gauss_reduce(scale(cells, w), v)
            edges = w, v if determinant((w, v, normal_p)) > 0 else scale(-1, v)
            vars(self).update(vars(Bicrystal(character, crystal, edges)))
        self.cell_A, self.strain = self.lower.cell_A, strain_of(character, crystal)
        if self.strain:
            self.cell_A = (self.lower.cell_A + self.upper.cell_A) / 2
            self.lower.stretch_to(self.cell_A)
            self.upper.stretch_to(self.cell_A)
        self.period_a = float(np.linalg.norm(self.cell_A[1])) / crystal.cube_A
        self.area_a2 = float(np.linalg.det(self.cell_A)) / crystal.cube_A**2

    @property
    def units_per_plane(self) -> int:
        """A unit is an atom, or a compound's formula."""
        cells, crystal = gcd(self.lower.atoms_per_layer, self.upper.atoms_per_layer), self.crystal
        return cells * (len(crystal.basis) // crystal.formula_atoms if crystal.is_compound else 1)

    @property
    def units_per_period(self) -> int:
        """Counts that differ by this, a plane of each sublattice, allow the same structures."""
        return self.units_per_plane * (1 if self.crystal.is_compound else len(self.crystal.basis))

    def with_surplus(self, surplus: Array, surplus_eV: float) -> Self:
        own = copy(self)
        own.surplus, own.surplus_eV = surplus, surplus_eV
        return own

    def _cells_for_the_formula(self) -> int:
        sites = self.upper.sites_up_to(0) - self.lower.sites_up_to(0)
        lacking = surplus_in(by_element(sites, self.crystal), self.crystal)
        return next(n for n in count(1) if changes_for(n * lacking, self.crystal) is not None)

    def of_one_grain(self, grain: Grain) -> Self:
        """With no boundary, in the same cell."""
        single = copy(self)
        single.lower = single.upper = grain
        return single


def _bonds(character: Character, crystal: Crystal) -> tuple[Vector | None, Vector | None, bool]:
    """Grains end on whole corrugated planes. A twin shares one, which then lies flat."""
    if not crystal.has_corrugated_planes:
        return None, None, False
    rotation, bond_p = character.rotation, flattest_bond(crystal, character.p[2])
    if rotation.sigma == 1:
        return bond_p, apply(rotation.to_q, bond_p), False
    if symmetry := rotation.mirror_symmetry(character.p[2]):
        return bond_p, apply(symmetry, bond_p), True
    return bond_p, flattest_bond(crystal, character.q[2]), False
