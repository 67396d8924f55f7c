"""The config's section `free_energy`."""

from typing import Any

from gbirr.inputs.config import Config
from gbirr.materials.material import Material
from gbirr.properties.free_energy.settings import FreeEnergySettings
from gbirr.support.errors import concerning


class Keys(Config):
    free_energy: FreeEnergySettings = FreeEnergySettings(enabled=False)

    @property
    def wants_phases(self) -> bool:
        return super().wants_phases or (self.free_energy.enabled and self.free_energy.all_phases)

    def resolved(self, material: Material) -> dict[str, Any]:
        resolved = super().resolved(material)
        if self.free_energy.enabled:
            with concerning("free_energy"):
                resolved["free_energy"] = self.free_energy.resolved(material).model_dump()
        return resolved

    def needing_one_element(self) -> list[str]:
        return super().needing_one_element() + ["free_energy"] * self.free_energy.enabled
