"""What an isotherm must know of the sites, besides their energies."""

import numpy as np

from gbirr.materials.alloy import VACANCY
from gbirr.properties.segregation.bulk import like_in_the_bulk
from gbirr.properties.segregation.places import BLOCKED_A, SAME_PLACE
from gbirr.properties.segregation.records import INTERSTITIAL, BulkSite
from gbirr.properties.segregation.sites import Site, Symmetry
from gbirr.properties.segregation.walk import Found, SiteWalk
from gbirr.structures.grain import Array
from gbirr.structures.nearby import Nearby, lengths_A
from gbirr.structures.slab import Slab

_SAME_VACANCY, _SAME_WELL = 0.3, 0.2  # in neighbour distances


def blocked_by(sites: list[Site], slab: Slab) -> list[list[int]]:
    """For each site, the numbers of those that cannot be full together with it."""
    numbers = np.repeat(np.arange(len(sites)), [len(site.places_A) for site in sites])
    every_A = slab.wrapped(np.concatenate([site.places_A for site in sites]))
    firsts_A = slab.wrapped(np.array([site.places_A[0] for site in sites]))
    own, other, ways_A = Nearby(every_A, slab.cell_A, BLOCKED_A).pairs(firsts_A)
    is_hole = np.array([not site.atoms for site in sites])
    close = (lengths_A(ways_A) > 1e-6) & (is_hole[own] | is_hole[numbers[other]])
    return [sorted(numbers[other[close & (own == each)]].tolist()) for each in range(len(sites))]


def shared_states(found: Found, symmetry: Symmetry) -> dict[Site, int]:
    """How many new states each hole and each absorbed vacancy gives.

    Most such vacancies only hop to another site. A well close to a lower one is part of it.
    """
    ended = {
        site: own for site, (_, own) in found.items() if own and (own.absorbed or not site.atoms)
    }
    kept = (
        site.places_A
        for site, (place, _) in found.items()
        if place.kind == VACANCY and site not in ended
    )
    known_A, states = np.concatenate([np.zeros((0, 3)), *kept]), {}
    for site in sorted(ended, key=lambda each: ended[each].energy_eV):
        end_A, within = site.places_A[0], _SAME_WELL
        if ended[site].absorbed:
            end_A, within = end_A + ended[site].offset_A, _SAME_VACANCY
        new_A = symmetry.site_at(end_A, within).places_A
        is_new = not symmetry.are_at(known_A, end_A, within).any()
        states[site] = is_new * min(len(new_A), len(site.places_A))
        known_A = np.vstack([known_A, new_A]) if is_new else known_A
    return states


def replaced_holes(walk: SiteWalk, found: Found, bulk: list[BulkSite]) -> list[float]:
    """For each bulk site: how many of it the crystal would have, in place of the surveyed holes.

    Atoms and holes lie in different layers, so no flat cut gives them the same share. A cut that
    fades over one period of the lattice does.
    """
    holes_A = [site.places_A for site in found if not site.atoms]
    if not holes_A:
        return [0.0] * len(bulk)
    points_A, grains = np.concatenate(holes_A), walk.pure.bicrystal
    likes = like_in_the_bulk(bulk, walk.hosts, points_A)

    def shares(positions_A: Array, ends_A: dict[str, float]) -> Array:
        z_A = positions_A[:, 2] - walk.symmetry.plane_A
        sides = (("P", -1, grains.lower), ("Q", 1, grains.upper))
        inside = [
            (ends_A[name] - SAME_PLACE * walk.hosts.spacing_A - sign * z_A)
            / (grain.layer_step * grain.height_unit_A)
            for name, sign, grain in sides
        ]
        return np.asarray(np.clip(np.minimum(*inside), 0, 1))

    counts = []
    for number, site in enumerate(bulk):
        ends_A = walk.ends_A[number == 0]
        beyond = np.sum(1 - shares(points_A[likes == number], ends_A))
        count = site.per_host * shares(walk.pure.mobile_A, ends_A).sum() + beyond
        counts.append(float(count) * (site.kind == INTERSTITIAL))
    return counts
