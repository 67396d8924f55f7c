"""γ(T) of each phase, and the temperatures at which the lowest gives way to another."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from ase import units

from gbirr.engines.engine import MJ_M2_PER_EV_A2
from gbirr.engines.forces import Forces
from gbirr.properties.free_energy import quasi_harmonic as harmonic
from gbirr.properties.free_energy.anharmonic import Ladder, Rung, integrated, rungs_K
from gbirr.properties.free_energy.settings import FreeEnergySettings
from gbirr.search.measurement import Measurement
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.grain import Array
from gbirr.support.cache import Cache
from gbirr.support.errors import InputError
from gbirr.support.intervals import ERRORS_FOR_90
from gbirr.support.journal import Journal
from gbirr.thermal.expansion import thermal_expansion
from gbirr.thermal.hessian import UnstableError
from gbirr.thermal.validity import HARMONIC_UP_TO, harmonic_error_mJ_m2

FREE_ENERGY_METHOD = 1
_POINTS = 61
_NEGLIGIBLE_MJ_M2 = 1.0
# Of TS: what finitely many wave vectors leave, and what force constants of a finite reach do
_OF_WAVES, _OF_DIFFERENCES = 0.005, 0.02
_VAGUE, _FOR_A_TRANSITION = 0.015, 5  # a share of the melting point, and a factor on the runs
_DISSOLVED = 0.25  # a phase with less of its pattern has ended, unless it is the lowest
_UNSTABLE = "is not stable against all waves; raise the effort, so that it can buckle"


@dataclass
class Curve:
    """At each of `temperatures_K`. A value is not a number beyond the phase's `ending`.

    `own_errors` leave out what all phases share.
    """

    temperatures_K: Array
    quasi_harmonic_mJ_m2: Array
    values_mJ_m2: Array
    errors_mJ_m2: Array
    own_errors_mJ_m2: Array
    harmonic_mJ_m2: Array
    quantum_mJ_m2: Array
    harmonic_errors_mJ_m2: Array | float = 0.0
    ending: str | None = None
    rungs: list[Rung] = field(default_factory=list)


def free_energies(
    phases: Sequence[Measurement],
    wanted: Sequence[int],
    given: FreeEnergySettings,
    forces: Forces,
    keeping: tuple[Cache, Journal],
    tick: Callable[[], object],
) -> dict[str, Any]:
    """Of the `wanted` phases. The others tell what one may have turned into."""
    phases = [each for each in phases if each.slab.is_stoichiometric]  # they come first
    if not (wanted := [number for number in wanted if number < len(phases)]):
        raise InputError("a free energy does not work for a phase with an excess; take another")
    asked_K, (cache, journal) = given.temperatures_K or [], keeping
    melting_K, top_K = forces.material.melting_K, max(asked_K)
    grid_K = np.unique([*np.linspace(0, top_K, _POINTS), *asked_K, *rungs_K(top_K, melting_K)])
    curves = {n: _harmonic_curve(n, phases[n], grid_K, given, forces, keeping) for n in wanted}
    felt = any(
        np.nanmax(each.errors_mJ_m2, initial=0) > _NEGLIGIBLE_MJ_M2 for each in curves.values()
    )
    if dynamics := given.anharmonic and top_K > 0 and (felt or top_K > 0.1 * melting_K):
        expansion = thermal_expansion(forces, cache)
        ladder = Ladder(phases, forces, expansion, (given.seed, given.length_factor), journal, tick)
        cold = phases[0].slab.bicrystal
        areas = [
            Bicrystal(cold.character, expansion.at(t)).cell_A.diagonal().prod() for t in grid_K
        ]
        for number, curve in curves.items():
            curve.harmonic_mJ_m2 = curve.harmonic_mJ_m2 + grid_K * ladder.work_mJ_m2_K(number)
        climb = partial(_climb, ladder, rungs_K(top_K, melting_K), np.array(areas) / areas[0])
        climb(curves, 1)
        vague = [
            t for t in transitions_in(curves, 0) if t["temperature_err_K"] > _VAGUE * melting_K
        ]
        rivals = sorted({each[key] for each in vague for key in ("from_phase", "to_phase")})
        climb({number: curves[number] for number in rivals}, _FOR_A_TRANSITION)
    how = {
        "method": "dynamics" if dynamics else "quasi-harmonic",
        "statistics": "quantum" if given.quantum else "classical",
    }
    return {
        "free_energies": [_row(n, each, t) | how for n, each in curves.items() for t in asked_K],
        "transitions": transitions_in(curves, ERRORS_FOR_90),
        "curves": [_for_a_figure(n, each) for n, each in curves.items()],
    }


def _harmonic_curve(
    number: int,
    phase: Measurement,
    grid_K: Array,
    given: FreeEnergySettings,
    forces: Forces,
    keeping: tuple[Cache, Journal],
) -> Curve:
    material, (cache, journal), cold_mJ_m2 = forces.material, keeping, phase.energy_mJ_m2

    def computed() -> dict[str, Any] | None:
        cold = phase.for_vibrations(forces)
        try:
            found = harmonic.quasi_harmonic(cold, forces, grid_K[-1], cache)
        except UnstableError:
            return None
        return vars(found) | {"quantum": given.quantum and harmonic.quantum_log_dets(cold, forces)}

    made = journal.get(f"harmonic {number} {grid_K[-1]} {given.quantum}", computed)
    if made is None:
        none, exact = np.where(grid_K, np.nan, cold_mJ_m2), 0 * grid_K
        return Curve(grid_K, none, none, exact, exact, none, exact, ending=_UNSTABLE)
    found = harmonic.QuasiHarmonic(**{key: x for key, x in made.items() if key != "quantum"})
    quantum_mJ_m2 = 0 * grid_K
    if given.quantum:
        quantum_mJ_m2 = harmonic.quantum_gain_mJ_m2(made["quantum"], material, grid_K)
    heat_mJ_m2 = units.kB * grid_K / 2 * found.log_dets[0] * MJ_M2_PER_EV_A2
    values_mJ_m2 = cold_mJ_m2 + found.change_mJ_m2(cold_mJ_m2, grid_K) + quantum_mJ_m2
    of_melting = grid_K / material.melting_K
    errors_mJ_m2 = harmonic_error_mJ_m2(cold_mJ_m2, heat_mJ_m2, of_melting)
    return Curve(
        grid_K, values_mJ_m2, np.where(of_melting <= HARMONIC_UP_TO, values_mJ_m2, np.nan),
        errors_mJ_m2, errors_mJ_m2, cold_mJ_m2 + heat_mJ_m2, quantum_mJ_m2,
        (_OF_WAVES if forces.core else _OF_DIFFERENCES) * heat_mJ_m2,
    )  # fmt: skip


def _climb(
    ladder: Ladder, ladder_K: list[float], areas: Array, curves: Mapping[int, Curve], factor: float
) -> None:
    """In the place of any earlier climb. The runs are longer than usual by the `factor`."""
    for curve in (each for each in curves.values() if each.rungs):
        curve.ending, curve.rungs = None, []
    for before_K, temperature_K in pairwise([0.0, *ladder_K]):
        going = {number: each for number, each in curves.items() if not each.ending}
        for number, curve in going.items():
            weight = ladder_K[-1] * (temperature_K - before_K) / temperature_K**2
            if isinstance(rung := ladder.rung(number, temperature_K, weight, factor), str):
                curve.ending = f"{rung} at {temperature_K:.0f} K"
            else:
                curve.rungs.append(rung)
            _integrate(curve, areas)
        there = {n: _at(each, temperature_K) for n, each in going.items() if not each.ending}
        for number in there.keys() - {min(there, key=there.__getitem__, default=None)}:
            if curves[number].rungs[-1].own_share < _DISSOLVED:
                curves[number].ending = f"loses its pattern at {temperature_K:.0f} K"
                curves[number].rungs.pop()
                _integrate(curves[number], areas)


def _at(curve: Curve, temperature_K: float) -> float:
    return float(curve.values_mJ_m2[np.searchsorted(curve.temperatures_K, temperature_K)])


def _integrate(curve: Curve, areas: Array) -> None:
    grid_K = curve.temperatures_K
    added, errors, own = (
        integrated(curve.rungs, grid_K) if curve.rungs else np.zeros((3, len(grid_K)))
    )
    reached = grid_K <= (curve.rungs[-1].temperature_K if curve.rungs else 0)
    values = (curve.harmonic_mJ_m2 + added) / areas + curve.quantum_mJ_m2
    of_waves = curve.harmonic_errors_mJ_m2
    curve.values_mJ_m2 = np.where(reached, values, np.nan)
    curve.errors_mJ_m2, curve.own_errors_mJ_m2 = np.hypot(errors, of_waves), np.hypot(own, of_waves)


def transitions_in(curves: Mapping[int, Curve], errors_apart: float) -> list[dict[str, Any]]:
    """Only where the new phase later lies so many errors below the old one."""
    numbers, found = [*curves], []
    grid_K = curves[numbers[0]].temperatures_K
    values = np.array([each.values_mJ_m2 for each in curves.values()])
    errors = np.array([each.own_errors_mJ_m2 for each in curves.values()])
    old, since = int(np.nanargmin(values[:, 0])), 0
    for index in range(1, len(grid_K)):
        if np.isnan(values[:, index]).all():
            break
        new = int(np.nanargmin(values[:, index]))
        gaps, noise = values[new] - values[old], np.hypot(errors[new], errors[old])
        if not (np.isnan(gaps[index]) or gaps[index] < -errors_apart * noise[index]):
            continue
        last = since + int(np.flatnonzero(gaps[since:index] >= 0).max(initial=0))
        if gaps[last] >= 0 > gaps[last + 1]:
            crossing_K = float(np.interp(0, -gaps[last : last + 2], grid_K[last : last + 2]))
            around = np.isfinite(gaps) & (np.abs(grid_K - crossing_K) < 0.15 * grid_K[-1])
            slope = np.polyfit(grid_K[around], gaps[around], 1)[0]
            error_K = float(min(noise[last + 1] / abs(slope), grid_K[-1]))
            both = {"from_phase": numbers[old], "to_phase": numbers[new]}
            found.append({"temperature_K": crossing_K, "temperature_err_K": error_K} | both)
        old, since = new, last
    return found


def _row(number: int, curve: Curve, temperature_K: float) -> dict[str, Any]:
    at = np.searchsorted(curve.temperatures_K, temperature_K)
    value, error, harmonic_mJ_m2 = (
        float(each[at]) if np.isfinite(each[at]) else None
        for each in (curve.values_mJ_m2, curve.errors_mJ_m2, curve.quasi_harmonic_mJ_m2)
    )
    return {
        "phase": number,
        "temperature_K": temperature_K,
        "free_energy_mJ_m2": value,
        "free_energy_err_mJ_m2": None if value is None else error,
        "quasi_harmonic_mJ_m2": harmonic_mJ_m2,
        "flag": (curve.ending or "is too warm for harmonic vibrations") if value is None else None,
    }


def _for_a_figure(number: int, curve: Curve) -> dict[str, Any]:
    known = np.isfinite(curve.values_mJ_m2)
    return {
        "phase": number,
        "temperatures_K": curve.temperatures_K[known].round(1).tolist(),
        "values_mJ_m2": curve.values_mJ_m2[known].round(2).tolist(),
        "errors_mJ_m2": curve.errors_mJ_m2[known].round(2).tolist(),
        "ending": curve.ending,
        "rungs": [*map(vars, curve.rungs)],
    }
