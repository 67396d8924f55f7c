"""The config's keys for solutes and cohesion."""

from pathlib import Path
from typing import Self

from pydantic import model_validator

from gbirr.inputs.config import Config
from gbirr.materials.alloy import require_substitutional
from gbirr.materials.potential import Potential
from gbirr.properties.segregation.settings import SegregationSettings, SoluteNames
from gbirr.support.errors import concerning


class Keys(Config):
    solutes: SoluteNames = []
    segregation: SegregationSettings = SegregationSettings()
    work_of_separation: bool = False

    @model_validator(mode="after")
    def _solutes_suit_their_sites(self) -> Self:
        with concerning("solutes"):
            for solute in () if self.segregation.sites else self.solutes:
                require_substitutional(solute, "set segregation.sites to substitutional")
        return self

    def further_potentials(self, near: Path) -> dict[str, Potential]:
        with concerning("solutes"):
            own = {solute: self.material.find_potential(near, solute) for solute in self.solutes}
        return super().further_potentials(near) | own
