"""Reading a table row by row, and keeping count of what was skipped or assumed."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from math import isfinite
from pathlib import Path
from typing import Generic, TypeVar

from tqdm import tqdm

from gbirr.descriptions.consistency import Parts
from gbirr.descriptions.resolution import SiblingNote
from gbirr.inputs.columns import Cells, key_of
from gbirr.inputs.conventions import euler_unit, normal_row_of, quaternion_order_of
from gbirr.inputs.phases import declared_in
from gbirr.inputs.row_parts import RowReader
from gbirr.inputs.table_body import Entry, read_body
from gbirr.inputs.table_file import read_grids
from gbirr.inputs.table_header import find_heading
from gbirr.support.errors import InputError, concerning
from gbirr.support.spelling import plain_number

_NAMED_PROBLEMS = 5

Found = TypeVar("Found")


@dataclass(frozen=True)
class Row(Generic[Found]):
    """`cells` has every cell by its column's key, `others` the user's own by their headings.

    `averaged_over` names the planes that it may have, if its own is not known.
    """

    line: int
    name: str
    character: Found
    cells: Cells
    others: Cells
    averaged_over: str


@dataclass(frozen=True)
class Table(Generic[Found]):
    """`skipped` has a message for each malformed row, and `remarks` for whatever was assumed.

    `weight` is the column of the boundaries' areas or lengths, if there is one.
    """

    path: Path
    rows: list[Row[Found]]
    skipped: list[str]
    remarks: list[str]
    weight: str | None

    @property
    def notes(self) -> list[str]:
        count = [f"{len(self.skipped)} malformed rows skipped"] * bool(self.skipped)
        return [*self.remarks, *self.skipped, *count]

    def numbers(self, column: str) -> list[float | None]:
        """A numeric column, with None for its blank cells."""
        key = key_of(column)
        if key not in self.rows[0].cells:
            columns = ", ".join(self.rows[0].cells)
            raise InputError(f"{self.path}: there is no column '{column}'; it has {columns}")
        return [self._number(row, column, row.cells[key]) for row in self.rows]

    def sizes(self, column: str) -> list[float]:
        """A column of areas or lengths, which every row must have."""
        sizes = []
        # One cell such as 0,024 or 12,5 shows what the comma in 1,155 is.
        decimal_comma = any(
            re.fullmatch(r"0,\d+|\d+,(\d\d?|\d{4,})", row.cells[column]) for row in self.rows
        )
        for row in self.rows:
            text = row.cells[column]
            size = self._number(row, column, text.replace(",", ".") if decimal_comma else text)
            if size is None or size < 0:
                raise InputError(
                    f"{self.path}, line {row.line}: its {column} is '{text}', but must be 0 or "
                    "more; correct that cell"
                )
            sizes.append(size)
        if not any(sizes):
            raise InputError(f"{self.path}: every {column} is 0; fill that column in, or remove it")
        return sizes

    def _number(self, row: Row[Found], column: str, text: str) -> float | None:
        try:
            if text and not isfinite(float(plain_number(text))):
                raise ValueError
            return float(plain_number(text)) if text else None
        except ValueError as error:
            cause = (
                error
                if isinstance(error, InputError)
                else f"'{text}' is not a number; write one, such as 12.5"
            )
            raise InputError(f"{self.path}, line {row.line}, column {column}: {cause}") from None


def open_table(
    path: Path,
    normal_row: int | None,
    unit: str | None,
    quaternion_order: str | None,
    free: str | None,
) -> tuple[RowReader, list[Entry], list[str]]:
    grids, remarks = read_grids(path)
    try:
        heading, about_heading = find_heading(path, grids)
    except InputError as error:
        raise InputError("\n".join([*remarks, str(error)])) from None
    columns, entries, about_body = read_body(path, heading)
    remarks += about_heading + about_body
    with concerning(path):
        unit = euler_unit(unit, columns, [entry.cells for entry in entries if not entry.problem])
        order, row = (
            quaternion_order_of(quaternion_order, columns),
            normal_row_of(normal_row, columns),
        )
    declared = declared_in(heading.grid.head)
    reader = RowReader(columns, row, unit, order, free and key_of(free), heading.oim, declared)
    return reader, entries, remarks


def read_rows(
    path: Path,
    reader: RowReader,
    entries: list[Entry],
    remarks: list[str],
    resolve: Callable[[Parts], tuple[Found, str | None, str]],
    skip_invalid: bool,
) -> Table[Found]:
    rows, problems, choices, columns = [], [], [], reader.columns
    unused_types: dict[str, None] = {}
    for entry in tqdm(entries, delay=2, disable=None, leave=False):
        name, cells = columns.name(entry.cells), entry.cells
        where = f"{path}, line {entry.line}" + (f" ({name})" if name else "")
        try:
            if entry.problem:
                raise InputError(entry.problem)
            parts = reader.parts(cells)
            found, note, averaged_over = resolve(parts)
            if unused := reader.unused_type(cells, parts):
                _refuse_if_it_matters(unused, note)
                unused_types[unused] = None
        except InputError as error:
            problems.append(f"{where}: {error}")
        else:
            rows.append(Row(entry.line, name, found, cells, columns.others(cells), averaged_over))
            choices += [f"{where}: {note}"] * bool(note)
    if unused_types:
        some = ", ".join(f"'{text}'" for text in [*unused_types][:_NAMED_PROBLEMS])
        remarks.append(f"{path}: types such as {some} cannot be checked, and are only passed on")
    if problems and not (skip_invalid and rows):
        raise InputError(
            "\n".join(remarks + _first_few(problems))
            + "\nCorrect these rows"
            + (", or leave them out with --skip-invalid (skip_invalid: true)" if rows else "")
        )
    if not rows:
        lack = f"{path}: there are no rows under the header; add a boundary"
        raise InputError("\n".join([*remarks, lack]))
    return Table(path, rows, problems, remarks + _first_few(choices), columns.weight)


def _refuse_if_it_matters(unknown_type: str, note: str | None) -> None:
    """A column `type` may be the user's own. But `twin` may well mean the symmetric boundary."""
    if isinstance(note, SiblingNote):
        raise InputError(
            f"the type '{unknown_type}' is unknown, and {note}; or give the type as tilt, twist, "
            "asymmetric or mixed"
        )


def _first_few(messages: list[str]) -> list[str]:
    more = len(messages) - _NAMED_PROBLEMS
    return messages[:_NAMED_PROBLEMS] + [f"… and {more} more"] * (more > 0)
