"""At which temperatures to find γ, and how."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from gbirr.materials.material import Material
from gbirr.support.errors import InputError
from gbirr.support.settings import NonNegative, OneOrMore, Positive, Switch, Whole, each_once
from gbirr.thermal.heating import require_solid

_HIGHEST, _STEP_K = 0.9, 100.0  # the first is a share of the melting point


class FreeEnergySettings(Switch):
    temperatures_K: (
        Annotated[list[NonNegative], Field(min_length=1), OneOrMore, AfterValidator(each_once)]
        | None
    ) = None
    all_phases: bool = True
    anharmonic: bool = True
    quantum: bool = False
    length_factor: Annotated[Positive, Field(ge=0.1, le=1000)] = 1.0
    seed: Whole = 1

    def resolved(self, material: Material) -> "FreeEnergySettings":
        if not material.has_caps_that_cancel:
            raise InputError(
                f"a free energy does not work for {material.element}, which is ionic or has no "
                "centre of inversion; leave it out"
            )
        if self.quantum and material.crystal.is_compound:
            raise InputError("quantum does not work for a compound; leave it out")
        require_solid(self.temperatures_K or (), material)
        usual_K = np.arange(0, _HIGHEST * material.melting_K, _STEP_K).tolist()
        return self.model_copy(
            update={
                "temperatures_K": self.temperatures_K or usual_K,
                "anharmonic": self.anharmonic and not material.has_calculator,
            }
        )
