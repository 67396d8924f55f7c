"""Taking a trial's changes patch by patch.

The parts of a large cell are nearly independent. An anneal improves some and spoils others, so as
a whole it would nearly always be rejected.
"""

import numpy as np
import scipy

from gbirr.search.minimum import Minimum
from gbirr.structures.merging import image_tree
from gbirr.structures.slab import Slab

# In neighbour distances
_SAME_SITE, _SAME_SHIFT, _SAME_PATCH, _FEELS_PATCH = 0.13, 0.25, 1.1, 2.0


def with_better_patches(parent: Minimum, child: Minimum) -> Slab | None:
    """The parent, with those of the child's changes that lower the energy around them.

    None unless the child has both good and bad ones.
    """
    slab, spacing_A = parent.slab, parent.slab.crystal.neighbour_distance_A
    slide_A = child.slab.upper_shift_A - slab.upper_shift_A
    alike = (child.slab.repeat, child.slab.faces) == (slab.repeat, slab.faces)
    if not alike or np.linalg.norm(slide_A) > _SAME_SHIFT * spacing_A:
        return None
    old_A, new_A = slab.mobile_A, child.slab.mobile_A
    in_upper_grain = np.clip(0.5 + (new_A[:, 2:] - parent.centre_A) / (3 * spacing_A), 0, 1)
    new_A = slab.wrapped(new_A - slide_A * in_upper_grain)

    apart_A, twins = image_tree(old_A, slab.cell_A).query(
        new_A, distance_upper_bound=_SAME_SITE * spacing_A
    )
    stayed = np.isfinite(apart_A)
    twins = twins[stayed] % len(old_A)
    gone, come = np.setdiff1d(np.arange(len(old_A)), twins), np.flatnonzero(~stayed)
    changed_A = np.concatenate([old_A[gone], new_A[come]])
    if not (count := len(changed_A)):
        return None
    images = image_tree(changed_A, slab.cell_A)
    links = scipy.spatial.KDTree(changed_A).sparse_distance_matrix(
        images, _SAME_PATCH * spacing_A, output_type="ndarray"
    )
    graph = scipy.sparse.coo_matrix(
        (np.ones(len(links)), (links["i"], links["j"] % count)), (count, count)
    )
    patches, patch_of = scipy.sparse.csgraph.connected_components(graph, directed=False)

    costs_eV = np.bincount(
        patch_of, np.concatenate([-parent.excess_eV[gone], child.excess_eV[come]])
    )
    apart_A, nearest = images.query(new_A[stayed], distance_upper_bound=_FEELS_PATCH * spacing_A)
    near, rises_eV = np.isfinite(apart_A), child.excess_eV[stayed] - parent.excess_eV[twins]
    costs_eV += np.bincount(patch_of[nearest[near] % count], rises_eV[near], patches)
    taken = (costs_eV < 0)[patch_of]
    if taken.all() or not taken.any():
        return None
    new = come[taken[len(gone) :]]
    return slab.without(gone[taken[: len(gone)]]).with_added(new_A[new], child.slab.species[new])
