"""Repeats runs of the campaign of olmsted.py with the earlier synthetic force, fix orient/fcc.

    python benchmarks/olmsted_force.py olmsted388.csv [--rows '4 339']

Only the force differs: the state, the window and the measure of the position are the run's own.
"""

import itertools
import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import click
import numpy as np
import pandas as pd
from common import OUT, in_parallel

from gbirr import load_results
from gbirr.properties.mobility.fit import pressure_GPa
from gbirr.properties.mobility.specimen import towards_of

RESULTS = OUT / "campaigns" / "olmsted" / "results" / "olmsted"
CUTS = "0.25 0.75"  # of the order parameter, as in the LAMMPS manual's example


@click.command(help=__doc__)
@click.argument("table", type=Path)
@click.option("--rows", default="", help="Ids in the table; otherwise 16 random mobile rows.")
def main(table: Path, rows: str) -> None:
    ours = load_results(RESULTS).set_index("name")
    theirs = pd.read_csv(table, dtype={"id": str}).set_index("id").M_Ni_1400K_m_per_s_GPa
    names = rows.split() or list(theirs[theirs > 0].sample(16, random_state=0).index)
    found = ours.loc[names].assign(published=theirs, symmetric=ours.mobility_m_s_GPa)
    found["fcc"] = list(in_parallel(_mobility_m_s_GPa, [RESULTS / f for f in found.folder]))
    print(found[["label", "published", "symmetric", "fcc"]].round().to_string())
    for force in ("symmetric", "fcc"):
        ratios = (found[force] / found.published)[found.published > 0]
        print(f"{force} over published, quartiles:", *ratios.quantile([0.25, 0.5, 0.75]).round(2))


def _mobility_m_s_GPa(boundary: Path) -> float:
    (trace,) = boundary.glob("*/*/trace.txt")  # of the first independent run
    force_eV = json.loads(trace.with_name("record.json").read_text())["force_eV_atom"]
    state = json.loads((trace.parent.parent / "record.json").read_text())
    a_A, shrinking = state["lattice_constant_A"], state["shrinking"]
    growing = "Q" if shrinking == "P" else "P"
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(trace.parent, Path(scratch) / "run")
        cells_A = np.loadtxt(folder / "orientation.txt").reshape(2, 3, 3)
        for grain, cell_A in zip("PQ", cells_A, strict=True):
            np.savetxt(folder / grain, _half_of_the_neighbours_A(cell_A))
        # orient/eco gives the position, so it stays, with its sign and next to no force.
        earlier = f"fix fcc all orient/fcc 0 1 {a_A} {force_eV} {CUTS} {growing} {shrinking}"
        deck, count = re.subn(
            r"(fix eco all orient/eco -?)\S+(.*)",
            rf"\g<1>1e-9\2\n{earlier}",
            (folder / "in.lammps").read_text(),
        )
        assert count == 1
        (folder / "in.lammps").write_text(deck)
        subprocess.run(["lmp", "-in", "in.lammps", "-screen", "none"], cwd=folder, check=True)
        velocity_A_ps = towards_of(shrinking) * _velocity_A_ps(folder / trace.name)
    return float(100 * velocity_A_ps / pressure_GPa(force_eV, a_A**3 / 4))


def _half_of_the_neighbours_A(cell_A: np.ndarray) -> np.ndarray:
    steps = [step for step in itertools.product((-1, 0, 1), repeat=3) if step > (0, 0, 0)]
    vectors_A = np.array(steps) @ cell_A
    return np.asarray(vectors_A[np.argsort(np.linalg.norm(vectors_A, axis=1))[:6]])


def _velocity_A_ps(trace: Path) -> float:
    time_ps, position_A = np.loadtxt(trace, usecols=(1, 2)).T
    late = time_ps >= time_ps[-1] / 4
    return float(np.polyfit(time_ps[late], position_A[late], 1)[0])


if __name__ == "__main__":
    main()
