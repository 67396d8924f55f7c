"""The starts that a walk may take at one boundary."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gbirr.properties.segregation.bulk import NEVER_FILLED_EV
from gbirr.properties.segregation.holes import COARSE, FINE, hole_starts_A, random_starts_A
from gbirr.properties.segregation.places import Hosts, Place
from gbirr.properties.segregation.records import INTERSTITIAL, BulkSite
from gbirr.properties.segregation.sites import Site, Symmetry
from gbirr.structures.grain import Array

_LIKE_THE_BULKS = 0.12  # of the neighbour distance
_MOST_ROUNDS, _LEAST_ROUND, _LEAST_GAIN = 10, 100, 0.01


class Offer(NamedTuple):
    """It `is_own` if it is like the solute's site in the crystal."""

    site: Site
    place: Place
    is_own: bool


@dataclass(frozen=True, eq=False)
class Offers:
    """`is_bulk` tells the first mobile atoms. A `thorough` walk can afford many starts."""

    hosts: Hosts
    symmetry: Symmetry
    is_bulk: np.ndarray
    bulk_sites: list[BulkSite]
    thorough: bool

    def in_place(self, kind: str, atoms: list[Site]) -> Iterator[Offer]:
        for site in atoms:
            place = Place(kind, site.places_A[0], site.atoms[0])
            yield Offer(site, place, kind == self.bulk_sites[0].kind)

    def between(self, heights_A: tuple[float, float]) -> Iterator[Offer]:
        """In the crystal, only where the perfect one has a site."""
        mesh = FINE if self.thorough else COARSE
        points_A = hole_starts_A(self.hosts, heights_A, self.symmetry.images_A, mesh)
        known_A = [s.start_distances_A for s in self.bulk_sites if s.above_eV < NEVER_FILLED_EV]
        misses_A = abs(self.hosts.distances_A(points_A)[:, None] - known_A).max(axis=2)
        alike = misses_A < _LIKE_THE_BULKS * self.hosts.spacing_A
        for offer, like in zip(self._at(points_A), alike, strict=True):
            if like.any() or not offer.place.in_crystal:
                yield offer._replace(is_own=like[0])

    def at_random(self, holes: list[Site], traps: Callable[[], int]) -> Iterator[Offer]:
        """Among the boundary's holes, while the traps grow. A large solute makes its own room."""
        depth_A = max((site.distance_A for site in holes), default=0.0)
        heights_A = self.symmetry.plane_A - depth_A, self.symmetry.plane_A + depth_A
        for seed in range(_MOST_ROUNDS * bool(holes and self.thorough)):
            before, count = traps(), (1 + bool(seed)) * max(len(holes), _LEAST_ROUND)
            yield from self._at(random_starts_A(self.hosts, heights_A, count, seed))
            if traps() - before <= _LEAST_GAIN * len(holes):
                return

    def _at(self, points_A: Array) -> Iterator[Offer]:
        in_crystal = self.hosts.are_in_crystal(points_A, self.is_bulk)
        for point_A, plain in zip(points_A, in_crystal, strict=True):
            place = Place(INTERSTITIAL, point_A, in_crystal=plain)
            yield Offer(self.symmetry.sides_at(point_A), place, False)
