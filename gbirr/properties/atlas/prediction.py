"""The energy of any boundary, from a stored model."""

import os
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from gbirr.descriptions.continuous import ContinuousBoundary, read_continuous
from gbirr.descriptions.frames import frames_of
from gbirr.descriptions.reader import require_known
from gbirr.geometry.cell import crystal_of
from gbirr.geometry.character import Character
from gbirr.properties.atlas.averaging import TWIN_PLANE, predict_averaged
from gbirr.properties.atlas.model import MODEL_FILE, MaterialPrediction, Model, Prediction
from gbirr.support.errors import InputError, concerning
from gbirr.support.notes import warn

_PLAIN_KEYS = ("p", "q", "axis", "sigma", "angle", "plane", "type", "trace")


def predict(
    model: str | os.PathLike[str],
    boundary: str | Character | Iterable[str | Character] | None = None,
    *,
    element: str | None = None,
    temperature_K: float = 0.0,
    **description: Any,
) -> MaterialPrediction:
    """Predict a boundary's energy, with its uncertainty, from the model of an atlas campaign.

    `model` is the campaign's folder, or its model.json. `boundary` is a name or a character, or a
    list of them. In its place you may give the keywords of `character`, which need not make a CSL.

    For a measured boundary, give a `normal` and both grains: as `euler_p` and `euler_q` (Bunge's
    angles, in the `unit` "degrees" or "radians"), as `quaternion_p` and `quaternion_q` (in the
    `quaternion_order` "wxyz" or "xyzw"), or as `matrix_p` and `matrix_q`. Each may be an array with
    a row for each boundary. If you name an `element`, the model must be of it.

    With a `trace` in place of the normal, the energy is the mean over the planes that contain the
    trace, or that of the twin plane. With a misorientation alone, it is the mean over all planes.
    A `temperature_K` needs an atlas that was run with `entropy: true`.

    This uses the aluminium atlas, in gbirr's checkout or in a folder that `gbirr init` made:

    >>> import gbirr
    >>> grains = {"euler_p": (10, 20, 30), "euler_q": (100, 50, 7)}
    >>> found = gbirr.predict("results/atlas", **grains, normal=(0, 0, 1))
    >>> round(found.energy_mJ_m2), round(found.energy_err_mJ_m2)
    (498, 11)
    """
    require_known({key: x for key, x in description.items() if key not in _PLAIN_KEYS})
    loaded = load_model(Path(model)).at(temperature_K)
    loaded.require_element(element)
    lattice, named = loaded.material["lattice"], loaded.fitted_to.values()
    if isinstance(boundary, str | Character | None):
        one = _literal(boundary, lattice, description)
        frames, planes = one.frames, [one.averaged_over] * (one.frames.size // 18)
    else:
        frames, planes = np.empty((len(many := list(boundary)), 2, 3, 3)), []
        for index, each in enumerate(many):
            with concerning(f"at index {index}"):
                frames[index], _, _, averaged_over = _literal(each, lattice, description)
            planes.append(averaged_over)
    if not frames.size:
        return MaterialPrediction(*np.empty((len(Prediction.__dataclass_fields__), 0)), *named)
    found = predict_averaged(loaded, frames.reshape(-1, 2, 3, 3), planes)
    for note in about_averages(found.averaged_over):
        warn(note)
    if cautioned := int(found.caution.astype(bool).sum()):
        warn(f"{cautioned} prediction(s) have a caution, such as: {max(found.caution)}")
    fields = [each if frames.ndim == 4 else each.item() for each in vars(found).values()]
    return MaterialPrediction(*fields, *named)


def about_averages(averaged_over: Iterable[str]) -> list[str]:
    counts = Counter(filter(None, averaged_over))
    return [f"{count} prediction(s) are {in_words(planes)}" for planes, count in counts.items()]


def in_words(averaged_over: str) -> str:
    if averaged_over == TWIN_PLANE:
        return f"for {TWIN_PLANE}, in which the trace lies"
    return f"the mean over {averaged_over}"


def load_model(place: Path) -> Model:
    path = place / MODEL_FILE if place.is_dir() else place
    if not path.is_file():
        raise InputError(
            f"there is no model at {place}; give a campaign's folder or its {MODEL_FILE}. "
            "`gbirr run` writes one if the config has an atlas, or `model: true`"
        )
    return _loaded(path.resolve(), path.stat().st_mtime_ns)


@lru_cache(maxsize=1)
def _loaded(path: Path, _modified_ns: int) -> Model:
    return Model.read(path)


def _literal(
    boundary: str | Character | None, lattice: str, description: dict[str, Any]
) -> ContinuousBoundary:
    if isinstance(boundary, Character):
        if any(value is not None for value in description.values()):
            raise InputError(
                "a character is a whole description, but other keywords were given too; leave "
                "them out"
            )
        crystal_of(boundary, lattice)
        return ContinuousBoundary(frames_of([boundary])[0], boundary)
    found = read_continuous(boundary=boundary, lattice=lattice, **description)
    if found.note:
        warn(found.note)
    return found
