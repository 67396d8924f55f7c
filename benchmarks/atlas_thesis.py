"""The paper's thesis: does picking by size and coverage give a better model for the CPU time?

    python benchmarks/atlas_thesis.py homer7304.csv

It replays the published energies, at the estimated cost of a quick search. A random quarter of the
rows is never picked, and gives the error. That is repeated three times.
"""

from collections.abc import Iterable, Iterator
from itertools import accumulate, product, takewhile
from pathlib import Path

import click
import numpy as np
import pandas as pd
from atlas_errors import published_rows
from common import OUT, aluminium
from scipy import linalg

import gbirr
from gbirr.campaign.cost import Costs
from gbirr.descriptions.frames import Floats, frames_of
from gbirr.inputs.families import Atlas
from gbirr.properties.atlas.features import Features
from gbirr.properties.atlas.gaussian_process import Parameters, Sample, fit_parameters
from gbirr.properties.mobility.settings import MobilitySettings
from gbirr.report.style import BLUE, GREEN, ORANGE, PINK, drawing
from gbirr.sampling.farthest_point import spread
from gbirr.sampling.settings import SelectionSettings
from gbirr.search.settings import SearchSettings

_BUDGETS_H = (0.06, 0.12, 0.25, 0.5, 1.0)
_SPLITS = 3


class Replay:
    def __init__(self, rows: pd.DataFrame) -> None:
        cells, material = [gbirr.irreducible_cell(each) for each in rows.character], aluminium()
        self.area_a2 = np.array([cell.area for cell in cells])
        self.period_a = np.linalg.norm([cell.v_p for cell in cells], axis=1)
        costs = Costs.measured(material, material, "auto", MobilitySettings(enabled=False))
        effort = SearchSettings(effort="quick").resolved(material.potential)
        sizes = zip(self.area_a2, self.period_a, strict=True)
        self.cost_h = np.array([costs.search_s(*size, effort) for size in sizes]) / 3600
        self.frames, self.offered = frames_of(rows.character), 3 * len(rows) // 4
        features, self.usual = Features.of(self.frames, "fcc"), Parameters.usual("fcc")
        self.typical = rows.published.median()
        self.sample = Sample(features, rows.published.to_numpy() / self.typical - features.envelope)

    def ours(self) -> list[int]:
        pool = slice(self.offered)
        threshold = Atlas(name="", type="atlas").usual_threshold(pd.Series(self.area_a2[pool]))
        picks = spread(
            self.frames[pool],
            self.area_a2[pool],
            self.period_a[pool],
            np.zeros(self.offered, bool),
            threshold=threshold,
            weight=SelectionSettings().weight,
        )
        return [pick.index for pick in picks]

    def within(self, order: Iterable[int], budget_h: float) -> list[int]:
        order = list(order)
        spent_h = accumulate(self.cost_h[order])
        return order[: len([*takewhile(lambda hours: hours <= budget_h, spent_h)])]

    def fitted(self, picked: list[int]) -> tuple[Parameters, Floats]:
        """Also returns the errors in the rows that are never picked."""
        known, held = self.sample[picked], self.sample[self.offered :]
        parameters = fit_parameters(known, self.usual)
        weights = linalg.cho_solve((known.cholesky(parameters), True), known.excess)
        found = parameters.covariance(held.features, known.features) @ weights
        return parameters, self.typical * (found - held.excess)

    def least_sure(self, picked: list[int], parameters: Parameters, budget_h: float) -> list[int]:
        """A further round: in turn, the row that tells the most for its cost."""
        pool, picked = self.sample.features[: self.offered], list(picked)
        covariance = parameters.covariance(pool, pool)
        noise = parameters.cusp_variances(pool).sum(axis=0) + (0.005 * pool.envelope) ** 2
        variance, factors = np.diag(covariance).copy(), np.empty_like(covariance)
        for step in range(self.offered):
            if step == len(picked):
                gain = np.log1p(variance / noise) / self.cost_h[: self.offered]
                gain[picked] = -1
                picked.append(int(gain.argmax()))
                if self.cost_h[picked].sum() > budget_h:
                    return picked[:-1]
            row = picked[step]
            left = covariance[row] - factors[:step, row] @ factors[:step]
            factors[step] = left / np.sqrt(left[row] + noise[row])
            variance -= factors[step] ** 2
        return picked


def _replayed(replay: Replay) -> Iterator[tuple[str, float, list[int], Floats]]:
    ours = replay.ours()
    orders: dict[str, Iterable[int]] = {
        "gbirr's selection": ours,
        "smallest first": replay.area_a2[: replay.offered].argsort(),
        "random": range(replay.offered),
    }
    for (rule, order), budget_h in product(orders.items(), _BUDGETS_H):
        picked = replay.within(order, budget_h)
        yield rule, budget_h, picked, replay.fitted(picked)[1]
    picked, parameters = replay.within(ours, _BUDGETS_H[0]), None
    for budget_h in _BUDGETS_H:
        picked = replay.least_sure(picked, parameters, budget_h) if parameters else picked
        parameters, misses = replay.fitted(picked)
        yield "further rounds", budget_h, picked, misses


@click.command(help=__doc__)
@click.argument("table", type=Path)
def main(table: Path) -> None:
    rows = published_rows(table)
    found = [
        (rule, budget_h, len(picked), np.abs(misses).mean(), np.sqrt((misses**2).mean()))
        for seed in range(_SPLITS)
        for rule, budget_h, picked, misses in _replayed(
            Replay(rows.sample(frac=1, random_state=seed))
        )
    ]
    errors = pd.DataFrame(found, columns=["rule", "CPU-hours", "picks", "MAE", "RMSE"])
    _show(errors.groupby(["rule", "CPU-hours"], sort=False).mean())


def _show(means: pd.DataFrame) -> None:
    print(means.round(1).to_string())
    with drawing([OUT / "atlas_thesis.png"], (7.0, 3.0), dpi=150) as figure:
        for axes, error in zip(figure.subplots(1, 2), ("MAE", "RMSE"), strict=True):
            rules = means.groupby("rule", sort=False)[error]
            for (rule, own), colour in zip(rules, (BLUE, ORANGE, GREEN, PINK), strict=True):
                axes.semilogx(_BUDGETS_H, own, "o-", ms=3, color=colour, label=rule)
            axes.set(xlabel="CPU-hours", ylabel=f"{error} (mJ/m²)", ylim=(0, None))
            axes.set_xticks(_BUDGETS_H, map(str, _BUDGETS_H))
            axes.minorticks_off()
        axes.legend()
    print(OUT / "atlas_thesis.png")


if __name__ == "__main__":
    main()
