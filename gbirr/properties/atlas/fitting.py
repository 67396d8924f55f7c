"""From simulated energies to a model, with its cross-validated error."""

from typing import Any

import numpy as np
import pandas as pd

from gbirr.descriptions.frames import Floats, disorientation_deg, unit
from gbirr.geometry.miller import parse_matrix
from gbirr.properties.atlas.features import Features
from gbirr.properties.atlas.gaussian_process import Parameters, Sample, fit_parameters
from gbirr.properties.atlas.model import Model
from gbirr.properties.atlas.neighbours import nearest_other_deg
from gbirr.properties.atlas.posterior import each_from_the_others
from gbirr.support.intervals import ERRORS_FOR_90

FEWEST_BOUNDARIES = 20
_FEWEST_TO_QUOTE, _FEWEST_TO_WIDEN = 5, 20  # of the random boundaries
_FOLDS = 5
_MOST_FOR_PARAMETERS = 1500
_CUSP_DEG_A = 15.0  # a cusp's radius, times the cell's width


def can_fit(picks: list[dict[str, Any]]) -> bool:
    return len({row["id"] for row in picks if row["sigma"] > 1}) >= FEWEST_BOUNDARIES


def fit_model(simulated: pd.DataFrame, material: dict[str, Any]) -> Model:
    """`simulated` has distinct boundaries' id, p, q, area, energy_mJ_m2 and whether they were
    drawn at `random`. The best picks come first."""
    p, q = (list(map(parse_matrix, simulated[grain])) for grain in "pq")
    frames, lattice = unit(np.stack([p, q], axis=1)), material["lattice"]
    energy_mJ_m2, area_a2 = simulated[["energy_mJ_m2", "area"]].to_numpy(float).T
    features, usual = Features.of(frames, lattice), Parameters.usual(lattice)
    typical_mJ_m2 = float(np.median(np.abs(energy_mJ_m2) / features.envelope))
    sample = Sample(features, energy_mJ_m2 / typical_mJ_m2 - features.envelope)
    shuffled = np.random.default_rng(0).permutation(len(frames))
    misses, deviations = typical_mJ_m2 * _cross_validated(sample, usual, shuffled)
    scores = np.abs(misses) / deviations / ERRORS_FOR_90
    drawn = simulated["random"].to_numpy()
    telling = [scores, scores[drawn]] if drawn.sum() >= _FEWEST_TO_WIDEN else [scores]
    parameters = fit_parameters(sample[shuffled[:_MOST_FOR_PARAMETERS]], usual)
    apart_deg, angle_deg = nearest_other_deg(frames), disorientation_deg(frames)
    return Model(
        material=material,
        range={
            "disorientation_deg": [angle_deg.min(), angle_deg.max()],
            "area_a2": [area_a2.min(), area_a2.max()],
            "reach_deg": 2 * np.median(apart_deg),
        },
        cross_validation=_errors(misses, scores),
        random_check=_errors(misses[drawn], scores[drawn])
        if drawn.sum() >= _FEWEST_TO_QUOTE
        else None,
        typical_mJ_m2=typical_mJ_m2,
        widening=max(1.0, *(np.quantile(each, 0.9) for each in telling)),
        parameters={name: logs.tolist() for name, logs in vars(parameters).items()},
        boundaries={
            "id": simulated["id"].tolist(),
            "p": p,
            "q": q,
            "area": area_a2.tolist(),
            "energy_mJ_m2": energy_mJ_m2.tolist(),
            "random": drawn.tolist(),
            "left_out_mJ_m2": (energy_mJ_m2 + misses).round(2).tolist(),
            "cusp_radius_deg": np.clip(
                _CUSP_DEG_A / np.sqrt(area_a2), 1e-3, apart_deg + 1e-4
            ).tolist(),
        },
    )


def _errors(misses_mJ_m2: Floats, scores: Floats) -> dict[str, float]:
    return {
        "count": len(scores),
        "mean_error_mJ_m2": misses_mJ_m2.mean(),
        "mean_absolute_error_mJ_m2": np.abs(misses_mJ_m2).mean(),
        "root_mean_square_error_mJ_m2": np.sqrt((misses_mJ_m2**2).mean()),
        "inside_90_interval": (scores <= 1).mean(),
    }


def _cross_validated(sample: Sample, usual: Parameters, shuffled: Any) -> Floats:
    """Each boundary from all the others, with parameters that were chosen without its fold."""
    found = np.empty((2, len(shuffled)))
    folds = _FOLDS if len(shuffled) < 2 * _MOST_FOR_PARAMETERS else 2
    for fold in range(folds):
        held = shuffled[fold::folds]
        others = shuffled[~np.isin(shuffled, held)][:_MOST_FOR_PARAMETERS]
        parameters = fit_parameters(sample[others], usual)
        found[:, held] = np.array(each_from_the_others(parameters, sample))[:, held]
    return found
