"""The lattice sites of one grain inside the boundary's periodic cell."""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gbirr.geometry.crystal import Crystal
from gbirr.geometry.integers import Vector, combine, cross, dot, gauss_reduce, shorten, split_off

Array = NDArray[np.float64]
Species = np.ndarray
"""The name of each atom's element."""
JUST_ABOVE, _ROUNDING = 1e-4, 1e-7  # of a height. A free site of a compound has no whole one
_REMEMBERED = 16  # every trial asks for the same caps


class Grain:
    """Sites are chosen by integers alone: a site r belongs to the layer of height r·normal.

    The box frame has x along w and z along the normal. Positions and `cell_A` are in Å.
    Of a hexagonal grain, the `bond` leads from the first sublattice to the second.
    """

    def __init__(
        self, crystal: Crystal, normal: Vector, w: Vector, v: Vector, bond: Vector | None = None
    ) -> None:
        system, self._crystal, self._plane = crystal.system, crystal, crystal.system.miller(normal)
        self._known_sites: dict[tuple[int, int], Array] = {}
        self._known_numbers: dict[tuple[int, int], np.ndarray] = {}
        self._basis = ((0, 0, 0), bond) if bond else crystal.basis
        unit_A = crystal.a_A / crystal.divisions
        axes = crystal.cartesian([w, system.cross(normal, w), normal])
        self.height_unit_A = unit_A / sqrt(system.gram[0][0] * system.dot(normal, normal))
        rise_A = axes[2] * unit_A / system.dot(normal, normal)
        if not crystal.has_exact_metric:  # at the true ratio, the system's normal leans
            axes[2] = np.cross(axes[0], axes[1])
            axes[1] = np.cross(axes[2], axes[0])
            self.height_unit_A = float(rise_A @ axes[2] / np.linalg.norm(axes[2]))
        self.crystal_to_box = axes / np.linalg.norm(axes, axis=1, keepdims=True)
        self.cell_A = crystal.cartesian([w, v]) @ self.crystal_to_box[:2].T * unit_A
        self.cell_A[0, 1] = 0.0
        # In fractions of the cell: the lean for each unit of height, and where the origin is
        self._lean = rise_A @ self.crystal_to_box[:2].T @ np.linalg.inv(self.cell_A)
        self._origin = np.zeros(2)

        # A site's fractional coordinates are its products with these, over `_denominator`.
        self._duals = (cross(v, normal), cross(normal, w))
        self._denominator = dot(cross(w, v), normal)
        in_plane, stacking = split_off(crystal.translations, self._plane)
        for edge in gauss_reduce(*in_plane):
            stacking = shorten(stacking, edge)
        self._stacking = stacking
        self.layer_step = dot(stacking, self._plane)

        # In a basis with one vector along w, the sites of a layer are a plain double range.
        (along_w,), across = split_off(in_plane, self._duals[1])
        self._layer = np.array(
            [
                self._numerators(combine(i, along_w, j, across))
                for i in range(self._denominator // abs(dot(along_w, self._duals[0])))
                for j in range(self._denominator // dot(across, self._duals[1]))
            ]
        )
        self.atoms_per_layer = len(self._layer)

    def stretch_to(self, cell_A: Array) -> None:
        """In the plane alone."""
        self.crystal_to_box[:2] = np.linalg.solve(self.cell_A, cell_A).T @ self.crystal_to_box[:2]
        self.cell_A = cell_A

    def centre_on(self, site: Vector) -> None:
        """Shift it in the plane, until this site lies above the origin."""
        place_A = self.in_box_a(site)[:2] * self._crystal.a_A
        self._origin = place_A @ np.linalg.inv(self.cell_A)

    @property
    def origin_A(self) -> Array:
        return np.append(-self._origin @ self.cell_A, 0.0)

    def height(self, thickness_A: float) -> int:
        """The least whole number of layer steps that spans a thickness."""
        return ceil(thickness_A / (self.layer_step * self.height_unit_A)) * self.layer_step

    def sites(self, low: int, high: int) -> Array:
        """All sites with low ≤ height < high."""
        if (low, high) not in self._known_sites:
            if len(self._known_sites) > _REMEMBERED:
                self._known_sites.clear()
            sites_A = np.concatenate([self._sites(b, low, high) for b in self._basis])
            sites_A.flags.writeable = False
            self._known_sites[low, high] = sites_A
        return self._known_sites[low, high]

    def sublattices(self, low: int, high: int) -> np.ndarray:
        """For each of those sites, its place in the basis."""
        if (low, high) not in self._known_numbers:
            if len(self._known_numbers) > _REMEMBERED:
                self._known_numbers.clear()
            layers = [len(self._layers(each, low, high)) for each in self._basis]
            numbers = np.repeat(np.arange(len(layers)), self.atoms_per_layer * np.array(layers))
            self._known_numbers[low, high] = numbers
        return self._known_numbers[low, high]

    def sites_up_to(self, height: int) -> Array:
        """How many each sublattice has from the origin on, if each layer is spread out evenly."""
        firsts = [self._layers(each, height, height).start for each in self._basis]
        heights = np.array(self._basis) @ self._plane
        return np.asarray(self.atoms_per_layer * (firsts + heights / self.layer_step - 0.5))

    @property
    def period_A(self) -> float:
        return self.layer_step * self.height_unit_A

    def inversion_height(self, face: int, outwards: int) -> Any:
        """Of a compound's `inversion_point`."""
        centre = self._crystal.inversion
        steps = self._layers(centre, 2 * face, 2 * face).start - (outwards < 0)
        return dot(centre, self._plane) + steps * self.layer_step

    def inversion_point(self, height: int, outwards: int) -> Array:
        """A point t for which r → t − r swaps the sites below `height` with all the others.

        In a compound, some layers may be left between the sites within a face and their images.
        """
        if self._crystal.is_compound:
            twice = self.inversion_height(height, outwards)
            return self._sites(self._crystal.inversion, twice, twice + self.layer_step)[0]
        below = [self._sites(b, height - self.layer_step, height)[0] for b in self._basis]
        above = [self._sites(b, height, height + self.layer_step)[0] for b in self._basis]
        highest = int(np.argmax([site[2] for site in below]))
        # In diamond and hcp an inversion swaps the two sublattices.
        return below[highest] + above[len(above) - 1 - highest]

    def layer_heights(self, low: int, high: int) -> list[int]:
        """Of all layers with low ≤ height ≤ high. Each sublattice may have its own."""
        starts = {low + (dot(b, self._plane) - low) % self.layer_step for b in self._basis}
        return [h for start in starts for h in range(start, high + 1, self.layer_step)]

    def translations_A(self, low: int, high: int) -> Array:
        """Those of this grain alone that rise by low ≤ height < high, within one cell."""
        return self._sites((0, 0, 0), low, high) - self.origin_A

    def in_box_a(self, vectors: Any) -> Array:
        """From the crystal's divisions to the box frame, in lattice constants."""
        return self._crystal.cartesian(vectors) @ self.crystal_to_box.T / self._crystal.divisions

    def translations_a(self) -> Array:
        """The shortest primitive vectors of the lattice."""
        return self.in_box_a(self._crystal.translations)

    def _numerators(self, site: Vector) -> tuple[int, int]:
        first, second = (dot(site, dual) % self._denominator for dual in self._duals)
        return first, second

    def _layers(self, offset: Vector, low: int, high: int) -> range:
        """The numbers of a sublattice's layers between two heights."""
        own = dot(offset, self._plane) + _ROUNDING
        return range(*(int(-((own - each) // self.layer_step)) for each in (low, high)))

    def _sites(self, site: Vector, low: int, high: int) -> Array:
        own, offset_height = self._layers(site, low, high), dot(site, self._plane)
        first, layers = own.start, np.arange(own.start, own.stop)
        offset: Any = tuple(map(round, site))
        exact = np.int64 if self._denominator * len(layers) < 2**62 else object
        lowest, step = (
            np.array(self._numerators(each), exact)
            for each in (combine(1, offset, first, self._stacking), self._stacking)
        )
        origins = lowest + (layers - first).reshape(-1, 1, 1) * step
        fractions = ((origins + self._layer) % self._denominator / self._denominator).astype(float)
        heights = np.repeat(layers * self.layer_step + offset_height, len(self._layer))
        fractions = fractions.reshape(-1, 2)
        if offset != site:
            rest = np.subtract(site, offset) @ np.transpose(self._duals) / self._denominator
            fractions = (fractions + rest + 1e-9) % 1 - 1e-9
        if not self._crystal.has_exact_metric:
            # A site on the cell's edge must stay on one side of it, whatever the rounding.
            fractions = (fractions + np.outer(heights, self._lean) - self._origin + 1e-9) % 1 - 1e-9
        return np.column_stack([fractions @ self.cell_A, heights * self.height_unit_A])


def flattest_bond(crystal: Crystal, normal: Vector) -> Vector:
    """From one sublattice up to the other, with the least rise. It spans a corrugated plane."""
    plane = crystal.system.miller(normal)
    _, stacking = split_off(crystal.translations, plane)
    bond, step = crystal.basis[1], dot(stacking, plane)
    bonds = (combine(sign, bond, -(sign * dot(bond, plane) // step), stacking) for sign in (1, -1))
    return min(bonds, key=lambda each: dot(each, plane))


@lru_cache(maxsize=64)
def basis_species(crystal: Crystal) -> Species:
    return np.array(crystal.basis_elements, np.dtypes.StringDType())


def all_of(element: str, count: int) -> Species:
    return np.full(count, element, np.dtypes.StringDType())


def types_of(species: Species, known: Sequence[str]) -> np.ndarray:
    """Each atom's place among the `known` elements."""
    matches = np.array([species == each for each in known])
    if not (found := matches.any(axis=0)).all():
        raise ValueError(f"the potential has no type for {species[~found][0]}")
    return np.asarray(matches.argmax(axis=0))
