"""What is stored of a site, and what a reader should be told of a boundary's sites."""

from dataclasses import dataclass
from typing import Any

REARRANGED, UNSETTLED, UNSTEADY, FAILED = "rearranged", "unsettled", "unsteady", "failed"
_FAULTS = {
    REARRANGED: "rearranges the boundary",
    UNSETTLED: "has no settled energy",
    FAILED: "could not be relaxed",
}
_TOO_FAR_OFF_EV = 0.02
# A boundary is unsteady once so many of its sites, and this share of those tried, have not settled.
FEWEST_UNSETTLED, LEAST_UNSETTLED_SHARE = 3, 0.02


@dataclass(frozen=True)
class SiteEnergy:
    """`atoms` are counted from 0 in the structure's file. A site that has failed has no energy."""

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

    @property
    def energy_eV(self) -> float:
        assert self.segregation_energy_eV is not None
        return self.segregation_energy_eV

    @property
    def in_spectrum(self) -> bool:
        return self.boundary_site and not self.flag


def sites_in(record: dict[str, Any]) -> list[SiteEnergy]:
    return [SiteEnergy(**fields) for fields in record["sites"]]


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
