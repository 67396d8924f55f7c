"""The excess entropy of each boundary's lowest structure, with which a model can be warmed."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from gbirr.campaign.cost import vibrations_s
from gbirr.campaign.stage import Planning, Record, Row, Running, Stage
from gbirr.campaign.store import Task
from gbirr.campaign.structures import read_best
from gbirr.support.journal import Journal
from gbirr.thermal.harmonic import entropy_mJ_m2_K
from gbirr.thermal.hessian import UnstableError

ENTROPY = "entropy_mJ_m2_K"


class Entropy(Stage):
    name = group = "entropy"
    title, after, columns = "entropies", "energy", (ENTROPY,)
    slow_imports = ("scipy.linalg", "scipy.sparse", "scipy.spatial")

    def starts_from(self, config: Any) -> str | None:
        return self.after

    def tasks(self, row: Row, before: Task, planning: Planning) -> Iterator[Task]:
        if planning.config.entropy:
            cpu_s = vibrations_s(row, planning.costs, planning.on_the_core)
            yield self.task(before, {}, planning, before.atoms, cpu_s)

    def perform(self, task: Task, folder: Path, running: Running) -> Record:
        found, journal = None, Journal(folder / "target.jsonl")
        with running.forces(journal=journal) as forces:
            cold = read_best(folder.parent).for_vibrations(forces)
            with suppress(UnstableError):
                found = entropy_mJ_m2_K(cold, forces)
            record = {ENTROPY: found} | forces.provenance()
        journal.clear()
        return record

    def cautions(self, record: Record) -> list[str]:
        return ["it has no entropy, since it would buckle in a larger cell"] * (
            record[ENTROPY] is None
        )


STAGES = (Entropy(),)
