"""Some sites once more, by LAMMPS's own minimiser in a wide slab."""

import random
import time
from typing import Any

import numpy as np

from gbirr.engines.forces import Forces
from gbirr.materials.material import Material
from gbirr.properties.segregation.records import SiteEnergy
from gbirr.properties.segregation.swap import far_field_eV
from gbirr.properties.segregation.whole import WholeSwapper
from gbirr.structures.disorder import centre_of
from gbirr.structures.slab import Slab

CHECK_WIDTH_A = 40.0
_OFF_CENTRE_A = 0.1


def checked_sites(
    slab: Slab, sites: list[SiteEnergy], alloy: Material, count: int
) -> list[dict[str, Any]]:
    """They are drawn at random from those that enter the spectrum."""
    offered = [n for n, site in enumerate(sites) if site.in_spectrum]
    drawn = sorted(random.Random(len(offered)).sample(offered, min(count, len(offered))))
    if not drawn:
        return []
    with Forces(alloy) as forces:
        swapper = WholeSwapper(forces.reference, CHECK_WIDTH_A)
        centre_A, depth_A = centre_of(slab), max(sites[number].distance_A for number in drawn)
        swap = swapper.swaps(swapper.with_room(slab, centre_A, depth_A), hasty=True)
        grains_eV = swapper.in_the_grains_eV(slab)
        caps, checks = sum(slab.cap_counts), []
        for number in drawn:
            began_s, site = time.process_time(), sites[number]
            starts_A = [np.array(site.solute_offset_A)] * (
                (site.solute_shift_A or 0) > _OFF_CENTRE_A
            )
            lammps_eV = swap(site.atoms[0] - caps, starts_A).energy_eV
            lammps_eV -= far_field_eV(
                grains_eV, slab.mobile_A[site.atoms[0] - caps, 2] - centre_A, slab
            )
            found = {"lammps_eV": lammps_eV, "difference_eV": site.energy_eV - lammps_eV}
            checks.append({"site": number, **found, "cpu_s": time.process_time() - began_s})
    return checks
