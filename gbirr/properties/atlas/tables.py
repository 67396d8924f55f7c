"""A campaign's model, kept in step with its table."""

import shlex
import shutil
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from gbirr.materials.material import Material
from gbirr.properties.atlas.fitting import FEWEST_BOUNDARIES, fit_model
from gbirr.properties.atlas.model import MODEL_FILE, Model
from gbirr.properties.atlas.stages import ENTROPY
from gbirr.results.findings import Findings
from gbirr.results.tables import Results
from gbirr.sampling.selection import RANDOM
from gbirr.support.errors import InputError, SimulationError

_OF_THE_POTENTIAL = ("files", "sha256", "pair_style", "calculator", "arguments", "versions")
FIGURES = Path("figures", "model")


def why_no_model(results: Results) -> str | None:
    count = len(_simulated(results))
    lack = f"a model needs {FEWEST_BOUNDARIES} boundaries' energies, and there are {count}"
    return lack if count < FEWEST_BOUNDARIES else None


def stored_model(results: Results) -> Model:
    """It is fitted first, unless it is current."""
    root, plan, model = results.root, results.plan, current_model(results)
    if lack := why_no_model(results):
        raise SimulationError(f"{lack}; `gbirr status` says what became of the others")
    if model is None:
        material = {key: plan.material[key] for key in ("element", "lattice", "lattice_constant_A")}
        potential = {k: v for k, v in plan.material["potential"].items() if k in _OF_THE_POTENTIAL}
        effort = plan.config["search"]["effort"]
        model = fit_model(
            _simulated(results), material | {"potential": potential, "effort": effort}
        )
        if len(warm := _heats(results)):
            melting_K = Material.from_dict(plan.material).melting_K
            model = replace(
                model, heat=asdict(fit_model(warm, material | {"melting_K": melting_K}))
            )
        model.write(root / MODEL_FILE)
    return model


def current_model(results: Results) -> Model | None:
    """The stored one, if it was fitted to just these energies."""
    with suppress(InputError, FileNotFoundError):
        model, simulated = Model.read(results.root / MODEL_FILE), _simulated(results)
        heats = _energies(model.heat["boundaries"]) if model.heat else {}
        if (_energies(model.table), heats) == (_energies(simulated), _energies(_heats(results))):
            return model
    return None


def discard_contradicted_model(results: Results) -> None:
    """One for another potential or search must not answer for this campaign. It is quick to fit."""
    with suppress(InputError, FileNotFoundError):
        fitted = _energies(Model.read(results.root / MODEL_FILE).table)
        if (
            not results.plan.config["model"]
            or not fitted.items() <= _energies(_simulated(results)).items()
        ):
            (results.root / MODEL_FILE).unlink()
            shutil.rmtree(results.root / FIGURES, ignore_errors=True)


def _described(results: Results) -> str:
    model = current_model(results)
    if model is None:
        return f"model: {why_no_model(results) or 'not yet fitted to these energies'}"
    errors = (
        "mean absolute error {mean_absolute_error_mJ_m2:.1f} mJ/m², "
        "RMSE {root_mean_square_error_mJ_m2:.1f}"
    ).format(**model.random_check or model.cross_validation)
    tested_on = "cross-validated on its own cells, which understates it for random boundaries"
    if model.random_check:
        tested_on = f"on {model.random_check['count']} random boundaries"
    return f"model of {len(model.table)} boundaries: {errors}, {tested_on}"


def _simulated(results: Results) -> pd.DataFrame:
    """Without the energies of a method that has a fault."""
    table = results.boundaries.dropna(subset="energy_mJ_m2").drop_duplicates("id")
    sound = ~table["folder"].isin(results.outdated)
    return table.assign(random=table["reason"] == RANDOM)[sound & (table["sigma"] > 1)]


def _heats(results: Results) -> pd.DataFrame:
    """The entropies times the melting point, in the place of the energies. None if they are few."""
    table, material = (
        _simulated(results).dropna(subset=ENTROPY),
        Material.from_dict(results.plan.material),
    )
    table = table.assign(energy_mJ_m2=table[ENTROPY] * material.melting_K)
    return table if len(table) >= FEWEST_BOUNDARIES else table[:0]


def _energies(table: Any) -> dict[str, float]:
    return dict(zip(table["id"], table["energy_mJ_m2"], strict=True))


class ModelFindings(Findings):
    def describe(self) -> list[str]:
        return [_described(self.results)] if self.plan.config["model"] else []

    @staticmethod
    def pointers(root: Path) -> list[str]:
        return [f"Model: gbirr predict {shlex.quote(str(root))} …"] * (root / MODEL_FILE).exists()


FINDINGS = ModelFindings
