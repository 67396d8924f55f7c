"""All that gbirr knows of what earlier releases stored. Other code knows only today's format.

`upgraded` reads one earlier file, and writes nothing, so a read-only campaign opens. `migrate`
gives the folders today's names. It builds them aside, from links, and commits by writing one file.
Before that the campaign is as it was, and after it the next call finishes the work.
"""

import re
import shutil
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gbirr.campaign.derived import note_derived
from gbirr.campaign.plan import Plan, last_plan, latest_plan
from gbirr.campaign.stages import STAGES
from gbirr.campaign.store import FORMAT_VERSION, RECORD, Store, superseded
from gbirr.campaign.structures import axes_of
from gbirr.descriptions.reader import described
from gbirr.geometry.character import Character
from gbirr.geometry.identity import identify
from gbirr.materials.material import Material
from gbirr.sampling.selection import RANDOM
from gbirr.structures.bicrystal import Bicrystal
from gbirr.support.files import digest, exclusive, link_or_copy, read_json, write_json, write_text

Content = dict[str, Any]
_STAGING, _MOVES, _PLAN = ".migration", "moves.json", "plan.json"
_OF_DYNAMICS = {"engine": "lammps", "engine_note": None, "fault": None, "driving_force": "eco"}
# What the first records of each kind lacked
_LACKED: dict[str, Content] = {
    "energy": {"engine": "lammps", "guide": "none", "guide_note": None, "doubts": []},
    "equilibrate": _OF_DYNAMICS
    | {"band_A": (0, 0), "retreat_A": 0, "behind_A": 0, "window_step_A": (0, 0, 0)},
    "drive": _OF_DYNAMICS,
}


def upgraded(content: Content) -> Content:
    if "kind" in content:
        return _record(content)
    return _plan(content) if "jobs" in content else content


def is_earlier(root: Path) -> bool:
    return bool(read_json(latest_plan(root))["format_version"] < FORMAT_VERSION)


def migrate(root: Path) -> bool:
    """Returns whether there was anything to do. It is safe to kill."""
    staging = root / _STAGING
    with exclusive(root):
        if not (staging / _MOVES).exists():
            shutil.rmtree(staging, ignore_errors=True)
            if not _stage(root, staging):
                return False
        moves = read_json(staging / _MOVES)
        for new in moves.values():
            if (staging / new).exists():
                (staging / new).rename(root / new)
        if (staging / _PLAN).exists():
            _adopt_the_rest(root)
            (staging / _PLAN).replace(latest_plan(root))
        for old in moves:
            shutil.rmtree(root / old, ignore_errors=True)
        shutil.rmtree(root / ".sizes", ignore_errors=True)
        (staging / _MOVES).unlink()
        shutil.rmtree(staging)
    return True


def _record(stored: Content) -> Content:
    record: Content = {"method_version": 1} | _LACKED.get(stored["kind"], {}) | stored
    record["material"] = _material(record["material"])
    record["settings"] = _settings(record["kind"], record["settings"], record["material"])
    if record["kind"] != "energy":
        return record
    settings, turn = record["settings"], np.eye(3)
    if "given" in stored["settings"]:  # before 0.7, files had the bicrystal's own axes
        crystal = Material.from_dict(record["material"]).crystal
        turn = axes_of(settings, Bicrystal(Character.from_dict(settings), crystal)).turn
    if record["method_version"] == 1:
        record["trials"] = [trial[:2] for trial in record["trials"]]
    if settings["guide"] and record["guide"] == "none":  # a direct search took a guide's place
        settings |= {"search": settings["guide"]["instead"], "guide": None}
        record |= {"method_version": 3, "guide_note": None}
    return record | {"file_axes": turn.tolist()}


def _material(stored: Content) -> Content:
    kept = {key: value for key, value in stored.items() if key != "deepest_well"}
    return {"surface_depth_A": stored["cutoff_A"]} | kept


def _settings(kind: str, stored: Content, material: Content) -> Content:
    settings = _with_materials(stored)
    if kind != "energy":
        return settings
    own = {
        "guide": None,
        "given": Character.from_dict(stored).to_dict(),
        "grains_swapped": False,
        "potential": Material.from_dict(material).potential.name,
    }
    return own | settings


def _with_materials(content: Content) -> Content:
    if "cutoff_A" in content:
        return _material(content)
    return {k: _with_materials(v) if isinstance(v, dict) else v for k, v in content.items()}


def _plan(stored: Content) -> Content:
    from gbirr.inputs.config import default_keys  # slow to import
    from gbirr.inputs.families import FAMILY_TYPES

    plan: Content = {"methods": {}, "budgets_s": {}, "left_out": 0, "notes": []} | stored
    plan |= {"request": stored.get("request") or "[[], null]", "fingerprint": ""}
    plan |= {"material": _material(plan["material"]), "config": default_keys() | plan["config"]}
    crystal, places = Material.from_dict(plan["material"]).crystal, Counter[str]()
    for family in plan["families"]:
        family.setdefault("spread", "coordinate")
        family["layout"] = FAMILY_TYPES[family["type"]].layout
    budgeted = {family["name"] for family in plan["families"] if family.get("budget_cpu_h")}
    for row in plan["rows"]:
        if "given" not in row:
            p, q, ratio = row["p"].strip("[]"), row["q"].strip("[]"), row.get("ca_squared")
            given, _ = described(p=p, q=q, ca_squared=ratio, lattice=crystal)
            row["given"] = given.to_dict()
        if "label" not in row:
            identity = identify(Character.from_dict(row["given"]))
            row |= {"label": identity.label, "boundary_class": identity.boundary_class}
        if row["family"] in budgeted and "budget" not in row:
            places[budget := row["family"] + f"/{RANDOM}" * (row["reason"] == RANDOM)] += 1
            row |= {"budget": budget, "place_in_budget": places[budget]}
        row.setdefault("user_columns", {})
    for task in plan["tasks"].values():
        task["settings"] = _settings(task["kind"], task["settings"], plan["material"])
    for job in plan["jobs"].values():
        job["finished"] = False
    return plan


def _stage(root: Path, staging: Path) -> bool:
    """Builds the new folders and the plan, and commits them."""
    plan = last_plan(root)
    plan = plan if plan and is_earlier(root) else None
    renamed: dict[str, str] = {}

    def link(old: Path, parent: Path) -> bool:
        """A task's folder with all that is in it. The plan's get the first choice of names."""
        if (found := _name_and_record(root, old, plan)) is None:
            return False
        new, record = parent / found[0], found[1]

        def is_taken(path: Path) -> bool:
            return (root / path).exists() or (staging / path).exists()

        new = superseded(new, is_taken) if is_taken(new) else new
        renamed[old.as_posix()] = new.as_posix()
        tasks = [each.name for each in folders(old, "*") if link(each, new)]
        shutil.copytree(
            root / old, staging / new, symlinks=True, copy_function=link_or_copy,
            ignore=lambda folder, _: tasks * (Path(folder) == root / old), dirs_exist_ok=True,
        )  # fmt: skip
        if record:
            write_json(staging / new / RECORD, record | {"format_version": FORMAT_VERSION})
        return True

    def folders(parent: Path, pattern: str) -> list[Path]:
        found = sorted(p.relative_to(root) for p in (root / parent).glob(pattern) if p.is_dir())
        return sorted(found, key=lambda each: not plan or each.as_posix() not in plan.tasks)

    tops = [*folders(Path(), "guides/*"), *folders(Path(), "boundaries/*/*")]
    moves = {old.as_posix(): renamed[old.as_posix()] for old in tops if link(old, old.parent)}
    if plan:
        _with_folders(plan, lambda folder: renamed.get(folder, folder)).write(staging / _PLAN)
    if plan or moves:
        write_json(staging / _MOVES, moves)
    return bool(plan or moves)


def _name_and_record(root: Path, old: Path, plan: Plan | None) -> tuple[str, Content | None] | None:
    """None for a folder that is no task of an earlier release."""
    if record := Store(root).record(old.as_posix()):
        if record["format_version"] == FORMAT_VERSION:
            return None
        kind, settings, method = record["kind"], record["settings"], record["method_version"]
        material = record["material"]
    elif plan and (task := plan.tasks.get(old.as_posix())):  # it may hold a checkpoint
        kind, settings, material = task.kind, task.settings, plan.material
        method = int(suffix[1]) if (suffix := re.search(r"-m(\d+)$", old.name)) else 1
    else:
        return None
    return STAGES[kind].folder_name(settings, Material.from_dict(material), method), record


def _with_folders(plan: Plan, new: Callable[[str], str]) -> Plan:
    tasks = (
        replace(task, folder=new(task.folder), after=task.after and new(task.after))
        for task in plan.tasks.values()
    )
    return replace(
        plan,
        rows=[row | {"tasks": [*map(new, row["tasks"])]} for row in plan.rows],
        tasks={task.folder: task for task in tasks},
        jobs={name: replace(job, tasks=[*map(new, job.tasks)]) for name, job in plan.jobs.items()},
    )


def _adopt_the_rest(root: Path) -> None:
    """A calculator's answers for the bulk, and the list of tables and figures that are gbirr's."""
    for key in {path.name[:10] for path in root.glob("bulk/*-*.jsonl")}:
        texts = (path.read_text() for path in sorted(root.glob(f"bulk/{key}*.jsonl")))
        write_text(root / "bulk" / f"{key}.jsonl", "\n".join(texts))
    for path in (*root.glob("*.csv"), *root.glob("figures/**/*.*")):
        sealed = (root / ".sizes" / digest(path.relative_to(root).as_posix())).exists()
        of_a_boundary = (
            path.match("figures/*/*/*.png") and (root / "boundaries" / path.stem).is_dir()
        )
        if (sealed or of_a_boundary) and not path.match("figures/model/*"):
            note_derived(root, path)
