"""How hot the anneals may be.

Most metals crystallise again as a molten boundary cools. With some potentials it stays a glass, and
then a cooler anneal does far better. The starts so far tell which is the case.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from gbirr.search.checkpoint import Trial

_ODDS = {1.0: 0.8, 0.6: 0.15, 0.3: 0.05}  # of each factor on an anneal's temperatures
_CLEARLY_WORSE, _SCATTER = 0.04, 0.12  # of a start's energy
_LEAST_SHARE = 0.04


def next_heat(trials: Sequence[Trial], rng: Generator) -> float:
    """A round tries the first two factors. Then one whose starts end higher comes round less."""
    scores: dict[float, list[float]] = {heat: [] for heat in _ODDS}
    for trial in trials:
        if trial.move == "start" and trial.heat:
            scores[trial.heat].append(np.inf if trial.score_mJ_m2 is None else trial.score_mJ_m2)
    hot, warm, cool = scores.values()
    if not (hot and warm):
        return [*_ODDS][bool(hot)]
    cool += warm * (not cool)  # until it has a start of its own
    usual = np.array([sorted(own)[len(own) // 3] for own in scores.values()])
    counts, odds = np.array([*map(len, scores.values())]), np.array([*_ODDS.values()])
    if 0 < usual.min() < np.inf:
        doubt = _CLEARLY_WORSE + _SCATTER / np.sqrt(np.minimum(counts, counts[usual.argmin()]))
        odds *= np.exp(-(((usual / usual.min() - 1) / doubt) ** 2))
    odds = np.maximum(odds / odds.sum(), _LEAST_SHARE)
    return float(rng.choice(list(_ODDS), p=odds / odds.sum()))
