"""The config's section `mobility`."""

from typing import Any, Self

from pydantic import model_validator

from gbirr.inputs.config import Config
from gbirr.materials.formula import is_alloy
from gbirr.materials.material import Material
from gbirr.properties.mobility.settings import NEEDS_LAMMPS, MobilitySettings
from gbirr.properties.mobility.stages import labels_of
from gbirr.support.errors import InputError


class Keys(Config):
    mobility: MobilitySettings = MobilitySettings()

    @model_validator(mode="after")
    def _off_unless_it_can_be_had(self) -> Self:
        crystal, asked = self.material.crystal, "mobility" in self.model_fields_set
        unsuited = crystal.is_compound and not (crystal.is_metallic or asked)
        if (
            self.material.calculator or is_alloy(crystal.element) or unsuited
        ) and self.mobility.enabled:
            if self.material.calculator and asked:
                raise ValueError(
                    f"{NEEDS_LAMMPS}; set mobility to false, or use a LAMMPS potential"
                )
            object.__setattr__(self, "mobility", MobilitySettings(enabled=False))
        return self

    def check_picks(self, rows: list[dict[str, Any]]) -> None:
        super().check_picks(rows)
        known = {"special", "reference"}.union(*map(labels_of, rows))
        if unknown := [word for word in self.mobility.only or [] if word not in known]:
            raise InputError(
                f"mobility.only: '{unknown[0]}' is not a selected boundary; give special, "
                f"reference, a family's name, or an id such as {rows[0]['id']}"
            )

    def resolved(self, material: Material) -> dict[str, Any]:
        resolved = super().resolved(material)
        if self.mobility.enabled:
            resolved["mobility"] |= self.mobility.resolved(material).model_dump()
        return resolved

    def needing_one_element(self) -> list[str]:
        return super().needing_one_element() + ["mobility"] * (
            self.mobility.enabled and "mobility" in self.model_fields_set
        )
