"""The stages of phases: finding them, and giving one to the other properties."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gbirr.campaign.cost import vibrations_s
from gbirr.campaign.stage import Given, Planning, Record, Row, Running, Stage
from gbirr.campaign.store import RECORD, Task, read_versioned
from gbirr.campaign.structures import axes_of, read_all, read_phases, write_phases, write_structures
from gbirr.engines.strained import strained
from gbirr.materials.material import Material
from gbirr.properties.phases.excess import described
from gbirr.search.driver import Recipe
from gbirr.search.phases import PHASES_METHOD, chosen, phases_of
from gbirr.support.clock import cpu_s_so_far
from gbirr.support.journal import Journal

_USUAL_PHASES, _OF_A_SEARCH = 3, 1.8


class FindPhases(Stage):
    name = group = title = "phases"
    after, method, columns = "energy", PHASES_METHOD, ("phases",)
    slow_imports = ("ase.io", "scipy.linalg", "scipy.sparse", "scipy.spatial")

    def starts_from(self, config: Any) -> str | None:
        return self.after

    def tasks(self, row: Row, before: Task, planning: Planning) -> Iterator[Task]:
        if planning.config.wants_phases:
            cpu_s = _USUAL_PHASES * vibrations_s(row, planning.costs, planning.on_the_core)
            cpu_s += _OF_A_SEARCH * before.cpu_s * (not before.settings["guide"])
            settings = {"entropy": planning.config.phases.entropy}
            yield self.task(before, settings, planning, before.atoms, cpu_s)

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        known, searched = (
            read_all(folder.parent),
            read_versioned(folder.parent / RECORD)["settings"],
        )
        recipe, bicrystal = Recipe.from_dict(searched), known[0].slab.bicrystal
        axes, journal = axes_of(searched, bicrystal), Journal(folder / "target.jsonl")
        with running.forces(strained(running.material, bicrystal), journal) as forces:
            found = phases_of(
                known, forces, recipe.budget, lambda: None, exploring=not recipe.guidance
            )
            record = described(found, forces, axes, entropy=task.settings["entropy"])
            record |= forces.provenance() | {"searched_mJ_m2": known[0].energy_mJ_m2}
        write_phases(found.structures, axes, folder)
        journal.clear()
        return record

    def announce(self, records: list[Record]) -> str:
        energies = ", ".join(f"{each['energy_mJ_m2']:.1f}" for each in records[0]["phases"])
        return f"phases at {energies} mJ/m²"

    def cells(self, record: Record) -> dict[str, Any]:
        return {"phases": len(record["phases"])}

    def cautions(self, record: Record) -> list[str]:
        lowest_mJ_m2 = record["phases"][0]["energy_mJ_m2"]
        lower = lowest_mJ_m2 < record["searched_mJ_m2"] - 1
        return [f"phase 0 is lower than the search's best, at {lowest_mJ_m2:.1f} mJ/m²"] * lower


class TakePhase(Stage):
    """Its folder is like that of a search, so that any property can start from it."""

    name, title, group, after = "phase", "chosen phases", "phases", "phases"
    columns, slow_imports = ("phase", "phase_energy_mJ_m2"), ("ase.io",)

    def tasks(self, row: Row, before: Task, planning: Planning) -> Iterator[Task]:
        if planning.config.structure_stage == self.name:
            searched = {key: row[key] for key in ("given", "grains_swapped")} | row["simulated"]
            own = {
                "potential": planning.material.potential.name,
                "phase": planning.config.phases.start_from,
            }
            yield self.task(before, searched | own, planning, before.atoms, 0.1)

    def stem(self, settings: Given) -> str:
        return f"phase{settings['phase']}"

    def depends_on(self, settings: Given, material: Material) -> Any:
        return settings["phase"]

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        began_s, number = cpu_s_so_far(), task.settings["phase"]
        found = chosen(read_phases(folder.parent), number)
        axes = axes_of(task.settings, found.slab.bicrystal)
        write_structures([found], axes, folder)
        return found.summary() | {
            "phase": number,
            "phase_energy_mJ_m2": found.energy_mJ_m2,
            "metastable": [],
            "file_axes": axes.turn.tolist(),
            "cpu_s": cpu_s_so_far() - began_s,
        }

    def announce(self, records: list[Record]) -> str:
        return "the other properties start from phase {phase}".format(**records[0])


STAGES = (FindPhases(), TakePhase())
