"""A description may say more than is needed. Some parts then define it, and the rest must agree."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

from gbirr.descriptions.hcp.words import choose_hexagonal, hexagonal_fits
from gbirr.descriptions.names import read_name
from gbirr.descriptions.parts import Description, is_measured
from gbirr.descriptions.resolution import Chosen, Match, SiblingNote, choose, fits
from gbirr.geometry.character import Character
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.identity import identify
from gbirr.geometry.miller import parse_normal
from gbirr.geometry.naming import classes_of, name_of
from gbirr.geometry.symmetry import boundary_id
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
    crystal: Crystal,
) -> Found:
    """What `resolve` makes of the defining parts. `exact` gives its CSL boundary, if it has one."""
    errors = []
    for checked in _ways_to_split(parts):
        try:
            found = resolve({key: part for key, part in parts.items() if key not in checked})
            for key in checked:
                _require_agreement(exact(found), key, parts, crystal)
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


def _require_agreement(found: Character | None, key: str, parts: Parts, crystal: Crystal) -> None:
    if key == "type" and "p" in parts:
        return  # only a label, since authors draw the classes differently
    description = Description.read(**{key: parts[key]}, system=crystal.system)
    if found and not found.offsets:
        rest = None if _fits(found, {key: parts[key]}, crystal) else identify(found).label
    elif key == "type" and "boundary" in parts:
        named = Description.read(parts["boundary"], crystal.system).classes
        rest = parts["boundary"] if named and set(named).isdisjoint(description.classes) else None
    else:
        rest = None
    if rest:
        raise InputError(
            f"the {key} '{parts[key]}' contradicts the rest, which gives {rest}; correct one of "
            f"them, or leave the {key} out"
        )


def chosen_from(parts: Parts, crystal: Crystal) -> Chosen:
    if crystal.system.is_hexagonal:
        match, note = choose_hexagonal(parts, crystal)
    else:
        match, note = choose(Description.read(**parts), crystal)
    if isinstance(note, SiblingNote):
        h, k, *_, m = crystal.system.plane_indices(parse_normal(parts["plane"], crystal.system))
        if min(h, k, m) >= 0:
            raise unsigned_plane(note, name_of(*match).boundary_class)
    return match, note


def unsigned_plane(choices: str, own_class: str) -> InputError:
    """Papers leave out the signs, and mean the symmetric boundary. A program may mean the other."""
    return InputError(
        f"a plane without signs is ambiguous here: {choices}. Or add a type (--type): tilt or "
        f"twist for the symmetric boundary, or {own_class.split()[0]} for the plane as it stands"
    )


def _fits(found: Character, parts: Parts, crystal: Crystal) -> bool:
    match = Match(found.rotation, found.p[2])
    description = Description.read(**parts, system=crystal.system)
    if crystal.system.is_hexagonal:
        if not hexagonal_fits(parts, match, crystal):
            return False
    elif not fits(description, match):
        return False
    if description.classes and classes_of(*match).isdisjoint(description.classes):
        return False
    if description.named:
        with suppress(InputError):  # it may be only part of a name
            return boundary_id(*chosen_from(parts, crystal)[0]) == boundary_id(*match)
    return True
