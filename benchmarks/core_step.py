"""CPU time of an anneal step, lists included: the core against LAMMPS with the coarse table.

    python benchmarks/core_step.py [--path avx2]

The slab is a Σ9 boundary as the search makes it, at 0.9 of the melting point. LAMMPS is timed
twice: with lists rebuilt on demand, as gbirr runs it, and at its fastest, with lists that go stale.
"""

import time
from contextlib import closing
from dataclasses import replace

import click
import numpy as np
from common import material_of, verdict

import gbirr
from gbirr.engines.coarse_table import coarsened
from gbirr.engines.core.engine import CoreEngine
from gbirr.engines.engine import Engine, Heating
from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.materials.eam_file import read_eam
from gbirr.materials.material import Material
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.merging import merged
from gbirr.structures.slab import Slab, join_grains

MATERIALS = (("Al", "Al99"), ("Cu", "Cu_mishin1.eam.alloy"), ("Fe", "Fe_mm.eam.fs"))
ATOM_STEPS = 400_000
EVERYWHERE_A = (-np.inf, np.inf)


class StaleLammps(LammpsEngine):
    anneal_lists = ("neighbor 0.3 bin", "neigh_modify every 25 check no")


def slab_of(material: Material, atoms: int) -> Slab:
    a_A = material.lattice_constant_A
    character = gbirr.character(axis="110", angle=38.94, plane="1 -1 4")
    bicrystal = Bicrystal(character, material.crystal)
    slab = merged(
        join_grains(bicrystal, 2.5 * a_A, a_A), 0.7 * bicrystal.crystal.neighbour_distance_A
    )
    cells = atoms / len(slab.positions_A())
    along_v = max(1, round(np.sqrt(cells * slab.cell_A[0, 0] / slab.cell_A[1, 1])))
    return slab.repeated(max(1, round(cells / along_v)), along_v)


def step_us(engine: Engine, slab: Slab, temperature_K: float) -> float:
    atoms = len(slab.positions_A())
    steps = max(200, ATOM_STEPS // atoms)
    began_s, before = time.process_time(), engine.force_evaluations
    engine.annealed(slab, EVERYWHERE_A, Heating(temperature_K, temperature_K, steps, seed=1))
    return 1e6 * (time.process_time() - began_s) / (engine.force_evaluations - before) / atoms


@click.command(help=__doc__)
@click.option("--path", help="A vector path.  [default: the fastest]")
def main(path: str | None) -> None:
    ratios = []
    for element, name in MATERIALS:
        material = material_of(element, name)
        hot_K = 0.9 * material.melting_K
        with (
            coarsened(material.potential) as coarse,
            closing(LammpsEngine(replace(material, potential=coarse))) as lammps,
            closing(StaleLammps(replace(material, potential=coarse))) as stale,
            closing(CoreEngine(material, read_eam(material.potential), path)) as core,
        ):
            for atoms in (100, 1000, 10_000):
                heating = Heating(hot_K, hot_K / 2, 200, seed=2)
                core.load(core.annealed(slab_of(material, atoms), EVERYWHERE_A, heating))
                core.minimise(0.01, 100)
                slab = core.read().slab
                turns = [[step_us(e, slab, hot_K) for e in (lammps, core, stale)] for _ in range(3)]
                lammps_us, core_us, stale_us = np.median(turns, axis=0)
                ratios.append((lammps_us / core_us, stale_us / core_us))
                print(
                    f"{name:21} {len(slab.positions_A()):6} atoms: {core.path} {core_us:.3f} µs, "
                    f"LAMMPS {ratios[-1][0]:.1f}×, with stale lists {ratios[-1][1]:.1f}×"
                )
    for what, least in zip(("", ", stale lists"), np.min(ratios, axis=0), strict=True):
        verdict(f"least speed-up{what}", least, "≥ 6", least >= 6)


if __name__ == "__main__":
    main()
