"""The search on random rows of a table in the layout of Homer et al. (2022), with Al99.

    python benchmarks/published_energies.py standard TABLE.csv --earlier COMMIT

With --earlier, that commit's standard effort runs beside it. The search was tuned on other rows
than the default ones.
"""

from collections.abc import Callable
from pathlib import Path

import click
import numpy as np
import pandas as pd
from common import OUT, verdict
from releases import UNSEEN_FROM, random_rows, run_all, varied

from gbirr.geometry.cell import irreducible_cell
from gbirr.inputs.table import read_table


@click.group(help=__doc__)
def main() -> None:
    pass


def on_rows(count: int) -> Callable[[Callable[..., None]], click.Command]:
    def decorate(command: Callable[..., None]) -> click.Command:
        command = click.argument("table", type=Path)(command)
        command = click.option("--rows", default=count)(
            click.option("--skip", default=UNSEEN_FROM)(command)
        )
        return main.command()(click.option("--earlier", metavar="COMMIT")(command))

    return decorate


def compared(table: Path, rows: int, skip: int, earlier: str | None, effort: str) -> pd.DataFrame:
    searches = []
    for row in random_rows(table, rows, skip):
        searches += [varied(row, "earlier", earlier)] * bool(earlier)
        searches += [varied(row, f"seed {seed}", effort=effort, seed=seed) for seed in (1, 2)]
    found = run_all(searches)
    one, two = found.loc["seed 1"], found.loc["seed 2"]
    both = pd.concat([one, two])
    rival = pd.concat([two, one]).energy_mJ_m2.to_numpy()
    beaten = (both.converged & (rival < 0.995 * both.energy_mJ_m2)).sum()
    ratios = both.energy_mJ_m2 / both.published
    print(f"\nmedian area {one.area.median():.0f} a²; peak {both.peak_GB.max():.2f} GB")
    print(f"over published: {ratios.min():.3f} to {ratios.max():.3f}, mean {ratios.mean():.4f}")
    print(f"more than 1% lower: {(ratios < 0.99).sum()} of {len(both)}")
    print(f"converged: {both.converged.sum()} of {len(both)}")
    print(f"CPU-s: mean {both.cpu_s.mean():.1f}, median {both.cpu_s.median():.1f}")
    # Cost follows the area, whose distribution has a long tail that few rows sample badly.
    areas = [
        irreducible_cell(row.character).area
        for row in read_table(table, normal_row=3, skip_invalid=True).rows
    ]
    power = np.polyfit(np.log(both.area), np.log(both.cpu_s), 1)[0]
    hours = both.cpu_s.sum() / (both.area**power).sum() * np.sum(np.array(areas) ** power) / 3600
    print(f"CPU-hours for all {len(areas)} rows, with cost as area^{power:.2f}: {hours:.0f}")
    share = beaten / max(1, both.converged.sum())
    verdict("converged, yet beaten by 0.5% by the other seed", share, "≤ 0.05", share <= 0.05)
    return found


def against_earlier(found: pd.DataFrame, most_cpu: float) -> None:
    means = found.groupby("label")[["energy_mJ_m2", "cpu_s"]].mean()
    print(means.round(2))
    if "earlier" in means.index:
        ours, theirs = means.drop("earlier").mean(), means.loc["earlier"]
        rise, share = ours.energy_mJ_m2 - theirs.energy_mJ_m2, ours.cpu_s / theirs.cpu_s
        verdict("mean mJ/m² above the earlier standard", rise, "≤ 0", rise <= 0)
        verdict("CPU time over the earlier standard's", share, f"≤ {most_cpu}", share <= most_cpu)


@on_rows(30)
def quick(table: Path, rows: int, skip: int, earlier: str | None) -> None:
    against_earlier(compared(table, rows, skip, earlier, "quick"), 0.2)


@on_rows(40)
def standard(table: Path, rows: int, skip: int, earlier: str | None) -> None:
    found = compared(table, rows, skip, earlier, "standard")
    one, two = found.loc["seed 1"], found.loc["seed 2"]
    one[["area", "published", "energy_mJ_m2", "converged"]].to_csv(OUT / "published_energies.csv")
    highest = max((each.energy_mJ_m2 / each.published).max() for each in (one, two))
    agreeing = ((one.energy_mJ_m2 / two.energy_mJ_m2 - 1).abs() <= 0.003).mean()
    verdict("highest ratio to the published energy", highest, "≤ 1.01", highest <= 1.01)
    verdict("rows on which two seeds are within 0.3%", agreeing, "≥ 0.925", agreeing >= 0.925)
    against_earlier(found, 1)


if __name__ == "__main__":
    main()
