"""The table of phases."""

from pathlib import Path
from typing import Any

import pandas as pd

from gbirr.campaign.stage import Record, Row
from gbirr.campaign.structures import PHASE
from gbirr.properties.phases.excess import OF_AN_EXCESS
from gbirr.properties.phases.stages import FindPhases
from gbirr.results.findings import Findings, Records
from gbirr.results.tables import Results, typed_table

TABLE = "phases.csv"
_STRESSES = {"stress_xx_mJ_m2": (0, 0), "stress_yy_mJ_m2": (1, 1), "stress_xy_mJ_m2": (0, 1)}
_ENDS = {"poor_potential_eV": "poor_eV", "rich_potential_eV": "rich_eV"}
_COLUMNS = [
    "id", "phase", "energy_mJ_m2", "planar_fraction", "excess_volume_A", *_STRESSES,
    "entropy_mJ_m2_K", "repeat", "label", "file",
]  # fmt: skip


class PhaseFindings(Findings):
    """`found` has the record of each finished boundary, with its label and its folder."""

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.found: dict[str, Record] = {}

    def add(self, row: Row, records: Records) -> dict[str, Any]:
        for folder, record in records.items():
            if record and record["kind"] == FindPhases.name:
                self.found[row["id"]] = record | {"label": row["label"], "folder": folder}
        return {}

    def tables(self) -> dict[str, pd.DataFrame]:
        if not any(task.kind == FindPhases.name for task in self.plan.tasks.values()):
            return {}
        rows = [
            each
            | {
                key: each["stress_mJ_m2"] and each["stress_mJ_m2"][i][j]
                for key, (i, j) in _STRESSES.items()
            }
            | {key: own.get("chemical_potential", {}).get(end) for key, end in _ENDS.items()}
            | {"id": name, "label": own["label"], "file": f"{own['folder']}/{PHASE.format(number)}"}
            for name, own in self.found.items()
            for number, each in enumerate(own["phases"])
        ]
        further = [*OF_AN_EXCESS, *_ENDS] * any(OF_AN_EXCESS[0] in row for row in rows)
        return {TABLE: typed_table(self.plan, rows, _COLUMNS + further)}

    @staticmethod
    def pointers(root: Path) -> list[str]:
        return [f"Phases: {root / TABLE}"] * (root / TABLE).exists()


FINDINGS = PhaseFindings
