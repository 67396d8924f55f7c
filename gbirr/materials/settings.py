"""Which element, on which lattice, with which potential."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    JsonValue,
    ValidationInfo,
    model_validator,
)

from gbirr.geometry.crystal import Crystal
from gbirr.materials.alloy import require_other_than_host
from gbirr.materials.average_atom import with_average_atom
from gbirr.materials.calculator import find_calculator, require_calculator_name
from gbirr.materials.faults import require_neutral
from gbirr.materials.formula import (
    element_named,
    fractions_in,
    is_alloy,
    require_one_element,
)
from gbirr.materials.material import host_on, lattice_of, read_lattice
from gbirr.materials.pair_lines import PLAIN_WORDS, make_potential
from gbirr.materials.potential import Download, Potential, find_potential, resolved
from gbirr.materials.spacing import known_crystal
from gbirr.support.errors import InputError
from gbirr.support.settings import AnyCase, NonNegative, OneOrMore, Positive, Settings, Text

LammpsWords = Annotated[Text, Field(pattern=PLAIN_WORDS)]
Moment = Annotated[NonNegative, Field(le=10)]
_KIM_ITEM = re.compile(r"(?:\w+__)?(MO|SM)_\d{12}(_\d{3})?")
_OF_LAMMPS = ("potential", "pair_style", "pair_coeff", "extra_files", "url", "sha256")


def _one_for_each_line(given: Any) -> Any:
    return (
        [line for line in given.splitlines() if line.strip()] if isinstance(given, str) else given
    )


def as_plain_values(given: Any) -> Any:
    """Results are filed by the arguments, so they must be plain values."""
    if isinstance(given, Mapping):
        return {key: as_plain_values(value) for key, value in given.items()}
    if isinstance(given, list | tuple):
        return [*map(as_plain_values, given)]
    return os.fspath(given) if isinstance(given, os.PathLike) else given


def _host(name: str, info: ValidationInfo) -> str:
    return host_on(name, info.data["lattice"]) if "lattice" in info.data else name


class MaterialSettings(Settings):
    lattice: (
        Annotated[Text, AfterValidator(read_lattice), BeforeValidator(as_plain_values)] | None
    ) = None
    element: Annotated[Text, AfterValidator(_host)]
    potential: Text | None = None
    lattice_constant_A: Annotated[Positive, Field(ge=1, le=12)] | None = None
    pair_style: LammpsWords | None = None
    pair_coeff: Annotated[list[LammpsWords], BeforeValidator(_one_for_each_line)] = []
    extra_files: Annotated[list[Text], OneOrMore] = []
    url: Annotated[Text, Field(pattern=r"^https?://")] | None = None
    sha256: Annotated[str, Field(pattern=r"^[0-9a-f]{64}$"), AnyCase] | None = None
    calculator: Annotated[Text, AfterValidator(require_calculator_name)] | None = None
    calculator_args: Annotated[dict[str, JsonValue], BeforeValidator(as_plain_values)] | None = None
    magnetic_moments: dict[Annotated[Text, AfterValidator(element_named)], Moment] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        lattice_of(self.element, self.lattice)
        if self.calculator:
            require_one_element(self.element, "a calculator")
            self._require_a_centre("a calculator")
            if others := [key for key in _OF_LAMMPS if getattr(self, key)]:
                raise ValueError(f"give either calculator or {others[0]}, and remove the other")
        elif self.calculator_args:
            raise ValueError("calculator_args needs a calculator; add it as MODULE:CALLABLE")
        elif self.magnetic_moments:
            raise ValueError(
                "magnetic_moments needs a calculator; a potential has none, so remove it"
            )
        elif self.potential is None and (self.url or not (self.pair_style and self.pair_coeff)):
            raise ValueError(
                "potential: this key is missing; name a file (--potential), such as "
                "Cu_mishin1.eam.alloy, or give pair_style and pair_coeff, or a calculator"
            )
        if (self.url is None) != (self.sha256 is None):
            raise ValueError("a download needs both url and sha256; add the other")
        return self

    @property
    def lattice_name(self) -> str:
        return lattice_of(self.element, self.lattice)

    @property
    def crystal(self) -> Crystal:
        return known_crystal(self.element, self.lattice_name)

    def refuse_for_a_compound(self, what: str) -> None:
        if self.crystal.is_compound:
            raise InputError(
                f"{what} does not work for a compound such as {self.element}; leave it out, or "
                "give one element"
            )

    def find_potential(self, near: Path = Path(), solutes: Sequence[str] = ()) -> Potential:
        """Downloads the file if need be. A calculator is found, but not imported."""
        if solutes:
            self.refuse_for_a_compound("a solute")
        for solute in solutes:
            require_other_than_host(solute, self.element)
        if is_alloy(self.element):
            real = self._of_lammps(near, *fractions_in(self.element), *solutes)
            return with_average_atom(real, self.element, solutes, self.lattice_name)
        if self.calculator:
            for solute in solutes:
                element_named(solute)
            found = find_calculator(self.calculator, self.calculator_args or {}, near)
            return found.with_moments(self.element, self.magnetic_moments)
        potential = self._of_lammps(near, *self.crystal.elements, *solutes)
        if potential.charges:
            require_neutral(potential, self.crystal.counts)
            self._require_a_centre("a potential with charges")
        return potential

    def _require_a_centre(self, what: str) -> None:
        if (crystal := self.crystal).is_compound and not crystal.inversion:
            raise InputError(
                f"{what} does not work for {crystal.name}, which has no centre of inversion, and "
                "so no periodic cell with two equivalent boundaries; use a potential of short range"
            )

    def _of_lammps(self, near: Path, element: str, *solutes: str) -> Potential:
        if kim := _KIM_ITEM.fullmatch(self.potential or ""):
            if kim[1] == "SM":
                raise InputError(
                    f"{kim[0]} is a simulator model, which only wraps a LAMMPS potential; give "
                    "its files with pair_style and pair_coeff, or a portable model (MO)"
                )
            lines = self.pair_coeff or [f"* * {element}"]
            return make_potential([], element, f"kim {kim[0]}", lines, solutes=solutes)
        download = Download(self.url, self.sha256) if self.url and self.sha256 else None
        paths = [find_potential(self.potential, near, download)] if self.potential else []
        paths += [find_potential(name, near) for name in self.extra_files]

        def find(name: str) -> Path:
            beside = [path.parent / name for path in paths if (path.parent / name).is_file()]
            return resolved(beside[0]) if beside else find_potential(name, near)

        style, lines = self.pair_style, self.pair_coeff
        return make_potential(
            paths, element, style, lines, find, solutes, compound=self.crystal.is_compound
        )
