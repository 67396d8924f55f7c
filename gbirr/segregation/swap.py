"""Putting a solute in the place of one atom, and what comes of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np

from gbirr.engines.interface import Engine
from gbirr.structures.grain import Array
from gbirr.structures.slab import Slab

# Forces that are left in the pure boundary do more harm: every site feels them.
_PURE_FORCE_EV_A, SOLUTE_FORCE_EV_A = 1e-4, 1e-3
# In neighbour distances. If an atom moves so far, the host is put back to see whether all return.
FAR, _NOT_BACK = 0.06, 0.04
CHANGED_EV = 0.005
_MOST_STEPS, _ROUNDS, _STALLED_EV = 5000, 25, 1e-4
_NUDGE_A = np.array([0.011, 0.017, 0.007])  # off any mirror or axis, where a saddle looks settled


@dataclass(frozen=True)
class Swap:
    """`energy_eV` is the segregation energy, from a region of so many `free_atoms`.

    If the boundary is rearranged, `rearranged_eV` is by how much that changed the pure one.
    """

    energy_eV: float
    free_atoms: int
    rearranged_eV: float | None = None
    settled: bool = True
    shift_A: float | None = None  # of the solute, from the host's place


class Swapper(ABC):
    """One way of relaxing solutes, for any number of boundaries."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.spacing_A = engine, engine.material.crystal.neighbour_distance_A

    @property
    @abstractmethod
    def room_A(self) -> float:
        """How much mobile crystal a site needs beyond itself."""

    @abstractmethod
    def depth_A(self, boundary_A: float, slab_A: float) -> float:
        """How far out it is worth going, given how far the boundary sites and the slab go."""

    @abstractmethod
    def swaps(self, pure: Slab, *, hasty: bool = False) -> Callable[[int], Swap]:
        """For the mobile atoms of a relaxed slab that has the room.

        A `hasty` one does not ask whether the energy has settled, or the boundary has changed.
        """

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


def nudged(offsets_A: Array, atom: int) -> Array:
    moved_A = offsets_A.copy()
    moved_A[atom] += _NUDGE_A
    return moved_A


def farthest_A(offsets_A: Array) -> float:
    return float(np.sqrt(np.einsum("ij,ij->i", offsets_A, offsets_A).max()))
