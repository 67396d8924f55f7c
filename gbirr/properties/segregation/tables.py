"""The tables of solutes: sites, spectra and isotherms."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gbirr.campaign.stage import Row
from gbirr.properties.segregation.equilibria import (
    EQUILIBRIUM_COLUMNS,
    IN_ISOTHERMS,
    Settled,
    pooled_with_interactions,
    with_interactions,
)
from gbirr.properties.segregation.interacting import Interact, Mix
from gbirr.properties.segregation.isotherm import (
    Filling,
    Pool,
    free_energy_column,
    vibration_columns,
)
from gbirr.properties.segregation.records import SiteEnergy, cautions_of, check_cautions, sites_in
from gbirr.properties.segregation.spectrum import ESTIMATES, Spectrum, error_of, resampled_errors
from gbirr.properties.segregation.stages import CheckSites, Segregate
from gbirr.results.findings import Findings, Records
from gbirr.results.tables import Results, with_material

POOLED = "all"
_SWAPPED = {"P": "Q", "Q": "P", "PQ": "PQ"}
_SITE_COLUMNS = [
    "id", "solute", "site", "segregation_energy_eV", "distance_A", "multiplicity", "boundary_site",
    "sites_per_nm2", "voronoi_volume_A3", "grain", "flag", "embrittling_potency_eV", "free_atoms",
    "lammps_eV", "solute_shift_A", "label", "kind", "neighbours", "absorbed", "zero_point_eV",
    "entropy_kB",
]  # fmt: skip
_SPECTRUM_COLUMNS = [
    "solute", "id", *ESTIMATES, *map(error_of, ESTIMATES), "boundaries", "sites", "sites_per_nm2",
    "lowest_eV", "attractive_share", "flagged_share", "mean_with_flagged_eV",
    "embrittling_potency_eV", "checked_sites", "check_rms_eV", "check_worst_eV",
    "lower_energy_mJ_m2", "engine", "width_A", "label", "caution", "folder",
]  # fmt: skip
_ISOTHERM_COLUMNS = ["solute", "id", *Filling.__dataclass_fields__, *IN_ISOTHERMS]


@dataclass(frozen=True)
class Surveyed:
    """One solute at one boundary."""

    id: str
    label: str
    folder: str
    record: dict[str, Any]
    grains_swapped: bool
    checks: list[dict[str, Any]] = field(default_factory=list)

    @cached_property
    def sites(self) -> list[SiteEnergy]:
        return sites_in(self.record)

    @cached_property
    def spectrum(self) -> Spectrum:
        return self.spectrum_of([site for site in self.sites if site.in_spectrum])

    @cached_property
    def everywhere(self) -> Spectrum:
        return self.spectrum_of([site for site in self.sites if not site.flag])

    @cached_property
    def with_flagged(self) -> Spectrum:
        return self.spectrum_of([site for site in self.sites if site.is_wanted_in_spectrum])

    def spectrum_of(self, sites: list[SiteEnergy]) -> Spectrum:
        return Spectrum.of(sites, self.record["area_A2"])


class Solutes(Findings):
    """`found` has each solute's finished boundaries. Of two rows for one, the first counts."""

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.found: dict[str, list[Surveyed]] = {name: [] for name in self.plan.config["solutes"]}
        self._surveyed: dict[str | None, Surveyed] = {}
        self.settled: dict[str, Settled] = {}

    def add(self, row: Row, records: Records) -> dict[str, Any]:
        for folder, record in records.items():
            task = self.plan.tasks[folder]
            if record and task.kind == Segregate.name and folder not in self._surveyed:
                own = Surveyed(row["id"], row["label"], folder, record, row["grains_swapped"])
                self._surveyed[folder] = own
                self.found[task.settings["solute"]].append(own)
            elif record and task.kind == CheckSites.name:
                self._surveyed[task.after].checks[:] = record["checks"]
            elif record and task.kind in (Interact.name, Mix.name) and "excesses" in record:
                self.settled.setdefault(folder, Settled(row["id"], row["label"], folder, record))
        return {}

    @cached_property
    def equilibria(self) -> pd.DataFrame:
        rows = [row for each in self.settled.values() for row in each.rows()]
        table = with_material(pd.DataFrame(rows, columns=EQUILIBRIUM_COLUMNS), self.plan)
        return table.assign(outdated=table["folder"].isin(self.results.outdated))

    @property
    def interacts(self) -> bool:
        return bool(self.plan.config["segregation"].get("interacting", {}).get("enabled"))

    @cached_property
    def sites(self) -> pd.DataFrame:
        warm_K = self.plan.config["segregation"]["temperatures_K"]
        rows = [
            row for own in self.found.values() for each in own for row in _site_rows(each, warm_K)
        ]
        columns = [*_SITE_COLUMNS, *dict.fromkeys(map(free_energy_column, warm_K))]
        return self._table(rows, columns).astype({"free_atoms": "Int64", "neighbours": "Int64"})

    @cached_property
    def spectra(self) -> pd.DataFrame:
        rows = [
            {"solute": s, "id": name} | _spectrum_row(own, name) for s, name, own in self._groups()
        ]
        return self._table(rows, _SPECTRUM_COLUMNS)

    @cached_property
    def isotherms(self) -> pd.DataFrame:
        given, rows = self.plan.config["segregation"], []
        states = [*product(given["temperatures_K"], given["concentrations"])]
        settled = {(each.id, *each.state): each for each in self.settled.values()}
        for solute, own in self.found.items():
            pools = {each.id: pool for each in own if (pool := pool_of([each]))}
            each_rows = {
                (name, state): with_interactions(
                    vars(pool.filling(*state)), settled.get((name, state[0], ((solute, state[1]),)))
                )
                for (name, pool), state in product(pools.items(), states)
            }
            for state in states * bool(whole := pool_of(own)):
                assert whole
                alike = [each_rows[name, state] for name in pools]
                pooled = pooled_with_interactions(vars(whole.filling(*state)), alike)
                rows.append({"solute": solute, "id": POOLED} | pooled)
            rows += [{"solute": solute, "id": name} | row for (name, _), row in each_rows.items()]
        return self._table(rows, _ISOTHERM_COLUMNS)

    def tables(self) -> dict[str, pd.DataFrame]:
        names = ["sites", "spectra", "isotherms"] * bool(self.found) + [
            "equilibria"
        ] * self.interacts
        return {f"{name}.csv": getattr(self, name) for name in names}

    @staticmethod
    def pointers(root: Path) -> list[str]:
        paths = {"Solutes": root / "spectra.csv", "Alloys": root / "equilibria.csv"}
        return [f"{name}: {path}" for name, path in paths.items() if path.exists()]

    def describe(self) -> Iterator[str]:
        """A line for each solute. It makes no fit, and so is quick."""
        for solute, own in self.found.items():
            if own and len(spectrum := pooled_spectra(own)[0]):
                mean_eV, std_eV = spectrum.moments_eV()
                check, left_out = _check_columns(own), len(own) - len(steady(own))
                yield (
                    f"{solute}: mean {mean_eV:+.3f} eV and spread {std_eV:.3f}, of {len(spectrum)} "
                    "boundary sites"
                    + f", without {left_out} of the boundaries" * bool(left_out)
                    + (
                        f"; LAMMPS differs by {1000 * check['check_worst_eV']:.1f} meV at most, "
                        f"at {check['checked_sites']} of them"
                        if check["checked_sites"]
                        else ""
                    )
                )
            elif own:
                yield f"{solute}: no spectrum, since every boundary site is flagged"

    def _table(self, rows: list[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
        table = with_material(pd.DataFrame(rows, columns=columns), self.plan)
        stale = {
            (solute, name): any(each.folder in self.results.outdated for each in own)
            for solute, name, own in self._groups()
        }
        return table.assign(outdated=[stale[row["solute"], row["id"]] for row in rows])

    def _groups(self) -> Iterator[tuple[str, str, list[Surveyed]]]:
        for solute, own in self.found.items():
            yield from [(solute, POOLED, own)] * bool(own)
            yield from ((solute, each.id, [each]) for each in own)


FINDINGS = Solutes


def steady(own: list[Surveyed]) -> list[Surveyed]:
    """The others must not count as area without sites."""
    return [each for each in own if len(each.everywhere)]


def pooled_spectra(own: list[Surveyed]) -> tuple[Spectrum, Spectrum]:
    """Of the boundary's sound sites, and of those everywhere."""
    each = steady(own) or own
    return Spectrum.pooled([e.spectrum for e in each]), Spectrum.pooled(
        [e.everywhere for e in each]
    )


def pool_of(own: list[Surveyed]) -> Pool | None:
    has_sites = any(len(each.spectrum) for each in own)
    return Pool([each.record for each in steady(own)]) if has_sites else None


def _site_rows(own: Surveyed, temperatures_K: list[float]) -> Iterator[dict[str, Any]]:
    lammps_eV = {check["site"]: check["lammps_eV"] for check in own.checks}
    warm = vibration_columns(own.sites, temperatures_K)
    for number, site in enumerate(own.sites):
        yield (
            vars(site)
            | warm[number]
            | {
                "id": own.id,
                "solute": own.record["solute"],
                "label": own.label,
                "site": number,
                "grain": _SWAPPED[site.grain] if own.grains_swapped else site.grain,
                "sites_per_nm2": 100 * site.multiplicity / own.record["area_A2"],
                "lammps_eV": lammps_eV.get(number),
            }
        )


def _spectrum_row(own: list[Surveyed], name: str) -> dict[str, Any]:
    spectrum, everywhere = pooled_spectra(own)
    row: dict[str, Any] = spectrum.estimates() | _check_columns(own)
    row |= {
        "boundaries": len(steady(own)),
        "sites": len(spectrum),
        "sites_per_nm2": spectrum.per_nm2.sum(),
    }
    if len(everywhere):
        row["lowest_eV"] = everywhere.energies_eV.min()
    if len(spectrum):
        row["attractive_share"] = spectrum.mean((spectrum.energies_eV < 0).astype(float))
    if len(whole := Spectrum.pooled([each.with_flagged for each in own])):
        sound_per_nm2 = spectrum.per_nm2.sum() * len(steady(own)) / len(own)
        row["flagged_share"] = max(0, round(1 - sound_per_nm2 / whole.per_nm2.sum(), 12))
        row["mean_with_flagged_eV"] = whole.moments_eV()[0]
    checks = {"solute": own[0].record["solute"], "checks": [c for e in own for c in e.checks]}
    cautions = [
        *(text for each in own for text in cautions_of(each.record)),
        *check_cautions(checks),
    ]
    row |= {
        "caution": "; ".join(dict.fromkeys(cautions)) or None,
        "engine": " ".join(sorted({each.record["engine"] for each in own})),
        "width_A": own[0].record["width_A"],
    }
    if name == POOLED:
        return row | resampled_errors([each.spectrum for each in steady(own)])
    (one,) = own
    strongest = min((s for s in one.sites if not s.flag), key=lambda s: s.energy_eV, default=None)
    return row | {
        "embrittling_potency_eV": strongest and strongest.embrittling_potency_eV,
        "lower_energy_mJ_m2": one.record["lower_energy_mJ_m2"],
        "label": one.label,
        "folder": one.folder,
    }


def _check_columns(own: list[Surveyed]) -> dict[str, Any]:
    apart_eV = np.abs([check["difference_eV"] for each in own for check in each.checks])
    if not len(apart_eV):
        return {"checked_sites": 0}
    return {
        "checked_sites": len(apart_eV),
        "check_rms_eV": np.sqrt(np.mean(apart_eV**2)),
        "check_worst_eV": apart_eV.max(),
    }
