"""The tables of free energies and of transitions."""

from pathlib import Path
from typing import Any

import pandas as pd

from gbirr.campaign.stage import Record, Row
from gbirr.properties.free_energy.stages import FreeEnergy
from gbirr.results.findings import Findings, Records
from gbirr.results.tables import Results, typed_table

TABLE = "free_energies.csv"
_VALUE = ("free_energy_mJ_m2", "free_energy_err_mJ_m2")
_COLUMNS = {
    "free_energies": [
        "phase", "temperature_K", *_VALUE, "quasi_harmonic_mJ_m2", "method", "statistics", "flag",
    ],
    "transitions": ["temperature_K", "temperature_err_K", "from_phase", "to_phase"],
}  # fmt: skip


class FreeEnergies(Findings):
    """`found` has the record of each finished boundary, with its id and its label."""

    columns = (*_VALUE, "free_energy_temperature_K", "transition_K")

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.wanted = any(task.kind == FreeEnergy.name for task in self.plan.tasks.values())
        self.found: dict[str, Record] = {}

    def add(self, row: Row, records: Records) -> dict[str, Any]:
        record = next((r for r in records.values() if r and r["kind"] == FreeEnergy.name), None)
        if not record:
            return {}
        self.found[row["id"]] = record | {"id": row["id"], "label": row["label"]}
        highest_K = max(record["settings"]["temperatures_K"])
        own = [
            r for r in record["free_energies"] if r["temperature_K"] == highest_K and not r["flag"]
        ]
        lowest: Record = min(own, key=lambda each: each["free_energy_mJ_m2"], default={})
        return {key: lowest.get(key) for key in _VALUE} | {
            "free_energy_temperature_K": highest_K,
            "transition_K": next((each["temperature_K"] for each in record["transitions"]), None),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            f"{name}.csv": typed_table(
                self.plan,
                [record | row for record in self.found.values() for row in record[name]],
                ["id", *columns, "label"],
            )
            for name, columns in _COLUMNS.items()
            if self.wanted
        }

    @staticmethod
    def pointers(root: Path) -> list[str]:
        return [f"Free energies: {root / TABLE}"] * (root / TABLE).exists()


FINDINGS = FreeEnergies
