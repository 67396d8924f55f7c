"""What a task will cost, from its atom count and the speed of this machine with this potential."""

import time
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from gbirr.engines.engine import Engine, Heating
from gbirr.engines.forces import Forces
from gbirr.materials.material import Material
from gbirr.search.guided.strategy import LEVELS, Guidance
from gbirr.search.settings import Budget, LARGE_a2
from gbirr.search.thickness import (
    final_atoms,
    heated_atoms,
    measuring_half_a,
    screening_atoms,
    screening_half_a,
)
from gbirr.structures.slab import perfect_slab

# Typical counts of force evaluations, and other costs in units of one evaluation.
_PER_MINIMISATION = 130
_PER_MEASUREMENT = 170
_PER_POLISH = 20  # what is left for LAMMPS after the core
# The trials over those of the fewest rounds, and the evaluations for each step of a short anneal.
# The starts of a sweep through the supercells are many, and their anneals are long.
_UNSWEPT, _SWEPT = (1.5, 2.0), (2.4, 5.5)
# In a large cell, the further trials of a longer search are mostly spots, which cost less.
_FIRST_TRIALS, _FURTHER_POWER = 110, 0.6
_SEARCH_START_UP_S, _TRIAL_S = 0.2, 0.001
_TIMED_S = 0.03
EXACT_OVER_TIERS = 2.2  # a step of dynamics on the core, against one of a trial
_HESSIAN_S, _WAVE_S, _ELIMINATION_S, _LAYERS, _DISPLACEMENTS = 0.03, 0.005, 1e-10, 3, 3.5
# Of a guided search
_FIT_ATOMS, _PER_CANDIDATE, _PER_THICK_CELL, _OF_HOPS, _SMALL_a2 = 5000, 5, 6, 0.5, 2.5
_FIT_S, _REFIT_S, _FITTED_GUIDE_STEP_S, DESCENT_STEP_S = 3.0, 0.3, 1e-7, 4e-5
_PERIODIC_OVER_SLAB = 0.5  # twice the atoms, but fewer steps


@dataclass(frozen=True)
class Costs:
    """The times are for one atom's share of one step: in a search's trials, and in LAMMPS
    or the calculator. `note` says why the core does not run the trials, if it should.
    """

    material: Material
    trial_step_s: float
    lammps_step_s: float
    note: str | None

    def guide_s(self) -> float:
        return _FIT_S + _FIT_ATOMS * self.lammps_step_s

    def guided_search_s(self, area_a2: float, period_a: float, guidance: Guidance) -> float:
        budget, levels = guidance.budget, [LEVELS[effort] for effort in guidance.levels()]
        candidates = sum(sum(level.rounds) for level in levels)
        steps = _PER_CANDIDATE * candidates + _OF_HOPS * sum(v.hop_evaluations for v in levels)
        steps = min(steps, 2 * _PER_CANDIDATE * (guidance.candidates or inf))
        steps *= max(1, area_a2 / _SMALL_a2) ** 0.3
        cells = _usual_cells(area_a2, budget)
        thin_a, thick_a = 4 * screening_half_a(period_a), 4 * measuring_half_a(period_a)
        atoms = cells * area_a2 * self.material.crystal.atoms_per_cube * budget.thickness_factor
        atoms *= steps * thin_a + _PER_THICK_CELL * (budget.structures_kept + 2) * thick_a
        proposing_s = replace(self, lammps_step_s=0).search_s(area_a2, period_a, budget)
        rounds = len(levels[-1].rounds)
        return rounds * (_REFIT_S + proposing_s) + atoms * (self.lammps_step_s + DESCENT_STEP_S)

    def search_s(self, area_a2: float, period_a: float, budget: Budget) -> float:
        budget = budget.for_area(area_a2)
        swept = budget.max_repeat_area_a2 >= 2 * area_a2
        thin = _usual_cells(area_a2, budget) * screening_atoms(area_a2, period_a, self.material)
        thick = final_atoms(area_a2, period_a, self.material) * (budget.structures_kept + 2)
        trials, (rounds, per_anneal_step) = budget.max_trials, _SWEPT if swept else _UNSWEPT
        if area_a2 > LARGE_a2:
            trials = min(trials, round(_FIRST_TRIALS * (trials / _FIRST_TRIALS) ** _FURTHER_POWER))
        else:  # rounds soon agree
            a_round = budget.starts_per_round + budget.patience
            trials = min(trials, round(rounds * budget.recurrences * a_round))
        trial_steps = trials * (_PER_MINIMISATION + per_anneal_step * budget.anneal_steps) * thin
        return (
            _SEARCH_START_UP_S
            + trials * _TRIAL_S
            + budget.thickness_factor
            * self.trial_step_s
            * (trial_steps + 2 * _PER_MEASUREMENT * thick)
            + budget.thickness_factor * self.lammps_step_s * _PER_POLISH * thick
        )


def vibrations_s(row: dict[str, Any], costs: Costs, on_the_core: bool) -> float:
    """For a boundary and its two crystals, at one lattice constant."""
    material = costs.material
    atoms, wide = (heated_atoms(row["area"], row["period_a"], material, w) for w in (0, 6))
    waves = max(1, heated_atoms(row["area"], row["period_a"], material, 10) / atoms / 2)
    layer = 3 * atoms / _LAYERS
    algebra_s = 3 * (_HESSIAN_S + waves * (_WAVE_S + _LAYERS * layer**3 * _ELIMINATION_S))
    return algebra_s + (not on_the_core) * _DISPLACEMENTS * atoms * wide * costs.lammps_step_s


def timed(material: Material, proposing: Material | None, engine: str) -> list[Any]:
    """The rest of its `Costs`. `proposing` runs the trials; None is a guide yet to be fitted.

    A calculator was timed with its bulk, and is not loaded here.
    """
    if (target_s := material.atom_cpu_s) is None:
        with Forces(material) as forces:
            target_s = step_s(forces.reference, 0.1)
    if proposing is None:
        return [_FITTED_GUIDE_STEP_S, target_s, None]
    if proposing.needs_periodic_cells:
        return [_PERIODIC_OVER_SLAB * target_s, target_s, None]
    with Forces(proposing, engine) as forces:
        return [step_s(forces.trials, 0.7), target_s, forces.note]


def _usual_cells(area_a2: float, budget: Budget) -> float:
    """How many primitive cells a typical trial has."""
    return float(min(max(1, budget.max_repeat_area_a2 // area_a2) ** 0.35, 2))


def step_s(engine: Engine, of_melting: float) -> float:
    material, steps = engine.material, 5
    slab = perfect_slab(material.crystal, (1, 0, 0)).repeated(6, 6)
    temperature_K = of_melting * material.melting_K
    while True:
        began_s, before = time.process_time(), engine.force_evaluations
        engine.annealed(slab, (-1e9, 1e9), Heating(temperature_K, temperature_K, steps, seed=1))
        if (spent_s := time.process_time() - began_s) > _TIMED_S:
            return spent_s / (engine.force_evaluations - before) / len(slab.positions_A())
        steps *= 4
