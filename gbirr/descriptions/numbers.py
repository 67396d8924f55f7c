"""Measured numbers, as typed or as arrays."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gbirr.descriptions.frames import Floats
from gbirr.geometry.miller import parse_vector, plain_indices
from gbirr.support.errors import InputError

_APART = re.compile(r"[\s;\[\](){}<>°]+")
_MOST_DIGITS = 15  # any longer or shorter vector is scaled, before its square overflows


def numbers(given: Any, *shape: int) -> Floats:
    """One reading of this shape, or an array of them.

    >>> numbers("10,5°  −3 1e-1", 3).tolist(), numbers("(1, 2,3)", 3).tolist()
    ([10.5, -3.0, 0.1], [1.0, 2.0, 3.0])
    """
    count = int(np.prod(shape))
    if isinstance(given, str):
        words = [word.strip(",") for word in _APART.split(plain_indices(given)) if word.strip(",")]
        if len(words) != count:
            words = [part for word in words for part in word.split(",")]
        if len(words) != count:
            raise InputError(f"'{given}' is not {count} number(s); separate them with spaces")
        given = np.reshape([_number(word) for word in words], shape)
    try:
        found = np.asarray(given)
    except ValueError:
        raise InputError(
            "its rows differ in length; give each row the same count of numbers"
        ) from None
    if found.dtype.kind not in "iuf":
        found = np.reshape([_number(str(word)) for word in found.flat], found.shape)
    if found.ndim - len(shape) not in (0, 1) or found.shape[found.ndim - len(shape) :] != shape:
        raise InputError(f"its shape is {found.shape}; give {shape}, or {('N', *shape)} for many")
    require(np.isfinite(found).all(axis=tuple(range(-len(shape), 0))), "give finite numbers")
    return found.astype(float)


def directions(given: Any) -> Floats:
    """Three numbers, or Miller indices such as 1-10."""
    if isinstance(given, str) and re.fullmatch(r"\W*(-?\d){3}\W*", plain_indices(given)):
        given = parse_vector(given) if "." not in given else given
    found = numbers(given, 3)
    require(found.any(axis=-1), "the zero vector has no direction; give a non-zero one")
    largest = np.abs(found).max(axis=-1, keepdims=True)
    return np.where(abs(np.log10(largest)) > _MOST_DIGITS, found / largest, found)


def require(holds: Any, complaint: str) -> None:
    """For one reading, or for each of many."""
    if not np.all(holds):
        raise InputError(f"at index {np.argmin(holds)}: " * bool(np.ndim(holds)) + complaint)


@contextmanager
def equally_many() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except ValueError:
        raise InputError("the arrays differ in length; give equally many of each, or one") from None


def _number(word: str) -> float:
    """No angle or cosine has thousands, so a comma marks decimals."""
    try:
        plain = word if word.isascii() else plain_indices(word)
        return float(plain.strip().rstrip("°").replace(",", "."))
    except ValueError:
        problem = f"'{word}' is not a number" if word.strip() else "a number is missing"
        raise InputError(f"{problem}; write a number, such as 12.5") from None
