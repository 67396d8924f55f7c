"""The campaign's config: its schema, and messages for what does not fit it."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from gbirr.geometry.crystal import CRYSTALS, Crystal
from gbirr.inputs.families import FAMILY_TYPES, AnyFamily
from gbirr.inputs.resources import ResourceSettings
from gbirr.inputs.yaml_text import read_yaml
from gbirr.materials.alloy import require_substitutional
from gbirr.materials.settings import MaterialSettings
from gbirr.mobility.settings import MobilitySettings
from gbirr.sampling.settings import SelectionSettings
from gbirr.search.settings import SearchSettings
from gbirr.segregation.settings import SegregationSettings, SoluteNames
from gbirr.support.errors import InputError, concerning
from gbirr.support.settings import (
    AnyCase,
    Count,
    OneOrMore,
    Positive,
    Settings,
    Text,
    describe_problem,
)

_SHOWN_PROBLEMS = 5


class PlotSettings(Settings):
    formats: Annotated[
        list[Annotated[Literal["png", "pdf", "svg"], AnyCase]], Field(min_length=1), OneOrMore
    ] = ["png", "pdf"]
    dpi: Annotated[Count, Field(ge=50, le=1200)] = 300


class Config(Settings):
    """A gbirr campaign."""

    name: Text
    material: MaterialSettings
    families: Annotated[list[AnyFamily], Field(min_length=1), OneOrMore]
    selection: SelectionSettings = SelectionSettings()
    search: SearchSettings = SearchSettings()
    mobility: MobilitySettings = MobilitySettings()
    solutes: SoluteNames = []
    segregation: SegregationSettings = SegregationSettings()
    model: bool | None = None
    plots: PlotSettings = PlotSettings()
    resources: ResourceSettings = ResourceSettings()
    batch_minutes: Positive = 20.0
    redo_outdated: bool = False

    @property
    def wants_model(self) -> bool:
        return any(f.type == "atlas" for f in self.families) if self.model is None else self.model

    @field_validator("name")
    @classmethod
    def _folder_name(cls, name: str) -> str:
        name = unicodedata.normalize("NFC", name)
        if not re.fullmatch(r"\w([\w .+-]{0,98}\w)?", name):
            raise ValueError(f"'{name}' names a folder; use letters, digits, spaces and . _ + -")
        return name

    @field_validator("mobility", mode="before")
    @classmethod
    def _plain_switch(cls, given: Any) -> Any:
        return {"enabled": given} if isinstance(given, str | bool) else given

    @model_validator(mode="after")
    def _no_mobility_with_a_calculator(self) -> Self:
        if self.material.calculator and self.mobility.enabled:
            if "mobility" in self.model_fields_set:
                raise ValueError(
                    "mobility: it needs millions of steps of molecular dynamics in LAMMPS, which "
                    "cannot run a calculator; set mobility to false, or use a LAMMPS potential"
                )
            object.__setattr__(self, "mobility", MobilitySettings(enabled=False))
        return self

    @model_validator(mode="after")
    def _ranks_only_for_a_calculator(self) -> Self:
        if self.resources.ranks > 1 and not self.material.calculator:
            raise ValueError(
                "resources.ranks: only a calculator can use them; leave it out, or give "
                "mobility.lammps.ranks for the mobility runs"
            )
        return self

    @model_validator(mode="after")
    def _solutes_suit_their_sites(self) -> Self:
        with concerning("solutes"):
            for solute in () if self.segregation.sites else self.solutes:
                require_substitutional(solute, "set segregation.sites to substitutional")
        return self

    @model_validator(mode="after")
    def _thin_cells_only_for_a_calculator(self) -> Self:
        guided = self.material.calculator and (self.search.guide or "").lower() != "none"
        if self.search.thickness_factor < 1 and not guided:
            raise ValueError(
                "search.thickness_factor: only a guided calculator may have less than 1; raise it"
            )
        return self

    @model_validator(mode="after")
    def _only_what_the_lattice_allows(self) -> Self:
        hexagonal = CRYSTALS[self.material.lattice_name].system.is_hexagonal
        if hexagonal and self.model:
            raise ValueError("model: there is no model of γ for hcp yet; leave it out")
        for number, family in enumerate(self.families, 1):
            place, selection = f"families[{number}]", self.selection.overridden_by(family.selection)
            if not hexagonal:
                for key in (key for key in family.of_hcp if getattr(family, key) is not None):
                    raise ValueError(f"{place}.{key}: it goes with hcp only; leave it out")
            elif not family.takes_hcp:
                raise ValueError(
                    f"{place}: the type {family.type} does not work for hcp yet; use pair, "
                    "symmetric_tilt, twist, list or table"
                )
            elif selection.budget_cpu_h or selection.spread == "distance":
                key = "budget_cpu_h" if selection.budget_cpu_h else "spread: distance"
                raise ValueError(f"selection: {key} does not work for hcp yet; give n_exam alone")
        return self

    @model_validator(mode="after")
    def _distinct_family_names(self) -> Self:
        slugs = [family.slug.lower() for family in self.families]
        for family, slug in zip(self.families, slugs, strict=True):
            if slugs.count(slug) > 1:
                raise ValueError(f"families: two would be filed as '{family.slug}'; rename one")
        return self


def read_config(paths: Sequence[Path], overrides: dict[str, Any] | None = None) -> Config:
    """Later files override earlier ones key by key, and `overrides` come last."""
    given: dict[str, Any] = {}
    for layer in [*map(read_yaml, paths), overrides or {}]:
        given = _merged(given, layer)
    try:
        return Config.model_validate(given, context={"crystal": _crystal_in(given)})
    except ValidationError as error:
        files = ", ".join(map(str, paths))
        problems = [
            f"{files}: {describe_problem(problem, FAMILY_TYPES)}" for problem in error.errors()
        ]
        raise InputError("\n".join(problems[:_SHOWN_PROBLEMS])) from None


def _crystal_in(given: dict[str, Any]) -> Crystal | None:
    """A list's entries are read in it. They wait while the material has a mistake."""
    with suppress(ValueError):
        material = next((x for key, x in given.items() if str(key).lower() == "material"), None)
        return CRYSTALS[MaterialSettings.model_validate(material).lattice_name]
    return None


def _merged(base: dict[str, Any], layer: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in layer.items():
        both = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _merged(merged[key], value) if both else value
    return merged
