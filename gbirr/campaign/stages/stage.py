"""What a kind of simulation must tell a campaign. Plans, jobs, status and repairs go by this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gbirr.campaign.cost import Costs
from gbirr.campaign.solute_cost import SoluteCosts
from gbirr.campaign.store import Store, Task, method_of
from gbirr.engines.targets.target import Source
from gbirr.guides.choice import GuideChoice
from gbirr.guides.guide import OwnGuide
from gbirr.materials.eam_file import eam_style
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential
from gbirr.support.cache import Cache

if TYPE_CHECKING:  # slow to import, and a job has no use for it
    from gbirr.inputs.config import Config

Row = dict[str, Any]
Record = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Planning:
    """One serves all the rows of a plan, so a stage may cache by it what they have in common.

    `alloys` has the potential for each solute. `ids` are known once the boundaries are picked.
    """

    config: "Config"
    material: Material
    costs: Costs
    store: Store
    guide: GuideChoice
    own_guide: OwnGuide | None
    alloys: dict[str, Potential]
    ids: frozenset[str] = frozenset()

    @property
    def solute_costs(self) -> SoluteCosts:
        alloy = next(iter(self.alloys.values()))
        wanted = self.config.search.engine != "lammps" and self.costs.note is None
        return SoluteCosts(self.costs, wanted and eam_style(alloy) in ("eam/alloy", "eam/fs"))


@dataclass(frozen=True)
class Running:
    """`config` is the plan's, with every default filled in. A `calculator` serves the whole job."""

    config: dict[str, Any]
    material: Material
    cache: Cache
    root: Path
    calculator: Source | None


class Stage(ABC):
    name: str  # of its rule, its jobs and its tasks' kind
    title: str  # beside its progress bar
    group: str  # names its rule file, and its share of the cost
    method: int = 1  # rises when a fault is mended, and the next run then redoes the older results
    after: str | None = None  # the stage whose results it starts from
    hands_on: str | None = None  # the file that later stages start from
    columns: Sequence[str] = ()  # the fields of its record that go into boundaries.csv
    slow_imports: Sequence[str] = ()  # a job imports them once, and not in each task's process

    @abstractmethod
    def tasks(self, row: Row, before: Any, planning: Planning) -> Iterable[Task]:
        """Those that start from `before`, a task of the stage `after`. They go in its folder."""

    @abstractmethod
    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        """Fills the folder, and returns what its record will hold, with `cpu_s`."""

    def shared_tasks(self, planning: Planning) -> Iterable[Task]:
        """Those of no one boundary. They run if an unfinished task names them as its `after`."""
        return ()

    def method_for(self, task: Task) -> int:
        return self.method

    def is_outdated(self, record: Record) -> bool:
        return method_of(record) < self.method

    def resources(self, config: "Config", material: Material) -> dict[str, Any]:
        """What its jobs ask for: `ranks` of MPI, or the keys of the config's `resources`."""
        return {}

    def topic(self, task: Task) -> str:
        """A boundary's tasks of one topic are announced together, once all are done."""
        return self.name

    def announce(self, records: list[Record]) -> str:
        return f"{self.title} done"

    def cautions(self, record: Record) -> list[str]:
        """For the boundary's row of the table."""
        return []

    def damaged(self, task: Task, folder: Path, *, awaited: bool) -> Iterable[Path]:
        """Of a finished task. It is `awaited` if an unfinished one starts from it."""
        return ()

    def rebuild(self, path: Path, material: Callable[[], Material]) -> bool:
        """False if the task is to be run again. Raises InputError if the user must decide."""
        return False

    def folder(self, stem: str) -> str:
        return stem + method_suffix(self.method)


class TargetStage(Stage):
    """Its jobs spend their time in the potential or the calculator, in one process."""

    def resources(self, config: "Config", material: Material) -> dict[str, Any]:
        asked = config.resources.model_dump(exclude_defaults=True)
        return asked | {"calculator_mb": material.memory_mb}


def method_suffix(method: int) -> str:
    return f"-m{method}" * (method > 1)
