"""The search for each boundary's lowest-energy structure."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import lru_cache
from pathlib import Path

from gbirr.campaign import structures
from gbirr.campaign.stages.stage import Planning, Record, Row, Running, Stage
from gbirr.campaign.store import RECORD, Task, is_whole, read_versioned
from gbirr.campaign.structures import DATA, SLAB, STRUCTURE
from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.geometry.character import from_matrices
from gbirr.materials.material import Material
from gbirr.materials.settings import MaterialSettings
from gbirr.mobility.launch import LOG
from gbirr.search.margin import describe_energy
from gbirr.search.measurement import Measurement, measure_as_is
from gbirr.search.settings import EFFORT_KEYS, Budget, SearchSettings
from gbirr.search.strategy import SEARCH_METHOD, search
from gbirr.search.thickness import final_atoms
from gbirr.structures.formats import write_structure
from gbirr.support.errors import InputError
from gbirr.support.files import digest
from gbirr.support.isolation import isolated
from gbirr.support.limits import MAX_ATOMS, refuse_above

# Method 1 named its folders after its resolved settings, so its presets must never change.
_EFFORTS_1 = {
    "quick": (24, 8, 3, 2, 400, 0.0, 2),
    "standard": (96, 12, 8, 4, 600, 20.0, 3),
    "thorough": (500, 16, 20, 6, 1500, 80.0, 5),
}


class Energy(Stage):
    name = group = "energy"
    title, method, hands_on = "structures", SEARCH_METHOD, SLAB
    slow_imports = ("ase.io", "scipy.sparse.csgraph", "scipy.spatial")
    columns = (
        "energy_mJ_m2", "converged", "recurrences", "excess_volume_A", "planar_fraction", "repeat",
        "atoms", "minimisations", "discarded", "energy_margin_mJ_m2",
    )  # fmt: skip

    def tasks(self, row: Row, before: None, planning: Planning) -> Iterator[Task]:
        material, (budget, keys) = planning.material, _budget_and_keys(planning)
        area_a2, period_a = row["area"], row["period_a"]
        atoms = round(final_atoms(area_a2, period_a, material) * budget.thickness_factor)
        refuse_above(atoms, MAX_ATOMS, f"atoms for {row['id']}", "Leave that boundary out")
        folder = self.folder(planning, *(f"boundaries/{row['id']}/energy-{key}" for key in keys))
        settings = {"id": row["id"], **row["simulated"], "search": budget.model_dump()}
        cpu_s = planning.costs.search_s(area_a2, period_a, budget)
        yield Task(self.name, folder, None, atoms, cpu_s, settings)

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        material, budget = running.material, Budget(**task.settings["search"])
        character = from_matrices(task.settings["p"], task.settings["q"])
        saved, log = folder / "checkpoint.json", folder / LOG
        result = search(character, material, budget, checkpoint=saved, log=log, cache=running.cache)
        structures.write_structures(result.structures, material.element, folder)
        for scaffolding in (saved, log):
            scaffolding.unlink(missing_ok=True)
        kept = ("trials", "cpu_s", "resumed_at_trial", "lammps_version")
        return result.summary() | {"seed": budget.seed} | {key: vars(result)[key] for key in kept}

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
            write_structure(
                best.atoms(read_versioned(folder / RECORD)["material"]["element"]), path
            )
        return True


@lru_cache(maxsize=1)
def _budget_and_keys(planning: Planning) -> tuple[Budget, list[str]]:
    config, material = planning.config, planning.material
    keys = energy_keys(material, config.material, config.search)
    return config.search.resolved(material.potential), keys


def energy_keys(material: Material, given: MaterialSettings, search: SearchSettings) -> list[str]:
    """For each method, from the first, a digest of all that its energies depend on."""
    potential = material.potential
    crystal = (material.element, material.lattice, *material.well_key)
    chosen = search.model_dump(exclude={"effort", "engine"}, exclude_none=True)
    budget_1 = dict(zip(EFFORT_KEYS, _EFFORTS_1[search.effort], strict=True)) | chosen
    # Method 1 took the two lines as they were typed, and knew only the files that were listed.
    identity_1 = [
        potential.sha256[: 1 + len(given.extra_files)],
        given.pair_style or potential.pair_style,
        "\n".join(given.pair_coeff) or potential.pair_coeff,
    ]
    since_2 = digest(*crystal, potential.identity, search.resolved(potential).model_dump())
    return [digest(*crystal, identity_1, budget_1), since_2, since_2]


def _measured_again(folder: Path, material: Material) -> Measurement:
    with closing(LammpsEngine(material)) as engine:
        engine.load(structures.read_slab(folder)[0])
        return measure_as_is(engine.read(), material)
