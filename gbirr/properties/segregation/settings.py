"""The config's keys for solutes."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from gbirr.alloying.settings import Concentrations, Effort, State
from gbirr.materials.alloy import VACANCY, solute_named
from gbirr.materials.material import Material
from gbirr.support.settings import AnyCase, OneOrMore, Positive, Settings, Switch, Text, Whole

_WIDTH_A, _CALCULATOR_WIDTH_A = 30.0, 12.0


def _parted(given: Any) -> Any:
    if str(given).lower() in ("false", "none"):
        return []
    return re.findall(r"[^\s,;]+", given) if isinstance(given, str) else given


def _each_once(names: list[str]) -> list[str]:
    return list(dict.fromkeys(map(solute_named, names)))


SoluteNames = Annotated[list[Text], BeforeValidator(_parted), AfterValidator(_each_once)]


class Interacting(Switch, Effort):
    mixtures: Annotated[list[Concentrations], OneOrMore] = []

    def state(self, concentrations: dict[str, float], temperature_K: float) -> dict[str, Any]:
        effort = self.model_dump(include={*Effort.model_fields})
        return State(
            concentrations=concentrations, temperature_K=temperature_K, **effort
        ).model_dump()


class SegregationSettings(Settings):
    temperatures_K: Annotated[list[Positive], Field(min_length=1), OneOrMore] = [300, 600, 900]
    concentrations: Annotated[
        list[Annotated[Positive, Field(lt=1)]], Field(min_length=1), OneOrMore
    ] = [1e-6, 1e-5, 1e-4, 1e-3, 1e-2]
    width_A: Annotated[Positive, Field(ge=4, le=200)] | None = None
    check_sites: Whole = 4
    sites: Annotated[Literal["substitutional", "interstitial", "both"], AnyCase] | None = None
    vibrations: bool = True
    interacting: Interacting = Interacting(enabled=False)

    def asked(self, solute: str, material: Material) -> dict[str, Any]:
        """All that a survey depends on."""
        width_A = self.width_A or (_CALCULATOR_WIDTH_A if material.has_calculator else _WIDTH_A)
        sites = None if solute == VACANCY else self.sites
        return {"solute": solute, "width_A": width_A, "sites": sites, "vibrations": self.vibrations}
