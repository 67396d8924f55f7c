"""γ of boundaries whose plane is not known: the mean over the planes that they may have."""

from collections.abc import Sequence

import numpy as np
import scipy
from tqdm import tqdm

from gbirr.descriptions.frames import Floats, Frames, box_around, turned_frames
from gbirr.descriptions.unknown_plane import (
    THROUGH_TRACE,
    TWIN_WITHIN_DEG,
    TWINNING_LATTICES,
    lies_in,
    nearest_twins,
    possible_frames,
)
from gbirr.properties.atlas.model import Model, Prediction
from gbirr.support.intervals import ERRORS_FOR_90

_ROWS_AT_ONCE = 100
_NOISE_DEG = 2.0  # of a measured misorientation
TWIN_PLANE = "the twin plane"
_HALVINGS = 20


def predict_averaged(
    model: Model, frames: Frames, averaged_over: Sequence[str], *, progress: bool = False
) -> Prediction:
    """`averaged_over` names each row's planes, and is empty for a row whose plane is known."""
    kinds = np.array(averaged_over, object)
    batches = [np.flatnonzero(kinds == "")]
    for kind in sorted(set(averaged_over) - {""}):
        rows = np.flatnonzero(kinds == kind)
        batches += np.array_split(rows, -(-len(rows) // _ROWS_AT_ONCE))
    batches = [rows for rows in batches if len(rows)]
    parts = [
        _averaged(model, frames[rows], kind)
        if (kind := kinds[rows[0]])
        else model.predict(frames[rows])
        for rows in tqdm(batches, delay=2, disable=None if progress else True, leave=False)
    ]
    order = np.argsort(np.concatenate(batches))
    fields = zip(*(vars(part).values() for part in parts), strict=True)
    return Prediction(*(np.concatenate(field)[order] for field in fields))


def _averaged(model: Model, frames: Frames, averaged_over: str) -> Prediction:
    """The error and the interval are those of the one true plane, so they hold the spread."""
    each = model.predict(possible_frames(frames, averaged_over).reshape(-1, 2, 3, 3))
    energies, errors, cautions = (
        array.reshape(len(frames), -1)
        for array in (each.energy_mJ_m2, each.energy_err_mJ_m2, each.caution)
    )
    mean, spread = energies.mean(axis=1), energies.std(axis=1)
    found = Prediction(
        mean,
        np.sqrt(spread**2 + (errors**2).mean(axis=1)),
        _quantile(energies, errors, 0.05),
        _quantile(energies, errors, 0.95),
        cautions.max(axis=1),
        spread,
        np.full(len(frames), averaged_over, object),
    )
    _allow_for_twins(found, model, frames, traced=averaged_over == THROUGH_TRACE)
    return found


def _allow_for_twins(found: Prediction, model: Model, frames: Frames, *, traced: bool) -> None:
    """Most real twins are coherent, so their planes are far from evenly spread."""
    off_deg, normals = nearest_twins(frames)
    twins, on_111 = off_deg < TWIN_WITHIN_DEG, model.material["lattice"] in TWINNING_LATTICES
    if traced and on_111:
        twins &= lies_in(np.array([0, 0, 1]), normals)
    if not twins.any():
        return
    plane = (1, 1, 1) if on_111 else (1, 1, 2)
    coherent = turned_frames(plane, 180, plane)
    if traced and on_111:
        own = box_around(normals[twins])[:, None] @ frames[twins]
        own[off_deg[twins] < _NOISE_DEG] = coherent
        for key, values in vars(model.predict(own)).items():
            vars(found)[key][twins] = values
        found.averaged_over[twins] = TWIN_PLANE
    least_mJ_m2 = model.predict(coherent[None]).energy_low_mJ_m2
    found.energy_low_mJ_m2[twins] = np.minimum(found.energy_low_mJ_m2[twins], least_mJ_m2)
    reach_mJ_m2 = (found.energy_mJ_m2 - found.energy_low_mJ_m2)[twins] / ERRORS_FOR_90
    found.energy_err_mJ_m2[twins] = np.maximum(found.energy_err_mJ_m2[twins], reach_mJ_m2)


def _quantile(means: Floats, deviations: Floats, share: float) -> Floats:
    """Of each row's mixture of normal distributions."""
    deviations = deviations.clip(1e-9)
    low, high = (means - 4 * deviations).min(axis=1), (means + 4 * deviations).max(axis=1)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        below = scipy.special.ndtr((middle[:, None] - means) / deviations).mean(axis=1) < share
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return ((low + high) / 2).clip(0)  # type: ignore[no-any-return]
