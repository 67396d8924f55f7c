"""Where a solute starts, besides the host's place: a wide site may hold it lower off its centre."""

from collections.abc import Callable

import numpy as np

from gbirr.structures.grain import Array
from gbirr.structures.neighbourhoods import enclosed_A3, largest_hole_A, voronoi_corners_A
from gbirr.structures.slab import Slab

# A site has room if its volume, or its largest hole, is so many times the crystal's.
_ROOMY = 1.02
_LEAST_HOLE = 0.95  # of the crystal's largest
_TOWARDS = 0.5  # of the way to a hole
_SAME_HOLE, _ALIKE_A = 0.85, 2e-3  # the cosine between two holes, and their radii by symmetry


def off_centre_starts_A(slab: Slab) -> Callable[[int], list[Array]]:
    """For a mobile atom, steps towards the holes around it, the largest first."""
    hole_A, corners_of = largest_hole_A(slab.crystal), voronoi_corners_A(slab)

    def starts_A(atom: int) -> list[Array]:
        corners_A = corners_of(atom)
        wide = np.linalg.norm(corners_A, axis=1).max() > _ROOMY * hole_A
        if not wide and enclosed_A3(corners_A) < _ROOMY * slab.crystal.volume_A3_atom:
            return []
        return [_TOWARDS * each_A for each_A in _distinct_holes_A(corners_A, _LEAST_HOLE * hole_A)]

    return starts_A


def _distinct_holes_A(corners_A: Array, least_A: float) -> list[Array]:
    radii_A, kept = np.linalg.norm(corners_A, axis=1), list[int]()
    ways = corners_A / radii_A[:, None]
    for each in np.argsort(-radii_A, kind="stable")[: np.sum(radii_A > least_A)]:
        near, alike = ways[kept] @ ways[each] > _SAME_HOLE, radii_A[kept] - radii_A[each] < _ALIKE_A
        kept += [each] * (not np.any(near | alike))
    return [*corners_A[kept]]
