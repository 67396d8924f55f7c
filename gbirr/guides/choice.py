"""Which guide a search gets."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from gbirr.engines.bulk.relaxation import relax_bulk
from gbirr.geometry.crystal import Crystal
from gbirr.guides.guide import WAY_OUT
from gbirr.guides.screened import screened
from gbirr.materials.calculator import Calculator
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential
from gbirr.materials.settings import MaterialSettings
from gbirr.materials.spacing import known_crystal, known_lattice_constant_A
from gbirr.support.errors import InputError, concerning

# A step of these costs some hundred times one of EAM.
_COSTLY_STYLES = {"snap", "mliap", "pace", "pod", "rann", "hdnnp", "quip"}


@dataclass(frozen=True)
class GuideChoice:
    """`potential` is that of a file. `note` is for the user."""

    kind: Literal["auto", "none", "file"]
    potential: Potential | None = None
    note: str | None = None

    def relaxed(self, crystal: Crystal) -> Material:
        """The bulk of the file's potential."""
        assert self.potential
        with concerning("guide"):
            return relax_bulk(crystal.element, crystal.lattice, self.potential)


def is_costly(potential: Potential) -> bool:
    return any(word.split("/")[0] in _COSTLY_STYLES for word in potential.pair_style.split())


def choose_guide(
    wanted: str | None, target: Potential, element: str, lattice: str, near: Path = Path()
) -> GuideChoice:
    word, is_calculator = (wanted or "").lower(), isinstance(target, Calculator)
    crystal = known_crystal(element, lattice).scaled(known_lattice_constant_A(element, lattice))
    if target.charges and word == "none":
        raise InputError(
            "guide: a potential with charges cannot be searched directly; leave it out"
        )
    if target.charges and word in ("", "auto"):
        return GuideChoice("file", screened(target, crystal))
    if word == "none" or not (word or is_calculator or is_costly(target)):
        return GuideChoice("none")
    if word not in ("", "auto"):
        try:
            given = MaterialSettings.checked(element=element, lattice=lattice, potential=wanted)
            own = given.find_potential(near)
            return GuideChoice("file", screened(own, crystal) if own.charges else own)
        except InputError as error:
            raise InputError(
                f"guide: {error}. A guide is auto, none or a potential's file"
            ) from None
    if crystal.is_metallic:
        return GuideChoice("auto")
    bonds = "are ionic" if crystal.is_ionic else "have directions"
    cause = f"no EAM can guide {crystal.name} {element}, whose bonds {bonds}"
    if word or is_calculator:
        raise InputError(f"guide: {cause}; {WAY_OUT}")
    slow = "so the search is direct, and slow; --guide FILE (search.guide) names a guide"
    return GuideChoice("none", note=f"{cause}, {slow}")
