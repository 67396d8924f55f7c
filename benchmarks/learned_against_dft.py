"""A universal learned potential against the DFT energies of the Materials Project.

    python benchmarks/learned_against_dft.py TABLE.csv [-o FIGURE.png]

TABLE is materials_project_gb.csv. It needs the extra `sevennet`, and 70 CPU-minutes.
Finished evaluations are kept in benchmarks/out/, so a run resumes.
"""

import os
from pathlib import Path
from typing import Any

import click
import pandas as pd
from common import OUT, ROOT, in_parallel

import gbirr
from gbirr.report.style import BLUE, GREY, ORANGE, drawing
from gbirr.support.files import read_json, write_json

_MODEL: dict[str, Any] = {
    "calculator": "sevenn.calculator:SevenNetCalculator",
    "calculator_args": {"model": "7net-0"},
}
_ELEMENTS = ("Al", "Cu", "Ni", "Ag", "Au", "Pd", "Pt", "W", "Mo", "Ta", "Nb")
# The smallest cells of the table, but for fcc's coherent twin, whose energy is within its error.
_BOUNDARIES = {"fcc": ("Σ3(112)", "Σ5(210)", "Σ5(310)"), "bcc": ("Σ3(112)", "Σ3(111)", "Σ5(310)")}
_MARKERS = {"Σ3(112)": "o", "Σ5(210)": "^", "Σ5(310)": "s", "Σ3(111)": "D"}


def published(table: Path) -> pd.DataFrame:
    rows = pd.read_csv(table)
    rows = rows[rows.element.isin(_ELEMENTS)]
    planes = ["".join(sorted(plane.replace("-", "").split())) for plane in rows.plane]
    keys = [f"{sigma} {plane}" for sigma, plane in zip(rows.sigma, planes, strict=True)]
    names = {f"{name[1]} {''.join(sorted(name[3:6]))}": name for name in _MARKERS}
    rows = rows.assign(boundary=[names.get(key) for key in keys], dft_mJ_m2=1000 * rows.E_gb_J_m2)
    wanted = [row.boundary in _BOUNDARIES[row.lattice] for row in rows.itertuples()]
    return rows.loc[wanted, ["element", "lattice", "boundary", "dft_mJ_m2"]]


def searched(job: tuple[str, str]) -> dict[str, Any]:
    (element, name), folder = job, OUT / "learned"
    kept = folder / f"{element}-{name}.json"
    if not kept.exists():
        call = {"effort": "quick", "store": folder / "store", **_MODEL}
        try:
            write_json(kept, gbirr.relax(gbirr.character(name), element, **call).details)
        except gbirr.SimulationError as error:
            write_json(kept, {"refusal": str(error)})
    return dict(read_json(kept))


def draw(table: pd.DataFrame, path: Path) -> None:
    with drawing([path], (8.4, 3.7), dpi=150) as figure:
        parity, ratios = figure.subplots(1, 2, width_ratios=(1, 1.35))
        highest = 1.05 * table[["dft_mJ_m2", "energy_mJ_m2"]].max().max()
        parity.plot([0, highest], [0, highest], color=GREY)
        ratios.axhline(1, color=GREY)
        for (lattice, name), own in table.groupby(["lattice", "boundary"]):
            look = {"ls": "", "marker": _MARKERS[str(name)], "mfc": "none"}
            look["color"] = BLUE if lattice == "fcc" else ORANGE
            parity.plot(own.dft_mJ_m2, own.energy_mJ_m2, label=f"{lattice} {name}", **look)
            ratios.plot([*map(_ELEMENTS.index, own.element)], own.ratio, **look)
        refused = [*map(_ELEMENTS.index, table.element[table.ratio.isna()])]
        ratios.plot(refused, [0.04] * len(refused), "kx", label="no energy: a grain is unstable")
        ratios.legend(loc="lower left")
        parity.set(xlim=(0, highest), ylim=(0, highest), aspect="equal")
        parity.set(xlabel="γ by DFT, unsearched (mJ/m²)", ylabel="γ by 7net-0, searched (mJ/m²)")
        parity.legend(loc="upper left")
        ratios.set_xticks(range(len(_ELEMENTS)), _ELEMENTS)
        ratios.set(ylim=(0, None), ylabel="7net-0 over DFT")


@click.command(help=__doc__)
@click.argument("table", type=Path)
@click.option("-o", "--output", type=Path, default=ROOT / "docs" / "figures" / "sevennet.png")
def main(table: Path, output: Path) -> None:
    os.environ["OMP_NUM_THREADS"] = "1"
    rows = published(table).sort_values(["boundary", "element"], ignore_index=True)
    found = pd.DataFrame(in_parallel(searched, [*zip(rows.element, rows.boundary, strict=True)]))
    rows = rows.join(found[["energy_mJ_m2", "energy_margin_mJ_m2", "atoms_evaluated", "cpu_s"]])
    for row, refusal in found.get("refusal", pd.Series()).dropna().items():
        print(f"{rows.element[row]} {rows.boundary[row]} was refused: {refusal}")
    rows["ratio"] = rows.energy_mJ_m2 / rows.dft_mJ_m2
    print(rows.sort_values("element").round(2).to_string(index=False))
    print(rows.groupby("element").ratio.mean().round(2).sort_values().to_string())
    print(
        f"ratio: {rows.ratio.median():.2f} in the median, from {rows.ratio.min():.2f} to "
        f"{rows.ratio.max():.2f}; rank correlation "
        f"{rows.energy_mJ_m2.corr(rows.dft_mJ_m2, method='spearman'):.2f}\n"
        f"{rows.cpu_s.mean():.0f} CPU-seconds and {rows.atoms_evaluated.mean():.0f} atoms for a "
        f"boundary, and {found.guide_atoms_evaluated.mean():.0f} atoms for a guide"
    )
    draw(rows, output)


if __name__ == "__main__":
    main()
