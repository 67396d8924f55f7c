"""A pure structure below the search's, which a solute has uncovered."""

from collections.abc import Iterator
from contextlib import contextmanager
from operator import itemgetter

from gbirr.engines.forces import Forces
from gbirr.properties.segregation.forces import judge_of
from gbirr.properties.segregation.records import BulkSite
from gbirr.properties.segregation.swap import CHANGED_EV, Swap, relaxed
from gbirr.properties.segregation.walk import Found
from gbirr.properties.segregation.whole import WholeSwapper, undone
from gbirr.search.measurement import Measurement, measure
from gbirr.structures.slab import Slab
from gbirr.support.errors import KilledError, SimulationError

_LOWER_MJ_M2, _TRIED_WIDTHS = 0.05, (0.0, 4.0, 8.0, 12.0)  # the last in neighbour distances


def lower_structure(
    best: Measurement,
    found: Found,
    reference: BulkSite,
    forces: Forces,
    width_A: float,
) -> Measurement | None:
    """The rearrangement that gained most is made again in periodic cells."""
    gains = [(_gain_eV(own, reference), place, own) for place, own in found.values() if own]
    gain_eV, place, own = max(gains, key=itemgetter(0))
    if gain_eV < CHANGED_EV:
        return None
    spacing_A, tried = best.slab.crystal.neighbour_distance_A, dict[float, Slab]()
    for each_A in [spacing_A * each for each in _TRIED_WIDTHS] if forces.core else [width_A]:
        swapper = WholeSwapper(forces.minimiser, each_A)
        with _unless_it_fails():
            doped, _ = swapper.doped(wide := swapper.widened(best.slab), place)
            pure, energy_eV = relaxed(
                forces.minimiser, doped if own.absorbed else undone(doped, place, wide)
            )
            energy_eV -= len(pure.positions_A()) * forces.material.energy_eV_atom
            tried.setdefault(round(energy_eV / pure.area_A2, 5), pure)  # of equals, the smallest
    for energy_eV_A2 in sorted(tried):
        with _unless_it_fails():
            lowest = measure(judge_of(forces), tried[energy_eV_A2], 0.0, best.centre_A)
            return lowest if lowest.energy_mJ_m2 < best.energy_mJ_m2 - _LOWER_MJ_M2 else None
    return None


def _gain_eV(found: Swap, reference: BulkSite) -> float:
    """A boundary that absorbs a vacancy may be better off without the atom."""
    return -(found.energy_eV + reference.energy_eV if found.absorbed else found.rearranged_eV or 0)


@contextmanager
def _unless_it_fails() -> Iterator[None]:
    try:
        yield
    except KilledError:
        raise
    except SimulationError:
        pass
