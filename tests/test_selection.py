import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gbirr.properties.mobility.tables import Mobilities
from gbirr.results.claim import ENERGY_TESTS, claim_table, verdicts
from gbirr.sampling.selection import select, uncovered


def picked(sizes, n_exam, *, threshold=1.0, weight=0.5, references=()):
    """`sizes` maps each coordinate to its size."""
    coordinate, size = (np.array(list(x), float) for x in (sizes, sizes.values()))
    picks = select(
        size,
        coordinate,
        np.isin(coordinate, references),
        n_exam=n_exam,
        threshold=threshold,
        weight=weight,
        span=(0, 90),
    )
    return [(coordinate[p.index], p.reason, p.target) for p in picks]


def test_with_enough_specials_the_smallest_win_and_references_are_extra():
    picks = picked({0: 9, 10: 0.9, 20: 0.5, 30: 0.7, 35: 0.7, 40: 5}, 2, references=[0])
    assert picks == [(0, "reference", None), (20, "special", None), (30, "special", None)]


def test_coverage_is_clipped_and_merged():
    assert uncovered([2, 40, 45], 10, (0, 90)) == [(7, 35), (50, 90)]


def test_targets_are_mapped_back_past_what_specials_cover():
    # Res = 30, so 30 covers 15–45. The 60° left gives targets 15 and 45 along the line.
    sizes = dict.fromkeys(range(0, 91, 3), 5) | {30: 1}
    assert picked(sizes, 3) == [(15, "coverage", 15), (30, "special", None), (75, "coverage", 75)]


@pytest.mark.parametrize(("weight", "winner"), [(0.0, 10), (0.05, 10), (0.5, 44)])
def test_weight_trades_size_against_distance(weight, winner):
    assert picked({10: 2, 44: 6, 80: 9}, 1, weight=weight) == [(winner, "coverage", 45)]


def test_an_empty_window_is_made_up_in_the_largest_gap():
    assert picked({5: 3, 20: 3, 40: 3}, 2) == [(20, "coverage", 22.5), (40, "largest gap", 55)]


@given(st.integers(0, 10**6), st.integers(1, 40), st.integers(0, 45), st.floats(0, 3))
def test_the_quota_is_met_without_repeats(seed, count, n_exam, threshold):
    rng = np.random.default_rng(seed)
    size, coordinate, reference = (
        rng.integers(1, 9, count) / 2,
        rng.integers(0, 19, count) * 5.0,
        rng.random(count) < 0.1,
    )
    picks = select(
        size, coordinate, reference, n_exam=n_exam, threshold=threshold, weight=0.5, span=(0, 90)
    )
    indices = {pick.index for pick in picks}
    assert len(indices) == len(picks) == reference.sum() + min(n_exam, (~reference).sum())
    specials = set(np.flatnonzero((size <= threshold) & ~reference))
    assert (
        specials <= indices
        if len(specials) <= n_exam
        else indices <= specials | set(np.flatnonzero(reference))
    )


def test_the_claim_is_tested_for_both_sizes():
    family = {
        "name": "f",
        "type": "pair",
        "coordinate": "phi_deg",
        "size": "primitive",
        "threshold": 1,
        "per_sigma": False,
    }
    table = pd.DataFrame(
        {
            "family": "f",
            "coordinate": range(6),
            "area": [5, 1, 5, 1, 5, 5],
            "area_conventional": [20, 4, 3, 2, 20, 20],
            "special": [False, True, False, True, False, False],
            "energy_mJ_m2": [5, 3, 6, 4, 7, 8],
            "mobility_m_s_GPa": [1, 2, 3, 1, 2, np.nan],
            "mobility_err_m_s_GPa": [0.1, 0.1, 0.1, 0.1, 1, np.nan],
            "mobility_flag": "linear",
            "mobility_bound_m_s_GPa": np.nan,
        }
    )
    table, tests = (
        table.assign(energy_margin_mJ_m2=[1, 1, 2.5, 1, 1, 1]),
        ENERGY_TESTS | Mobilities.tests,
    )
    family |= {"layout": "line"}
    marked = table.assign(**{name: verdicts(test, table, [family]) for name, test in tests.items()})
    tested = claim_table(marked, [family], tests).set_index(["size", "test"])
    counts = tested[["special_yes", "special_tested", "other_yes", "other_tested"]]
    assert counts.loc["primitive", "energy_local_minimum"].tolist() == [2, 2, 0, 2]
    assert counts.loc["conventional", "energy_local_minimum"].tolist() == [1, 2, 1, 2]
    assert counts.loc["primitive", "energy_clear_minimum"].tolist() == [1, 2, 0, 2]
    assert counts.loc["primitive", "mobility_local_extremum"].tolist() == [1, 2, 1, 1]
    assert counts.loc["primitive", "mobility_clear_extremum"].tolist() == [0, 2, 1, 1]
