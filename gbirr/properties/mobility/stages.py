"""The two stages of a mobility: an equilibration at each temperature, and a run for each force."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from itertools import product
from pathlib import Path
from typing import Any

from gbirr.campaign.stage import Given, Planning, Record, Row, Running, Stage
from gbirr.campaign.store import RECORD, Task, read_versioned
from gbirr.campaign.structures import read_slab
from gbirr.materials.material import Material
from gbirr.properties.mobility.cost import RunCosts, core_step_s
from gbirr.properties.mobility.experiment import MOBILITY_METHOD, Experiment
from gbirr.properties.mobility.fit import Fit, describe_mobility, fit_if_possible
from gbirr.properties.mobility.launch import command
from gbirr.properties.mobility.records import DrivenRun, Equilibration
from gbirr.properties.mobility.runner import runner_for
from gbirr.properties.mobility.settings import AUTO, Launch, MobilitySettings, Protocol
from gbirr.properties.mobility.specimen import estimated_atoms
from gbirr.support.child import isolated
from gbirr.support.limits import MAX_ATOMS, refuse_above

_DRIVE_ONLY = {"max_time_ps", "eco_every", "relative_error", "travel_a"}
_SHRINKING = {"forward": "P", "backward": "Q", "both": "PQ"}


class _MobilityStage(Stage):
    group, method = "mobility", MOBILITY_METHOD
    slow_imports = ("scipy.ndimage", "scipy.spatial")

    def resources(self, config: Any) -> dict[str, Any]:
        return {"ranks": config.mobility.lammps.ranks}

    def topic(self, task: Task) -> str:
        return f"mobility at {task.settings['temperature_K']} K"

    def announce(self, records: list[Record]) -> str:
        fit = fit_records(records, complete=True)
        return f"at {records[0]['temperature_K']:g} K, {describe_mobility(vars(fit))}"


class Equilibrate(_MobilityStage):
    name, title, after = "equilibrate", "equilibrations", "energy"

    def check(self, campaign: Any) -> None:
        if (mobility := campaign.config.mobility).enabled:
            mobility.resolved(campaign.material)
            # Only the program is looked for: a launcher may exist on the compute nodes alone.
            command(Launch(executable=mobility.lammps.executable))

    def tasks(self, row: Row, before: Task, planning: Planning) -> Iterator[Task]:
        mobility, material = planning.config.mobility, planning.material
        if not mobility.enabled or not (mobility.only is None or labels_of(row) & {*mobility.only}):
            return
        costs = _costs(planning)
        for settings in conditions(mobility, costs.protocol, swapped=row["grains_swapped"]):
            small, atoms = estimated_atoms(
                row["area"], row["period_a"], material, settings["temperature_K"], costs.protocol
            )
            fix = "Lower mobility.min_size_a"
            refuse_above(atoms, MAX_ATOMS, f"atoms to drive {row['id']}", fix)
            yield self.task(before, settings, planning, atoms, costs.equilibration_s(small, atoms))

    def stem(self, settings: Given) -> str:
        return "{temperature_K}K-seed{seed}-{shrinking}".format(**settings)

    def depends_on(self, settings: Given, material: Material) -> Any:
        return {key: x for key, x in settings["protocol"].items() if key not in _DRIVE_ONLY}

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        with _experiment(task, folder.parent, running) as experiment:
            return experiment.record_of_equilibrating(folder)


class Drive(_MobilityStage):
    name, title, after = "drive", "driven runs", "equilibrate"

    def tasks(self, row: Row, before: Task, planning: Planning) -> Iterator[Task]:
        for settings in with_forces(before.settings, planning.config.mobility):
            chosen = settings["force_eV_atom"] == AUTO
            cpu_s = _costs(planning).drive_s(before.atoms, chosen=chosen)
            yield self.task(before, settings, planning, before.atoms, cpu_s)

    def stem(self, settings: Given) -> str:
        return AUTO if (force := settings["force_eV_atom"]) == AUTO else f"{force}eV"

    def depends_on(self, settings: Given, material: Material) -> Any:
        return {key: x for key, x in settings["protocol"].items() if key in _DRIVE_ONLY}

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        state = Equilibration.from_dict(read_versioned(folder.parent / RECORD))
        with _experiment(task, folder.parents[1], running) as experiment:
            return experiment.record_of_driving(state, folder, task.settings["force_eV_atom"])


STAGES = (Equilibrate(), Drive())


def conditions(given: MobilitySettings, protocol: Protocol, *, swapped: bool) -> Iterator[Given]:
    """The settings of each equilibration. If `swapped`, the user's grain P is the upper one."""
    grains = _SHRINKING[given.direction].translate(str.maketrans("PQ", "QP" if swapped else "PQ"))
    for temperature_K, seed, shrinking in product(given.temperatures_K, given.seeds, grains):
        own = {"temperature_K": temperature_K, "seed": seed, "shrinking": shrinking}
        yield own | {"protocol": protocol.model_dump()}


def with_forces(of_state: Given, given: MobilitySettings) -> list[Given]:
    forces: list[Any] = [AUTO] if given.forces_eV_atom == AUTO else given.forces_eV_atom
    return [of_state | {"force_eV_atom": force} for force in forces]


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
def _costs(planning: Planning) -> RunCosts:
    given, material = planning.config.mobility, planning.material
    timing = partial(isolated, partial(core_step_s, material, given.driving_engine))
    key = [material.identity, given.driving_engine]
    core_s = planning.campaign.measured("driving-speed", key, timing)
    return RunCosts(given.resolved(material), planning.costs.lammps_step_s, core_s)


@contextmanager
def _experiment(task: Task, energy_folder: Path, running: Running) -> Iterator[Experiment]:
    given = MobilitySettings(**running.config["mobility"])
    with runner_for(running.material, given, running.root) as runner:
        yield Experiment.of(*read_slab(energy_folder), task.settings, runner)
