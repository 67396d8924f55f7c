"""From the candidates in their thin cells to the structures that are reported."""

from itertools import islice
from math import inf

from gbirr.engines.forces import Forces
from gbirr.search.guided.race import Candidate, distinct
from gbirr.search.measurement import (
    Measurement,
    distinct_after_the_first,
    measure_converged,
    measure_periodic_converged,
    measure_with_room,
    unreportable,
)
from gbirr.search.settings import Budget
from gbirr.search.thickness import measuring_half_a
from gbirr.structures.disorder import centre_of
from gbirr.support.errors import SimulationError

_MAY_SWAP, _MOST_RIVALS = 0.01, 3  # structures so close may change places in a thick cell


def measured(
    standing: list[Candidate],
    forces: Forces,
    budget: Budget,
    most_growths: int,
) -> list[Measurement]:
    """The best structure, then the metastable ones. None ever stands in for the best."""
    engine = forces.stepper

    def thick(candidate: Candidate) -> Measurement:
        slab = candidate.alive.point.slab
        half_A = (
            budget.thickness_factor
            * measuring_half_a(slab.bicrystal.period_a)
            * slab.crystal.cube_A
        )
        return measure_with_room(engine, slab, half_A, centre_of(slab))

    found: list[tuple[Measurement, Candidate]] = []
    for each in islice(distinct(standing), 1 + budget.structures_kept + _MOST_RIVALS):
        # A thin cell may flatter a structure, so others are measured while they might be lower.
        lowest_mJ_m2 = found[0][0].energy_mJ_m2 if found else inf
        rival = each.energy_mJ_m2 < lowest_mJ_m2 + _MAY_SWAP * abs(lowest_mJ_m2)
        if len(found) > budget.structures_kept and not rival:
            break
        try:
            found = sorted([*found, (thick(each), each)], key=lambda pair: pair[0].energy_mJ_m2)
        except SimulationError as error:
            if not found:  # a metastable structure may be left out, but not the best
                raise unreportable(forces.material, error) from None
    lowest, thin = found[0]
    if not forces.has_atom_energies:
        best, _ = measure_periodic_converged(engine, lowest, thin.energy_mJ_m2, most_growths)
    else:
        engine.strict = True
        best, _ = measure_converged(engine, lowest)
    metastable = distinct_after_the_first([each for each, _ in found])
    higher = [each for each in metastable if each.energy_mJ_m2 > best.energy_mJ_m2]
    return [best, *higher[: budget.structures_kept]]
