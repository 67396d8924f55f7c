"""Some sites once more, by LAMMPS's own minimiser in a wide slab."""

import random
from contextlib import closing
from typing import Any

from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.materials.material import Material
from gbirr.search.measurement import Measurement
from gbirr.segregation.records import SiteEnergy
from gbirr.segregation.whole import WholeSwapper

CHECK_WIDTH_A = 40.0


def checked_sites(
    best: Measurement, sites: list[SiteEnergy], alloy: Material, solute: str, count: int
) -> list[dict[str, Any]]:
    """They are drawn at random from those that enter the spectrum."""
    offered = [n for n, site in enumerate(sites) if site.in_spectrum]
    drawn = sorted(random.Random(len(offered)).sample(offered, min(count, len(offered))))
    if not drawn:
        return []
    with closing(LammpsEngine(alloy)) as lammps:
        swapper = WholeSwapper(lammps, solute, CHECK_WIDTH_A)
        depth_A = max(sites[number].distance_A for number in drawn)
        swap = swapper.swaps(swapper.with_room(best.slab, best.centre_A, depth_A), undo=False)
        caps = sum(best.slab.cap_counts)
        energies_eV = [swap(sites[number].atoms[0] - caps).energy_eV for number in drawn]
    return [
        {"site": n, "lammps_eV": energy_eV, "difference_eV": sites[n].energy_eV - energy_eV}
        for n, energy_eV in zip(drawn, energies_eV, strict=True)
    ]
