"""A compound's phases that have an excess of one element."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gbirr.engines.engine import MJ_M2_PER_EV_A2
from gbirr.engines.forces import Forces
from gbirr.search.checkpoint import Round
from gbirr.search.finals import Finals
from gbirr.search.grouping import top_mJ_m2
from gbirr.search.measurement import Measurement
from gbirr.search.moves import balanced
from gbirr.search.rounds import Rounds
from gbirr.search.schedule import Schedule
from gbirr.search.settings import Budget
from gbirr.search.stable_range import StableRange
from gbirr.structures.periods import in_smallest_cell
from gbirr.structures.stoichiometry import formula_in
from gbirr.structures.terminations import excess_per_nm2
from gbirr.support.errors import SimulationError

_OF_A_LAYER = np.array([0.06, 0.13, 0.2, 0.3, 0.4])  # the share of its atoms that are antisites
_SHARE, _CONVERTED, _MOST_ON_A_SIDE, _ROUND = 0.15, 4, 3, 2 * 10**6  # the first is of the trials


def enriched_phases(
    best: Measurement,
    stable: StableRange,
    forces: Forces,
    budget: Budget,
    tick: Callable[[], object],
) -> list[Measurement]:
    """By their excess. Each has its γ in the middle of the range, and is low somewhere in it."""
    bicrystal, crystal = best.slab.bicrystal, best.slab.crystal
    layer = np.linalg.det(bicrystal.cell_A) / crystal.volume_A3_atom ** (2 / 3)
    steps = np.unique(np.rint(crystal.formula_atoms * layer * _OF_A_LAYER).clip(1))
    found = list[Measurement]()
    for step in (*-steps, *steps):
        surplus = step / crystal.formula_atoms * np.array([1, -1])
        with suppress(SimulationError):
            found.append(_with_surplus(best, surplus, stable, forces, budget, tick))
    # The rows are for chemical potentials, and the last column is for the stoichiometric one.
    poor, rich = ends_mJ_m2([*found, best], stable).T
    grid = np.linspace(poor, rich, 21)
    above = (grid - np.vectorize(top_mJ_m2)(grid.min(axis=1))[:, None]).min(axis=0)
    kept = list[Measurement]()
    for sign in (-1, 1):
        side = [n for n in np.argsort(above[:-1]) if sign * found[n].slab.surplus[0] > 0]
        kept += [found[n] for n in side[:_MOST_ON_A_SIDE] if n == side[0] or above[n] <= 0]
    return sorted(kept, key=lambda each: excess_per_nm2(each.slab))


def ends_mJ_m2(phases: list[Measurement], stable: StableRange) -> np.ndarray:
    """A row for each, with its γ at the poor and at the rich end of the range."""
    half_mJ_nm2 = (stable.rich_eV - stable.poor_eV) / 2 * MJ_M2_PER_EV_A2 / 100
    return np.array(
        [
            each.energy_mJ_m2 + half_mJ_nm2 * excess_per_nm2(each.slab) * np.array([1, -1])
            for each in phases
        ]
    )


def _with_surplus(
    best: Measurement,
    surplus: np.ndarray,
    stable: StableRange,
    forces: Forces,
    budget: Budget,
    tick: Callable[[], object],
) -> Measurement:
    """One round, which has the stoichiometric structure among its starts."""
    crystal, rng = best.slab.crystal, np.random.default_rng(budget.seed)
    worth_eV = stable.worth_eV(surplus, formula_in(crystal) / crystal.formula_atoms)
    bicrystal = best.slab.bicrystal.with_surplus(surplus, worth_eV)
    own = budget.for_area(bicrystal.area_a2).model_copy(update={"max_repeat_area_a2": 0.0})
    rounds = Rounds(forces.trials, Schedule(bicrystal, own, may_scout=False))
    course = Round(
        _ROUND,
        most_trials=_CONVERTED
        + max(own.starts_per_round + own.patience, round(_SHARE * own.max_trials)),
    )
    start = replace(in_smallest_cell(best.slab), bicrystal=bicrystal)
    for _ in range(_CONVERTED):
        with suppress(SimulationError):
            converted = balanced(start, best.centre_A, rng)
            course.note("convert", 0.0, rounds.trials.adopted(converted, best.centre_A))
    while not course.ended:
        rounds.advance(course)
        tick()
    if not course.finalists:
        raise SimulationError("no structure holds so much")
    lowest = min(course.finalists, key=lambda each: each.energy_mJ_m2)
    found = Finals(forces, rounds).measured(lowest.minimum, True).structure
    assert found
    return found
