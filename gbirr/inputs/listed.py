"""The families whose boundaries the user gives, in a table or a list."""

import json
from abc import abstractmethod
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from gbirr.descriptions.reader import Described, described
from gbirr.families.characters import character_table
from gbirr.geometry.crystal import Crystal
from gbirr.inputs.family import Family, IndicesOrFamily, Rows
from gbirr.inputs.table import offset_cells, read_table
from gbirr.support.errors import InputError, concerning
from gbirr.support.settings import AnyCase, Count, OneOrMore, Positive, Settings, Text

# Raise it if the same rows or entries would give other candidates.
_READER_VERSION = 3

Unit = Annotated[Literal["degrees", "radians"], AnyCase]
QuaternionOrder = Annotated[Literal["wxyz", "xyzw"], AnyCase]
Numbers = Text | list[Text] | list[list[Text]]
_EXACT_FIRST = Field(union_mode="left_to_right")
_KEYS_OF_FORMAT_1 = ("name", "p", "q", "axis", "sigma", "angle", "plane")


class _Listed(Family):
    layout = "scatter"

    @property
    def listed(self) -> bool:
        return True

    @property
    def coordinate_name(self) -> str | None:
        return None

    def span(self, crystal: Crystal) -> None:
        return None

    @abstractmethod
    def check(self, crystal: Crystal, near: Path) -> tuple[list[str], pd.DataFrame]:
        """To check each boundary is to read it."""

    def characters(self, crystal: Crystal, near: Path) -> pd.DataFrame:
        return self.check(crystal, near)[1]


class TableFamily(_Listed):
    of_hcp = ("crystal_x",)
    type: Annotated[Literal["table"], AnyCase]
    file: Text
    normal_row: Annotated[Count, Field(le=3)] | None = None
    skip_invalid: bool = False
    coordinate: Text | None = None
    tolerance: Positive | None = None
    unit: Unit | None = None
    quaternion_order: QuaternionOrder | None = None
    crystal_x: Text | None = None

    @property
    def coordinate_name(self) -> str | None:
        return self.coordinate

    def source(self) -> dict[str, Any]:
        return super().source() | {"reader": _READER_VERSION}

    def path(self, near: Path) -> Path:
        """Beside the config if it is there, or else from the working folder."""
        given = Path(self.file).expanduser()
        return near / given if (near / given).exists() else given

    def check(self, crystal: Crystal, near: Path) -> tuple[list[str], pd.DataFrame]:
        read = read_table(
            self.path(near),
            normal_row=self.normal_row,
            skip_invalid=self.skip_invalid,
            lattice=crystal,
            coordinate=self.coordinate,
            tolerance=self.tolerance,
            unit=self.unit,
            quaternion_order=self.quaternion_order,
            crystal_x=self.crystal_x,
        )
        numbers = read.numbers(self.coordinate) if self.coordinate else [None] * len(read.rows)
        if self.coordinate and all(number is None for number in numbers):
            raise InputError(
                f"{read.path}: the column '{self.coordinate}' is empty; choose another"
            )
        table = character_table([row.character for row in read.rows], np.array(numbers, float))
        table.insert(0, "name", [row.name or f"line {row.line}" for row in read.rows])
        if read.rows[0].others:
            table["user_columns"] = [json.dumps(r.others, ensure_ascii=False) for r in read.rows]
        return read.notes, table


class Boundary(Settings):
    name: Text = ""
    boundary: Text | None = None
    p: Annotated[Rows | Numbers, _EXACT_FIRST] | None = None
    q: Annotated[Rows | Numbers, _EXACT_FIRST] | None = None
    normal_row: Annotated[Count, Field(le=3)] | None = None
    axis: Annotated[IndicesOrFamily | Numbers, _EXACT_FIRST] | None = None
    sigma: Text | None = None
    angle: Text | None = None
    plane: Annotated[IndicesOrFamily | Numbers, _EXACT_FIRST] | None = None
    type: Text | None = None
    tolerance: Positive | None = None
    euler_p: Numbers | None = None
    euler_q: Numbers | None = None
    unit: Unit | None = None
    quaternion_p: Numbers | None = None
    quaternion_q: Numbers | None = None
    quaternion_order: QuaternionOrder | None = None
    matrix_p: Numbers | None = None
    matrix_q: Numbers | None = None
    normal: Numbers | None = None
    crystal_x: Text | None = None
    ca_squared: Text | None = None

    @model_validator(mode="after")
    def _describes_one(self, info: ValidationInfo) -> Self:
        """A hexagonal one has to wait for the potential's c/a."""
        crystal = info.context and info.context["crystal"]
        if crystal and not crystal.c_over_a:
            self.described(crystal)
        return self

    def described(self, lattice: Crystal) -> Described:
        return described(**self.model_dump(exclude={"name"}, exclude_none=True), lattice=lattice)


def _named(given: Any) -> Any:
    return {"name": given, "boundary": given} if isinstance(given, str) else given


class ListFamily(_Listed):
    type: Annotated[Literal["list"], AnyCase]
    boundaries: Annotated[
        list[Annotated[Boundary, BeforeValidator(_named)]], Field(min_length=1), OneOrMore
    ]

    def source(self) -> dict[str, Any]:
        source = super().source()
        for entry in source["boundaries"]:
            for key in [k for k, x in entry.items() if x is None and k not in _KEYS_OF_FORMAT_1]:
                del entry[key]
            if "type" in entry:
                entry["reader"] = _READER_VERSION
        return source

    def check(self, crystal: Crystal, near: Path) -> tuple[list[str], pd.DataFrame]:
        found = []
        for number, boundary in enumerate(self.boundaries, 1):
            with concerning(f"boundaries[{number}]"):
                found.append(boundary.described(crystal))
        characters, notes = zip(*found, strict=True)
        table = character_table(characters, np.nan)
        table.insert(0, "name", [boundary.name for boundary in self.boundaries])
        if any(character.offsets for character in characters):
            table["user_columns"] = [json.dumps(offset_cells(each)) for each in characters]
        return [
            f"family '{self.name}', boundary {number}: {note}"
            for number, note in enumerate(notes, 1)
            if note
        ], table
