"""Putting a solute in one place, and what comes of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from gbirr.engines.engine import Engine
from gbirr.materials.alloy import VACANCY
from gbirr.materials.material import Material
from gbirr.properties.segregation.places import Hosts, Place, central_atom
from gbirr.properties.segregation.records import GRID_K, INTERSTITIAL, BulkSite
from gbirr.properties.segregation.vibrations import Vibrations
from gbirr.structures.grain import Array, Grain
from gbirr.structures.nearby import lengths_A
from gbirr.structures.slab import Slab, join_grains
from gbirr.support.errors import InputError

# Forces that are left in the pure boundary do more harm: every site feels them.
_PURE_FORCE_EV_A, SOLUTE_FORCE_EV_A = 1e-4, 1e-3
# In neighbour distances. If an atom moves so far, the host is put back to see whether all return.
FAR, _NOT_BACK = 0.06, 0.04
_HOP, _COLLAPSED = 0.2, 0.3  # likewise
_ABSORBED = 0.75  # of the room that a vacancy keeps in the crystal
_FIRST_SHELL = 1.3  # of the distance to the nearest atom
CHANGED_EV, LOWER_EV, QUIET_EV = 0.005, 0.002, 0.002
_MOST_STEPS, _ROUNDS, _STALLED_EV = 5000, 25, 1e-4
_NUDGE_A = np.array([0.011, 0.017, 0.007])  # off any mirror or axis, where a saddle looks settled


@dataclass(frozen=True)
class Swap:
    """`energy_eV` is the segregation energy, from a region of so many `free_atoms`.

    The solute has ended `offset_A` from its place, with its nearest neighbour `closest_A` away.
    If the boundary is rearranged, `rearranged_eV` is by how much that changed the pure one.
    Atoms far from the solute moved by up to `far_shift_A`, where that was looked at.
    """

    energy_eV: float
    free_atoms: int
    offset_A: Sequence[float]
    closest_A: float
    neighbours: int
    absorbed: bool = False
    rearranged_eV: float | None = None
    settled: bool = True
    far_shift_A: float = 0.0
    vibrations_eV: Sequence[float] | None = None

    def less(self, other: "Swap", share: float = 1.0) -> "Swap":
        """Measured from a share of the other."""
        vibrations_eV = self.vibrations_eV
        if vibrations_eV and other.vibrations_eV:
            vibrations_eV = (
                np.subtract(vibrations_eV, share * np.array(other.vibrations_eV))
            ).tolist()
        energy_eV = self.energy_eV - share * other.energy_eV
        return replace(self, energy_eV=energy_eV, vibrations_eV=vibrations_eV)


IsNew = Callable[[Array], bool]
Swaps = Callable[[Place, IsNew], Swap | None]
"""It gives None as soon as the solute has come to a position that is not new."""


def anywhere(position_A: Array) -> bool:
    return True


class Swapper(ABC):
    """One way of relaxing solutes, for any number of boundaries.

    Energies count from the `reference`. Until there is one, they count from the potential's own
    zero for the solute, and an atom that makes way goes to the crystal.
    """

    reference: BulkSite | None = None
    is_quick = False  # so that it can afford many starts between the atoms

    def __init__(self, engine: Engine, vibrations: Vibrations | None = None) -> None:
        self.engine, self.spacing_A = engine, engine.material.crystal.neighbour_distance_A
        self.vibrations = vibrations

    @property
    @abstractmethod
    def room_A(self) -> float:
        """How much mobile crystal a site needs beyond itself."""

    @abstractmethod
    def depth_A(self, felt_A: float, slab_A: float) -> float:
        """How far out it is worth going, given how far the solute is felt and the slab goes."""

    @abstractmethod
    def swaps(self, pure: Slab, *, hasty: bool = False, vibrating: bool = False) -> Swaps:
        """For the places in a relaxed slab that has the room.

        A `hasty` one does not ask whether the energy has settled, or the boundary has changed.
        """

    def holds(self, pure: Slab, place: Place, found: Swap) -> bool:
        """Whether the energy stays put with more room, unless each swap has made sure of that."""
        return True

    def swap(self, pure: Slab, place: Place, **how: bool) -> Swap:
        found = self.swaps(pure, **how)(place, anywhere)
        assert found
        return found

    def in_the_grains(self, slab: Slab) -> list[Swap]:
        """What `swaps` gives deep in P and in Q, if they are strained to fit. It is else zero."""
        found = []
        for grain in (slab.bicrystal.lower, slab.bicrystal.upper) * bool(slab.bicrystal.strain):
            crystal = self.with_room(without_the_boundary(slab, grain, self.spacing_A), 0.0, 0.0)
            found.append(self.swap(crystal, self.reference_in(crystal), vibrating=True))
        return found

    def with_room(self, slab: Slab, centre_A: float, depth_A: float) -> Slab:
        """Relaxed. Its mobile atoms keep their numbers."""
        cap_A = 2 * self.engine.material.surface_depth_A
        thick = slab.thickened_around(centre_A, depth_A + self.room_A, cap_A)
        return relaxed(self.engine, thick)[0]

    def reference_in(self, crystal: Slab) -> Place:
        assert self.reference
        return place_of(self.reference, crystal)

    def rearrangement_eV(self, offsets_A: Array, change_eV: float) -> float | None:
        """From what is left once the host is back."""
        stayed = farthest_A(offsets_A) > _NOT_BACK * self.spacing_A or abs(change_eV) > CHANGED_EV
        return change_eV if stayed else None

    def _outcome(
        self, place: Place, change_eV: float, around_A: Array, offsets_A: Array, own_A: Array
    ) -> Swap:
        """The hosts stood `around_A` the place, and have these offsets. The solute has its own."""
        material, vacant = self.engine.material, place.kind == VACANCY
        distances_A = lengths_A(around_A + offsets_A - (0 if vacant else own_A))
        closest_A = float(distances_A.min())
        if not vacant and closest_A < _COLLAPSED * self.spacing_A:
            raise collapse_in(material)
        if vacant:  # it goes the other way to the atoms that hop
            own_A = -offsets_A[lengths_A(offsets_A) > _HOP * self.spacing_A].sum(axis=0)
        return Swap(
            change_eV + (place.kind != INTERSTITIAL) * material.energy_eV_atom,
            len(offsets_A) + 1,
            own_A.tolist(),
            closest_A,
            int(np.sum(distances_A < _FIRST_SHELL * closest_A)),
            bool(vacant and self.reference and closest_A < _ABSORBED * self.reference.closest_A),
        )

    def _vibrating(self, place: Place, found: Swap, change_eV: Callable[[], Array]) -> Swap:
        """`change_eV` is the site's less the reference's, each against its pure neighbours."""
        if not (self.vibrations and self.reference):
            return found
        if place.in_crystal and abs(found.energy_eV) < QUIET_EV:
            return replace(found, vibrations_eV=[0.0] * len(GRID_K))
        hosts = (self.reference.kind == INTERSTITIAL) - (place.kind == INTERSTITIAL)
        own_eV = change_eV() + (hosts and hosts * self.vibrations.of_a_host_eV)
        return replace(found, vibrations_eV=own_eV.tolist())


def collapse_in(material: Material) -> InputError:
    host, solute = material.species
    return InputError(
        f"in {material.potential.name}, {solute} collapses onto an atom of {host}, because nothing "
        "repels them at short range; choose a potential that was made for this solute"
    )


def place_of(site: BulkSite, crystal: Slab) -> Place:
    """In the middle of a perfect slab."""
    centre_A = crystal.mobile_A[atom := central_atom(crystal)]
    if site.kind != INTERSTITIAL:
        return Place(site.kind, centre_A, atom)
    hosts = Hosts(crystal)
    places_A = centre_A + hosts.turned_A(site.start_A)
    misses_A = abs(hosts.distances_A(places_A) - site.start_distances_A).max(axis=1)
    return Place(site.kind, places_A[np.argmin(misses_A.round(2))])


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


def from_the_grains(found: Swap, grains: list[Swap], height_A: float, spacing_A: float) -> Swap:
    """A site is compared with its own grain, and one in the boundary's core with both."""
    upper = float(np.interp(height_A, (-spacing_A, spacing_A), (0, 1)))
    return found.less(grains[0], 1 - upper).less(grains[1], upper) if grains else found


def without_the_boundary(slab: Slab, grain: Grain, half_A: float) -> Slab:
    return join_grains(slab.bicrystal.of_one_grain(grain), half_A, slab.cap_A).repeated(
        *slab.repeat
    )


def nudged(offsets_A: Array, atom: int, by_A: Array | float = 0.0) -> Array:
    moved_A = offsets_A.copy()
    moved_A[atom] += _NUDGE_A + by_A
    return moved_A


def farthest_A(offsets_A: Array) -> float:
    return float(np.sqrt(np.einsum("ij,ij->i", offsets_A, offsets_A).max()))
