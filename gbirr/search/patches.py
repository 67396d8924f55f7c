"""Taking another structure's differences patch by patch.

The parts of a large cell are nearly independent. An anneal improves some and spoils others, so as
a whole it would nearly always be rejected.
"""

import numpy as np
import scipy
from numpy.random import Generator

from gbirr.search.minimum import Minimum
from gbirr.structures.grain import Array
from gbirr.structures.nearby import Nearby, lengths_A
from gbirr.structures.slab import Slab

# In neighbour distances
_SAME_SHIFT, _SAME_PATCH, _FEELS_PATCH, _OFF_PLANE, _NEAR_A_CAP = 0.25, 1.1, 2.0, 1.2, 0.7
_DOUBT_EV = 0.05  # of a borrowed patch's cost, which is told before it has relaxed in its new place


def with_better_patches(parent: Minimum, child: Minimum) -> Slab | None:
    """The parent, with those of the child's changes that lower the energy around them.

    None unless the child has both good and bad ones.
    """
    slab, spacing_A = parent.slab, parent.slab.crystal.neighbour_distance_A
    slide_A = child.slab.upper_shift_A - slab.upper_shift_A
    alike = (child.slab.repeat, child.slab.faces) == (slab.repeat, slab.faces)
    if not alike or lengths_A(slide_A) > _SAME_SHIFT * spacing_A:
        return None
    return _patched(parent, _unslid(child.slab.mobile_A, slide_A, parent), child.excess_eV)


def with_borrowed_patches(
    parent: Minimum, donor: Minimum, allowed_eV: float, rng: Generator
) -> Slab | None:
    """With the good patches of a donor, which is moved until its grains are on the parent's.

    A general boundary nearly repeats within its cell, so a structure can be its own donor.
    """
    slab, spacing_A = parent.slab, parent.slab.crystal.neighbour_distance_A
    lower, upper = slab.bicrystal.lower, slab.bicrystal.upper
    rise = round((parent.centre_A - donor.centre_A) / lower.height_unit_A)
    reach = lower.height(_OFF_PLANE * spacing_A)
    shifts_A, steps_A = lower.translations_A(rise - reach, rise + reach), upper.translations_a()
    slides_a = (shifts_A + donor.slab.upper_shift_A - slab.upper_shift_A) / slab.crystal.a_A
    slides_A = slab.crystal.a_A * (slides_a - np.rint(slides_a @ np.linalg.inv(steps_A)) @ steps_A)
    fitting = np.flatnonzero(lengths_A(slides_A) < _SAME_SHIFT * spacing_A)
    if not len(fitting) or donor.slab.repeat != slab.repeat:
        return None
    chosen = rng.choice(fitting)
    new_A = _unslid(donor.positions_A + shifts_A[chosen], slides_A[chosen], parent)
    new_eV = np.concatenate([np.zeros(len(new_A) - len(donor.excess_eV)), donor.excess_eV])
    own_A, theirs_A = slab.mobile_A[:, 2], new_A[:, 2]
    low_A, high_A = max(own_A.min(), theirs_A.min()), min(own_A.max(), theirs_A.max())
    within_A = (low_A + _NEAR_A_CAP * spacing_A, high_A - _NEAR_A_CAP * spacing_A)
    return _patched(parent, new_A, new_eV, within_A, allowed_eV + _DOUBT_EV)


def _unslid(positions_A: Array, slide_A: Array, onto: Minimum) -> Array:
    """Of a structure whose upper grain lies `slide_A` from that of another."""
    across_A = 3 * onto.slab.crystal.neighbour_distance_A
    in_upper_grain = np.clip(0.5 + (positions_A[:, 2:] - onto.centre_A) / across_A, 0, 1)
    return onto.slab.wrapped(positions_A - slide_A * in_upper_grain)


def _patched(
    parent: Minimum, new_A: Array, new_eV: Array, within_A: tuple[float, float] = (-np.inf, np.inf), worst_eV: float = 0
) -> Slab | None:
    """Only atoms between two heights are taken or given up."""
    slab, spacing_A = parent.slab, parent.slab.crystal.neighbour_distance_A
    old_A, twins = slab.mobile_A, parent.sites.nearest(new_A)
    stayed, left = twins >= 0, np.ones(len(old_A), bool)
    left[twins[stayed]] = False
    gone, come = (
        np.flatnonzero(changed & (at_A[:, 2] > within_A[0]) & (at_A[:, 2] < within_A[1]))
        for changed, at_A in ((left, old_A), (~stayed, new_A))
    )
    changed_A = np.concatenate([old_A[gone], new_A[come]])
    if (count := len(changed_A)) < 2:
        return None
    changes = Nearby(changed_A, slab.cell_A, _FEELS_PATCH * spacing_A)
    links = changes.owners[changes.tree.query_pairs(_SAME_PATCH * spacing_A, output_type="ndarray")]
    graph = scipy.sparse.csr_matrix((np.ones(len(links)), links.T), (count, count))
    patches, patch_of = scipy.sparse.csgraph.connected_components(graph, directed=False)
    if patches < 2:
        return None

    costs_eV = np.bincount(patch_of, np.concatenate([-parent.excess_eV[gone], new_eV[come]]))
    nearest = changes.nearest(new_A[stayed])
    near, rises_eV = nearest >= 0, new_eV[stayed] - parent.excess_eV[twins[stayed]]
    costs_eV += np.bincount(patch_of[nearest[near]], rises_eV[near], patches)
    taken = (costs_eV < worst_eV)[patch_of]
    if taken.all() or not taken.any():
        return None
    return slab.without(gone[taken[: len(gone)]]).with_added(new_A[come[taken[len(gone) :]]])
