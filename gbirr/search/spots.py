"""Melting a few dozen atoms of a large cell, inside a rigid frame of the others."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from ase import units
from numpy.random import Generator

from gbirr.engines.engine import Engine, Heating, Loaded
from gbirr.search.minimum import Minimum
from gbirr.search.moves import roomiest_A, with_count_changed
from gbirr.structures.grain import Array, Species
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
    replaced, added = np.zeros(len(odds), bool), list[Slab]()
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
        before, inner = slab.only(free), away_A[-len(odds) :][free] < radius_A / 2
        start = _recounted(before, rng.choice(np.flatnonzero(inner)), slab, rng)
        frame = parent.positions_A[in_frame], parent.species[in_frame]
        end_A, rise_eV = engine.annealed_spot(
            _framed(before, *frame), _framed(start, *frame), heating(rng)
        )
        held_back_eV = _HELD_BACK[np.sign(len(end_A) - len(before.mobile_A))] * melting_eV
        if rise_eV is not None and rise_eV > allowed_eV + held_back_eV:
            continue
        end = replace(start, mobile_A=slab.wrapped(end_A))
        if len(end_A) != len(before.mobile_A) or np.any(
            parent.twins_of(end.mobile_A, end.species) < 0
        ):
            replaced |= free
            added.append(end)
    changed = slab.only(~replaced)
    for each in added:
        changed = changed.with_added(each.mobile_A, each.species)
    return changed if added else None, len(added)


def _framed(spot: Slab, frame_A: Array, species: Species) -> Loaded:
    positions_A = np.concatenate([frame_A, spot.mobile_A])
    return Loaded(
        positions_A, np.concatenate([species, spot.species]), spot.cell_A, (len(frame_A), 0)
    )


def _recounted(spot: Slab, chosen: int, slab: Slab, rng: Generator) -> Slab:
    """Mostly without the chosen atom, or with one more beside it. A compound takes its formula."""
    change, at_A = _CHANGES[rng.integers(len(_CHANGES))], spot.mobile_A[chosen]
    if change and slab.crystal.is_compound:
        away = (
            lengths_A(separations_A(spot.mobile_A, at_A, slab.cell_A))
            / slab.crystal.neighbour_distance_A
        )
        return with_count_changed(spot, change, np.exp(-(away**4)), rng)
    if change > 0:
        return spot.with_added(roomiest_A(at_A, slab.mobile_A, slab, rng)[None])
    return spot.without(chosen) if change else spot
