"""A fitted model: its file, and what it says of any boundary."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from gbirr.campaign.store import DamagedError, read_versioned, write_versioned
from gbirr.descriptions.frames import Floats, Frames, disorientation_deg, unit
from gbirr.materials.formula import host_named
from gbirr.properties.atlas.features import MODEL_METHOD, Features
from gbirr.properties.atlas.gaussian_process import Parameters, Sample
from gbirr.properties.atlas.neighbours import cones, is_near_any
from gbirr.properties.atlas.posterior import Anchored, Exact, posterior
from gbirr.support.errors import InputError
from gbirr.support.intervals import ERRORS_FOR_90
from gbirr.support.settings import NonNegative, Settings
from gbirr.thermal.validity import HARMONIC_UP_TO, harmonic_error_mJ_m2

MODEL_FILE = "model.json"
_ELEMENTS_AT_ONCE = 2_000_000
_ROWS_AT_ONCE = 100_000
_RANGE_SLACK_DEG = 1.0
_SEARCH_ERROR = 0.01  # by which a longer search, or one in a larger cell, differs


@dataclass(frozen=True)
class Prediction:
    """Floats for one boundary, and arrays for many. The error is a standard deviation, and the
    bounds are those of the 90% interval. `caution` is empty where the model can be trusted.

    If the plane is not known, γ is the mean over the planes that `averaged_over` names, and the
    spread is their standard deviation. The error and the interval then include it.
    """

    energy_mJ_m2: Any
    energy_err_mJ_m2: Any
    energy_low_mJ_m2: Any
    energy_high_mJ_m2: Any
    caution: Any
    energy_spread_mJ_m2: Any
    averaged_over: Any


@dataclass(frozen=True)
class MaterialPrediction(Prediction):
    """With what the model was fitted to."""

    element: str
    potential: str


@dataclass(frozen=True)
class Model:
    """`boundaries` are the simulated ones, as columns. `range` is what they cover, and `widening`
    the factor that cross-validation found for the errors. `random_check` is the cross-validation
    of the boundaries that were drawn at random, if there are enough.

    `heat` is a model of its own, of the excess entropy times the melting point.
    """

    material: dict[str, Any]
    range: dict[str, Any]
    cross_validation: dict[str, float]
    typical_mJ_m2: float
    widening: float
    parameters: dict[str, list[float]]
    boundaries: dict[str, list[Any]]
    random_check: dict[str, float] | None = None
    method_version: int = MODEL_METHOD
    heat: dict[str, Any] | None = None

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            saved = read_versioned(path)
            if saved["method_version"] > MODEL_METHOD:
                raise InputError(f"{path} is a model of a later gbirr; upgrade gbirr")
            saved = {"random_check": None, "heat": None} | saved
            return cls(**{name: saved[name] for name in cls.__dataclass_fields__})
        except (DamagedError, KeyError):
            raise DamagedError(
                f"{path} is damaged, or is not a model; give a campaign's {MODEL_FILE}, which "
                "`gbirr run` makes again"
            ) from None

    def write(self, path: Path) -> None:
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__}
        write_versioned(path, fields)

    @property
    def fitted_to(self) -> dict[str, str]:
        own = self.material["potential"]
        name = own.get("calculator") or next(iter(own["files"]), own.get("pair_style", ""))
        return {"element": self.material["element"], "potential": Path(name).name}

    def require_element(self, element: str | None) -> None:
        if element and host_named(element) != self.material["element"]:
            raise InputError(
                "this model is of {element}, with {potential}, ".format(**self.fitted_to)
                + f"and not of {element}; give the atlas of that element"
            )

    def at(self, temperature_K: Any) -> "Model":
        temperature_K = _Heat.checked(temperature_K=temperature_K).temperature_K
        if not temperature_K:
            return self
        if not self.heat:
            raise InputError(
                "this model has no entropies, so it is only for 0 K; add `entropy: true` to its "
                "campaign's config, and run that again"
            )
        if temperature_K > (most_K := HARMONIC_UP_TO * self.heat["material"]["melting_K"]):
            raise InputError(
                f"the model's entropies hold only up to {most_K:.0f} K; lower the temperature, "
                "or use `gbirr free-energy`"
            )
        own = {name: getattr(self, name) for name in Model.__dataclass_fields__}
        return WarmModel(**own, temperature_K=temperature_K)

    @cached_property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.boundaries)

    @cached_property
    def frames(self) -> Frames:
        return unit(np.stack([self.boundaries["p"], self.boundaries["q"]], axis=1))

    def predict(self, frames: Frames) -> Prediction:
        starts = range(0, len(frames), _ROWS_AT_ONCE)
        parts = [self._posterior(frames[start : start + _ROWS_AT_ONCE]) for start in starts]
        mean, deviation = self.typical_mJ_m2 * np.concatenate(parts, axis=1)
        error = self.widening * deviation
        low, high = mean - ERRORS_FOR_90 * error, mean + ERRORS_FOR_90 * error
        caution = self._cautions(frames, low < -1e-3)
        one_plane = np.zeros(len(frames)), np.full(len(frames), "", object)
        return Prediction(mean.clip(0), error, low.clip(0), high.clip(0), caution, *one_plane)

    def _posterior(self, frames: Frames) -> Floats:
        known = self._conditioned
        heights = cones(frames, self.frames, self.table["cusp_radius_deg"].to_numpy())
        found, step = np.empty((2, len(frames))), _ELEMENTS_AT_ONCE // max(known.width, 1000)
        for start in range(0, len(frames), step):
            rows = slice(start, start + step)
            features = self._features(frames[rows])
            excess, variance = known.at(features, heights[rows])
            mean = features.envelope + excess
            found[:, rows] = mean, np.sqrt(variance.clip(0) + (_SEARCH_ERROR * mean) ** 2)
        return found

    @cached_property
    def _conditioned(self) -> Exact | Anchored:
        parameters = Parameters(**{name: np.array(logs) for name, logs in self.parameters.items()})
        features = self._features(self.frames)
        excess = self.table["energy_mJ_m2"].to_numpy() / self.typical_mJ_m2 - features.envelope
        return posterior(parameters, Sample(features, excess))

    def _features(self, frames: Frames) -> Features:
        return Features.of(frames, self.material["lattice"], self.method_version)

    def _cautions(self, frames: Frames, reaches_zero: Any) -> Any:
        least_deg, most_deg = self.range["disorientation_deg"]
        angle_deg, reach_deg = disorientation_deg(frames), self.range["reach_deg"]
        causes = {
            f"over {reach_deg:.3g}° from every simulated boundary": ~is_near_any(
                frames, self.frames, reach_deg
            ),
            f"extrapolated below {least_deg:.1f}°": angle_deg < least_deg - 1e-6,
            f"extrapolated above {most_deg:.1f}°": angle_deg > most_deg + _RANGE_SLACK_DEG,
            "the interval reaches zero": reaches_zero,
        }
        return np.select([*causes.values()], [np.array(text, object) for text in causes], "")


class _Heat(Settings):
    temperature_K: NonNegative


@dataclass(frozen=True)
class WarmModel(Model):
    """γ − TS. Its error has what expansion and anharmonicity may add."""

    temperature_K: float = 0.0

    def predict(self, frames: Frames) -> Prediction:
        cold, heat = super().predict(frames), self._heat_model.predict(frames)
        share = self.temperature_K / self._heat_model.material["melting_K"]
        mean = cold.energy_mJ_m2 - share * heat.energy_mJ_m2
        lacking = harmonic_error_mJ_m2(cold.energy_mJ_m2, share * heat.energy_mJ_m2, share)
        error = np.linalg.norm(
            [cold.energy_err_mJ_m2, share * heat.energy_err_mJ_m2, lacking], axis=0
        )
        low, high = ((mean + side * ERRORS_FOR_90 * error).clip(0) for side in (-1, 1))
        return replace(
            cold, energy_mJ_m2=mean.clip(0), energy_err_mJ_m2=error, energy_low_mJ_m2=low,
            energy_high_mJ_m2=high,
        )  # fmt: skip

    @cached_property
    def _heat_model(self) -> Model:
        return Model(**self.heat or {})
