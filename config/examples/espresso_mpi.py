"""Quantum ESPRESSO on the ranks that the config's `resources` ask for."""

import os
from typing import Any

from ase.calculators.espresso import Espresso, EspressoProfile


def make(pseudo_dir: str, **settings: Any) -> Espresso:
    ranks = os.environ["GBIRR_RANKS"]
    command = f"mpirun -np {ranks} pw.x -nk {ranks}"  # many clusters want srun for mpirun
    return Espresso(profile=EspressoProfile(command, pseudo_dir), **settings)
