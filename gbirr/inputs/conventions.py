"""What holds for a whole table, and cannot be seen in one row: a unit, an order or a row."""

from contextlib import suppress

import numpy as np

from gbirr.descriptions.parts import ORDERS
from gbirr.inputs.columns import Cells, Columns
from gbirr.inputs.row_parts import as_one
from gbirr.support.errors import InputError

_ROWS_THAT_TELL = 5000


def euler_unit(given: str | None, columns: Columns, rows: list[Cells]) -> str | None:
    keys = [columns.orientations.get(f"euler_{grain}", []) for grain in "pq"]
    if not keys[0]:
        angle = columns.roles.get("angle")
        if angle and given and not (columns.unit(angle) or "degrees").startswith(given.lower()):
            raise InputError(
                "the unit goes with Euler angles only; for angles in radians, head their column "
                "'angle (rad)'"
            )
        return None
    named = sorted({unit for each in keys for key in each if (unit := columns.unit(key))})
    if len(named) > 1:
        raise InputError("its Euler angles are partly in degrees and partly in radians; use one")
    doubt = _doubt_about_degrees(keys, rows)
    if given:
        # It may overrule a heading that the values belie.
        looks = "radians" if doubt else "degrees"
        if named and not any(each.startswith(given.lower()) for each in (named[0], looks)):
            raise InputError(
                f"its headings say {named[0]}, but the unit was given as {given}; correct one of "
                "them"
            )
        return given
    if doubt and named != ["radians"]:
        raise InputError("its headings say degrees, but " * bool(named) + doubt)
    return named[0] if named else "degrees"


def _doubt_about_degrees(keys: list[list[str]], rows: list[Cells]) -> str | None:
    from gbirr.descriptions.euler import evident_unit  # slow to import
    from gbirr.descriptions.numbers import numbers

    angles = []
    for cells in rows[:: 1 + len(rows) // _ROWS_THAT_TELL]:
        with suppress(InputError):  # the row is named when it is read
            angles.append([numbers(as_one([cells[key] for key in each]), 3) for each in keys])
    try:
        evident_unit(np.array(angles))
    except InputError as error:
        return str(error)
    return None


def quaternion_order_of(given: str | None, columns: Columns) -> str | None:
    if not (keys := columns.orientations.get("quaternion_p")):
        return None
    if "qw" in keys[0]:
        return "wxyz"
    if not given:
        raise InputError(
            f"'{columns.heading(keys[0])}' does not say where its scalar is; {ORDERS}. "
            "Or head the columns with qw, qx, qy and qz"
        )
    return given


def normal_row_of(given: int | None, columns: Columns) -> int:
    """The columns p and q are gbirr's own, and follow the paper."""
    if given is None and len(columns.matrices) > 2:
        first, last = (columns.heading(columns.matrices[i]) for i in (0, -1))
        raise InputError(
            f"'{first}' to '{last}' do not say which row of a matrix is the boundary normal; give "
            "--normal-row (normal_row): 3 if it is z, as in the set of Homer et al., 1 if it is x, "
            "as in that of Olmsted et al., or 2 if it is y"
        )
    return given or 3
