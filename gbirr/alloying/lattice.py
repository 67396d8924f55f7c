"""By how much an alloy's elements stretch the lattice of its host."""

import numpy as np

from gbirr.engines.forces import Forces
from gbirr.geometry.crystal import Crystal
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.slab import Slab, perfect_slab
from gbirr.thermal.comparison import expanded, relaxed, widened
from gbirr.thermal.expansion import POISSON

_TRIES = 2


def crystal_slab(forces: Forces, half: float, width: float) -> Slab:
    """The lengths are in neighbour distances. It is wide enough for a sweep."""
    material = forces.material
    crystal = material.crystal
    slab = perfect_slab(crystal, (1, 0, 0), half * crystal.neighbour_distance_a)
    return wide_enough(slab.thickened(0, 0, material.cutoff_A), forces, width)


def wide_enough(slab: Slab, forces: Forces, width: float) -> Slab:
    """No atom then meets two images of another."""
    width_A = width * slab.crystal.neighbour_distance_A
    while (wide := widened(slab, width_A)).cell_A.diagonal().min() < 2.1 * forces.material.cutoff_A:
        width_A *= 1.1
    return wide


def stretched(slab: Slab, crystal: Crystal, strain: float, both: Bicrystal | None = None) -> Slab:
    """At this crystal's lattice constants, and then strained. It may be one grain of `both`."""
    return expanded(slab, crystal.scaled(crystal.a_A * (1 + strain)), both or slab.bicrystal)


def strain_of(filled: Slab, perfect: Slab, forces: Forces) -> float:
    """At 0 K. The plane is given the strain until the slab thickens by no other."""
    cold, strain = perfect.crystal, 0.0
    thickness_A = len(perfect.mobile_A) * cold.volume_A3_atom / perfect.area_A2
    for _ in range(_TRIES):
        filled = relaxed(stretched(filled, cold, strain), forces)
        more = (filled.upper_shift_A - perfect.upper_shift_A)[2] / thickness_A
        strain += more / (1 + np.sum(POISSON[1]))
    return float(strain)
