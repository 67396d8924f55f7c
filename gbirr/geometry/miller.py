"""Vectors, matrices and numbers as people type them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Any

from gbirr.geometry.integers import Matrix, Vector, matrix, red
from gbirr.geometry.system import CUBIC, CrystalSystem, Indices
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_INDEX
from gbirr.support.spelling import PLAIN_SIGNS, plain_number

_BRACKETS = "[](){}<> "
_PLAIN_BRACKETS = str.maketrans("⟨⟩\u2329\u232a\u3008\u3009‹›（）", "<><><><>()")
_BAR = "[\u0304\u0305]"


def plain_indices(text: str) -> str:
    """With ASCII signs and brackets, and a minus for each overbar.

    >>> plain_indices("⟨11̄0⟩"), plain_indices("(1̅0̅ 1 0)"), plain_indices(r"(3\\bar{1}0)")
    ('<1-10>', '(-10 1 0)', '(3-10)')
    """
    text = text.translate(PLAIN_SIGNS).translate(_PLAIN_BRACKETS)
    text = re.sub(r"\\(?:bar|overline) ?(?:\{(\d+)\}|(\d))", r"-\1\2", text)

    def unbarred(group: re.Match[str]) -> str:
        if len(re.findall(rf"(?:\d{_BAR}?)+", group[0])) in (3, 4) and re.search(
            r"\d\S?[\s,]", group[0]
        ):
            # The indices are set apart, so a bar belongs to a whole number.
            return re.sub(_BAR, "", re.sub(rf"\d+{_BAR}(?:\d{_BAR}?)*", r"-\g<0>", group[0]))
        return re.sub(rf"(\d){_BAR}", r"-\1", group[0])

    return re.sub(r"[^\[\](){}<>]+", unbarred, text) if re.search(_BAR, text) else text


def is_family(value: Any) -> bool:
    """Whether the indices are in {} or <>."""
    return isinstance(value, str) and plain_indices(value).lstrip().startswith(("{", "<"))


def family_of(vector: Vector) -> list[int]:
    return sorted(map(abs, vector))


def members_of(vector: Vector) -> list[Vector]:
    return CUBIC.members(vector)


def parse_index(value: Any) -> int:
    """A whole number, also when it is written 3.0, 3,0 or with a Unicode minus."""
    text = str(value).strip()
    if len(text) < 9 and text.removeprefix("-").isdecimal():  # by far the commonest case
        return int(text)
    if not text:
        raise InputError("an index is empty; give a whole number")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}\.000", text):
        raise InputError(f"'{text}' is ambiguous: the point may mark thousands. Write plain digits")
    try:
        number = Decimal(plain_number(text))
    except InvalidOperation:
        raise InputError(f"'{text}' is not a number; give a whole number") from None
    if not number.is_finite() or number != number.to_integral_value():
        raise InputError(f"'{text}' is not a whole number; scale the vector to integers")
    if number.copy_abs() > MAX_INDEX:
        raise InputError(f"the index {text} is above the limit of {MAX_INDEX:,}")
    return int(number)


def parse_vector(value: Any) -> Vector:
    """Three Miller indices, not all zero.

    >>> parse_vector("[3-10]"), parse_vector("3 1 0"), parse_vector([3.0, "−1", 0])
    ((3, -1, 0), (3, 1, 0), (3, -1, 0))
    """
    h, k, *_, m = _fitting(parse_indices(value), CUBIC)
    return h, k, m


def parse_direction(value: Any, system: CrystalSystem) -> Vector:
    """In the system's three axes, in lowest terms."""
    u, v, *t, w = _fitting(parse_indices(value), system)
    return red((u - sum(t), v - sum(t), w))


def parse_normal(value: Any, system: CrystalSystem) -> Vector:
    """That of a plane."""
    h, k, *_, m = _fitting(parse_indices(value), system)
    return system.normal((h, k, m))


def has_four_indices(value: Any) -> bool:
    """Of a vector, right or wrong."""
    with suppress(InputError):
        return len([*map(parse_index, _words(value))]) == 4
    return False


def _fitting(indices: Indices, system: CrystalSystem) -> Indices:
    if len(indices) == 4 and not system.is_hexagonal:
        raise InputError(
            f"'{format_vector(indices)}' is not three indices. Four belong to a hexagonal crystal; "
            "give three, or set the lattice to hcp"
        )
    return indices


def parse_indices(value: Any) -> Indices:
    """Three, or the four of Miller and Bravais.

    >>> parse_indices("(10-12)")
    (1, 0, -1, 2)
    """
    if len(words := _words(value)) not in (3, 4):
        raise InputError(
            f"{value!r} is not three indices, or four for hcp; separate them, as in '10 -1 0'"
        )
    indices = tuple(map(parse_index, words))
    if not any(indices):
        raise InputError("the zero vector has no direction; give a non-zero one")
    if len(indices) == 4 and sum(indices[:3]) != 0:
        h, k, i, m = indices
        # A lost overbar is the commonest slip.
        signed = [(h, k, -i), (-h, k, i), (h, -k, i), (h, k, -h - k)]
        meant = next(each for each in signed if each[0] + each[1] + each[2] == 0)
        raise InputError(
            f"{value!r} is not three indices, nor four with h + k + i = 0; "
            f"did you mean '{compact_vector((*meant, m))}'?"
        )
    return indices


def _words(value: Any) -> list[Any]:
    if isinstance(value, str):
        text = plain_indices(value).strip(_BRACKETS)
        parts = [part for part in re.split(r"[\s,]+", text) if part]
        if re.fullmatch(r"(-?\d){3,4}", text):
            parts = re.findall(r"-?\d", text)
    elif isinstance(value, Iterable):
        parts = list(value)
        if len(parts) == 1 and isinstance(parts[0], str):  # an unquoted [3-10] is a list to YAML
            return _words(parts[0])
    else:
        raise InputError(
            f"{value!r} is a number, not a vector; write three indices, as [0, 1, 1] or '0 1 1'"
        )
    return parts


def parse_matrix(value: Any) -> Matrix:
    return matrix(map(parse_vector, rows_of(value)))


def rows_of(value: Any) -> list[Any]:
    """Three rows, as nested lists or as '3 1 0; -1 3 0; 0 0 1'."""
    if isinstance(value, str):
        rows = [row for row in re.split(r"[;\n]|\]\s*,?\s*\[", value) if row.strip()]
    else:
        rows = list(value) if isinstance(value, Iterable) else [value]
    if len(rows) != 3:
        raise InputError(f"{value!r} is not three rows; write them as '3 1 0; -1 3 0; 0 0 1'")
    return rows


def format_vector(vector: Iterable[float]) -> str:
    return " ".join(f"{x:.15g}" for x in vector)


def compact_vector(vector: Indices) -> str:
    """As in print: 3-10, but 11 7 -1."""
    return ("" if max(map(abs, vector)) < 10 else " ").join(map(str, vector))


def direction_text(direction: Vector, system: CrystalSystem) -> str:
    return compact_vector(system.direction_indices(direction))


def plane_text(normal: Vector, system: CrystalSystem) -> str:
    return compact_vector(system.plane_indices(normal))


def format_matrix(rows: Iterable[Indices]) -> str:
    return "; ".join(map(format_vector, rows))
