"""Which guide a search gets."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from gbirr.engines.bulk.relaxation import relax_bulk
from gbirr.geometry.crystal import CRYSTALS, Crystal
from gbirr.guides.guide import WAY_OUT
from gbirr.materials.calculator import Calculator
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential
from gbirr.materials.settings import MaterialSettings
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
            return relax_bulk(crystal.element, crystal.name, self.potential)


def is_costly(potential: Potential) -> bool:
    return any(word.split("/")[0] in _COSTLY_STYLES for word in potential.pair_style.split())


def choose_guide(
    wanted: str | None, target: Potential, element: str, lattice: str, near: Path = Path()
) -> GuideChoice:
    word, is_calculator = (wanted or "").lower(), isinstance(target, Calculator)
    if word == "none" or not (word or is_calculator or is_costly(target)):
        return GuideChoice("none")
    if word not in ("", "auto"):
        try:
            given = MaterialSettings.checked(element=element, lattice=lattice, potential=wanted)
            return GuideChoice("file", given.find_potential(near))
        except InputError as error:
            raise InputError(
                f"guide: {error}. A guide is auto, none or a potential's file"
            ) from None
    if CRYSTALS[lattice].is_metallic:
        return GuideChoice("auto")
    cause = f"no EAM can guide {lattice} {element}, whose bonds have directions"
    if word or is_calculator:
        raise InputError(f"guide: {cause}; {WAY_OUT}")
    slow = "so the search is direct, and slow; --guide FILE (search.guide) names a guide"
    return GuideChoice("none", note=f"{cause}, {slow}")
