"""The coupling factor from the specimen at rest, before and after a run.

A twin can cross a short run's whole travel sooner than sound crosses the slab. The sliding of the
grains' far ends then shows mostly the elastic wave, which a minimisation takes away.
"""

from pathlib import Path

import numpy as np

from gbirr.engines.core.coupling import Eco
from gbirr.engines.core.engine import CoreEngine
from gbirr.mobility.data_files import read_cell_A, read_unwrapped_A
from gbirr.mobility.records import Equilibration

_MOST_STEPS = 2000


def coupling_at_rest(
    core: CoreEngine, paths: tuple[Path, Path], eco: Eco, state: Equilibration
) -> float:
    """|β|, from two data files with the same atoms."""
    cell_A = read_cell_A(paths[0])
    before_A, after_A = (core.at_rest(read_unwrapped_A(p), cell_A, _MOST_STEPS) for p in paths)
    side = np.searchsorted(eco.band_A, before_A[:, 2])
    below_A, above_A = ((after_A - before_A)[side == each, :2].mean(axis=0) for each in (0, 2))
    orders = []
    for positions_A in (before_A, after_A):
        positions_A[:, :2] = positions_A[:, :2] @ np.linalg.inv(cell_A) % 1 @ cell_A
        orders.append(eco.parameter.order(eco.parameter.chi(positions_A, cell_A))[side == 1].sum())
    travel_A = (orders[1] - orders[0]) * state.volume_A3_atom / state.area_A2 / 2
    return float(np.linalg.norm(above_A - below_A) / abs(travel_A))
