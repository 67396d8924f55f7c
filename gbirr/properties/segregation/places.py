"""Where a solute is put: in the place of a host atom, or between them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from gbirr.structures.cells import in_vacuum
from gbirr.structures.grain import Array
from gbirr.structures.recognition import symmetries_of
from gbirr.structures.slab import Slab

SAME_PLACE = 0.1  # in neighbour distances: less than a light atom's zero-point motion
BLOCKED_A = 2.1  # no two atoms of H are closer in a metal: Switendick, Z. Phys. Chem. 117 (1979) 89
_REACH, _TELLING_NEIGHBOURS = 3.0, 8  # the first is in neighbour distances
_TOUCHING = 1.45  # of the distance to a hole's nearest atom


@dataclass(frozen=True, eq=False)
class Place:
    """`atom` is the mobile one that goes, if any. A solute also starts at the offsets `starts_A`.

    A place `in_crystal` has no atom of the boundary as a neighbour. Hosts may start `pushed`:
    that is the way from the place to each of them, and its offset.
    """

    kind: str
    position_A: Array
    atom: int | None = None
    starts_A: Sequence[Array] = ()
    in_crystal: bool = False
    pushed: tuple[Array, Array] | None = None

    @property
    def name(self) -> str:
        if self.atom is not None:
            return str(self.atom)
        return "between {:.1f} {:.1f} {:.1f}".format(*self.position_A)


class Hosts:
    """A slab's atoms with their images, as seen from points in or near its cell."""

    def __init__(self, slab: Slab) -> None:
        self.slab, self.spacing_A = slab, slab.crystal.neighbour_distance_A
        positions_A, reach_A = slab.positions_A(), _REACH * self.spacing_A
        cell = in_vacuum(slab.cell_A, positions_A, 4 * reach_A)
        _, images_A, owners = cell.with_images_A(reach_A)
        self.images_A = images_A + (positions_A[0] - cell.positions_A[0])
        self._mobile = owners - sum(slab.cap_counts)
        self._tree = scipy.spatial.KDTree(self.images_A)

    def distances_A(self, points_A: Array, count: int = _TELLING_NEIGHBOURS) -> Array:
        """To the nearest atoms. They tell a crystal's holes apart."""
        return np.asarray(self._tree.query(self.slab.wrapped(points_A), count)[0])

    def around(self, point_A: Array, count: int) -> tuple[Array, np.ndarray]:
        """The ways to the nearest atoms, and their numbers. Those of the caps are negative."""
        (inside_A,) = self.slab.wrapped(point_A[None])
        nearest = self._tree.query(inside_A, np.arange(1, count + 1))[1]
        return self.images_A[nearest] - inside_A, self._mobile[nearest]

    def are_in_crystal(self, points_A: Array, is_bulk: np.ndarray) -> np.ndarray:
        """Whether no atom of the boundary touches each hole. The first mobile ones are told."""
        apart_A, nearest = self._tree.query(self.slab.wrapped(points_A), _TELLING_NEIGHBOURS)
        odd = np.isin(self._mobile[nearest], np.flatnonzero(~is_bulk))
        return ~np.any(odd & (apart_A < _TOUCHING * apart_A[:, :1]), axis=1)

    def turned_A(self, offset_A: Sequence[float]) -> Array:
        """In a perfect slab, an offset along the crystal's axes under each symmetry."""
        ways_A = np.asarray(offset_A) @ symmetries_of(self.slab.crystal)
        return np.asarray(ways_A @ self.slab.bicrystal.lower.crystal_to_box.T)


def central_atom(slab: Slab) -> int:
    return int(np.argmin(np.abs(slab.mobile_A[:, 2])))
