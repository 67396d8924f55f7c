"""The stages of solutes: the pure boundary's cleavage, each solute's sites, and their check."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import asdict, replace
from functools import lru_cache
from math import ceil
from pathlib import Path

from gbirr.campaign.potentials import material_of
from gbirr.campaign.stages.stage import Planning, Record, Row, Running, TargetStage
from gbirr.campaign.store import RECORD, Task, is_whole, read_versioned
from gbirr.campaign.structures import axes_of, read_best, read_slab, write_found
from gbirr.materials.material import Material
from gbirr.segregation.check import CHECK_WIDTH_A, checked_sites
from gbirr.segregation.cohesion import cohesion_of
from gbirr.segregation.forces import Forces, forces_for
from gbirr.segregation.records import cautions_of, check_cautions, sites_in
from gbirr.segregation.survey import SEGREGATION_METHOD, survey
from gbirr.structures.formats import write_structure
from gbirr.structures.shapes import placed
from gbirr.support.clock import cpu_s_so_far
from gbirr.support.files import digest
from gbirr.support.journal import Journal

SITES, LOWER = "sites.extxyz", "lower.extxyz"


class _SoluteStage(TargetStage):
    group = "segregation"
    slow_imports = ("ase.io", "scipy.sparse.csgraph", "scipy.spatial")


class Cleave(_SoluteStage):
    name, title, after = "cleave", "cleavages", "energy"
    columns = ("work_of_separation_mJ_m2", "rigid_work_of_separation_mJ_m2")

    def tasks(self, row: Row, before: Task, planning: Planning) -> Iterator[Task]:
        if planning.alloys:
            folder = self.folder(f"{before.folder}/cleavage")
            cpu_s = planning.solute_costs.cleavage_s(before.atoms)
            yield Task(self.name, folder, before.folder, before.atoms, cpu_s, {})

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        (slab, _), journal = read_slab(folder.parent), Journal(folder / "target.jsonl")
        with _forces(running.material, running, journal) as forces:
            record = asdict(cohesion_of(slab, forces)) | forces.provenance()
        journal.clear()
        return record

    def announce(self, records: list[Record]) -> str:
        return "work of separation {work_of_separation_mJ_m2:.0f} mJ/m²".format(**records[0])


class Segregate(_SoluteStage):
    name, title, after, method = "segregate", "solutes", "cleave", SEGREGATION_METHOD

    def tasks(self, row: Row, before: Task, planning: Planning) -> Iterator[Task]:
        width_A, costs = (
            planning.config.segregation.width_for(planning.material),
            planning.solute_costs,
        )
        for solute, potential in planning.alloys.items():
            key = digest(potential.identity, solute, None if costs.on_the_core else width_A)
            folder = self.folder(f"{before.folder}/{solute}-{key}")
            alloy = replace(planning.material, potential=potential).to_dict()
            settings = {"solute": solute, "alloy": alloy, "width_A": width_A}
            atoms, cpu_s = costs.survey(row["area"], before.atoms, width_A)
            yield Task(self.name, folder, before.folder, atoms, cpu_s, settings)

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        best, alloy = read_best(folder.parents[1]), _alloy(task, running)
        height_A = read_versioned(folder.parent / RECORD)["cleavage_height_A"]
        solute, width_A = task.settings["solute"], task.settings["width_A"]
        journal = Journal(folder / "target.jsonl")
        with _forces(alloy, running, journal) as forces:
            found = survey(best, height_A, solute, forces, width_A, journal)
            record = found.summary() | forces.provenance()
        searched = read_versioned(folder.parents[1] / RECORD)["settings"]
        axes = axes_of(searched, best.slab.bicrystal)
        write_structure(placed(found.painted(best, alloy.element), axes), folder / SITES)
        if found.lower:
            write_found(found.lower, alloy.element, searched, folder / LOWER)
        journal.clear()
        return record

    def topic(self, task: Task) -> str:
        return f"sites of {task.settings['solute']}"

    def announce(self, records: list[Record]) -> str:
        sites = sites_in(records[0])
        energies_eV = [site.energy_eV for site in sites if not site.flag]
        span = (
            f", from {min(energies_eV):+.3f} to {max(energies_eV):+.3f} eV" if energies_eV else ""
        )
        flagged = len(sites) - len(energies_eV)
        return (
            f"{len(sites)} sites of {records[0]['solute']}{span}"
            + f"; {flagged} flagged" * bool(flagged)
        )

    def cautions(self, record: Record) -> list[str]:
        return cautions_of(record)

    def damaged(self, task: Task, folder: Path, *, awaited: bool) -> list[Path]:
        return [folder / SITES] * (not is_whole(folder / SITES))


class CheckSites(_SoluteStage):
    name, title, after = "check_sites", "checks in LAMMPS", "segregate"

    def tasks(self, row: Row, before: Task, planning: Planning) -> Iterator[Task]:
        if count := _checks(planning).get(row["id"]):
            folder = self.folder(f"{before.folder}/check-{count}")
            atoms, cpu_s = planning.solute_costs.check(row["area"], count, CHECK_WIDTH_A)
            yield Task(
                self.name, folder, before.folder, atoms, cpu_s, before.settings | {"count": count}
            )

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        began_s, sites = cpu_s_so_far(), sites_in(read_versioned(folder.parent / RECORD))
        solute, (slab, _) = task.settings["solute"], read_slab(folder.parents[2])
        checks = checked_sites(slab, sites, _alloy(task, running), solute, task.settings["count"])
        return {"solute": solute, "checks": checks, "cpu_s": cpu_s_so_far() - began_s}

    def topic(self, task: Task) -> str:
        return f"check of {task.settings['solute']}"

    def announce(self, records: list[Record]) -> str:
        each = ", ".join(f"{1000 * c['difference_eV']:+.1f} meV" for c in records[0]["checks"])
        return f"{records[0]['solute']} against LAMMPS: {each or 'no site to check'}"

    def cautions(self, record: Record) -> list[str]:
        return check_cautions(record)


@lru_cache(maxsize=1)
def _checks(planning: Planning) -> dict[str, int]:
    """Sites for some boundaries, drawn so that further boundaries change few of them."""
    wanted = 0 if planning.material.has_calculator else planning.config.segregation.check_sites
    drawn = sorted(planning.ids, key=digest)[:wanted]
    return {each: ceil(wanted / len(drawn)) for each in drawn}


def _alloy(task: Task, running: Running) -> Material:
    return material_of(task.settings["alloy"], running.root)


def _forces(
    material: Material, running: Running, journal: Journal
) -> AbstractContextManager[Forces]:
    engine = running.config["search"]["engine"]
    return forces_for(material, engine, running.calculator, journal, running.cache)
