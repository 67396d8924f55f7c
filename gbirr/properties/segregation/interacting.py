"""The stages of interacting solutes: the isotherm beyond its dilute limit, and given mixtures."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from gbirr.alloying.cost import equilibrium_size
from gbirr.alloying.equilibrium import EQUILIBRIUM_METHOD, equilibrium_of
from gbirr.alloying.settings import State
from gbirr.campaign.potentials import with_kept_potential
from gbirr.campaign.stage import Given, Planning, Record, Row, Running, Stage
from gbirr.campaign.store import RECORD, Task, read_versioned
from gbirr.campaign.structures import axes_of, read_best
from gbirr.materials.alloy import VACANCY
from gbirr.materials.material import Material
from gbirr.properties.segregation.equilibrated import atoms_of, describe, record_of
from gbirr.properties.segregation.isotherm import Pool
from gbirr.properties.segregation.records import sites_in
from gbirr.structures.formats import write_structure
from gbirr.support.files import write_text

EQUILIBRATED, PROFILE = "equilibrated.extxyz", "profile.csv"


class Mix(Stage):
    name, title, after = "mix", "mixtures", "energy"
    group, method = "segregation", EQUILIBRIUM_METHOD
    slow_imports = ("ase.io", "scipy.ndimage", "scipy.spatial")
    _LEVELS_UP = 0  # from the folder that it lies in to that of the structure

    def tasks(self, row: Row, before: Task, planning: Planning) -> Iterator[Task]:
        given, potentials = planning.config.segregation, planning.campaign.further_potentials
        for mixture, temperature_K in product(
            self._mixtures(before, planning), given.temperatures_K
        ):
            potential = potentials.get(" ".join(mixture), planning.material.potential)
            alloy = replace(planning.material, potential=potential, solutes=(*mixture,))
            state = given.interacting.state(mixture, temperature_K)
            size = equilibrium_size(
                row["area"], alloy, State(**state), planning.exact_step_s, planning.on_the_core
            )
            yield self.task(before, {"state": state, "alloy": alloy.to_dict()}, planning, *size)

    def stem(self, settings: Given) -> str:
        state = settings["state"]
        parts = (f"{name}{share:g}" for name, share in state["concentrations"].items())
        return "-".join([*parts, f"{state['temperature_K']:g}K"])

    def depends_on(self, settings: Given, material: Material) -> Any:
        return Material.from_dict(settings["alloy"]).identity, settings["state"]

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        alloy = with_kept_potential(Material.from_dict(task.settings["alloy"]), running.root)
        best = read_best(searched := folder.parents[self._LEVELS_UP])
        cut, state = partial(best.between_caps, alloy.cutoff_A), State(**task.settings["state"])
        with running.forces(alloy) as forces:
            record = record_of(
                found := equilibrium_of(cut, state, forces, running.cache, int), forces
            )
        axes = axes_of(read_versioned(searched / RECORD)["settings"], best.slab.bicrystal)
        if atoms := atoms_of(found, axes):
            write_structure(atoms, folder / EQUILIBRATED)
            write_text(folder / PROFILE, pd.DataFrame(found.profile).to_csv(index=False))
        return record

    def topic(self, task: Task) -> str:
        return self.stem(task.settings)

    def announce(self, records: list[Record]) -> str:
        if "excesses" not in (record := records[0]):
            return f"{self.stem(record['settings'])} is dilute"
        return "; ".join(describe(record)[: len(record["excesses"])])

    def _mixtures(self, before: Task, planning: Planning) -> list[dict[str, float]]:
        return list(planning.config.mixtures)


class Interact(Mix):
    name, title, after = "interact", "interacting solutes", "segregate"
    _LEVELS_UP = 2

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        """Only the survey tells whether it is needed."""
        surveyed, state = read_versioned(folder.parent / RECORD), task.settings["state"]
        conditions = state["temperature_K"], *state["concentrations"].values()
        has_isotherm = any(site.in_spectrum for site in sites_in(surveyed))
        if has_isotherm and not Pool([surveyed]).filling(*conditions).flag:
            return {"cpu_s": 0.0}
        return super().perform(task, folder, running)

    def _mixtures(self, before: Task, planning: Planning) -> list[dict[str, float]]:
        given, solute = planning.config.segregation, before.settings["solute"]
        wanted = given.interacting.enabled and solute != VACANCY
        return [{solute: each} for each in given.concentrations if wanted and each < 0.5]
