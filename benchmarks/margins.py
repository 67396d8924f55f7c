"""Whether the margin of γ holds: `quick` and `standard` searches against deep ones.

    python benchmarks/margins.py FOLDER [--calibration] [--only Si]

FOLDER holds homer7304.csv, olmsted388.csv and bcc408.csv. The last two give only characters.
The margin's constants were chosen on the rows of --calibration, and the others test it.
Finished searches are kept in benchmarks/out/, so a run resumes.
"""

import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import pandas as pd
from common import OUT, in_parallel, verdict
from releases import UNSEEN_FROM, random_rows, source_of

from gbirr.engines.bulk import relax_bulk
from gbirr.geometry.cell import irreducible_cell
from gbirr.geometry.character import Character, from_matrices
from gbirr.geometry.crystal import CRYSTALS
from gbirr.inputs.table import read_table
from gbirr.materials.settings import MaterialSettings
from gbirr.search.settings import SearchSettings
from gbirr.search.strategy import search
from gbirr.support.files import digest, read_json, write_json

_DEEP_EAM = {"effort": "thorough", "seed": 3, "max_trials": 1500}
_DEEP_LARGE = _DEEP_EAM | {"max_trials": 3000, "patience": 150}
_DEEP_OTHER = _DEEP_EAM | {"max_trials": 1000, "starts_per_round": 120}


@dataclass(frozen=True)
class Group:
    """The first rows of a shuffled table calibrate, and the next ones test."""

    potential: str
    table: str
    max_area_a2: float
    calibrating: int
    testing: int
    deep: dict[str, Any]
    pair_coeff: str | None = None


_FCC, _BCC, _MEAM = "olmsted388.csv", "bcc408.csv", "* * library.meam Ni4 Ni.meam Ni4"
GROUPS = {
    "Al": Group("Al99", "homer7304.csv", 0, 21, 20, _DEEP_LARGE),
    "Ni": Group("ni1.set", _FCC, 15, 6, 4, _DEEP_EAM),
    "Cu": Group("Cu_mishin1.eam.alloy", _FCC, 5, 4, 6, _DEEP_EAM),
    "Fe": Group("Fe_mm.eam.fs", _BCC, 15, 6, 4, _DEEP_EAM),
    "W": Group("W_Zhou04.eam.alloy", _BCC, 5, 4, 6, _DEEP_EAM),
    "Si": Group("Si.sw", _FCC, 4, 5, 6, _DEEP_OTHER),
    "Nim": Group("Ni.meam", _FCC, 3, 2, 3, _DEEP_OTHER, _MEAM),
}


def characters_of(name: str, folder: Path, calibration: bool) -> list[Character]:
    group = GROUPS[name]
    count = group.calibrating if calibration else group.testing
    if not group.max_area_a2:
        drawn = random_rows(folder / group.table, count, 0 if calibration else UNSEEN_FROM)
        return [from_matrices(row["call"]["p"], row["call"]["q"]) for row in drawn]
    crystal = CRYSTALS["bcc" if group.table == _BCC else "fcc"]
    listed = (row.character for row in read_table(folder / group.table, normal_row=1).rows)
    small = [each for each in listed if irreducible_cell(each, crystal).area <= group.max_area_a2]
    random.Random(name).shuffle(small)
    return small[0 if calibration else group.calibrating :][:count]


def searched(job: tuple[str, Character, dict[str, Any]]) -> dict[str, Any]:
    name, character, settings = job
    boundary = digest(name, character.p, character.q)
    kept = OUT / "margins" / f"{source_of(None)[1]}-{boundary}-{digest(settings)}.json"
    if not kept.exists():
        group = GROUPS[name]
        given = MaterialSettings.checked(
            element=name[:2], potential=group.potential, pair_coeff=group.pair_coeff
        )
        material = relax_bulk(given.element, given.lattice_name, given.find_potential())
        result = search(
            character, material, SearchSettings(**settings).resolved(material.potential)
        )
        write_json(kept, result.summary() | {"trials": result.trials, "cpu_s": result.cpu_s})
    return {"group": name, "boundary": boundary, "effort": settings["effort"]} | read_json(kept)


@click.command(help=__doc__)
@click.argument("folder", type=Path)
@click.option("--calibration", is_flag=True)
@click.option("--only", multiple=True, default=tuple(GROUPS), type=click.Choice(list(GROUPS)))
def main(folder: Path, calibration: bool, only: tuple[str, ...]) -> None:
    usual = [
        {"effort": effort, "seed": seed} for effort in ("quick", "standard") for seed in (1, 2)
    ]
    jobs = [
        (name, character, settings)
        for name in only
        for character in characters_of(name, folder, calibration)
        for settings in (*usual, GROUPS[name].deep)
    ]
    found = pd.DataFrame(in_parallel(searched, jobs))
    energy = found.energy_mJ_m2
    found["gap"] = 100 * (1 - energy.groupby(found.boundary).transform("min") / energy)
    found["margin"] = 100 * found.energy_margin_mJ_m2 / energy
    found = found[found.effort != "thorough"].assign(held=lambda t: t.gap <= t.margin)
    table = found.groupby(["effort", "group"], sort=False).agg(
        searches=("held", "size"),
        held=("held", "sum"),
        median_margin=("margin", "median"),
        widest_gap=("gap", "max"),
    )
    print(table.sort_index(level=0, sort_remaining=False).round(2).to_string())
    for effort, most in (("quick", 2.5), ("standard", 1.0)):
        own = found[found.effort == effort]
        verdict(f"{effort}: margins that held", own.held.mean(), "≥ 0.9", own.held.mean() >= 0.9)
        if "Al" in only:
            median = own.margin[own.group == "Al"].median()
            verdict(f"{effort}: median on random rows, %", median, f"≤ {most}", median <= most)


if __name__ == "__main__":
    main()
