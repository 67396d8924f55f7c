"""The paper's claim: along a family, a property has its extrema at the special boundaries."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from gbirr.campaign.selection import sizes
from gbirr.sampling.selection import is_special

Test = Callable[[pd.DataFrame], pd.Series]
"""Of the rows of one family, in order. It leaves blank what it cannot tell."""

_COLUMNS = [
    "family", "size", "threshold", "test",
    "special_yes", "special_tested", "special_rate", "other_yes", "other_tested", "other_rate",
]  # fmt: skip


def below_both(high: pd.Series, low: pd.Series) -> pd.Series:
    """Whether a row's `high` lies below the `low` of both neighbours.

    Ends, and the neighbours of a gap, stay blank.
    """
    known = high.notna() & low.shift(1).notna() & low.shift(-1).notna()
    return ((high < low.shift(1)) & (high < low.shift(-1))).astype("boolean").where(known)


def at_an_extremum(low: pd.Series, high: pd.Series) -> pd.Series:
    """Whether a row's range lies wholly below or above those of both neighbours."""
    return below_both(high, low) | below_both(-low, -high)


ENERGY_TESTS: dict[str, Test] = {
    "energy_local_minimum": lambda own: below_both(own["energy_mJ_m2"], own["energy_mJ_m2"]),
    "energy_clear_minimum": lambda own: below_both(
        own["energy_mJ_m2"], own["energy_mJ_m2"] - own["energy_margin_mJ_m2"]
    ),
}


def verdicts(test: Test, boundaries: pd.DataFrame, families: list[dict[str, Any]]) -> pd.Series:
    found = pd.Series(None, boundaries.index, "boolean")
    for family in filter(_lies_on_a_line, families):
        own = boundaries[boundaries["family"] == family["name"]].dropna(subset="coordinate")
        found[own.index] = test(own)
    return found


def claim_table(
    boundaries: pd.DataFrame, families: list[dict[str, Any]], tests: Collection[str]
) -> pd.DataFrame:
    """The size that drove selection keeps its threshold. By any other size, the same number of
    picks counts as special: the smallest ones, ties included."""
    rows = []
    for family in filter(_lies_on_a_line, families):
        own = boundaries[boundaries["family"] == family["name"]]
        count = int(own["special"].sum())
        for size in dict.fromkeys(("conventional", "primitive", family["size"])):
            values = sizes(own, size, family["per_sigma"]).to_numpy()
            matched = np.sort(values)[count - 1] if count else 0.0
            threshold = family["threshold"] if size == family["size"] else matched
            special = is_special(values, threshold)
            for test in tests:
                tallies = (*_tally(own[test][special]), *_tally(own[test][~special]))
                rows.append((family["name"], size, threshold, test, *tallies))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _tally(outcomes: pd.Series) -> tuple[int, int, float]:
    yes, tested = int(outcomes.sum()), int(outcomes.count())
    return yes, tested, yes / tested if tested else np.nan


def _lies_on_a_line(family: dict[str, Any]) -> bool:
    """Picks that are spread over more than their coordinate have no two neighbours."""
    listed = family["type"] in ("table", "list")
    return family["coordinate"] is not None and (family["layout"] == "line" or listed)
