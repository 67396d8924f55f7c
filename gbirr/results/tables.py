"""The campaign's tables."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd
import yaml

from gbirr.campaign.budget import unfunded_tasks
from gbirr.campaign.derived import TABLES, discard_report
from gbirr.campaign.plan import Plan, latest_plan, read_plan
from gbirr.campaign.stages import STAGES, is_outdated
from gbirr.campaign.store import RECORD, Store
from gbirr.mobility.activation import Activation
from gbirr.mobility.fit import NOT_RUN, Fit
from gbirr.results.cautions import OUTDATED, energy_cautions
from gbirr.results.claim import (
    claim_table,
    mark_clear_extrema,
    mark_clear_minima,
    mark_local_extrema,
)
from gbirr.results.mobilities import Records, fits_of, runs_of
from gbirr.results.provenance import GUIDE_COLUMNS, energy_provenance, with_material
from gbirr.support.files import sha256_of, write_text
from gbirr.support.spreadsheet import distinct_headings, write_csv

_NO_ENERGY_MJ_M2 = 10.0
SELECTION_COLUMNS = [
    "id", "family", "name", "coordinate", "phi_deg", "f_r", "f_s", "sigma", "theta_deg",
    "s_sigma_iir", "s_sigma_iir_conventional", "size", "special", "reason", "target",
]  # fmt: skip
GEOMETRY_COLUMNS = [
    "area", "area_conventional", "area_orthogonal", "boundary_type", "disorientation_deg",
    "disorientation_axis", "plane_p", "plane_q", "p", "q", "grains_swapped",
]  # fmt: skip
NAME_COLUMNS = ["label", "boundary_class"]
_PROVENANCE_COLUMNS = [
    "doubts", "caution", "search_method", "engine", "gbirr_version", "lammps_version",
    "potential_sha256",
]  # fmt: skip
_LATER_MOBILITY_COLUMNS = [
    "mobility_bound_m_s_GPa", "mobility_noise_m_s_GPa", "pinned_below_eV_atom",
    "mobility_unpinned_m_s_GPa", "shear_coupling_err",
]  # fmt: skip
_MOBILITY_COLUMNS = [
    *(name for name in Fit.__dataclass_fields__ if name not in _LATER_MOBILITY_COLUMNS),
    "temperature_K",
    "mobility_protocol",
]
_MOBILITY_PROVENANCE = ["mobility_method", "mobility_gbirr_version", "mobility_lammps_version"]
_RUN_COLUMNS = [
    "id", "family", "temperature_K", "seed", "direction", "force_eV_atom", "pressure_GPa",
    "velocity_A_ps", "moved", "shear_coupling", "duration_ps", "travel_A", "structural_travel_A",
    "released_energy_eV", "area_A2", "atoms", "lattice_constant_A", "chi_p", "chi_q",
    "cpu_s", "folder", *_MOBILITY_PROVENANCE, "potential_sha256", "label", "velocity_err_A_ps",
    "steady", "settled", "structure_agrees", "fault", "engine", "shear_coupling_err",
    "driving_force", "repeat_velocities_A_ps", "outdated",
]  # fmt: skip
_FIRST_COLUMNS = [
    *SELECTION_COLUMNS, "status", "energy_mJ_m2", "converged", "recurrences", "excess_volume_A",
    "planar_fraction", "repeat", "atoms", "minimisations", "discarded", "metastable_mJ_m2",
    *_MOBILITY_COLUMNS, *GEOMETRY_COLUMNS, "cpu_s", "folder",
]  # fmt: skip
# Later columns go last, so that none of the earlier ones moves.
_LATER_COLUMNS = [
    *_PROVENANCE_COLUMNS, *_MOBILITY_PROVENANCE, *NAME_COLUMNS, *_LATER_MOBILITY_COLUMNS,
    *Activation.__dataclass_fields__,
]  # fmt: skip
_LAST_COLUMNS = ["driving_force", "energy_margin_mJ_m2"]
_STAGE_COLUMNS = [
    name
    for stage in STAGES.values()
    for name in stage.columns
    if name not in _FIRST_COLUMNS + _LAST_COLUMNS
]
_FIT_COLUMNS = [
    "id", "family", "coordinate", *_MOBILITY_COLUMNS, *_MOBILITY_PROVENANCE, "potential_sha256",
    "label", *_LATER_MOBILITY_COLUMNS, "caution", "driving_force", "outdated",
]  # fmt: skip
_WHOLE_NUMBERS = [
    "f_r", "f_s", "recurrences", "atoms", "minimisations", "discarded", "search_method",
    "mobility_method", "lammps_version", "candidates", "atoms_evaluated",
]  # fmt: skip


@dataclass(frozen=True)
class Results:
    """`boundaries` has the mobility at the first temperature, `mobilities` at each of them."""

    root: Path
    plan: Plan
    boundaries: pd.DataFrame
    mobilities: pd.DataFrame
    velocities: pd.DataFrame
    cpu_s_of_done: dict[str, float]
    outdated: set[str]
    user_columns: list[str]

    @classmethod
    def read(cls, root: Path, plan: Plan | None = None) -> Self:
        unfunded = set() if plan else unfunded_tasks(latest_plan(root))
        plan, store = (plan or read_plan(latest_plan(root))).without(unfunded), Store(root)
        boundaries, mobilities, velocities = [], [], list[dict[str, Any]]()
        cpu_s_of_done: dict[str, float] = {}
        outdated: set[str] = set()
        for row in plan.rows:
            records = _records_of(row, plan, store)
            cpu_s = {folder: record["cpu_s"] for folder, record in records.items() if record}
            cpu_s_of_done |= cpu_s
            stale = {folder for folder, record in records.items() if record and is_outdated(record)}
            outdated |= stale
            fits, activation = fits_of(plan, records)
            energy = records[row["tasks"][0]] or {}
            boundaries.append(
                row
                | {c: r.get(c) for r in records.values() if r for c in STAGES[r["kind"]].columns}
                | (energy_provenance(energy) if energy else {})
                | (fits[0] if fits else {"mobility_flag": NOT_RUN})
                | vars(activation)
                | {
                    "outdated": bool(stale),
                    "caution": _caution(energy, fits, records, outdated=bool(stale)),
                    "metastable_mJ_m2": " ".join(
                        f"{m['energy_mJ_m2']:.2f}" for m in energy.get("metastable", [])
                    ),
                    "status": _status(records, plan, store),
                    "cpu_s": sum(cpu_s.values()),
                    "folder": row["tasks"][0],
                }
            )
            mobilities += [row | fit for fit in fits]
            velocities += runs_of(row, plan, records)
        for folder in plan.tasks.keys() - {f for row in plan.rows for f in row["tasks"]}:
            if shared := store.record(folder):
                cpu_s_of_done[folder] = shared["cpu_s"]
        marked = mark_local_extrema(typed_table(boundaries, _FIRST_COLUMNS), plan.families)
        marked = marked.join(typed_table(boundaries, _LATER_COLUMNS))
        marked = mark_clear_extrema(marked, plan.families)
        marked = marked.join(typed_table(boundaries, _LAST_COLUMNS))
        marked = mark_clear_minima(marked, plan.families)
        marked = marked.join(typed_table(boundaries, GUIDE_COLUMNS + _STAGE_COLUMNS))
        marked = marked.join(typed_table(boundaries, [*hexagonal_columns(plan), "outdated"]))
        marked = with_material(marked, plan)
        theirs = pd.DataFrame([row.get("user_columns", {}) for row in plan.rows], dtype=object)
        theirs.columns = distinct_headings(theirs, marked)
        fitted = with_material(typed_table(mobilities, _FIT_COLUMNS), plan)
        runs = with_material(typed_table(velocities, _RUN_COLUMNS), plan)
        return cls(
            root, plan, marked.join(theirs), fitted, runs, cpu_s_of_done, outdated, [*theirs]
        )

    def record(self, folder: str) -> dict[str, Any]:
        return Store(self.root).record(folder) or {}

    def write_tables(self) -> None:
        path = self.root / "boundaries.csv"
        before = path.exists() and sha256_of(path)
        write_csv(self.boundaries, path)
        if sha256_of(path) != before:
            discard_report(self.root)
        write_csv(self.mobilities, self.root / "mobilities.csv")
        write_csv(self.velocities, self.root / "velocities.csv")
        tested = with_material(claim_table(self.boundaries, self.plan.families), self.plan)
        write_csv(tested, self.root / "special_test.csv")
        resolved = yaml.safe_dump(
            self.plan.config, sort_keys=False, allow_unicode=True, default_flow_style=None
        )
        write_text(self.root / "resolved_config.yaml", resolved)
        Store(self.root).seal(*(self.root / name for name in TABLES))


def hexagonal_columns(plan: Plan) -> list[str]:
    return ["ca_squared", "strain"] * ("c_over_a" in plan.material)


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
    return Results.read(Path(folder)).boundaries


def relative_margins(table: pd.DataFrame) -> pd.Series:
    return table["energy_margin_mJ_m2"] / table["energy_mJ_m2"].clip(lower=_NO_ENERGY_MJ_M2)


def doubted_without_margin(table: pd.DataFrame) -> pd.Series:
    """Older methods gave no margin, and a twin of negative energy has none."""
    return table["converged"].eq(False) & table["energy_margin_mJ_m2"].isna()


def typed_table(rows: list[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=columns)
    for column in columns:
        if column in _WHOLE_NUMBERS or (column == "sigma" and table[column].isna().any()):
            table[column] = table[column].astype("Int64")
        elif table[column].isna().all():
            table[column] = float("nan")
    return table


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
            return f"failed: {folder}/{RECORD} is damaged; the next run simulates it again"
        if failure := store.failure(folder) or store.failure(plan.tasks[folder].after or folder):
            return f"failed: {failure['cause']} (log: {failure['log']})"
    if not missing:
        return "done"
    group = STAGES[plan.tasks[missing[0]].kind].group
    return "pending" if len(missing) == len(records) else f"pending: {group} not run"


def _caution(
    energy: dict[str, Any], fits: list[dict[str, Any]], records: Records, *, outdated: bool
) -> str | None:
    found = [OUTDATED] * outdated
    found += energy_cautions(energy) if energy else []
    found += [part for fit in fits if fit.get("caution") for part in fit["caution"].split("; ")]
    found += [text for r in records.values() if r for text in STAGES[r["kind"]].cautions(r)]
    return "; ".join(dict.fromkeys(found)) or None
