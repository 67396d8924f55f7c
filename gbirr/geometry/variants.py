"""The boundaries that share one of the lattice's, in a crystal with less symmetry than that.

In zinc blende a quarter turn reverses a grain's polarity, so there are up to four.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from gbirr.geometry.character import Character, rotation_between
from gbirr.geometry.integers import IDENTITY, Matrix, apply, matrix, multiply, scale
from gbirr.geometry.sites import symmetries_in
from gbirr.geometry.symmetry import canonical
from gbirr.geometry.system import CUBIC
from gbirr.support.errors import InputError

_QUARTER_TURN: Matrix = ((0, -1, 0), (1, 0, 0), (0, 0, 1))


def variants_of(character: Character) -> list[Character]:
    """The descriptions that stand for their ids, in the order of their numbers."""
    standard = replace(canonical(character)[0], point_group=character.point_group)
    found = [standard]
    for each in _turned(standard) if character.point_group else ():
        if all(_exchanged(each, known) is None for known in found):
            found.append(each)
    return found


def variant_number(character: Character) -> tuple[int, int]:
    """From 1; and how many there are."""
    if not character.point_group:
        return 1, 1
    same = [_exchanged(character, each) is not None for each in variants_of(character)]
    return 1 + same.index(True), len(same)


def as_simulated(character: Character) -> tuple[Character, bool]:
    """The description that stands for the id, and whether its grain P is the given grain Q."""
    if not character.point_group:
        return canonical(character)
    standard = variants_of(character)[variant_number(character)[0] - 1]
    return standard, bool(_exchanged(character, standard))


def as_variant(character: Character, number: int) -> Character:
    """With its grains turned until it has this number."""
    if not 1 <= number <= (count := variant_number(character)[1]):
        raise InputError(
            f"this boundary has {count} variant(s) on this lattice, and so none with the number "
            f"{number}; give the crystal's own lattice, or leave the variant out"
        )
    return next(each for each in _turned(character) if variant_number(each)[0] == number)


def _turned(character: Character) -> Iterator[Character]:
    """Its mirror image comes last, and differs only in a crystal with a handedness."""
    for sign, turns in product((1, -1), product((IDENTITY, _QUARTER_TURN), repeat=2)):
        p, q = (
            matrix(apply(turn, row) for row in (x, scale(sign, y), scale(sign, z)))
            for turn, (x, y, z) in zip(turns, (character.p, character.q), strict=True)
        )
        yield replace(character, p=p, q=q, rotation=rotation_between(p, q, CUBIC))


def _exchanged(one: Character, other: Character) -> bool | None:
    """Whether the symmetry that takes one into the other swaps the grains; None without any."""
    assert one.point_group
    group, scaling = symmetries_in(one.point_group), one.rotation.sigma * other.rotation.sigma
    scaled = {matrix(scale(scaling, row) for row in each) for each in group}
    ways = (False, one.rotation.inverse, one.p[2]), (True, one.rotation, scale(-1, one.q[2]))
    for (exchanged, back, normal), turn in product(ways, group):
        of_q = multiply(other.rotation.to_q, multiply(turn, back.to_q))
        if apply(turn, normal) == other.p[2] and of_q in scaled:
            return exchanged
    return None
