"""Whether the errors of the velocities hold: random rows of a table, each with four seeds.

    python benchmarks/mobility_errors.py olmsted388.csv [--rows 30]

The table gives only the characters. The material is Al99, at 300 K and at 0.7 of melting.
"""

from pathlib import Path

import click
import numpy as np
import pandas as pd
from campaigns import run_campaign
from common import OUT, aluminium, verdict

from gbirr.support.intervals import ERRORS_FOR_90

SEEDS = [1, 2, 3, 4]
MOBILITY = {"protocol": "steady", "min_size_a": 4, "equilibration_ps": 5, "max_time_ps": 20}


@click.command(help=__doc__)
@click.argument("table", type=Path)
@click.option("--rows", default=30)
def main(table: Path, rows: int) -> None:
    OUT.mkdir(exist_ok=True)
    drawn = OUT / "mobility_errors.csv"
    pd.read_csv(table).sample(rows, random_state=19).to_csv(drawn, index=False)
    found = []
    for heat_K, force_eV in ((300, 0.075), (round(0.7 * aluminium().melting_K, -1), 0.025)):
        conditions = {"temperatures_K": [heat_K], "forces_eV_atom": [force_eV], "seeds": SEEDS}
        config = {
            "name": f"errors_{heat_K:.0f}K",
            "material": {"element": "Al", "potential": "Al99"},
            "families": [{"name": "drawn", "type": "table", "file": str(drawn), "normal_row": 1}],
            "search": {"effort": "quick"},
            "mobility": MOBILITY | conditions,
        }
        found.append(_judged(pd.read_csv(run_campaign(config) / "velocities.csv")))
        _describe(f"{heat_K:.0f} K, {force_eV} eV/atom", found[-1])
    share = pd.concat(found).inside.mean()
    verdict("runs within their 90% interval", share, "0.85 to 0.95", 0.85 <= share <= 0.95)


def _judged(runs: pd.DataFrame) -> pd.DataFrame:
    """The true velocity is unknown. A run is nearer to the seeds' mean, by a known factor."""
    runs = runs.dropna(subset="velocity_A_ps")
    speeds = runs.groupby("id").velocity_A_ps
    count = speeds.transform("size")
    miss = (runs.velocity_A_ps - speeds.transform("mean")) * np.sqrt(count / (count - 1))
    inside = miss.abs() <= ERRORS_FOR_90 * runs.velocity_err_A_ps
    return runs.assign(inside=inside, mobile=runs.groupby("id").moved.transform("any"))


def _describe(conditions: str, runs: pd.DataFrame) -> None:
    mobile = runs[runs.mobile]
    error = (mobile.velocity_err_A_ps / mobile.velocity_A_ps.abs()).median()
    print(
        f"{conditions}: {runs.inside.sum()} of {len(runs)} runs inside; of boundaries that move, "
        f"{mobile.inside.sum()} of {len(mobile)}, with a median error of {error:.1%}"
    )


if __name__ == "__main__":
    main()
