"""At which temperatures to measure diffusion, and for how long."""

from typing import Annotated

from pydantic import AfterValidator, Field

from gbirr.materials.material import Material
from gbirr.support.settings import OneOrMore, Positive, Switch, Whole, each_once
from gbirr.thermal.heating import require_solid

_OF_MELTING = (0.8, 0.7, 0.6)


class DiffusionSettings(Switch):
    temperatures_K: (
        Annotated[list[Positive], Field(min_length=1), OneOrMore, AfterValidator(each_once)] | None
    ) = None
    relative_error: Annotated[Positive, Field(ge=0.005, le=1)] = 0.1
    max_time_ps: Annotated[Positive, Field(ge=20, le=1e6)] = 400.0
    seed: Whole = 1
    trajectory: bool = False

    def resolved(self, material: Material) -> "DiffusionSettings":
        require_solid(self.temperatures_K or (), material)
        usual_K = [round(each * material.melting_K, -1) for each in _OF_MELTING]
        return self.model_copy(update={"temperatures_K": self.temperatures_K or usual_K})
