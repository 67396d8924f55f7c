"""Finding a table's headings: on a line of their own, in a comment, or in a legend."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from gbirr.inputs.columns import ELEMENTS, MATRIX_LETTERS, Columns
from gbirr.inputs.legend import legend_in
from gbirr.inputs.orientations import missing_orientation_columns
from gbirr.inputs.table_file import Grid
from gbirr.support.errors import InputError

COMMENT = re.compile(r"(#+|%+|//|!)(?![A-Z/0]+[!?]$|N/A$)\s*")  # but no spreadsheet's #REF!


@dataclass(frozen=True)
class Heading:
    """`grid` has the rows. A `lone_mark` is a # in a cell of its own, which may head a column."""

    line: int
    grid: Grid
    names: list[str]
    commented: bool = False
    lone_mark: str = ""
    oim: bool = False
    dream3d: bool = False


def find_heading(path: Path, grids: list[Grid]) -> tuple[Heading, list[str]]:
    """The first line that names enough columns, and remarks. Titles above it are passed."""
    ranked, nearest, unknown = [], list[str](), list[str]()
    for order, grid in enumerate(grids):
        for heading in _candidates(grid):
            columns = Columns(heading.names)
            heading = _with_its_rows(heading, grids)
            fits = len(_first_row(heading.grid, heading.line)) == len(heading.names)
            # Split at its spaces, a title such as "Grain boundary list" could pass for a header.
            spaced = grid.delimiter == " "
            whole = columns.suffice(briefly=not spaced or (heading.commented and fits))
            if whole or (columns.give_misorientations and (fits or not spaced or columns.numeric)):
                place = (order, heading.line) if grid.sheet else (heading.line, order)
                ranked.append(
                    ((heading.commented and not fits, heading.commented, not whole, place), heading)
                )
            nearest = min(filter(None, (nearest, _missing(columns))), key=len, default=[])
            if columns.orientations or {"axis", "angle"} <= columns.roles.keys():
                unknown = unknown or columns.about_the_plane
    if ranked:
        heading = min(ranked, key=lambda each: each[0])[1]
        sheets = [other.grid.sheet for _, other in ranked if other.grid.sheet != heading.grid.sheet]
        remark = "{}: only the sheet '{}' was read, and not '{}'".format
        return heading, [remark(path, heading.grid.sheet, sheet) for sheet in sheets[:1]]
    if nearest:
        raise InputError(f"{path}: the header lacks {', '.join(nearest)}; add or rename them")
    if unknown:
        raise InputError(
            f"{path}: the column '{unknown[0]}' seems to be about the plane, but gbirr cannot tell "
            "how. Head Miller indices with plane, a measured normal with nx, ny, nz, and a trace "
            "with trace_x, trace_y; or rename it, for a mean over all planes"
        )
    raise InputError(
        f"{path}: no header was found. Name the columns boundary, or P11…P33 and Q11…Q33 "
        "(or A and B, or L and R), or p and q, or axis, plane and one of sigma and angle, or "
        "phi1_p, Phi_p, phi2_p, the same for q, and nx, ny, nz"
    )


def _candidates(grid: Grid) -> Iterator[Heading]:
    if legend := legend_in(grid.head):
        oim = legend.is_from_oim
        yield Heading(legend.last_line, grid, legend.headings, True, oim=oim, dream3d=not oim)
    for line, cells in grid.head:
        names = _with_units(cells) if grid.delimiter == " " else cells
        mark = COMMENT.match(names[0].strip()) if names else None
        if mark is None:
            yield Heading(line, grid, names)
        elif first := names[0].strip()[mark.end() :]:
            yield Heading(line, grid, [first, *names[1:]], True)
        else:
            yield Heading(line, grid, names[1:], True, mark[1])


def _with_units(words: list[str]) -> list[str]:
    """Between spaces, the unit in `angle (deg)` is no column."""
    names: list[str] = []
    for word in words:
        if names and word.startswith(("(", "[")) and not COMMENT.fullmatch(names[-1]):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _with_its_rows(heading: Heading, grids: list[Grid]) -> Heading:
    """A program may part the headings by spaces, and the numbers by commas."""
    width, own = len(heading.names), len(_first_row(heading.grid, heading.line))
    if heading.grid.sheet or own in (width, width + bool(heading.lone_mark)):
        return heading
    fitting = [grid for grid in grids if len(_first_row(grid, heading.line)) == width]
    if own == 1 and not fitting:  # its rows are to be refused for their true length
        fitting = [max(grids, key=lambda grid: len(_first_row(grid, heading.line)))]
    parted = fitting and width > 1 and (own == 1 or heading.commented)
    return replace(heading, grid=fitting[0]) if parted else heading


def _first_row(grid: Grid, after_line: int) -> list[str]:
    rows = (cells for line, cells in grid.head if line > after_line and any(cells))
    return next((cells for cells in rows if not COMMENT.match(cells[0].strip())), [])


def _missing(columns: Columns) -> list[str]:
    for pair in MATRIX_LETTERS:
        elements = (grain + element for grain in pair for element in ELEMENTS)
        missing = [key.upper() for key in elements if key not in columns.keys]
        if 0 < len(missing) < len(ELEMENTS):
            return missing
    return missing_orientation_columns(columns.keys)
