"""The reference measures the structures that a search reports."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from itertools import pairwise

from gbirr.engines.forces import Forces
from gbirr.engines.stability import transforms
from gbirr.materials.material import Material
from gbirr.search.convergence import is_negative_twin
from gbirr.search.course import Course
from gbirr.search.measurement import (
    Measurement,
    measure,
    measure_converged,
    measure_periodic_converged,
    require_untransformed,
    unreportable,
)
from gbirr.search.minimum import DISTINCT_MJ_M2, Located, Minimum
from gbirr.search.rounds import Rounds
from gbirr.support.errors import SimulationError

ALL_DISCARDED = "every trial blew up, lost atoms or let the boundary wander off"
_MOST_LOST = 0.5


@dataclass(frozen=True)
class Final:
    """A structure that is left out has only its cost. `first_mJ_m2` is γ before any thickening."""

    structure: Measurement | None
    first_mJ_m2: float
    measurements: int
    force_evaluations: int
    atoms_evaluated: int
    lammps_version: int | None


class Finals:
    def __init__(self, forces: Forces, rounds: Rounds) -> None:
        self._forces, self._rounds = forces, rounds

    def measured(self, minimum: Minimum | Located, best: bool) -> Final:
        """The `best` is thickened until its γ stays put. Another may fail, and is then left out."""
        forces, found, first_mJ_m2, steps = self._forces, None, float("inf"), 0
        engines = (forces.trials, forces.reference)
        for engine in engines:
            engine.force_evaluations = engine.atoms_evaluated = 0
        try:
            thick = self._rounds.measured(minimum)
            found = measure(
                forces.reference, thick.slab, 0, thick.centre_A, settled=bool(forces.core)
            )
            first_mJ_m2 = found.energy_mJ_m2
            if best and forces.has_atom_energies:
                found, steps = measure_converged(forces.reference, found, first=forces.core)
            elif best:
                found, steps = measure_periodic_converged(forces.reference, found)
        except SimulationError as error:
            if best:
                raise unreportable(forces.reference.material, error) from None
        return Final(
            found,
            first_mJ_m2,
            1 + steps,
            sum(engine.force_evaluations for engine in engines),
            sum(engine.atoms_evaluated for engine in engines),
            forces.reference.lammps_version,
        )


def reported(
    course: Course, material: Material, submit: Callable[[Minimum, bool], "Future[Final]"]
) -> list[Final]:
    """The best structure, then the metastable ones. None ever stands in for the best."""
    minima, trials = [each.minimum for each in course.finalists()], course.trials
    lost = sum(trial.score_mJ_m2 is None for trial in trials)
    if material.rival and lost > _MOST_LOST * len(trials):
        raise transforms(material, f"its grains gave way in {lost} of {len(trials)} trials")
    if not minima:
        raise SimulationError(ALL_DISCARDED)
    futures = [submit(minimum, minimum is minima[0]) for minimum in minima]
    ranked = sorted(
        zip((f.result() for f in futures), minima, strict=True), key=lambda p: p[0].first_mJ_m2
    )
    finals = [final for final, _ in ranked]
    if (lowest := ranked[0][1]) is not minima[0]:  # the reference ranks them otherwise
        finals[0] = submit(lowest, True).result()
    assert finals[0].structure
    if not is_negative_twin(lowest.slab.bicrystal, trials):
        require_untransformed(finals[0].structure, material)
    return finals[:1] + [
        final
        if final.first_mJ_m2 > lower.first_mJ_m2 + DISTINCT_MJ_M2
        else replace(final, structure=None)
        for lower, final in pairwise(finals)
    ]
