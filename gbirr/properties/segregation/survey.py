"""One solute at every distinct site of one boundary."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from itertools import count, islice
from math import hypot
from typing import Any

import numpy as np
from ase import Atoms
from ase.data import chemical_symbols

from gbirr.engines.forces import Forces
from gbirr.properties.segregation.cohesion import cleaved
from gbirr.properties.segregation.counting import blocked_by, replaced_holes, shared_states
from gbirr.properties.segregation.forces import Asked, prepared
from gbirr.properties.segregation.lower import lower_structure
from gbirr.properties.segregation.potency import surface_energy_eV
from gbirr.properties.segregation.records import INTERSTITIAL, UNSTEADY, BulkSite, SiteEnergy
from gbirr.properties.segregation.sites import Site
from gbirr.properties.segregation.swap import relaxed
from gbirr.properties.segregation.walk import Found, SiteWalk, flag_of, is_unsteady
from gbirr.search.measurement import Measurement
from gbirr.structures.disorder import centre_of
from gbirr.structures.grain import Array
from gbirr.structures.neighbourhoods import VORONOI_NEIGHBOURS, voronoi_volume_A3
from gbirr.structures.slab import Slab
from gbirr.support.cache import NO_CACHE, Cache
from gbirr.support.journal import Journal

_STRONGEST = 3


@dataclass(frozen=True, eq=False)
class Survey:
    """`lower` is a pure structure below the given one, if a solute has uncovered one.

    `holes_A` are all copies of the interstitial sites, in whose place the crystal would have so
    many of each bulk site: `replaced_holes`.
    """

    solute: str
    sites: list[SiteEnergy]
    bulk_sites: list[BulkSite]
    holes_A: Array
    replaced_holes: list[float]
    plane_A: float
    area_A2: float
    width_A: float | None
    lower: Measurement | None

    def summary(self) -> dict[str, Any]:
        return {
            "solute": self.solute,
            "sites": [dict(vars(site)) for site in self.sites],
            "bulk_sites": [*map(asdict, self.bulk_sites)],
            "replaced_holes": self.replaced_holes,
            "area_A2": self.area_A2,
            "width_A": self.width_A,
            "lower_energy_mJ_m2": self.lower and self.lower.energy_mJ_m2,
        }

    def painted(self, best: Measurement) -> Atoms:
        """The pure structure's atoms, and then one for each hole, with their sites' values.

        `site` is -1 for an atom that is none.
        """
        atoms = best.atoms()
        lift_A = np.array([0, 0, atoms.positions[0, 2] - best.slab.positions_A()[0, 2]])
        atoms.info |= {"solute": self.solute, "boundary_height_A": self.plane_A + lift_A[2]}
        if len(self.holes_A):
            symbol = self.solute if self.solute in chemical_symbols else "X"
            atoms += Atoms([symbol] * len(self.holes_A), best.slab.wrapped(self.holes_A) + lift_A)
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
    asked: Asked,
    journal: Journal | None = None,
    cache: Cache = NO_CACHE,
    on_site: Callable[[], object] = lambda: None,
) -> Survey:
    best = replace(best, centre_A=centre_of(best.slab))
    swapper, bulk, kinds = prepared(forces, asked, cache)
    journal = journal if journal and not forces.core else Journal()
    walk = SiteWalk(swapper, bulk, kinds, best, journal, not forces.has_atom_energies, on_site)
    found = walk.outwards(hasty=False)
    lower = lower_structure(best, found, bulk[0], forces, asked.width_A)
    if unsteady := is_unsteady(found):
        found = walk.outwards(hasty=True)
    sites = _site_energies(found, walk, best, kinds[0])
    if unsteady or not walk.holds(found):
        sites = {site: replace(own, flag=own.flag or UNSTEADY) for site, own in sites.items()}
    else:
        parted = cleaved(walk.pure, cleavage_height_A, swapper.engine.material, like=best.slab)
        sites |= _with_potencies(sites, found, walk, relaxed(swapper.engine, parted)[0])
    return Survey(
        asked.solute,
        [*sites.values()],
        bulk,
        np.concatenate([np.zeros((0, 3)), *(site.places_A for site in found if not site.atoms)]),
        replaced_holes(walk, found, bulk),
        walk.symmetry.plane_A,
        best.slab.area_A2,
        None if forces.core else asked.width_A,
        lower,
    )


def _site_energies(
    found: Found, walk: SiteWalk, best: Measurement, first_kind: str
) -> dict[Site, SiteEnergy]:
    caps, states = sum(best.slab.cap_counts), shared_states(found, walk.symmetry)
    sites, holes = {}, count(caps + len(best.slab.mobile_A))
    for (site, (place, swap)), blocks in zip(
        found.items(), blocked_by([*found], walk.pure), strict=True
    ):
        place_A, between = site.places_A[0], place.kind == INTERSTITIAL
        around_A = walk.hosts.around(place_A, VORONOI_NEIGHBOURS)[0][int(not between) :]
        sites[site] = SiteEnergy(
            segregation_energy_eV=swap.energy_eV if swap else None,
            distance_A=site.distance_A,
            multiplicity=len(site.places_A),
            boundary_site=not (walk.is_in_crystal(place_A) if between else place.in_crystal),
            voronoi_volume_A3=voronoi_volume_A3(around_A),
            grain=site.grain,
            flag=flag_of(swap),
            free_atoms=swap.free_atoms if swap else None,
            atoms=[caps + atom for atom in site.atoms] or [*islice(holes, len(site.places_A))],
            solute_shift_A=hypot(*swap.offset_A) if swap and not between else None,
            solute_offset_A=list(swap.offset_A) if swap else None,
            kind=place.kind,
            neighbours=swap.neighbours if swap else None,
            absorbed=bool(swap and swap.absorbed),
            rival=place.kind != first_kind,
            position_A=place_A.round(4).tolist(),
            vibrations_eV=np.round(swap.vibrations_eV, 5).tolist()
            if swap and swap.vibrations_eV
            else None,
            blocks=blocks,
            states=states.get(site),
        )
    return sites


def _with_potencies(
    sites: dict[Site, SiteEnergy], found: Found, walk: SiteWalk, parted: Slab
) -> dict[Site, SiteEnergy]:
    """Of the strongest sites."""
    energies_eV = {site: own.energy_eV for site, own in sites.items() if not own.flag}
    visit, done = walk.visits(parted, "cleaved"), {}
    for site in sorted(energies_eV, key=energies_eV.__getitem__)[:_STRONGEST]:
        if (
            surface_eV := surface_energy_eV(site, found[site].place, walk, parted, visit)
        ) is not None:
            done[site] = replace(sites[site], embrittling_potency_eV=energies_eV[site] - surface_eV)
    return done
