"""The user's own structure: it is measured, and one more round goes on from it."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil

from gbirr.engines.forces import Forces
from gbirr.search.checkpoint import Round, Trial
from gbirr.search.convergence import recurrences
from gbirr.search.finals import Finals
from gbirr.search.lineages import Lineage
from gbirr.search.measurement import Measurement, distinct_after_the_first, require_untransformed
from gbirr.search.minimum import DISTINCT_MJ_M2, Located
from gbirr.search.result import SearchResult
from gbirr.search.rounds import Rounds
from gbirr.search.schedule import Schedule
from gbirr.search.settings import Budget
from gbirr.structures.disorder import centre_of
from gbirr.structures.periods import in_smallest_cell
from gbirr.structures.slab import Slab
from gbirr.support.errors import SimulationError

_ROUND = 10**6  # a number that no other has
_SHARE, _FULL_SHARE_a2 = 0.2, 20.0  # of the trials; a larger cell gets fewer


def with_own_start(
    result: SearchResult, slabs: Sequence[Slab], forces: Forces, budget: Budget, *, hopping: bool
) -> SearchResult:
    """Of several `slabs`, the lowest counts. Without `hopping` it is only measured."""
    began_s, bicrystal, trials = forces.cpu_s, slabs[0].bicrystal, list[Trial]()
    schedule = Schedule(bicrystal, budget.for_area(bicrystal.area_a2), may_scout=False)
    rounds = Rounds(forces.trials, schedule)
    finals = Finals(forces, rounds)
    found = [own := _lowest(slabs, finals, result.best.energy_mJ_m2), *result.structures]
    if hopping:
        ended = _round_from(own, rounds, budget)
        lowest, trials = min(ended.finalists, key=lambda each: each.energy_mJ_m2), ended.trials
        if lowest.energy_mJ_m2 < own.energy_mJ_m2 - DISTINCT_MJ_M2:
            found += filter(None, [finals.measured(lowest.minimum, True).structure])
    found.sort(key=lambda each: each.energy_mJ_m2)
    if found[0].energy_mJ_m2 < result.best.energy_mJ_m2 - DISTINCT_MJ_M2:
        require_untransformed(found[0], forces.material)
        agreeing = recurrences(result.round_energies_mJ_m2, found[0].energy_mJ_m2)
        result = replace(result, recurrences=agreeing)
    return replace(
        result,
        structures=[found[0], *distinct_after_the_first(found)],
        trials=result.trials + trials,
        minimisations=result.minimisations + len(trials) + len(slabs),
        cpu_s=result.cpu_s + forces.cpu_s - began_s,
        start_energy_mJ_m2=own.energy_mJ_m2,
    )


def _lowest(slabs: Sequence[Slab], finals: Finals, searched_mJ_m2: float) -> Measurement:
    found, failure = list[Measurement](), ""
    for slab in map(in_smallest_cell, slabs):
        try:
            found += filter(None, [finals.measured(Located(slab, centre_of(slab)), True).structure])
        except SimulationError as error:
            failure = str(error).rpartition("reported: ")[2]
    if not found:
        raise SimulationError(
            f"the search found {searched_mJ_m2:.1f} mJ/m², but the start has no energy: {failure}"
        )
    return min(found, key=lambda each: each.energy_mJ_m2)


def _round_from(own: Measurement, rounds: Rounds, budget: Budget) -> Round:
    slab = in_smallest_cell(own.slab)
    start = rounds.trials.adopted(slab, own.centre_A)
    share = _SHARE * min(1, _FULL_SHARE_a2 * slab.crystal.cube_A**2 / slab.area_A2)
    trials = ceil(share * budget.max_trials)
    ended = Round(_ROUND, "joint", trials, lines=[Lineage(start)], donors=[start])
    while not ended.ended:
        rounds.advance(ended)
    return ended
