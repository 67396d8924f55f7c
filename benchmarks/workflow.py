"""What the workflow itself costs, with Al99. The table is in the layout of Homer et al. (2022).

python benchmarks/workflow.py planning TABLE.csv
python benchmarks/workflow.py overhead TABLE.csv
python benchmarks/workflow.py candidates [--earlier COMMIT]
"""

import os
import tempfile
from pathlib import Path
from typing import Any

import click
import pandas as pd
import yaml
from common import Usage, usage_of, verdict
from releases import source_of


def rows_of(table: Path) -> dict[str, Any]:
    return {"type": "table", "file": str(table.resolve()), "normal_row": 3, "skip_invalid": True}


def run(folder: str, family: dict[str, Any], selection: dict[str, Any], *arguments: str) -> Usage:
    config = {
        "name": "benchmark",
        "material": {"element": "Al", "potential": "Al99"},
        "families": [{"name": "all"} | family],
        "selection": selection,
        "mobility": {"enabled": False},
    }
    Path(folder, "config.yaml").write_text(yaml.safe_dump(config))
    return usage_of("-m", "gbirr", "run", *arguments, cwd=Path(folder))


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("table", type=Path)
def planning(table: Path) -> None:
    """Selection and then a dry run of the energy stage, for a tenth of the rows and for all."""
    header, *rows = table.read_text().splitlines(keepends=True)
    totals_s = []
    for part in (rows[::10], rows):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "part.csv").write_text("".join([header, *part]))
            stages = [
                run(folder, rows_of(Path(folder, "part.csv")), {}, target)
                for target in ("selection", "--dry-run")
            ]
            jobs = Path(folder, "results/benchmark/plans/1/plan.json").read_text().count('"energy-')
        print(
            f"{len(part)} rows, {jobs} jobs: "
            f"selection {stages[0].wall_s:.1f} s, dry run {stages[1].wall_s:.1f} s"
        )
        totals_s.append(sum(stage.wall_s for stage in stages))
    peak_GB, growth = max(stage.peak_GB for stage in stages), totals_s[1] / totals_s[0]
    verdict("s for both, all rows", totals_s[1], "≤ 60", totals_s[1] <= 60)
    verdict("GB", peak_GB, "≤ 2", peak_GB <= 2)
    verdict("cost of ten times the rows", growth, "≤ 10", growth <= 10)


@main.command()
@click.argument("table", type=Path)
def overhead(table: Path) -> None:
    """The 100 smallest boundaries at standard effort. Short searches make overhead count most."""
    with tempfile.TemporaryDirectory() as folder:
        total_s = run(folder, rows_of(table), {"n_exam": 100}).cpu_s
        results = Path(folder, "results", "benchmark")
        searching_s = pd.read_csv(results / "boundaries.csv").drop_duplicates("id").cpu_s.sum()
        estimated_s = (
            pd.read_csv(results / "selection.csv").drop_duplicates("id").estimated_cpu_s.sum()
        )
    print(
        f"CPU-s: {total_s:.0f} in all, {searching_s:.0f} in searches, {estimated_s:.0f} estimated"
    )
    share, ratio = 100 * (1 - searching_s / total_s), estimated_s / total_s
    verdict("overhead in % of CPU time", share, "< 15", share < 15)
    verdict("estimated over spent", ratio, "0.5 to 2", 0.5 <= ratio <= 2)


@main.command()
@click.option("--earlier", metavar="COMMIT", help="Also measure that commit, and compare.")
def candidates(earlier: str | None) -> None:
    """Selection among a pair's million candidates, and again with another weight."""
    pair, firsts = {"axis": "011", "sigma": 9, "max_f_r": 1283, "max_f_s": 1283}, []
    for commit in dict.fromkeys([None, earlier]):
        os.environ["PYTHONPATH"] = str(source_of(commit)[0])
        with tempfile.TemporaryDirectory() as folder:
            first, again = (run(folder, pair, {"weight": w}, "selection") for w in (0.5, 5))
        print(f"{commit or 'this checkout'}: {first}; with another weight, {again}")
        firsts.append(first)
    for measure in ("wall_s", "cpu_s", "peak_GB") if earlier else ():
        ratio = getattr(firsts[0], measure) / getattr(firsts[1], measure)
        verdict(f"{measure} over that of {earlier}", ratio, "≤ 1.5", ratio <= 1.5)


if __name__ == "__main__":
    main()
