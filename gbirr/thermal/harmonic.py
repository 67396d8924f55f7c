"""A boundary's harmonic vibrations and its stress, in its own small cell."""

from collections.abc import Sequence

import numpy as np
from ase import units

from gbirr.engines.engine import MJ_M2_PER_EV_A2
from gbirr.engines.forces import Forces
from gbirr.geometry.crystal import Crystal
from gbirr.structures.cells import primitive_cell, slab_in_vacuum
from gbirr.structures.grain import Array
from gbirr.structures.slab import Slab
from gbirr.thermal.comparison import Comparison
from gbirr.thermal.force_constants import hessian_of, vacuum_A
from gbirr.thermal.hessian import UnstableError

_SAMPLED_WIDTH = 7.1  # in neighbour distances: the wave vectors are those of a cell this wide
_BULK_WAVES = 10  # along each edge
_STRAIN = 1e-3


def cap_for_vibrations_A(forces: Forces) -> float:
    """So thick that no force constant of a mobile atom feels a surface."""
    return 2 * max(forces.material.surface_depth_A, forces.material.cutoff_A)


def entropy_mJ_m2_K(slabs: Comparison, forces: Forces) -> float:
    """In the classical limit. Raises UnstableError."""
    return float(-units.kB / 2 * excess_log_dets(slabs, forces)[0] * MJ_M2_PER_EV_A2)


def excess_log_dets(
    slabs: Comparison, forces: Forces, shifts_eV_A2: Sequence[float] = (0.0,)
) -> Array:
    """Of the Hessian with each shift on its diagonal, for each Å²."""
    values = [
        _log_dets(slab, forces, shifts_eV_A2, perfect=slab is not slabs.boundary) for slab in slabs
    ]
    in_bulk = bulk_log_dets(slabs.boundary.crystal, forces, shifts_eV_A2)
    return np.asarray(slabs.excess(values, in_bulk))


def bulk_log_dets(
    crystal: Crystal, forces: Forces, shifts_eV_A2: Sequence[float] = (0.0,)
) -> Array:
    """For one atom."""
    stiffnesses_eV_A2, weights = bulk_stiffnesses_eV_A2(crystal, forces)
    return np.asarray(np.log(np.add.outer(shifts_eV_A2, stiffnesses_eV_A2)).sum(axis=2) @ weights)


def bulk_stiffnesses_eV_A2(crystal: Crystal, forces: Forces) -> tuple[Array, Array]:
    """A row of modes for each wave vector, and the weights that make a sum that of one atom."""
    cell, (waves, weights) = primitive_cell(crystal), _mesh([_BULK_WAVES] * 3)
    stiffnesses_eV_A2 = hessian_of(cell, np.arange(len(cell)), forces).eigenvalues(waves)
    if stiffnesses_eV_A2.min() <= 0:
        raise UnstableError(f"the crystal is not stable at a = {crystal.a_A:.3f} Å")
    return stiffnesses_eV_A2, weights / len(cell)


def stress_mJ_m2(slabs: Comparison, forces: Forces) -> Array:
    """In the slab's x and y, and positive in tension. It needs only energies."""

    def slope_eV(slab: Slab, first: int, second: int) -> float:
        cell, strain = slab_in_vacuum(slab, vacuum_A(forces)), np.zeros((3, 3))
        strain[first, second] = _STRAIN
        strains = (sign * (strain + strain.T) / 2 for sign in (1, -1))
        wider, narrower = (forces.target.evaluate(cell.strained(e)).energy_eV for e in strains)
        return (wider - narrower) / (2 * _STRAIN)

    slopes_eV = [[slope_eV(slab, *axes) for axes in ((0, 0), (1, 1), (0, 1))] for slab in slabs]
    xx, yy, xy = slabs.excess(np.array(slopes_eV)) * MJ_M2_PER_EV_A2
    return np.array([[xx, xy], [xy, yy]])


def _log_dets(slab: Slab, forces: Forces, shifts_eV_A2: Sequence[float], *, perfect: bool) -> Array:
    cell, count = slab_in_vacuum(slab, vacuum_A(forces)), len(slab.mobile_A)
    kinds = None
    if (
        perfect and not slab.crystal.is_compound
    ):  # each primitive cell has one sublattice after the other
        own = count // slab.repeat.cells
        kinds = np.arange(count) % own * len(slab.crystal.basis) // own
    hessian = hessian_of(cell, np.arange(len(cell) - count, len(cell)), forces, kinds)
    edges_A, width_A = slab.shortest_edges_A, _SAMPLED_WIDTH * slab.crystal.neighbour_distance_A
    waves, weights = _mesh(np.ceil(width_A / np.linalg.norm(edges_A, axis=1)).astype(int).tolist())
    waves = waves @ np.rint(slab.cell_A @ np.linalg.inv(edges_A)).T
    found = [hessian.log_dets(np.append(wave, 0), shifts_eV_A2) for wave in waves]
    return np.asarray(weights @ found)


def _mesh(counts: list[int]) -> tuple[Array, Array]:
    """Wave vectors that avoid zero, and their weights. Opposite ones are alike, so one will do."""
    waves = (np.indices(counts).reshape(len(counts), -1).T + 0.5) / counts
    weights = np.full((len(waves) + 1) // 2, 2 / len(waves))
    weights[-1] /= 1 + len(waves) % 2
    return waves[: len(weights)], weights
