"""A boundary's distinct sites: those that no symmetry of its structure makes alike."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy
from ase.geometry import minkowski_reduce

from gbirr.properties.segregation.places import SAME_PLACE
from gbirr.structures.disorder import disorder
from gbirr.structures.grain import Array
from gbirr.structures.merging import image_tree
from gbirr.structures.nearby import lengths_A, separations_A
from gbirr.structures.slab import Slab

_SAME_A = 0.01
_IN_THE_PLANE_A = 0.05
_MIRROR_WITHIN_A = 1.0  # of the boundary's centre
_FIRST_TRIED = 12


@dataclass(frozen=True, eq=False)
class Site:
    """`places_A` are those of all its copies, and `heights_A` are theirs from the plane.

    A site in the place of host `atoms` counts them among the slab's mobile ones.
    """

    atoms: list[int]
    places_A: Array
    heights_A: list[float]

    @property
    def distance_A(self) -> float:
        return abs(self.heights_A[0])

    @property
    def on_each_side(self) -> list[int]:
        """One copy for each height, by its number. A mirror gives a site two."""
        return [*{side: number for number, side in enumerate(self._sides)}.values()]

    @property
    def grain(self) -> str:
        sides = set(self._sides)
        return "P" if sides == {-1} else "Q" if sides == {1} else "PQ"

    @property
    def _sides(self) -> list[int]:
        return [(z > _IN_THE_PLANE_A) - (z < -_IN_THE_PLANE_A) for z in self.heights_A]


def boundary_depth_A(slab: Slab, centre_A: float, bulk: np.ndarray) -> float:
    """How far from the plane there are atoms that are not `bulk`."""
    return float(np.abs(slab.mobile_A[~bulk, 2] - centre_A).max(initial=0))


class Symmetry:
    """Of the atoms within `depth_A` of the boundary. `plane_A` is its mirror, or its centre."""

    def __init__(self, slab: Slab, centre_A: float, depth_A: float) -> None:
        self._slab, self.plane_A, apart_A = slab, centre_A, abs(slab.mobile_A[:, 2] - centre_A)
        self._zone = np.argsort(apart_A, kind="stable")[: np.sum(apart_A < depth_A)]
        self._images, self._turns, self._shifts_A = map(
            np.array, zip(*_symmetries(slab, self._zone, centre_A), strict=True)
        )
        for turn, shift_A in zip(self._turns, self._shifts_A, strict=True):
            self.plane_A = self.plane_A if turn[2, 2] > 0 else shift_A[2] / 2

    def atom_sites(self) -> list[Site]:
        """The distinct ones, nearest first."""
        ends, count = self._images.ravel(), len(self._slab.mobile_A)
        links = (np.tile(self._zone, len(self._images))[ends >= 0], ends[ends >= 0])
        graph = scipy.sparse.coo_array((np.ones(len(links[0])), links), (count, count))
        kinds = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
        alike = (np.flatnonzero(kinds == kind) for kind in dict.fromkeys(kinds[self._zone]))
        sites = [self._site(atoms.tolist(), self._slab.mobile_A[atoms]) for atoms in alike]
        return sorted(sites, key=lambda site: site.distance_A)

    def images_A(self, point_A: Array) -> Array:
        return np.asarray(point_A @ self._turns + self._shifts_A)

    def sides_at(self, point_A: Array) -> Site:
        """Quickly, with only enough of its copies to tell its grains."""
        flipped = np.argmin(self._turns[:, 2, 2])
        return self._site(
            [], np.array([point_A, point_A @ self._turns[flipped] + self._shifts_A[flipped]])
        )

    def site_at(self, point_A: Array, within: float = SAME_PLACE) -> Site:
        """Its first copy is the point itself."""
        left_A, kept_A = np.vstack([point_A, self.images_A(point_A)]), []
        while len(left_A):
            kept_A.append(left_A[0])
            left_A = left_A[~self.are_at(left_A, left_A[0], within)]
        return self._site([], np.array(kept_A))

    def are_at(self, points_A: Array, point_A: Array, within: float = SAME_PLACE) -> np.ndarray:
        """`within` is in neighbour distances."""
        apart_A = lengths_A(separations_A(points_A, point_A, self._slab.cell_A))
        return apart_A < within * self._slab.crystal.neighbour_distance_A

    def _site(self, atoms: list[int], places_A: Array) -> Site:
        return Site(atoms, places_A, (places_A[:, 2] - self.plane_A).tolist())


def _symmetries(
    slab: Slab, zone: np.ndarray, centre_A: float
) -> Iterator[tuple[np.ndarray, Array, Array]]:
    """Where each takes the atoms of the zone, its matrix, and the shift that follows that.

    An atom that lands in a cap gets a negative number.
    """
    tree, caps = image_tree(slab.positions_A(), slab.cell_A), sum(slab.cap_counts)
    zone_A, oddness = slab.mobile_A[zone], disorder(slab)[caps:][zone]
    anchor_A = zone_A[np.argmax(oddness >= 0.95 * oddness.max() - 1e-9)]
    turns = _turns_of(slab.cell_A)
    for target_A, sign in product(zone_A[oddness >= 0.85 * oddness.max() - 1e-9], (1, -1)):
        rise_A = target_A[2] - sign * anchor_A[2]
        if abs(rise_A) > _SAME_A if sign > 0 else abs(rise_A / 2 - centre_A) > _MIRROR_WITHIN_A:
            continue
        for turn in (each * [1, 1, sign] for each in turns):
            shift_A = target_A - anchor_A @ turn
            moved_A = slab.wrapped(zone_A @ turn + shift_A)
            if tree.query(moved_A[:_FIRST_TRIED])[0].max() > _SAME_A:
                continue
            misses_A, found = tree.query(moved_A)
            if misses_A.max() < _SAME_A:
                yield found % (caps + len(slab.mobile_A)) - caps, turn, shift_A


def _turns_of(cell_A: Array) -> list[Array]:
    """The rotations and mirrors about the normal that keep the cell's lattice."""
    edges_A = minkowski_reduce(np.pad(cell_A, (0, 1)), pbc=(True, True, False))[0][:2, :2]
    turns = []
    for entries in product((-1, 0, 1), repeat=4):
        turn = np.eye(3)
        turn[:2, :2] = np.linalg.solve(edges_A, np.reshape(entries, (2, 2)) @ edges_A)
        turns += [turn] * np.allclose(turn @ turn.T, np.eye(3), atol=1e-6)
    return turns
