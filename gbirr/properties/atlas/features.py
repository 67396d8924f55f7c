"""Numbers that are continuous in a boundary, and the same for all its descriptions.

A boundary is cheap where lattice planes of the two grains meet edge to edge, that is, where two
reciprocal lattice vectors agree within the plane. Most features count such matches.
A stored model needs these features as they are: a change is a new `MODEL_METHOD`.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np

from gbirr.descriptions.frames import Floats, Frames, aligned, disorientation_deg, unit
from gbirr.geometry.miller import members_of
from gbirr.properties.atlas.coincidence import coincidences

MODEL_METHOD = 2
_OF_FCC = ((1, 1, 1), (2, 0, 0), (2, 2, 0), (3, 1, 1))
_SHELLS = {
    "fcc": _OF_FCC,
    "diamond": _OF_FCC,
    "bcc": ((1, 1, 0), (2, 0, 0), (2, 1, 1), (3, 1, 0)),
    "sc": ((1, 0, 0), (1, 1, 0), (1, 1, 1), (2, 1, 0)),
}
_AXES = [unit(members_of(axis)) for axis in ((1, 1, 1), (1, 0, 0), (1, 1, 0))]
_WIDTHS = (0.06, 0.2, 0.6)  # of a match, in lengths of the shortest reciprocal vector
_ORDERS = np.arange(5)
_SATURATION_DEG = 45.0
_LOW_ANGLE_DEG = 42.0  # from 45° on, the least rotation can jump
_CLOSE_PACKED_DEG = 15.0
_CHUNK = 200

# A term is a shell, where 0 is G = 0, and the order of its dependence on G's inclination.
_TERMS = [(0, 0), *((shell, int(order)) for shell in range(1, 5) for order in _ORDERS)]
_PAIRS = [
    (i, j)
    for i, (_, m) in enumerate(_TERMS)
    for j, (shell, n) in enumerate(_TERMS)
    if i <= j and shell and (m + n) % 2 == 0
]
_KINDS = [(width, *_TERMS[i], *_TERMS[j]) for width in _WIDTHS for i, j in _PAIRS]
_TRAITS = [
    (f"width {width}", f"shells {a} {b}", f"order {m + n}", f"contrast {abs(m - n)}")
    for width, a, m, b, n in _KINDS
]
TRAITS = sorted({trait for traits in _TRAITS for trait in traits})
HAS_TRAIT = np.array([[trait in traits for trait in TRAITS] for traits in _TRAITS], float)
"""The matches' prior variances are products of one factor for each of their traits."""
_ALSO_GENERAL = [
    column
    for column, (width, a, m, b, n) in enumerate(_KINDS)
    if b <= 2 and (m + n == 0 or (a and width == _WIDTHS[1] and m + n <= 4))
]


@dataclass(frozen=True)
class Features:
    """γ is `envelope` times the sum of a linear function of `matches` and `coincidences`, a smooth
    one of `general`, and `low_share` times a smooth one of `low`."""

    matches: Floats
    coincidences: Floats
    general: Floats
    low: Floats
    low_share: Floats
    envelope: Floats

    @classmethod
    def of(cls, frames: Frames, lattice: str, method: int = MODEL_METHOD) -> Self:
        angle_deg = disorientation_deg(frames)
        chunks = [frames[start : start + _CHUNK] for start in range(0, len(frames), _CHUNK)]
        matches = np.concatenate([_matches(chunk, lattice) for chunk in chunks])
        shared = np.log1p(5 * np.concatenate([coincidences(chunk, lattice) for chunk in chunks]))
        if method > 1 and lattice == "fcc":
            shared *= 1 - _close_packed(frames)[:, None]
        share = np.minimum(angle_deg / _SATURATION_DEG, 1)
        return cls(
            matches,
            shared,
            np.column_stack(
                [angle_deg, *_angles(frames), matches[:, _ALSO_GENERAL], shared[:, -1]]
            ),
            np.column_stack([np.log1p(angle_deg), *_dislocations(frames, angle_deg)]),
            np.cos(np.pi / 2 * np.minimum(angle_deg / _LOW_ANGLE_DEG, 1)) ** 2,
            share * (1 - np.log(np.maximum(share, 1e-300))),  # of Read and Shockley
        )

    def __getitem__(self, rows: Any) -> "Features":
        return Features(*(array[rows] for array in vars(self).values()))

    def __len__(self) -> int:
        return len(self.envelope)


def _matches(frames: Frames, lattice: str) -> Floats:
    """Sums over pairs of G in P and in Q of exp(-mismatch / width), times a term for each G."""
    vectors, in_shell = _reciprocal(lattice)
    in_box = (frames @ vectors.T).swapaxes(2, 3)
    inclination = np.arctan2(np.hypot(in_box[..., 0], in_box[..., 1]), in_box[..., 2])
    terms = in_shell * np.cos(inclination[..., None] * _ORDERS)[..., [n for _, n in _TERMS]]
    # G and -G give the same, so P needs one of them, and half of G = 0.
    signs = np.sign(np.sign(vectors) @ (4, 2, 1))
    half = signs >= 0
    p, q = in_box[:, 0, half, None], in_box[:, 1, None]
    mismatch = np.sqrt((p[..., 0] - q[..., 0]) ** 2 + (p[..., 1] - q[..., 1]) ** 2)
    terms_p = (terms[:, 0, half] * (1 + signs[half, None]) / 2).swapaxes(1, 2)
    first, second = np.array(_PAIRS).T
    sums = (terms_p @ np.exp(-mismatch / width) @ terms[:, 1] for width in _WIDTHS)
    return np.hstack([each[:, first, second] + each[:, second, first] for each in sums])


@cache
def _reciprocal(lattice: str) -> tuple[Floats, Floats]:
    """The vectors, and for each term whether they are in its shell."""
    shells = [[(0, 0, 0)], *map(members_of, _SHELLS[lattice])]
    numbers = np.repeat(range(len(shells)), list(map(len, shells)))
    vectors = np.concatenate(shells) / np.linalg.norm(shells[1][0])
    return vectors, np.equal.outer(numbers, [shell for shell, _ in _TERMS]).astype(float)


def _close_packed(frames: Frames) -> Floats:
    """1 where two {111} planes meet. They stack as they are, so a small cell gains nothing."""
    cosines = np.abs(frames[:, :, 2] @ _AXES[0].T).max(axis=2)
    return np.exp(-(2 - 2 * cosines).sum(axis=1) / np.radians(_CLOSE_PACKED_DEG) ** 2)


def _angles(frames: Frames) -> list[Floats]:
    """From each kind of axis to the two normals, and to its like in the other grain."""
    found = []
    for axes in _AXES:
        p, q = np.moveaxis(frames @ axes.T, 1, 0)
        from_normals = [_chord(grain - np.array([[0], [0], [1]])) for grain in (p, q)]
        apart = np.min([_chord(p - q[..., [i]]) for i in range(len(axes))], axis=0)
        found += [np.minimum(*from_normals), np.maximum(*from_normals), apart]
    return found


def _chord(differences: Floats) -> Floats:
    return np.sqrt((differences**2).sum(axis=1).min(axis=1))


def _dislocations(frames: Frames, angle_deg: Floats) -> list[Floats]:
    """What stays of a boundary as its angle vanishes: its twist, its plane, and for each kind of
    lattice plane the density of the lines in which the two grains' planes part."""
    p, q = aligned(frames).swapaxes(0, 1)
    turn = (p - q) / np.radians(np.maximum(angle_deg, 1e-9))[:, None, None]
    found = [(turn[:, 2] ** 2).sum(axis=1)]
    for axes in _AXES:
        densities = np.linalg.norm(turn[:, :2] @ axes.T, axis=1)
        heights = np.abs((p[:, 2] + q[:, 2]) @ axes.T)
        found += [densities.mean(axis=1), densities.min(axis=1), heights.mean(axis=1)]
    return found
