"""The campaign's config: its schema, and messages for what does not fit it."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator
from pydantic_core import to_jsonable_python

from gbirr.geometry.crystal import Crystal, crystal_named
from gbirr.geometry.system import CUBIC
from gbirr.inputs.families import FAMILY_TYPES, AnyFamily
from gbirr.inputs.resources import ResourceSettings
from gbirr.inputs.yaml_text import read_yaml
from gbirr.materials.crystal_file import looks_like_a_file
from gbirr.materials.formula import require_one_element
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential
from gbirr.materials.settings import MaterialSettings
from gbirr.properties import offered
from gbirr.sampling.settings import SelectionSettings
from gbirr.search.settings import SearchSettings
from gbirr.support.errors import InputError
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
    """What every campaign has. Each property adds its keys, and extends the methods below."""

    name: Text
    material: MaterialSettings
    families: Annotated[list[AnyFamily], Field(min_length=1), OneOrMore]
    selection: SelectionSettings = SelectionSettings()
    search: SearchSettings = SearchSettings()
    plots: PlotSettings = PlotSettings()
    resources: ResourceSettings = ResourceSettings()
    batch_minutes: Positive = 20.0
    redo_outdated: bool = True

    if TYPE_CHECKING:

        def __getattr__(self, key_of_a_property: str) -> Any: ...

    @property
    def wants_phases(self) -> bool:
        return False

    @property
    def structure_stage(self) -> str:
        """The stage whose structure the properties start from."""
        return "energy"

    def needing_one_element(self) -> list[str]:
        """The keys that are in use, and do not work for a random alloy."""
        return []

    def refused_for_a_compound(self) -> list[str]:
        """The keys that are in use, and do not work for one."""
        return []

    def further_potentials(self, near: Path) -> dict[str, Potential]:
        """By any name. Results depend on them, and jobs need copies."""
        return {}

    def check_picks(self, rows: list[dict[str, Any]]) -> None:
        """Raises the mistakes that show only once the boundaries are picked."""

    def resolved(self, material: Material) -> dict[str, Any]:
        """With the defaults that depend on the material."""
        return self.model_dump(mode="json", exclude={"redo_outdated"}, exclude_none=True)

    @field_validator("name")
    @classmethod
    def _folder_name(cls, name: str) -> str:
        name = unicodedata.normalize("NFC", name)
        if not re.fullmatch(r"\w([\w .+-]{0,98}\w)?", name):
            raise ValueError(f"'{name}' names a folder; use letters, digits, spaces and . _ + -")
        return name

    @model_validator(mode="after")
    def _only_what_the_host_allows(self) -> Self:
        for key in self.needing_one_element():
            require_one_element(self.material.element, key)
        for key in self.refused_for_a_compound():
            self.material.refuse_for_a_compound(key)
        return self

    @model_validator(mode="after")
    def _ranks_only_for_a_calculator(self) -> Self:
        if self.resources.ranks > 1 and not self.material.calculator:
            raise ValueError("resources.ranks: only a calculator can use them; leave it out")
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
        crystal = self.material.crystal
        for number, family in enumerate(self.families, 1):
            place, selection = f"families[{number}]", self.selection.overridden_by(family.selection)
            if crystal.system == CUBIC:
                for key in (key for key in family.of_hcp if getattr(family, key) is not None):
                    raise ValueError(f"{place}.{key}: it goes with hcp only; leave it out")
            elif family.needs_cubic_axes:
                raise ValueError(
                    f"{place}: the type {family.type} does not work for {crystal.name} yet; use "
                    "pair, symmetric_tilt, twist, list or table"
                )
            elif selection.budget_cpu_h or selection.spread == "distance":
                key = "budget_cpu_h" if selection.budget_cpu_h else "spread: distance"
                raise ValueError(
                    f"selection: {key} does not work for {crystal.name} yet; give n_exam alone"
                )
        return self

    @model_validator(mode="after")
    def _distinct_family_names(self) -> Self:
        slugs = [family.slug.lower() for family in self.families]
        for family, slug in zip(self.families, slugs, strict=True):
            if slugs.count(slug) > 1:
                raise ValueError(f"families: two would be filed as '{family.slug}'; rename one")
        return self


@cache
def whole_config() -> type[Config]:
    """With the keys of every property."""
    keys = reversed(offered("config", "Keys"))
    return type("Config", tuple(keys), {"__doc__": "A gbirr campaign.", "__module__": __name__})


def default_keys() -> dict[str, Any]:
    fields = whole_config().model_fields.items()
    return {key: to_jsonable_python(each.default) for key, each in fields if not each.is_required()}


def read_config(paths: Sequence[Path], overrides: dict[str, Any] | None = None) -> Config:
    """Later files override earlier ones key by key, and `overrides` come last."""
    given: dict[str, Any] = {}
    for layer in [*(_with_its_crystal(read_yaml(each), each) for each in paths), overrides or {}]:
        given = _merged(given, layer)
    try:
        return whole_config().model_validate(given, context={"crystal": _crystal_in(given)})
    except ValidationError as error:
        files = ", ".join(map(str, paths)) or "config"
        problems = [
            f"{files}: {describe_problem(problem, FAMILY_TYPES)}" for problem in error.errors()
        ]
        raise InputError("\n".join(problems[:_SHOWN_PROBLEMS])) from None


def _with_its_crystal(given: dict[str, Any], path: Path) -> dict[str, Any]:
    """A crystal's file may lie beside the config."""
    with suppress(KeyError, TypeError, AttributeError, OSError):
        name = given["material"]["lattice"]
        if looks_like_a_file(name) and not Path(name).is_file() and (path.parent / name).is_file():
            given["material"]["lattice"] = str(path.parent / name)
    return given


def _crystal_in(given: dict[str, Any]) -> Crystal | None:
    """A list's entries are read in it. They wait while the material has a mistake."""
    with suppress(ValueError):
        material = next((x for key, x in given.items() if str(key).lower() == "material"), None)
        return crystal_named(MaterialSettings.model_validate(material).lattice_name)
    return None


def _merged(base: dict[str, Any], layer: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in layer.items():
        both = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _merged(merged[key], value) if both else value
    return merged
