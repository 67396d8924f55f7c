"""The config's keys for solutes."""

from typing import Annotated

from pydantic import AfterValidator, Field

from gbirr.materials.alloy import solute_named
from gbirr.materials.material import Material
from gbirr.support.settings import OneOrMore, Positive, Settings, Text, Whole

_WIDTH_A, _CALCULATOR_WIDTH_A = 30.0, 12.0

SoluteName = Annotated[Text, AfterValidator(solute_named)]


class SegregationSettings(Settings):
    temperatures_K: Annotated[list[Positive], Field(min_length=1), OneOrMore] = [300, 600, 900]
    concentrations: Annotated[
        list[Annotated[Positive, Field(lt=1)]], Field(min_length=1), OneOrMore
    ] = [1e-6, 1e-5, 1e-4, 1e-3, 1e-2]
    width_A: Annotated[Positive, Field(ge=4, le=200)] | None = None
    check_sites: Whole = 4

    def width_for(self, material: Material) -> float:
        return self.width_A or (_CALCULATOR_WIDTH_A if material.has_calculator else _WIDTH_A)
