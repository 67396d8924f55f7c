"""What is stored of a site, and what a reader should be told of a boundary's sites."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

SEGREGATION_METHOD = 5
SUBSTITUTIONAL, INTERSTITIAL = "substitutional", "interstitial"
GRID_K = (0, 100, 200, 300, 450, 600, 900, 1300, 2000, 3500)  # at which vibrations are stored
REARRANGED, UNSETTLED, UNSTEADY, FAILED = "rearranged", "unsettled", "unsteady", "failed"
_FAULTS = {
    REARRANGED: "rearranges the boundary",
    UNSETTLED: "has no settled energy",
    FAILED: "could not be relaxed",
}
_TOO_FAR_OFF_EV = 0.02
# A boundary is unsteady once so many of its sites, and this share of those tried, have not settled.
# Some holes are so cramped that their solute upsets even a steady boundary.
FEWEST_UNSETTLED, LEAST_UNSETTLED_SHARE, WITH_HOLES_SHARE = 3, 0.02, 0.1


@dataclass(frozen=True)
class BulkSite:
    """A kind of site in the crystal, which lies `above_eV` the lowest. Its vibrations do likewise.

    `energy_eV` counts from the potential's zero for the solute. So many neighbours are `vibrating`.
    A hole starts `start_A` from an atom, along the crystal's axes. The distances are to the nearest
    atoms of the pure crystal. It `blocks` the bulk sites of these numbers, each as often as listed.
    """

    kind: str = SUBSTITUTIONAL
    energy_eV: float = 0.0
    above_eV: float = 0.0
    per_host: float = 1.0
    neighbours: int = 0
    closest_A: float = 0.0
    vibrating: int = 0
    start_A: Sequence[float] = ()
    start_distances_A: Sequence[float] = ()
    distances_A: Sequence[float] = ()
    blocks: Sequence[int] = ()
    vibrations_eV: Sequence[float] | None = None


@dataclass(frozen=True)
class SiteEnergy:
    """`atoms` are counted from 0 in the structure's file. A site that has failed has no energy.

    `position_A` is in the slab's frame. A `rival` is of another kind than the survey's first.
    Of its copies, so many `states` differ from all earlier ones, if not all do.
    """

    segregation_energy_eV: float | None
    distance_A: float
    multiplicity: int
    boundary_site: bool
    voronoi_volume_A3: float
    grain: str
    flag: str | None
    free_atoms: int | None
    atoms: list[int]
    embrittling_potency_eV: float | None = None
    solute_shift_A: float | None = None
    solute_offset_A: list[float] | None = None
    kind: str = SUBSTITUTIONAL
    neighbours: int | None = None
    absorbed: bool = False
    rival: bool = False
    position_A: list[float] | None = None
    vibrations_eV: list[float] | None = None
    blocks: Sequence[int] = ()
    states: int | None = None

    @property
    def energy_eV(self) -> float:
        assert self.segregation_energy_eV is not None
        return self.segregation_energy_eV

    @property
    def is_wanted_in_spectrum(self) -> bool:
        """Most rivals lie far too high to matter, and would swamp the mean."""
        known = self.segregation_energy_eV is not None
        return known and self.boundary_site and not (self.rival and self.energy_eV > 0)

    @property
    def in_spectrum(self) -> bool:
        return self.is_wanted_in_spectrum and not self.flag


def sites_in(record: dict[str, Any]) -> list[SiteEnergy]:
    return [SiteEnergy(**fields) for fields in record["sites"]]


def bulk_sites_in(record: dict[str, Any]) -> list[BulkSite]:
    return [BulkSite(**fields) for fields in record.get("bulk_sites", [{}])]


def cautions_of(record: dict[str, Any]) -> list[str]:
    solute, flags = record["solute"], {site["flag"] for site in record["sites"]}
    lower = record["lower_energy_mJ_m2"] is not None
    return [
        *(
            f"{solute} {fault} at some sites, which are left out of its spectrum"
            for flag, fault in _FAULTS.items()
            if flag in flags
        ),
        *[
            f"the boundary gives way to {solute} (atoms move far from the solute), so it has no "
            "spectrum"
        ]
        * (UNSTEADY in flags),
        *[f"{solute} uncovered a pure structure of lower γ"] * lower,
    ]


def check_cautions(record: dict[str, Any]) -> list[str]:
    off = any(abs(check["difference_eV"]) > _TOO_FAR_OFF_EV for check in record["checks"])
    return [
        f"for {record['solute']}, the check in LAMMPS differs by over {1000 * _TOO_FAR_OFF_EV:g} "
        "meV"
    ] * off
