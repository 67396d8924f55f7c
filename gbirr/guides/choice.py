"""Which guide a search gets."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from gbirr.engines.bulk import relax_bulk
from gbirr.guides.guide import GUIDE_METHOD, WAY_OUT, OwnGuide
from gbirr.materials.calculator import Calculator
from gbirr.materials.potential import Potential
from gbirr.materials.settings import MaterialSettings
from gbirr.support.errors import InputError, concerning

# A step of these costs some hundred times one of EAM.
_COSTLY_STYLES = {"snap", "mliap", "pace", "pod", "rann", "hdnnp", "quip"}
_OPEN_LATTICES = ("diamond", "sc")


@dataclass(frozen=True)
class GuideChoice:
    """`potential` is that of a file. A guide that is `optional` gives way if it cannot be fitted.

    `note` is for the user.
    """

    kind: Literal["auto", "none", "file"]
    potential: Potential | None = None
    optional: bool = False
    note: str | None = None

    @property
    def identity(self) -> list[object]:
        return [self.kind, self.potential.identity if self.potential else GUIDE_METHOD]

    def searching(self, target: Potential) -> Potential | None:
        """The potential that runs the trials, or None for a fitted one."""
        return target if self.kind == "none" else self.potential

    def own_guide(self, element: str, lattice: str) -> OwnGuide:
        assert self.potential
        with concerning("guide"):
            return OwnGuide(self.potential.name, relax_bulk(element, lattice, self.potential))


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
    # Configs of earlier releases name no guide, and must keep running.
    optional = not word and not is_calculator
    if lattice not in _OPEN_LATTICES:
        return GuideChoice("auto", optional=optional)
    cause = f"no EAM can guide {lattice} {element}, whose bonds have directions"
    if not optional:
        raise InputError(f"guide: {cause}; {WAY_OUT}")
    return GuideChoice("none", note=searching_directly(cause))


def searching_directly(cause: str) -> str:
    return f"{cause}, so the search is direct, and slow; --guide FILE (search.guide) names a guide"
