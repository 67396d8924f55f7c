"""The search for each boundary's lowest-energy structure."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from gbirr.campaign import structures
from gbirr.campaign.potentials import material_of
from gbirr.campaign.stages.guide import GuideFit, stored_guide
from gbirr.campaign.stages.stage import Planning, Record, Row, Running, TargetStage, method_suffix
from gbirr.campaign.store import RECORD, Task, is_whole, method_of, read_versioned
from gbirr.campaign.structures import DATA, SLAB, STRUCTURE
from gbirr.engines.interface import MJ_M2_PER_EV_A2, Reading
from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.engines.targets.engine import nominal_energies_eV
from gbirr.geometry.character import Character
from gbirr.guides.guide import Guide, OwnGuide
from gbirr.materials.material import Material
from gbirr.mobility.launch import LOG
from gbirr.search.guided.result import GUIDED_METHOD
from gbirr.search.guided.strategy import Guidance
from gbirr.search.margin import describe_energy
from gbirr.search.measurement import Measurement, measure_as_is
from gbirr.search.result import CALCULATOR_METHOD, SearchResult
from gbirr.search.searching import Searcher
from gbirr.search.settings import Budget
from gbirr.search.strategy import SEARCH_METHOD
from gbirr.search.thickness import final_atoms
from gbirr.support.errors import InputError
from gbirr.support.files import digest
from gbirr.support.isolation import isolated
from gbirr.support.limits import MAX_ATOMS, refuse_above


class Energy(TargetStage):
    name = group = "energy"
    title, method, hands_on = "structures", SEARCH_METHOD, SLAB
    slow_imports = ("ase.io", "scipy.sparse.csgraph", "scipy.spatial")
    columns = (
        "energy_mJ_m2", "converged", "recurrences", "excess_volume_A", "planar_fraction", "repeat",
        "atoms", "minimisations", "discarded", "energy_margin_mJ_m2",
    )  # fmt: skip

    def tasks(self, row: Row, before: None, planning: Planning) -> Iterator[Task]:
        material, (budget, key) = planning.material, _budget_and_key(planning)
        area_a2, period_a = _sizes(row, material)
        atoms = round(final_atoms(area_a2, period_a, material) * budget.thickness_factor)
        refuse_above(atoms, MAX_ATOMS, f"atoms for {row['id']}", "Leave that boundary out")
        folder = f"boundaries/{row['id']}/energy-{key}"
        settings = {"id": row["id"], **row["simulated"], "search": budget.model_dump()}
        settings |= {key: row[key] for key in ("given", "grains_swapped")}
        settings["potential"] = material.potential.name  # its job sees only a copy
        cpu_s = planning.costs.search_s(area_a2, period_a, budget)
        settings |= {"periodic": True} if material.has_calculator else {}
        direct = self._by_its_method(Task(self.name, folder, None, atoms, cpu_s, settings))
        yield direct if planning.guide.kind == "none" else self._guided(direct, row, planning)

    def _guided(self, direct: Task, row: Row, planning: Planning) -> Task:
        """A direct search that is done stands, if the config does not ask for a guide."""
        guidance, settings, key, fit = _guidance(planning)
        cpu_s = planning.costs.guided_search_s(*_sizes(row, planning.material), guidance)
        guided = replace(
            direct, folder=f"boundaries/{row['id']}/energy-{key}", after=fit, cpu_s=cpu_s,
            settings=direct.settings | settings,
        )  # fmt: skip
        guided, store = self._by_its_method(guided), planning.store
        stands = store.done(direct.folder) and not store.done(guided.folder)
        optional = planning.guide.optional and not planning.config.redo_outdated
        return direct if stands and optional else guided

    def _by_its_method(self, task: Task) -> Task:
        return replace(task, folder=task.folder + method_suffix(self.method_for(task)))

    def method_for(self, task: Task) -> int:
        if "periodic" in task.settings:
            return CALCULATOR_METHOD
        return GUIDED_METHOD if "guide" in task.settings else self.method

    def is_outdated(self, record: Record) -> bool:
        periodic = Material.from_dict(record["material"]).has_calculator
        return method_of(record) < (CALCULATOR_METHOD if periodic else self.method)

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        material, searcher = running.material, Searcher(running.material, running.calculator)
        character = Character.from_dict(task.settings)
        saved, log, guided = (
            folder / "checkpoint.json",
            folder / LOG,
            task.settings.get("guide", {}),
        )

        def directly(limits: dict[str, Any]) -> SearchResult:
            return searcher.direct(character, Budget(**limits), saved, log=log, cache=running.cache)

        def guide() -> Guide:
            if task.after:
                return stored_guide(running.root / task.after)
            name = Material.from_dict(guided["material"]).potential.name
            return OwnGuide(name, material_of(guided["material"], running.root))

        if guided:
            budget = Budget(**task.settings["search"])
            guidance = Guidance(guided["effort"], budget, guided["candidates"])
            # All efforts and seeds of a boundary share it.
            journal = folder.parent / f"target-{digest(material.key)}.jsonl"
            instead = guided["instead"] and partial(directly, guided["instead"])
            result = searcher.guided(character, guide, guidance, journal, instead)
        else:
            result = directly(task.settings["search"])
        structures.write_structures(result.structures, material.element, task.settings, folder)
        for scaffolding in (saved, log):
            scaffolding.unlink(missing_ok=True)
        kept = {key: vars(result)[key] for key in ("cpu_s", "resumed_at_trial", "lammps_version")}
        seed = task.settings["search"]["seed"]
        return result.summary() | {"seed": seed, "trials": result.shown_trials()} | kept

    def announce(self, records: list[Record]) -> str:
        (found,) = records
        return describe_energy(found)

    def damaged(self, task: Task, folder: Path, *, awaited: bool) -> Iterator[Path]:
        paths = [folder / name for name in (SLAB, STRUCTURE, DATA)]
        return (path for path in (*paths, *folder.glob("metastable-*")) if not is_whole(path))

    def rebuild(self, path: Path, material: Callable[[], Material]) -> bool:
        """The best structure is stored in three files, and two of them each suffice."""
        folder = path.parent
        if path.name not in (SLAB, STRUCTURE, DATA):
            raise InputError("a metastable structure is stored once")
        if is_whole(folder / STRUCTURE):
            best = structures.read_structure(folder, 0)
        elif is_whole(folder / SLAB):
            best = isolated(lambda: _measured_again(folder, material()))
        else:
            raise InputError("both are damaged")
        if path.name == SLAB:
            structures.write_slab(best, folder)
        else:
            record = read_versioned(folder / RECORD)
            structures.write_found(best, record["material"]["element"], record["settings"], path)
        return True


def _sizes(row: Row, material: Material) -> tuple[float, float]:
    """The area and the period, in the search's unit."""
    return row["area"] / material.crystal.cube_a**2, row["period_a"] / material.crystal.cube_a


@lru_cache(maxsize=1)
def _budget_and_key(planning: Planning) -> tuple[Budget, str]:
    """The key is a digest of all that the energies depend on."""
    material = planning.material
    budget = planning.config.search.resolved(material.potential)
    crystal = (material.element, material.lattice, *material.well_key)
    return budget, digest(*crystal, material.potential.identity, budget.model_dump())


@lru_cache(maxsize=1)
def _guidance(planning: Planning) -> tuple[Guidance, dict[str, Any], str, str | None]:
    """With its tasks' settings, their key, and the folder of the guide's fit."""
    search, material, choice = planning.config.search, planning.material, planning.guide
    guidance = Guidance(search.effort, search.resolved(choice.potential), search.candidates)
    guide = {
        "effort": search.effort,
        "candidates": search.candidates,
        "material": planning.own_guide and planning.own_guide.material.to_dict(),
        "instead": search.resolved(material.potential).model_dump() if choice.optional else None,
    }
    limits = guidance.budget.model_dump()
    key = digest(
        material.element, material.lattice, material.well_key, material.potential.identity,
        choice.identity, limits, search.effort, search.candidates,
    )  # fmt: skip
    fit = next((task.folder for task in GuideFit().shared_tasks(planning)), None)
    return guidance, {"search": limits, "guide": guide}, key, fit


def _measured_again(folder: Path, material: Material) -> Measurement:
    if material.has_calculator:
        slab, energy_mJ_m2 = (
            structures.read_slab(folder)[0],
            read_versioned(folder / RECORD)["energy_mJ_m2"],
        )
        energies_eV = nominal_energies_eV(
            slab, energy_mJ_m2 * slab.area_A2 / MJ_M2_PER_EV_A2, material
        )
        return measure_as_is(Reading(slab, np.zeros(0), energies_eV), material)
    with closing(LammpsEngine(material)) as engine:
        engine.load(structures.read_slab(folder)[0])
        return measure_as_is(engine.read(), material)
