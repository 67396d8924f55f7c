"""What the core saves, and what the workflow costs, with Al99. Run it on an idle machine.

\b
python benchmarks/speed.py search FOLDER
python benchmarks/speed.py cores FOLDER
python benchmarks/speed.py driving [--earlier COMMIT]
python benchmarks/speed.py overheads --earlier COMMIT
python benchmarks/speed.py planning FOLDER
"""

import compileall
import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
import pandas as pd
import yaml
from common import Usage, usage_of
from releases import random_rows, run_all, source_of, varied

import gbirr

_ALUMINIUM, _STEP_FS = {"element": "Al", "potential": "Al99"}, 7.5


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("folder", type=Path)
@click.option("--rows", default=20)
def search(folder: Path, rows: int) -> None:
    """Whole searches of random rows of Homer et al., on the core and in LAMMPS."""
    found = run_all(
        [
            varied(row, engine, effort="quick", engine=engine)
            for row in random_rows(folder / "homer7304.csv", rows)
            for engine in ("lammps", "core")
        ]
    )
    core, lammps = found.loc["core"], found.loc["lammps"]
    rise = core.energy_mJ_m2 - lammps.energy_mJ_m2
    print(f"\nthe core takes {lammps.cpu_s.sum() / core.cpu_s.sum():.1f} times less CPU")
    print(f"its mean energy is higher by {rise.mean():.1f} ± {rise.sem():.1f} mJ/m²")


@main.command()
@click.argument("folder", type=Path)
@click.option("--rows", default=4)
def cores(folder: Path, rows: int) -> None:
    """The whole command `relax` for random rows of Homer et al., on one core and on two.

    Two separate commands side by side show the most that this machine's cores can give.
    """
    one_s = two_s = beside_s = 0.0
    for row in random_rows(folder / "homer7304.csv", rows):
        name = gbirr.identify(gbirr.character(p=row["call"]["p"], q=row["call"]["q"])).id
        words = ("-m", "gbirr", "relax", name, "--element", "Al", "--potential", "Al99", "--cores")
        one_s, two_s = one_s + usage_of(*words, 1).wall_s, two_s + usage_of(*words, 2).wall_s
        with ThreadPoolExecutor(2) as pool:
            both = [pool.submit(usage_of, *words, 1) for _ in range(2)]
        beside_s += max(each.result().wall_s for each in both)
    print(f"two cores are {one_s / two_s:.2f} times as fast")
    print(f"for two separate commands, they are {2 * one_s / beside_s:.2f} times as fast")


@main.command()
@click.option("--earlier", metavar="COMMIT")
def driving(earlier: str | None) -> None:
    """A campaign that drives one boundary, on the core and in stock LAMMPS."""
    step_s = {}
    for engine, commit in [("core", None), ("lammps", None), *[("core", earlier)] * bool(earlier)]:
        mobility = {
            "protocol": "standard", "engine": engine, "temperatures_K": [600],
            "timestep_fs": _STEP_FS, "forces_eV_atom": [0.05], "equilibration_ps": 2, "repeats": 1,
            "max_time_ps": 24 if engine == "core" else 6,
        }  # fmt: skip
        runs = _campaign(["Σ9(221)"], _ALUMINIUM, mobility, commit, "velocities.csv")[1]
        steps = runs.atoms @ runs.duration_ps * 1000 / _STEP_FS
        step_s[commit or engine] = runs.cpu_s.sum() / steps
    for name, each_s in step_s.items():
        ratio = each_s / step_s["core"]
        print(f"{name}: {1e6 * each_s:.2f} µs for an atom and step, {ratio:.2f} times the core's")


@main.command()
@click.option("--earlier", metavar="COMMIT", required=True)
def overheads(earlier: str) -> None:
    """The CPU time around the simulations of a `quick` search, and of a campaign of two."""
    copper = {"element": "Cu", "potential": "Cu_mishin1.eam.alloy"}
    words = ["relax", "Σ5(310)", "--effort", "quick", *(f"--{k}={v}" for k, v in copper.items())]
    for commit in (None, earlier):
        folder, alone_s, campaign_s = source_of(commit)[0], [], []
        compileall.compile_dir(folder / "gbirr", quiet=1)
        for _ in range(3):
            used = usage_of(
                "-m", "gbirr", *words, "--json", *["--cores=1"] * (not commit), source=folder
            )
            search_s = json.loads(used.output)["cpu_s"]
            alone_s.append((used.cpu_s - search_s, search_s))
            used, table = _campaign(["Σ3(111)", "Σ5(310)"], copper, False, commit, "boundaries.csv")
            campaign_s.append((used.cpu_s - table.cpu_s.sum(), table.cpu_s.sum()))
        for name, times_s in (("relax", alone_s), ("campaign", campaign_s)):
            print("{} {}: {:.2f} CPU-s around {:.2f}".format(commit or "now", name, *min(times_s)))


def _campaign(
    names: list[str], material: dict[str, str], mobility: object, commit: str | None, table: str
) -> tuple[Usage, pd.DataFrame]:
    config = {
        "name": "timed",
        "material": material,
        "families": [{"name": "listed", "type": "list", "boundaries": names}],
        "search": {"effort": "quick"},
        "mobility": mobility,
    }
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "config.yaml").write_text(yaml.safe_dump(config))
        used = usage_of("-m", "gbirr", "run", cwd=Path(scratch), source=source_of(commit)[0])
        return used, pd.read_csv(Path(scratch, "results", "timed", table))


@main.command()
@click.argument("folder", type=Path)
def planning(folder: Path) -> None:
    """Selection and then a dry run, for a tenth of the rows of Homer et al. and for all."""
    header, *rows = (folder / "homer7304.csv").read_text().splitlines(keepends=True)
    family = {"type": "table", "file": "rows.csv", "normal_row": 3, "skip_invalid": True}
    config = {
        "name": "planning",
        "material": _ALUMINIUM,
        "families": [{"name": "rows"} | family],
        "mobility": False,
    }
    for part in (rows[::10], rows):
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "rows.csv").write_text("".join([header, *part]))
            Path(scratch, "config.yaml").write_text(yaml.safe_dump(config))
            for step in ("selection", "--dry-run"):
                used = usage_of("-m", "gbirr", "run", step, cwd=Path(scratch))
                print(f"{len(part)} rows, {step}: {used.wall_s:.0f} s and {used.peak_GB:.2f} GB")


if __name__ == "__main__":
    main()
