"""Where a boundary is."""

import numpy as np

from gbirr.structures.grain import Array


def boundary_height_A(z_A: Array, excess_eV: Array) -> float:
    """From the atoms' energies above the bulk's. No atom next to a surface may be among them."""
    return float(np.average(z_A, weights=excess_eV**2 + 1e-12))
