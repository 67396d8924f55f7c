"""Melting a few dozen atoms of a large cell, inside a rigid frame of the others."""

from collections.abc import Callable

import numpy as np
from ase import units
from numpy.random import Generator

from gbirr.engines.engine import Engine, Heating
from gbirr.search.minimum import Minimum
from gbirr.search.moves import roomiest_A
from gbirr.structures.grain import Array
from gbirr.structures.nearby import lengths_A, separations_A
from gbirr.structures.slab import Slab

_RADIUS = (2.1, 3.4)  # in neighbour distances
_CHANGES = (-1, -1, 0, 1, 1)  # of the number of atoms
_AREA_FOR_EACH_a2 = 22.0
# For each change, in kT at the melting point: what the whole slab seldom gains beyond the spot.
_HELD_BACK = {-1: 1.8, 0: 0.6, 1: 3.4}


def with_remelted_spots(
    parent: Minimum,
    engine: Engine,
    heating: Callable[[Generator], Heating],
    allowed_eV: float,
    rng: Generator,
) -> tuple[Slab | None, int]:
    """With the changes that may pay once the whole slab relaxes, and how many those are."""
    slab, odds = parent.slab, np.cumsum(np.maximum(parent.excess_eV, 1e-6))
    replaced, added_A = np.zeros(len(odds), bool), list[Array]()
    melting_eV = units.kB * engine.material.melting_K
    for _ in range(max(1, round(slab.area_A2 / slab.crystal.cube_A**2 / _AREA_FOR_EACH_a2))):
        middle_A = slab.mobile_A[np.searchsorted(odds, rng.random() * odds[-1])]
        radius_A = rng.uniform(*_RADIUS) * slab.crystal.neighbour_distance_A
        away_A = lengths_A(separations_A(parent.positions_A, middle_A, slab.cell_A))
        free = away_A[-len(odds) :] < radius_A
        if np.any(replaced & free):
            continue
        in_frame = away_A < radius_A + engine.frame_depth_A(slab)
        in_frame[-len(odds) :] &= ~free
        before_A, inner = slab.mobile_A[free], away_A[-len(odds) :][free] < radius_A / 2
        start_A = _recounted_A(before_A, rng.choice(np.flatnonzero(inner)), slab, rng)
        end_A, rise_eV = engine.annealed_spot(
            slab.cell_A, parent.positions_A[in_frame], before_A, start_A, heating(rng)
        )
        held_back_eV = _HELD_BACK[len(end_A) - len(before_A)] * melting_eV
        if rise_eV is not None and rise_eV > allowed_eV + held_back_eV:
            continue
        end_A = slab.wrapped(end_A)
        if len(end_A) != len(before_A) or np.any(parent.sites.nearest(end_A) < 0):
            replaced |= free
            added_A.append(end_A)
    changed = slab.only(~replaced).with_added(np.concatenate(added_A)) if added_A else None
    return changed, len(added_A)


def _recounted_A(atoms_A: Array, chosen: int, slab: Slab, rng: Generator) -> Array:
    """Mostly without the chosen atom, or with one more beside it."""
    change = _CHANGES[rng.integers(len(_CHANGES))]
    if change > 0:
        return np.vstack([atoms_A, roomiest_A(atoms_A[chosen], slab.mobile_A, slab, rng)])
    return np.delete(atoms_A, chosen, axis=0) if change else atoms_A
