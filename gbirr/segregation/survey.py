"""One solute at every distinct site of one boundary."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from statistics import fmean
from typing import Any

import numpy as np
from ase import Atoms

from gbirr.search.measurement import Measurement
from gbirr.segregation.cohesion import cleaved
from gbirr.segregation.forces import Forces
from gbirr.segregation.lower import lower_structure
from gbirr.segregation.records import (
    FAILED,
    FEWEST_UNSETTLED,
    LEAST_UNSETTLED_SHARE,
    REARRANGED,
    UNSETTLED,
    UNSTEADY,
    SiteEnergy,
)
from gbirr.segregation.sites import Site, boundary_depth_A, distinct_sites
from gbirr.segregation.swap import Swap, Swapper, relaxed
from gbirr.structures.disorder import centre_of
from gbirr.structures.neighbourhoods import is_bulk, voronoi_volumes_A3
from gbirr.structures.slab import Slab
from gbirr.support.errors import KilledError, SimulationError
from gbirr.support.journal import Journal

SEGREGATION_METHOD = 2
# Sites are taken outwards until all within so many neighbour distances are below this energy.
_QUIET_DEPTH, _QUIET_EV = 1.2, 0.002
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

    def painted(self, best: Measurement, element: str) -> Atoms:
        """The pure structure's atoms, with their sites' values. `site` is -1 beyond the last."""
        atoms = best.atoms(element)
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
    solute: str,
    forces: Forces,
    width_A: float,
    journal: Journal | None = None,
    on_site: Callable[[], object] = lambda: None,
) -> Survey:
    best = replace(best, centre_A=centre_of(best.slab))
    slab, centre_A, swapper = best.slab, best.centre_A, forces.swapper(solute, width_A)
    journal = journal if journal and not forces.on_the_core else Journal()
    bulk = is_bulk(slab)
    depth_A = swapper.depth_A(boundary_depth_A(slab, centre_A, bulk), best.half_thickness_A)
    pure = swapper.with_room(slab, centre_A, depth_A)
    offered = [s for s in distinct_sites(pure, centre_A, depth_A) if max(s.atoms) < len(bulk)]
    at_boundary = [site for site in offered if not bulk[site.atoms[0]]]

    def swapped(name: str, *, hasty: bool) -> dict[Site, Swap | None]:
        swap, found = _journalled(swapper.swaps(pure, hasty=hasty), journal, name), {}
        for site, own in _outwards(offered, at_boundary, swap, _QUIET_DEPTH * swapper.spacing_A):
            found[site] = own
            on_site()
            if own and not own.settled and _is_unsteady(found):
                break
        if not any(found.values()):
            raise SimulationError(f"{solute} could not be relaxed at any site")
        return found

    found = swapped("boundary", hasty=False)
    lower = lower_structure(best, found, solute, forces, width_A)
    if unsteady := _is_unsteady(found):
        found = swapped("unsteady", hasty=True)
    volumes_A3, caps = voronoi_volumes_A3(slab, [s.atoms[0] for s in found]), sum(slab.cap_counts)
    sites = {
        site: _site_energy(site, own, volume_A3, not bulk[site.atoms[0]], caps)
        for (site, own), volume_A3 in zip(found.items(), volumes_A3, strict=True)
    }
    if unsteady:
        sites = {site: replace(own, flag=own.flag or UNSTEADY) for site, own in sites.items()}
    else:
        parted = cleaved(pure, cleavage_height_A, swapper.engine.material, like=slab)
        sites |= _with_potencies(sites, swapper, parted, journal)
    plane_A = pure.mobile_A[offered[0].atoms[0], 2] - offered[0].heights_A[0]
    return Survey(
        solute,
        [*sites.values()],
        plane_A,
        slab.area_A2,
        None if forces.on_the_core else width_A,
        lower,
    )


def _is_unsteady(found: dict[Site, Swap | None]) -> bool:
    """Then dislocations glide or the plane buckles, and a site that seems settled is not."""
    unsettled = sum(not own.settled for own in found.values() if own)
    return unsettled >= max(FEWEST_UNSETTLED, LEAST_UNSETTLED_SHARE * len(found))


def _outwards(
    sites: list[Site], at_boundary: list[Site], swap: Callable[[int], Swap | None], quiet_A: float
) -> Iterator[tuple[Site, Swap | None]]:
    """In each grain, until the solute no longer feels the boundary."""
    felt_A = dict.fromkeys("PQ", 0.0) | {g: s.distance_A for s in at_boundary for g in s.grain}
    for site in sites:
        if any(site.distance_A < felt_A[grain] + quiet_A for grain in site.grain):
            found = swap(site.atoms[0])
            if found is None or abs(found.energy_eV) > _QUIET_EV:
                felt_A |= {grain: max(felt_A[grain], site.distance_A) for grain in site.grain}
            yield site, found


def _journalled(
    swaps: Callable[[int], Swap], journal: Journal, name: str
) -> Callable[[int], Swap | None]:
    """None is a site at which the engine failed."""

    def swap(atom: int) -> Swap | None:
        try:
            return Swap(**journal.get(f"{name} {atom}", lambda: asdict(swaps(atom))))
        except KilledError:
            raise
        except SimulationError:
            return None

    return swap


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
        flag=_flag_of(swap),
        free_atoms=swap.free_atoms if swap else None,
        solute_shift_A=swap.shift_A if swap else None,
        atoms=[caps + atom for atom in site.atoms],
    )


def _flag_of(swap: Swap | None) -> str | None:
    if swap is None:
        return FAILED
    return REARRANGED if swap.rearranged_eV is not None else None if swap.settled else UNSETTLED


def _with_potencies(
    sites: dict[Site, SiteEnergy], swapper: Swapper, parted: Slab, journal: Journal
) -> dict[Site, SiteEnergy]:
    """Of the strongest sites. The solute stays on its atom as the boundary is cleaved."""
    swap = _journalled(swapper.swaps(relaxed(swapper.engine, parted)[0]), journal, "cleaved")
    energies_eV = {site: own.energy_eV for site, own in sites.items() if not own.flag}
    found = {}
    for site in sorted(energies_eV, key=energies_eV.__getitem__)[:_STRONGEST]:
        swaps = [*map(swap, site.on_each_side)]
        if not any(map(_flag_of, swaps)):
            surface_eV = fmean(each.energy_eV for each in swaps if each)
            found[site] = replace(
                sites[site], embrittling_potency_eV=energies_eV[site] - surface_eV
            )
    return found
