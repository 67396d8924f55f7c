"""By how much an alloy's elements stretch the lattice of its host."""

import numpy as np

from gbirr.alloying.run import Alloying
from gbirr.engines.forces import Forces
from gbirr.geometry.crystal import Crystal
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.slab import Slab, perfect_slab
from gbirr.thermal.comparison import expanded, relaxed, widened
from gbirr.thermal.expansion import POISSON

_TRIES, _SAMPLES = 2, 200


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


def further_strain(run: Alloying, perfect: Slab, margin: float) -> float:
    """With heat, an alloy expands otherwise than its host. The run has the `perfect` slab's sites.

    The `margin` to the caps is in neighbour distances.
    """
    z_A, sum_A = perfect.mobile_A[:, 2], np.zeros(len(perfect.mobile_A))
    for _ in range(_SAMPLES):
        run.move()
        sum_A += run.mobile[0][: len(z_A), 2] - z_A
    inside = abs(z_A) < z_A.max() - margin / 2 * perfect.crystal.neighbour_distance_A
    return float(np.polyfit(z_A[inside], sum_A[inside] / _SAMPLES, 1)[0] / (1 + np.sum(POISSON[1])))
