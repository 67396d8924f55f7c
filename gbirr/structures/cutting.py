"""A relaxed slab at another thickness."""

from dataclasses import replace

from gbirr.structures.merging import image_tree
from gbirr.structures.slab import Slab

_ON_ITS_SITE = 0.3  # of the neighbour distance


def cut_to(slab: Slab, centre_A: float, half_A: float) -> Slab:
    """With `half_A` of each grain, or more if the boundary has taken atoms off their sites there.

    The outermost layers become perfect, so that more crystal fits on to them.
    """
    bicrystal = slab.bicrystal
    cap_A, lower, upper = 0.1 * bicrystal.crystal.a_A, bicrystal.lower, bicrystal.upper
    whole = slab.with_faces(*slab.faces, cap_A).thickened_around(centre_A, half_A - cap_A, cap_A)
    atoms = image_tree(whole.wrapped(whole.mobile_A), whole.cell_A)
    while True:
        low = -lower.height(half_A - cap_A - centre_A)
        high = upper.height(half_A - cap_A + centre_A - slab.upper_shift_A[2])
        old_low, old_high = whole.inner_faces
        low, high = max(low, old_low), min(high, old_high)
        outer = whole.only(slice(0)).with_sites((old_low, low), (high, old_high))
        apart_A, nearest = atoms.query(whole.wrapped(outer.mobile_A))
        in_place = apart_A < _ON_ITS_SITE * bicrystal.crystal.neighbour_distance_A
        if bicrystal.crystal.is_compound:  # an antisite belongs to the boundary
            in_place &= whole.species[nearest % len(whole.mobile_A)] == outer.species
        if in_place.all():
            faces = (low - lower.height(cap_A), high + upper.height(cap_A))
            return replace(whole.without(nearest % len(whole.mobile_A)), faces=faces)
        half_A += 0.25 * bicrystal.crystal.a_A


def trimmed(slab: Slab, centre_A: float, half_A: float, cap_A: float) -> Slab:
    """With about `half_A` of mobile atoms on each side of the boundary."""
    return cut_to(slab, centre_A, half_A).thickened(0, 0, cap_A)
