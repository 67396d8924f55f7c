"""What the core saves, and what the workflow costs, with Al99. Run it on an idle machine.

\b
python benchmarks/speed.py search FOLDER
python benchmarks/speed.py driving
python benchmarks/speed.py planning FOLDER
"""

import tempfile
from pathlib import Path

import click
import yaml
from common import usage_of
from releases import random_rows, run_all, varied

import gbirr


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
def driving() -> None:
    """Brief driven runs of one boundary, on the core and in stock LAMMPS."""
    atom_ps_s = {}
    for engine in ("core", "lammps"):
        runs = gbirr.mobility(
            "Σ9(221)", "Al", "Al99", effort="quick", engine=engine, forces_eV_atom=0.1,
            equilibration_ps=2, max_time_ps=6, repeats=1,
        ).velocities  # fmt: skip
        atom_ps_s[engine] = runs.cpu_s.sum() / (runs.atoms @ runs.duration_ps)
    print(f"the core takes {atom_ps_s['lammps'] / atom_ps_s['core']:.1f} times less CPU")


@main.command()
@click.argument("folder", type=Path)
def planning(folder: Path) -> None:
    """Selection and then a dry run, for a tenth of the rows of Homer et al. and for all."""
    header, *rows = (folder / "homer7304.csv").read_text().splitlines(keepends=True)
    family = {"type": "table", "file": "rows.csv", "normal_row": 3, "skip_invalid": True}
    config = {
        "name": "planning",
        "material": {"element": "Al", "potential": "Al99"},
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
