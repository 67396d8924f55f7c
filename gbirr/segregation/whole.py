"""With any engine, a solute relaxes in the whole slab, repeated to a width."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gbirr.engines.interface import Engine
from gbirr.segregation.swap import (
    FAR,
    SOLUTE_FORCE_EV_A,
    Swap,
    Swapper,
    farthest_A,
    nudged,
    relaxed,
)
from gbirr.structures.grain import Array
from gbirr.structures.slab import Slab, Solute, join_grains
from gbirr.support.limits import MAX_ATOMS, refuse_above

_BEYOND_THE_BOUNDARY = 2.5  # in neighbour distances


class WholeSwapper(Swapper):
    """The bulk's energy comes from a crystal in a like cell, so that most errors of size cancel."""

    def __init__(self, engine: Engine, solute: str, width_A: float) -> None:
        super().__init__(engine)
        self._solute, self._width_A = solute, width_A
        self._in_bulk_eV: dict[object, float] = {}

    @property
    def room_A(self) -> float:
        return self._width_A / 2

    def depth_A(self, boundary_A: float, slab_A: float) -> float:
        return min(slab_A, boundary_A + _BEYOND_THE_BOUNDARY * self.spacing_A)

    def swaps(self, pure: Slab, *, hasty: bool = False) -> Callable[[int], Swap]:
        wide, pure_eV = relaxed(self.engine, self.widened(pure))
        bulk_eV = self._bulk_energy_eV(wide)

        def swap(atom: int) -> Swap:
            doped, doped_eV = self.doped(wide, atom)
            offsets_A, rearranged_eV = _offsets_A(doped, wide), None
            if not hasty and farthest_A(offsets_A) > FAR * self.spacing_A:
                back, back_eV = relaxed(self.engine, replace(doped, solute=None))
                rearranged_eV = self.rearrangement_eV(_offsets_A(back, wide), back_eV - pure_eV)
            energy_eV, shift_A = doped_eV - pure_eV - bulk_eV, farthest_A(offsets_A[[atom]])
            return Swap(energy_eV, len(wide.mobile_A), rearranged_eV, shift_A=shift_A)

        return swap

    def widened(self, slab: Slab) -> Slab:
        edges_A = slab.repeat.matrix @ slab.bicrystal.cell_A
        spans_A = np.array([edges_A[0, 0], edges_A[1, 1]])
        counts = np.maximum(1, np.ceil(self._width_A / spans_A - 1e-9)).astype(int).tolist()
        atoms = len(slab.mobile_A) * counts[0] * counts[1]
        refuse_above(atoms, MAX_ATOMS, "atoms around a solute", "Lower the width")
        return slab.repeated(*counts)

    def doped(self, slab: Slab, atom: int) -> tuple[Slab, float]:
        solute = Solute(self._solute, atom)
        start = replace(slab, mobile_A=nudged(slab.mobile_A, atom), solute=solute)
        return relaxed(self.engine, start, SOLUTE_FORCE_EV_A)

    def _bulk_energy_eV(self, wide: Slab) -> float:
        if (key := (wide.bicrystal, wide.repeat, wide.faces)) not in self._in_bulk_eV:
            crystal, perfect_eV = relaxed(self.engine, _without_the_boundary(wide))
            centre = int(np.argmin(np.abs(crystal.mobile_A[:, 2])))
            self._in_bulk_eV[key] = self.doped(crystal, centre)[1] - perfect_eV
        return self._in_bulk_eV[key]


def _without_the_boundary(slab: Slab) -> Slab:
    half_A = len(slab.mobile_A) * slab.crystal.volume_A3_atom / slab.area_A2 / 2
    single = slab.bicrystal.of_one_grain(slab.bicrystal.lower)
    return join_grains(single, half_A, slab.cap_A).repeated(*slab.repeat)


def _offsets_A(moved: Slab, start: Slab) -> Array:
    offsets_A = moved.mobile_A - start.mobile_A
    offsets_A[:, :2] -= np.rint(offsets_A[:, :2] @ np.linalg.inv(start.cell_A)) @ start.cell_A
    return offsets_A
