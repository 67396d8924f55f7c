"""What a task will cost, from its atom count and the speed of this machine with this potential."""

import time
from contextlib import closing
from dataclasses import dataclass, replace
from math import inf, sqrt
from typing import Self

from gbirr.engines.choice import engines_for, usable_core
from gbirr.engines.interface import Engine, Heating
from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.materials.material import Material
from gbirr.mobility.driving import FIRST_LEG_PS
from gbirr.mobility.equilibration import RELEASE_PS
from gbirr.mobility.settings import MobilitySettings, Protocol
from gbirr.search.guided.strategy import LEVELS, Guidance
from gbirr.search.settings import Budget
from gbirr.search.thickness import final_atoms, measuring_half_a, screening_atoms, screening_half_a
from gbirr.structures.slab import perfect_slab
from gbirr.support.errors import concerning

# Typical counts of force evaluations, and other costs in units of one evaluation.
_PER_MINIMISATION = 130
_PER_MEASUREMENT = 170
_PER_POLISH = 20  # what is left for LAMMPS after the core
# The trials over those of the fewest rounds, and the evaluations for each step of a short anneal.
# The starts of a sweep through the supercells are many, and their anneals are long.
_UNSWEPT, _SWEPT = (1.5, 2.0), (2.4, 5.5)
_FIXED_ATOMS = 110  # ghosts and bookkeeping
_ECO_OVER_FORCES = 2.2
_COUPLED_OVER_CORE, _ECO_OVER_CORE = 1.4, 0.5
_EXPANSION_ATOM_STEPS = 4e5  # counted for each equilibration, since any of them may be the first
_CHOSEN_FORCES = 4.75
_EXHAUSTED_a2 = 25.0  # in a smaller cell, rounds soon agree
_MD_START_UP_S, _SEARCH_START_UP_S, _TRIAL_S = 0.6, 0.2, 0.001
_TIMED_S = 0.1
# Of a guided search
_FIT_ATOMS, _PER_CANDIDATE, _PER_THICK_CELL, _OF_HOPS, _SMALL_a2 = 5000, 5, 6, 0.5, 2.5
_FIT_S, _REFIT_S, _FITTED_GUIDE_STEP_S, DESCENT_STEP_S = 3.0, 0.3, 1e-7, 4e-5
_PERIODIC_OVER_SLAB = 0.5  # twice the atoms, but fewer steps


@dataclass(frozen=True)
class Costs:
    """The times are for one atom's share of one step: in a search's trials, and in LAMMPS
    or the calculator.

    `core_step_s` is None unless the core gives the forces of mobility runs.
    """

    material: Material
    trial_step_s: float
    lammps_step_s: float
    core_step_s: float | None
    note: str | None

    @classmethod
    def measured(
        cls, material: Material, proposing: Material | None, engine: str, mobility: MobilitySettings
    ) -> Self:
        """`proposing` runs the trials; None is a guide that is yet to be fitted.

        A calculator was timed with its bulk, and is not loaded here.
        """
        trial_s, trial_engine, note, core_s = _FITTED_GUIDE_STEP_S, None, None, None
        if material.atom_cpu_s is not None:
            target_s = material.atom_cpu_s
        else:
            with closing(LammpsEngine(material)) as reference:
                target_s = _step_s(reference, 0.1)
        if proposing and proposing.has_calculator:
            trial_s = _PERIODIC_OVER_SLAB * target_s
        elif proposing:
            with engines_for(proposing, engine) as engines:
                trial_s, trial_engine = _step_s(engines.trials, 0.7), engines.trials.name
                note = engines.note
        wanted = mobility.enabled and mobility.driving_engine != "lammps"
        if wanted and trial_engine == "core" and proposing is material:
            core_s = trial_s
        elif wanted:
            with concerning("mobility"):
                core, why_not = usable_core(material, mobility.driving_engine)
            note = note or why_not
            if core:
                with closing(core):
                    core_s = _step_s(core, 0.7)
        return cls(material, trial_s, target_s, core_s, note)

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
        if area_a2 < _EXHAUSTED_a2:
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

    def equilibration_s(self, small_atoms: int, atoms: int, protocol: Protocol) -> float:
        atom_ps = (small_atoms + _FIXED_ATOMS) * protocol.equilibration_ps + atoms * RELEASE_PS
        return _EXPANSION_ATOM_STEPS * self.lammps_step_s + self._md_s(atom_ps, protocol, 0)

    def drive_s(self, atoms: int, protocol: Protocol, *, chosen: bool) -> float:
        """Of one force, or of all that are `chosen` for the boundary."""
        least_ps = min(protocol.max_time_ps, FIRST_LEG_PS)
        time_ps = sqrt(least_ps * protocol.max_time_ps) * (_CHOSEN_FORCES if chosen else 1)
        return self._md_s(atoms * time_ps, protocol, 1 / protocol.eco_every)

    def _md_s(self, atom_ps: float, protocol: Protocol, driven_share: float) -> float:
        step_s = self.lammps_step_s * (1 + _ECO_OVER_FORCES * driven_share)
        if self.core_step_s:
            step_s = self.core_step_s * (_COUPLED_OVER_CORE + _ECO_OVER_CORE * driven_share)
        return _MD_START_UP_S + protocol.repeats * atom_ps * 1000 / protocol.timestep_fs * step_s


def _usual_cells(area_a2: float, budget: Budget) -> float:
    """How many primitive cells a typical trial has."""
    return float(min(max(1, budget.max_repeat_area_a2 // area_a2) ** 0.35, 2))


def _step_s(engine: Engine, of_melting: float) -> float:
    material, steps = engine.material, 5
    slab = perfect_slab(material.crystal, (1, 0, 0)).repeated(6, 6)
    temperature_K = of_melting * material.melting_K
    while True:
        began_s, before = time.process_time(), engine.force_evaluations
        engine.annealed(slab, (-1e9, 1e9), Heating(temperature_K, temperature_K, steps, seed=1))
        if (spent_s := time.process_time() - began_s) > _TIMED_S:
            return spent_s / (engine.force_evaluations - before) / len(slab.positions_A())
        steps *= 4
