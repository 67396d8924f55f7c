"""The aluminium atlas against the published energies of Homer et al., and against new searches.

python benchmarks/atlas_errors.py homer7304.csv [--model results/atlas] [--searches 100]
"""

from pathlib import Path

import click
import numpy as np
import pandas as pd
from campaigns import run_campaign
from common import OUT, ROOT, verdict

import gbirr
from gbirr.descriptions.frames import disorientation_deg, frames_of
from gbirr.geometry.miller import format_matrix
from gbirr.inputs.table import read_table
from gbirr.properties.atlas.prediction import load_model
from gbirr.report.style import BLUE, ORANGE, drawing

_BANDS_DEG = [0, 10, 20, 30, 40, 50, 63]


def published_rows(table: Path) -> pd.DataFrame:
    rows = [
        row
        for row in read_table(table, normal_row=3, skip_invalid=True).rows
        if row.cells["mingbenergy"]
    ]
    characters = [row.character for row in rows]
    return pd.DataFrame(
        {
            "character": characters,
            "id": [gbirr.identify(each).id for each in characters],
            "angle_deg": disorientation_deg(frames_of(characters)),
            "published": [float(row.cells["mingbenergy"]) for row in rows],
        }
    )


@click.command(help=__doc__)
@click.argument("table", type=Path)
@click.option("--model", type=Path, default=ROOT / "results" / "atlas")
@click.option("--searches", default=100, help="Random rows that the atlas did not simulate.")
def main(table: Path, model: Path, searches: int) -> None:
    rows, own = published_rows(table), load_model(model).table.set_index("id")
    rows = rows.assign(**vars(gbirr.predict(model, rows.character)))
    rows["ours"] = rows.id.map(own.energy_mJ_m2)
    simulated, others = rows[rows.ours.notna()], rows[rows.ours.isna()]
    print(f"{'against':38} rows  mean   MAE  RMSE  inside 90%")
    mean_absolute, root_mean_square, inside = _line("published: all", rows, rows.published)
    _line("published: not simulated", others, others.published)
    _line("published: simulated", simulated, simulated.published)
    for band, part in rows.groupby(pd.cut(rows.angle_deg, _BANDS_DEG), observed=True):
        _line(f"published: {band}°", part, part.published)
    if searches:
        drawn = others.sample(searches, random_state=1)
        searched = _searched(drawn)
        _line("new searches: random, not simulated", drawn, searched)
        misses = searched - drawn.published
        print(
            f"those searches against the published: mean {misses.mean():.1f}, "
            f"MAE {misses.abs().mean():.1f}, RMSE {np.sqrt((misses**2).mean()):.1f}"
        )
    verdict("mean absolute error, mJ/m²", mean_absolute, "≤ 13", mean_absolute <= 13)
    verdict("RMSE, mJ/m²", root_mean_square, "≤ 20", root_mean_square <= 20)
    verdict("inside the 90% interval", inside, "0.85 to 0.95", 0.85 <= inside <= 0.95)
    with drawing([OUT / "atlas_errors.png"], (7.0, 3.2), dpi=150) as figure:
        parity, by_angle = figure.subplots(1, 2)
        parity.plot(rows.published, rows.energy_mJ_m2, ".", ms=1.5, mew=0, color=BLUE)
        parity.axline((300, 300), slope=1, color=ORANGE, ls="--", lw=0.8)
        parity.set(xlabel="Published γ (mJ/m²)", ylabel="The model's γ (mJ/m²)")
        by_angle.plot(
            rows.angle_deg, rows.energy_mJ_m2 - rows.published, ".", ms=1.5, mew=0, color=BLUE
        )
        by_angle.axhline(0, color=ORANGE, ls="--", lw=0.8)
        by_angle.set(xlabel="Disorientation (°)", ylabel="Model less published (mJ/m²)")
    print(OUT / "atlas_errors.png")


def _line(title: str, rows: pd.DataFrame, truth: pd.Series) -> tuple[float, float, float]:
    misses = rows.energy_mJ_m2 - truth
    inside = truth.between(rows.energy_low_mJ_m2, rows.energy_high_mJ_m2).mean()
    errors = misses.abs().mean(), np.sqrt((misses**2).mean())
    print(
        f"{title:38}{len(rows):5}", *(f"{x:5.1f}" for x in (misses.mean(), *errors, 100 * inside))
    )
    return *errors, inside


def _searched(rows: pd.DataFrame) -> pd.Series:
    """As the atlas's own were."""
    boundaries = [
        {"p": format_matrix(each.p), "q": format_matrix(each.q)} for each in rows.character
    ]
    config = {
        "name": "atlas check",
        "material": {"element": "Al", "potential": "Al99"},
        "families": [{"name": "random", "type": "list", "boundaries": boundaries}],
        "search": {"effort": "quick"},
        "mobility": False,
    }
    found = gbirr.load_results(run_campaign(config)).drop_duplicates("id").set_index("id")
    return rows.id.map(found.energy_mJ_m2)


if __name__ == "__main__":
    main()
