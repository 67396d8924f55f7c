"""Driving all repeats of an equilibrated boundary with one force, side by side."""

import shutil
from dataclasses import replace
from math import ceil
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from gbirr.materials.material import PS, Material
from gbirr.properties.mobility.records import DrivenRun, Equilibration, repeat_folder
from gbirr.properties.mobility.runner import Runner
from gbirr.properties.mobility.settings import Protocol
from gbirr.properties.mobility.single_run import SingleRun
from gbirr.properties.mobility.swept_order import LEAST_ORDER, ORDER_LOST
from gbirr.properties.mobility.velocity import Motion, steady_motion

# A boundary may change its way of moving after 10 ps, as Σ3 (112) in aluminium does.
FIRST_LEG_PS = 24.0
_PROBES_PS, _PROBED_a = (2.0, 4.0, 8.0), 0.5
_LEAST_GROWTH, _MOST_GROWTH = 1.3, 3.0  # of a run, from one leg to the next
_STORED_SAMPLES = 400


def drive(
    state: Equilibration,
    state_folder: Path,
    protocol: Protocol,
    runner: Runner,
    folder: Path,
    force_eV_atom: float,
) -> DrivenRun:
    runs = [
        SingleRun(
            own,
            (repeat_folder(state_folder, index), repeat_folder(folder, index)),
            protocol,
            runner,
            force_eV_atom,
        )
        for index, own in enumerate(state.repeats)
    ]
    motion = _run_legs(runs, protocol, _inertia_ps2_A(state, runner.material, force_eV_atom))
    faults, structural_A, agreeing = zip(*(run.finish() for run in runs), strict=True)
    fault, traces = next(filter(None, faults), None), [run.trace for run in runs]
    orders = [run.order for run in runs if run.order is not None]
    order = fmean(orders) if orders else None
    fault = fault or (ORDER_LOST if order is not None and order < LEAST_ORDER else None)
    time_ps = max((trace.time_ps for trace in traces), key=len)
    kept = np.unique(np.linspace(0, len(time_ps) - 1, _STORED_SAMPLES).round().astype(int))
    travel_A = np.mean([np.interp(time_ps[kept], t.time_ps, t.travel_A) for t in traces], axis=0)
    of_all: dict[str, Any] = {
        "cpu_s": sum(run.cpu_s for run in runs),
        "retreated": any(run.outcome["retreated"] for run in runs),
    }
    return DrivenRun(
        **runs[0].outcome | of_all,
        **vars(motion),
        seed=state.seed,
        shrinking=state.shrinking,
        force_eV_atom=force_eV_atom,
        driving_force=state.driving_force,
        fault=fault,
        time_ps=time_ps[kept].round(4).tolist(),
        travel_A=travel_A.round(3).tolist(),
        structural_travel_A=None if fault else fmean(structural_A),
        swept_order=order,
        structure_agrees=all(agreeing),
        released_energy_eV=-fmean(run.columns["added_energy_eV"][-1] for run in runs),
        mean_temperature_K=fmean(run.columns["T_K"].mean() for run in runs),
    )


def probe(
    state: Equilibration,
    state_folder: Path,
    protocol: Protocol,
    runner: Runner,
    folder: Path,
    force_eV_atom: float,
) -> tuple[float, float]:
    """A rough velocity from one brief run, which is 0 unless it clearly moved; and the CPU time."""
    run, speed_A_ps = SingleRun(state, (state_folder, folder), protocol, runner, force_eV_atom), 0.0
    for until_ps in _PROBES_PS:
        run.go_on(round(until_ps / run.decks.sample_ps))
        late = run.trace.since(run.trace.time_ps[-1] / 2)
        if (
            travel_A := late.travel_A[-1] - late.travel_A[0]
        ) > _PROBED_a * state.lattice_constant_A:
            speed_A_ps = float(travel_A / np.ptp(late.time_ps))
            break
    shutil.rmtree(folder)
    return speed_A_ps, run.cpu_s


def _run_legs(runs: list[SingleRun], protocol: Protocol, inertia_ps2_A: float) -> Motion:
    """All go on equally long. Were each to stop by itself, the lucky ones would count for more."""
    sample_ps, a_A = runs[0].decks.sample_ps, runs[0].decks.state.lattice_constant_A
    limit = round(protocol.max_time_ps / sample_ps)
    until, error = min(limit, round(FIRST_LEG_PS / sample_ps)), protocol.relative_error
    while True:
        for run in runs:
            run.go_on(until)
        traces = [run.trace for run in runs]
        motion = steady_motion(traces, a_A, inertia_ps2_A, error)
        travel_a = fmean(trace.travel_A[-1] for trace in traces) / a_A
        growth = _growth_needed(motion, travel_a, protocol.travel_a, error)
        if growth is None or until == limit or all(run.outcome["retreated"] for run in runs):
            return replace(motion, settled=growth is None)
        until = min(limit, ceil(growth * until))


def _growth_needed(
    motion: Motion, travel_a: float, least_travel_a: float, relative_error: float
) -> float | None:
    """How many times longer the runs should be; None if they have reached their aim."""
    if not motion.moved:
        return _MOST_GROWTH
    error = (motion.velocity_err_A_ps or 0) / motion.velocity_A_ps
    growth = max((error / relative_error) ** 2, least_travel_a / max(travel_a, 0.1))
    if growth <= 1 and motion.steady:
        return None
    return float(np.clip(1.1 * growth, _LEAST_GROWTH, _MOST_GROWTH))


def _inertia_ps2_A(state: Equilibration, material: Material, force_eV: float) -> float:
    """The grains' reduced mass for each area, over the driving pressure."""
    thickness_A = state.atoms * state.volume_A3_atom / state.area_A2
    return material.mass_amu / PS**2 * thickness_A / 4 / force_eV if force_eV else 0.0
