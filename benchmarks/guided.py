"""The guided search: against the direct one, and with a learned potential against DFT.

\b
python benchmarks/guided.py direct [--only Ni-MEAM] [--rows 10]
python benchmarks/guided.py dft FOLDER [--element W]
"""

import random
from pathlib import Path
from typing import Any

import click
import pandas as pd
from common import OUT
from releases import run_all, search_of, varied

import gbirr
from gbirr.families.enumeration import all_boundaries
from gbirr.geometry.crystal import CRYSTALS

_MEAM = "* * library.meam Ni4 Ni.meam Ni4"
# The areas give both lattices about ten atoms for each lattice constant of thickness.
_GROUPS: dict[str, tuple[dict[str, Any], str, float]] = {
    "Mo-SNAP": ({"element": "Mo", "potential": "Mo_Chen_PRM2017.snap"}, "bcc", 4.0),
    "Ni-MEAM": ({"element": "Ni", "potential": "Ni.meam", "pair_coeff": _MEAM}, "fcc", 2.5),
}
_TUNED_FROM = 20  # the search was tuned on the next twenty boundaries of Ni-MEAM
_MODEL: dict[str, Any] = {
    "calculator": "sevenn.calculator:SevenNetCalculator",
    "calculator_args": {"model": "7net-0"},
}
# The smallest cells of the table, but for fcc's coherent twin, whose energy is within its error.
_SMALLEST = {"fcc": ("3 112", "5 012", "5 013"), "bcc": ("3 112", "3 111", "5 013")}


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.option("--only", multiple=True, default=tuple(_GROUPS), type=click.Choice(list(_GROUPS)))
@click.option("--rows", default=10, type=click.IntRange(1, _TUNED_FROM))
def direct(only: tuple[str, ...], rows: int) -> None:
    """Boundaries that are drawn at random from all with a small cell, at `quick`."""
    for group in only:
        material, lattice, area_a2 = _GROUPS[group]
        small = all_boundaries(area_a2, CRYSTALS[lattice]).characters()
        ids = sorted(gbirr.identify(each).id for each in small if each.rotation.sigma > 1)
        random.Random(group).shuffle(ids)
        drawn = [search_of(name, name, effort="quick", **material) for name in ids[:rows]]
        store = str(OUT / "stores" / group)
        found = run_all(
            [varied(each, "direct", guide="none") for each in drawn]
            + [varied(each, "guided", guide="auto", store=store) for each in drawn]
        )
        _compare(group, found.loc["guided"], found.loc["direct"])


def _compare(group: str, guided: Any, direct: Any) -> None:
    ratio, fit = guided.energy_mJ_m2 / direct.energy_mJ_m2, guided.guide_atoms_evaluated.iloc[0]
    held = guided.energy_mJ_m2 - guided.energy_margin_mJ_m2 <= direct.energy_mJ_m2
    print(
        f"\n{group}: guided over direct {ratio.min():.3f} to {ratio.max():.3f}; "
        f"{(ratio <= 1.01).sum()} of {len(ratio)} no more than 1% higher; "
        f"the margin reaches the direct energy for {held.sum()}\n"
        f"with one fit, {direct.atoms_evaluated.sum() / (guided.atoms_evaluated.sum() + fit):.0f} "
        f"times fewer atoms and {direct.cpu_s.sum() / guided.cpu_s.sum():.1f} times less CPU\n"
    )


@main.command()
@click.argument("folder", type=Path)
@click.option("--element", "elements", multiple=True, default=("Al", "Cu", "Ni", "W"))
def dft(folder: Path, elements: tuple[str, ...]) -> None:
    """SevenNet, which needs the extra `sevennet`, against the Materials Project."""
    searches = []
    for row in pd.read_csv(folder / "dft" / "materials_project_gb.csv").to_dict("records"):
        element, plane = row["element"], "".join(sorted(row["plane"].replace("-", "").split()))
        if element in elements and f"{row['sigma']} {plane}" in _SMALLEST[row["lattice"]]:
            name, store = f"Σ{row['sigma']}({plane})", str(OUT / "stores" / "sevennet")
            own = search_of(f"{element} {name}", name, element, None, 1000 * row["E_gb_J_m2"])
            searches.append(varied(own, "7net-0", effort="quick", store=store, **_MODEL))
    found = run_all(sorted(searches, key=lambda each: each["call"]["boundary"]))
    ratio = found.energy_mJ_m2 / found.published
    print(
        f"\n{len(found)} boundaries: {ratio.median():.2f} of DFT's energy in the median, from "
        f"{ratio.min():.2f} to {ratio.max():.2f}; rank correlation "
        f"{found.energy_mJ_m2.corr(found.published, method='spearman'):.2f}; "
        f"{found.cpu_s.mean():.0f} CPU-seconds each, the fits included"
    )


if __name__ == "__main__":
    main()
