"""γ of boundaries whose plane is not known: the mean over the planes that they may have."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr
from tqdm import tqdm

from gbirr.descriptions.frames import Floats, Frames
from gbirr.descriptions.unknown_plane import possible_frames
from gbirr.model.model import Model, Prediction

_ROWS_AT_ONCE = 100
_CUSP = 0.5  # of the mean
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
    caution = cautions.max(axis=1)
    cusped = (energies.min(axis=1) < _CUSP * mean) & (caution == "")
    caution[cusped] = "a deep cusp is among the planes, and a real boundary is likely to lie in it"
    return Prediction(
        mean,
        np.sqrt(spread**2 + (errors**2).mean(axis=1)),
        _quantile(energies, errors, 0.05),
        _quantile(energies, errors, 0.95),
        caution,
        spread,
        np.full(len(frames), averaged_over, object),
    )


def _quantile(means: Floats, deviations: Floats, share: float) -> Floats:
    """Of each row's mixture of normal distributions."""
    deviations = deviations.clip(1e-9)
    low, high = (means - 4 * deviations).min(axis=1), (means + 4 * deviations).max(axis=1)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        below = ndtr((middle[:, None] - means) / deviations).mean(axis=1) < share
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return ((low + high) / 2).clip(0)  # type: ignore[no-any-return]
