"""How the sites fill, if solutes do not feel each other: White and Coghlan, Metall. Trans. A 8
(1977) 1403.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from ase import units

from gbirr.segregation.spectrum import Spectrum
from gbirr.structures.grain import Array

MOST_DILUTE = 0.05  # at this coverage, about half of the solutes have another as a neighbour


@dataclass(frozen=True)
class Filling:
    """`coverage` is the filled share of the boundary sites. The excess is over all sites."""

    temperature_K: float
    bulk_concentration: float
    coverage: float
    excess_per_nm2: float
    dilute: bool


def filling(
    boundary: Spectrum, everywhere: Spectrum, temperature_K: float, concentration: float
) -> Filling:
    def filled(spectrum: Spectrum) -> Array:
        gains = -spectrum.energies_eV / (units.kB * temperature_K)
        return np.asarray(scipy.special.expit(scipy.special.logit(concentration) + gains))

    coverage = boundary.mean(filled(boundary))
    excess_per_nm2 = float(everywhere.per_nm2 @ (filled(everywhere) - concentration))
    return Filling(temperature_K, concentration, coverage, excess_per_nm2, coverage <= MOST_DILUTE)
