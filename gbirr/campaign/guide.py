"""Fitting the material's guide, once for the whole campaign."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gbirr.campaign.stage import Given, Planning, Record, Row, Running, Stage
from gbirr.campaign.store import RECORD, Task, read_versioned
from gbirr.guides.guide import GUIDE_METHOD, FittedGuide, NoGuideError
from gbirr.guides.linear_eam import fit_eam
from gbirr.materials.material import Material
from gbirr.search.driver import fitted_guide

_ATOMS = 100


class GuideFit(Stage):
    name = group = "guide"
    title, method = "guide", GUIDE_METHOD
    slow_imports = ("scipy.sparse.linalg", "scipy.spatial")

    def tasks(self, row: Row, before: None, planning: Planning) -> list[Task]:
        return []

    def shared_tasks(self, planning: Planning) -> Iterator[Task]:
        if planning.campaign.recipe.needs_a_fit:
            folder = f"guides/{self.folder_name({}, planning.material)}"
            yield Task(self.name, folder, None, _ATOMS, planning.costs.guide_s(), {})

    def depends_on(self, settings: Given, material: Material) -> Any:
        return material.identity

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        """That no EAM can guide is a result too, and is not sought again."""
        try:
            guide = fitted_guide(running.material, folder / "target.jsonl", running.calculator)
        except NoGuideError as error:
            return {"no_guide": str(error), "cpu_s": error.cpu_s}
        fit_eam(guide.samples, running.material).written(folder / "guide.eam.alloy")
        return guide.to_dict()

    def announce(self, records: list[Record]) -> str:
        (fit,) = records
        return fit.get("no_guide") or (
            "fitted to {atoms_evaluated} atoms; its forces are off by {force_error_eV_A:.2f} "
            "eV/Å, where a typical force is {force_eV_A:.2f}"
        ).format(**fit)


def stored_guide(folder: Path) -> FittedGuide:
    record = read_versioned(folder / RECORD)
    if "no_guide" in record:
        raise NoGuideError(record["no_guide"])
    return FittedGuide.from_dict(record, record["material"]["element"])
