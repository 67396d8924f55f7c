"""What holds for a whole table, and cannot be seen in one row: a unit, or an order."""

from contextlib import suppress

import numpy as np

from gbirr.inputs.columns import Cells, Columns
from gbirr.inputs.row_parts import as_one
from gbirr.support.errors import InputError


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
    if given and named and not named[0].startswith(given.lower()):
        raise InputError(
            f"its headings say {named[0]}, but the unit was given as {given}; correct one of them"
        )
    if given or named:
        return given or named[0]
    from gbirr.descriptions.euler import evident_unit  # slow to import
    from gbirr.descriptions.numbers import numbers

    angles = []
    for cells in rows:
        with suppress(InputError):  # the row is named when it is read
            angles.append([numbers(as_one([cells[key] for key in each]), 3) for each in keys])
    return evident_unit(np.array(angles))


def quaternion_order_of(given: str | None, columns: Columns) -> tuple[str | None, str | None]:
    """Also returns a remark for the user."""
    keys = columns.orientations.get("quaternion_p")
    if not keys or "qw" in keys[0]:
        return None, None
    if given:
        return given, None
    if len(keys) == 1:
        return None, "quaternions are read as w x y z; for DREAM.3D's, give --quaternion-order xyzw"
    raise InputError(
        f"'{columns.heading(keys[0])}' to '{columns.heading(keys[-1])}' do not say where the "
        "scalar is. Give --quaternion-order (quaternion_order): wxyz if it comes first, as in "
        "orix, or xyzw if last, as in DREAM.3D. Or head the columns with qw, qx, qy and qz"
    )


def about_matrices(columns: Columns, normal_row: int) -> str | None:
    """Left and right may well lie along x."""
    if "l11" not in columns.matrices or columns.planes or normal_row != 3:
        return None
    return (
        "the rows of L and R are read as each grain's directions along x, y and z, with row 3 as "
        "the normal; for another row, give --normal-row (normal_row)"
    )
