"""The search, against published energies. FOLDER holds the published tables.

\b
python benchmarks/energies.py aluminium FOLDER [--effort quick] [--earlier COMMIT]
python benchmarks/energies.py hard [--effort thorough]
python benchmarks/energies.py others FOLDER
python benchmarks/energies.py lattices FOLDER --earlier COMMIT
"""

import random
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from releases import random_rows, run_all, search_of, varied

import gbirr
from gbirr.geometry.cell import irreducible_cell, on_plane
from gbirr.geometry.crystal import CRYSTALS
from gbirr.geometry.twins import tilts_about, twin_on
from gbirr.inputs.table import read_table
from gbirr.materials.spacing import known_crystal

# The examples of GRIP: Chen, Heo, Wood, Asta and Frolov, Nat. Commun. 15 (2024) 7049
_HARD = (
    ("Σ5(210)[001]", "Cu", "Cu_mishin1.eam.alloy", 936),
    ("Σ27(552)[1-10]", "W", "W_Zhou04.eam.alloy", 2446),
    ("Σ5(001)", "Si", "Si.sw", 1049),
)
# docs/measurements.md names their sources.
_CUBIC = (
    ("Σ3(111)", "Cu", "Cu_mishin1.eam.alloy", 22),
    ("Σ3(112)", "Fe", "Fe_mm.eam.fs", 262.3),
    ("Σ5(310)", "Fe", "Fe_mm.eam.fs", 986.6),
    ("Σ5(310)", "Si", "Si.sw", 670),
)
# The table that the characters come from, if any, and their largest area in a²
_LATTICES = {
    "bcc": ("Fe", "Fe_mm.eam.fs", "bcc408.csv", 50.0),
    "hcp": ("Mg", "Mg_mm.eam.fs", None, 15.0),
    "diamond": ("Si", "Si.sw", "olmsted388.csv", 5.0),
}
_AXES = (((1, 0, 0), (0, 0, 1)), ((1, 2, 0), (0, 0, 1)))  # of tilts in hcp, each with its mirror
_SHOWN = ["published", "energy_mJ_m2", "energy_margin_mJ_m2", "repeat", "converged", "cpu_s"]


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("folder", type=Path)
@click.option("--effort", default="standard")
@click.option("--rows", default=40)
@click.option("--earlier", metavar="COMMIT", help="Run that commit's search beside it.")
def aluminium(folder: Path, effort: str, rows: int, earlier: str | None) -> None:
    """Random rows of Homer et al., each with two seeds."""
    table, searches = folder / "homer7304.csv", []
    for row in random_rows(table, rows):
        searches += [varied(row, "earlier", earlier, effort=effort)] * bool(earlier)
        searches += [varied(row, f"seed {seed}", effort=effort, seed=seed) for seed in (1, 2)]
    found = run_all(searches)
    one, two = found.loc["seed 1"], found.loc["seed 2"]
    both = pd.concat([one, two])
    ratios = both.energy_mJ_m2 / both.published
    agreeing = ((one.energy_mJ_m2 / two.energy_mJ_m2 - 1).abs() <= 0.003).sum()
    print(f"\nmedian area {one.area.median():.0f} a²; peak {both.peak_GB.max():.2f} GB")
    print(f"over the published energy: {ratios.mean():.3f}, and {ratios.max():.3f} at most")
    print(f"two seeds are within 0.3% on {agreeing} of {rows} rows")
    print(found.groupby("label")[["energy_mJ_m2", "cpu_s"]].mean().round(2))
    if earlier:
        _compare(both, found.loc["earlier"])
    # Cost follows the area, whose distribution has a long tail that few rows sample badly.
    every = read_table(table, normal_row=3, skip_invalid=True).rows
    areas = np.array([gbirr.irreducible_cell(row.character).area for row in every])
    power = np.polyfit(np.log(both.area), np.log(both.cpu_s), 1)[0]
    hours = both.cpu_s.sum() / (both.area**power).sum() * np.sum(areas**power) / 3600
    print(f"CPU-hours for all {len(areas)} rows, with cost as area^{power:.2f}: {hours:.0f}")


@main.command()
@click.option("--effort", default="standard")
def hard(effort: str) -> None:
    """Ground states that need a supercell or a part of a plane, each with three seeds."""
    searches = [
        varied(_named(*case), f"seed {seed}", effort=effort, seed=seed)
        for case in _HARD
        for seed in (1, 2, 3)
    ]
    print(run_all(searches)[_SHOWN].swaplevel().sort_index().round(1).to_string())


@main.command()
@click.argument("folder", type=Path)
def others(folder: Path) -> None:
    """Copper, iron, silicon, zirconium and titanium."""
    zirconium = pd.read_csv(folder / "hcp" / "zr_plowman.csv")
    titanium = pd.read_csv(folder / "hcp" / "ti_grip.csv").nsmallest(1, "E_mJ_m2")
    hexagonal = [
        (f"Σ{row['sigma']} ({row['plane_hkil']})", element, potential, row[column])
        for table, element, potential, column in (
            (zirconium, "Zr", "Zr_mm.eam.fs", "E_eam_mJ_m2"),
            (titanium, "Ti", "Ti.meam.spline", "E_mJ_m2"),
        )
        for row in table.to_dict("records")
    ]
    searches = [varied(_named(*case), "standard") for case in (*_CUBIC, *hexagonal)]
    print(run_all(searches)[_SHOWN].round(1).to_string())


@main.command()
@click.argument("folder", type=Path)
@click.option("--earlier", metavar="COMMIT", required=True)
@click.option("--rows", default=6)
def lattices(folder: Path, earlier: str, rows: int) -> None:
    """Random boundaries of bcc, hcp and diamond at `standard`, beside an earlier commit's."""
    for lattice, (element, potential, table, most_a2) in _LATTICES.items():
        if table:
            listed = [row.character for row in read_table(folder / table, normal_row=1).rows]
            small = [c for c in listed if irreducible_cell(c, CRYSTALS[lattice]).area <= most_a2]
        else:
            tilts = (tilts_about(*each, most_a2, known_crystal(element, lattice)) for each in _AXES)
            small = [on_plane(*twin_on(tilt.plane)) for own in tilts for tilt in own]
        ids = sorted({gbirr.identify(each).id for each in small if each.rotation.sigma != 1})
        drawn = [
            search_of(n, n, element, potential) for n in random.Random(lattice).sample(ids, rows)
        ]
        found = run_all(
            [varied(d, *version) for d in drawn for version in (("earlier", earlier), ("now",))]
        )
        print(lattice)
        _compare(found.loc["now"], found.loc["earlier"])


def _compare(now: Any, earlier: Any) -> None:
    rises = 100 * (now.energy_mJ_m2 / earlier.energy_mJ_m2 - 1)
    print(f"{earlier.cpu_s.mean() / now.cpu_s.mean():.2f} times less CPU than the earlier commit")
    print(f"γ is higher by {rises.mean():.2f}%, from {rises.min():.2f}% to {rises.max():.2f}%")


def _named(name: str, element: str, potential: str, published: float) -> dict[str, object]:
    return search_of(f"{element} {name}", name, element, potential, published)


if __name__ == "__main__":
    main()
