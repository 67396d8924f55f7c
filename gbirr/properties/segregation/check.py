"""Some sites once more, by LAMMPS's own minimiser in a wide slab."""

import random
import time
from typing import Any

import numpy as np

from gbirr.engines.forces import Forces
from gbirr.materials.material import Material
from gbirr.properties.segregation.local import LocalSwapper
from gbirr.properties.segregation.places import Hosts, Place
from gbirr.properties.segregation.records import (
    INTERSTITIAL,
    SUBSTITUTIONAL,
    SiteEnergy,
    bulk_sites_in,
    sites_in,
)
from gbirr.properties.segregation.spheres import Spheres
from gbirr.properties.segregation.swap import anywhere, from_the_grains
from gbirr.properties.segregation.whole import WholeSwapper
from gbirr.structures.disorder import centre_of
from gbirr.structures.slab import Slab

CHECK_WIDTH_A = 40.0
_OFF_CENTRE_A = 0.1


def checked_sites(
    slab: Slab, record: dict[str, Any], alloy: Material, count: int
) -> list[dict[str, Any]]:
    """They are drawn at random from those of a survey that enter the spectrum."""
    sites = sites_in(record)
    offered = [n for n, site in enumerate(sites) if site.in_spectrum]
    drawn = sorted(random.Random(len(offered)).sample(offered, min(count, len(offered))))
    if not drawn:
        return []
    with Forces(alloy) as forces:
        swapper = WholeSwapper(forces.reference, CHECK_WIDTH_A)
        swapper.reference = bulk_sites_in(record)[0]
        centre_A, depth_A = centre_of(slab), max(sites[number].distance_A for number in drawn)
        swaps = swapper.swaps(swapper.with_room(slab, centre_A, depth_A), hasty=True)
        roomy = forces.core and LocalSwapper(forces.core).with_room(slab, centre_A, depth_A)
        grains, checks = swapper.in_the_grains(slab), []
        for number in drawn:
            began_s, place = time.process_time(), _place_of(sites[number], slab)
            if forces.core and roomy and place.kind == INTERSTITIAL:
                place = _as_surveyed(sites[number], Spheres(forces.core, roomy)) or place
            again = swaps(place, anywhere)
            assert again
            height_A = place.position_A[2] - centre_A
            lammps_eV = from_the_grains(again, grains, height_A, swapper.spacing_A).energy_eV
            found = {"lammps_eV": lammps_eV, "difference_eV": sites[number].energy_eV - lammps_eV}
            checks.append({"site": number, **found, "cpu_s": time.process_time() - began_s})
    return checks


def _as_surveyed(site: SiteEnergy, spheres: Spheres) -> Place | None:
    """With its neighbours pushed aside. Among unmoved ones, it might end in another hole."""
    position_A, offset_A = np.array(site.position_A), np.array(site.solute_offset_A)
    for stage in spheres.stages(Place(site.kind, position_A - offset_A)):
        if np.linalg.norm(stage.offsets_A[-1] - offset_A) < _OFF_CENTRE_A:
            count = min(len(stage.offsets_A), len(stage.pure_A))
            pushed = stage.pure_A[-count:-1] - offset_A, stage.offsets_A[-count:-1]
            return Place(site.kind, position_A, pushed=pushed)
    return None


def _place_of(site: SiteEnergy, slab: Slab) -> Place:
    position_A, offset_A = np.array(site.position_A), np.array(site.solute_offset_A)
    if site.kind == INTERSTITIAL:  # one that has pushed an atom aside starts where it did before
        crowded = (
            Hosts(slab).distances_A(position_A[None], 1) < slab.crystal.neighbour_distance_A / 2
        )
        return Place(site.kind, position_A - crowded * offset_A)
    off_centre = site.kind == SUBSTITUTIONAL and np.linalg.norm(offset_A) > _OFF_CENTRE_A
    return Place(
        site.kind, position_A, site.atoms[0] - sum(slab.cap_counts), [offset_A] * bool(off_centre)
    )
