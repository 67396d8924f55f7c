"""The cost of a driven step, on the core and in stock LAMMPS, for three of the paper's boundaries.

    python benchmarks/mobility_cost.py [--earlier COMMIT] [--size-a 8] [--seeds 3]

Both make brief, single runs. With --earlier, that commit stands for stock LAMMPS.
"""

import click
import pandas as pd
from campaigns import run_campaign
from common import paper_boundaries, verdict

BOUNDARIES = (8, 28, 34)  # Σ5 1/5, Σ9 3/27 and Σ9 9/27
STEP_FS = 7.5


@click.command(help=__doc__)
@click.option("--earlier", metavar="COMMIT")
@click.option("--size-a", default=8.0)
@click.option("--seeds", default=3, type=click.IntRange(2))
def main(earlier: str | None, size_a: float, seeds: int) -> None:
    chosen = (paper_boundaries()[i] for i in BOUNDARIES)
    listed = [{"p": list(map(list, each.p)), "q": list(map(list, each.q))} for each in chosen]
    config = {
        "material": {"element": "Al", "potential": "Al99"},
        "families": [{"name": "three", "type": "list", "boundaries": listed}],
        "search": {"effort": "quick"},
    }
    mobility = {
        "max_time_ps": 6,
        "repeats": 1,
        "min_size_a": size_a,
        "timestep_fs": STEP_FS,
        "forces_eV_atom": [0.075, 0.125],
        "seeds": list(range(1, seeds + 1)),
    }
    step_us, mobilities = {}, {}
    for engine, commit in (("core", None), ("lammps", earlier)):
        own = {
            "name": commit or engine,
            "mobility": mobility | ({} if commit else {"engine": engine}),
        }
        runs = pd.read_csv(run_campaign(config | own, commit) / "velocities.csv")
        atom_ps = float(runs.atoms @ runs.duration_ps)
        step_us[engine] = round(1000 * STEP_FS * float(runs.cpu_s.sum()) / atom_ps, 3)
        sums = runs.assign(
            s_p=100 * runs.velocity_A_ps * runs.pressure_GPa, p_p=runs.pressure_GPa**2
        ).groupby(["id", "seed"])[["s_p", "p_p"]].sum()  # fmt: skip
        mobilities[engine] = (sums.s_p / sums.p_p).groupby("id").agg(["mean", "sem"])
    core, stock = mobilities["core"], mobilities["lammps"]
    print(
        pd.concat(mobilities, axis="columns").round(1),
        "µs for an atom and step:",
        step_us,
        sep="\n",
    )
    saving = step_us["lammps"] / step_us["core"]
    gap = (
        (core["mean"] - stock["mean"]).abs() / (core["sem"] ** 2 + stock["sem"] ** 2) ** 0.5
    ).max()
    verdict("CPU saving for each atom and step", saving, "≥ 5", saving >= 5)
    verdict("largest difference in M, in standard errors", gap, "≤ 2", gap <= 2)


if __name__ == "__main__":
    main()
