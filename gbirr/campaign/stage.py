"""What a kind of simulation must tell a campaign. Plans, jobs, status and tables go by this."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gbirr.campaign.cost import EXACT_OVER_TIERS, Costs
from gbirr.campaign.store import Task
from gbirr.engines.forces import Forces
from gbirr.engines.targets.target import Source
from gbirr.materials.eam_file import eam_style
from gbirr.materials.material import Material
from gbirr.support.cache import Cache
from gbirr.support.files import digest
from gbirr.support.journal import Journal

if TYPE_CHECKING:  # slow to import, and a job has no use for them
    from gbirr.campaign.campaign import Campaign
    from gbirr.inputs.config import Config

Row = dict[str, Any]
Record = dict[str, Any]
Given = dict[str, Any]
"""A task's settings."""


@dataclass(frozen=True, eq=False)
class Planning:
    """One serves all the rows of a plan, so a stage may cache by it what they have in common.

    `ids` are known once the boundaries are picked.
    """

    campaign: "Campaign"
    config: "Config"
    material: Material
    costs: Costs
    ids: frozenset[str] = frozenset()

    @property
    def on_the_core(self) -> bool:
        wanted = self.config.search.engine != "lammps" and self.costs.note is None
        return wanted and bool(eam_style(self.material.potential))

    @property
    def exact_step_s(self) -> float:
        """For one atom's share of one step of dynamics."""
        costs = self.costs
        return EXACT_OVER_TIERS * costs.trial_step_s if self.on_the_core else costs.lammps_step_s


@dataclass(frozen=True)
class Running:
    """`config` is the plan's, with every default filled in. A `calculator` serves the whole job.

    A run that repeats finished work on request is `forced`, and reuses nothing of it.
    """

    config: dict[str, Any]
    material: Material
    cache: Cache
    root: Path
    calculator: Source | None
    forced: bool = False

    def forces(self, material: Material | None = None, journal: Journal | None = None) -> Forces:
        """Only a calculator's answers are worth the journal."""
        engine, kept = self.config["search"]["engine"], journal if self.calculator else None
        return Forces(
            material or self.material, engine, self.calculator, journal=kept, cache=self.cache
        )


class Stage(ABC):
    name: str  # of its rule, its jobs and its tasks' kind
    title: str  # beside its progress bar
    group: str  # names its share of the cost
    method: int = 1  # rises when a fault is mended, and the next run then redoes the older results
    after: str | None = None  # the stage whose results it starts from
    columns: Sequence[str] = ()  # of boundaries.csv, which its `cells` fill
    slow_imports: Sequence[str] = ()  # a job imports them once, and not in each task's process

    @abstractmethod
    def tasks(self, row: Row, before: Any, planning: Planning) -> Iterable[Task]:
        """Those that start from `before`, a task of the stage `after`. `task` makes one."""

    @abstractmethod
    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        """Fills the folder, and returns what its record will hold, with `cpu_s`."""

    def starts_from(self, config: "Config") -> str | None:
        """The config may put another structure in the place of the search's."""
        return config.structure_stage if self.after == "energy" else self.after

    def shared_tasks(self, planning: Planning) -> Iterable[Task]:
        """Those of no one boundary. They run if an unfinished task names them as its `after`."""
        return ()

    def check(self, campaign: "Campaign") -> None:
        """Raises the user's mistakes before any boundary is simulated."""
        return

    def stem(self, settings: Given) -> str:
        """How its folder's name begins."""
        return self.name

    def depends_on(self, settings: Given, material: Material) -> Any:
        """All that the result depends on, besides the result that it starts from."""
        return settings

    def method_for(self, settings: Given, material: Material) -> int:
        return self.method

    def is_outdated(self, record: Record) -> bool:
        material = Material.from_dict(record["material"])
        return bool(record["method_version"] < self.method_for(record["settings"], material))

    def resources(self, config: "Config") -> dict[str, Any]:
        """What its jobs ask for, as in the config's `resources`."""
        return config.resources.model_dump(exclude_defaults=True)

    def topic(self, task: Task) -> str:
        """A boundary's tasks of one topic are announced together, once all are done."""
        return self.name

    def announce(self, records: list[Record]) -> str:
        return f"{self.title} done"

    def cells(self, record: Record) -> dict[str, Any]:
        return {column: record.get(column) for column in self.columns}

    def cautions(self, record: Record) -> list[str]:
        """For the boundary's row of the table."""
        return []

    def folder_name(self, settings: Given, material: Material, method: int | None = None) -> str:
        key = digest(self.depends_on(settings, material))
        return f"{self.stem(settings)}-{key}-m{method or self.method_for(settings, material)}"

    def task(
        self, before: Task, settings: Given, planning: Planning, atoms: int, cpu_s: float
    ) -> Task:
        """Its folder lies in that of the task that it starts from."""
        folder = f"{before.folder}/{self.folder_name(settings, planning.material)}"
        return Task(self.name, folder, before.folder, atoms, cpu_s, settings)
