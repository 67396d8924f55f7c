"""The registry of stages. Each comes after the one that it starts from."""

from collections.abc import Iterator

from gbirr.campaign.stages.energy import Energy
from gbirr.campaign.stages.guide import GuideFit
from gbirr.campaign.stages.mobility import Drive, Equilibrate
from gbirr.campaign.stages.segregation import CheckSites, Cleave, Segregate
from gbirr.campaign.stages.stage import Planning, Row, Stage
from gbirr.campaign.store import Task

STAGES: dict[str, Stage] = {
    each.name: each
    for each in (GuideFit(), Energy(), Equilibrate(), Drive(), Cleave(), Segregate(), CheckSites())
}
METHODS = {name: stage.method for name, stage in STAGES.items()}
GROUPS = list(dict.fromkeys(stage.group for stage in STAGES.values()))


def tasks_of(row: Row, planning: Planning, before: Task | None = None) -> Iterator[Task]:
    """All of one boundary. Each is followed by those that start from it."""
    for stage in STAGES.values():
        if stage.after == (before.kind if before else None):
            for task in stage.tasks(row, before, planning):
                yield task
                yield from tasks_of(row, planning, task)


def shared_tasks(planning: Planning) -> list[Task]:
    return [task for stage in STAGES.values() for task in stage.shared_tasks(planning)]


def method_for(task: Task) -> int:
    """The method that this release would do it by."""
    return STAGES[task.kind].method_for(task)
