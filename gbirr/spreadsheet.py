"""CSV files in which a user's text stays text."""

from pathlib import Path
from typing import Any

import pandas as pd

from gbirr.files import FORMULA_STARTS, atomic, inert


def write_csv(table: pd.DataFrame, path: Path, digits: int = 8) -> None:
    named = {column: table[column].map(inert) for column in ("name", "family") if column in table}
    with atomic(path) as scratch:
        table.assign(**named).to_csv(scratch, index=False, float_format=f"%.{digits}g")


def read_csv(path: Path, columns: list[str] | None = None) -> pd.DataFrame:
    """Read back what `write_csv` wrote."""
    return pd.read_csv(path, usecols=columns, converters={"name": _as_typed})


def _as_typed(cell: Any) -> str:
    return str(cell[1:] if cell[:1] == "'" and cell[1:].startswith(FORMULA_STARTS) else cell)
