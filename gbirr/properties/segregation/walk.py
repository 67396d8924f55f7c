"""Taking a solute from site to site, outwards from the boundary."""

from collections.abc import Callable
from dataclasses import replace

from gbirr.properties.segregation.records import (
    FAILED,
    FEWEST_UNSETTLED,
    LEAST_UNSETTLED_SHARE,
    REARRANGED,
    UNSETTLED,
)
from gbirr.properties.segregation.sites import Site, boundary_depth_A, distinct_sites
from gbirr.properties.segregation.starts import off_centre_starts_A
from gbirr.properties.segregation.swap import Swap, Swapper, far_field_eV
from gbirr.search.measurement import Measurement
from gbirr.structures.neighbourhoods import is_bulk
from gbirr.structures.slab import Slab
from gbirr.support.errors import KilledError, SimulationError
from gbirr.support.journal import Journal

# Sites are taken outwards until all within so many neighbour distances are below this energy.
_QUIET_DEPTH, _QUIET_EV = 1.2, 0.002

Found = dict[Site, Swap | None]


class SiteWalk:
    """The solute at one site after another. Each result goes to the journal at once.

    A site at which the engine fails gives None. But a calculator's error may pass, so a `strict`
    walk fails, and the next run takes up that site again.
    """

    pure: Slab

    def __init__(
        self,
        swapper: Swapper,
        best: Measurement,
        journal: Journal,
        strict: bool,
        on_site: Callable[[], object],
    ) -> None:
        self._swapper, self._best, self._journal = swapper, best, journal
        self._strict, self._on_site = strict, on_site
        self.bulk = is_bulk(best.slab)
        self._grains_eV = journal.get("grains", lambda: swapper.in_the_grains_eV(best.slab))
        self._starts_A = off_centre_starts_A(best.slab)

    def outwards(self, *, hasty: bool) -> Found:
        """In each grain, until the solute no longer feels the boundary."""
        best, swapper, quiet_A = self._best, self._swapper, _QUIET_DEPTH * self._swapper.spacing_A
        felt_A, known = dict.fromkeys("PQ", 0.0), dict[int, Swap | None]()
        reach_A = boundary_depth_A(best.slab, best.centre_A, self.bulk)
        while True:
            depth_A, found = swapper.depth_A(reach_A, best.half_thickness_A), Found()
            self.pure = swapper.with_room(best.slab, best.centre_A, depth_A)
            swap = self.swaps(self.pure, "unsteady" if hasty else "boundary", hasty=hasty)
            offered = distinct_sites(self.pure, best.centre_A, depth_A)
            offered = [site for site in offered if max(site.atoms) < len(self.bulk)]
            for site in (site for site in offered if not self.bulk[site.atoms[0]]):
                felt_A |= {grain: max(felt_A[grain], site.distance_A) for grain in site.grain}
            for site in offered:
                if all(site.distance_A >= felt_A[grain] + quiet_A for grain in site.grain):
                    continue
                if site.atoms[0] not in known:
                    known[site.atoms[0]] = swap(site.atoms[0])
                    self._on_site()
                own = found[site] = known[site.atoms[0]]
                if own is None or abs(own.energy_eV) > _QUIET_EV:
                    felt_A |= {grain: max(felt_A[grain], site.distance_A) for grain in site.grain}
                if own and not own.settled and is_unsteady(found):
                    return found
            if not any(found.values()):
                raise SimulationError("the solute could not be relaxed at any site")
            reach_A = max(felt_A.values())
            if reach_A + quiet_A <= depth_A or depth_A >= best.half_thickness_A:
                return found

    def holds(self, found: Found) -> bool:
        """It asks the site that moved distant atoms most."""
        sound = {site.atoms[0]: own for site, own in found.items() if own and not flag_of(own)}
        if not sound:
            return True
        atom = max(sound, key=lambda each: sound[each].far_shift_A)
        own = replace(sound[atom], energy_eV=sound[atom].energy_eV + self._far_field_eV(atom))
        return bool(self._journal.get("holds", lambda: self._swapper.holds(self.pure, atom, own)))

    def swaps(self, pure: Slab, name: str, *, hasty: bool = False) -> Callable[[int], Swap | None]:
        swaps = self._swapper.swaps(pure, hasty=hasty)

        def swap(atom: int) -> Swap | None:
            try:
                found = Swap(
                    **self._journal.get(
                        f"{name} {atom}", lambda: vars(swaps(atom, self._starts_A(atom)))
                    )
                )
            except KilledError:
                raise
            except SimulationError as error:
                if self._strict:
                    raise SimulationError(f"a site could not be relaxed: {error}") from None
                return None
            return replace(found, energy_eV=found.energy_eV - self._far_field_eV(atom))

        return swap

    def _far_field_eV(self, atom: int) -> float:
        slab = self._best.slab
        return far_field_eV(self._grains_eV, slab.mobile_A[atom, 2] - self._best.centre_A, slab)


def is_unsteady(found: Found) -> bool:
    """Then dislocations glide or the plane buckles, and a site that seems settled is not."""
    unsettled = sum(not own.settled for own in found.values() if own)
    return unsettled >= max(FEWEST_UNSETTLED, LEAST_UNSETTLED_SHARE * len(found))


def flag_of(swap: Swap | None) -> str | None:
    if swap is None:
        return FAILED
    return REARRANGED if swap.rearranged_eV is not None else None if swap.settled else UNSETTLED
