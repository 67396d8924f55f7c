"""Whether M depends on how the grains are indexed, or on the way that a mirror boundary goes.

    python benchmarks/mobility_descriptions.py [--force symmetric --force eco]

A campaign simulates one description of each boundary, so this goes below it, with Al99. Each
description has a search and a seed of its own. The second and the fourth shrink the other grain.
"""

from dataclasses import dataclass

import click
import numpy as np
from common import aluminium, in_parallel, verdict
from mobility_checks import measured, structure_of

import gbirr
from gbirr.geometry.character import Character, from_matrices
from gbirr.support.intervals import ERRORS_FOR_90

CASES = (("Σ3(112)", 300), ("Σ3(112)", 600), ("Σ5(310)", 600), ("Σ9(221)", 600))
_QUARTER_TURN = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
_DESCRIPTIONS = 4
# Σ3 (112) speeds up after some 10 ps, so runs that end at different times cannot be compared.
_EQUALLY_LONG = {"max_time_ps": 20, "relative_error": 0.001}


@dataclass(frozen=True)
class Job:
    character: Character
    temperature_K: float
    force: str
    turns: int


def _run(job: Job) -> tuple[float, float]:
    material, turn = aluminium(), np.linalg.matrix_power(_QUARTER_TURN, job.turns)
    character = from_matrices(job.character.p, (job.character.q @ turn).tolist())
    changes = {"driving_force": job.force, "min_size_a": 6} | _EQUALLY_LONG
    case = (structure_of(character, material), changes, 1 + job.turns, (0.075,))
    found = measured(material, job.temperature_K, case, "Q" if job.turns % 2 else "P")
    return found["M"], found["noise"]


@click.command(help=__doc__)
@click.option("--force", "forces", multiple=True, default=("symmetric", "eco"))
def main(forces: tuple[str, ...]) -> None:
    inside = []
    for force in forces:
        for name, heat_K in CASES:
            jobs = [Job(gbirr.character(name), heat_K, force, n) for n in range(_DESCRIPTIONS)]
            values, errors = np.array([*in_parallel(_run, jobs)]).T
            misses = (values - values.mean()) * np.sqrt(_DESCRIPTIONS / (_DESCRIPTIONS - 1))
            inside += [*(np.abs(misses) <= ERRORS_FOR_90 * errors)]
            cells = (f"{m:.0f} ± {e:.0f}" for m, e in zip(values, errors, strict=True))
            print(f"{force}, {name}, {heat_K} K:", ", ".join(cells), flush=True)
    share = float(np.mean(inside))
    verdict("descriptions within their 90% interval", share, "≥ 0.8", share >= 0.8)


if __name__ == "__main__":
    main()
