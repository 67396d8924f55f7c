"""A table's file as lines of text cells: CSV in any dialect and encoding, or a workbook."""

import csv
import datetime
import io
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from gbirr.inputs.text import WORKBOOK_MARKS, decoded, read_bytes
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_ENUMERATED_CANDIDATES, MAX_TABLE_MB, refuse_above

_HEADER_WITHIN_LINES = 50
_UNPACKED_OVER_PACKED = 5

Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Grid:
    """One way to read a file: under one delimiter, or one sheet. The header is among `head`."""

    head: list[Line]
    lines: Iterable[Line]
    delimiter: str = ""
    sheet: str = ""


def read_grids(path: Path) -> tuple[list[Grid], list[str]]:
    """Also returns notes for the user."""
    raw = read_bytes(path, MAX_TABLE_MB)
    if raw.startswith(WORKBOOK_MARKS):
        return _sheets(path, raw), []
    text, code_page = decoded(path, raw)
    text = text.replace("\0", "")  # the padding of fixed-width exports
    refuse_above(text.count("\n"), MAX_ENUMERATED_CANDIDATES, "candidates", f"Split {path}")
    head = [line[:10_000] for line in islice(io.StringIO(text), _HEADER_WITHIN_LINES)]
    grids = [
        Grid(
            [(number, next(_reader([line], delimiter), [])) for number, line in enumerate(head, 1)],
            _lines(path, text, delimiter),
            delimiter,
        )
        for delimiter in ",;\t| "
    ]
    note = (
        f"{path} is not valid UTF-8, and was read as {code_page}; "
        "if a name looks wrong, save the file as UTF-8"
    )
    return grids, [note] * bool(code_page)


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").replace("\xa0", " ").strip(" \n") + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _lines(path: Path, text: str, delimiter: str) -> Iterator[Line]:
    reader = _reader(io.StringIO(text), delimiter)
    try:
        for values in reader:
            yield reader.line_num, values
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}; check its quotes") from None


def _sheets(path: Path, raw: bytes) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    grids = []
    try:
        if zipfile.is_zipfile(io.BytesIO(raw)):
            unpacked_MB = (
                sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(raw)).filelist) / 1e6
            )
            most_MB = _UNPACKED_OVER_PACKED * MAX_TABLE_MB
            refuse_above(unpacked_MB, most_MB, "MB once unpacked", f"Split {path}")
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            refuse_above(sheet.height, MAX_ENUMERATED_CANDIDATES, "candidates", f"Split {path}")
            rows = sheet.to_python(skip_empty_area=False)
            lines = [(number, list(map(_as_text, row))) for number, row in enumerate(rows, 1)]
            grids.append(Grid(lines[:_HEADER_WITHIN_LINES], lines, sheet=name))
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path}: this workbook cannot be read ({error}); save it as .xlsx, .ods or CSV"
        ) from None
    return grids


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return cell.isoformat() if isinstance(cell, datetime.date | datetime.time) else str(cell)
