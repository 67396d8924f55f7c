"""The two stages of a mobility: an equilibration at each temperature, and a run for each force."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any

from gbirr.campaign.stages.stage import Planning, Record, Row, Running, Stage
from gbirr.campaign.store import RECORD, Task, is_whole, read_versioned
from gbirr.campaign.structures import read_slab
from gbirr.mobility.data_files import CAP, STATE
from gbirr.mobility.experiment import MOBILITY_METHOD, Experiment
from gbirr.mobility.fit import Fit, describe_mobility, fit_if_possible
from gbirr.mobility.records import REPEATS, DrivenRun, Equilibration
from gbirr.mobility.runner import runner_for
from gbirr.mobility.settings import AUTO, MobilitySettings, Protocol
from gbirr.mobility.specimen import estimated_atoms
from gbirr.support.files import digest
from gbirr.support.limits import MAX_ATOMS, refuse_above

_DRIVE_ONLY = {"max_time_ps", "eco_every", "relative_error", "travel_a"}
_SHRINKING = {"forward": "P", "backward": "Q", "both": "PQ"}


class _MobilityStage(Stage):
    group, method = "mobility", MOBILITY_METHOD
    slow_imports = ("scipy.ndimage", "scipy.spatial")

    def resources(self, config: Any, material: Any) -> dict[str, Any]:
        return {"ranks": config.mobility.lammps.ranks}

    def topic(self, task: Task) -> str:
        return f"mobility at {task.settings['temperature_K']} K"

    def announce(self, records: list[Record]) -> str:
        fit = fit_records(records, complete=True)
        return f"at {records[0]['temperature_K']:g} K, {describe_mobility(vars(fit))}"


class Equilibrate(_MobilityStage):
    name, title, after, hands_on = "equilibrate", "equilibrations", "energy", STATE

    def tasks(self, row: Row, before: Task, planning: Planning) -> Iterator[Task]:
        mobility, material = planning.config.mobility, planning.material
        if not mobility.enabled or (
            mobility.only is not None and labels_of(row).isdisjoint(mobility.only)
        ):
            return
        protocol, key, _ = _protocol_and_keys(planning)
        grains = _SHRINKING[mobility.direction]
        if row["grains_swapped"]:
            grains = grains.translate(str.maketrans("PQ", "QP"))
        for heat_K, seed, shrinking in product(mobility.temperatures_K, mobility.seeds, grains):
            small, atoms = estimated_atoms(row["area"], row["period_a"], material, heat_K, protocol)
            fix = "Lower mobility.min_size_a"
            refuse_above(atoms, MAX_ATOMS, f"atoms to drive {row['id']}", fix)
            folder = self.folder(f"{before.folder}/{heat_K}K-seed{seed}-{shrinking}-{key}")
            settings = {
                "temperature_K": heat_K,
                "seed": seed,
                "shrinking": shrinking,
                "protocol": protocol.model_dump(),
            }
            cpu_s = planning.costs.equilibration_s(small, atoms, protocol)
            yield Task(self.name, folder, before.folder, atoms, cpu_s, settings)

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        with _experiment(task, folder.parent, running) as experiment:
            return asdict(experiment.equilibrate(folder))

    def damaged(self, task: Task, folder: Path, *, awaited: bool) -> list[Path]:
        if not awaited or not task.folder.endswith(self.folder("")):
            return []
        return [
            folder / STATE
            for own in [folder, *folder.glob(f"{REPEATS}/*")]
            if not _is_whole_state(own / STATE) or not is_whole(own / CAP)
        ][:1]


class Drive(_MobilityStage):
    name, title, after = "drive", "driven runs", "equilibrate"

    def tasks(self, row: Row, before: Task, planning: Planning) -> Iterator[Task]:
        protocol, _, key = _protocol_and_keys(planning)
        forces = planning.config.mobility.forces_eV_atom
        cpu_s = planning.costs.drive_s(before.atoms, protocol, chosen=forces == AUTO)
        for force in [AUTO] if forces == AUTO else forces:
            folder = self.folder(f"{before.folder}/{force}{'eV' * (force != AUTO)}-{key}")
            settings = before.settings | {"force_eV_atom": force}
            yield Task(self.name, folder, before.folder, before.atoms, cpu_s, settings)

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        state = Equilibration.from_dict(read_versioned(folder.parent / RECORD))
        if not state.distinguishable:
            return {"seed": state.seed, "cpu_s": 0.0, "lammps_version": state.lammps_version}
        with _experiment(task, folder.parents[1], running) as experiment:
            if (force := task.settings["force_eV_atom"]) != AUTO:
                return vars(experiment.drive(state, folder.parent, folder, force))
            runs, cpu_s = experiment.drive_with_chosen_forces(state, folder.parent, folder)
        made = {"seed": state.seed, "cpu_s": cpu_s, "lammps_version": runs[0].lammps_version}
        return made | {"runs": [*map(vars, runs)]}


def _is_whole_state(path: Path) -> bool:
    text = path.read_bytes() if path.exists() else b""
    count, velocities = re.search(rb"(\d+) atoms", text), text.partition(b"Velocities\n\n")[2]
    return count is not None and velocities.count(b"\n") >= int(count[1])


def labels_of(row: Row) -> set[str]:
    """The words by which `mobility.only` can name a row."""
    kinds = ["special"] * row["special"] + ["reference"] * (row["reason"] == "reference")
    return {row["id"], row["family"], row["name"], *kinds}


def driven_runs(records: list[Record]) -> list[DrivenRun]:
    """A record holds one run, or those of all chosen forces, or none if the grains look alike."""
    runs = (run for record in records for run in record.get("runs", [record]))
    return [DrivenRun.from_dict(run) for run in runs if "velocity_A_ps" in run]


def fit_records(records: list[Record], *, complete: bool) -> Fit:
    states = [Equilibration.from_dict(each) for each in records if each["kind"] == Equilibrate.name]
    return fit_if_possible(states, driven_runs(records), complete=complete)


@lru_cache(maxsize=1)
def _protocol_and_keys(planning: Planning) -> tuple[Protocol, str, str]:
    """The keys name the folders of an equilibration, and of a driven run."""
    protocol = planning.config.mobility.resolved(planning.material)
    of_state, of_run = (
        protocol.model_dump(exclude=_DRIVE_ONLY),
        protocol.model_dump(include=_DRIVE_ONLY),
    )
    return protocol, digest(of_state), digest(of_run)


@contextmanager
def _experiment(task: Task, energy_folder: Path, running: Running) -> Iterator[Experiment]:
    shrinking, heat_K, seed = (task.settings[k] for k in ("shrinking", "temperature_K", "seed"))
    protocol, (slab, centre_A) = Protocol(**task.settings["protocol"]), read_slab(energy_folder)
    settings = MobilitySettings(**running.config["mobility"])
    with runner_for(running.material, settings, running.cache) as runner:
        yield Experiment(slab, centre_A, shrinking, heat_K, seed, protocol, runner)
