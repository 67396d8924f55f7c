"""The stage of diffusion: a task for each temperature."""

from collections.abc import Iterator
from math import sqrt
from pathlib import Path
from typing import Any

from gbirr.campaign.stage import Given, Planning, Record, Row, Running, Stage
from gbirr.campaign.store import RECORD, Task, read_versioned
from gbirr.campaign.structures import axes_of, read_best
from gbirr.properties.diffusion.measuring import (
    DIFFUSION_METHOD,
    FIRST_STEPS,
    RUNS,
    WIDTH,
    Diffusivity,
    Experiment,
)
from gbirr.properties.diffusion.settings import DiffusionSettings
from gbirr.search.thickness import heated_atoms
from gbirr.structures.formats import write_trajectory
from gbirr.support.errors import concerning
from gbirr.support.journal import Journal
from gbirr.thermal.heating import step_ps

TRAJECTORY = "trajectory.extxyz"
_QUICK, _SLOW = 0.85, 0.55  # shares of the melting point, at which the runs are short and long


class Diffuse(Stage):
    name, title, after, method = "diffuse", "diffusivities", "energy", DIFFUSION_METHOD
    group, slow_imports = "diffusion", ("scipy.ndimage", "scipy.spatial", "scipy.special")

    def check(self, campaign: Any) -> None:
        if campaign.config.diffusion.enabled:
            with concerning("diffusion"):
                campaign.config.diffusion.resolved(campaign.material)

    def tasks(self, row: Row, before: Task, planning: Planning) -> Iterator[Task]:
        if not planning.config.diffusion.enabled:
            return
        material, given = planning.material, planning.config.diffusion.resolved(planning.material)
        atoms = heated_atoms(row["area"], row["period_a"], material, WIDTH)
        longest = max(1, given.max_time_ps / step_ps(material) / FIRST_STEPS)
        for temperature_K in given.temperatures_K:
            slowness = (_QUICK - temperature_K / material.melting_K) / (_QUICK - _SLOW)
            steps = FIRST_STEPS * (1 + longest ** min(1, sqrt(max(0.1, slowness))))
            settings = given.model_dump(exclude={"enabled"}) | {"temperatures_K": [temperature_K]}
            cpu_s = 1 + RUNS * steps * atoms * planning.exact_step_s
            yield self.task(before, settings, planning, atoms, cpu_s)

    def stem(self, settings: Given) -> str:
        return f"diffusion-{settings['temperatures_K'][0]}K"

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        given, best = DiffusionSettings(**task.settings), read_best(folder.parent)
        axes = axes_of(read_versioned(folder.parent / RECORD)["settings"], best.slab.bicrystal)
        journal, (temperature_K,) = Journal(folder / "runs.jsonl"), task.settings["temperatures_K"]
        with running.forces() as forces:
            experiment = Experiment(best, forces, running.cache, temperature_K, given.seed)
            found = experiment.diffusivity(given, axes, journal, lambda: None)
            if given.trajectory:
                write_trajectory(experiment.trajectory(axes), folder / TRAJECTORY)
            record = vars(found) | forces.provenance()
        journal.clear()
        return record

    def topic(self, task: Task) -> str:
        return f"diffusion at {task.settings['temperatures_K'][0]} K"

    def announce(self, records: list[Record]) -> str:
        return f"at {records[0]['temperature_K']:g} K, {diffusivity_in(records[0])}"


STAGES = (Diffuse(),)


def diffusivity_in(record: Record) -> Diffusivity:
    return Diffusivity(**{key: record[key] for key in Diffusivity.__dataclass_fields__})
