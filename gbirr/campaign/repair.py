"""Finding stored files that were cut short, and making again those that can be.

The check reads only the two ends of each file, so that it stays quick for thousands of boundaries.
"""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from gbirr.campaign.derived import SOLUTE_TABLES, TABLES
from gbirr.campaign.plan import Plan, latest_plan, read_plan
from gbirr.campaign.potentials import material_of
from gbirr.campaign.stages import STAGES
from gbirr.campaign.stages.stage import Stage
from gbirr.campaign.store import RECORD, DamagedError, Store, is_whole
from gbirr.support.errors import InputError

_DERIVED = (
    *TABLES,
    *SOLUTE_TABLES,
    "selection.csv",
    "model.json",
    "characters/*",
    "candidates/*",
    "figures/**/*",
)


def damaged_outputs(root: Path) -> list[Path]:
    """Of the files that follow from the config and the records."""
    store = Store(root)
    paths = [path for pattern in _DERIVED for path in root.glob(pattern)]
    short = [path for path in paths if path.stat().st_size < (store.sealed_size(path) or 0)]
    return short + [path for path in root.glob("bulk/*.json") if not is_whole(path)]


def damaged_results(root: Path, plan: Plan) -> Iterator[tuple[Stage, Path]]:
    store = Store(root)
    awaited = {task.after for task in plan.tasks.values() if not store.done(task.folder)}
    for task in (task for task in plan.tasks.values() if store.done(task.folder)):
        folder, stage = root / task.folder, STAGES[task.kind]
        if is_whole(folder / RECORD):
            yield from (
                (stage, p) for p in stage.damaged(task, folder, awaited=task.folder in awaited)
            )
        else:
            yield stage, folder / RECORD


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


def repair_results(root: Path, plan: Plan) -> tuple[list[str], list[str]]:
    """Returns a message for each file that was dealt with, and for each that needs the user."""
    repaired, left = [], []
    for stage, path in list(damaged_results(root, plan)):
        record = path.with_name(RECORD)
        try:
            if path == record or not stage.rebuild(path, lambda: material_of(plan.material, root)):
                record.replace(record.with_suffix(".damaged"))
                repaired.append(f"{path} was cut short, so that simulation is run again")
                continue
        except InputError:
            left.append(
                f"{path} is damaged, and has no copy. Restore it from a backup, or delete "
                f"{record} and run again, which repeats that search"
            )
        else:
            repaired.append(f"{path} was missing or cut short, and has been made again")
    return repaired, left
