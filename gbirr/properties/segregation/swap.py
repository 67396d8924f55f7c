"""Putting a solute in the place of one atom, and what comes of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from gbirr.engines.engine import Engine
from gbirr.structures.grain import Array, Grain
from gbirr.structures.slab import Slab, join_grains

# Forces that are left in the pure boundary do more harm: every site feels them.
_PURE_FORCE_EV_A, SOLUTE_FORCE_EV_A = 1e-4, 1e-3
# In neighbour distances. If an atom moves so far, the host is put back to see whether all return.
FAR, _NOT_BACK = 0.06, 0.04
CHANGED_EV, LOWER_EV = 0.005, 0.002
_MOST_STEPS, _ROUNDS, _STALLED_EV = 5000, 25, 1e-4
_NUDGE_A = np.array([0.011, 0.017, 0.007])  # off any mirror or axis, where a saddle looks settled


@dataclass(frozen=True)
class Swap:
    """`energy_eV` is the segregation energy, from a region of so many `free_atoms`.

    If the boundary is rearranged, `rearranged_eV` is by how much that changed the pure one.
    Atoms far from the solute moved by up to `far_shift_A`, where that was looked at.
    """

    energy_eV: float
    free_atoms: int
    rearranged_eV: float | None = None
    settled: bool = True
    offset_A: Sequence[float] = (0.0, 0.0, 0.0)  # of the solute, from the host's place
    far_shift_A: float = 0.0


Swaps = Callable[[int, Sequence[Array]], Swap]
"""Of an atom. The solute starts at its place, and also at these offsets from it."""


class Swapper(ABC):
    """One way of relaxing solutes, for any number of boundaries."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.spacing_A = engine, engine.material.crystal.neighbour_distance_A

    @property
    @abstractmethod
    def room_A(self) -> float:
        """How much mobile crystal a site needs beyond itself."""

    @abstractmethod
    def depth_A(self, felt_A: float, slab_A: float) -> float:
        """How far out it is worth going, given how far the solute is felt and the slab goes."""

    @abstractmethod
    def swaps(self, pure: Slab, *, hasty: bool = False) -> Swaps:
        """For the mobile atoms of a relaxed slab that has the room.

        A `hasty` one does not ask whether the energy has settled, or the boundary has changed.
        """

    def holds(self, pure: Slab, atom: int, found: Swap) -> bool:
        """Whether the energy stays put with more room, unless each swap has made sure of that."""
        return True

    def in_the_grains_eV(self, slab: Slab) -> list[float]:
        """What `swaps` gives deep in P and in Q. It is zero unless they are strained to fit."""
        if not slab.bicrystal.strain:
            return [0.0, 0.0]
        found_eV = []
        for grain in (slab.bicrystal.lower, slab.bicrystal.upper):
            crystal = self.with_room(without_the_boundary(slab, grain, self.spacing_A), 0.0, 0.0)
            found_eV.append(self.swaps(crystal)(central_atom(crystal), ()).energy_eV)
        return found_eV

    def with_room(self, slab: Slab, centre_A: float, depth_A: float) -> Slab:
        """Relaxed. Its mobile atoms keep their numbers."""
        cap_A = 2 * self.engine.material.surface_depth_A
        thick = slab.thickened_around(centre_A, depth_A + self.room_A, cap_A)
        return relaxed(self.engine, thick)[0]

    def rearrangement_eV(self, offsets_A: Array, change_eV: float) -> float | None:
        """From what is left once the host is back."""
        stayed = farthest_A(offsets_A) > _NOT_BACK * self.spacing_A or abs(change_eV) > CHANGED_EV
        return change_eV if stayed else None


def relaxed(
    engine: Engine, slab: Slab, max_force_eV_A: float = _PURE_FORCE_EV_A
) -> tuple[Slab, float]:
    """With its total energy."""
    engine.load(slab)
    # In single precision the forces of a tall slab may never get below the limit.
    rounds, energy_eV = _ROUNDS if engine.least_force_eV_A else 1, inf
    for _ in range(rounds):
        steps, before = _MOST_STEPS // rounds, engine.force_evaluations
        engine.minimise(max(max_force_eV_A, engine.least_force_eV_A), steps)
        reading, last_eV = engine.read(), energy_eV
        energy_eV = float(reading.energies_eV.sum())
        if engine.force_evaluations - before < steps or last_eV - energy_eV < _STALLED_EV:
            break
    return reading.slab, energy_eV


def far_field_eV(grains_eV: list[float], height_A: float, slab: Slab) -> float:
    """A site is compared with its own grain, and one in the boundary's core with both."""
    core_A = slab.crystal.neighbour_distance_A
    return float(np.interp(height_A, (-core_A, core_A), grains_eV))


def without_the_boundary(slab: Slab, grain: Grain, half_A: float) -> Slab:
    return join_grains(slab.bicrystal.of_one_grain(grain), half_A, slab.cap_A).repeated(
        *slab.repeat
    )


def central_atom(slab: Slab) -> int:
    return int(np.argmin(np.abs(slab.mobile_A[:, 2])))


def nudged(offsets_A: Array, atom: int, by_A: Array | float = 0.0) -> Array:
    moved_A = offsets_A.copy()
    moved_A[atom] += _NUDGE_A + by_A
    return moved_A


def farthest_A(offsets_A: Array) -> float:
    return float(np.sqrt(np.einsum("ij,ij->i", offsets_A, offsets_A).max()))
