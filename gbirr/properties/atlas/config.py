"""The config's key `model`."""

from typing import Any, Self

from pydantic import model_validator

from gbirr.geometry.crystal import CRYSTALS
from gbirr.geometry.system import CUBIC
from gbirr.inputs.config import Config
from gbirr.materials.material import Material


class Keys(Config):
    model: bool | None = None
    entropy: bool = False

    @property
    def wants_model(self) -> bool:
        return any(f.type == "atlas" for f in self.families) if self.model is None else self.model

    @model_validator(mode="after")
    def _a_model_needs_cubic_axes(self) -> Self:
        if self.model and CRYSTALS[lattice := self.material.lattice_name].system != CUBIC:
            raise ValueError(f"model: there is no model of γ for {lattice} yet; leave it out")
        return self

    def resolved(self, material: Material) -> dict[str, Any]:
        return super().resolved(material) | {"model": self.wants_model}

    def needing_one_element(self) -> list[str]:
        return super().needing_one_element() + ["entropy"] * self.entropy
