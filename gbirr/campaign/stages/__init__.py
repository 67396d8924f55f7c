"""The registry of stages. Each comes after the one that it starts from."""

from collections.abc import Iterator

from gbirr.campaign.stages.energy import Energy
from gbirr.campaign.stages.guide import GuideFit
from gbirr.campaign.stages.mobility import Drive, Equilibrate
from gbirr.campaign.stages.segregation import CheckSites, Cleave, Segregate
from gbirr.campaign.stages.stage import Planning, Record, Row, Stage
from gbirr.campaign.store import Task
from gbirr.search.result import CALCULATOR_METHOD

STAGES: dict[str, Stage] = {
    each.name: each
    for each in (GuideFit(), Energy(), Equilibrate(), Drive(), Cleave(), Segregate(), CheckSites())
}
METHODS = {name: stage.method for name, stage in STAGES.items()} | {"calculator": CALCULATOR_METHOD}
"""A plan that was made with other methods is made again."""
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


def is_outdated(record: Record) -> bool:
    """Whether its method is known to have a fault."""
    return STAGES[record["kind"]].is_outdated(record)
