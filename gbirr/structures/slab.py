"""One boundary between two rigid caps of perfect crystal."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gbirr.geometry.cell import on_plane
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.integers import IDENTITY, Vector
from gbirr.geometry.rotation import Rotation
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.grain import Array, Grain, Species, all_of, basis_species
from gbirr.structures.nearby import wrapped_A
from gbirr.structures.stoichiometry import SAME_COUNT, by_element, counts_of, surplus_in
from gbirr.structures.supercell import PRIMITIVE, Supercell


@dataclass(frozen=True, eq=False)
class Slab:
    """Periodic in x and y. Each cap floats as one body, so the slab is free of stress along z.

    The caps hold the grains' orientations, so the boundary cannot escape, and they keep the
    surfaces from relaxing. `faces` are the integer heights at which the grains end. The lower cap
    sits on its lattice sites, and the upper one `upper_shift_A` away from its own.
    `species` are those of the mobile atoms. The caps have the crystal's own.
    """

    bicrystal: Bicrystal
    mobile_A: Array
    species: Species
    upper_shift_A: Array
    faces: tuple[int, int]
    cap_A: float
    repeat: Supercell = PRIMITIVE

    def __post_init__(self) -> None:
        if len(self.species) != len(self.mobile_A):
            raise ValueError("each mobile atom needs a species")

    def to_dict(self) -> dict[str, Any]:
        return {
            "mobile_A": self.mobile_A.tolist(),
            "upper_shift_A": self.upper_shift_A.tolist(),
            "faces": self.faces,
            "cap_A": self.cap_A,
            "repeat": self.repeat,
        } | (
            {"species": self.species.tolist()} if any(self.species != self.crystal.element) else {}
        )

    @classmethod
    def from_dict(cls, bicrystal: Bicrystal, fields: dict[str, Any]) -> Self:
        mobile_A, shift_A = np.array(fields["mobile_A"]), np.array(fields["upper_shift_A"])
        faces, repeat = tuple(fields["faces"]), Supercell(*fields["repeat"])
        species = all_of(bicrystal.crystal.element, len(mobile_A))
        species[:] = fields.get("species", species)
        return cls(bicrystal, mobile_A, species, shift_A, faces, fields["cap_A"], repeat)

    @cached_property
    def cell_A(self) -> Array:
        """The in-plane edges as rows, with the least tilt that gives the same periodicity."""
        w, v = self.repeat.matrix @ self.bicrystal.cell_A
        return np.array([w, v - round(v[0] / w[0]) * w])

    @cached_property
    def shortest_edges_A(self) -> Array:
        """Of the same lattice, in any direction."""
        w, v = self.cell_A
        while steps := round(float(w @ v / min(w @ w, v @ v)) * (1 - 1e-9)):
            w, v = (w, v - steps * w) if w @ w < v @ v else (v, w - steps * v)
        return np.array([w, v])

    @property
    def crystal(self) -> Crystal:
        return self.bicrystal.crystal

    @property
    def area_A2(self) -> float:
        return float(self.cell_A[0, 0] * self.cell_A[1, 1])

    @property
    def inner_faces(self) -> tuple[int, int]:
        """The heights at which the caps meet the mobile atoms."""
        lower, upper = self.bicrystal.lower, self.bicrystal.upper
        return self.faces[0] + lower.height(self.cap_A), self.faces[1] - upper.height(self.cap_A)

    def caps_A(self) -> tuple[Array, Array]:
        low, high = self.inner_faces
        return self.lower_sites(self.faces[0], low), self.upper_sites(high, self.faces[1])

    @property
    def cap_counts(self) -> tuple[int, int]:
        grains, cells = (self.bicrystal.lower, self.bicrystal.upper), self.repeat.cells
        lower, upper = (cells * len(g.sites(0, g.height(self.cap_A))) for g in grains)
        return lower, upper

    def positions_A(self) -> Array:
        """All atoms: the lower cap, the upper cap, then the mobile ones."""
        return self.wrapped(np.concatenate([*self.caps_A(), self.mobile_A]))

    def all_species(self) -> Species:
        """In the order of `positions_A`."""
        return np.concatenate([basis_species(self.crystal)[self.cap_sublattices()], self.species])

    def cap_sublattices(self) -> np.ndarray:
        (low, high), both = self.inner_faces, self.bicrystal
        lower = self.sublattices(both.lower, self.faces[0], low)
        return np.concatenate([lower, self.sublattices(both.upper, high, self.faces[1])])

    def sublattices(self, grain: Grain, low: int, high: int) -> np.ndarray:
        return np.tile(grain.sublattices(low, high), self.repeat.cells)

    def species_in(self, grain: Grain, low: int, high: int) -> Species:
        return basis_species(self.crystal)[self.sublattices(grain, low, high)]

    def with_sites(self, lower: tuple[int, int], upper: tuple[int, int] = (0, 0)) -> "Slab":
        """Mobile atoms on each grain's sites between two heights."""
        both, sites_A = self.bicrystal, [self.lower_sites(*lower), self.upper_sites(*upper)]
        species = [self.species_in(both.lower, *lower), self.species_in(both.upper, *upper)]
        return self.with_added(np.concatenate(sites_A), np.concatenate(species))

    @property
    def sites_between_caps(self) -> Array:
        """How many each sublattice would have, if both grains went on to their origins."""
        (low, high), both = self.inner_faces, self.bicrystal
        return self.repeat.cells * (both.upper.sites_up_to(high) - both.lower.sites_up_to(low))

    @cached_property
    def surplus(self) -> Array:
        """Of each element of a compound, at the boundary. The caps' terminations do not count."""
        expected = by_element(self.sites_between_caps, self.crystal)
        return surplus_in(counts_of(self.species, self.crystal) - expected, self.crystal).round(9)

    @property
    def lacking(self) -> Array:
        """For the surplus that is wanted."""
        return np.asarray(self.repeat.cells * self.bicrystal.surplus - self.surplus)

    @property
    def is_stoichiometric(self) -> bool:
        return not self.crystal.is_compound or bool(abs(self.surplus).max() < SAME_COUNT)

    @property
    def is_balanced(self) -> bool:
        return not self.crystal.is_compound or bool(abs(self.lacking).max() < SAME_COUNT)

    def substituted(self, atoms: Any, elements: Any) -> "Slab":
        species = self.species.copy()
        species[atoms] = elements
        return replace(self, species=species)

    def pure(self) -> "Slab":
        return self.substituted(slice(None), self.crystal.element)

    def only(self, atoms: Any) -> "Slab":
        """With just these of the mobile atoms, given as a mask or by their numbers."""
        return replace(self, mobile_A=self.mobile_A[atoms], species=self.species[atoms])

    def without(self, atoms: Any) -> "Slab":
        return self.only(np.delete(np.arange(len(self.mobile_A)), atoms))

    def with_added(self, positions_A: Array, species: Species | None = None) -> "Slab":
        """Mobile atoms, by default of the crystal's element."""
        species = all_of(self.crystal.element, len(positions_A)) if species is None else species
        mobile_A = np.concatenate([self.mobile_A, positions_A])
        return replace(self, mobile_A=mobile_A, species=np.concatenate([self.species, species]))

    def wrapped(self, positions_A: Array) -> Array:
        return wrapped_A(positions_A, self.cell_A)

    def moved(self, positions_A: Array, lower_drift_A: Array, upper_drift_A: Array) -> "Slab":
        """With all atoms at new places, and then as a whole put back on the lower cap's sites."""
        mobile_A = self.wrapped(positions_A[-len(self.mobile_A) :] - lower_drift_A)
        shift_A = self.upper_shift_A + upper_drift_A - lower_drift_A
        return replace(self, mobile_A=mobile_A, upper_shift_A=shift_A)

    def thickened(self, below_A: float, above_A: float, cap_A: float) -> "Slab":
        """Add perfect crystal until mobile atoms reach this far from z = 0, and put on new caps."""
        lower, upper = self.bicrystal.lower, self.bicrystal.upper
        old_low, old_high = self.inner_faces
        low, high = min(old_low, -lower.height(below_A)), max(old_high, upper.height(above_A))
        return self.with_faces(low - lower.height(cap_A), high + upper.height(cap_A), cap_A)

    def with_faces(self, low: int, high: int, cap_A: float | None = None) -> "Slab":
        """Add perfect crystal, up to new caps that end at these heights."""
        outer = replace(self, faces=(low, high), cap_A=cap_A or self.cap_A)
        (old_low, old_high), (low, high) = self.inner_faces, outer.inner_faces
        return outer.with_sites((low, old_low), (old_high, high))

    def thickened_around(self, centre_A: float, half_A: float, cap_A: float) -> "Slab":
        return self.thickened(half_A - centre_A, half_A + centre_A - self.upper_shift_A[2], cap_A)

    def rescaled(self, bicrystal: Bicrystal, cap_A: float) -> "Slab":
        """The same mobile atoms, between new caps, at other lattice constants."""
        scale, (low, high) = bicrystal.crystal.a_A / self.crystal.a_A, self.inner_faces
        faces = (low - bicrystal.lower.height(cap_A), high + bicrystal.upper.height(cap_A))
        mobile_A, shift_A = scale * self.mobile_A, scale * self.upper_shift_A
        if bicrystal.crystal.ratios != self.crystal.ratios:  # each grain shears its own way
            old, new = self.bicrystal, bicrystal
            lower, upper = (
                np.linalg.solve(before.translations_a(), after.translations_a())
                for before, after in ((old.lower, new.lower), (old.upper, new.upper))
            )
            mobile_A = np.where(mobile_A[:, 2:] < 0, mobile_A @ lower, mobile_A @ upper)
            shift_A = (shift_A + scale * old.upper.origin_A) @ upper - new.upper.origin_A
        return Slab(bicrystal, mobile_A, self.species, shift_A, faces, cap_A, self.repeat)

    def repeated(self, along_w: int, along_v: int, shear: int = 0) -> "Slab":
        edges_A = self.repeat.matrix @ self.bicrystal.cell_A
        return replace(
            self,
            mobile_A=tiled(self.mobile_A, edges_A, (along_w, along_v)),
            species=np.tile(self.species, along_w * along_v),
            repeat=self.repeat.times(Supercell(along_w, along_v, shear)),
        )

    @property
    def excess_volume_A(self) -> float:
        """Volume per area beyond what the same atoms take up in the bulk."""
        lower, upper = self.caps_A()
        atoms_between_centres = len(self.mobile_A) + (len(lower) + len(upper)) / 2
        bulk_A = atoms_between_centres * self.crystal.volume_A3_atom / self.area_A2
        return float(upper[:, 2].mean() - lower[:, 2].mean() - bulk_A)

    @property
    def planar_fraction(self) -> float:
        """The part of a lattice plane that is left once whole planes of either grain are taken."""
        plane = self.bicrystal.units_per_plane * self.repeat.cells
        return self.units % plane / plane

    @property
    def units(self) -> int:
        """Its mobile atoms, or their whole formulas."""
        return len(self.mobile_A) // self.crystal.formula_atoms

    @property
    def units_per_period(self) -> int:
        return self.bicrystal.units_per_period * self.repeat.cells

    def lower_sites(self, low: int, high: int) -> Array:
        return tiled(self.bicrystal.lower.sites(low, high), self.bicrystal.cell_A, self.repeat[:2])

    def upper_sites(self, low: int, high: int) -> Array:
        sites = self.bicrystal.upper.sites(low, high) + self.upper_shift_A
        return tiled(sites, self.bicrystal.cell_A, self.repeat[:2])


def between_caps(
    bicrystal: Bicrystal, faces: tuple[int, int], cap_A: float, repeat: Supercell = PRIMITIVE
) -> Slab:
    """With no mobile atom yet."""
    return Slab(bicrystal, np.zeros((0, 3)), all_of("", 0), np.zeros(3), faces, cap_A, repeat)


def join_grains(
    bicrystal: Bicrystal,
    half_A: float,
    cap_A: float,
    *,
    cuts_A: tuple[float, float] = (0.0, 0.0),
    shift_A: tuple[float, float] = (0.0, 0.0),
    gap_A: float = 0.0,
) -> Slab:
    """Cut each grain at its own height and stack them, at the bulk's density plus `gap_A`."""
    lower, upper = bicrystal.lower, bicrystal.upper
    low, high = -lower.height(half_A), upper.height(half_A)
    digits = 6 if bicrystal.crystal.is_compound else None  # its layers may lie anywhere
    cuts: Any = [
        round(z_A / g.height_unit_A, digits) for z_A, g in zip(cuts_A, (lower, upper), strict=True)
    ]
    below, above = (low, cuts[0]), (cuts[1], high)
    faces = (low - lower.height(cap_A), high + upper.height(cap_A))
    slab = between_caps(bicrystal, faces, cap_A).with_sites(below, above)
    shift = np.array([*shift_A, gap_A - slab.excess_volume_A])
    in_upper = np.arange(len(slab.mobile_A)) >= len(lower.sites(*below))
    return replace(slab, mobile_A=slab.mobile_A + shift * in_upper[:, None], upper_shift_A=shift)


def perfect_slab(crystal: Crystal, plane: Vector, half_a: float = 2.5) -> Slab:
    """A slab with no boundary, and with caps of one lattice constant."""
    normal = crystal.system.normal(plane)
    bicrystal = Bicrystal(on_plane(Rotation(IDENTITY, 1, crystal.system), normal), crystal)
    return join_grains(bicrystal, half_a * crystal.a_A, crystal.a_A)


def tiled(positions_A: Array, edges_A: Array, counts: tuple[int, int]) -> Array:
    if counts == (1, 1):
        return positions_A.copy()
    offsets = np.zeros((counts[0] * counts[1], 1, 3))
    offsets[:, 0, :2] = np.indices(counts).reshape(2, -1).T @ edges_A
    return (offsets + positions_A).reshape(-1, 3)
