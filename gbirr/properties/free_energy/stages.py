"""The stage of γ(T): one task for all of a boundary's phases and temperatures."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gbirr.campaign.cost import vibrations_s
from gbirr.campaign.stage import Planning, Record, Row, Running, Stage
from gbirr.campaign.store import RECORD, Task, read_versioned
from gbirr.campaign.structures import read_best, read_phases
from gbirr.properties.free_energy.anharmonic import RUNS, WIDTH, rungs_K, steps_of
from gbirr.properties.free_energy.curves import FREE_ENERGY_METHOD, free_energies
from gbirr.properties.free_energy.quasi_harmonic import OF_MELTING
from gbirr.properties.free_energy.settings import FreeEnergySettings
from gbirr.search.thickness import heated_atoms
from gbirr.support.errors import concerning
from gbirr.support.files import digest
from gbirr.support.journal import Journal
from gbirr.thermal.heating import WARMING_STEPS

_USUAL_PHASES, _WITH_LONGER_RUNS, _WITH_SETTLING = 2.5, 1.8, 1.3


class FreeEnergy(Stage):
    name = group = "free_energy"
    title, after, method = "free energies", "energy", FREE_ENERGY_METHOD
    slow_imports = ("scipy.interpolate", "scipy.linalg", "scipy.ndimage", "scipy.spatial")

    def check(self, campaign: Any) -> None:
        if campaign.config.free_energy.enabled:
            with concerning("free_energy"):
                campaign.config.free_energy.resolved(campaign.material)

    def starts_from(self, config: Any) -> str | None:
        return "phases" if config.free_energy.all_phases else super().starts_from(config)

    def tasks(self, row: Row, before: Task, planning: Planning) -> Iterator[Task]:
        if not planning.config.free_energy.enabled:
            return
        material, given = planning.material, planning.config.free_energy.resolved(planning.material)
        atoms = heated_atoms(row["area"], row["period_a"], material, WIDTH)
        count, top_K = _USUAL_PHASES if given.all_phases else 1, max(given.temperatures_K)
        lattices = 1 + sum(each * material.melting_K < top_K for each in OF_MELTING)
        cpu_s = 1 + count * lattices * vibrations_s(row, planning.costs, planning.on_the_core)
        for temperature_K in rungs_K(top_K, material.melting_K) * given.anharmonic:
            own, of_crystals = (
                WARMING_STEPS + _WITH_SETTLING * given.length_factor * each
                for each in steps_of(temperature_K, material.melting_K)
            )
            steps = RUNS * (count * _WITH_LONGER_RUNS * own + 1.5 * of_crystals)
            cpu_s += steps * atoms * planning.exact_step_s
        yield self.task(before, given.model_dump(exclude={"enabled"}), planning, atoms, cpu_s)

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        given, start = FreeEnergySettings(**task.settings), folder.parent
        phases = read_phases(start) if given.all_phases else [read_best(start)]
        # Its runs also serve a later task that asks for other temperatures.
        place = folder if running.forced else start
        journal = Journal(place / f"runs-{digest(self.method, given.seed)}.jsonl")
        with running.forces(journal=(answers := Journal(folder / "target.jsonl"))) as forces:
            keeping = running.cache, journal
            found = free_energies(phases, range(len(phases)), given, forces, keeping, lambda: None)
            found |= forces.provenance()
        answers.clear()
        if not given.all_phases:  # the one structure is no phase, or else has its own number
            number = read_versioned(start / RECORD)["settings"].get("phase")
            for each in (*found["free_energies"], *found["curves"]):
                each["phase"] = number
        return found

    def announce(self, records: list[Record]) -> str:
        known = [row for row in records[0]["free_energies"] if not row["flag"]]
        if not known:
            return "no free energy, since it {flag}".format(**records[0]["free_energies"][0])
        row = min(known, key=lambda row: (-row["temperature_K"], row["free_energy_mJ_m2"]))
        text = "at {temperature_K:g} K, γ = {free_energy_mJ_m2:.0f} mJ/m²"
        changes = (f"; new phase at {t['temperature_K']:.0f} K" for t in records[0]["transitions"])
        return text.format(**row) + "".join(changes)


STAGES = (FreeEnergy(),)
