"""A plan: the selected boundaries, their tasks, and the jobs that do the unfinished ones.

Results are not outputs of the workflow's rules, so Snakemake never deletes one. A job's output is
a receipt beside its plan. Whenever the plan no longer fits, the next one takes the next number.
"""

import json
import shutil
from collections.abc import Container, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any, Self

from gbirr.campaign.budget import LEDGERS, unfunded_tasks
from gbirr.campaign.stages import METHODS, STAGES
from gbirr.campaign.store import DamagedError, Store, Task, read_versioned, write_versioned
from gbirr.support.errors import InputError

_PARALLEL_JOBS = 32
_SHORTEST_JOB_S = 20.0
_ATOMS_THAT_DOUBLE_IT = 200  # a calculator's memory


@dataclass(frozen=True)
class Job:
    """One that is `finished` when it is planned runs only if its rule is forced."""

    tasks: list[str]
    after: list[str]
    atoms: int
    cpu_s: float
    finished: bool

    def memory_mb(self, attempt: int, asked: dict[str, Any], calculator_mb: int) -> int:
        """A retry doubles only an estimate. The user's own figure may be the partition's limit."""
        usual_mb = 700 + 200 * asked.get("ranks", 1) + 0.003 * self.atoms
        usual_mb += calculator_mb * (1 + self.atoms / _ATOMS_THAT_DOUBLE_IT)
        return round(float(asked.get("memory_mb", usual_mb * 2 ** (attempt - 1))))

    def runtime_min(self, attempt: int, asked: dict[str, Any]) -> int:
        """Generous, since the estimate was made on another machine."""
        return round(float(asked.get("runtime_min", (10 + self.cpu_s / 20) * 2 ** (attempt - 1))))


@dataclass(frozen=True)
class Plan:
    """Each of `rows` lists its own tasks' folders under "tasks", the energy search first.

    `methods` were current when it was made, `request` names its config, and `notes` are for the
    user. A row's "budget" names one of `budgets_s`, which had no room for the picks `left_out`.
    """

    fingerprint: str
    config: dict[str, Any]
    material: dict[str, Any]
    families: list[dict[str, Any]]
    rows: list[dict[str, Any]]
    tasks: dict[str, Task]
    jobs: dict[str, Job]
    methods: dict[str, int]
    request: str
    notes: list[str]
    budgets_s: dict[str, float]
    left_out: int = 0

    def without(self, unfunded: set[str]) -> Self:
        """Less these tasks, and the picks whose search is one of them."""
        if not unfunded:
            return self
        rows = [
            row | {"tasks": [folder for folder in row["tasks"] if folder not in unfunded]}
            for row in self.rows
            if row["tasks"][0] not in unfunded
        ]
        tasks = {folder: task for folder, task in self.tasks.items() if folder not in unfunded}
        return replace(self, rows=rows, tasks=tasks, left_out=len(self.rows) - len(rows))

    def write(self, path: Path) -> None:
        tasks, jobs = ({k: vars(v) for k, v in d.items()} for d in (self.tasks, self.jobs))
        write_versioned(path, vars(self) | {"tasks": tasks, "jobs": jobs})


def read_plan(path: Path) -> Plan:
    return _read_plan(path.resolve(), path.stat().st_mtime_ns)


@lru_cache(maxsize=2)
def _read_plan(path: Path, _modified_ns: int) -> Plan:
    saved = read_versioned(path)
    saved["tasks"] = {folder: Task(**task) for folder, task in saved["tasks"].items()}
    saved["jobs"] = {name: Job(**job) for name, job in saved["jobs"].items()}
    return Plan(**{name: saved[name] for name in Plan.__dataclass_fields__})


def source_of(request: str) -> Path:
    """The config's file. Another workflow may hand over the config itself."""
    return Path(*json.loads(request)[0][-1:] or ["config"])


def root_of(plan_path: Path) -> Path:
    return plan_path.parents[2]


def receipt_of(plan_path: Path, job: str) -> Path:
    return plan_path.with_name(f"{job}.done")


def latest_plan(root: Path) -> Path:
    if paths := _plans(root):
        return paths[-1]
    raise InputError(
        f"{root} holds no campaign that has picked its boundaries; run `gbirr run selection` "
        "first, or check the folder's name"
    )


def last_plan(root: Path) -> Plan | None:
    """A damaged one counts as none, since the next holds all that it did."""
    with suppress(DamagedError):
        return next(map(read_plan, _plans(root)[-1:]), None)
    return None


def current_plan(root: Path, fingerprint: str, *, afresh: bool = False) -> Path:
    """The latest plan if it is for this config and covers all that is left; else a new one."""
    paths = _plans(root)
    if not afresh and (plan := last_plan(root)):
        store = Store(root)
        waiting = (
            job for name, job in plan.jobs.items() if not receipt_of(paths[-1], name).exists()
        )
        covered = {folder for job in waiting for folder in job.tasks} | unfunded_tasks(paths[-1])
        fits = plan.fingerprint == fingerprint and plan.methods == METHODS
        if fits and all(folder in covered or store.done(folder) for folder in plan.tasks):
            return paths[-1]
    return root / "plans" / str(int(paths[-1].parent.name) + 1 if paths else 1) / "plan.json"


def discard_other_plans(plan_path: Path) -> None:
    for path in _plans(root_of(plan_path)):
        if path != plan_path:
            shutil.rmtree(path.parent, ignore_errors=True)
    for pattern in ("*.done", LEDGERS):
        for path in plan_path.parent.glob(pattern):
            path.unlink()


def group_into_jobs(
    tasks: list[Task], unfinished: Container[str], minutes: float
) -> dict[str, Job]:
    """Jobs of up to so many minutes, but short enough for a small campaign to fill many cores."""
    jobs, job_of = dict[str, Job](), dict[str | None, str]()
    for kind in STAGES:
        numbers = count(1)
        for finished in (False, True):
            alike = [t for t in tasks if t.kind == kind and (t.folder in unfinished) != finished]
            share_s = max(_SHORTEST_JOB_S, sum(task.cpu_s for task in alike) / _PARALLEL_JOBS)
            for batch in _batches(alike, min(60 * minutes, share_s)):
                jobs[name := f"{kind}-{next(numbers)}"] = Job(
                    tasks=[task.folder for task in batch],
                    after=sorted({job_of[task.after] for task in batch if task.after in job_of}),
                    atoms=max(task.atoms for task in batch),
                    cpu_s=sum(task.cpu_s for task in batch),
                    finished=finished,
                )
                job_of |= {task.folder: name for task in batch}
    return jobs


def _batches(tasks: list[Task], most_s: float) -> Iterator[list[Task]]:
    batch: list[Task] = []
    total_s = 0.0
    for task in tasks:
        if batch and total_s + task.cpu_s > most_s:
            yield batch
            batch, total_s = [], 0.0
        batch.append(task)
        total_s += task.cpu_s
    if batch:
        yield batch


def _plans(root: Path) -> list[Path]:
    paths = [path for path in (root / "plans").glob("*/plan.json") if path.parent.name.isdecimal()]
    return sorted(paths, key=lambda path: int(path.parent.name))
