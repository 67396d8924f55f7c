"""A structure that the search has minimised."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.boundary_position import boundary_height_A
from gbirr.structures.grain import Array, Species
from gbirr.structures.nearby import Nearby
from gbirr.structures.slab import Slab
from gbirr.structures.supercell import Supercell

DISTINCT_MJ_M2 = 0.3
_SAME = 5e-4  # of the energy, on top of that
_SAME_SITE = 0.13  # in neighbour distances

Kind = tuple[Supercell, int]
"""A supercell, and the atoms or formulas left over in it once whole planes are taken away."""


@dataclass(frozen=True, eq=False)
class Minimum:
    """`score_mJ_m2` is γ in the thin slab of the trials. `excess_eV` is of the mobile atoms."""

    slab: Slab
    score_mJ_m2: float
    excess_eV: Array

    @cached_property
    def centre_A(self) -> float:
        return boundary_height_A(self.slab.mobile_A[:, 2], self.excess_eV)

    @cached_property
    def sites(self) -> Nearby:
        """Finds the mobile atom whose site another structure's atom is on."""
        slab = self.slab
        return Nearby(slab.mobile_A, slab.cell_A, _SAME_SITE * slab.crystal.neighbour_distance_A)

    @cached_property
    def positions_A(self) -> Array:
        return self.slab.positions_A()

    @cached_property
    def species(self) -> Species:
        return self.slab.all_species()

    def twins_of(self, positions_A: Array, species: Species) -> np.ndarray:
        """For each, the mobile atom of its element whose site it is on, or -1."""
        twins = self.sites.nearest(positions_A)
        return np.where(self.slab.species[twins] == species, twins, -1)

    @cached_property
    def kind(self) -> Kind:
        return kind_of(self.slab)

    def to_dict(self) -> dict[str, Any]:
        return {
            "slab": self.slab.to_dict(),
            "score_mJ_m2": self.score_mJ_m2,
            "excess_eV": self.excess_eV.tolist(),
        }

    @classmethod
    def from_dict(cls, bicrystal: Bicrystal, fields: dict[str, Any]) -> Self:
        slab = Slab.from_dict(bicrystal, fields["slab"])
        return cls(slab, fields["score_mJ_m2"], np.array(fields["excess_eV"]))


class Located(NamedTuple):
    """Any slab, with its boundary's height."""

    slab: Slab
    centre_A: float


def kind_of(slab: Slab) -> Kind:
    return slab.repeat, slab.units % slab.units_per_period


def distinct_minima(minima: Sequence[Minimum]) -> list[Minimum]:
    """Lowest first. Of copies in several supercells, the smallest stays."""
    kept: list[Minimum] = []
    for each in sorted(minima, key=lambda minimum: minimum.score_mJ_m2):
        twin = next((i for i in reversed(range(len(kept))[-20:]) if are_alike(kept[i], each)), None)
        if twin is None:
            kept.append(each)
        elif each.slab.repeat.cells < kept[twin].slab.repeat.cells:
            kept[twin] = each
    return kept


def are_alike(one: Minimum, other: Minimum) -> bool:
    close = abs(one.score_mJ_m2 - other.score_mJ_m2) < DISTINCT_MJ_M2 + _SAME * abs(one.score_mJ_m2)
    return close and one.slab.planar_fraction == other.slab.planar_fraction
