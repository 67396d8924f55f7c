"""Tables of boundaries, as spreadsheets and other people's programs save them."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gbirr.descriptions.consistency import Parts
from gbirr.descriptions.parts import implies_hcp, is_measured
from gbirr.descriptions.reader import described
from gbirr.geometry.character import OFFSETS, Character, IncommensurateError
from gbirr.geometry.crystal import Crystal, crystal_named
from gbirr.inputs.columns import Cells, Columns
from gbirr.inputs.phases import require_same_lattice, require_same_material
from gbirr.inputs.rows import Table, open_table, read_rows
from gbirr.inputs.table_body import Entry
from gbirr.inputs.traces import Energies, in_euler_axes
from gbirr.support.errors import InputError, concerning

_ROWS_THAT_TELL = 20


def read_table(
    path: Path,
    *,
    normal_row: int | None = None,
    skip_invalid: bool = False,
    lattice: str | Crystal | None = None,
    coordinate: str | None = None,
    tolerance: float | str | None = None,
    unit: str | None = None,
    quaternion_order: str | None = None,
    crystal_x: str | None = None,
) -> Table[Character]:
    """`tolerance` is for the rows that need one and have none of their own.

    If any row is a measured boundary, all say how far off their cells are.
    """
    reader, entries, remarks = open_table(path, normal_row, unit, quaternion_order, coordinate)
    columns = reader.columns
    if not replace(columns, headings=_without_traces(columns)).suffice(briefly=True):
        raise InputError(
            f"{path}: it gives no boundary's plane, so there is no cell; add the column plane, or "
            "nx, ny, nz for a measured normal. `gbirr predict` can do without"
        )
    letters = columns.matrices[0][0] + columns.matrices[-1][0] if columns.matrices else "pq"
    lattice = lattice or ("hcp" if crystal_x or _has_four_indices(columns, entries) else "fcc")
    crystal = crystal_named(lattice) if isinstance(lattice, str) else lattice
    if columns.orientations:  # indices may well be borrowed from another material
        with concerning(path):
            require_same_lattice(reader.declared, crystal, "give that lattice or its element")
    reader, names = replace(reader, system=crystal.system), tuple(letters.upper())
    exact = partial(
        described, normal_row=reader.normal_row, lattice=crystal, names=names, crystal_x=crystal_x
    )

    def resolve(parts: Parts) -> tuple[Character, str | None, str]:
        if tolerance is not None and ("p" not in parts or is_measured(parts)):
            parts = {"tolerance": tolerance} | parts
        try:
            return *exact(**parts), ""
        except IncommensurateError:
            if tolerance is None:
                raise
            return *exact(**parts, tolerance=tolerance), ""

    table = read_rows(path, reader, entries, remarks, resolve, skip_invalid)
    if any(row.character.offsets for row in table.rows):
        for row in table.rows:
            row.others.update(offset_cells(row.character))
    return table


def _has_four_indices(columns: Columns, entries: list[Entry]) -> bool:
    """In most of its first rows. One stray row is a mistake."""
    keys = {role: key for role, key in columns.roles.items() if role != "ca_squared"}
    keys |= dict(zip("pq", columns.matrices, strict=True)) if len(columns.matrices) == 2 else {}
    first = [entry.cells for entry in entries[:_ROWS_THAT_TELL] if not entry.problem]
    rows = [{role: cells[key] for role, key in keys.items()} for cells in first]
    return 2 * sum(map(implies_hcp, rows)) >= max(len(rows), 1)


def offset_cells(character: Character) -> Cells:
    return {key: f"{character.offsets.get(key, 0):.3f}" for key in OFFSETS}


def read_frames(
    path: Path,
    *,
    normal_row: int | None,
    skip_invalid: bool,
    element: str,
    lattice: str,
    energies: Energies,
    unit: str | None,
    quaternion_order: str | None = None,
    oim_setting: int | None = None,
) -> Table[Any]:
    """Each row's `character` is its frames, CSL or not. `energies` are those of traced frames."""
    from gbirr.descriptions.continuous import read_continuous  # slow to import
    from gbirr.descriptions.numbers import directions
    from gbirr.descriptions.unknown_plane import ALL_PLANES, THROUGH_TRACE

    reader, entries, remarks = open_table(path, normal_row, unit, quaternion_order, None)
    columns, crystal = reader.columns, crystal_named(lattice)
    with concerning(path):
        require_same_material(reader.declared, element, crystal)
    entries = [_if_of(element, crystal, entry) for entry in entries]
    has_planes = bool(columns.planes) or "plane" in columns.roles
    has_planes |= "type" in columns.roles and not columns.orientations and "axis" in columns.roles

    def resolve(parts: Parts) -> tuple[Any, str | None, str]:
        parts.pop("tolerance", None)  # which only a cell needs
        found = read_continuous(**parts, normal_row=reader.normal_row, lattice=lattice)
        if found.averaged_over == ALL_PLANES and has_planes:
            raise InputError("it gives no plane, though the table has columns for one; fill it in")
        return found.frames, found.note, found.averaged_over

    table = read_rows(path, reader, entries, remarks, resolve, skip_invalid)
    traced = [row for row in table.rows if row.averaged_over == THROUGH_TRACE]
    if traced and (reader.oim or oim_setting is not None):
        traces = [directions(reader.parts(row.cells)["trace"]) for row in traced]
        frames = np.array([row.character for row in traced])
        with concerning(path):
            frames, remark = in_euler_axes(frames, traces, oim_setting, lattice, energies)
        for row, turned in zip(traced, frames, strict=True):
            row.character[:] = turned
        table.remarks.append(f"{path}: {remark}")
    elif traced:
        table.remarks.append(
            f"{path}: the traces are taken to be in the same axes as the orientations, with any "
            "angle from x towards y; if they are in a map's axes, give --oim-setting"
        )
    elif oim_setting is not None:
        raise InputError(f"{path} has no traces; leave --oim-setting out")
    return table


def _if_of(element: str, crystal: Crystal, entry: Entry) -> Entry:
    try:
        require_same_material(entry.cells, element, crystal)
    except InputError as error:
        return replace(entry, problem=entry.problem or str(error))
    return entry


def _without_traces(columns: Columns) -> list[str]:
    traces = columns.planes.get("trace", [])
    return [columns.heading(key) for key in columns.keys if key not in traces]
