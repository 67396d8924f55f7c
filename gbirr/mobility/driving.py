"""Driving an equilibrated boundary with one force."""

import os
import shutil
from dataclasses import replace
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from gbirr.engines.core.coupling import Eco
from gbirr.materials.material import PS, Material
from gbirr.mobility.data_files import CAP, STATE, read_positions_A
from gbirr.mobility.decks import ORIENTATION
from gbirr.mobility.diffraction import locate_boundary
from gbirr.mobility.drive_deck import CARRIED, LATEST, TRACE, TRACE_COLUMNS, DriveDecks
from gbirr.mobility.records import DrivenRun, Equilibration
from gbirr.mobility.runner import Runner
from gbirr.mobility.settings import Protocol
from gbirr.mobility.specimen import towards_of
from gbirr.mobility.velocity import Motion, Trace, fitted_motion, steady_motion
from gbirr.structures.grain import Array
from gbirr.support.errors import SimulationError

FIRST_LEG_PS = 8.0
_LEAST_GROWTH, _MOST_GROWTH = 1.3, 3.0  # of a run, from one leg to the next
_AGREEMENT_a, _AGREEMENT = 1.0, 0.15  # between χ and the structure: whichever is more
_LEAST_SAMPLES, _STORED_SAMPLES = 8, 400


def drive(
    state: Equilibration,
    state_folder: Path,
    protocol: Protocol,
    runner: Runner,
    folder: Path,
    force_eV_atom: float,
) -> DrivenRun:
    """Travel and velocity count as positive into the shrinking grain."""
    _share_files(state_folder, folder, runner.material, protocol)
    a_A, towards = state.lattice_constant_A, towards_of(state.shrinking)
    translations_A, start_A = np.loadtxt(folder / ORIENTATION), read_positions_A(folder / STATE)
    # The states of method 1 have no band and no retreat.
    band_A = state.band_A or (start_A[:, 2].min() + a_A, start_A[:, 2].max() - a_A)
    state = replace(state, retreat_A=state.retreat_A or a_A)
    # Thermal noise keeps the order parameter short of ±1, and the force short of u0.
    saturation = (state.order_p - state.order_q) / 2
    u0_eV, cutoff_A = -towards * force_eV_atom / saturation or 0.0, protocol.eco_cutoff_a * a_A
    eco = Eco(u0_eV, protocol.eco_eta, cutoff_A, translations_A, band_A, protocol.eco_every)
    decks = DriveDecks(state, protocol, eco, saturation)
    outcome, motion, columns = _run_legs(decks, runner, folder, force_eV_atom)
    before, after = (
        locate_boundary(positions_A, translations_A, a_A)
        for positions_A in (start_A, read_positions_A(folder / LATEST))
    )
    for scaffolding in (LATEST, CARRIED):
        (folder / scaffolding).unlink()
    kept = np.unique(np.linspace(0, len(columns["T_K"]) - 1, _STORED_SAMPLES).round().astype(int))
    travel_A = (towards * columns["position_A"][kept]).round(3).tolist()
    window_A = outcome["window_moves"] * abs(state.window_step_A[2])
    structural_A = towards * (after.height_A - before.height_A) + window_A
    slack_A = max(_AGREEMENT_a * a_A, _AGREEMENT * abs(travel_A[-1]))
    return DrivenRun(
        **outcome,
        **vars(motion),
        seed=state.seed,
        force_eV_atom=force_eV_atom,
        fault=after.fault,
        time_ps=columns["time_ps"][kept].round(4).tolist(),
        travel_A=travel_A,
        structural_travel_A=None if after.fault else structural_A,
        structure_agrees=bool(abs(structural_A - travel_A[-1]) <= slack_A),
        released_energy_eV=-float(columns["added_energy_eV"][-1]),
        mean_temperature_K=float(columns["T_K"].mean()),
    )


def _run_legs(
    decks: DriveDecks, runner: Runner, folder: Path, force_eV: float
) -> tuple[dict[str, Any], Motion, dict[str, Array]]:
    """Returns the runner's outcome, the motion, and the columns of the trace."""
    state, protocol = decks.state, decks.protocol
    a_A, limit = state.lattice_constant_A, round(protocol.max_time_ps / decks.sample_ps)
    ends = [min(limit, round(FIRST_LEG_PS / decks.sample_ps)) if protocol.window else limit]
    cpu_s = 0.0
    while True:
        outcome = runner.run(decks.deck(ends[-1:], len(ends)), folder)
        cpu_s += outcome["cpu_s"]
        columns = _read_trace(folder / TRACE)
        trace = Trace(
            columns["time_ps"],
            towards_of(state.shrinking) * columns["position_A"],
            np.column_stack([columns["slide_x_A"], columns["slide_y_A"]]),
        )
        if not (error := protocol.relative_error):
            motion = fitted_motion(trace, a_A)
            break
        motion = steady_motion(trace, a_A, _inertia_ps2_A(state, runner.material, force_eV), error)
        growth = _growth_needed(motion, trace.travel_A[-1] / a_A, protocol.travel_a, error)
        motion = replace(motion, settled=growth is None)
        if growth is None or ends[-1] == limit or outcome["retreated"]:
            break
        ends.append(min(limit, ceil(growth * ends[-1])))
    runner.write(decks.deck(ends), folder)
    return outcome | {"cpu_s": cpu_s, "retreated": bool(outcome["retreated"])}, motion, columns


def _growth_needed(
    motion: Motion, travel_a: float, least_travel_a: float, relative_error: float
) -> float | None:
    """How many times longer the run should be; None if it has reached its aim."""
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


def _read_trace(path: Path) -> dict[str, Array]:
    rows = np.loadtxt(path, ndmin=2)[:, 1:]
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]  # each stretch repeats a row
    if len(rows) < _LEAST_SAMPLES:
        raise SimulationError("the run ended at once, so a grain is unstable; lower the force")
    return dict(zip(TRACE_COLUMNS, rows.T, strict=True))


def _share_files(state_folder: Path, folder: Path, material: Material, protocol: Protocol) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    if not all((state_folder / name).exists() for name in material.potential.plain_names):
        material.potential.copy_to(state_folder)
    for name in (STATE, ORIENTATION, *[CAP] * protocol.window, *material.potential.plain_names):
        (folder / name).unlink(missing_ok=True)
        try:
            os.link(state_folder / name, folder / name)
        except OSError:  # not every file system has hard links
            shutil.copyfile(state_folder / name, folder / name)
