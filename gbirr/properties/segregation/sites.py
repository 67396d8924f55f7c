"""A boundary's distinct sites: those that no symmetry of its structure makes alike."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy
from ase.geometry import minkowski_reduce

from gbirr.structures.disorder import disorder
from gbirr.structures.grain import Array
from gbirr.structures.merging import image_tree
from gbirr.structures.slab import Slab

_SAME_A = 0.01
_IN_THE_PLANE_A = 0.05
_MIRROR_WITHIN_A = 1.0  # of the boundary's centre
_FIRST_TRIED = 12


@dataclass(frozen=True, eq=False)
class Site:
    """`atoms` are counted among the slab's mobile ones. `heights_A` are theirs, from the plane."""

    atoms: list[int]
    heights_A: list[float]

    @property
    def distance_A(self) -> float:
        return abs(self.heights_A[0])

    @property
    def on_each_side(self) -> list[int]:
        """One atom for each height. A mirror gives a site two."""
        return list(dict(zip(self._sides, self.atoms, strict=True)).values())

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


def distinct_sites(slab: Slab, centre_A: float, depth_A: float) -> list[Site]:
    """Those within `depth_A` of the boundary, nearest first."""
    z_A = slab.mobile_A[:, 2]
    zone = np.flatnonzero(np.abs(z_A - centre_A) < depth_A)
    zone = zone[np.argsort(np.abs(z_A[zone] - centre_A), kind="stable")]
    plane_A, images = centre_A, [zone]
    for image, mirror_A in _symmetries(slab, zone, centre_A):
        images.append(image)
        plane_A = plane_A if mirror_A is None else mirror_A
    ends, count = np.concatenate(images), len(z_A)
    links = (np.tile(zone, len(images))[ends >= 0], ends[ends >= 0])
    graph = scipy.sparse.coo_array((np.ones(len(links[0])), links), (count, count))
    kinds = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    alike = (np.flatnonzero(kinds == kind) for kind in dict.fromkeys(kinds[zone]))
    sites = [Site(atoms.tolist(), (z_A[atoms] - plane_A).tolist()) for atoms in alike]
    return sorted(sites, key=lambda site: site.distance_A)


def _symmetries(
    slab: Slab, zone: np.ndarray, centre_A: float
) -> Iterator[tuple[np.ndarray, float | None]]:
    """Where each takes the atoms of the zone, and the plane in which it swaps the grains, if so.

    An atom that lands in a cap gets a negative number.
    """
    tree, caps = image_tree(slab.positions_A(), slab.cell_A), sum(slab.cap_counts)
    zone_A, oddness = slab.mobile_A[zone], disorder(slab)[caps:][zone]
    anchor_A = zone_A[np.argmax(oddness >= 0.95 * oddness.max() - 1e-9)]
    turns = _turns_of(slab.cell_A)
    for target_A, sign in product(zone_A[oddness >= 0.85 * oddness.max() - 1e-9], (1, -1)):
        shift_A = target_A[2] - sign * anchor_A[2]
        if abs(shift_A) > _SAME_A if sign > 0 else abs(shift_A / 2 - centre_A) > _MIRROR_WITHIN_A:
            continue
        for turn in turns:
            moved_A = slab.wrapped((zone_A - anchor_A) @ turn * [1, 1, sign] + target_A)
            if tree.query(moved_A[:_FIRST_TRIED])[0].max() > _SAME_A:
                continue
            misses_A, found = tree.query(moved_A)
            if misses_A.max() < _SAME_A:
                yield found % (caps + len(slab.mobile_A)) - caps, None if sign > 0 else shift_A / 2


def _turns_of(cell_A: Array) -> list[Array]:
    """The rotations and mirrors about the normal that keep the cell's lattice."""
    edges_A = minkowski_reduce(np.pad(cell_A, (0, 1)), pbc=(True, True, False))[0][:2, :2]
    turns = []
    for entries in product((-1, 0, 1), repeat=4):
        turn = np.eye(3)
        turn[:2, :2] = np.linalg.solve(edges_A, np.reshape(entries, (2, 2)) @ edges_A)
        turns += [turn] * np.allclose(turn @ turn.T, np.eye(3), atol=1e-6)
    return turns
