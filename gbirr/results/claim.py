"""The paper's claim: at a special boundary γ has a local minimum, and M a local extremum."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gbirr.campaign.selection import sizes
from gbirr.sampling.selection import is_special

_TESTS = ("energy_local_minimum", "mobility_local_extremum")
_CLEAR, _CLEAR_MINIMUM = "mobility_clear_extremum", "energy_clear_minimum"
_COLUMNS = [
    "family", "size", "threshold", "test",
    "special_yes", "special_tested", "special_rate", "other_yes", "other_tested", "other_rate",
]  # fmt: skip


def mark_local_extrema(boundaries: pd.DataFrame, families: list[dict[str, Any]]) -> pd.DataFrame:
    """Compare each boundary with its two neighbours. Ends, and neighbours of a gap, stay blank."""
    marked = boundaries.assign(
        **{test: pd.array([None] * len(boundaries), "boolean") for test in _TESTS}
    )
    for own in _lines(boundaries, families):
        for test, column in zip(_TESTS, ("energy_mJ_m2", "mobility_m_s_GPa"), strict=True):
            rise_before, rise_after = own[column].diff(), -own[column].diff(-1)
            found = (rise_before < 0) & (rise_after > 0)
            if test == "mobility_local_extremum":
                found |= (rise_before > 0) & (rise_after < 0)
            known = rise_before.notna() & rise_after.notna()
            marked.loc[found.index[known], test] = found[known]
    return marked


def mark_clear_extrema(boundaries: pd.DataFrame, families: list[dict[str, Any]]) -> pd.DataFrame:
    """An extremum of M is clear if its error bar overlaps neither neighbour's.

    Where there is only a bound on M, the bar goes from zero to that.
    """
    marked = boundaries.assign(**{_CLEAR: pd.array([None] * len(boundaries), "boolean")})
    for own in _lines(boundaries, families):
        value, error = own["mobility_m_s_GPa"], own["mobility_err_m_s_GPa"]
        still = own["mobility_bound_m_s_GPa"].notna()
        low = (value - error).mask(still, 0)
        high = (value + error).mask(still, own["mobility_bound_m_s_GPa"])
        found = (low > high.shift(1)) & (low > high.shift(-1))
        found |= (high < low.shift(1)) & (high < low.shift(-1))
        known = high.notna() & high.shift(1).notna() & high.shift(-1).notna()
        marked.loc[found.index[known], _CLEAR] = found[known]
    return marked


def mark_clear_minima(boundaries: pd.DataFrame, families: list[dict[str, Any]]) -> pd.DataFrame:
    """A minimum of γ is clear if it lies below both neighbours by more than their margins."""
    marked = boundaries.assign(**{_CLEAR_MINIMUM: pd.array([None] * len(boundaries), "boolean")})
    for own in _lines(boundaries, families):
        value = own["energy_mJ_m2"]
        least = value - own["energy_margin_mJ_m2"]
        found = (value < least.shift(1)) & (value < least.shift(-1))
        known = value.notna() & least.shift(1).notna() & least.shift(-1).notna()
        marked.loc[found.index[known], _CLEAR_MINIMUM] = found[known]
    return marked


def claim_table(boundaries: pd.DataFrame, families: list[dict[str, Any]]) -> pd.DataFrame:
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
            for test in (*_TESTS, _CLEAR, _CLEAR_MINIMUM):
                tallies = (*_tally(own[test][special]), *_tally(own[test][~special]))
                rows.append((family["name"], size, threshold, test, *tallies))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _lines(boundaries: pd.DataFrame, families: list[dict[str, Any]]) -> Iterator[pd.DataFrame]:
    """The rows of each family whose picks have neighbours."""
    for family in filter(_lies_on_a_line, families):
        yield boundaries[boundaries["family"] == family["name"]].dropna(subset="coordinate")


def _tally(outcomes: pd.Series) -> tuple[int, int, float]:
    yes, tested = int(outcomes.sum()), int(outcomes.count())
    return yes, tested, yes / tested if tested else np.nan


def _lies_on_a_line(family: dict[str, Any]) -> bool:
    return family["coordinate"] is not None and family["type"] not in ("plane_map", "atlas")
