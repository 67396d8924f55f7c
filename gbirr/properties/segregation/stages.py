"""The stages of solutes: the pure boundary's cleavage, each solute's sites, and their check."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import lru_cache, partial
from math import ceil
from pathlib import Path
from typing import Any

from gbirr.campaign.potentials import with_kept_potential
from gbirr.campaign.stage import Given, Planning, Record, Row, Running, Stage
from gbirr.campaign.store import RECORD, Task, read_versioned
from gbirr.campaign.structures import axes_of, read_best, read_slab
from gbirr.materials.eam_file import eam_style
from gbirr.materials.material import Material
from gbirr.properties.segregation.check import CHECK_WIDTH_A, checked_sites
from gbirr.properties.segregation.cohesion import CLEAVAGE_METHOD, cohesion_of
from gbirr.properties.segregation.cost import SoluteCosts
from gbirr.properties.segregation.forces import Asked, alloy_of, checked_kinds
from gbirr.properties.segregation.interacting import Interact, Mix
from gbirr.properties.segregation.records import (
    SEGREGATION_METHOD,
    cautions_of,
    check_cautions,
    sites_in,
)
from gbirr.properties.segregation.survey import survey
from gbirr.structures.formats import write_structure
from gbirr.structures.shapes import placed
from gbirr.support.clock import cpu_s_so_far
from gbirr.support.errors import concerning
from gbirr.support.files import digest
from gbirr.support.journal import Journal

SITES, LOWER = "sites.extxyz", "lower.extxyz"


class _SoluteStage(Stage):
    group = "segregation"
    slow_imports = ("ase.io", "scipy.sparse.csgraph", "scipy.spatial")


class Cleave(_SoluteStage):
    name, title, after, method = "cleave", "cleavages", "energy", CLEAVAGE_METHOD
    columns = ("work_of_separation_mJ_m2", "rigid_work_of_separation_mJ_m2")

    def tasks(self, row: Row, before: Task, planning: Planning) -> Iterator[Task]:
        if planning.config.solutes or planning.config.work_of_separation:
            cpu_s = _costs(planning).cleavage_s(before.atoms)
            yield self.task(before, {}, planning, before.atoms, cpu_s)

    def stem(self, settings: Given) -> str:
        return "cleavage"

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        (slab, _), journal = read_slab(folder.parent), Journal(folder / "target.jsonl")
        with running.forces(journal=journal) as forces:
            record = asdict(cohesion_of(slab, forces)) | forces.provenance()
        journal.clear()
        return record

    def announce(self, records: list[Record]) -> str:
        return "work of separation {work_of_separation_mJ_m2:.0f} mJ/m²".format(**records[0])


class Segregate(_SoluteStage):
    name, title, after, method = "segregate", "solutes", "cleave", SEGREGATION_METHOD

    def check(self, campaign: Any) -> None:
        _kinds(campaign)

    def tasks(self, row: Row, before: Task, planning: Planning) -> Iterator[Task]:
        for asked, alloy in _alloys(planning.campaign):
            size = _costs(planning).survey(row["area"], before.atoms, asked)
            settings = asdict(asked) | {"alloy": alloy.to_dict()}
            yield self.task(before, settings, planning, *size)

    def stem(self, settings: Given) -> str:
        return str(settings["solute"])

    def depends_on(self, settings: Given, material: Material) -> Any:
        asked = _asked(settings)
        chosen = [asked.sites, asked.vibrations] * bool(asked.sites or not asked.vibrations)
        return Material.from_dict(settings["alloy"]).identity, float(asked.width_A), *chosen

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        best, alloy = read_best(folder.parents[1]), _alloy(task, running)
        height_A = read_versioned(folder.parent / RECORD)["cleavage_height_A"]
        journal = Journal(folder / "target.jsonl")
        with running.forces(alloy, journal) as forces:
            found = survey(best, height_A, forces, _asked(task.settings), journal, running.cache)
            record = found.summary() | forces.provenance()
        searched = read_versioned(folder.parents[1] / RECORD)["settings"]
        axes = axes_of(searched, best.slab.bicrystal)
        write_structure(placed(found.painted(best), axes), folder / SITES)
        if found.lower:
            write_structure(placed(found.lower.atoms(), axes), folder / LOWER)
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


class CheckSites(_SoluteStage):
    name, title, after = "check_sites", "checks in LAMMPS", "segregate"

    def tasks(self, row: Row, before: Task, planning: Planning) -> Iterator[Task]:
        if count := _checks(planning).get(row["id"]):
            size = _costs(planning).check(row["area"], count, CHECK_WIDTH_A)
            yield self.task(before, before.settings | {"count": count}, planning, *size)

    def depends_on(self, settings: Given, material: Material) -> Any:
        return settings["count"]

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        began_s, surveyed = cpu_s_so_far(), read_versioned(folder.parent / RECORD)
        solute, (slab, _) = task.settings["solute"], read_slab(folder.parents[2])
        checks = checked_sites(slab, surveyed, _alloy(task, running), task.settings["count"])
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


STAGES = (Cleave(), Segregate(), CheckSites(), Interact(), Mix())


def _alloys(campaign: Any) -> list[tuple[Asked, Material]]:
    host, config, potentials = campaign.material, campaign.config, campaign.further_potentials
    return [
        (
            Asked(**config.segregation.asked(each, host)),
            alloy_of(host, potentials.get(each, host.potential), each),
        )
        for each in config.solutes
    ]


def _kinds(campaign: Any) -> dict[str, list[str]]:
    def checked(asked: Asked, alloy: Material) -> list[str]:
        with concerning("solutes"), campaign.calculator() as calculator:
            return checked_kinds(alloy, asked, calculator)

    return {
        asked.solute: campaign.measured(
            "kinds", [alloy.identity, asked.solute, asked.sites], partial(checked, asked, alloy)
        )
        for asked, alloy in _alloys(campaign)
    }


def _asked(settings: Given) -> Asked:
    return Asked(**{key: value for key, value in settings.items() if key != "alloy"})


@lru_cache(maxsize=1)
def _costs(planning: Planning) -> SoluteCosts:
    potential = [planning.material, *(alloy for _, alloy in _alloys(planning.campaign))][
        -1
    ].potential
    takes_it = potential.types == 1 or eam_style(potential) in ("eam/alloy", "eam/fs")
    return SoluteCosts(planning.costs, planning.on_the_core and takes_it, _kinds(planning.campaign))


def _alloy(task: Task, running: Running) -> Material:
    return with_kept_potential(Material.from_dict(task.settings["alloy"]), running.root)
