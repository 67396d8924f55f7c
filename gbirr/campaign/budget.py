"""Keeping to a budget by the CPU time that is really spent.

Each job keeps a ledger beside its plan, and reads those of all others before it begins a task.
"""

from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

from gbirr.campaign.store import Task
from gbirr.support.files import read_json, write_json

if TYPE_CHECKING:
    from gbirr.campaign.plan import Plan

LEDGERS = "*.ledger"

Entries = dict[str, float | None]
"""By folder: the CPU-seconds spent, or expected while it runs; or None if it was left out."""


def unfunded_tasks(plan_path: Path) -> set[str]:
    return {folder for folder, cpu_s in _entries(plan_path).items() if cpu_s is None}


def _entries(plan_path: Path) -> Entries:
    return {k: v for path in plan_path.parent.glob(LEDGERS) for k, v in read_json(path).items()}


class Ledger:
    """`plan.budgets_s` are what was left of each budget when the plan was made."""

    def __init__(self, plan: "Plan", plan_path: Path, job: str) -> None:
        self._plan, self._plan_path = plan, plan_path
        self._path = plan_path.with_name(LEDGERS.replace("*", job))
        self._own: Entries = read_json(self._path) if self._path.exists() else {}
        self._planned = {folder for each in plan.jobs.values() for folder in each.tasks}
        # A boundary that two families have is charged to the first.
        self._row_of = {folder: row for row in reversed(plan.rows) for folder in row["tasks"]}

    def admits(self, task: Task) -> bool:
        """A boundary is begun if all of it fits beside those that are begun already."""
        if not self._plan.budgets_s:
            return True
        entries, row = _entries(self._plan_path), self._row_of.get(task.folder, {})
        entries.pop(task.folder, None)  # of an attempt that was killed
        admitted = entries.get(task.after or "", 0) is not None
        if admitted and "budget" in row and row["reason"] != "reference":
            admitted = self._cost_s(task, entries) <= self._plan.budgets_s[row["budget"]]
        self._enter(task, task.cpu_s * self._slowness(entries)[task.kind] if admitted else None)
        return admitted

    def settle(self, task: Task, cpu_s: float) -> None:
        if self._plan.budgets_s:
            self._enter(task, cpu_s)

    def _cost_s(self, task: Task, entries: Entries) -> float:
        """Of its budget's tasks so far, with this one."""
        row, slowness = self._row_of[task.folder], self._slowness(entries)
        spent_s = {
            folder: cpu_s
            for folder, cpu_s in entries.items()
            if cpu_s is not None and self._row_of.get(folder, {}).get("budget") == row["budget"]
        }
        due = {task.folder}
        if task.folder == row["tasks"][0]:
            due = {f for begun in (*spent_s, task.folder) for f in self._row_of[begun]["tasks"]}
        tasks = (self._plan.tasks[folder] for folder in due & self._planned - entries.keys())
        return sum(spent_s.values()) + sum(each.cpu_s * slowness[each.kind] for each in tasks)

    def _slowness(self, entries: Entries) -> dict[str, float]:
        """For each stage, how its estimates have held."""
        spent_s, expected_s = defaultdict[str, float](float), defaultdict[str, float](float)
        for folder, cpu_s in entries.items():
            if cpu_s is not None:
                task = self._plan.tasks[folder]
                spent_s[task.kind] += cpu_s
                expected_s[task.kind] += task.cpu_s
        return defaultdict(lambda: 1.0, {k: spent_s[k] / expected_s[k] for k in expected_s})

    def _enter(self, task: Task, cpu_s: float | None) -> None:
        self._own[task.folder] = cpu_s
        write_json(self._path, self._own)
