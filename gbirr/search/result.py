"""What a search found, what it covered, and whether it has converged."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from gbirr.search.checkpoint import Trial
from gbirr.search.convergence import (
    NEGATIVE_MJ_M2,
    NEGATIVE_TWIN,
    gaps_in_coverage,
)
from gbirr.search.margin import margin_mJ_m2
from gbirr.search.measurement import Measurement
from gbirr.search.settings import LEAST_RECURRENCES


@dataclass(frozen=True)
class SearchResult:
    """`structures` are distinct and lowest first. `engine` ran the trials."""

    structures: list[Measurement]
    trials: list[Trial]
    round_energies_mJ_m2: list[float]
    recurrences: int
    minimisations: int
    force_evaluations: int
    atoms_evaluated: int
    cpu_s: float
    lammps_version: int
    engine: str
    engine_note: str | None
    resumed_at_trial: int

    @property
    def best(self) -> Measurement:
        return self.structures[0]

    def covered(self) -> dict[str, list[int]]:
        """For each supercell tried, the atoms left over once whole planes are taken away."""
        counts = defaultdict(set)
        for trial in self.trials:
            if trial.repeat is not None and trial.left_over is not None:
                counts[trial.repeat].add(trial.left_over)
        return {repeat: sorted(left_over) for repeat, left_over in counts.items()}

    def summary(self) -> dict[str, Any]:
        found = self.recurrences
        slab = self.best.slab
        period = slab.atoms_per_period // slab.repeat.cells
        doubts = [f"fewer than {LEAST_RECURRENCES} rounds reached it"] * (found < LEAST_RECURRENCES)
        doubts += gaps_in_coverage(self.trials, slab.bicrystal.area_a2, period)
        if self.best.energy_mJ_m2 < NEGATIVE_MJ_M2:
            doubts = [NEGATIVE_TWIN]
        return {
            **self.best.summary(),
            "energy_margin_mJ_m2": margin_mJ_m2(
                self.best.energy_mJ_m2,
                self.round_energies_mJ_m2,
                self.trials,
                lattice=slab.crystal.name,
                area_a2=slab.bicrystal.area_a2,
                atoms_per_period=period,
            ),
            "converged": not doubts,
            "doubts": doubts,
            "recurrences": max(1, found),
            "round_energies_mJ_m2": self.round_energies_mJ_m2,
            "covered": self.covered(),
            "minimisations": self.minimisations,
            "discarded": sum(trial.score_mJ_m2 is None for trial in self.trials),
            "force_evaluations": self.force_evaluations,
            "atoms_evaluated": self.atoms_evaluated,
            "metastable": [structure.summary() for structure in self.structures[1:]],
            "engine": self.engine,
            "engine_note": self.engine_note,
        }
