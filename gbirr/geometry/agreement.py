"""A description may say more than is needed. Some parts then define it, and the rest must agree."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

from gbirr.geometry.character import Character
from gbirr.geometry.choosing import Option, choose, fits
from gbirr.geometry.identity import identify
from gbirr.geometry.naming import classes_of
from gbirr.geometry.request import Request, is_measured
from gbirr.geometry.symmetry import boundary_id
from gbirr.geometry.textbook import read_name
from gbirr.support.errors import InputError

WORDED_KEYS = ("boundary", "sigma", "axis", "angle", "plane", "plane_q", "type")

Parts = dict[str, Any]
Found = TypeVar("Found")


def is_spelt_out(parts: Parts) -> bool:
    return {"axis", "plane"} <= parts.keys() and not parts.keys().isdisjoint({"sigma", "angle"})


def agreed(
    parts: Parts,
    resolve: Callable[[Parts], Found],
    exact: Callable[[Found], Character | None],
    lattice: str,
) -> Found:
    """What `resolve` makes of the defining parts. `exact` gives its CSL boundary, if it has one."""
    errors = []
    for checked in _ways_to_split(parts):
        try:
            found = resolve({key: part for key, part in parts.items() if key not in checked})
            for key in checked:
                _require_agreement(exact(found), key, parts, lattice)
        except InputError as error:
            errors.append(error)
        else:
            return found
    raise errors[0]


def _ways_to_split(parts: Parts) -> Iterator[list[str]]:
    """The keys that are only checked. Matrices define first, then whole parts, then a name."""
    worded = [key for key in WORDED_KEYS if key in parts]
    if not worded or is_measured(parts):
        yield []
    elif {"p", "q"} <= parts.keys():
        yield worded
    elif "boundary" in parts and worded[1:]:
        twice = [key for key in worded if key in read_name(parts["boundary"])]
        if twice and is_spelt_out(parts):
            yield ["boundary"]
            return
        yield twice
        if twice != worded[1:]:
            yield worded[1:]
    else:
        yield []


def _require_agreement(found: Character | None, key: str, parts: Parts, lattice: str) -> None:
    request = Request.read(**{key: parts[key]})
    if found and not found.offsets:
        rest = None if _fits(found, request, lattice) else identify(found).label
    elif key == "type" and "boundary" in parts:
        named = Request.read(parts["boundary"]).classes
        rest = parts["boundary"] if named and set(named).isdisjoint(request.classes) else None
    else:
        rest = None
    if rest:
        raise InputError(
            f"the {key} '{parts[key]}' contradicts the rest, which gives {rest}; "
            f"mend one of them, or leave the {key} out"
        )


def _fits(found: Character, request: Request, lattice: str) -> bool:
    option = Option(found.rotation, found.p[2])
    if not fits(request, option):
        return False
    if request.classes and classes_of(*option).isdisjoint(request.classes):
        return False
    if request.named:
        with suppress(InputError):  # it may be only part of a name
            return boundary_id(*choose(request, lattice)[0]) == boundary_id(*option)
    return True
