"""From a row's cells to the parts of a description, as options or a config would give them."""

import re
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from math import degrees
from typing import Any

from gbirr.descriptions.consistency import WORDED_KEYS, Parts, is_spelt_out
from gbirr.descriptions.parts import Description, is_measured
from gbirr.geometry.integers import Vector, red
from gbirr.geometry.miller import family_of, parse_index, parse_matrix, parse_vector
from gbirr.geometry.naming import is_along
from gbirr.geometry.system import CUBIC, CrystalSystem
from gbirr.inputs.columns import Cells, Columns
from gbirr.inputs.traces import trace_in
from gbirr.support.errors import InputError, concerning

_BOX_AXES: dict[str, Vector] = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}


@dataclass(frozen=True)
class RowReader:
    """The column `free` may hold anything, whatever its heading. `oim` marks OIM's files.

    `declared` is what its comments say of the material.
    """

    columns: Columns
    normal_row: int
    unit: str | None
    quaternion_order: str | None
    free: str | None
    oim: bool
    declared: Cells
    system: CrystalSystem = CUBIC

    def parts(self, cells: Cells) -> Parts:
        """Matrices come first, then orientations, then the worded parts."""
        columns = self.columns
        given = {role: self._cell(role, cells[k]) for role, k in columns.roles.items() if cells[k]}
        for role, keys in columns.split.items():
            if any(cells[key] for key in keys):
                given[role] = " ".join(self._index(key, cells[key]) for key in keys)
        if not (self.system.is_hexagonal and re.search(r"\d", given.get("ca_squared", ""))):
            given.pop("ca_squared", None)  # tables write "any" where there is none
        values = [cells[key] for key in columns.matrices]
        if any(values):
            rows = [values[i : i + 3] for i in range(0, 18, 3)]
            grains = dict(
                zip("pq", values if len(values) == 2 else (rows[:3], rows[3:]), strict=True)
            )
            grains |= self._plane_beside(grains, cells) if columns.planes else {}
            return grains | self._beside(grains, given)
        orientations = {
            part: [cells[k] for k in keys] for part, keys in columns.orientations.items()
        }
        if any(map(any, orientations.values())):
            grains = {part: as_one(each) for part, each in orientations.items()}
            options = {"unit": self.unit, "quaternion_order": self.quaternion_order}
            return grains | self._plane(cells) | options | self._beside(grains, given)
        if not given:
            raise InputError("it describes no boundary; fill it in")
        if is_measured(given):
            given.pop("plane_q", None)
        spare = self._spare(given)
        return {r: text for r, text in given.items() if r not in spare or self._counts(r, text)}

    def unused_type(self, cells: Cells, parts: Parts) -> str | None:
        """One in the user's own words, or beside measured grains."""
        text = cells[key] if (key := self.columns.roles.get("type")) else ""
        return text if "type" not in parts and re.search(r"\w\w", text) else None

    def _spare(self, given: Cells) -> set[str]:
        """The parts that the boundary can do without."""
        spare = {"plane_q"} | ({"tolerance"} if given.keys() & {"sigma", "boundary"} else set())
        if is_spelt_out(given):
            return spare | {"boundary", "type"}
        if "boundary" in given:
            return spare | set(WORDED_KEYS) - {"boundary"}
        needed = "plane" not in given or given.keys().isdisjoint({"sigma", "angle", "plane_q"})
        return spare if needed else spare | {"type"}

    def _beside(self, grains: Parts, given: Cells) -> Cells:
        """Beside measured grains the worded cells are the user's notes, and are not checked."""
        if given and is_measured(grains):
            return {
                role: text for role, text in given.items() if role in ("tolerance", "ca_squared")
            }
        return {role: text for role, text in given.items() if self._counts(role, text)}

    def _counts(self, role: str, text: str) -> bool:
        """Of a cell that the boundary can do without. Free text, such as n/a, says nothing."""
        key = self.columns.roles[role]
        converted = role == "angle" and self.columns.unit(key) == "radians"  # and so too coarse
        return key != self.free and not converted and _is_readable(role, text, self.system)

    def _cell(self, role: str, text: str) -> str:
        in_radians = self.columns.unit(self.columns.roles[role]) == "radians"
        if role in ("angle", "tolerance") and in_radians:
            return _in_degrees(text)
        return _restored(role, text)

    def _index(self, key: str, text: str) -> str:
        with concerning(self.columns.heading(key)):
            return str(parse_index(text.replace(",", ".")))

    def _plane(self, cells: Cells) -> Parts:
        normal, trace = (self.columns.planes.get(part, []) for part in ("normal", "trace"))
        if any(cells[key] for key in normal):
            return {"normal": as_one([cells[key] for key in normal])}
        if any(cells[key] for key in trace):
            return {"trace": trace_in(cells, trace, self.columns.unit(trace[0]), oim=self.oim)}
        return {}

    def _plane_beside(self, grains: Parts, cells: Cells) -> Parts:
        """Matrices have a normal of their own, which a column may repeat."""
        plane = self._plane(cells)
        normal = plane.get("normal")
        if isinstance(normal, str) and not re.search(r"\d", normal):
            normal = _BOX_AXES.get(normal.lower())
            plane = {"normal": normal} if normal else {}
        with suppress(InputError):
            given = parse_vector(normal)
            rows = [parse_matrix(grains[grain])[self.normal_row - 1] for grain in "pq"]
            box_axis = [*_BOX_AXES.values()][self.normal_row - 1]
            # A ⟨100⟩ that is not the row itself is another axis of the box.
            alike = given.count(0) < 2 and family_of(red(given)) in map(family_of, map(red, rows))
            if alike or any(is_along(given, row) for row in (*rows, box_axis)):
                return {}
        return plane


@lru_cache(maxsize=4096)
def _is_readable(role: str, text: str, system: CrystalSystem) -> bool:
    try:
        Description.read(**{role: text}, system=system)
    except InputError:
        return False
    return True


def _in_degrees(radians: str) -> str:
    """With as many decimals as the radians warrant, since those decide which CSL is meant."""
    try:
        number = Decimal(radians.replace(",", ".").replace("−", "-"))
        return f"{degrees(number):.{min(max(1, -int(number.as_tuple().exponent) - 2), 6)}f}"
    except (InvalidOperation, ValueError):
        return radians


def as_one(cells: list[str]) -> Any:
    """A vector or a matrix, from its one cell or from one for each number."""
    if len(cells) == 9:
        return [cells[:3], cells[3:6], cells[6:]]
    return _restored("plane", cells[0]) if len(cells) == 1 else cells


def _restored(role: str, text: str) -> str:
    """A spreadsheet takes 001 for the number 1, 111 for 111.0, and 1-10 for a date."""
    if role not in ("axis", "plane", "plane_q"):
        return text
    if re.fullmatch(r"\d{4}-\d\d-\d\d.*", text):
        raise InputError(f"the {role} has become the date {text}; format that column as text")
    number = re.fullmatch(r"(1|10|11|\d{3})(\.0)?", text)
    return number[1].zfill(3) if number else text
