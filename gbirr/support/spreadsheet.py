"""CSV files in which a user's text stays text."""

import gzip
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gbirr.support.files import atomic

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NUMBER = re.compile(r"[+-](\d+([.,]\d*)?|\.\d+)([eE][+-]?\d+)?")


def inert(cell: Any) -> Any:
    """A cell that no spreadsheet will run as a formula. A signed number is none."""
    risky = isinstance(cell, str) and cell.startswith(_FORMULA_STARTS)
    return f"'{cell}" if risky and not _NUMBER.fullmatch(cell) else cell


def distinct_headings(theirs: Iterable[str], ours: Iterable[str]) -> list[str]:
    """A user's heading that is one of gbirr's own gets the prefix `user_`."""
    theirs, ours = list(theirs), set(ours)
    prefix = "user_"
    while any(prefix + heading in theirs for heading in ours):
        prefix += "_"
    return [prefix * (heading in ours) + heading for heading in theirs]


def write_csv(table: "pd.DataFrame", path: Path, digits: int = 8) -> None:
    """Compressed if the name ends in .gz."""
    with atomic(path) as scratch, scratch.open("wb") as plain:
        file = gzip.GzipFile(path.name, "wb", 1, plain, 0) if path.suffix == ".gz" else plain
        with file:
            _inert_table(table).to_csv(file, index=False, float_format=f"%.{digits}g")


def read_csv(path: Path, columns: list[str] | None = None) -> "pd.DataFrame":
    """Read back what `write_csv` wrote. Only an empty cell is missing: NA may be a name."""
    import pandas as pd  # slow to import, and the command line needs only `inert`

    table = pd.read_csv(
        path, usecols=columns, dtype={"name": str}, keep_default_na=False, na_values=[""],
        float_precision="round_trip",
    )  # fmt: skip
    return table.assign(name=table["name"].fillna("").map(_as_typed)) if "name" in table else table


def _inert_table(table: "pd.DataFrame") -> "pd.DataFrame":
    safe = table.copy(deep=False)
    for column in table.select_dtypes(exclude=["number", "bool", "category"]):
        safe[column] = table[column].map(inert)
    return safe.rename(columns=inert)


def _as_typed(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and cell[1:].startswith(_FORMULA_STARTS) else cell
