"""Compounds: against a plain scan in LAMMPS, against published UO2, and their margins and cost.

\b
python benchmarks/compounds.py scan
python benchmarks/compounds.py oxide FOLDER
python benchmarks/compounds.py margins
python benchmarks/compounds.py cost

LAMMPS_POTENTIALS must hold Mishin-Ni-Al-2009.eam.alloy, and FOLDER uo2_zhang178.csv and basak.in.
Finished runs are kept in benchmarks/out/.
"""

import random
from contextlib import closing
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from common import OUT, in_parallel, material_of

import gbirr
from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.families.enumeration import all_boundaries
from gbirr.geometry.crystal import crystal_named
from gbirr.search.measurement import measure
from gbirr.search.output_cell import shaped
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.disorder import centre_of
from gbirr.structures.merging import merged
from gbirr.structures.shapes import Shape
from gbirr.structures.slab import join_grains
from gbirr.structures.terminations import terminations_of
from gbirr.support.cache import Cache
from gbirr.support.errors import SimulationError

_KEPT, _NIAL = Cache(OUT / "compounds"), "Mishin-Ni-Al-2009.eam.alloy"
_LATTICES, _LIKE = (
    {"NiAl": "B2", "Ni3Al": "L12"},
    {"NiAl": ("Fe", "Fe_mm.eam.fs"), "Ni3Al": ("Ni", _NIAL)},
)
_SHOWN = ("energy_mJ_m2", "energy_margin_mJ_m2", "thick_mJ_m2", "repeat", "target_cpu_s", "cpu_s")
_SHIFTS, _CLASHES = 4, (0.5, 0.8)


@click.group(help=__doc__)
def main() -> None:
    pass


def _drawn(count: int, most_a2: float, seed: int) -> list[tuple[str, str]]:
    """So many for each compound."""
    offered = [c for c in all_boundaries(most_a2, crystal_named("B2")).characters() if c.sigma != 1]
    drawn = random.Random(seed).sample(offered, 2 * count)
    return [([*_LATTICES][n % 2], gbirr.identify(each).id) for n, each in enumerate(drawn)]


def _searched(formula: str, boundary: str, effort: str, seed: int) -> dict[str, Any]:
    def details() -> dict[str, Any]:
        return gbirr.relax(boundary, formula, _NIAL, effort=effort, seed=seed).details

    return dict(_KEPT.get("search", [formula, boundary, effort, seed], details))


def _scanned_mJ_m2(formula: str, boundary: str) -> float:
    """Every termination, on a grid of shifts, with and without its close atoms."""
    material = material_of(formula, _NIAL)
    both, found = Bicrystal(gbirr.character(boundary), material.crystal), list[Any]()
    a_A, spacing_A = material.lattice_constant_A, material.crystal.neighbour_distance_A
    with closing(LammpsEngine(material)) as engine:
        for each, steps in product(terminations_of(both), np.ndindex(_SHIFTS, _SHIFTS)):
            x, y = (np.array(steps) + 0.03) / _SHIFTS @ both.cell_A
            slab = join_grains(both, 3 * a_A, material.cutoff_A, cuts_A=each.cuts_A, shift_A=(x, y))
            starts = {
                len(own.mobile_A): own for own in (merged(slab, c * spacing_A) for c in _CLASHES)
            }
            for start in (own for own in starts.values() if own.is_stoichiometric):
                engine.load(start)
                engine.minimise(5e-3, 300)
                end = engine.read()
                found.append(
                    (
                        end.energies_eV.sum() - len(end.energies_eV) * material.energy_eV_atom,
                        end.slab,
                    )
                )
        for _, best in sorted(found, key=lambda pair: pair[0]):
            try:
                return measure(engine, best, 8 * a_A, centre_of(best)).energy_mJ_m2
            except SimulationError:
                continue
    return float("nan")


def _beside_the_scan(case: tuple[str, str]) -> dict[str, Any]:
    found = {f"seed {n}": _searched(*case, "standard", n)["energy_mJ_m2"] for n in (1, 2)}
    scanned = _KEPT.get("scan", case, lambda: _scanned_mJ_m2(*case))
    return {
        "case": " ".join(case),
        "scan": scanned,
        **found,
        "cpu_s": _searched(*case, "standard", 1)["cpu_s"],
    }


@main.command()
@click.option("--rows", default=4, help="For each compound.")
def scan(rows: int) -> None:
    """The default search with two seeds, on random boundaries of up to 6 a²."""
    table = pd.DataFrame([*in_parallel(_beside_the_scan, _drawn(rows, 6, 1))])
    print(table.to_string(float_format="{:.1f}".format))


def _with_margins(case: tuple[str, str]) -> list[dict[str, Any]]:
    runs = [("quick", 3), ("quick", 4), ("quick", 5), ("standard", 1), ("standard", 2)]
    found: list[dict[str, Any]] = [_searched(*case, *each) | {"effort": each[0]} for each in runs]
    lowest = min(each["energy_mJ_m2"] for each in found)
    return [
        {
            "case": " ".join(case),
            "effort": each["effort"],
            "above": 1 - lowest / each["energy_mJ_m2"],
            "margin": each["energy_margin_mJ_m2"] / each["energy_mJ_m2"],
        }
        for each in found
    ]


@main.command()
@click.option("--rows", default=4, help="For each compound.")
@click.option("--area", default=16.0)
@click.option("--seed", default=2)
def margins(rows: int, area: float, seed: int) -> None:
    """How often a margin reaches the lowest of five searches, on random boundaries."""
    table = pd.DataFrame(
        [row for own in in_parallel(_with_margins, _drawn(rows, area, seed)) for row in own]
    )
    print(table.to_string(float_format="{:.4f}".format))
    for effort, own in table.groupby("effort"):
        held, usual = sum(own.above <= own.margin), own.margin.median()
        print(f"{effort}: {held} of {len(own)} hold; the median margin is {usual:.1%}")


def _cost_ratio(case: tuple[str, str]) -> float:
    """For each atom of the cell. The element's own cell may be smaller."""
    runs = (
        gbirr.relax(case[1], *each, effort="quick") for each in ((case[0], _NIAL), _LIKE[case[0]])
    )
    own, like = (
        each.details["cpu_s"] / gbirr.irreducible_cell(case[1], each.search.material.lattice).area
        for each in runs
    )
    return float(own / like)


@main.command()
@click.option("--rows", default=4, help="For each compound.")
def cost(rows: int) -> None:
    """NiAl beside bcc iron, and Ni3Al beside nickel."""
    ratios = [*in_parallel(_cost_ratio, _drawn(rows, 10, 3))]
    print(f"{np.exp(np.log(ratios).mean()):.1f} times the CPU; each has", np.round(ratios, 1))


def _oxide(folder: Path, row: dict[str, Any]) -> dict[str, Any]:
    def searched() -> dict[str, Any]:
        found = gbirr.relax(row["id"], "UO2", folder / "basak.in")
        if found.energy_mJ_m2 > 900 * row["energy_J_m2"]:
            return found.details
        thick = shaped(found.search.structure(None), found.search.material, Shape(True, 110))
        return found.details | {"thick_mJ_m2": thick.info["energy_mJ_m2"]}

    own = _KEPT.get("oxide", row["id"], searched)
    print(row["id"], row["area"], row["energy_J_m2"], *map(own.get, _SHOWN), flush=True)
    return row | {key: own.get(key) for key in _SHOWN}


@main.command()
@click.argument("folder", type=Path)
@click.option("--rows", default=20)
@click.option("--seed", default=1)
def oxide(folder: Path, rows: int, seed: int) -> None:
    """Random published rows of up to 10 a². One that ends 10% lower is relaxed in 220 Å."""
    offered = []
    for row in pd.read_csv(folder / "uo2_zhang178.csv").dropna().to_dict("records"):
        p, q = ([[row[f"{grain}{i}{j}"] for j in "123"] for i in "231"] for grain in "PQ")
        character = gbirr.character(p=p, q=q)
        if (area := gbirr.irreducible_cell(character).area) <= 10:
            offered.append(
                {
                    "id": gbirr.identify(character).id,
                    "area": round(area, 1),
                    "energy_J_m2": row["energy_J_m2"],
                }
            )
    drawn = random.Random(seed).sample(offered, len(offered))[:rows]
    table = pd.DataFrame([*in_parallel(partial(_oxide, folder), drawn)])
    ratios = table.energy_mJ_m2 / table.energy_J_m2 / 1000
    print(
        f"{sum(ratios <= 1.03)} of {len(table)} are at most 3% above; the ratio is "
        f"{ratios.min():.2f} to {ratios.max():.2f}, and {ratios.median():.2f} in the median, for "
        f"{table.cpu_s.median():.0f} CPU-s"
    )


if __name__ == "__main__":
    main()
