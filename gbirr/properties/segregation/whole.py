"""With any engine, a solute relaxes in the whole slab, repeated to a width."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import starmap
from operator import itemgetter

import numpy as np

from gbirr.engines.engine import Engine
from gbirr.properties.segregation.swap import (
    FAR,
    LOWER_EV,
    SOLUTE_FORCE_EV_A,
    Swap,
    Swapper,
    Swaps,
    central_atom,
    farthest_A,
    nudged,
    relaxed,
    without_the_boundary,
)
from gbirr.structures.grain import Array
from gbirr.structures.merging import image_tree
from gbirr.structures.slab import Slab
from gbirr.support.limits import MAX_ATOMS, refuse_above

_BEYOND = 2.5  # in neighbour distances
_MOST_STARTS = 4
# If atoms half a width away move by this share of the neighbour distance, a wider cell is tried.
_GIVING_WAY, _WIDER, _SAME_IF_WIDER_EV = 0.03, 1.5, 0.03


class WholeSwapper(Swapper):
    """The bulk's energy comes from a crystal in a like cell, so that most errors of size cancel."""

    def __init__(self, engine: Engine, width_A: float) -> None:
        super().__init__(engine)
        self._solute, self._width_A = engine.material.solutes[0], width_A
        self._in_bulk_eV: dict[object, float] = {}

    @property
    def room_A(self) -> float:
        return self._width_A / 2

    def depth_A(self, felt_A: float, slab_A: float) -> float:
        return min(slab_A, felt_A + _BEYOND * self.spacing_A)

    def swaps(self, pure: Slab, *, hasty: bool = False) -> Swaps:
        wide, pure_eV = relaxed(self.engine, self.widened(pure))
        bulk_eV = self._bulk_energy_eV(wide)

        def swap(atom: int, starts_A: Sequence[Array]) -> Swap:
            def judged(doped: Slab, doped_eV: float) -> Swap:
                offsets_A, rearranged_eV = _offsets_A(doped, wide), None
                if not hasty and farthest_A(offsets_A) > FAR * self.spacing_A:
                    back, back_eV = relaxed(self.engine, doped.pure())
                    rearranged_eV = self.rearrangement_eV(_offsets_A(back, wide), back_eV - pure_eV)
                energy_eV, offset_A = doped_eV - pure_eV - bulk_eV, offsets_A[atom].tolist()
                apart_A, _ = image_tree(wide.mobile_A[[atom]], wide.cell_A).query(wide.mobile_A)
                far_A = farthest_A(offsets_A[apart_A >= min(self.room_A, apart_A.max())])
                return Swap(energy_eV, len(wide.mobile_A), rearranged_eV, True, offset_A, far_A)

            centred = self.doped(wide, atom)
            others = (self.doped(wide, atom, start_A) for start_A in starts_A[:_MOST_STARTS])
            lower = sorted((o for o in others if o[1] < centred[1] - LOWER_EV), key=itemgetter(1))
            sound = (own for own in starmap(judged, lower) if own.rearranged_eV is None)
            return next(sound, None) or judged(*centred)

        return swap

    def holds(self, pure: Slab, atom: int, found: Swap) -> bool:
        if found.far_shift_A < _GIVING_WAY * self.spacing_A:
            return True
        wider = WholeSwapper(self.engine, _WIDER * self._width_A)
        roomy = wider.with_room(pure, pure.mobile_A[atom, 2], 0.0)
        again = wider.swaps(roomy, hasty=True)(atom, [np.array(found.offset_A)])
        return abs(again.energy_eV - found.energy_eV) < _SAME_IF_WIDER_EV

    def widened(self, slab: Slab) -> Slab:
        edges_A = slab.repeat.matrix @ slab.bicrystal.cell_A
        spans_A = np.array([edges_A[0, 0], edges_A[1, 1]])
        counts = np.maximum(1, np.ceil(self._width_A / spans_A - 1e-9)).astype(int).tolist()
        atoms = len(slab.mobile_A) * counts[0] * counts[1]
        refuse_above(atoms, MAX_ATOMS, "atoms around a solute", "Lower the width")
        return slab.repeated(*counts)

    def doped(self, slab: Slab, atom: int, start_A: Array | float = 0.0) -> tuple[Slab, float]:
        start = replace(slab, mobile_A=nudged(slab.mobile_A, atom, start_A))
        return relaxed(self.engine, start.substituted(atom, self._solute), SOLUTE_FORCE_EV_A)

    def _bulk_energy_eV(self, wide: Slab) -> float:
        if (key := (wide.bicrystal, wide.repeat, wide.faces)) not in self._in_bulk_eV:
            half_A = len(wide.mobile_A) * wide.crystal.volume_A3_atom / wide.area_A2 / 2
            perfect = without_the_boundary(wide, wide.bicrystal.lower, half_A)
            crystal, perfect_eV = relaxed(self.engine, perfect)
            self._in_bulk_eV[key] = self.doped(crystal, central_atom(crystal))[1] - perfect_eV
        return self._in_bulk_eV[key]


def _offsets_A(moved: Slab, start: Slab) -> Array:
    offsets_A = moved.mobile_A - start.mobile_A
    offsets_A[:, :2] -= np.rint(offsets_A[:, :2] @ np.linalg.inv(start.cell_A)) @ start.cell_A
    return offsets_A
