"""How the sites fill, if solutes do not feel each other: White and Coghlan, Metall. Trans. A 8
(1977) 1403.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from ase import units

from gbirr.properties.segregation.spectrum import Spectrum
from gbirr.structures.grain import Array

MOST_DILUTE = 0.05  # the occupancy of any site; above it, many solutes have another as a neighbour
_MOST_FLAGGED = 0.1  # of the segregated atoms
NOT_DILUTE, FLAGGED = "not dilute", "flagged sites count"


class Pool(NamedTuple):
    """The sound sites of the `boundary`, those `everywhere`, and all that are `flagged`."""

    boundary: Spectrum
    everywhere: Spectrum
    flagged: Spectrum


@dataclass(frozen=True)
class Filling:
    """`coverage` is the filled share of the boundary sites. The excess is over all sites.

    `flag` says why there is neither.
    """

    temperature_K: float
    bulk_concentration: float
    coverage: float | None
    excess_per_nm2: float | None
    dilute: bool
    highest_occupancy: float
    flag: str | None


def filling(pool: Pool, temperature_K: float, concentration: float) -> Filling:
    def filled(spectrum: Spectrum) -> Array:
        gains = -spectrum.energies_eV / (units.kB * temperature_K)
        return np.asarray(scipy.special.expit(scipy.special.logit(concentration) + gains))

    sound, flagged = filled(pool.everywhere), filled(pool.flagged)
    highest = float(np.concatenate([sound, flagged]).max(initial=concentration))
    dilute, state = highest <= MOST_DILUTE, (temperature_K, concentration)
    counted, left_out = (
        spectrum.per_nm2 @ abs(occupancies - concentration)
        for spectrum, occupancies in ((pool.everywhere, sound), (pool.flagged, flagged))
    )
    if not dilute or left_out > _MOST_FLAGGED * (counted + left_out):
        return Filling(*state, None, None, dilute, highest, FLAGGED if dilute else NOT_DILUTE)
    excess_per_nm2 = float(pool.everywhere.per_nm2 @ (sound - concentration))
    coverage = pool.boundary.mean(filled(pool.boundary))
    return Filling(*state, coverage, excess_per_nm2, dilute, highest, None)
