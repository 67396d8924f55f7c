"""A boundary that has its solutes, in grains that have theirs."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from gbirr.properties.mobility.specimen import Specimen
from gbirr.structures.grain import Species
from gbirr.structures.slab import Slab

_THICKEST_a = 20.0  # of a grain in any specimen


@dataclass(frozen=True, eq=False)
class Doping:
    """The `structures` are in equilibrium with grains of these atomic `fractions`."""

    structures: list[Slab]
    fractions: dict[str, float]
    strain: float

    def thickened(self, slab: Slab, centre_A: float, rng: Generator) -> Slab:
        thick = slab.thickened_around(centre_A, _THICKEST_a * slab.crystal.a_A, slab.cap_A)
        added = np.arange(len(slab.mobile_A), len(thick.mobile_A))
        return thick.substituted(added, self._drawn(len(added), rng))

    def with_a_filled_cap(self, specimen: Specimen, rng: Generator) -> Specimen:
        """The boundary meets a copy of the cap with each step that it takes."""
        cap = len(specimen.cap_a)
        return replace(
            specimen, species=np.concatenate([self._drawn(cap, rng), specimen.species[cap:]])
        )

    def _drawn(self, count: int, rng: Generator) -> Species:
        return rng.choice([*self.fractions], count, p=[*self.fractions.values()])
