"""The lines under a table's headings. Some are no boundaries: comments, units and totals."""

import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from gbirr.inputs.columns import Cells, Columns, key_of
from gbirr.inputs.orientations import unit_in
from gbirr.inputs.table_file import Line
from gbirr.inputs.table_header import COMMENT, Heading
from gbirr.support.errors import InputError

_NUMBER = re.compile(r"[+\-−]?[\d.,]*\d[\d.,]*([eE][+\-−]?\d+)?")
_ZERO = re.compile(r"[+-]?0+([.,]0*)?([eE][+-]?\d+)?")
_UNIT = re.compile(
    r"[(\[<{]?(in )?([°º˚]|deg(s|rees?)?\.?|rad(s|ians?)?\.?|hkl|uvw|[-–—/]*|a\.?u\.?|n/?a|none|"
    r"unitless|dimensionless|(?<=[(\[])1)[)\]>}]?"
)
_TOTAL = re.compile(r"((grand|sub|overall)_?)?totals?|sums?|summe|gesamt")
_STATISTIC = re.compile(
    r"(weighted_)?(mean|average|avg)|median|count|st(d|d?_?dev|andard_deviation)"
)
_EXTREME = re.compile(r"(min|max)(imum)?")  # also a likely name, so it counts only among the others


@dataclass(frozen=True)
class Entry:
    """`problem` says why the cells cannot be told to their columns."""

    line: int
    cells: Cells
    problem: str | None


def read_body(path: Path, heading: Heading) -> tuple[Columns, list[Entry], list[str]]:
    """Also returns remarks for the user."""
    stripped = ((n, [cell.strip() for cell in cells]) for n, cells in heading.grid.lines)
    lines = [(n, cells) for n, cells in stripped if n > heading.line and any(cells)]
    columns = Columns(heading.names)
    numbered = _has_a_column_of_numbers(heading, lines)
    if numbered:
        columns = Columns([heading.lone_mark, *heading.names])
    if twice := [key for key in columns.keys if key and columns.keys.count(key) > 1]:
        raise InputError(f"{path}: two columns are called '{twice[0]}'; rename one")
    if lines and (units := _units(path, lines[0], columns, heading)) is not None:
        columns, lines = Columns(columns.headings, units), lines[1:]
    lines = [line for line in lines if not _is_comment(line[1], columns, heading)]
    summaries = _summaries(lines, columns)
    remarks = [
        f"{path}, line {n}: '{word}' is not a boundary, and was left out"
        for n, word in summaries.items()
    ]
    if numbered and heading.grid.delimiter == " ":
        remarks.append(f"{path}: the first column, under '{heading.lone_mark}', numbers the rows")
    lines = [line for line in lines if line[0] not in summaries]
    worded = _columns_with_words(lines, len(columns.keys))
    entries = [
        Entry(
            number,
            dict(zip(columns.keys, cells + [""] * len(columns.keys), strict=False)),
            _misfit(cells, columns, worded, heading.grid.delimiter),
        )
        for number, cells in lines
    ]
    if heading.dream3d and (bad := {e.line for e in entries if _has_no_grain(e.cells, columns)}):
        entries = [entry for entry in entries if entry.line not in bad]
        remarks.append(
            f"{path}: {len(bad)} triangle(s), from line {min(bad)} on, were left out, since a side "
            "has three Euler angles of 0. DREAM.3D gives those to its bad data, feature 0"
        )
    return columns, entries, remarks


def _has_no_grain(cells: Cells, columns: Columns) -> bool:
    grains = columns.orientations.values()
    return any(all(_ZERO.fullmatch(cells[key]) for key in keys) for keys in grains)


def _has_a_column_of_numbers(heading: Heading, lines: list[Line]) -> bool:
    """Whether a lone # heads a column. Between spaces, only the rows' own numbers show that."""
    if not heading.lone_mark:
        return False
    rows = [cells for _, cells in lines if not COMMENT.fullmatch(cells[0])]
    if max(map(len, rows), default=0) <= len(heading.names):
        return False
    if heading.grid.delimiter != " ":
        return True
    firsts = [cells[0] for cells in rows if _NUMBER.fullmatch(cells[0])]
    counts = [[str(first + i) for i in range(len(firsts))] for first in (1, 0)]
    return bool(firsts) and firsts in counts[: 1 + (len(firsts) > 1)]


def _is_comment(cells: list[str], columns: Columns, heading: Heading) -> bool:
    """A row may also be named #3."""
    mark = COMMENT.match(cells[0])
    if mark is None:
        return False
    if not any(cells[1:]) or columns.keys[0] in columns.describing:
        return True
    apart = mark.end() == len(cells[0]) or mark[0].endswith(" ")
    spaced = heading.grid.delimiter == " "
    return apart and (heading.commented or spaced or len(cells) != len(columns.keys))


def _units(path: Path, line: Line, columns: Columns, heading: Heading) -> dict[str, str] | None:
    """Of the angles, by column. None unless the line is a row of units."""
    number, cells = line[0], [cell.lower() for cell in line[1]]
    if mark := COMMENT.match(cells[0]):
        first = cells[0][mark.end() :]
        cells = cells[1:] if not first and heading.grid.delimiter == " " else [first, *cells[1:]]
    named = {key: unit_in(key_of(cell)) for key, cell in zip(columns.keys, cells, strict=False)}
    if heading.grid.delimiter == " " and len(cells) != len(columns.keys):
        # Spaces cannot show which columns have no unit.
        angular = {unit_in(key_of(cell)) for cell in cells} - {None}
        if not angular or any(map(_NUMBER.fullmatch, cells)):
            return None
        if len(angular) > 1:
            raise InputError(f"{path}, line {number}: give each column a unit, or - for none")
        return dict.fromkeys(columns.keys, str(angular.pop()))
    own = [
        cell for key, cell in zip(columns.keys, cells, strict=False) if key in columns.describing
    ]
    if columns.keys[0] in columns.describing and re.fullmatch(r"units?:?", own[0]):
        own = own[1:]
    has_angles = any(named.values())  # beside a unit of angle, 1 is a unit too
    if not all(_UNIT.fullmatch(cell) or (cell == "1" and has_angles) for cell in own):
        return None
    if not any(own) and not any(re.search(r"[(\[/²°]|^[nuµμ]m", cell) for cell in cells):
        return None
    return {key: unit for key, unit in named.items() if unit}


def _summaries(lines: list[Line], columns: Columns) -> dict[int, str]:
    """Totals anywhere, and other statistics at the table's end, with their labels."""
    describing = [i for i, key in enumerate(columns.keys) if key in columns.describing]

    def label(cells: list[str], *patterns: re.Pattern[str]) -> str | None:
        """It opens the row, or stands anywhere in one that describes nothing."""
        filled = [cell for cell in cells if cell]
        described = any(cells[i] for i in describing if i < len(cells))
        for word in filled[:1] if described else filled:
            key = word[0].isalpha() and key_of(word.partition("(")[0].strip(" :.="))
            if key and any(pattern.fullmatch(key) for pattern in patterns):
                return word
        return None

    kinds = (_TOTAL, _STATISTIC, _EXTREME)
    end = [*takewhile(lambda line: label(line[1], *kinds), reversed(lines))]
    if all(label(cells, _EXTREME) for _, cells in end):
        end = []
    totals = [line for line in lines if label(line[1], _TOTAL)]
    return {number: str(label(cells, *kinds)) for number, cells in sorted(totals + end)}


def _columns_with_words(lines: list[Line], width: int) -> set[int]:
    if all(len(cells) >= width for _, cells in lines):
        return set()
    rows = [cells for _, cells in lines if len(cells) == width]
    return {i for row in rows for i, cell in enumerate(row) if cell and not _NUMBER.fullmatch(cell)}


def _misfit(cells: list[str], columns: Columns, worded: set[int], delimiter: str) -> str | None:
    """A short row stands only if nothing but its last cells can be what is missing."""
    count, width = len(cells), len(columns.keys)
    if any(cells[width:]):
        fix = "give each column a heading"
        if delimiter.strip():
            fix += f", and put quotes round a cell that holds '{delimiter}'"
        return f"it has {count} cells under {width} headings; {fix}"
    lacking = [i for i in range(count, width) if columns.keys[i]]
    if not lacking or (worded.issuperset(lacking) and _NUMBER.fullmatch(cells[-1])):
        return None
    if columns.numeric or delimiter == " ":
        return (
            f"it has {count} cells under {width} headings, and any of them may be the missing one; "
            + ("fill each cell" if delimiter == " " else "give each cell, even an empty one")
        )
    return None
