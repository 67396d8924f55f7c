"""Quantum ESPRESSO on the ranks that the config's `resources` ask for."""

import os
from typing import Any

from ase.calculators.espresso import Espresso, EspressoProfile


def make(pseudo_dir: str, **settings: Any) -> Espresso:
    command = f"mpirun -np {os.environ['GBIRR_RANKS']} pw.x"  # many clusters want "srun pw.x"
    return Espresso(profile=EspressoProfile(command, pseudo_dir), **settings)
