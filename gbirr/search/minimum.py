"""A structure that the search has minimised."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from gbirr.structures.boundary_position import boundary_height_A
from gbirr.structures.grain import Array
from gbirr.structures.slab import Bicrystal, Slab
from gbirr.structures.supercell import Supercell

Kind = tuple[Supercell, int]
"""A supercell, and the atoms left over in it once whole planes are taken away."""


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


def kind_of(slab: Slab) -> Kind:
    return slab.repeat, len(slab.mobile_A) % slab.atoms_per_period
