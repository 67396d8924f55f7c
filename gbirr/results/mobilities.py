"""A boundary's rows in the tables of mobilities and velocities."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gbirr.campaign.plan import Plan
from gbirr.campaign.stages import STAGES, is_outdated
from gbirr.campaign.stages.mobility import driven_runs, fit_records
from gbirr.mobility.activation import Activation, fit_activation
from gbirr.mobility.fit import pressure_GPa
from gbirr.mobility.records import Equilibration, force_folder
from gbirr.results.cautions import OUTDATED, driving_forces, mobility_cautions
from gbirr.results.provenance import mobility_provenance

Records = dict[str, dict[str, Any] | None]


def fits_of(plan: Plan, records: Records) -> tuple[list[dict[str, Any]], Activation]:
    """A row for each temperature, and what they say together."""
    given, rows, fits = plan.config["mobility"], [], {}
    tasks = [plan.tasks[f] for f in records if STAGES[plan.tasks[f].kind].group == "mobility"]
    for temperature_K in given["temperatures_K"] if tasks else ():
        own = [records[t.folder] for t in tasks if t.settings["temperature_K"] == temperature_K]
        done = [record for record in own if record]
        fits[temperature_K] = fit_records(done, complete=None not in own)
        row = {"temperature_K": temperature_K, "mobility_protocol": given["protocol"]}
        if done:
            outdated = any(map(is_outdated, done))
            row |= mobility_provenance(done) | {
                "caution": "; ".join([OUTDATED] * outdated + mobility_cautions(done)) or None,
                "outdated": outdated,
                "driving_force": " ".join(driving_forces(done)) or None,
            }
        rows.append(row | vars(fits[temperature_K]))
    return rows, fit_activation(fits)


def runs_of(row: dict[str, Any], plan: Plan, records: Records) -> Iterator[dict[str, Any]]:
    for folder, record in records.items():
        before = records.get(plan.tasks[folder].after or "")
        if not (record and before):
            continue
        for run in driven_runs([record]):
            state = Equilibration.from_dict(before)
            own = force_folder(Path(folder), run.force_eV_atom) if run.chosen else Path(folder)
            forward = (state.shrinking == "P") != row["grains_swapped"]
            yield vars(state) | vars(run) | mobility_provenance([before, record]) | {
                **{key: row[key] for key in ("id", "family", "label")},
                "atoms": run.atoms or state.atoms,
                "direction": "forward" if forward else "backward",
                "pressure_GPa": pressure_GPa(run.force_eV_atom, state.volume_A3_atom),
                "outdated": is_outdated(record),
                "duration_ps": run.time_ps[-1],
                "travel_A": run.travel_A[-1],
                "folder": own.as_posix(),
                "repeat_velocities_A_ps": " ".join(
                    f"{each:.4g}" for each in run.repeat_velocities_A_ps or ()
                ) or None,
            }  # fmt: skip
