"""The smallest cell in which a structure repeats."""

from dataclasses import replace

import numpy as np

from gbirr.structures.merging import merged
from gbirr.structures.nearby import Nearby
from gbirr.structures.slab import Slab
from gbirr.structures.supercell import supercells_of

_SAME_SITE = 0.02  # in neighbour distances


def in_smallest_cell(slab: Slab) -> Slab:
    repeat, within_A = slab.repeat, _SAME_SITE * slab.crystal.neighbour_distance_A
    atoms_A, steps = slab.wrapped(slab.mobile_A), np.indices(repeat[:2]).reshape(2, -1).T
    sites, shifts_A = Nearby(atoms_A, slab.cell_A, within_A), steps @ slab.bicrystal.cell_A
    is_period = np.zeros(repeat.cells, bool)
    images = (sites.nearest(slab.wrapped(atoms_A + np.append(each_A, 0))) for each_A in shifts_A)
    is_period[repeat.cell_index(steps)] = [
        each.min() >= 0 and np.all(slab.species[each] == slab.species) for each in images
    ]
    for cells in (each for each in range(1, repeat.cells) if repeat.cells % each == 0):
        for own in supercells_of(cells):
            divides = not own.cell_index(repeat.matrix).any()
            if divides and is_period[repeat.cell_index(own.matrix)].all():
                return merged(replace(slab, repeat=own), 4 * within_A)
    return slab
