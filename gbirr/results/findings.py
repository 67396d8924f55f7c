"""What a property must tell the tables."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from gbirr.campaign.stage import Record, Row
from gbirr.results.claim import Test

if TYPE_CHECKING:
    from gbirr.results.tables import Results

Records = dict[str, Record | None]
"""Of one boundary's tasks, by their folders. None stands for one that is not done."""


class Findings:
    """One is made for each reading of a campaign. Every part may be left as it is here."""

    columns: Sequence[str] = ()  # of boundaries.csv, besides those of its stages
    tests: Mapping[str, Test] = {}  # of the paper's claim, each with its column

    def __init__(self, results: "Results") -> None:
        self.results, self.plan = results, results.plan

    def add(self, row: Row, records: Records) -> dict[str, Any]:
        """Takes in one boundary. Returns its cells, and under "cautions" any list of those."""
        return {}

    def tables(self) -> dict[str, pd.DataFrame]:
        """By their files' names."""
        return {}

    def concerns(self) -> dict[str, pd.Series]:
        """What a reader should look at, and in which rows of boundaries.csv."""
        return {}

    def describe(self) -> Iterable[str]:
        """Its lines of `gbirr status`."""
        return ()

    @staticmethod
    def pointers(root: Path) -> Iterable[str]:
        """At the end of a run, where to look."""
        return ()
