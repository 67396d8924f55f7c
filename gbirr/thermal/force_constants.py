"""Hessians: from an EAM file's own functions, or from the forces on displaced atoms."""

from collections.abc import Callable
from dataclasses import replace
from math import isqrt

import numpy as np
import scipy
from ase.geometry import find_mic

from gbirr.engines.forces import Forces
from gbirr.materials.eam_file import EamFunctions
from gbirr.structures.cells import Pairs, PeriodicCell
from gbirr.structures.grain import Array, types_of
from gbirr.thermal.hessian import Hessian, Terms

# A table's own second derivative is mostly its rounding, so EAM too takes a step.
_STEP_A, _DENSITY_STEP = 0.01, 0.005
_REACH = 2.7  # in neighbour distances


def vacuum_A(forces: Forces) -> float:
    """Enough to keep a slab from its images."""
    material = forces.material
    return 2 * max(material.cutoff_A, _REACH * material.crystal.neighbour_distance_A)


def hessian_of(
    cell: PeriodicCell, free: np.ndarray, forces: Forces, kinds: np.ndarray | None = None
) -> Hessian:
    """Of the `free` atoms, given by their numbers. Those of one kind have the same surroundings."""
    cell = replace(cell, positions_A=cell.wrapped_A())
    order = np.argsort(cell.positions_A[free, 2], kind="stable")
    elements = forces.material.crystal.elements
    if forces.core and {*cell.species.tolist()} <= {*elements}:
        return _of_eam(cell, types_of(cell.species, elements), free[order], forces.core.eam)
    reach_A = _REACH * forces.material.crystal.neighbour_distance_A
    kinds = (free if kinds is None else kinds)[order]
    return _by_differences(cell, free[order], kinds, forces, reach_A)


def _of_eam(cell: PeriodicCell, types: np.ndarray, free: np.ndarray, eam: EamFunctions) -> Hessian:
    pairs, tables = cell.pairs(eam.cutoff_A), [eam, *eam.alloy]
    (first, second, vectors_A, r_A), count = pairs, isqrt(len(tables))
    own, back = count * types[first] + types[second], count * types[second] + types[first]

    def looked_up(name: str, numbers: np.ndarray, at: Array) -> Array:
        """Values and slopes, each from the table with its number."""
        found = np.empty((2, len(at)))
        for number in np.flatnonzero(np.bincount(numbers)):
            found[:, numbers == number] = getattr(tables[number], name).at(at[numbers == number])
        return found

    def embedding_slope(density: Array) -> Array:
        return np.asarray(looked_up("embedding_eV", count * types, density)[1])

    each_density, density_slopes = looked_up("density", own, r_A)
    densities = np.asarray(np.bincount(first, each_density, len(cell)), float)
    slopes = embedding_slope(densities)

    def pull(at_A: Array) -> Array:
        scaled, slope = looked_up("pair_eV_A", own, at_A)
        taken = looked_up("density", own, at_A)[1]
        given = looked_up("density", back, at_A)[1] if types.any() else taken
        return np.asarray(
            (slope - scaled / at_A) / at_A + slopes[first] * taken + slopes[second] * given
        )

    units = vectors_A / r_A[:, None]
    along, across = _slope(pull, r_A, _STEP_A), pull(r_A) / r_A
    blocks = (across - along)[:, None, None] * units[:, :, None] * units[:, None]
    blocks -= across[:, None, None] * np.eye(3)
    gradients = _with_self_terms(cell, pairs, (density_slopes[:, None] * units)[:, None])
    return Hessian(
        cell.positions_A[free, 2],
        2 * float(np.abs(vectors_A[:, 2]).max()),
        _among(_with_self_terms(cell, pairs, blocks), free, free),
        _among(gradients, np.arange(len(cell)), free),
        _slope(embedding_slope, densities, _DENSITY_STEP * densities),
    )


def _slope(function: Callable[[Array], Array], at: Array, step: Array | float) -> Array:
    return (function(at + step) - function(at - step)) / (2 * step)


def _by_differences(
    cell: PeriodicCell, free: np.ndarray, kinds: np.ndarray, forces: Forces, reach_A: float
) -> Hessian:
    widths_A = 1 / np.linalg.norm(np.linalg.inv(cell.edges_A), axis=0)
    wide = cell.repeated(*np.ceil(2 * reach_A / widths_A).astype(int))
    members = {
        int(own[len(own) // 2]): own for own in (free[kinds == each] for each in np.unique(kinds))
    }
    own_A, images_A, owners = cell.with_images_A(1.5 * reach_A)
    sites, parts = scipy.spatial.KDTree(images_A), []
    for group in _far_apart([*members], own_A[:, 2], 2 * reach_A):
        responses = np.stack([_response(wide, group, axis, forces) for axis in range(3)], axis=1)
        for atom in group:
            vectors_A, r_A = find_mic(wide.positions_A - wide.positions_A[atom], wide.edges_A)
            near = (r_A > 0) & (r_A < reach_A)
            for each in members[atom]:
                second = owners[sites.query(own_A[each] + vectors_A[near])[1]]
                parts.append((np.full(len(second), each), second, vectors_A[near], responses[near]))
    first, second, vectors_A, blocks = map(np.concatenate, zip(*parts, strict=True))
    pairs = Pairs(first, second, vectors_A, np.linalg.norm(vectors_A, axis=1))
    one_way = _among(_with_self_terms(cell, pairs, blocks / 2), free, free)
    back = one_way.atoms, one_way.rows, -one_way.cells, one_way.values.transpose(0, 2, 1)
    springs = Terms(*map(np.concatenate, zip(one_way, back, strict=True)))
    return Hessian(own_A[free, 2], 1.1 * reach_A, springs)


def _far_apart(atoms: list[int], z_A: Array, least_A: float) -> list[list[int]]:
    """Groups that can be displaced at once."""
    groups: list[list[int]] = []
    for atom in sorted(atoms, key=z_A.__getitem__):
        if (own := next((g for g in groups if z_A[atom] > z_A[g[-1]] + least_A), None)) is None:
            groups.append(own := [])
        own.append(atom)
    return groups


def _response(cell: PeriodicCell, atoms: list[int], axis: int, forces: Forces) -> Array:
    steps_A = np.zeros_like(cell.positions_A)
    steps_A[atoms, axis] = _STEP_A
    back, forth = (
        forces.target.evaluate(replace(cell, positions_A=cell.positions_A + each_A)).forces_eV_A
        for each_A in (-steps_A, steps_A)
    )
    return (back - forth) / (2 * _STEP_A)


def _with_self_terms(cell: PeriodicCell, pairs: Pairs, values: Array) -> Terms:
    """They make a shift of all atoms cost nothing."""
    within_A = cell.positions_A[pairs.second] - cell.positions_A[pairs.first]
    cells = np.rint((pairs.vectors_A - within_A) @ np.linalg.inv(cell.edges_A))
    sums, every = np.zeros((len(cell), *values.shape[1:])), np.arange(len(cell))
    np.add.at(sums, pairs.first, values)
    own = Terms(every, every, np.zeros((len(cell), 3)), -sums)
    others = Terms(pairs.first, pairs.second, cells, values)
    return Terms(*map(np.concatenate, zip(own, others, strict=True)))


def _among(terms: Terms, rows: np.ndarray, atoms: np.ndarray) -> Terms:
    """Only those that link these rows to these atoms, which are numbered anew."""
    places = np.full((2, 1 + terms.rows.max()), -1)
    places[0, rows], places[1, atoms] = np.arange(len(rows)), np.arange(len(atoms))
    first, second = places[0, terms.rows], places[1, terms.atoms]
    kept = (first >= 0) & (second >= 0)
    return Terms(first[kept], second[kept], terms.cells[kept], terms.values[kept])
