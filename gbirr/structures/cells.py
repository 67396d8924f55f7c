"""Fully periodic cells, and the pairs of atoms in them."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import scipy
from ase import Atoms

from gbirr.geometry.crystal import Crystal
from gbirr.structures.grain import JUST_ABOVE, Array, Grain, Species, all_of, basis_species
from gbirr.structures.nearby import lengths_A, wrapped_A
from gbirr.structures.slab import Slab, between_caps, tiled


class Pairs(NamedTuple):
    """Each pair comes twice. `vectors_A` point from the first atom to an image of the second."""

    first: np.ndarray
    second: np.ndarray
    vectors_A: Array
    distances_A: Array


@dataclass(frozen=True, eq=False)
class PeriodicCell:
    """The rows of `edges_A` form a lower triangle, as LAMMPS needs."""

    edges_A: Array
    positions_A: Array
    species: Species

    @classmethod
    def turned(cls, edges_A: Array, positions_A: Array, species: Species) -> Self:
        """From edges in any orientation."""
        standard_A: Any = np.linalg.cholesky(edges_A @ edges_A.T)
        return cls(standard_A, positions_A @ np.linalg.solve(edges_A, standard_A), species)

    @classmethod
    def from_dict(cls, fields: dict[str, Any], element: str) -> Self:
        edges_A, positions_A = np.array(fields["edges_A"]), np.array(fields["positions_A"])
        species = all_of(element, len(positions_A))
        species[:] = fields.get("species", species)
        return cls(edges_A, positions_A, species)

    def to_dict(self) -> dict[str, Any]:
        mixed = {"species": self.species.tolist()} if any(self.species != self.species[0]) else {}
        return {"edges_A": self.edges_A.tolist(), "positions_A": self.positions_A.tolist(), **mixed}

    def __len__(self) -> int:
        return len(self.positions_A)

    @property
    def fractions(self) -> Array:
        return self.positions_A @ np.linalg.inv(self.edges_A)

    def atoms(self) -> Atoms:
        return Atoms(self.species.tolist(), self.positions_A, cell=self.edges_A, pbc=True)

    def wrapped_A(self) -> Array:
        return self.fractions % 1 % 1 @ self.edges_A

    def strained(self, strain: Array) -> "PeriodicCell":
        change = np.eye(3) + strain
        return self.turned(self.edges_A @ change, self.positions_A @ change, self.species)

    def repeated(self, *counts: int) -> "PeriodicCell":
        offsets_A = np.indices(counts).reshape(3, -1).T @ self.edges_A
        positions_A = (offsets_A[:, None] + self.positions_A).reshape(-1, 3)
        edges_A = self.edges_A * np.array(counts)[:, None]
        return PeriodicCell(edges_A, positions_A, np.tile(self.species, len(offsets_A)))

    def with_images_A(self, within_A: float) -> tuple[Array, Array, np.ndarray]:
        """The atoms in the cell; those and their images near it; and whose image each is."""
        inverse, fractions = np.linalg.inv(self.edges_A), self.fractions % 1
        reach = within_A * np.linalg.norm(inverse, axis=0)
        most = np.ceil(reach).astype(int)
        images = (np.indices(2 * most + 1).reshape(3, -1).T - most)[:, None] + fractions
        near = np.all((images > -reach) & (images < 1 + reach), axis=-1)
        return fractions @ self.edges_A, images[near] @ self.edges_A, np.nonzero(near)[1]

    def pairs(self, within_A: float) -> Pairs:
        own_A, images_A, owners = self.with_images_A(within_A)
        found = scipy.spatial.KDTree(own_A).sparse_distance_matrix(
            scipy.spatial.KDTree(images_A), within_A, output_type="ndarray"
        )
        second = owners[found["j"]]
        apart = (found["i"] != second) | (found["v"] > 1e-6)
        first, image = found["i"][apart], found["j"][apart]
        return Pairs(first, second[apart], images_A[image] - own_A[first], found["v"][apart])


def primitive_cell(crystal: Crystal, stretch: Array | float = 1.0) -> PeriodicCell:
    """`stretch` is along each of the crystal's Cartesian axes."""
    unit_A = crystal.a_A / crystal.divisions
    edges_A, sites_A = (
        crystal.cartesian(v) * unit_A * stretch for v in (crystal.translations, crystal.basis)
    )
    return PeriodicCell.turned(edges_A, sites_A, basis_species(crystal))


def in_vacuum(
    plane_A: Array, positions_A: Array, vacuum_A: float, species: Species | None = None
) -> PeriodicCell:
    """A slab with this much space between it and its images. Its geometry needs no species."""
    edges_A, z_A = np.zeros((3, 3)), positions_A[:, 2]
    edges_A[:2, :2], edges_A[2, 2] = plane_A, np.ptp(z_A) + vacuum_A
    lifted_A = positions_A + np.array([0, 0, vacuum_A / 2 - z_A.min()])
    return PeriodicCell(edges_A, lifted_A, all_of("X", len(z_A)) if species is None else species)


def ball_in_vacuum(
    plane_A: Array, positions_A: Array, species: Species, centre_A: Array, reach_A: float
) -> tuple[PeriodicCell, np.ndarray]:
    """Of a slab that is repeated without end, nearest first. Also whose image each atom is."""
    aside = np.ceil(reach_A * np.linalg.norm(np.linalg.inv(plane_A), axis=0)).astype(int)
    layer = np.flatnonzero(abs(positions_A[:, 2] - centre_A[2]) < reach_A)
    around_A = tiled(wrapped_A(positions_A[layer] - centre_A, plane_A), plane_A, tuple(2 * aside))
    around_A[:, :2] -= aside @ plane_A
    apart_A = lengths_A(around_A)
    near = np.argsort(apart_A)[: np.sum(apart_A < reach_A)]
    owners = layer[near % len(layer)]
    return PeriodicCell(
        4 * reach_A * np.eye(3), around_A[near] + 2 * reach_A, species[owners]
    ), owners


def slab_in_vacuum(slab: Slab, vacuum_A: float) -> PeriodicCell:
    return in_vacuum(slab.cell_A, slab.positions_A(), vacuum_A, slab.all_species())


def bicrystal_cell(slab: Slab, like: PeriodicCell | None = None) -> PeriodicCell:
    """The slab's atoms, their images in a centre of inversion of the upper grain, and the `joints`.

    Of the equivalent third edges, it has the shortest, or the nearest to that of a `like` cell.
    """
    bottom_A = slab.bicrystal.lower.inversion_point(slab.faces[0], -1)
    top_A = slab.bicrystal.upper.inversion_point(slab.faces[1], 1) + 2 * slab.upper_shift_A
    return inverted(slab, slab.positions_A(), slab.all_species(), bottom_A, top_A, like)


def joints(slab: Slab) -> tuple[Slab, int]:
    """A compound's layers between each face and its image, and how many atoms the lower ones have.

    An element has none. But a centre of a compound may lie in a layer, which both halves share.
    """
    (low, high), both, empty = slab.faces, slab.bicrystal, slab.only(slice(0))
    if not slab.crystal.is_compound:
        return empty, 0
    below = both.lower.inversion_height(low, -1) - low + JUST_ABOVE, low
    above = high, both.upper.inversion_height(high, 1) - high + JUST_ABOVE
    return empty.with_sites(below, above), len(slab.lower_sites(*below))


def perfect_cell(slab: Slab, grain: Grain | None = None) -> PeriodicCell:
    """One grain alone, by default the lower, in a cell of about the shape of `bicrystal_cell`."""
    bicrystal, (low, high) = slab.bicrystal, slab.faces
    thickness_A = high * bicrystal.upper.height_unit_A - low * bicrystal.lower.height_unit_A
    grain = grain or bicrystal.lower
    low = low if grain is bicrystal.lower else 0
    faces = low, low + grain.height(thickness_A)
    perfect = between_caps(bicrystal.of_one_grain(grain), faces, 0, slab.repeat).with_sites(faces)
    centres_A = grain.inversion_point(faces[0], -1), grain.inversion_point(faces[1], 1)
    return inverted(perfect, perfect.mobile_A, perfect.species, *centres_A)


def inverted(
    slab: Slab,
    half_A: Array,
    species: Species,
    bottom_A: Array,
    top_A: Array,
    like: PeriodicCell | None = None,
) -> PeriodicCell:
    """`bottom_A` and `top_A` are twice the positions of the centres of inversion."""
    edges_A, aim_A = np.zeros((3, 3)), np.zeros(3) if like is None else like.edges_A[2]
    edges_A[:2, :2], edges_A[2] = slab.cell_A, top_A - bottom_A
    for edge in (1, 0):
        edges_A[2] -= round((edges_A[2, edge] - aim_A[edge]) / edges_A[edge, edge]) * edges_A[edge]
    between, _ = joints(slab)
    positions_A = np.concatenate([half_A, top_A - half_A, between.mobile_A]) - bottom_A / 2
    return PeriodicCell(edges_A, positions_A, np.concatenate([species, species, between.species]))
