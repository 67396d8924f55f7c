"""The config's key `model`."""

from typing import Any, Self

from pydantic import model_validator

from gbirr.geometry.system import CUBIC
from gbirr.inputs.config import Config
from gbirr.materials.material import Material


class Keys(Config):
    model: bool | None = None
    entropy: bool = False

    @property
    def wants_model(self) -> bool:
        usual = (
            any(f.type == "atlas" for f in self.families) and not self.material.crystal.is_compound
        )
        return usual if self.model is None else self.model

    @model_validator(mode="after")
    def _a_model_needs_cubic_axes(self) -> Self:
        if self.model and (crystal := self.material.crystal).system != CUBIC:
            raise ValueError(f"model: there is no model of γ for {crystal.name} yet; leave it out")
        return self

    def resolved(self, material: Material) -> dict[str, Any]:
        return super().resolved(material) | {"model": self.wants_model}

    def needing_one_element(self) -> list[str]:
        return super().needing_one_element() + ["entropy"] * self.entropy

    def refused_for_a_compound(self) -> list[str]:
        return (
            super().refused_for_a_compound()
            + ["model"] * self.wants_model
            + ["entropy"] * self.entropy
        )
