"""The paper's Fig. 2, from the results of published_energies.py on the same table.

python benchmarks/figure2.py TABLE.csv
"""

from pathlib import Path

import click
import pandas as pd
from common import OUT
from equation4 import equation_4_area

from gbirr.families.characters import character_table
from gbirr.families.pre_evaluation import pre_evaluate
from gbirr.geometry.crystal import CRYSTALS
from gbirr.inputs.table import read_table
from gbirr.report.style import BLUE, GREEN, GREY, ORANGE, PINK, drawing, legend_above


@click.command(help=__doc__)
@click.argument("table", type=Path)
def main(table: Path) -> None:
    characters = [row.character for row in read_table(table, normal_row=3, skip_invalid=True).rows]
    cells = pre_evaluate(character_table(characters), CRYSTALS["fcc"])
    cells["equation_4"] = [equation_4_area(each) for each in characters]
    cells = cells.sort_values("s_sigma_iir", ignore_index=True)
    energies = pd.read_csv(OUT / "published_energies.csv")
    series = (
        ("area_orthogonal", "orthogonal", "s", GREY),
        ("area_conventional", "conventional", "o", GREEN),
        ("equation_4", "Eq. 4 as written", "x", PINK),
        ("area", "primitive", "D", ORANGE),
    )
    with drawing([OUT / "figure2.png", OUT / "figure2.pdf"], (7.6, 3.4), dpi=170) as figure:
        sizes, parity = figure.subplots(1, 2, width_ratios=(1.4, 1))
        for column, label, marker, colour in series:
            sizes.semilogy(
                cells.index + 1,
                cells[column] / cells.sigma,
                marker,
                ms=3.5,
                color=colour,
                label=label,
            )
            print(
                f"{label}: {(cells[column] / cells.area).median():.1f} × primitive, in the median"
            )
        sizes.set(xlabel="Boundary, by primitive size", ylabel=r"Area / ($a^2\Sigma$)")
        legend_above(sizes, 4)
        parity.plot(energies.published, energies.energy_mJ_m2, "o", ms=3.5, color=BLUE)
        parity.axline((energies.published.min(),) * 2, slope=1, color=ORANGE, ls="--")
        parity.set(
            xlabel=r"Published $\gamma$ (mJ/m²)", ylabel=r"gbirr's $\gamma$ (mJ/m²)", aspect="equal"
        )
        sizes.set_title("(a)", loc="left", x=-0.14)
        parity.set_title("(b)", loc="left")
    too_small = (cells.equation_4 < cells.area_conventional * (1 - 1e-9)).sum()
    print(f"Eq. 4 is below the true conventional area for {too_small} of {len(cells)}")
    print(OUT / "figure2.png")


if __name__ == "__main__":
    main()
