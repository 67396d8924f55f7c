"""Taking another structure's differences patch by patch.

The parts of a large cell are nearly independent. An anneal improves some and spoils others, so as
a whole it would nearly always be rejected.
"""

from functools import lru_cache

import numpy as np

from gbirr.search.minimum import Minimum
from gbirr.structures.grain import Array, Species
from gbirr.structures.nearby import Nearby, groups_of, lengths_A
from gbirr.structures.slab import Slab
from gbirr.structures.stoichiometry import formula_in
from gbirr.structures.supercell import PRIMITIVE

# In neighbour distances
_SAME_SHIFT, _SAME_PATCH, _FEELS_PATCH = 0.25, 1.1, 2.0
_BORROWED_SHIFT, _OFF_PLANE, _NEAR_A_CAP = 0.3, 1.5, 0.7
_DOUBT_EV = 0.01  # of a borrowed patch's cost, which is told before it has relaxed in its new place
_UNFELT_EV = 5e-4
_COMPARED_ATOMS, _REMEMBERED = 60, 32


def with_better_patches(parent: Minimum, child: Minimum) -> Slab | None:
    """The parent, with those of the child's changes that lower the energy around them.

    None unless the child has both good and bad ones.
    """
    slab, spacing_A = parent.slab, parent.slab.crystal.neighbour_distance_A
    slide_A = child.slab.upper_shift_A - slab.upper_shift_A
    alike = (child.slab.repeat, child.slab.faces) == (slab.repeat, slab.faces)
    if not alike or lengths_A(slide_A) > _SAME_SHIFT * spacing_A:
        return None
    return _patched(
        parent, _unslid(child.slab.mobile_A, slide_A, parent), child.slab.species, child.excess_eV
    )


def with_borrowed_patches(parent: Minimum, donor: Minimum, rank: int) -> Slab | None:
    """With the good patches of a donor, in the place where it is so like the parent: 0 for most.

    A general boundary nearly repeats within its cell, so a structure can be its own donor.
    """
    slab, spacing_A = parent.slab, parent.slab.crystal.neighbour_distance_A
    shifts_A, slides_A = _placements(parent, donor)
    if rank >= len(shifts_A):
        return None
    new_A = _unslid(donor.positions_A + shifts_A[rank], slides_A[rank], parent)
    new_eV = np.concatenate([np.zeros(len(new_A) - len(donor.excess_eV)), donor.excess_eV])
    own_A, theirs_A = slab.mobile_A[:, 2], new_A[:, 2]
    low_A, high_A = max(own_A.min(), theirs_A.min()), min(own_A.max(), theirs_A.max())
    within_A = (low_A + _NEAR_A_CAP * spacing_A, high_A - _NEAR_A_CAP * spacing_A)
    return _patched(parent, new_A, donor.species, new_eV, within_A, _DOUBT_EV)


@lru_cache(_REMEMBERED)
def _placements(parent: Minimum, donor: Minimum) -> tuple[Array, Array]:
    """Translations of the lower grain that nearly fit the upper one too, and by how much they miss.

    Those come first that put the most atoms of the donor's boundary on atoms of the parent.
    """
    slab, spacing_A = parent.slab, parent.slab.crystal.neighbour_distance_A
    if not slab.repeat == donor.slab.repeat == PRIMITIVE:
        return np.zeros((0, 3)), np.zeros((0, 3))
    lower, steps_A = slab.bicrystal.lower, slab.bicrystal.upper.translations_a() * slab.crystal.a_A
    rise = round((parent.centre_A - donor.centre_A) / lower.height_unit_A)
    reach = lower.height(_OFF_PLANE * spacing_A)
    shifts_A = lower.translations_A(rise - reach, rise + reach)
    slides_A = shifts_A + donor.slab.upper_shift_A - slab.upper_shift_A
    slides_A -= np.rint(slides_A @ np.linalg.inv(steps_A)) @ steps_A
    fitting = lengths_A(slides_A) < _BORROWED_SHIFT * spacing_A
    shifts_A, slides_A = shifts_A[fitting], slides_A[fitting]
    core_A = donor.slab.mobile_A[np.argsort(-donor.excess_eV, kind="stable")[:_COMPARED_ATOMS]]
    placed_A = (core_A + shifts_A[:, None]).reshape(-1, 3)
    placed_A = _unslid(placed_A, np.repeat(slides_A, len(core_A), axis=0), parent)
    misses = (parent.sites.nearest(placed_A) < 0).reshape(-1, len(core_A)).sum(axis=1)
    order = np.argsort(misses, kind="stable")
    return shifts_A[order], slides_A[order]


def _unslid(positions_A: Array, slide_A: Array, onto: Minimum) -> Array:
    """Of a structure whose upper grain lies `slide_A` from that of another."""
    across_A = 3 * onto.slab.crystal.neighbour_distance_A
    in_upper_grain = np.clip(0.5 + (positions_A[:, 2:] - onto.centre_A) / across_A, 0, 1)
    return onto.slab.wrapped(positions_A - slide_A * in_upper_grain)


def _patched(
    parent: Minimum,
    new_A: Array,
    species: Species,
    new_eV: Array,
    within_A: tuple[float, float] = (-np.inf, np.inf),
    worst_eV: float = 0,
) -> Slab | None:
    """Only atoms between two heights are taken or given up."""
    slab, spacing_A = parent.slab, parent.slab.crystal.neighbour_distance_A
    near = (new_A[:, 2] > within_A[0] - spacing_A / 2) & (new_A[:, 2] < within_A[1] + spacing_A / 2)
    old_A, new_A, new_eV, species = slab.mobile_A, new_A[near], new_eV[near], species[near]
    twins, left = parent.twins_of(new_A, species), np.ones(len(old_A), bool)
    stayed = twins >= 0
    left[twins[stayed]] = False
    gone, come = (
        np.flatnonzero(changed & (at_A[:, 2] > within_A[0]) & (at_A[:, 2] < within_A[1]))
        for changed, at_A in ((left, old_A), (~stayed, new_A))
    )
    changed_A = np.concatenate([old_A[gone], new_A[come]])
    if (count := len(changed_A)) < 2:
        return None
    changed_A = slab.wrapped(changed_A)
    links = Nearby(changed_A, slab.cell_A, _SAME_PATCH * spacing_A).pairs(changed_A)
    patch_of = groups_of(count, *links[:2])
    if (patches := patch_of.max() + 1) < 2:
        return None

    costs_eV = np.bincount(patch_of, np.concatenate([-parent.excess_eV[gone], new_eV[come]]))
    rises_eV = new_eV[stayed] - parent.excess_eV[twins[stayed]]
    felt = np.abs(rises_eV) > _UNFELT_EV
    nearest = Nearby(changed_A, slab.cell_A, _FEELS_PATCH * spacing_A).nearest(new_A[stayed][felt])
    costs_eV += np.bincount(patch_of[nearest[nearest >= 0]], rises_eV[felt][nearest >= 0], patches)
    if slab.crystal.is_compound:  # only a patch that keeps the formula can be taken alone
        signs, changed = (
            np.repeat([-1, 1], [len(gone), len(come)]),
            np.concatenate([slab.species[gone], species[come]]),
        )
        changes = np.array(
            [np.bincount(patch_of, signs * (changed == e)) for e in slab.crystal.elements]
        )
        costs_eV[np.ptp(changes.T / formula_in(slab.crystal), axis=1) > 0] = np.inf
    taken = (costs_eV < worst_eV)[patch_of]
    if taken.all() or not taken.any():
        return None
    gone, come = gone[taken[: len(gone)]], come[taken[len(gone) :]]
    return slab.without(gone).with_added(new_A[come], species[come])
