"""A boundary's phases: the best structure of each pattern that its minima have."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gbirr.engines.forces import Forces
from gbirr.search.checkpoint import Progress
from gbirr.search.course import Course
from gbirr.search.enriched import enriched_phases
from gbirr.search.finals import Finals
from gbirr.search.grouping import Pool, is_apart, top_mJ_m2
from gbirr.search.measurement import Measurement
from gbirr.search.minimum import DISTINCT_MJ_M2, Located, Minimum
from gbirr.search.moves import rattled
from gbirr.search.rounds import Rounds
from gbirr.search.schedule import Schedule
from gbirr.search.settings import Budget
from gbirr.search.stable_range import StableRange, stable_range
from gbirr.search.strategy import trials_of
from gbirr.search.sweep import related_kinds
from gbirr.structures.periods import in_smallest_cell
from gbirr.support.errors import InputError, SimulationError
from gbirr.thermal.harmonic import entropy_mJ_m2_K
from gbirr.thermal.hessian import UnstableError

PHASES_METHOD, MOST_PHASES = 1, 8
_OTHER_SEED = 10**6
_REFINING, _PASSES = 0.04, 3  # for each pattern and pass, as a share of a search's trials
_RATTLE_A, _BUCKLING_a2 = 0.03, 70.0


@dataclass(frozen=True)
class Phases:
    """Lowest first. An entropy is None for a calculator, or if no stable form was found.

    `minima` are the planar fraction and the rough γ of each one that was tried. Within its
    `stable` range, a compound of two elements also has phases with an excess, and those come last.
    """

    structures: list[Measurement]
    entropies_mJ_m2_K: list[float | None]
    minima: list[tuple[float, float]]
    cpu_s: float
    stable: StableRange | None = None


def chosen(phases: Sequence[Measurement], number: int) -> Measurement:
    if not 0 <= number < len(phases):
        raise InputError(
            f"there is no phase {number}, since the boundary has {len(phases)}, counted from 0; "
            "take a lower one, or raise the effort"
        )
    return phases[number]


def phases_of(
    known: list[Measurement],
    forces: Forces,
    budget: Budget,
    tick: Callable[[], object],
    *,
    exploring: bool,
) -> Phases:
    """`known` are a search's structures. Without `exploring`, only those are grouped."""
    began_s, bicrystal, pool = forces.cpu_s, known[0].slab.bicrystal, Pool()
    own = budget.for_area(bicrystal.area_a2).model_copy(update={"seed": budget.seed + _OTHER_SEED})
    schedule = Schedule(bicrystal, own, may_scout=False)
    if not (exploring and forces.has_atom_energies):
        for each in known:
            pool.add(_as_minimum(each), origin=id(each))
        bests = [next(k for k in known if k.slab is g.best.slab) for g in pool.groups()]
        return Phases(bests, [None] * len(bests), pool.tried, forces.cpu_s - began_s)
    rounds = Rounds(forces.trials, schedule)
    for each in known:
        with suppress(SimulationError):
            pool.add(rounds.trials.adopted(in_smallest_cell(each.slab), each.centre_A), "known")
    for at, minimum in trials_of(rounds, Course(schedule, Progress())):
        is_start = at.trials[-1].move == "start"
        pool.add(minimum, origin=(at.number, is_start * len(at.trials)))
        tick()
    _refine(pool, rounds, schedule, tick)
    finals, kept = Finals(forces, rounds), list[tuple[Measurement, float | None]]()
    for group in pool.groups():
        if len(kept) < MOST_PHASES and (not kept or group.is_recurrent):
            with suppress(SimulationError):
                found, lower = _measured(group.best, finals, known), [each for each, _ in kept]
                if is_apart(found, lower):
                    stable, entropy = stabilised(found, finals, forces)
                    apart = stable is found or is_apart(stable, lower)
                    sound = entropy is not None or not forces.material.has_caps_that_cancel
                    kept += [(stable, entropy)] * (not kept or (apart and sound))
        tick()
    if not kept or kept[0][0].energy_mJ_m2 > known[0].energy_mJ_m2 + DISTINCT_MJ_M2:
        kept = [each for each in kept if is_apart(each[0], known[:1])]
        kept.append(stabilised(known[0], finals, forces))
    kept.sort(key=lambda pair: pair[0].energy_mJ_m2)
    kept = [each for each in kept if each[0].energy_mJ_m2 <= top_mJ_m2(kept[0][0].energy_mJ_m2)]
    structures, entropies = map(list, zip(*kept, strict=True))
    crystal = bicrystal.crystal  # an ionic one would be charged
    limits = stable_range(forces) if len(crystal.elements) == 2 and not crystal.is_ionic else None
    further = enriched_phases(structures[0], limits, forces, budget, tick) if limits else []
    entropies += [None] * len(further)
    return Phases(structures + further, entropies, pool.tried, forces.cpu_s - began_s, limits)


def stabilised(
    found: Measurement, finals: Finals, forces: Forces
) -> tuple[Measurement, float | None]:
    """With its entropy. A structure that a wave would buckle is given a cell in which it can."""
    if not forces.material.has_caps_that_cancel:
        return found, None
    slab, rng = in_smallest_cell(found.slab), np.random.default_rng(0)
    for count in (1, 2, 3, 4):
        if count > 1:
            if count**2 * slab.area_A2 > _BUCKLING_a2 * slab.crystal.cube_A**2:
                break
            wide = Located(rattled(slab.repeated(count, count), _RATTLE_A, rng), found.centre_A)
            buckled = finals.measured(wide, True).structure or found
        else:
            buckled = found
        with suppress(UnstableError):
            cold = buckled.for_vibrations(forces)
            return buckled, entropy_mJ_m2_K(cold, forces)
    return found, None


def _as_minimum(found: Measurement) -> Minimum:
    return Minimum(found.slab, found.energy_mJ_m2, np.zeros(len(found.slab.mobile_A)))


def _measured(minimum: Minimum, finals: Finals, known: list[Measurement]) -> Measurement:
    """The search's own best keeps its very energy."""
    found = finals.measured(Located(in_smallest_cell(minimum.slab), minimum.centre_A), True)
    assert found.structure
    same = abs(found.structure.energy_mJ_m2 - known[0].energy_mJ_m2) < DISTINCT_MJ_M2
    alike = found.structure.slab.planar_fraction == known[0].slab.planar_fraction
    return known[0] if same and alike else found.structure


def _refine(pool: Pool, rounds: Rounds, schedule: Schedule, tick: Callable[[], object]) -> None:
    """A search soon leaves all patterns but the lowest. Here each gets trials of its own."""
    budget, done = schedule.budget, set[int]()
    for number in range(_PASSES):
        groups = [g for g in pool.groups() if g.is_recurrent or not schedule.is_large]
        for rank, group in enumerate(groups[:MOST_PHASES]):
            if id(group.best) in done or (schedule.is_large and not rank):
                continue
            done.add(id(group.best))
            rng = np.random.default_rng([budget.seed, number, rank])
            kinds = related_kinds(group.best.kind, schedule.units_per_period, schedule.most_cells)
            count = max(2, round(_REFINING * budget.max_trials))
            recuts = [kinds[each] for each in rng.permutation(len(kinds))[: 2 * count // 3]]
            for kind in [*recuts, *[None] * (count - len(recuts))]:
                parent, child = group.best, None
                with suppress(SimulationError):
                    if kind:
                        child = rounds.trials.recut(parent, kind, 0.7, rng, 1)
                    else:
                        child = rounds.trials.hop(parent, 0.7, parent.score_mJ_m2, rng)[1]
                if child:
                    pool.add(child, origin=min(group.origins, key=str))
                tick()
