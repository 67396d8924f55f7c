"""The search for each boundary's lowest-energy structure."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gbirr.alloying.random_filling import FILLING_ATOM_STEPS
from gbirr.campaign.guide import GuideFit, stored_guide
from gbirr.campaign.potentials import with_kept_potential
from gbirr.campaign.stage import Given, Planning, Record, Row, Running, Stage
from gbirr.campaign.store import LOG, Task
from gbirr.campaign.structures import DATA, FILLED, axes_of, write_structures
from gbirr.geometry.character import Character
from gbirr.materials.calculator import Calculator
from gbirr.materials.formula import is_alloy
from gbirr.materials.material import Material
from gbirr.materials.spacing import is_far_from_nature
from gbirr.search.driver import Recipe, Workplace, method_of_search, run_search
from gbirr.search.margin import describe_energy
from gbirr.search.output_cell import shaped
from gbirr.search.strategy import SEARCH_METHOD
from gbirr.search.thickness import final_atoms
from gbirr.structures.formats import write_structure
from gbirr.structures.shapes import Shape
from gbirr.support.files import digest
from gbirr.support.limits import MAX_ATOMS, refuse_above

_POOR_GUIDE = "the guide is of little use, and search.guide should name a better one"


class Energy(Stage):
    name = group = "energy"
    title, method = "structures", SEARCH_METHOD
    slow_imports = ("ase.io",)
    columns = (
        "energy_mJ_m2", "energy_margin_mJ_m2", "converged", "recurrences", "doubts",
        "metastable_mJ_m2", "excess_volume_A", "planar_fraction", "repeat", "atoms",
        "minimisations", "discarded", "calculator", "guide", "candidates", "guide_rank_correlation",
        "guide_scatter_mJ_m2", "atoms_evaluated", "search_method", "engine", "gbirr_version",
        "lammps_version", "potential_sha256", "energy_err_mJ_m2",
    )  # fmt: skip

    def tasks(self, row: Row, before: None, planning: Planning) -> Iterator[Task]:
        material, costs, recipe = planning.material, planning.costs, planning.campaign.recipe
        cube_a = material.crystal.cube_a
        sizes = row["area"] / cube_a**2, row["period_a"] / cube_a
        atoms = round(final_atoms(*sizes, material) * recipe.budget.thickness_factor)
        refuse_above(atoms, MAX_ATOMS, f"atoms for {row['id']}", "Leave that boundary out")
        settings = {key: row[key] for key in ("id", "given", "grains_swapped")} | row["simulated"]
        settings |= recipe.to_dict() | {"potential": material.potential.name}  # a job sees a copy
        if recipe.guidance:
            cpu_s = costs.guided_search_s(*sizes, recipe.guidance)
        else:
            cpu_s = costs.search_s(*sizes, recipe.budget)
        cpu_s += is_alloy(material.element) * FILLING_ATOM_STEPS * planning.exact_step_s
        folder = f"boundaries/{row['id']}/{self.folder_name(settings, material)}"
        fit = next((task.folder for task in GuideFit().shared_tasks(planning)), None)
        yield Task(self.name, folder, fit, atoms, cpu_s, settings)

    def depends_on(self, settings: Given, material: Material) -> Any:
        if not (guide := settings["guide"]):
            return material.identity, settings["search"]
        own = guide["material"] and Material.from_dict(guide["material"]).identity
        return material.identity, settings["search"], guide["effort"], guide["candidates"], own

    def method_for(self, settings: Given, material: Material) -> int:
        return method_of_search(material, guided=bool(settings["guide"]))

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        material, root, recipe = running.material, running.root, Recipe.from_dict(task.settings)
        if recipe.guide:
            kept = with_kept_potential(recipe.guide.material, root)
            recipe = replace(recipe, guide=replace(recipe.guide, material=kept))
        checkpoint, log = folder / "checkpoint.json", folder / LOG
        journal = (
            folder if running.forced else folder.parent
        ) / f"target-{digest(material.key)}.jsonl"
        fitted = partial(stored_guide, root / (task.after or ""))
        place = Workplace(checkpoint, journal, fitted, running.calculator, running.cache, log)
        result = run_search(Character.from_dict(task.settings), material, recipe, place)
        axes = axes_of(task.settings, result.best.slab.bicrystal)
        write_structures(result.structures, axes, folder)
        if result.alloy:
            mean = replace(result.best, energy_mJ_m2=result.alloy.energy_mJ_m2)
            filled = shaped(mean, material, Shape(), axes=axes)
            for name in (FILLED, DATA):
                write_structure(filled, folder / name)
        elif material.crystal.is_compound:
            write_structure(shaped(result.best, material, Shape(), axes=axes), folder / DATA)
        for scaffolding in (checkpoint, log):
            scaffolding.unlink(missing_ok=True)
        return result.summary() | {
            "seed": recipe.budget.seed,
            "trials": result.shown_trials(),
            "resumed_at_trial": result.resumed_at_trial,
            "file_axes": axes.turn.tolist(),
        }

    def announce(self, records: list[Record]) -> str:
        return describe_energy(records[0])

    def cells(self, record: Record) -> dict[str, Any]:
        target = Material.from_dict(record["material"]).potential
        return super().cells(record) | {
            "metastable_mJ_m2": " ".join(f"{m['energy_mJ_m2']:.2f}" for m in record["metastable"])
            or None,
            "calculator": target.described if isinstance(target, Calculator) else None,
            "doubts": "; ".join(record["doubts"]) or None,
            "search_method": record["method_version"],
            "potential_sha256": " ".join(target.sha256),
        }

    def cautions(self, record: Record) -> list[str]:
        material = Material.from_dict(record["material"])
        far = is_far_from_nature(material.element, material.lattice, material.lattice_constant_A)
        found = {
            "the lattice constant is far from the element's": far,
            _POOR_GUIDE: record["guide_note"],
        }
        return [caution for caution, applies in found.items() if applies]
