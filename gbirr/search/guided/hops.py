"""The target's own moves. They reach minima that the guide does not have."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from gbirr.engines.engine import Engine, Heating
from gbirr.search.moves import balanced, with_count_changed
from gbirr.structures.boundary_position import boundary_height_A
from gbirr.structures.disorder import disorder
from gbirr.structures.merging import without_clashes
from gbirr.structures.slab import Slab, join_grains
from gbirr.structures.unrelaxed import CLASH

# For each evaluation spent, sliding a grain and shaking the boundary find the most.
_ODDS = {"slide": 0.5, "shake": 0.44, "count": 0.05, "anneal": 0.01}
_SLIDE, _SHAKE = (0.13, 0.32), (0.03, 0.1)  # in neighbour distances
_ANNEAL_STEPS, _ANNEAL_HEAT = 60, (0.45, 0.1)  # of the melting point


def random_move(rng: Generator) -> str:
    return str(rng.choice(list(_ODDS), p=list(_ODDS.values())))


def unsearched(like: Slab) -> Slab:
    """The plain joint of the two grains, which the guide may have passed over."""
    slab = join_grains(like.bicrystal, float(np.ptp(like.mobile_A[:, 2])) / 2, like.cap_A)
    return balanced(without_clashes(slab, CLASH), 0.0, np.random.default_rng(0))


def hopped(move: str, slab: Slab, engine: Engine, rng: Generator) -> Slab:
    spacing_A = slab.crystal.neighbour_distance_A
    weights = disorder(slab)[-len(slab.mobile_A) :] + 1e-12
    z_A, centre_A = slab.mobile_A[:, 2:], boundary_height_A(slab.mobile_A[:, 2], weights)
    if move == "slide":
        turn = rng.uniform(0, 2 * np.pi)
        slide_A = rng.uniform(*_SLIDE) * spacing_A * np.array([np.cos(turn), np.sin(turn), 0])
        above = np.clip(0.5 + 2 * ((z_A - centre_A) / spacing_A + rng.uniform(-0.5, 0.5)), 0, 1)
        mobile_A, shift_A = slab.mobile_A + above * slide_A, slab.upper_shift_A + slide_A
        return replace(slab, mobile_A=mobile_A, upper_shift_A=shift_A)
    if move == "shake":
        spread_A = rng.uniform(*_SHAKE) * spacing_A * np.sqrt(weights / weights.max())[:, None]
        return replace(slab, mobile_A=slab.mobile_A + spread_A * rng.normal(size=(len(z_A), 3)))
    if move == "count":
        return with_count_changed(slab, int(rng.choice([-1, 1])), weights**2, rng)
    start_K, end_K = (heat * engine.material.melting_K for heat in _ANNEAL_HEAT)
    heating = Heating(start_K, end_K, _ANNEAL_STEPS, int(rng.integers(1, 10**8)))
    zone_A = (centre_A - 1.5 * spacing_A, centre_A + 1.5 * spacing_A)
    # The rigid atoms beside the zone are as deep as the caps.
    annealed = engine.annealed(slab.rescaled(slab.bicrystal, slab.crystal.cube_A), zone_A, heating)
    return annealed.rescaled(slab.bicrystal, slab.cap_A)
