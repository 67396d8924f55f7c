"""A solute's sites in the crystal, and which kinds of site a boundary's survey needs."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy
from ase import units
from ase.data import atomic_numbers, covalent_radii

from gbirr.engines.forces import Forces
from gbirr.materials.alloy import VACANCY
from gbirr.properties.segregation.holes import hole_starts_A
from gbirr.properties.segregation.places import BLOCKED_A, SAME_PLACE, Hosts, Place, central_atom
from gbirr.properties.segregation.records import INTERSTITIAL, SUBSTITUTIONAL, BulkSite
from gbirr.properties.segregation.swap import Swap, Swapper, anywhere, place_of
from gbirr.structures.cells import PeriodicCell, primitive_cell
from gbirr.structures.grain import Array, all_of
from gbirr.structures.nearby import lengths_A
from gbirr.structures.slab import Slab, perfect_slab
from gbirr.support.errors import InputError

# Of the host: its covalent radius, and what it costs to push one of its atoms into a hole
_SMALL_RADIUS, _SMALL_COST = 0.9, 0.8
# The other kind competes if it is no higher in the crystal. The second is in kT at the melting
# point, and the host's own interstitial has 22 to 30 of those.
_RIVAL_IN_PLACE_EV, _RIVAL_BETWEEN = 0.5, 20
NEVER_FILLED_EV = 1.0  # above the lowest site
_ALIKE = 0.05  # of the neighbour distance
_MOST_VIBRATING = 120


def is_small(forces: Forces) -> bool:
    """Whether the solute may fit between the atoms: by its radius, or else by four rigid cells."""
    material = forces.material
    (host, solute), cell = material.species, primitive_cell(material.crystal).repeated(2, 2, 2)
    host_A, own_A = (covalent_radii[atomic_numbers.get(each, 0)] for each in (host, solute))
    if own_A < _SMALL_RADIUS * host_A:
        return True
    points_A = np.indices([24] * 3).reshape(3, -1).T / 48 @ cell.edges_A
    _, atoms_A, _ = cell.with_images_A(material.crystal.neighbour_distance_A)
    hole_A = points_A[np.argmax(scipy.spatial.KDTree(atoms_A).query(points_A)[0])]

    def energy_eV(first: str, *between: str) -> float:
        species = np.concatenate(
            [all_of(first, 1), cell.species[1:], np.array(between, cell.species.dtype)]
        )
        positions_A = np.vstack([cell.positions_A, hole_A])[: len(species)]
        found = forces.target.evaluate(PeriodicCell(cell.edges_A, positions_A, species))
        return found.energy_eV - len(species) * material.energy_eV_atom

    own_eV = energy_eV(host, solute) - energy_eV(solute)
    return own_eV < _SMALL_COST * (energy_eV(host, host) - energy_eV(host))


def bulk_sites(swapper: Swapper, solute: str, wanted: str | None, small: bool) -> list[BulkSite]:
    """The lowest comes first, and becomes the swapper's reference."""
    crystal = swapper.engine.material.crystal
    perfect = swapper.with_room(perfect_slab(crystal, (1, 0, 0)), 0.0, 2 * swapper.spacing_A)
    hosts, swaps = Hosts(perfect), swapper.swaps(perfect)
    own = place_of(BulkSite(VACANCY if solute == VACANCY else SUBSTITUTIONAL), perfect)
    places, found = [own], [swaps(own, anywhere)]
    if small or wanted in (INTERSTITIAL, "both"):
        # Those who ask for substitution alone need no sound core in the potential.
        with suppress(*[InputError] * (wanted == SUBSTITUTIONAL)):
            holes = _holes(hosts)
            places, found = places + holes, found + [swaps(each, anywhere) for each in holes]
    ends = _distinct([(p, each) for p, each in zip(places, found, strict=True) if each], hosts)
    sites = [_bulk_site(swapper, hosts, *each) for each in ends]
    orbits_A = [
        _orbit_A(hosts, place.position_A + each.offset_A, place.kind) for place, each in ends
    ]
    swapper.reference = sites[0]
    return [
        replace(
            site,
            above_eV=site.energy_eV - sites[0].energy_eV,
            per_host=_per_host(perfect, own_A) if len(own_A) else 1.0,
            blocks=_blocked(own_A[:1], orbits_A),
            vibrations_eV=_vibrations_eV(swapper, perfect, site),
        )
        for site, own_A in zip(sites, orbits_A, strict=True)
    ]


def kinds_to_survey(sites: list[BulkSite], wanted: str | None, melting_K: float) -> list[str]:
    """That of the crystal comes first."""
    kinds = [*dict.fromkeys(site.kind for site in sites)]
    if wanted:
        return kinds if wanted == "both" else [wanted]
    limits_eV = {
        SUBSTITUTIONAL: _RIVAL_IN_PLACE_EV,
        INTERSTITIAL: _RIVAL_BETWEEN * units.kB * melting_K,
    }
    return [*dict.fromkeys(s.kind for s in sites if s.above_eV <= limits_eV.get(s.kind, 0))]


def like_in_the_bulk(sites: list[BulkSite], hosts: Hosts, points_A: Array) -> np.ndarray:
    """For each interstitial, the number of the bulk site that it resembles most."""
    numbers = np.flatnonzero([site.kind == INTERSTITIAL for site in sites])
    known_A = np.array([sites[number].distances_A for number in numbers])
    return np.asarray(
        numbers[np.argmin(lengths_A(hosts.distances_A(points_A)[:, None] - known_A), axis=1)]
    )


def _holes(hosts: Hosts) -> list[Place]:
    """One start of each shape."""
    starts_A = hole_starts_A(hosts, (-hosts.spacing_A, hosts.spacing_A), np.atleast_2d)
    kept: list[Array] = []
    for start_A in starts_A:
        kept += [start_A] * (not any(_are_alike(hosts, start_A, each_A) for each_A in kept))
    return [Place(INTERSTITIAL, each_A) for each_A in kept]


def _distinct(ends: list[tuple[Place, Swap]], hosts: Hosts) -> list[tuple[Place, Swap]]:
    """Lowest first. Of the starts that end in one kind of site, the nearest is kept."""
    kept: list[tuple[Place, Swap]] = []
    for place, found in sorted(ends, key=lambda end: np.linalg.norm(end[1].offset_A)):
        end_A = place.position_A + found.offset_A
        others_A = (p.position_A + each.offset_A for p, each in kept if p.kind == place.kind)
        kept += [(place, found)] * (
            not any(_are_alike(hosts, end_A, other_A) for other_A in others_A)
        )
    return sorted(kept, key=lambda end: end[1].energy_eV)


def _are_alike(hosts: Hosts, first_A: Array, second_A: Array) -> bool:
    ours_A, theirs_A = hosts.distances_A(np.array([first_A, second_A]))
    return bool(abs(ours_A - theirs_A).max() < _ALIKE * hosts.spacing_A)


def _bulk_site(swapper: Swapper, hosts: Hosts, place: Place, found: Swap) -> BulkSite:
    between = place.kind == INTERSTITIAL
    end_A = place.position_A + between * np.array(found.offset_A)
    around_A = hosts.distances_A(end_A[None], _MOST_VIBRATING)[0, int(not between) :]
    start_distances_A, distances_A = hosts.distances_A(np.array([place.position_A, end_A])).tolist()
    return BulkSite(
        place.kind,
        found.energy_eV,
        neighbours=found.neighbours,
        closest_A=found.closest_A,
        vibrating=swapper.vibrations.neighbours(around_A, of_a_hole=between)
        if swapper.vibrations
        else 0,
        start_A=_from_an_atom_A(hosts, place.position_A).tolist(),
        start_distances_A=start_distances_A,
        distances_A=distances_A,
    )


def _from_an_atom_A(hosts: Hosts, point_A: Array) -> Array:
    """Along the crystal's axes."""
    to_box = hosts.slab.bicrystal.lower.crystal_to_box
    return np.asarray(np.linalg.solve(to_box, -hosts.around(point_A, 1)[0][0]))


def _orbit_A(hosts: Hosts, point_A: Array, kind: str) -> Array:
    """The holes like this one around the central atom, nearest first."""
    if kind != INTERSTITIAL:
        return np.zeros((0, 3))
    centre_A = hosts.slab.mobile_A[central_atom(hosts.slab)]
    atoms_A = centre_A + hosts.around(centre_A, 60)[0]
    left_A = (atoms_A[:, None] + hosts.turned_A(_from_an_atom_A(hosts, point_A).tolist())).reshape(
        -1, 3
    )
    misses_A = abs(hosts.distances_A(left_A) - hosts.distances_A(point_A[None])).max(axis=1)
    left_A, kept_A = left_A[misses_A < _ALIKE * hosts.spacing_A], []
    left_A = left_A[np.argsort(lengths_A(left_A - centre_A))]
    while len(left_A):
        kept_A.append(left_A[0])
        left_A = left_A[lengths_A(left_A - left_A[0]) > SAME_PLACE * hosts.spacing_A]
    return np.array(kept_A)


def _per_host(perfect: Slab, orbit_A: Array) -> float:
    crystal = perfect.crystal
    edges_A = perfect.bicrystal.lower.translations_a() * crystal.a_A
    steps = (orbit_A[:, None] - orbit_A) @ np.linalg.inv(edges_A)
    same = lengths_A((steps - np.rint(steps)) @ edges_A) < SAME_PLACE * crystal.neighbour_distance_A
    return len(np.unique(same.argmax(axis=1))) / len(crystal.basis)


def _blocked(points_A: Array, orbits_A: list[Array]) -> list[int]:
    return [
        number
        for point_A in points_A
        for number, orbit_A in enumerate(orbits_A)
        for apart_A in lengths_A(orbit_A - point_A)
        if 0 < apart_A < BLOCKED_A
    ]


def _vibrations_eV(swapper: Swapper, perfect: Slab, site: BulkSite) -> list[float] | None:
    assert swapper.reference
    if site is swapper.reference or site.energy_eV > swapper.reference.energy_eV + NEVER_FILLED_EV:
        return None
    found = swapper.swap(perfect, place_of(site, perfect), vibrating=True).vibrations_eV
    return [*found] if found else None
