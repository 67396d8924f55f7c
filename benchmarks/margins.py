"""Whether the margin of γ holds: direct and guided searches against deep ones.

\b
python benchmarks/margins.py FOLDER [--calibration] [--only Si]

FOLDER holds homer7304.csv, olmsted388.csv and bcc408.csv. The last two give only characters.
The margin's constants were chosen on the rows of --calibration, and the others test it.
Finished searches are kept in benchmarks/out/, so a run resumes.
"""

import random
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import click
import pandas as pd
from common import OUT, in_parallel, material_of
from releases import UNSEEN_FROM, random_rows, run_all, search_of, source_of, varied

from gbirr.geometry.cell import irreducible_cell
from gbirr.geometry.character import Character, from_matrices
from gbirr.geometry.crystal import CRYSTALS
from gbirr.inputs.table import read_table
from gbirr.results.tables import relative_margins
from gbirr.search.driver import Recipe, run_search
from gbirr.search.settings import SearchSettings
from gbirr.support.files import digest, read_json, write_json

_NO_ENERGY_MJ_M2 = 1.0  # a twin may have none to take a share of
_DEEP_EAM = {"effort": "thorough", "seed": 3, "max_trials": 1500, "max_repeat_area_a2": 40}
_DEEP_LARGE = _DEEP_EAM | {
    "max_trials": 3000,
    "patience": 100,
    "recurrences": 6,
    "anneal_steps": 280,
}
_DEEP_OTHER = {"effort": "thorough", "seed": 3, "max_trials": 1000, "starts_per_round": 120}


@dataclass(frozen=True)
class Group:
    """The first rows of a shuffled table calibrate, and the next ones test."""

    material: dict[str, Any]
    table: str
    areas_a2: tuple[float, float] | None
    calibrating: int
    testing: int
    deep: dict[str, Any]
    guided: bool = False


def _of(element: str, potential: str) -> dict[str, str]:
    return {"element": element, "potential": potential}


_FCC, _BCC = "olmsted388.csv", "bcc408.csv"
GROUPS = {
    "Al": Group(_of("Al", "Al99"), "homer7304.csv", None, 21, 20, _DEEP_LARGE),
    "Ni": Group(_of("Ni", "ni1.set"), _FCC, (0, 15), 6, 4, _DEEP_EAM),
    "Cu": Group(_of("Cu", "Cu_mishin1.eam.alloy"), _FCC, (0, 5), 4, 6, _DEEP_EAM, guided=True),
    "Fe": Group(_of("Fe", "Fe_mm.eam.fs"), _BCC, (0, 15), 6, 4, _DEEP_EAM),
    "W": Group(_of("W", "W_Zhou04.eam.alloy"), _BCC, (0, 5), 4, 6, _DEEP_EAM, guided=True),
    "Si": Group(_of("Si", "Si.sw"), _FCC, (0, 4), 5, 6, _DEEP_OTHER),
}


def characters_of(name: str, folder: Path, calibration: bool) -> list[Character]:
    group = GROUPS[name]
    count = group.calibrating if calibration else group.testing
    if not group.areas_a2:
        drawn = random_rows(folder / group.table, count, 0 if calibration else UNSEEN_FROM)
        return [from_matrices(row["call"]["p"], row["call"]["q"]) for row in drawn]
    crystal, (least, most) = CRYSTALS["bcc" if group.table == _BCC else "fcc"], group.areas_a2
    listed = (row.character for row in read_table(folder / group.table, normal_row=1).rows)
    small = [each for each in listed if least < irreducible_cell(each, crystal).area <= most]
    random.Random(name).shuffle(small)
    return small[0 if calibration else group.calibrating :][:count]


def deep_energy_mJ_m2(job: tuple[str, Character]) -> float:
    """Its limits are no keywords of `gbirr.relax`, so it goes below that."""
    group, character = GROUPS[job[0]], job[1]
    key = digest(group.material, character.p, character.q, group.deep)
    kept = OUT / "margins" / f"{source_of(None)[1]}-{key}.json"
    if not kept.exists():
        material = material_of(**group.material)
        budget = SearchSettings(**group.deep).resolved(material.potential)
        result = run_search(character, material, Recipe(budget))
        write_json(kept, result.summary() | {"cpu_s": result.cpu_s})
    return float(read_json(kept)["energy_mJ_m2"])


def searched(jobs: list[tuple[str, Character]]) -> pd.DataFrame:
    """Each usual search, with the lowest energy that any search found for its boundary."""
    rows = [
        search_of(f"{name} {digest(character.p, character.q)}", character, **GROUPS[name].material)
        | {"group": name}
        for name, character in jobs
    ]
    usual = list(product(rows, ("quick", "standard"), (1, 2)))
    searches = [varied(row, effort, effort=effort, seed=seed) for row, effort, seed in usual]
    searches += [
        varied(row, f"guided {effort}", effort=effort, seed=seed, guide="auto")
        for row, effort, seed in usual
        if GROUPS[row["group"]].guided and (effort, seed) != ("standard", 2)
    ]
    found = run_all(searches)
    deep = pd.Series(in_parallel(deep_energy_mJ_m2, jobs), [row["name"] for row in rows])
    lowest = found.energy_mJ_m2.groupby("name").min().clip(upper=deep)
    return found.join(lowest.rename("lowest_mJ_m2"), on="name").reset_index(
        names=["effort", "name"]
    )


@click.command(help=__doc__)
@click.argument("folder", type=Path)
@click.option("--calibration", is_flag=True)
@click.option("--only", multiple=True, default=tuple(GROUPS), type=click.Choice(list(GROUPS)))
def main(folder: Path, calibration: bool, only: tuple[str, ...]) -> None:
    found = searched(
        [(name, each) for name in only for each in characters_of(name, folder, calibration)]
    )
    gap_mJ_m2 = found.energy_mJ_m2 - found.lowest_mJ_m2
    found["held"] = gap_mJ_m2 <= found.energy_margin_mJ_m2
    found["gap"] = 100 * gap_mJ_m2 / found.energy_mJ_m2.where(found.energy_mJ_m2 > _NO_ENERGY_MJ_M2)
    found["margin"] = 100 * relative_margins(found)
    print(found.loc[~found.held, ["name", "effort", "gap", "margin"]].round(2).to_string())
    table = found.groupby(["effort", "group"], sort=False).agg(
        searches=("held", "size"),
        held=("held", "sum"),
        median_margin=("margin", "median"),
        widest_gap=("gap", "max"),
    )
    print(table.sort_index(level=0, sort_remaining=False).round(2).to_string())
    print(found.groupby("effort").held.agg(["sum", "size"]).to_string())


if __name__ == "__main__":
    main()
