"""The picks and the candidates, as tables."""

from pathlib import Path
from typing import Any

import pandas as pd

from gbirr.campaign.derived import note_derived
from gbirr.campaign.plan import Plan
from gbirr.campaign.selection import sizes
from gbirr.results.tables import (
    picks_table,
)
from gbirr.sampling.settings import AREA_COLUMN
from gbirr.support.spreadsheet import read_csv, write_csv


def selection_table(plan: Plan) -> pd.DataFrame:
    rows = [
        row
        | {
            "atoms": row["estimated_atoms"],
            "estimated_cpu_s": sum(plan.tasks[f].cpu_s for f in row["tasks"]),
        }
        for row in plan.rows
    ]
    return picks_table(plan, rows, ["atoms", "estimated_cpu_s"])


def write_selection(plan: Plan, root: Path) -> None:
    write_csv(selection_table(plan), root / "selection.csv")
    note_derived(root, root / "selection.csv")


def candidate_sizes(root: Path, family: dict[str, Any]) -> pd.DataFrame:
    """Each one's coordinate and area, and the `size` that selection went by."""
    columns = list({"coordinate", "sigma", "area", AREA_COLUMN[family["size"]]})
    candidates = read_csv(root / family["candidates_file"], columns)
    return candidates.assign(size=sizes(candidates, family["size"], family["per_sigma"]))
