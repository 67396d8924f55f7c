"""The table of diffusivities."""

from pathlib import Path
from typing import Any

import pandas as pd

from gbirr.campaign.stage import Row
from gbirr.properties.diffusion.activation import LAW, law_of
from gbirr.properties.diffusion.measuring import Diffusivity
from gbirr.properties.diffusion.stages import Diffuse, diffusivity_in
from gbirr.results.findings import Findings, Records
from gbirr.results.tables import Results, typed_table

TABLE = "diffusivities.csv"
_FIRST = ("diffusivity_m3_s", "diffusivity_err_m3_s", "diffusivity_bound_m3_s")


class Diffusivities(Findings):
    """`found` has each boundary's finished temperatures, by their folders."""

    columns = (*_FIRST, "diffusion_temperature_K", *LAW)

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.found: dict[str, dict[str, Diffusivity]] = {}
        self.labels: dict[str, str] = {}

    def add(self, row: Row, records: Records) -> dict[str, Any]:
        own = {f: r for f, r in records.items() if self.plan.tasks[f].kind == Diffuse.name}
        if not own:
            return {}
        done = {folder: diffusivity_in(record) for folder, record in own.items() if record}
        self.found[row["id"]], self.labels[row["id"]] = done, row["label"]
        cells: dict[str, Any] = law_of([*done.values()]) if len(done) == len(own) else {}
        if first := done.get(next(iter(own))):
            cells |= {key: getattr(first, key) for key in _FIRST}
            cells["diffusion_temperature_K"] = first.temperature_K
        return cells

    def tables(self) -> dict[str, pd.DataFrame]:
        rows = [
            {"id": name, "label": self.labels[name], "folder": folder} | vars(each)
            for name, own in self.found.items()
            for folder, each in own.items()
        ]
        columns = ["id", *Diffusivity.__dataclass_fields__, "label", "folder"]
        return {TABLE: typed_table(self.plan, rows, columns)} if self.found else {}

    @staticmethod
    def pointers(root: Path) -> list[str]:
        return [f"Diffusion: {root / TABLE}"] * (root / TABLE).exists()


FINDINGS = Diffusivities
