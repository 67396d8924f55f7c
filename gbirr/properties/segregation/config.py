"""The config's keys for solutes and cohesion."""

from pathlib import Path

from gbirr.inputs.config import Config
from gbirr.materials.alloy import VACANCY
from gbirr.materials.potential import Potential
from gbirr.properties.segregation.settings import SegregationSettings, SoluteNames
from gbirr.support.errors import concerning


class Keys(Config):
    solutes: SoluteNames = []
    segregation: SegregationSettings = SegregationSettings()
    work_of_separation: bool = False

    def further_potentials(self, near: Path) -> dict[str, Potential]:
        with concerning("solutes"):
            elements = (solute for solute in self.solutes if solute != VACANCY)
            own = {solute: self.material.find_potential(near, [solute]) for solute in elements}
        return super().further_potentials(near) | own
