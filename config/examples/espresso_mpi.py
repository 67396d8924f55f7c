"""Quantum ESPRESSO on the ranks that the config's `resources` ask for."""

import os
from typing import Any

from ase.calculators.espresso import Espresso, EspressoProfile


def make(pseudo_dir: str, **settings: Any) -> Espresso:
    ranks = os.environ["GBIRR_RANKS"]
    launcher = "srun" if "SLURM_JOB_ID" in os.environ else "mpirun"
    command = f"{launcher} -n {ranks} pw.x -nk {ranks}"
    return Espresso(profile=EspressoProfile(command, pseudo_dir), **settings)
