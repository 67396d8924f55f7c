"""The picks and the candidates, as tables."""

from pathlib import Path
from typing import Any

import pandas as pd

from gbirr.campaign.plan import Plan
from gbirr.campaign.selection import sizes
from gbirr.campaign.store import Store
from gbirr.results.provenance import with_material
from gbirr.results.tables import (
    GEOMETRY_COLUMNS,
    NAME_COLUMNS,
    SELECTION_COLUMNS,
    hexagonal_columns,
    typed_table,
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
    estimates = ["atoms", "estimated_cpu_s"]
    columns = [*SELECTION_COLUMNS, *estimates, *GEOMETRY_COLUMNS, *NAME_COLUMNS]
    return with_material(typed_table(rows, columns + hexagonal_columns(plan)), plan)


def write_selection(plan: Plan, root: Path) -> None:
    write_csv(selection_table(plan), root / "selection.csv")
    Store(root).seal(root / "selection.csv")


def candidate_sizes(root: Path, family: dict[str, Any]) -> pd.DataFrame:
    """Each one's coordinate and area, and the `size` that selection went by."""
    columns = list({"coordinate", "sigma", "area", AREA_COLUMN[family["size"]]})
    candidates = read_csv(root / family["candidates_file"], columns)
    return candidates.assign(size=sizes(candidates, family["size"], family["per_sigma"]))
