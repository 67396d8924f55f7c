"""The registry of stages. Each comes after the one that it starts from."""

from collections.abc import Iterator
from itertools import chain

from gbirr.campaign.energy import Energy
from gbirr.campaign.guide import GuideFit
from gbirr.campaign.stage import Planning, Record, Row, Stage
from gbirr.campaign.store import Task
from gbirr.properties import offered
from gbirr.search.guided.result import GUIDED_METHOD
from gbirr.search.result import CALCULATOR_METHOD

STAGES: dict[str, Stage] = {
    each.name: each for each in chain([GuideFit(), Energy()], *offered("stages", "STAGES"))
}
METHODS = {name: stage.method for name, stage in STAGES.items()}
"""A plan that was made with other methods is made again."""
METHODS |= {"guided": GUIDED_METHOD, "calculator": CALCULATOR_METHOD}


def tasks_of(row: Row, planning: Planning, before: Task | None = None) -> Iterator[Task]:
    """All of one boundary. Each is followed by those that start from it."""
    for stage in STAGES.values():
        if stage.starts_from(planning.config) == (before.kind if before else None):
            for task in stage.tasks(row, before, planning):
                yield task
                yield from tasks_of(row, planning, task)


def shared_tasks(planning: Planning) -> list[Task]:
    return [task for stage in STAGES.values() for task in stage.shared_tasks(planning)]


def is_outdated(record: Record) -> bool:
    """Whether its method is known to have a fault."""
    return STAGES[record["kind"]].is_outdated(record)
