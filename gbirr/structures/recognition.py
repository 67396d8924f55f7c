"""The grains among any atoms, and how each is turned."""

from dataclasses import dataclass
from itertools import permutations, product

import numpy as np
import scipy

from gbirr.geometry.crystal import Crystal
from gbirr.structures.cells import PeriodicCell
from gbirr.structures.grain import Array

_SEEDS, _REFITS, _LEAST_SHARE = 60, 4, 0.06
_COLD, _HOT = 0.025, 0.16  # how far neighbours may miss their sites, in neighbour distances
_SAME_DEG = 1.0


@dataclass(frozen=True, eq=False)
class FoundGrain:
    """A vector of the ideal crystal, times `axes`, is that vector among the `atoms`."""

    axes: Array
    atoms: np.ndarray


def symmetries_of(crystal: Crystal) -> Array:
    """Cartesian, with the inversion."""
    axes = crystal.cartesian(np.eye(3))
    turns = np.linalg.inv(axes) @ np.transpose(crystal.system.point_group, (0, 2, 1)) @ axes
    return np.concatenate([turns, -turns])


def angle_between_deg(one: FoundGrain, other: FoundGrain, crystal: Crystal) -> float:
    first, second = (scipy.linalg.polar(each.axes)[0] for each in (one, other))
    traces = np.trace(symmetries_of(crystal) @ first @ second.T, axis1=1, axis2=2)
    proper = np.linalg.det(symmetries_of(crystal)) * np.linalg.det(first @ second.T) > 0
    return float(np.degrees(np.arccos(np.clip((traces[proper].max() - 1) / 2, -1, 1))))


def grains_in(cell: PeriodicCell, crystal: Crystal, spacing_A: float) -> list[FoundGrain]:
    """`spacing_A` is about how far apart the atoms are."""
    ideal_A, rng = _ideal_neighbours_A(crystal), np.random.default_rng(0)
    own_A, images_A, _ = cell.with_images_A(2.2 * spacing_A)
    nearest = scipy.spatial.KDTree(images_A).query(own_A, len(ideal_A) + 1)[1][:, 1:]
    around_A = images_A[np.minimum(nearest, len(images_A) - 1)] - own_A[:, None]
    grains, left = list[FoundGrain](), np.arange(len(cell))
    for _ in range(_SEEDS):
        if len(left) < _LEAST_SHARE * len(cell):
            break
        axes = _axes_at(around_A[rng.choice(left)], ideal_A)
        if axes is None:
            continue
        grain = _grown(axes, around_A[left], ideal_A)
        if len(grain.atoms) >= _LEAST_SHARE * len(cell):
            grain, left = FoundGrain(grain.axes, left[grain.atoms]), np.delete(left, grain.atoms)
            if all(angle_between_deg(grain, each, crystal) > _SAME_DEG for each in grains):
                grains.append(grain)
    return grains


def _ideal_neighbours_A(crystal: Crystal) -> Array:
    """Of the first sublattice. Those of a second are their opposites."""
    steps = np.array([*product(range(-2, 3), repeat=3)]) @ np.array(crystal.translations)
    sites_A = crystal.cartesian(np.concatenate([steps + each for each in crystal.basis]))
    order = np.argsort(np.linalg.norm(sites_A, axis=1))[1 : 1 + crystal.telling_neighbours[1]]
    return np.asarray(sites_A[order] * crystal.a_A / crystal.divisions)


def _axes_at(around_A: Array, ideal_A: Array) -> Array | None:
    """Those that fit one atom's neighbours, if any do."""

    def frame(first_A: Array, second_A: Array) -> Array:
        across_A = np.cross(first_A, second_A)
        rows_A = np.array([first_A, np.cross(across_A, first_A), across_A])
        return np.asarray(rows_A / np.linalg.norm(rows_A, axis=1, keepdims=True))

    def cosine(first_A: Array, second_A: Array) -> float:
        return float(first_A @ second_A / np.sqrt((first_A @ first_A) * (second_A @ second_A)))

    if np.linalg.norm(around_A[0]) < 0.1:
        return None
    pair_A = around_A[0], min(around_A[1:4], key=lambda each: abs(cosine(around_A[0], each)))
    scale, wanted = np.linalg.norm(around_A) / np.linalg.norm(ideal_A), cosine(*pair_A)
    fitting = (
        each
        for each in permutations(ideal_A, 2)
        if abs(cosine(*each) - wanted) < 0.2 < 0.9 - abs(wanted)
    )
    for axes in (scale * frame(*each).T @ frame(*pair_A) for each in fitting):
        if _misses(axes, around_A[None], ideal_A)[0][0] < 1.5 * _HOT:
            return np.asarray(axes)
    return None


def _grown(axes: Array, around_A: Array, ideal_A: Array) -> FoundGrain:
    """The atoms that fit about as well as the best do, and the axes that fit those."""
    for refit in range(_REFITS + 1):
        misses, sites_A = _misses(axes, around_A, ideal_A)
        if not (close := misses < 1.5 * _HOT).any():
            return FoundGrain(axes, np.flatnonzero(close))
        limit = np.clip(1.8 * np.quantile(misses[close], 0.2), _COLD, _HOT if refit else 1.5 * _HOT)
        if (atoms := np.flatnonzero(misses <= limit)).size:
            rows_A = sites_A[atoms].reshape(-1, 3), around_A[atoms].reshape(-1, 3)
            axes = np.asarray(np.linalg.lstsq(*rows_A)[0], float)
    return FoundGrain(axes, atoms)


def _misses(axes: Array, around_A: Array, ideal_A: Array) -> tuple[Array, Array]:
    """Each atom's root mean square, in neighbour distances, and its neighbours' ideal sites."""
    tree, unturned_A = scipy.spatial.KDTree(ideal_A), around_A @ np.linalg.inv(axes)
    (apart_A, sites), (opposite_A, opposites) = tree.query(unturned_A), tree.query(-unturned_A)
    misses_A = np.sqrt(np.mean(np.square([apart_A, opposite_A]), axis=2))
    sites_A = np.where(
        (misses_A[0] <= misses_A[1])[:, None, None], ideal_A[sites], -ideal_A[opposites]
    )
    return misses_A.min(axis=0) / np.linalg.norm(ideal_A[0]), sites_A
