"""What a search found, what it covered, and whether it has converged."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import hypot
from typing import Any

from gbirr.alloying.random_filling import RandomAlloy
from gbirr.search.checkpoint import Trial
from gbirr.search.convergence import (
    NEGATIVE_TWIN,
    gaps_in_coverage,
    scouted_gain,
)
from gbirr.search.margin import margin_mJ_m2
from gbirr.search.measurement import Measurement
from gbirr.search.settings import LEAST_RECURRENCES

CALCULATOR_METHOD = 6  # of any search with a calculator, direct or guided
_CLEARLY_LOWER = 0.002
_OF_PERIODIC_CELLS = ("thickness_change_mJ_m2", "max_force_eV_A", "crystal_stress_GPa")


@dataclass(frozen=True)
class SearchResult:
    """`structures` are distinct and lowest first. `engine` ran the trials.

    `scouts` tried supercells that are larger than the result may have.
    """

    structures: list[Measurement]
    trials: list[Trial]
    scouts: list[Trial]
    round_energies_mJ_m2: list[float]
    recurrences: int
    minimisations: int
    force_evaluations: int
    atoms_evaluated: int
    cpu_s: float
    lammps_version: int | None
    engine: str
    engine_note: str | None
    resumed_at_trial: int
    start_energy_mJ_m2: float | None = field(default=None, kw_only=True)  # of the user's structure
    alloy: RandomAlloy | None = field(default=None, kw_only=True)  # all else is of its average atom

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

    def doubts(self) -> list[str]:
        area_a2, few = self.best.slab.bicrystal.area_a2, self.recurrences < LEAST_RECURRENCES
        gain = scouted_gain(self.trials, self.scouts) or 0.0
        return [
            *[f"a supercell is {gain:.1%} lower, so raise the effort"] * (gain > _CLEARLY_LOWER),
            *[f"fewer than {LEAST_RECURRENCES} rounds reached this energy"] * few,
            *gaps_in_coverage(self.trials, area_a2, self.best.slab.bicrystal.units_per_period),
            *self.best.doubts(),
        ]

    def margin_mJ_m2(self) -> float | None:
        margin = margin_mJ_m2(
            self.best.energy_mJ_m2 if self.best.is_negative else max(0, self.best.energy_mJ_m2),
            self.round_energies_mJ_m2,
            self.trials,
            self.scouts,
            crystal=self.best.slab.crystal,
            area_a2=self.best.slab.bicrystal.area_a2,
            units_per_period=self.best.slab.bicrystal.units_per_period,
        )
        return margin and hypot(margin, self.best.thickness_change_mJ_m2, self.best.unsettled_mJ_m2)

    def shown_trials(self) -> list[Trial]:
        """Those whose energies are of the potential that the result is for."""
        return self.trials

    def summary(self) -> dict[str, Any]:
        found, doubts = self.recurrences, self.doubts()
        if self.best.is_negative:
            doubts = [NEGATIVE_TWIN, *self.best.doubts()]
        periodic = {key: vars(self.best)[key] for key in _OF_PERIODIC_CELLS}
        return {
            **self.best.summary(),
            **(periodic if self.best.nominal else {}),
            **({} if (own := self.start_energy_mJ_m2) is None else {"start_energy_mJ_m2": own}),
            "energy_margin_mJ_m2": self.margin_mJ_m2(),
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
            "guide": "none",
            "guide_note": None,
            "lammps_version": self.lammps_version,
            "cpu_s": self.cpu_s,
            **(vars(self.alloy) if self.alloy else {}),
        }
