"""Mobilities and velocities, as rows and as tables."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from gbirr.campaign.stage import Record, Row
from gbirr.properties.mobility.activation import Activation, fit_activation
from gbirr.properties.mobility.experiment import MOBILITY_METHOD
from gbirr.properties.mobility.fit import NOT_RUN, Fit, pressure_GPa
from gbirr.properties.mobility.records import Equilibration, force_folder
from gbirr.properties.mobility.stages import Drive, Equilibrate, driven_runs, fit_records
from gbirr.results.claim import Test, at_an_extremum
from gbirr.results.findings import Findings, Records
from gbirr.results.tables import OUTDATED, Results, typed_table
from gbirr.thermal.diffraction import LOST, MELTED

_FLAGS = {
    "one force": "Only one force was run, so the velocity may not be proportional to it",
    "immobile": "The boundary did not move, so there is only an upper bound on M",
    MELTED: "A grain melted, also in a thicker slab, so there is no M",
    LOST: "The boundary was lost, also in a thicker slab, so there is no M",
    "indistinguishable": "The driving force cannot tell the grains apart, so there is no M",
}
_PROVENANCE = ["mobility_method", "mobility_gbirr_version", "mobility_lammps_version"]
_OF_A_FIT = [
    *Fit.__dataclass_fields__, "temperature_K", "mobility_protocol", "driving_force", *_PROVENANCE,
]  # fmt: skip
FIT_COLUMNS = [*_OF_A_FIT, "potential_sha256", "caution", "outdated"]
RUN_COLUMNS = [
    "temperature_K", "seed", "direction", "force_eV_atom", "pressure_GPa", "velocity_A_ps",
    "velocity_err_A_ps", "repeat_velocities_A_ps", "moved", "steady", "settled", "shear_coupling",
    "shear_coupling_err", "duration_ps", "travel_A", "structural_travel_A", "structure_agrees",
    "fault", "released_energy_eV", "area_A2", "atoms", "lattice_constant_A", "chi_p", "chi_q",
    "driving_force", "engine", "cpu_s", "folder", *_PROVENANCE, "potential_sha256", "outdated",
    "swept_order",
]  # fmt: skip
_KINDS = (Equilibrate.name, Drive.name)
_ONE_REPEAT = "the error of M comes from one repeat, and is too small"


def _clear_extremum(own: pd.DataFrame) -> pd.Series:
    """Where there is only a bound on M, the error bar goes from zero to that."""
    value, error, bound = (own[f"mobility_{key}m_s_GPa"] for key in ("", "err_", "bound_"))
    still = bound.notna()
    return at_an_extremum((value - error).mask(still, 0), (value + error).mask(still, bound))


class Mobilities(Findings):
    """boundaries.csv has the mobility at the first temperature, and `mobilities` at each."""

    columns = (*_OF_A_FIT, *Activation.__dataclass_fields__)
    tests: Mapping[str, Test] = {
        "mobility_local_extremum": lambda own: at_an_extremum(*[own["mobility_m_s_GPa"]] * 2),
        "mobility_clear_extremum": _clear_extremum,
    }

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self._fits, self._runs = list[Row](), list[Row]()

    def add(self, row: Row, records: Records) -> dict[str, Any]:
        own = [self.plan.tasks[f] for f in records if self.plan.tasks[f].kind in _KINDS]
        if not own:
            return {"mobility_flag": NOT_RUN}
        found = [(task.settings["temperature_K"], records[task.folder]) for task in own]
        fits, activation = fits_of(self.plan.config["mobility"]["protocol"], found)
        named = {key: row[key] for key in ("id", "label", "family", "coordinate")}
        self._fits += [named | fit for fit in fits]
        for task in (task for task in own if task.kind == Drive.name):
            if (record := records[task.folder]) and (before := records[task.after or ""]):
                runs = runs_of(before, record, task.folder, swapped=row["grains_swapped"])
                self._runs += [named | run for run in runs]
        cautions = [text for fit in fits for text in (fit["caution"] or "").split("; ") if text]
        cells = {key: fits[0].get(key) for key in _OF_A_FIT}
        return cells | vars(activation) | {"cautions": cautions}

    @cached_property
    def mobilities(self) -> pd.DataFrame:
        columns = ["id", "label", "family", "coordinate", *FIT_COLUMNS]
        return typed_table(self.plan, self._fits, columns)

    @cached_property
    def velocities(self) -> pd.DataFrame:
        return typed_table(self.plan, self._runs, ["id", "label", "family", *RUN_COLUMNS])

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"mobilities.csv": self.mobilities, "velocities.csv": self.velocities}

    def concerns(self) -> dict[str, pd.Series]:
        table = self.results.boundaries
        flag, has_m = table["mobility_flag"], table["mobility_m_s_GPa"].notna()
        unsteady, curved = table["mobility_steady"].eq(False), flag.eq("non-linear")
        return {
            "The speed had not become steady; raise mobility.max_time_ps": unsteady,
            "The velocity is not proportional to the force, so M holds for these forces only": (
                curved & has_m
            ),
            "No force gives a proportional velocity, so there is no M": curved & ~has_m,
            **{text: flag.eq(name) for name, text in _FLAGS.items()},
        }

    def describe(self) -> Iterator[str]:
        counts = self.results.boundaries["mobility_flag"].value_counts()
        for flag, count in counts.drop(["linear", NOT_RUN], errors="ignore").items():
            yield f"mobility flagged {flag}: {count}"


FINDINGS = Mobilities


def fits_of(
    protocol: str, found: list[tuple[float, Record | None]]
) -> tuple[list[Row], Activation]:
    """From each task's temperature and record: a row for each, and what they say together."""
    rows, fits = [], {}
    for temperature_K in dict.fromkeys(each for each, _ in found):
        own = [record for each, record in found if each == temperature_K]
        done = [record for record in own if record]
        fits[temperature_K], runs = fit_records(done, complete=None not in own), driven_runs(done)
        repeats = {(run.seed, run.shrinking): len(run.repeat_velocities_A_ps or ()) for run in runs}
        row = {"temperature_K": temperature_K, "mobility_protocol": protocol}
        row |= _provenance(done) if done else {}
        cautions = [OUTDATED] * bool(row.get("outdated"))
        cautions += [_ONE_REPEAT] * ([*repeats.values()] == [1])
        row["caution"] = "; ".join(cautions) or None
        row["driving_force"] = " ".join(sorted({run.driving_force for run in runs})) or None
        rows.append(row | vars(fits[temperature_K]))
    return rows, fit_activation(fits)


def runs_of(before: Record, record: Record, folder: str, *, swapped: bool) -> Iterator[Row]:
    """From the records of an equilibration and of its driving."""
    state = Equilibration.from_dict(before)
    for run in driven_runs([record]):
        own = force_folder(Path(folder), run.force_eV_atom) if run.chosen else Path(folder)
        repeats = " ".join(f"{each:.4g}" for each in run.repeat_velocities_A_ps or ())
        yield vars(state) | vars(run) | _provenance([before, record]) | {
            "atoms": run.atoms or state.atoms,
            "direction": "forward" if (state.shrinking == "P") != swapped else "backward",
            "pressure_GPa": pressure_GPa(run.force_eV_atom, state.volume_A3_atom),
            "duration_ps": run.time_ps[-1],
            "travel_A": run.travel_A[-1],
            "folder": own.as_posix(),
            "repeat_velocities_A_ps": repeats or None,
        }  # fmt: skip


def _provenance(records: list[Record]) -> Row:
    """Of runs that may have been made at different times: the oldest method, and every version."""
    method = min(record["method_version"] for record in records)
    return {
        "mobility_method": method,
        "outdated": method < MOBILITY_METHOD,
        **{
            f"mobility_{key}": " ".join(sorted({str(each[key]) for each in records if each[key]}))
            or None
            for key in ("gbirr_version", "lammps_version")
        },
        "potential_sha256": " ".join(records[0]["material"]["potential"]["sha256"]),
    }
