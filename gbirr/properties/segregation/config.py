"""The config's keys for solutes and cohesion."""

from pathlib import Path
from typing import Any, Self

from pydantic import model_validator

from gbirr.inputs.config import Config
from gbirr.materials.alloy import VACANCY
from gbirr.materials.formula import is_alloy
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential
from gbirr.properties.segregation.settings import SegregationSettings, SoluteNames
from gbirr.support.errors import concerning
from gbirr.thermal.heating import NEEDS_LAMMPS, require_solid


class Keys(Config):
    solutes: SoluteNames = []
    segregation: SegregationSettings = SegregationSettings()
    work_of_separation: bool = False

    @property
    def mixtures(self) -> list[dict[str, float]]:
        """A random alloy segregates by itself."""
        given = self.segregation.interacting
        return given.enabled * (given.mixtures or [{}] * is_alloy(self.material.element))

    @model_validator(mode="after")
    def _something_can_interact(self) -> Self:
        if not self.segregation.interacting.enabled:
            return self
        if self.material.calculator:
            raise ValueError(f"segregation.interacting: {NEEDS_LAMMPS}; leave it out")
        if not (self.mixtures or {*self.solutes} - {VACANCY}):
            raise ValueError("segregation.interacting: there is no solute; add one to solutes")
        if not is_alloy(self.material.element) and not all(self.mixtures):
            raise ValueError("segregation.interacting.mixtures: one is empty; remove it")
        return self

    def needing_one_element(self) -> list[str]:
        own = ["solutes"] * bool(self.solutes) + ["work_of_separation"] * self.work_of_separation
        return super().needing_one_element() + own

    def further_potentials(self, near: Path) -> dict[str, Potential]:
        wanted = [[solute] for solute in self.solutes if solute != VACANCY]
        wanted += [[*each] for each in self.mixtures if each]
        with concerning("solutes"):
            own = {" ".join(each): self.material.find_potential(near, each) for each in wanted}
        return super().further_potentials(near) | own

    def resolved(self, material: Material) -> dict[str, Any]:
        with concerning("segregation"):
            require_solid(
                self.segregation.temperatures_K * self.segregation.interacting.enabled, material
            )
        return super().resolved(material)

    def refused_for_a_compound(self) -> list[str]:
        return (
            super().refused_for_a_compound()
            + ["solutes"] * bool(self.solutes)
            + ["work_of_separation"] * self.work_of_separation
            + ["segregation.interacting"] * self.segregation.interacting.enabled
        )
