"""The aluminium atlas, and the rule by which it picks. FOLDER holds homer7304.csv.

\b
python benchmarks/atlas.py errors FOLDER [--searches 100]
python benchmarks/atlas.py picks FOLDER
"""

from itertools import product
from pathlib import Path

import click
import numpy as np
import pandas as pd
from common import ROOT, material_of
from releases import run_campaign
from scipy import linalg

import gbirr
from gbirr.campaign.cost import Costs, timed
from gbirr.descriptions.frames import frames_of
from gbirr.geometry.miller import format_matrix
from gbirr.inputs.families import Atlas
from gbirr.inputs.table import read_table
from gbirr.properties.atlas.features import Features
from gbirr.properties.atlas.gaussian_process import Parameters, Sample, fit_parameters
from gbirr.properties.atlas.prediction import load_model
from gbirr.sampling.farthest_point import spread
from gbirr.sampling.settings import SelectionSettings
from gbirr.search.settings import SearchSettings

_MODEL, _BUDGETS_H, _SPLITS = ROOT / "results" / "atlas", (0.06, 0.25, 1.0), 3


@click.group(help=__doc__)
def main() -> None:
    pass


def _published(folder: Path) -> pd.DataFrame:
    rows = read_table(folder / "homer7304.csv", normal_row=3, skip_invalid=True).rows
    return pd.DataFrame(
        (row.character, gbirr.identify(row.character).id, float(row.cells["mingbenergy"]))
        for row in rows
        if row.cells["mingbenergy"]
    ).set_axis(["character", "id", "published"], axis="columns")


@main.command()
@click.argument("folder", type=Path)
@click.option("--searches", default=100)
def errors(folder: Path, searches: int) -> None:
    """Against the published energies, and against new searches of rows that it did not simulate."""
    rows = _published(folder)
    rows = rows.assign(**vars(gbirr.predict(_MODEL, rows.character)))
    _describe("the published energies", rows, rows.published)
    drawn = rows[~rows.id.isin(load_model(_MODEL).table.id)].sample(searches, random_state=1)
    listed = [{"p": format_matrix(c.p), "q": format_matrix(c.q)} for c in drawn.character]
    config = {
        "name": "atlas check",
        "material": {"element": "Al", "potential": "Al99"},
        "families": [{"name": "random", "type": "list", "boundaries": listed}],
        "search": {"effort": "quick"},
        "mobility": False,
    }
    found = gbirr.load_results(run_campaign(config)).drop_duplicates("id").set_index("id")
    searched = drawn.id.map(found.energy_mJ_m2)
    _describe("new searches", drawn, searched)
    print(f"those searches lie {(drawn.published - searched).mean():.1f} below the published")


def _describe(against: str, rows: pd.DataFrame, truth: pd.Series) -> None:
    misses = rows.energy_mJ_m2 - truth
    inside = truth.between(rows.energy_low_mJ_m2, rows.energy_high_mJ_m2).mean()
    print(
        f"against {against} ({len(rows)}): mean error {misses.mean():.1f} and mean absolute error "
        f"{misses.abs().mean():.1f} mJ/m²; {inside:.0%} inside the 90% interval"
    )


@main.command()
@click.argument("folder", type=Path)
def picks(folder: Path) -> None:
    """Replays the published energies, at the estimated cost of quick searches.

    A random quarter of the rows is never picked, and gives the model's mean absolute error.
    """
    rows, material = _published(folder), material_of("Al", "Al99")
    cells = [gbirr.irreducible_cell(each) for each in rows.character]
    rows["area_a2"] = [cell.area for cell in cells]
    rows["period_a"] = np.linalg.norm([cell.v_p for cell in cells], axis=1)
    costs = Costs(material, *timed(material, material, "auto"))
    effort = SearchSettings(effort="quick").resolved(material.potential)
    sizes = zip(rows.area_a2, rows.period_a, strict=True)
    rows["cost_h"] = [costs.search_s(*size, effort) / 3600 for size in sizes]
    found = [_replayed(rows.sample(frac=1, random_state=seed)) for seed in range(_SPLITS)]
    print(pd.DataFrame(found).mean().round(1).to_string())


def _replayed(rows: pd.DataFrame) -> dict[tuple[str, float], float]:
    frames, count, typical = frames_of(rows.character), 3 * len(rows) // 4, rows.published.median()
    features, pool = Features.of(frames, "fcc"), rows[:count]
    sample = Sample(features, rows.published.to_numpy() / typical - features.envelope)
    ours = spread(
        frames[:count], pool.area_a2.to_numpy(), pool.period_a.to_numpy(), np.zeros(count, bool),
        threshold=Atlas(name="", type="atlas").usual_threshold(pool.area_a2),
        weight=SelectionSettings().weight,
    )  # fmt: skip
    orders = {
        "gbirr's picks": np.array([pick.index for pick in ours]),
        "smallest first": pool.area_a2.to_numpy().argsort(),
        "random": np.arange(count),
    }
    found = {}
    for (rule, order), budget_h in product(orders.items(), _BUDGETS_H):
        known = sample[order[pool.cost_h.to_numpy()[order].cumsum() <= budget_h].tolist()]
        held, parameters = sample[count:], fit_parameters(known, Parameters.usual("fcc"))
        weights = linalg.cho_solve((known.cholesky(parameters), True), known.excess)
        predicted = parameters.covariance(held.features, known.features) @ weights
        found[rule, budget_h] = typical * np.abs(predicted - held.excess).mean()
    return found


if __name__ == "__main__":
    main()
