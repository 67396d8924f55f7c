"""What an equilibration and a driven run store."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Self

from gbirr.properties.mobility.specimen import Shrinking
from gbirr.properties.mobility.velocity import Motion

REPEATS = "repeats"


def repeat_folder(folder: Path, index: int) -> Path:
    """The first of the independent runs has the folder itself."""
    return folder / REPEATS / str(index + 1) if index else folder


def force_folder(folder: Path, force_eV_atom: float) -> Path:
    """Of one of the forces that gbirr chose."""
    return folder / f"{force_eV_atom:g}eV"


@dataclass(frozen=True, kw_only=True)
class _Record:
    """`fault` says how a grain was lost. `engine` gave the forces."""

    seed: int
    cpu_s: float
    lammps_version: int | None
    ranks: int
    engine: str
    engine_note: str | None
    fault: str | None
    driving_force: str

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        return cls(**{each.name: stored[each.name] for each in fields(cls) if each.name in stored})


@dataclass(frozen=True, kw_only=True)
class Equilibration(_Record):
    """χ and its clipped form, the order parameter, are means inside each grain.

    The driving force acts within `band_A`. `window_step_A` is how far the window moves at a time.
    With several repeats the fields are the first one's, but `cpu_s`, `fault` and `distinguishable`
    speak for all.
    """

    temperature_K: float
    shrinking: Shrinking
    atoms: int
    area_A2: float
    lattice_constant_A: float
    volume_A3_atom: float
    chi_p: float
    chi_q: float
    order_p: float
    order_q: float
    distinguishable: bool
    band_A: tuple[float, float]
    retreat_A: float
    behind_A: float
    window_step_A: tuple[float, float, float]
    extra_thickness_a: float = 0.0
    c_over_a: float | None = None
    other_repeats: tuple["Equilibration", ...] = ()

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        others = tuple(map(cls.from_dict, stored.get("other_repeats", ())))
        return replace(super().from_dict(stored), other_repeats=others)

    @property
    def repeats(self) -> list["Equilibration"]:
        return [self, *self.other_repeats]


@dataclass(frozen=True, kw_only=True)
class DrivenRun(_Record, Motion):
    """The trace and the checks are means over the repeats. `shrinking` is that of the first.

    `atoms` and `extra_thickness_a` are set if it was done again in a thicker specimen. Its force
    is `chosen` if gbirr chose it, and the user did not.
    """

    force_eV_atom: float
    time_ps: list[float]
    travel_A: list[float]
    structural_travel_A: float | None
    released_energy_eV: float
    mean_temperature_K: float
    structure_agrees: bool | None = None
    swept_order: float | None = None
    shrinking: Shrinking | None = None
    chosen: bool = False
    retreated: bool = False
    window_moves: int = 0
    atoms: int | None = None
    extra_thickness_a: float | None = None
