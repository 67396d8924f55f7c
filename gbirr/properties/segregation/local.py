"""On the core, a solute relaxes in a sphere that grows until its energy has settled."""

from collections.abc import Iterator, Sequence
from math import cbrt, inf, pi
from typing import NamedTuple

import numpy as np

from gbirr.engines.core.engine import CoreEngine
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
)
from gbirr.structures.grain import Array
from gbirr.structures.slab import Slab, perfect_slab, tiled

FREE_ATOMS = (140, 420, 1260, 3780, 11340)
# The step from the sphere before must be below these. What is left is about 0.7 of that step.
_SETTLED_EV, _LEFT = (0.0, 0.0015, 0.003, 0.005, 0.015), 0.7
_ROUGH_EV_A = 3e-3  # enough for the smallest sphere, which has no soft mode
_ALIKE, _ALIKE_A, _ALIKE_EV = 0.1, 0.02, 0.02
_MOST_STEPS = 1000
_SHELL_MARGIN_A = 0.15  # the outermost free atoms move less
_TIE_BREAK_A = 5e-8 * np.array([1, 2**0.5, 5**0.5])
_CENTRED_A = nudged(np.zeros((1, 3)), 0)
_AT_A_SURFACE = 1.15  # there a sphere needs so much more radius for its atoms


class _Stage(NamedTuple):
    energy_eV: float
    offsets_A: Array

    @property
    def offset_A(self) -> list[float]:
        return [*map(float, self.offsets_A[-1])]


class LocalSwapper(Swapper):
    """A sphere's rigid surroundings cost elastic energy.

    Most of that cancels with the bulk's in a sphere of as many atoms. The rest is extrapolated.
    """

    engine: CoreEngine

    def __init__(self, core: CoreEngine) -> None:
        super().__init__(core)
        crystal = core.material.crystal
        bulk = perfect_slab(crystal, (1, 0, 0), self.room_A / crystal.a_A + 1)
        self._bulk_stages = _Spheres(core, bulk).stages(central_atom(bulk))
        self._bulk_done: list[_Stage] = []

    @property
    def room_A(self) -> float:
        return _radius_A(self.engine, FREE_ATOMS[-1])

    def depth_A(self, felt_A: float, slab_A: float) -> float:
        return slab_A

    def swaps(self, pure: Slab, *, hasty: bool = False) -> Swaps:
        spheres = _Spheres(self.engine, pure)

        def swap(atom: int, starts_A: Sequence[Array]) -> Swap:
            if lower := self._lowest_off_centre(spheres, atom, starts_A):
                found = self._swap(spheres, spheres.stages(atom, lower.offsets_A), hasty)
                if found.rearranged_eV is None:
                    return found
            return self._swap(spheres, spheres.stages(atom), hasty)

        return swap

    def _lowest_off_centre(
        self, spheres: "_Spheres", atom: int, starts_A: Sequence[Array]
    ) -> _Stage | None:
        """In the smallest sphere, if it is lower than the centre and leaves the host as it was."""
        if not starts_A:
            return None
        lowest, to_beat_eV = None, next(spheres.stages(atom)).energy_eV - LOWER_EV
        for start_A in starts_A:
            if (stage := spheres.from_offset(start_A)).energy_eV < to_beat_eV:
                back = spheres.undone(_ROUGH_EV_A)
                if self.rearrangement_eV(back.offsets_A, back.energy_eV) is None:
                    lowest, to_beat_eV = stage, stage.energy_eV - LOWER_EV
        return lowest

    def _swap(self, spheres: "_Spheres", stages: Iterator[_Stage], hasty: bool) -> Swap:
        last_eV, step_eV = inf, inf
        for number, within_eV in enumerate(_SETTLED_EV):
            bulk, stage = self._in_the_bulk(number), next(stages)
            energy_eV = stage.energy_eV - bulk.energy_eV
            if (hasty and number) or (not number and _is_like(stage, bulk)):
                return Swap(energy_eV, len(stage.offsets_A), offset_A=stage.offset_A)
            before_eV, step_eV, last_eV = step_eV, energy_eV - last_eV, energy_eV
            if settled := abs(step_eV) < within_eV and _dies_out(abs(before_eV), abs(step_eV)):
                break
        rearranged_eV = None
        if farthest_A(stage.offsets_A) > FAR * self.spacing_A or not settled:
            # A soft boundary creeps back under forces so small that they pass for none.
            for max_force_eV_A in (_ROUGH_EV_A, SOLUTE_FORCE_EV_A, self.engine.least_force_eV_A):
                back = spheres.undone(max_force_eV_A)
                if (rearranged_eV := self.rearrangement_eV(back.offsets_A, back.energy_eV)) is None:
                    break
        energy_eV += _LEFT * step_eV
        return Swap(energy_eV, len(stage.offsets_A), rearranged_eV, settled, stage.offset_A)

    def _in_the_bulk(self, number: int) -> _Stage:
        """The large spheres are seldom needed, so each waits until it is."""
        if number == len(self._bulk_done):
            self._bulk_done.append(next(self._bulk_stages))
        return self._bulk_done[number]


def _dies_out(before_eV: float, step_eV: float) -> bool:
    """Elastic steps halve. Those of a dislocation that glides do not, and their sum is large."""
    return step_eV < _SETTLED_EV[-2] or step_eV**2 < _SETTLED_EV[-1] * (before_eV - step_eV)


def _is_like(stage: _Stage, bulk: _Stage) -> bool:
    """Then the surroundings cost both the same, and the smallest sphere will do."""
    ours_A, theirs_A = (np.linalg.norm(each.offsets_A) for each in (stage, bulk))
    close = abs(ours_A - theirs_A) < _ALIKE * theirs_A + _ALIKE_A
    return bool(close) and abs(stage.energy_eV - bulk.energy_eV) < _ALIKE_EV


class _Spheres:
    """Cuts them from a slab that is repeated without end."""

    def __init__(self, core: CoreEngine, slab: Slab) -> None:
        core.load(slab)
        core.read()
        self._core, self._densities, self._cell_A = core, core.densities(), slab.cell_A
        self._positions_A, self._caps = slab.positions_A(), sum(slab.cap_counts)
        self._widths_A = np.linalg.det(slab.cell_A) / np.linalg.norm(slab.cell_A, axis=1)[::-1]
        self._tilings: dict[tuple[int, ...], tuple[Array, Array]] = {}

    def stages(self, atom: int, offsets_A: Array = _CENTRED_A) -> Iterator[_Stage]:
        """Each starts from the one before."""
        centre_A = self._positions_A[self._caps + atom]
        for count in FREE_ATOMS:
            positions_A, densities = self._cut(centre_A, count)
            self._core.load_piece(positions_A, densities, len(densities) - count)
            self._pure_eV, self._count = self._core.energy_eV, count
            self._site = len(densities) - 1
            self._core.call("displace", len(offsets_A), offsets_A)
            stage = self._relaxed_as(1, SOLUTE_FORCE_EV_A if count > FREE_ATOMS[0] else _ROUGH_EV_A)
            offsets_A = stage.offsets_A
            yield stage

    def from_offset(self, start_A: Array) -> _Stage:
        """The first stage once more, with the solute moved by so much."""
        self._core.call("displace", self._count, nudged(np.zeros((self._count, 3)), -1, start_A))
        return self._relaxed_as(1, _ROUGH_EV_A)

    def undone(self, max_force_eV_A: float) -> _Stage:
        """The last stage, with the host back in its place."""
        return self._relaxed_as(0, max_force_eV_A)

    def _relaxed_as(self, element: int, max_force_eV_A: float) -> _Stage:
        self._core.call("substitute", self._site, element)
        self._core.minimise(max_force_eV_A, _MOST_STEPS)
        return _Stage(self._core.energy_eV - self._pure_eV, self._core.offsets_A(self._count))

    def _cut(self, centre_A: Array, count: int) -> tuple[Array, Array]:
        """Positions and densities, from the outside of the shell inwards to the site."""
        reach_A = _radius_A(self._core, count)
        while True:
            places_A, densities = self._tiled(reach_A)
            low, high = np.searchsorted(places_A[2], (centre_A[2] - reach_A, centre_A[2] + reach_A))
            # Of atoms that are equally far, the same must come first in every sphere.
            apart_A = places_A[:, low:high] - (centre_A - _TIE_BREAK_A)[:, None]
            squares_A2 = np.einsum("ij,ij->j", apart_A, apart_A)
            near = np.flatnonzero(squares_A2 < reach_A**2)
            squares_A2 = squares_A2[near]
            order = np.argsort(squares_A2)
            radius_A = np.sqrt(squares_A2[order[min(count, len(near)) - 1]])
            needed_A = radius_A + self._core.cutoff_A + _SHELL_MARGIN_A
            if needed_A <= reach_A:
                break
            reach_A = max(needed_A, _AT_A_SURFACE * reach_A)
        inwards = low + near[order[: np.searchsorted(squares_A2[order], needed_A**2)][::-1]]
        return np.ascontiguousarray(places_A[:, inwards].T) - centre_A, densities[inwards]

    def _tiled(self, reach_A: float) -> tuple[Array, Array]:
        """Rows of x, y and z, and the densities, by height. The cell has this reach all round."""
        aside = np.ceil(reach_A / self._widths_A).astype(int)
        if (key := tuple(aside)) not in self._tilings:
            copies_A = tiled(self._positions_A, self._cell_A, tuple(2 * aside + 1))
            copies_A[:, :2] -= aside @ self._cell_A
            order = np.argsort(copies_A[:, 2])
            self._tilings[key] = (
                copies_A[order].T.copy(),
                self._densities[order % len(self._densities)],
            )
        return self._tilings[key]


def _radius_A(core: CoreEngine, free_atoms: int) -> float:
    """Of a sphere in the crystal, with its shell."""
    volume_A3 = free_atoms * core.material.crystal.volume_A3_atom
    return 1.03 * cbrt(3 * volume_A3 / (4 * pi)) + core.cutoff_A + 0.5
