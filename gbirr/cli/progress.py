"""Following a plan while its jobs run: each result as it arrives, and the time that is left."""

import time
from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from gbirr.campaign.plan import Job, read_plan, receipt_of, root_of
from gbirr.campaign.stages import STAGES
from gbirr.campaign.store import KILLED, RECORD, Store, Task
from gbirr.cli.summary import title_of

_PRIOR_S = 15.0  # until about so much time has been measured, the estimates count for more


class Tracker:
    """`total` and `over` count the tasks of each kind. Failed and skipped ones are over."""

    def __init__(
        self, plan_path: Path, cores: int, forced: Collection[str], *, from_the_start: bool = False
    ) -> None:
        self.plan, self._store = read_plan(plan_path), Store(root_of(plan_path))
        self._cores, self._began_s = cores, time.monotonic()
        self._row_of = {folder: row for row in reversed(self.plan.rows) for folder in row["tasks"]}
        # A result that is to be repeated is no news until its record is another.
        self._earlier: dict[str | None, int | None] = {}
        for task in self.plan.tasks.values():
            if task.kind in forced or (task.after in self._earlier and STAGES[task.kind].after):
                self._earlier[task.folder] = self._stamp(task)

        def is_due(job: Job, folder: str) -> bool:
            if folder in self._earlier:
                return True
            return not job.finished if from_the_start else not self._store.done(folder)

        # A job takes its tasks in order, so only the first of each queue can have ended.
        self._queues = [
            deque(self.plan.tasks[folder] for folder in job.tasks if is_due(job, folder))
            for job in self.plan.jobs.values()
        ]
        self._receipts = [receipt_of(plan_path, job) for job in self.plan.jobs]
        self._waiting = {task.folder for queue in self._queues for task in queue}
        self._lost: set[str] = set()
        self.total = Counter(task.kind for task in self.plan.tasks.values())
        self.over = self.total - Counter(self.plan.tasks[f].kind for f in self._waiting)
        self._spent_s, self._expected_s = (
            defaultdict[str, float](float),
            defaultdict[str, float](float),
        )

    def news(self) -> Iterator[str]:
        """A line for each result or failure since the last call."""
        for receipt, queue in zip(self._receipts, self._queues, strict=True):
            while queue and (outcome := self._outcome(queue[0], receipt)) is not None:
                task = queue.popleft()
                self._waiting.remove(task.folder)
                self.over[task.kind] += 1
                if "cpu_s" in outcome:
                    self._spent_s[task.kind] += outcome["cpu_s"]
                    self._expected_s[task.kind] += task.cpu_s
                else:
                    self._lost.add(task.folder)
                if result := self._result(task, outcome):
                    row = self._row_of.get(task.folder)
                    yield f"{title_of(row) if row else STAGES[task.kind].title}: {result}"

    def seconds_left(self, kinds: list[str]) -> float:
        """Each stage's estimates, scaled by how they have held, over the rate so far."""
        speed = {
            kind: (self._spent_s[kind] + _PRIOR_S) / (self._expected_s[kind] + _PRIOR_S)
            for kind in kinds
        }
        cpu_s = sum(t.cpu_s * speed.get(t.kind, 0) for queue in self._queues for t in queue)
        elapsed_s = time.monotonic() - self._began_s
        spent_s = sum(self._spent_s.values())
        busy = (spent_s + self._cores * _PRIOR_S) / (elapsed_s * bool(spent_s) + _PRIOR_S)
        return cpu_s / busy

    def _stamp(self, task: Task) -> int | None:
        with suppress(FileNotFoundError):
            return (self._store.root / task.folder / RECORD).stat().st_mtime_ns
        return None

    def _outcome(self, task: Task, receipt: Path) -> dict[str, Any] | None:
        if task.after in self._lost:
            return {}
        if (earlier := self._earlier.get(task.folder)) and earlier == self._stamp(task):
            return None
        ended = receipt.exists() and task.folder not in self._earlier
        failure = self._store.failure(task.folder)
        if failure and failure["cause"] == KILLED and not ended:
            return None  # a cluster tries it again
        outcome = self._store.record(task.folder) or failure
        return {} if outcome is None and ended else outcome  # left out by the budget

    def _result(self, task: Task, outcome: dict[str, Any]) -> str | None:
        if "cause" in outcome:
            return f"FAILED, {outcome['cause']}"
        stage = STAGES[task.kind]
        row = self._row_of.get(task.folder, {"tasks": [task.folder]})
        own = (self.plan.tasks[folder] for folder in row["tasks"])
        alike = [each.folder for each in own if STAGES[each.kind].topic(each) == stage.topic(task)]
        if any(folder in self._waiting or folder in self._lost for folder in alike):
            return None
        records = [record for folder in alike if (record := self._store.record(folder))]
        return stage.announce(records) if len(records) == len(alike) else None
