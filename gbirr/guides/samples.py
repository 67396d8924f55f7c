"""What a guide is fitted to: cells, with the target's energies and forces."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gbirr.engines.targets.descent import Descent
from gbirr.engines.targets.target import Target, TargetError
from gbirr.geometry.crystal import Crystal
from gbirr.materials.material import Material
from gbirr.structures.cells import PeriodicCell, bicrystal_cell, primitive_cell
from gbirr.structures.grain import Array, all_of
from gbirr.structures.slab import perfect_slab

_VOLUMES = (-0.06, -0.03, 0.03, 0.06)
_SHEARS = ([[0, 0.03, 0], [0.03, 0, 0], [0, 0, 0]], [[0.03, 0, 0], [0, -0.03, 0], [0, 0, 0]])
_RATTLES = (0.02, 0.04, 0.06)  # of the neighbour distance; more would swamp the fit
_OPENINGS = (0.15, 0.4)
# What counts as a miss, of γ in units of an atom's stiffness K, and of an atom's energy in K d²
_BOUNDARY_MISS, _ATOM_MISS = 5e-4, 1e-4


@dataclass(frozen=True, eq=False)
class Sample:
    """`excess_eV` is above the bulk's. An error of `miss_eV` in it weighs as one typical force."""

    cell: PeriodicCell
    excess_eV: float
    forces_eV_A: Array
    miss_eV: float
    of_boundary: bool = False
    weight: float = 1.0

    @classmethod
    def along(cls, descent: Descent, material: Material) -> list[Self]:
        """Where the target's relaxation of a boundary began, and where it is."""
        miss_eV = _BOUNDARY_MISS * material.stiffness_eV_A2 * 2 * descent.point.slab.area_A2
        return [
            cls(point.cell, 2 * point.excess_eV, point.evaluation.forces_eV_A, miss_eV, True)
            for point in dict.fromkeys([descent.first, descent.point])
        ]

    @classmethod
    def from_dict(cls, fields: dict[str, Any], element: str) -> Self:
        cell = PeriodicCell.from_dict(fields["cell"], element)
        forces_eV_A = np.array(fields["forces_eV_A"])
        return cls(cell, fields["excess_eV"], forces_eV_A, fields["miss_eV"], fields["of_boundary"])

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"cell": self.cell.to_dict(), "forces_eV_A": self.forces_eV_A.tolist()}


def crystal_samples(material: Material, target: Target) -> list[Sample]:
    """Strained, rattled with a vacancy, and cleaved. One that the target fails on is left out."""
    samples, spacing_A = [], material.crystal.neighbour_distance_A
    for cell, misses in _crystal_cells(material):
        with suppress(TargetError):
            found = target.evaluate(cell)
            excess_eV = found.energy_eV - len(cell) * material.energy_eV_atom
            miss_eV = misses * _ATOM_MISS * material.stiffness_eV_A2 * spacing_A**2
            samples.append(
                Sample(cell, excess_eV, found.forces_eV_A, miss_eV + 0.05 * abs(excess_eV))
            )
    return samples


def _crystal_cells(material: Material) -> Iterator[tuple[PeriodicCell, float]]:
    crystal, rng = material.crystal, np.random.default_rng(0)
    perfect, spacing_A = primitive_cell(crystal), crystal.neighbour_distance_A
    for strain in (*(share * np.eye(3) for share in _VOLUMES), *map(np.array, _SHEARS)):
        turn = np.linalg.solve(perfect.edges_A, crystal.cartesian(crystal.translations))
        yield perfect.strained(turn @ strain @ np.linalg.inv(turn)), 0.1
    for sign in (1, -1) if crystal.ratios else ():
        yield perfect.strained(np.diag([0, 0, sign * _VOLUMES[2]])), 0.1
    for cell in _disordered(perfect, rng) if crystal.is_compound else _rival_phases(crystal):
        yield cell, 1
    for rattle in _RATTLES:
        cell = perfect.repeated(3, 3, 3)
        steps_A = rng.normal(0, rattle * spacing_A, cell.positions_A.shape)
        gone = len(perfect) if crystal.is_compound else 1  # the formula must stay
        yield (
            PeriodicCell(cell.edges_A, (cell.positions_A + steps_A)[gone:], cell.species[gone:]),
            10,
        )
    for plane in crystal.low_planes:
        slab = perfect_slab(crystal, plane, 1.0)
        slab = slab.rescaled(slab.bicrystal, 0.1 * crystal.a_A)
        for opening in _OPENINGS:
            shift_A = np.array([0, 0, opening * spacing_A])
            mobile_A = slab.mobile_A + shift_A * (slab.mobile_A[:, 2:] > -1e-6)
            yield bicrystal_cell(replace(slab, mobile_A=mobile_A, upper_shift_A=shift_A)), 10


def _disordered(perfect: PeriodicCell, rng: np.random.Generator) -> Iterator[PeriodicCell]:
    """With one pair of antisites, with several, and with no order at all."""
    cell = perfect.repeated(2, 2, 2)
    for count in (1, 1, 2, 3, len(cell)):
        species = cell.species.copy()
        for first in rng.integers(len(cell), size=count):
            others = np.flatnonzero(species != species[first])
            pair = [first, rng.choice(others) if len(others) else first]
            species[pair] = species[pair[::-1]]
        yield replace(cell, species=species)


def _rival_phases(crystal: Crystal) -> Iterator[PeriodicCell]:
    """From bcc to fcc, and hcp. A guide that prefers one of them would fill a slab with it."""
    cells = [
        (np.array([[1, 0, 0], [0, 1, 0], [0.5, 0.5, c / 2]]), np.zeros((1, 3)))
        for c in (1, 1.2, 2**0.5)
    ]
    hexagonal = np.array([[1, 0, 0], [0.5, 0.75**0.5, 0], [0, 0, (8 / 3) ** 0.5]])
    cells.append((hexagonal, np.array([[0, 0, 0], [1 / 3, 1 / 3, 0.5]])))
    for edges, fractions in cells:
        edges_A = edges * (len(fractions) * crystal.volume_A3_atom / np.linalg.det(edges)) ** (
            1 / 3
        )
        yield PeriodicCell(edges_A, fractions @ edges_A, all_of(crystal.element, len(fractions)))
