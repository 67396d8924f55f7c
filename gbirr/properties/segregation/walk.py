"""Taking a solute from site to site, outwards from the boundary."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from gbirr.properties.segregation.offers import Offer, Offers
from gbirr.properties.segregation.places import Hosts, Place
from gbirr.properties.segregation.records import (
    FAILED,
    FEWEST_UNSETTLED,
    INTERSTITIAL,
    LEAST_UNSETTLED_SHARE,
    REARRANGED,
    SUBSTITUTIONAL,
    UNSETTLED,
    WITH_HOLES_SHARE,
    BulkSite,
)
from gbirr.properties.segregation.sites import Site, Symmetry, boundary_depth_A
from gbirr.properties.segregation.starts import off_centre_starts_A
from gbirr.properties.segregation.swap import (
    QUIET_EV,
    IsNew,
    Swap,
    Swapper,
    anywhere,
    from_the_grains,
)
from gbirr.search.measurement import Measurement
from gbirr.structures.grain import Array
from gbirr.structures.neighbourhoods import is_bulk
from gbirr.structures.slab import Slab
from gbirr.support.errors import KilledError, SimulationError
from gbirr.support.journal import Journal

# In neighbour distances. Sites are taken outwards until all within so deep a layer are quiet.
_QUIET_DEPTH = 1.2


class Visit(NamedTuple):
    """There is no swap if the engine has failed."""

    place: Place
    swap: Swap | None


Found = dict[Site, Visit]


class SiteWalk:
    """The solute at one site after another. Each result goes to the journal at once.

    Only the crystal's own site is followed far into the grains. Other kinds end with the boundary.
    A calculator's error may pass, so a `strict` walk fails, and the next run takes up that site.
    """

    pure: Slab
    hosts: Hosts
    symmetry: Symmetry
    ends_A: dict[bool, dict[str, float]]
    """How far it went into each grain: with the crystal's own site, and with the others."""

    def __init__(
        self,
        swapper: Swapper,
        bulk_sites: list[BulkSite],
        kinds: list[str],
        best: Measurement,
        journal: Journal,
        strict: bool,
        on_site: Callable[[], object],
    ) -> None:
        self._swapper, self._kinds, self._best, self._journal = swapper, kinds, best, journal
        self._strict, self._on_site, self._bulk = strict, on_site, is_bulk(best.slab)
        grains = journal.get("grains", lambda: [*map(vars, swapper.in_the_grains(best.slab))])
        self._grains = [Swap(**each) for each in grains]
        self._starts_A, self._bulk_sites = off_centre_starts_A(best.slab), bulk_sites

    def outwards(self, *, hasty: bool) -> Found:
        """In each grain, until the solute no longer feels the boundary."""
        best, swapper, quiet_A = self._best, self._swapper, _QUIET_DEPTH * self._swapper.spacing_A
        reach_A = boundary_depth_A(best.slab, best.centre_A, self._bulk)
        known: dict[str, Visit | None] = {}
        while True:
            depth_A = swapper.depth_A(reach_A, best.half_thickness_A)
            self.pure = swapper.with_room(best.slab, best.centre_A, depth_A)
            self.hosts = Hosts(self.pure)
            self.symmetry = Symmetry(self.pure, best.centre_A, depth_A)
            found, felt_A = self._visited(depth_A, known, hasty)
            reach_A = max(felt_A.values())
            if (
                is_unsteady(found)
                or reach_A + quiet_A <= depth_A
                or depth_A >= best.half_thickness_A
            ):
                break
        if not any(visit.swap for visit in found.values()):
            raise SimulationError("the solute could not be relaxed at any site")
        order = sorted(found, key=lambda s: (self._kinds.index(found[s].place.kind), s.distance_A))
        return {site: found[site] for site in order}

    def holds(self, found: Found) -> bool:
        """It asks the site that moved distant atoms most."""
        sound = [(place, own) for place, own in found.values() if own and not flag_of(own)]
        if not sound:
            return True
        place, own = max(sound, key=lambda visit: visit[1].far_shift_A)
        own = replace(own, energy_eV=2 * own.energy_eV - self._in_its_grain(place, own).energy_eV)
        return bool(self._journal.get("holds", lambda: self._swapper.holds(self.pure, place, own)))

    def visits(self, pure: Slab, name: str, **how: bool) -> Callable[..., Visit | None]:
        """They give None for a start that has ended in a known site."""
        swaps = self._swapper.swaps(pure, **how)

        def visit(place: Place, is_new: IsNew = anywhere) -> Visit | None:
            def fields() -> dict[str, object] | None:
                return vars(found) if (found := swaps(place, is_new)) else None

            try:
                stored = self._journal.get(f"{name} {place.name}", fields)
            except KilledError:
                raise
            except SimulationError as error:
                if self._strict:
                    raise SimulationError(f"a site could not be relaxed: {error}") from None
                return Visit(place, None)
            return Visit(place, self._in_its_grain(place, Swap(**stored))) if stored else None

        return visit

    def place_of(self, kind: str, atom: int, position_A: Array) -> Place:
        starts_A = self._starts_A(atom) if kind == SUBSTITUTIONAL else []
        return Place(kind, position_A, atom, starts_A, bool(self._bulk[atom]))

    def is_in_crystal(self, point_A: Array) -> bool:
        return bool(self.hosts.are_in_crystal(point_A[None], self._bulk)[0])

    def _visited(
        self, depth_A: float, known: dict[str, Visit | None], hasty: bool
    ) -> tuple[Found, dict[str, float]]:
        """Also how deep in each grain the boundary is felt."""
        name, quiet_A = "unsteady" if hasty else "boundary", _QUIET_DEPTH * self._swapper.spacing_A
        visit = self.visits(self.pure, name, hasty=hasty, vibrating=not hasty)
        atoms = [site for site in self.symmetry.atom_sites() if max(site.atoms) < len(self._bulk)]
        core_A, found, holes_A = dict.fromkeys("PQ", 0.0), Found(), np.zeros((0, 3))
        for site in (site for site in atoms if not self._bulk[site.atoms[0]]):
            core_A |= {grain: max(core_A[grain], site.distance_A) for grain in site.grain}
        felt_A = dict(core_A)

        def is_new(position_A: Array) -> bool:
            return not self.symmetry.are_at(holes_A, position_A).any()

        for site, place, is_own in self._offered(atoms, depth_A, found):
            last_A = felt_A if is_own else core_A
            if all(site.distance_A >= last_A[grain] + quiet_A for grain in site.grain):
                continue
            if place.atom is not None:
                place = self.place_of(place.kind, place.atom, place.position_A)
            elif not is_new(place.position_A):
                continue
            if place.name not in known:
                known[place.name] = visit(place, is_new if place.atom is None else anywhere)
                self._on_site()
            if not (ended := known[place.name]):
                continue
            if place.atom is None and ended.swap:
                if not is_new(end_A := place.position_A + ended.swap.offset_A):
                    continue
                site = self.symmetry.site_at(end_A)
                holes_A = np.vstack([holes_A, site.places_A])
            found[site] = ended
            quiet = ended.swap and abs(ended.swap.energy_eV) < QUIET_EV
            if not place.in_crystal or (is_own and not quiet):
                felt_A |= {grain: max(felt_A[grain], site.distance_A) for grain in site.grain}
            if ended.swap and not ended.swap.settled and is_unsteady(found):
                break
        self.ends_A = {
            is_own: {grain: min(depth_A, own_A + quiet_A) for grain, own_A in last_A.items()}
            for is_own, last_A in ((True, felt_A), (False, core_A))
        }
        return found, felt_A

    def _offered(self, atoms: list[Site], depth_A: float, found: Found) -> Iterator[Offer]:
        """Outwards. The random ones come last, and depend on what is `found` by then."""
        offers = Offers(
            self.hosts, self.symmetry, self._bulk, self._bulk_sites, self._swapper.is_quick
        )
        heights_A = self._best.centre_A - depth_A, self._best.centre_A + depth_A
        each = (
            offers.between(heights_A) if kind == INTERSTITIAL else offers.in_place(kind, atoms)
            for kind in self._kinds
        )
        yield from sorted(chain(*each), key=lambda offer: offer.site.distance_A)

        def traps() -> int:
            return sum(own.energy_eV < 0 and not flag_of(own) for _, own in found.values() if own)

        holes = [site for site, (place, _) in found.items() if not (site.atoms or place.in_crystal)]
        yield from offers.at_random(holes, traps)

    def _in_its_grain(self, place: Place, found: Swap) -> Swap:
        height_A = place.position_A[2] - self._best.centre_A
        return from_the_grains(found, self._grains, height_A, self._swapper.spacing_A)


def is_unsteady(found: Found) -> bool:
    """Then dislocations glide or the plane buckles, and a site that seems settled is not."""
    unsettled = sum(not own.settled for _, own in found.values() if own)
    share = LEAST_UNSETTLED_SHARE if all(site.atoms for site in found) else WITH_HOLES_SHARE
    return unsettled >= max(FEWEST_UNSETTLED, share * len(found))


def flag_of(swap: Swap | None) -> str | None:
    if swap is None:
        return FAILED
    return REARRANGED if swap.rearranged_eV is not None else None if swap.settled else UNSETTLED
