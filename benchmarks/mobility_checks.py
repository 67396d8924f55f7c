"""Whether M depends on the time step, the slab or the width; and |β| against theory.

    python benchmarks/mobility_checks.py [--seeds 1]

M is for Al99 at 300 K, and |β| for copper at 700 K, both with the steady protocol.
"""

import tempfile
from functools import partial
from itertools import product
from math import radians, tan
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from common import aluminium, in_parallel, material_of, paper_boundaries, verdict

import gbirr
from gbirr.geometry.character import Character
from gbirr.materials.material import Material
from gbirr.properties.mobility.experiment import Experiment
from gbirr.properties.mobility.fit import fit_mobility
from gbirr.properties.mobility.runner import runner_for
from gbirr.properties.mobility.settings import MobilitySettings
from gbirr.properties.mobility.specimen import Shrinking
from gbirr.search.measurement import Measurement
from gbirr.search.settings import SearchSettings
from gbirr.search.strategy import search

BOUNDARIES = {"Σ5 32.31°": 8, "Σ9 13.26°": 28, "Σ9 35.26°": 34}
BASE = {"protocol": "steady", "min_size_a": 8, "equilibration_ps": 10, "max_time_ps": 60}
VARIANTS: dict[str, dict[str, float]] = {
    "8a": {},
    "half the step": {"timestep_fs": 3.75},
    "8a thicker": {"extra_thickness_a": 4},
    "4a": {"min_size_a": 4},
    "12a": {"min_size_a": 12},
    "16a": {"min_size_a": 16},
}
TILTS = {"Σ41(910)[001]": 12.68, "Σ13(320)[001]": 67.38, "Σ41(540)[001]": 77.32}

Case = tuple[Measurement, dict[str, Any], int, tuple[float, ...]]


def measured(
    material: Material, temperature_K: float, case: Case, shrinking: Shrinking = "P"
) -> dict[str, Any]:
    best, changes, seed, forces_eV = case
    settings = MobilitySettings.model_validate(BASE | changes)
    protocol = settings.resolved(material)
    with tempfile.TemporaryDirectory() as scratch, runner_for(material, settings) as runner:
        folder = Path(scratch)
        experiment = Experiment(
            best.slab, best.centre_A, shrinking, temperature_K, seed, protocol, runner
        )
        state = experiment.equilibrate(folder)
        runs = [experiment.drive(state, folder, folder / str(f), f) for f in forces_eV]
    fit = fit_mobility(runs, state.volume_A3_atom, state.lattice_constant_A)
    return {
        "M": fit.mobility_m_s_GPa,
        "noise": fit.mobility_noise_m_s_GPa,
        "beta": fit.shear_coupling,
    }


def structure_of(character: Character, material: Material) -> Measurement:
    budget = SearchSettings(effort="quick").resolved(material.potential)
    return search(character, material, budget).best


def check_coupling() -> None:
    copper = material_of("Cu", "Cu_mishin1.eam.alloy")
    for name, theta in TILTS.items():
        best, forces_eV = structure_of(gbirr.character(name), copper), (0.01, 0.05)
        cases = [(best, {"travel_a": 8}, 1, (force,)) for force in forces_eV]
        found = [each["beta"] for each in in_parallel(partial(measured, copper, 700), cases)]
        # Cahn, Mishin and Suzuki, Acta Mater. 54 (2006) 4953.
        modes = 2 * tan(radians(theta / 2)), 2 * tan(radians(45 - theta / 2))
        print(f"{name}: |β| {found} at {forces_eV} eV; theory {modes[0]:.3f} or {modes[1]:.3f}")


@click.command(help=__doc__)
@click.option("--seeds", default=1, type=click.IntRange(1))
def main(seeds: int) -> None:
    check_coupling()
    material = aluminium()
    run = partial(measured, material, 300)
    best = {name: structure_of(paper_boundaries()[i], material) for name, i in BOUNDARIES.items()}
    keys = list(product(BOUNDARIES, VARIANTS, range(1, seeds + 1)))
    cases = [(best[name], VARIANTS[variant], seed, (0.075, 0.125)) for name, variant, seed in keys]
    found = pd.DataFrame(in_parallel(run, cases), pd.MultiIndex.from_tuples(keys))
    groups = found.groupby(level=[0, 1], sort=False)
    mean, noise = groups.M.mean(), groups.noise.agg(np.linalg.norm) / seeds
    print((mean.map("{:.0f} ± ".format) + noise.map("{:.0f}".format)).unstack().to_string())
    print("|β|:", found.beta.groupby(level=0).median().round(2).to_dict())
    for variant in ("half the step", "8a thicker"):
        gaps = mean[:, variant] - mean[:, "8a"]
        gap = (gaps.abs() / np.hypot(noise[:, variant], noise[:, "8a"])).max()
        verdict(f"{variant}: largest change, in standard errors", gap, "≤ 2", gap <= 2)


if __name__ == "__main__":
    main()
