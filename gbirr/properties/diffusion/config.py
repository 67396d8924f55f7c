"""The config's section `diffusion`."""

from typing import Any, Self

from pydantic import model_validator

from gbirr.inputs.config import Config
from gbirr.materials.material import Material
from gbirr.properties.diffusion.settings import DiffusionSettings
from gbirr.support.errors import concerning
from gbirr.thermal.heating import NEEDS_LAMMPS


class Keys(Config):
    diffusion: DiffusionSettings = DiffusionSettings(enabled=False)

    @model_validator(mode="after")
    def _no_diffusion_with_a_calculator(self) -> Self:
        if self.material.calculator and self.diffusion.enabled:
            raise ValueError(f"diffusion: {NEEDS_LAMMPS}; leave it out, or use a LAMMPS potential")
        return self

    def resolved(self, material: Material) -> dict[str, Any]:
        resolved = super().resolved(material)
        if self.diffusion.enabled:
            with concerning("diffusion"):
                resolved["diffusion"] = self.diffusion.resolved(material).model_dump()
        return resolved

    def needing_one_element(self) -> list[str]:
        return super().needing_one_element() + ["diffusion"] * self.diffusion.enabled

    def refused_for_a_compound(self) -> list[str]:
        return super().refused_for_a_compound() + ["diffusion"] * self.diffusion.enabled
