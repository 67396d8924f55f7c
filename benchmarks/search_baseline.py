"""CPU time to reach one energy: gbirr against the usual search, on ten of the paper's boundaries.

    python benchmarks/search_baseline.py

The energy to reach is 1% above gbirr's best at standard effort. gbirr's time runs to the first
trial that gets there, plus all its final measurements. The baseline shifts, cuts and merges at
random in the orthogonal cell and minimises each start fully. It gives up at `PATIENCE` times
gbirr's time, so those ratios are lower bounds.
"""

import time
from contextlib import closing
from functools import partial

import numpy as np
from common import aluminium, in_parallel, paper_boundaries, verdict

from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.geometry.cell import orthogonal_edges
from gbirr.geometry.character import Character
from gbirr.geometry.identity import identify
from gbirr.materials.material import Material
from gbirr.search.measurement import measure
from gbirr.search.moves import random_start
from gbirr.search.settings import SearchSettings
from gbirr.search.strategy import search
from gbirr.search.thickness import measuring_half_a
from gbirr.structures.bicrystal import Bicrystal
from gbirr.support.errors import SimulationError

PATIENCE = 15


def race(material: Material, character: Character) -> float:
    stamps_s: list[float] = []
    began_s = time.process_time()
    result = search(
        character,
        material,
        SearchSettings().resolved(material.potential),
        on_trial=lambda: stamps_s.append(time.process_time()),
    )
    margin = 0.01 * result.best.energy_mJ_m2
    scores = np.array([trial.score_mJ_m2 for trial in result.trials], dtype=float)
    first = int(np.argmax(scores <= np.nanmin(scores) + margin))
    ours_s = stamps_s[first] - began_s + time.process_time() - stamps_s[-1]

    a_A, target = material.lattice_constant_A, result.best.energy_mJ_m2 + margin
    bicrystal = Bicrystal(
        character, material.crystal, orthogonal_edges(character, material.crystal)
    )
    half_A = measuring_half_a(result.best.slab.bicrystal.period_a) * a_A
    rng, lowest, starts, began_s = np.random.default_rng(1), np.inf, 0, time.process_time()
    with closing(LammpsEngine(material)) as engine:
        while lowest > target and time.process_time() - began_s < PATIENCE * ours_s:
            starts += 1
            try:
                lowest = min(
                    lowest,
                    measure(engine, random_start(bicrystal, half_A, a_A, rng), half_A).energy_mJ_m2,
                )
            except SimulationError:
                continue
    baseline_s = time.process_time() - began_s
    print(
        f"{identify(character).id:26} gbirr {result.best.energy_mJ_m2:6.1f} in {ours_s:5.1f} s "
        f"({result.cpu_s:3.0f} s in all); baseline {lowest:6.1f} in {baseline_s:5.1f} s, "
        f"{starts} starts: {'>' * bool(lowest > target)}{baseline_s / ours_s:.1f}×",
        flush=True,
    )
    return baseline_s / ours_s


if __name__ == "__main__":
    median = float(
        np.median(list(in_parallel(partial(race, aluminium()), paper_boundaries()[2::5])))
    )
    verdict("median speed-up", median, "≥ 10", median >= 10)
