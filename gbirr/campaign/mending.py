"""Finding stored files that were cut short, and making again those that can be.

The check reads only the two ends of each file, so that it stays quick for thousands of boundaries.
"""

import re
import shutil
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from gbirr.campaign import structures
from gbirr.campaign.plan import Plan, latest_plan, read_plan
from gbirr.campaign.potentials import material_of
from gbirr.campaign.store import RECORD, DamagedError, Store, Task
from gbirr.campaign.structures import DATA, SLAB, STRUCTURE
from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.materials.material import Material
from gbirr.mobility.data_files import CAP, STATE
from gbirr.search.measurement import Measurement, weigh
from gbirr.structures.formats import write_structure
from gbirr.support.errors import InputError
from gbirr.support.files import ending
from gbirr.support.isolation import isolated

TABLES = (
    "boundaries.csv", "mobilities.csv", "velocities.csv", "special_test.csv",
    "resolved_config.yaml",
)  # fmt: skip
_DERIVED = (*TABLES, "selection.csv", "model.json", "candidates/*.csv", "figures/**/*.*")


def damaged_outputs(root: Path) -> list[Path]:
    """Of the files that follow from the config and the records."""
    store = Store(root)
    paths = [path for pattern in _DERIVED for path in root.glob(pattern)]
    short = [path for path in paths if path.stat().st_size < (store.sealed_size(path) or 0)]
    return short + [path for path in root.glob("bulk/*.json") if not _is_whole(path)]


def damaged_results(root: Path, plan: Plan) -> Iterator[Path]:
    store = Store(root)
    awaited = {task.after for task in plan.tasks.values() if not store.done(task.folder)}
    for task in plan.tasks.values():
        folder = root / task.folder
        if not store.done(task.folder):
            continue
        if not _is_whole(folder / RECORD):
            yield folder / RECORD
        elif task.kind == "energy":
            paths = [folder / name for name in (SLAB, STRUCTURE, DATA)]
            yield from (p for p in (*paths, *folder.glob("metastable-*")) if not _is_whole(p))
        elif task.folder in awaited and not _is_whole_state(folder, task):
            yield folder / STATE


def discard_damaged_outputs(root: Path) -> list[str]:
    """Returns what the user is to be told. A new plan must follow, if there is anything."""
    paths = damaged_outputs(root)
    for path in paths:
        path.unlink()
    with suppress(InputError):
        plan_path = latest_plan(root)
        try:
            read_plan(plan_path)
        except DamagedError:
            shutil.rmtree(plan_path.parent)
            paths.append(plan_path)
    return [f"{path} was cut short, and is made again" for path in paths]


def mend_results(root: Path, plan: Plan) -> tuple[list[str], list[str]]:
    """Returns a message for each file that was dealt with, and for each that needs the user."""
    mended, left = [], []
    for path in list(damaged_results(root, plan)):
        record = path.with_name(RECORD)
        if path.name in (RECORD, STATE):
            record.replace(record.with_suffix(".damaged"))
            mended.append(f"{path} was cut short, so that simulation is run again")
            continue
        try:
            _rebuild(path, root, plan)
        except InputError:
            left.append(
                f"{path} is damaged, and has no copy. Restore it from a backup, or delete "
                f"{record} and run again, which repeats that search"
            )
        else:
            mended.append(f"{path} was missing or cut short, and has been made again")
    return mended, left


def _rebuild(path: Path, root: Path, plan: Plan) -> None:
    """The best structure is stored in three files, and two of them each suffice."""
    folder, element = path.parent, plan.material["element"]
    if path.name not in (SLAB, STRUCTURE, DATA):
        raise InputError("a metastable structure is stored once")
    if _is_whole(folder / STRUCTURE):
        best = structures.read_structure(folder, 0)
    elif _is_whole(folder / SLAB):
        best = isolated(lambda: _measured_again(folder, material_of(plan, root)))
    else:
        raise InputError("both are damaged")
    if path.name == SLAB:
        structures.write_slab(best, folder)
    else:
        write_structure(best.atoms(element), path)


def _measured_again(folder: Path, material: Material) -> Measurement:
    with closing(LammpsEngine(material)) as engine:
        engine.load(structures.read_slab(folder)[0])
        return weigh(engine.read(), material)


def _is_whole(path: Path) -> bool:
    end = ending(path)
    if not end.endswith(b"\n"):
        return False
    if path.suffix == ".json":  # it is written on one line
        return end.rstrip().endswith(b"}")
    with path.open("rb") as file:
        head = [file.readline(4096) for _ in range(3)]
    count = re.search(rb"^ *(\d+)( atoms)?\s*$", b"".join(head), re.MULTILINE)
    if count is None:
        return False
    if path.suffix == ".data":  # each line begins with the atom's number
        return end.splitlines()[-1].split()[:1] == [count[1]]
    # Lines of atoms are equally long.
    return path.stat().st_size >= len(head[0] + head[1]) + int(count[1]) * max(1, len(head[2]))


def _is_whole_state(folder: Path, task: Task) -> bool:
    if task.settings["protocol"].get("window") and not _is_whole(folder / CAP):
        return False
    path = folder / STATE
    text = path.read_bytes() if path.exists() else b""
    count, (_, _, velocities) = re.search(rb"(\d+) atoms", text), text.partition(b"Velocities\n\n")
    return bool(count and velocities.count(b"\n") >= int(count[1]))
