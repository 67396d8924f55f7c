"""One solute at every distinct site of one boundary."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from math import hypot
from statistics import fmean
from typing import Any

import numpy as np
from ase import Atoms

from gbirr.engines.forces import Forces
from gbirr.properties.segregation.cohesion import cleaved
from gbirr.properties.segregation.forces import swapper_for
from gbirr.properties.segregation.lower import lower_structure
from gbirr.properties.segregation.records import (
    UNSTEADY,
    SiteEnergy,
)
from gbirr.properties.segregation.sites import Site
from gbirr.properties.segregation.swap import Swap, relaxed
from gbirr.properties.segregation.walk import SiteWalk, flag_of, is_unsteady
from gbirr.search.measurement import Measurement
from gbirr.structures.disorder import centre_of
from gbirr.structures.neighbourhoods import voronoi_volumes_A3
from gbirr.support.journal import Journal

SEGREGATION_METHOD = 4
_STRONGEST = 3


@dataclass(frozen=True, eq=False)
class Survey:
    """`lower` is a pure structure below the given one, if a solute has uncovered one."""

    solute: str
    sites: list[SiteEnergy]
    plane_A: float
    area_A2: float
    width_A: float | None
    lower: Measurement | None

    def summary(self) -> dict[str, Any]:
        return {
            "solute": self.solute,
            "sites": [*map(asdict, self.sites)],
            "area_A2": self.area_A2,
            "width_A": self.width_A,
            "lower_energy_mJ_m2": self.lower and self.lower.energy_mJ_m2,
        }

    def painted(self, best: Measurement) -> Atoms:
        """The pure structure's atoms, with their sites' values. `site` is -1 beyond the last."""
        atoms = best.atoms()
        lift_A = atoms.positions[0, 2] - best.slab.positions_A()[0, 2]
        atoms.info |= {"solute": self.solute, "boundary_height_A": self.plane_A + lift_A}
        energies_eV, numbers = np.zeros(len(atoms)), np.full(len(atoms), -1)
        at_boundary, flagged = np.zeros((2, len(atoms)), int)
        for number, site in enumerate(self.sites):
            energy_eV = site.segregation_energy_eV
            energies_eV[site.atoms] = np.nan if energy_eV is None else energy_eV
            numbers[site.atoms], at_boundary[site.atoms] = number, site.boundary_site
            flagged[site.atoms] = bool(site.flag)
        atoms.arrays |= {"segregation_energy_eV": energies_eV, "site": numbers}
        atoms.arrays |= {"boundary_site": at_boundary, "flagged": flagged}
        return atoms


def survey(
    best: Measurement,
    cleavage_height_A: float,
    forces: Forces,
    width_A: float,
    journal: Journal | None = None,
    on_site: Callable[[], object] = lambda: None,
) -> Survey:
    best = replace(best, centre_A=centre_of(best.slab))
    slab, swapper = best.slab, swapper_for(forces, width_A)
    journal = journal if journal and not forces.core else Journal()
    walk = SiteWalk(swapper, best, journal, not forces.has_atom_energies, on_site)
    found = walk.outwards(hasty=False)
    lower = lower_structure(best, found, forces, width_A)
    if unsteady := is_unsteady(found):
        found = walk.outwards(hasty=True)
    unsteady = unsteady or not walk.holds(found)
    volumes_A3, caps = voronoi_volumes_A3(slab, [s.atoms[0] for s in found]), sum(slab.cap_counts)
    sites = {
        site: _site_energy(site, own, volume_A3, not walk.bulk[site.atoms[0]], caps)
        for (site, own), volume_A3 in zip(found.items(), volumes_A3, strict=True)
    }
    if unsteady:
        sites = {site: replace(own, flag=own.flag or UNSTEADY) for site, own in sites.items()}
    else:
        parted = cleaved(walk.pure, cleavage_height_A, swapper.engine.material, like=slab)
        sites |= _with_potencies(sites, walk.swaps(relaxed(swapper.engine, parted)[0], "cleaved"))
    nearest = next(iter(found))
    plane_A = walk.pure.mobile_A[nearest.atoms[0], 2] - nearest.heights_A[0]
    return Survey(
        forces.material.solutes[0],
        [*sites.values()],
        plane_A,
        slab.area_A2,
        None if forces.core else width_A,
        lower,
    )


def _site_energy(
    site: Site, swap: Swap | None, volume_A3: float, at_boundary: bool, caps: int
) -> SiteEnergy:
    return SiteEnergy(
        segregation_energy_eV=swap.energy_eV if swap else None,
        distance_A=site.distance_A,
        multiplicity=len(site.atoms),
        boundary_site=at_boundary,
        voronoi_volume_A3=volume_A3,
        grain=site.grain,
        flag=flag_of(swap),
        free_atoms=swap.free_atoms if swap else None,
        solute_shift_A=hypot(*swap.offset_A) if swap else None,
        solute_offset_A=list(swap.offset_A) if swap else None,
        atoms=[caps + atom for atom in site.atoms],
    )


def _with_potencies(
    sites: dict[Site, SiteEnergy], swap: Callable[[int], Swap | None]
) -> dict[Site, SiteEnergy]:
    """Of the strongest sites. The solute stays on its atom as the boundary is cleaved."""
    energies_eV = {site: own.energy_eV for site, own in sites.items() if not own.flag}
    found = {}
    for site in sorted(energies_eV, key=energies_eV.__getitem__)[:_STRONGEST]:
        swaps = [*map(swap, site.on_each_side)]
        if not any(map(flag_of, swaps)):
            surface_eV = fmean(each.energy_eV for each in swaps if each)
            found[site] = replace(
                sites[site], embrittling_potency_eV=energies_eV[site] - surface_eV
            )
    return found
