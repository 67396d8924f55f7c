"""The embrittling potency: a site's energy, less that of the same solute once the crack is open."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import fmean

import numpy as np

from gbirr.properties.segregation.places import Hosts, Place
from gbirr.properties.segregation.sites import Site
from gbirr.properties.segregation.walk import SiteWalk, Visit, flag_of
from gbirr.structures.grain import Array
from gbirr.structures.nearby import separations_A
from gbirr.structures.slab import Slab

_AROUND_A_HOLE, _LEAST_HOLDING = 6, 2


def surface_energy_eV(
    site: Site, place: Place, walk: SiteWalk, parted: Slab, visit: Callable[[Place], Visit | None]
) -> float | None:
    """The mean of its copies on both sides. A hole in the crack goes with the better surface."""
    energies_eV = []
    for copy in site.on_each_side:
        if site.atoms:
            places = [walk.place_of(place.kind, site.atoms[copy], site.places_A[copy])]
        else:
            places = [
                replace(place, position_A=x)
                for x in _carried_A(site.places_A[copy], walk.hosts, parted)
            ]
        swaps = [ended.swap for ended in map(visit, places) if ended]
        if not (sound_eV := [each.energy_eV for each in swaps if each and not flag_of(each)]):
            return None
        energies_eV.append(min(sound_eV))
    return fmean(energies_eV)


def _carried_A(hole_A: Array, hosts: Hosts, parted: Slab) -> Iterator[Array]:
    """Where its neighbours on each side of the crack take it."""
    atoms = hosts.around(hole_A, _AROUND_A_HOLE)[1]
    moved_A = parted.mobile_A[atoms] - hosts.slab.mobile_A[atoms]
    moved_A = separations_A(moved_A, np.zeros(3), parted.cell_A)
    lifted = moved_A[:, 2] > (parted.upper_shift_A - hosts.slab.upper_shift_A)[2] / 2
    for side in (lifted, ~lifted):
        if side.sum() >= _LEAST_HOLDING:
            yield hole_A + moved_A[side].mean(axis=0)
