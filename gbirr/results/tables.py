"""The campaign's tables."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import yaml

from gbirr.campaign.budget import unfunded_tasks
from gbirr.campaign.derived import discard_report, note_derived
from gbirr.campaign.plan import Plan, latest_plan, read_plan
from gbirr.campaign.stage import Row
from gbirr.campaign.stages import STAGES, is_outdated
from gbirr.campaign.store import RECORD, Store
from gbirr.materials.material import Material
from gbirr.properties import offered
from gbirr.results.claim import ENERGY_TESTS, claim_table, verdicts
from gbirr.results.findings import Findings, Records
from gbirr.support.files import sha256_of, write_text
from gbirr.support.spreadsheet import distinct_headings, write_csv

Kind = TypeVar("Kind", bound=Findings)
OUTDATED = "outdated, since its method had a fault, and the next run redoes it"
_NO_ENERGY_MJ_M2 = 10.0
_PICK_COLUMNS = [
    "id", "label", "family", "name", "coordinate", "phi_deg", "f_r", "f_s", "sigma", "theta_deg",
    "s_sigma_iir", "s_sigma_iir_conventional", "size", "special", "reason", "target",
]  # fmt: skip
_GEOMETRY_COLUMNS = [
    "area", "area_conventional", "area_orthogonal", "boundary_class", "boundary_type",
    "disorientation_deg", "disorientation_axis", "plane_p", "plane_q", "p", "q", "grains_swapped",
]  # fmt: skip
_WHOLE_NUMBERS = re.compile(
    r"f_[rs]|recurrences|minimisations|discarded|candidates|lammps_version|(free_)?atoms\w*|\w+_method|(\w+_)?phases?"
)


class Results:
    """What a campaign has stored so far, for its latest plan or for the given one."""

    def __init__(self, root: Path, plan: Plan | None = None) -> None:
        self.root, self._store = root, Store(root)
        self.plan = plan or read_plan(path := latest_plan(root)).without(unfunded_tasks(path))
        self.cpu_s_of_done, self.outdated = dict[str, float](), set[str]()
        self.findings: list[Findings] = [each(self) for each in offered("tables", "FINDINGS")]
        rows = [row | self._cells(row) for row in self.plan.rows]
        for folder in self.plan.tasks.keys() - {f for row in self.plan.rows for f in row["tasks"]}:
            if shared := self._store.record(folder):
                self.cpu_s_of_done[folder] = shared["cpu_s"]
        self.tests = ENERGY_TESTS | {k: v for each in self.findings for k, v in each.tests.items()}
        own = [column for stage in STAGES.values() for column in stage.columns]
        own += [column for each in self.findings for column in each.columns]
        columns = ["status", "caution", "outdated", *own, *self.tests, "cpu_s", "folder"]
        table = picks_table(self.plan, rows, columns)
        for name, test in self.tests.items():
            table[name] = verdicts(test, table, self.plan.families)
        theirs = pd.DataFrame([row["user_columns"] for row in rows], dtype=object)
        theirs.columns = self.user_columns = distinct_headings(theirs, table)
        self.boundaries = table.join(theirs)

    def of(self, kind: type[Kind]) -> Kind:
        return next(each for each in self.findings if isinstance(each, kind))

    def record(self, folder: str) -> dict[str, Any]:
        return self._store.record(folder) or {}

    def write_tables(self) -> None:
        tested = claim_table(self.boundaries, self.plan.families, self.tests)
        tables = {"special_test.csv": with_material(tested, self.plan)}
        for each in self.findings:
            tables |= each.tables()
        path, config = self.root / "boundaries.csv", self.root / "resolved_config.yaml"
        note_derived(self.root, path, config, *(self.root / name for name in tables))
        before = path.exists() and sha256_of(path)
        write_csv(self.boundaries, path)
        if sha256_of(path) != before:
            discard_report(self.root)
        for name, table in tables.items():
            write_csv(table, self.root / name)
        style: Any = {"sort_keys": False, "allow_unicode": True, "default_flow_style": None}
        write_text(config, yaml.safe_dump(self.plan.config, **style))

    def _cells(self, row: Row) -> dict[str, Any]:
        records = _records_of(row, self.plan, self._store)
        done = {folder: record for folder, record in records.items() if record}
        stale = {folder for folder, record in done.items() if is_outdated(record)}
        self.cpu_s_of_done |= {folder: record["cpu_s"] for folder, record in done.items()}
        self.outdated |= stale
        cells, cautions = dict[str, Any](), [OUTDATED] * bool(stale)
        for record in done.values():
            cells |= STAGES[record["kind"]].cells(record)
            cautions += STAGES[record["kind"]].cautions(record)
        for each in self.findings:
            cells |= each.add(row, records)
            cautions += cells.pop("cautions", [])
        return cells | {
            "status": _status(records, self.plan, self._store),
            "caution": "; ".join(dict.fromkeys(cautions)) or None,
            "outdated": bool(stale),
            "cpu_s": sum(record["cpu_s"] for record in done.values()),
            "folder": row["tasks"][0],
        }


def picks_table(plan: Plan, rows: list[Row], columns: list[str]) -> pd.DataFrame:
    """These columns, between those that say which boundary it is and those of its geometry."""
    fit = [key for key in ("ca_squared", "strain") if key in rows[0]] if rows else []
    return typed_table(plan, rows, [*_PICK_COLUMNS, *columns, *_GEOMETRY_COLUMNS, *fit])


def typed_table(plan: Plan | None, rows: list[Row], columns: Sequence[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=columns)
    for column in columns:
        if _WHOLE_NUMBERS.fullmatch(column) or (column == "sigma" and table[column].isna().any()):
            table[column] = table[column].astype("Int64")
        elif table[column].isna().all():
            table[column] = float("nan")
    return with_material(table, plan) if plan else table


def with_material(table: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """So that a table still says what it is of, once it has left its folder."""
    material = Material.from_dict(plan.material)
    return table.assign(element=material.element, potential=material.potential.name)


def load_results(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """Read a campaign's results as a pandas table, with the columns of boundaries.csv.

    `folder` is the campaign's results/NAME. The table is made from the stored records, so the
    campaign may still be running.

    This reads a small campaign that is stored with gbirr's tests:

    >>> import gbirr
    >>> table = gbirr.load_results("tests/stored/format2_steady/results/stored")
    >>> table[["id", "energy_mJ_m2", "status"]].round(1)
                      id  energy_mJ_m2 status
    0  S5_100_36.87_02m1         951.1   done
    """
    return Results(Path(folder)).boundaries


def relative_margins(table: pd.DataFrame) -> pd.Series:
    return table["energy_margin_mJ_m2"] / table["energy_mJ_m2"].clip(lower=_NO_ENERGY_MJ_M2)


def doubted_without_margin(table: pd.DataFrame) -> pd.Series:
    """A twin of negative energy has none, and nor may an outdated result."""
    return table["converged"].eq(False) & table["energy_margin_mJ_m2"].isna()


def _records_of(row: dict[str, Any], plan: Plan, store: Store) -> Records:
    """A result counts only as long as the one that it started from is there."""
    records: Records = {}
    for folder in row["tasks"]:
        after = plan.tasks[folder].after
        records[folder] = store.record(folder) if records.get(after or "", True) else None
    return records


def _status(records: Records, plan: Plan, store: Store) -> str:
    missing = [folder for folder, record in records.items() if record is None]
    for folder in missing:
        if store.done(folder) and store.record(folder) is None:
            return f"failed: {folder}/{RECORD} is damaged; delete it to repeat that simulation"
        if failure := store.failure(folder) or store.failure(plan.tasks[folder].after or folder):
            return f"failed: {failure['cause']} (log: {failure['log']})"
    if not missing:
        return "done"
    group = STAGES[plan.tasks[missing[0]].kind].group
    return "pending" if len(missing) == len(records) else f"pending: {group} not run"
