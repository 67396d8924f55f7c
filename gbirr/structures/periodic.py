"""Fully periodic cells: a slab and its image in a centre of inversion of each grain.

The inversion maps one boundary onto the other, so the two are equivalent.
"""

from dataclasses import replace

import numpy as np
import scipy
from ase import Atoms

from gbirr.structures.atoms import crystal_info, grain_numbers, symbols_of
from gbirr.structures.cells import bicrystal_cell, inverted, joints
from gbirr.structures.grain import Array, Grain
from gbirr.structures.slab import Slab

Centres = tuple[Array, Array]
"""Twice the positions of the lower and the upper centre of inversion."""


def periodic_atoms(slab: Slab, centre_A: float, centres_A: Centres | None = None) -> Atoms:
    half_A = slab.positions_A()
    cell = (
        inverted(slab, half_A, slab.all_species(), *centres_A)
        if centres_A
        else bicrystal_cell(slab)
    )
    atoms = replace(cell, species=np.array(symbols_of(cell.species, slab.crystal.element))).atoms()
    every_A = np.concatenate([half_A, half_A, joints(slab)[0].mobile_A])
    atoms.new_array("grain", grain_numbers(every_A, centre_A))
    atoms.info |= crystal_info(slab)
    atoms.wrap()
    return atoms


def upright(slab: Slab, within_A: float) -> tuple[Slab, Centres] | None:
    """The least thickening that puts one centre above the other, and so the third edge along z.

    There is none if the grains are shifted by other than half a translation of either lattice.
    """
    bicrystal, (p, q) = slab.bicrystal, (slab.bicrystal.character.p, slab.bicrystal.character.q)
    period_A = slab.crystal.a_A * np.linalg.norm(slab.crystal.cartesian([p[2], q[2]]), axis=1).max()
    to_fractions, extra_A = np.linalg.inv(bicrystal.cell_A), 0.25 * bicrystal.crystal.a_A
    reach = within_A * np.linalg.norm(to_fractions, 2)
    while True:
        lows, bottoms_A = _centres(
            bicrystal.lower, slab.faces[0], -1, extra_A, slab.crystal.is_compound
        )
        highs, tops_A = _centres(
            bicrystal.upper, slab.faces[1], 1, extra_A, slab.crystal.is_compound
        )
        tops_A = tops_A + 2 * slab.upper_shift_A
        below, above = (
            scipy.spatial.KDTree(each[:, :2] @ to_fractions % 1 % 1, boxsize=1)
            for each in (bottoms_A, tops_A)
        )
        pairs = below.sparse_distance_matrix(above, reach, output_type="ndarray")
        i, j = pairs["i"], pairs["j"]
        steps = (tops_A[j] - bottoms_A[i])[:, :2] @ to_fractions
        fitting = np.linalg.norm((steps - steps.round()) @ bicrystal.cell_A, axis=1) <= within_A
        if fitting.any():
            break
        if extra_A > period_A:
            return None
        extra_A *= 2
    thicker_A = np.maximum(-bottoms_A[i, 2], tops_A[j, 2])
    best = np.flatnonzero(fitting)[np.argmin(thicker_A[fitting])]
    top_A = tops_A[j[best]] - np.append(steps[best].round() @ bicrystal.cell_A, 0)
    return slab.with_faces(int(lows[i[best]]), int(highs[j[best]])), (bottoms_A[i[best]], top_A)


def _centres(
    grain: Grain, face: int, outwards: int, extra_A: float, compound: bool
) -> tuple[np.ndarray, Array]:
    """Every centre in one cell, for each face up to `extra_A` further out; and those faces."""
    low, high = sorted((face, face + outwards * grain.height(extra_A)))
    # A compound's centres lie half a period apart, wherever its layers do.
    faces = (
        [*range(low, high + 1, grain.layer_step // 2)]
        if compound
        else grain.layer_heights(low, high)
    )
    layer_A = grain.translations_A(0, 1)
    points_A = [grain.inversion_point(each, outwards) + layer_A for each in faces]
    return np.repeat(faces, len(layer_A)), np.concatenate(points_A)
