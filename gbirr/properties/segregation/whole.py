"""With any engine, a solute relaxes in the whole slab, repeated to a width."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import starmap
from operator import itemgetter

import numpy as np
import scipy

from gbirr.engines.engine import Engine
from gbirr.materials.alloy import VACANCY
from gbirr.properties.segregation.places import Place
from gbirr.properties.segregation.records import INTERSTITIAL
from gbirr.properties.segregation.swap import (
    FAR,
    LOWER_EV,
    SOLUTE_FORCE_EV_A,
    IsNew,
    Swap,
    Swapper,
    Swaps,
    collapse_in,
    farthest_A,
    nudged,
    relaxed,
    without_the_boundary,
)
from gbirr.properties.segregation.vibrations import Vibrations
from gbirr.structures.grain import Array, all_of
from gbirr.structures.nearby import lengths_A, separations_A
from gbirr.structures.slab import Slab
from gbirr.support.errors import CollapsedError
from gbirr.support.limits import MAX_ATOMS, refuse_above

_BEYOND, _SAME_ATOM = 2.5, 0.2  # in neighbour distances
_MOST_STARTS = 4
_OFF_A_SADDLE_A = np.array([0.04, 0.06, 0.03])  # a descent takes a gentle slope for none
# If atoms half a width away move by this share of the neighbour distance, a wider cell is tried.
_GIVING_WAY, _WIDER, _SAME_IF_WIDER_EV = 0.03, 1.5, 0.03


class WholeSwapper(Swapper):
    """The bulk's energy comes from a crystal in a like cell, so that most errors of size cancel."""

    def __init__(
        self, engine: Engine, width_A: float, vibrations: Vibrations | None = None
    ) -> None:
        super().__init__(engine, vibrations)
        self._width_A = width_A
        self._in_bulk: dict[object, tuple[Swap, Callable[[], Array]]] = {}

    @property
    def room_A(self) -> float:
        return self._width_A / 2

    def depth_A(self, felt_A: float, slab_A: float) -> float:
        return min(slab_A, felt_A + _BEYOND * self.spacing_A)

    def swaps(self, pure: Slab, *, hasty: bool = False, vibrating: bool = False) -> Swaps:
        wide, pure_eV = relaxed(self.engine, self.widened(pure))

        def swap(place: Place, is_new: IsNew) -> Swap | None:
            def judged(doped: Slab, doped_eV: float) -> tuple[Swap, Slab]:
                found, moved_A = self._of_slab(place, wide, doped, doped_eV - pure_eV)
                if hasty or found.absorbed or moved_A < FAR * self.spacing_A:
                    return found, doped
                back, back_eV = relaxed(self.engine, undone(doped, place, wide))
                left_eV = self.rearrangement_eV(_offsets_A(back, wide), back_eV - pure_eV)
                return replace(found, rearranged_eV=left_eV), doped

            centred = self.doped(wide, place)
            if place.kind == INTERSTITIAL and not is_new(centred[0].mobile_A[-1]):
                return None
            others = (self.doped(wide, place, each_A) for each_A in place.starts_A[:_MOST_STARTS])
            lower = sorted((o for o in others if o[1] < centred[1] - LOWER_EV), key=itemgetter(1))
            sound = (own for own in starmap(judged, lower) if own[0].rearranged_eV is None)
            found, doped = next(sound, None) or judged(*centred)
            if not self.reference:
                return found
            bulk, of_bulk_eV = self._in_the_bulk(wide)
            if not vibrating:
                return found.less(bulk)
            return self._vibrating(
                place,
                found.less(bulk),
                lambda: self._vibrations_eV(place, wide, doped) - of_bulk_eV(),
            )

        return swap

    def holds(self, pure: Slab, place: Place, found: Swap) -> bool:
        if found.far_shift_A < _GIVING_WAY * self.spacing_A:
            return True
        wider = WholeSwapper(self.engine, _WIDER * self._width_A)
        wider.reference, starts_A = (
            self.reference,
            [np.array(found.offset_A)] * (place.kind != VACANCY),
        )
        roomy = wider.with_room(pure, place.position_A[2], 0.0)
        again = wider.swap(roomy, replace(place, starts_A=starts_A), hasty=True)
        return abs(again.energy_eV - found.energy_eV) < _SAME_IF_WIDER_EV

    def widened(self, slab: Slab) -> Slab:
        edges_A = slab.repeat.matrix @ slab.bicrystal.cell_A
        spans_A = np.array([edges_A[0, 0], edges_A[1, 1]])
        counts = np.maximum(1, np.ceil(self._width_A / spans_A - 1e-9)).astype(int).tolist()
        atoms = len(slab.mobile_A) * counts[0] * counts[1]
        refuse_above(atoms, MAX_ATOMS, "atoms around a solute", "Lower the width")
        return slab.repeated(*counts)

    def doped(self, slab: Slab, place: Place, start_A: Array | float = 0.0) -> tuple[Slab, float]:
        """An interstitial is its last atom."""
        solute, atom = self.engine.material.species[-1], place.atom
        if place.pushed:
            apart_A, own = scipy.spatial.KDTree(place.pushed[0]).query(
                _from_A(slab, place.position_A)
            )
            offsets_A = place.pushed[1][own] * (apart_A[:, None] < _SAME_ATOM * self.spacing_A)
            slab = replace(slab, mobile_A=slab.mobile_A + offsets_A)
        if atom is None:
            start, atom = (
                slab.with_added(place.position_A[None] + _OFF_A_SADDLE_A, all_of(solute, 1)),
                -1,
            )
        elif place.kind == VACANCY:
            start = slab.without(atom)
            atom = int(np.argmin(lengths_A(_from_A(start, slab.mobile_A[atom]))))
        else:
            start = slab.substituted(atom, solute)
        start = replace(start, mobile_A=nudged(start.mobile_A, atom, start_A))
        try:
            return relaxed(self.engine, start, SOLUTE_FORCE_EV_A)
        except CollapsedError:
            if place.kind == VACANCY:
                raise
            raise collapse_in(self.engine.material) from None

    def _of_slab(
        self, place: Place, pure: Slab, doped: Slab, change_eV: float
    ) -> tuple[Swap, float]:
        """Also how far any atom has moved."""
        offsets_A, centre_A = _offsets_A(undone(doped, place, pure), pure), _centre_A(place, pure)
        around_A, atom = _from_A(pure, centre_A), place.atom
        own_A = _from_A(doped, centre_A)[-1] if atom is None else offsets_A[atom]
        hosts, apart_A = np.arange(len(around_A)) != atom, lengths_A(around_A)
        found = self._outcome(place, change_eV, around_A[hosts], offsets_A[hosts], own_A)
        far_A = farthest_A(offsets_A[apart_A >= min(self.room_A, apart_A.max())])
        return replace(found, far_shift_A=far_A), farthest_A(offsets_A)

    def _vibrations_eV(self, place: Place, pure: Slab, doped: Slab) -> Array:
        assert self.vibrations and self.reference
        count, atom, of_slab_eV = self.reference.vibrating, place.atom, self.vibrations.of_slab_eV
        centre_A = doped.mobile_A[-1] if atom is None else pure.mobile_A[atom]
        before = np.argsort(lengths_A(_from_A(pure, centre_A)))[: count + (atom is not None)]
        after = np.append(len(pure.mobile_A), before) if atom is None else before
        if place.kind == VACANCY:
            after = before[1:] - (before[1:] > before[0])
        virial_eV = self.vibrations.virial_eV(doped) - self.vibrations.virial_eV(pure)
        swelling_A3 = (doped.upper_shift_A - pure.upper_shift_A)[2] * pure.area_A2
        rest_eV = self.vibrations.of_the_rest_eV(virial_eV, swelling_A3)
        return of_slab_eV(doped, after) - of_slab_eV(pure, before) + rest_eV

    def _in_the_bulk(self, wide: Slab) -> tuple[Swap, Callable[[], Array]]:
        """The solute, and what gives its vibrations."""
        if (key := (wide.bicrystal, wide.repeat, wide.faces)) not in self._in_bulk:
            half_A = len(wide.mobile_A) * wide.crystal.volume_A3_atom / wide.area_A2 / 2
            perfect = without_the_boundary(wide, wide.bicrystal.lower, half_A)
            crystal, perfect_eV = relaxed(self.engine, perfect)
            doped, doped_eV = self.doped(crystal, place := self.reference_in(crystal))
            found, _ = self._of_slab(place, crystal, doped, doped_eV - perfect_eV)
            self._in_bulk[key] = found, cache(lambda: self._vibrations_eV(place, crystal, doped))
        return self._in_bulk[key]


def undone(doped: Slab, place: Place, pure: Slab) -> Slab:
    """Pure again, and not yet relaxed."""
    if place.atom is None:
        return doped.without(-1)
    if place.kind != VACANCY:
        return doped.pure()
    last = len(doped.mobile_A)
    return doped.with_added(pure.mobile_A[[place.atom]]).only(
        np.insert(np.arange(last), place.atom, last)
    )


def _centre_A(place: Place, pure: Slab) -> Array:
    return place.position_A if place.atom is None else pure.mobile_A[place.atom]


def _from_A(slab: Slab, centre_A: Array) -> Array:
    return separations_A(slab.mobile_A, centre_A, slab.cell_A)


def _offsets_A(moved: Slab, start: Slab) -> Array:
    offsets_A = moved.mobile_A - start.mobile_A
    offsets_A[:, :2] -= np.rint(offsets_A[:, :2] @ np.linalg.inv(start.cell_A)) @ start.cell_A
    return offsets_A
