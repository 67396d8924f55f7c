"""The paper's Fig. 2, from the results of published_energies.py on the same table.

python benchmarks/figure2.py TABLE.csv
"""

from itertools import product
from math import gcd
from pathlib import Path

import click
import numpy as np
import pandas as pd
from common import OUT

from gbirr.geometry.candidates import evaluate
from gbirr.geometry.character import Character
from gbirr.geometry.integers import combine, cross, dot, red, scale
from gbirr.inputs.table import read_table
from gbirr.report.style import BLUE, GREEN, GREY, ORANGE, PINK, drawing

REACH = 40


def equation_4_area(character: Character) -> float:
    """The paper's search as written: the two least max(|red uᵖ|, |red u^q|), with Eq. 6's sine."""
    # It needs |xᵖ| = |x^q|, so each row of P is lengthened until its image in Q is whole.
    x, y = (
        scale(
            character.sigma // gcd(character.sigma, *(dot(r, u) for r in character.rotation.to_q)),
            u,
        )
        for u in character.p[:2]
    )
    trials = []
    for alpha, beta in product(range(REACH + 1), range(-REACH, REACH + 1)):
        if gcd(alpha, beta) == 1:
            u_p = red(combine(alpha, x, beta, y))
            u_q = character.rotation.direction_in_q(u_p)
            trials.append((max(dot(u_p, u_p), dot(u_q, u_q)), u_p))
    (w_squared, w), *others = sorted(trials)
    v_squared, v = next(trial for trial in others if any(cross(w, trial[1])))
    normal = cross(w, v)
    return float(np.sqrt(w_squared * v_squared * dot(normal, normal) / dot(w, w) / dot(v, v)))


@click.command(help=__doc__)
@click.argument("table", type=Path)
def main(table: Path) -> None:
    characters = [row.character for row in read_table(table, skip_invalid=True).rows]
    cells = evaluate(characters, "fcc").assign(equation_4=[equation_4_area(c) for c in characters])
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
        sizes.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=4,
            borderaxespad=0,
            handletextpad=0,
            columnspacing=0.8,
        )
        parity.plot(energies.published, energies.energy_mJ_m2, "o", ms=3.5, color=BLUE)
        parity.axline((energies.published.min(),) * 2, slope=1, color=ORANGE, ls="--")
        parity.set(
            xlabel=r"Published $\gamma$ (mJ/m²)", ylabel=r"gbirr's $\gamma$ (mJ/m²)", aspect="equal"
        )
        sizes.set_title("(a)", loc="left")
        parity.set_title("(b)", loc="left")
    too_small = (cells.equation_4 < cells.area_conventional * (1 - 1e-9)).sum()
    print(f"Eq. 4 is below the true conventional area for {too_small} of {len(cells)}")
    print(OUT / "figure2.png")


if __name__ == "__main__":
    main()
