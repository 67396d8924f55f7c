"""From pair commands for several atom types to those for one element alone, or with solutes."""

import re
from collections.abc import Sequence
from itertools import combinations_with_replacement, takewhile

from gbirr.materials.alloy import lacking
from gbirr.materials.include_file import PairCommands
from gbirr.materials.labels import MEAM_ENTRY_WORDS, other_element_in
from gbirr.support.errors import InputError


def for_own_types(
    commands: PairCommands, element: str, solutes: Sequence[str] = (), *, compound: bool = False
) -> tuple[PairCommands, list[int]]:
    """Also returns the types that the elements had. It is one alone if the commands had no more.

    An element's type is found from the labels that end a line such as `* * FILE W Be`. Where there
    are none, a `compound` has its types in the order of its formula.
    """
    hybrid = commands.style[0].startswith("hybrid")
    if any(len(words) < 2 + hybrid for words in commands.coeffs):
        raise InputError(
            "a pair_coeff line lacks its atom types or its style; write it as LAMMPS does, as in "
            "'* * zbl 73 73'"
        )
    counts = [_label_count(words, commands.style[0], hybrid) for words in commands.coeffs]
    maps = [words[-count:] for words, count in zip(commands.coeffs, counts, strict=True) if count]
    numbers = [int(n) for words in commands.coeffs for n in re.findall(r"\d+", " ".join(words[:2]))]
    if (most := max([1, *counts, *numbers, *commands.charges])) == 1:
        return commands, [1]
    if compound and not maps:
        if most != 1 + len(solutes):
            raise InputError(
                f"it has {most} atom types, and the formula has {1 + len(solutes)} elements; leave "
                "one type for each, in the formula's order"
            )
        return commands, [*range(1, most + 1)]
    types = [_own_type(maps, element)]
    for solute in solutes:
        known = [other_element_in(label, "") or label for each in maps for label in each]
        if solute not in known:
            named = [*dict.fromkeys(each for each in known if each != "NULL")]
            raise lacking(solute, element, named, "its list of elements")
        types.append(_own_type(maps, solute))
    kept = []
    for words, count in zip(commands.coeffs, counts, strict=True):
        if not count:
            kept += _for_each_pair(words, types)
        elif set(labels := [words[own - count - 1] for own in types]) != {"NULL"}:
            kept.append([*words[:-count], *labels])
    if not hybrid:
        return PairCommands(commands.style, kept, commands.modify), types
    return _without_unused_styles(commands, kept), types


def ends_in_labels(words: list[str]) -> bool:
    """As a line for an alloy does."""
    return len(words) > 3 and all(map(_is_label, words[-2:]))


def _for_each_pair(words: list[str], types: list[int]) -> list[list[str]]:
    lines = []
    for (first, one), (second, other) in combinations_with_replacement(enumerate(types, 1), 2):
        spanned = (all(map(_spans, words, pair)) for pair in ((one, other), (other, one)))
        lines += [[str(first), str(second), *words[2:]]] * any(spanned)
    return lines


def _label_count(words: list[str], style: str, hybrid: bool) -> int:
    style, arguments = (words[2], words[3:]) if hybrid else (style, words[2:])
    if words[:2] != ["*", "*"] or style == "table":
        return 0
    if style in MEAM_ENTRY_WORDS:  # the library, its labels, the parameters, and the types' labels
        later = arguments[2:]
        return len(later) - 1 - len([*takewhile(lambda w: _is_label(w) and w != "NULL", later)])
    files = 0 if style in ("mliap", "kim") else 1
    return len([*takewhile(_is_label, reversed(arguments[files:]))])


def _is_label(word: str) -> bool:
    return word == "NULL" or bool(re.fullmatch(r"[A-Z][a-z]?([A-Z]?\d*|\(\w+\))", word))


def _own_type(maps: list[list[str]], element: str) -> int:
    for labels in maps:
        named = [other_element_in(label, "") for label in labels]
        if element in named:
            return named.index(element) + 1
    labels = [*dict.fromkeys(label for labels in maps for label in labels if label != "NULL")]
    if labels:
        raise InputError(
            f"it has the potentials of {', '.join(labels)}, and none of {element}; "
            "change the element or the file"
        )
    raise InputError(
        f"it is for several atom types, and does not say which is {element}; give pair_style and "
        "pair_coeff for that type alone"
    )


def _spans(types: str, own: int) -> bool:
    """Whether 2, *, 1*3 or the like holds this type."""
    if not re.fullmatch(r"\d*\*?\d*", types):
        raise InputError(f"'{types}' is not an atom type; give types by their numbers")
    low, star, high = types.partition("*")
    return int(low or 1) <= own <= int(high or own) if star else int(low) == own


def _without_unused_styles(commands: PairCommands, kept: list[list[str]]) -> PairCommands:
    """LAMMPS refuses a hybrid with an unused part. A style that is there twice has numbers."""
    hybrid, *words = commands.style
    names = {line[2] for line in commands.coeffs}
    starts = [i for i, word in enumerate(words) if word in names]
    factor = int(hybrid.startswith("hybrid/scaled"))
    parts: dict[tuple[str, str], list[str]] = {}
    for start, end in zip(starts, [*starts[1:], len(words) + factor], strict=False):
        name = words[start]
        number = str(words[: start + 1].count(name)) * (words.count(name) > 1)
        parts[name, number] = words[start - factor : end - factor]
    keys = [(line[2], "".join(line[3:4]) * (words.count(line[2]) > 1)) for line in kept]
    used = [key for key in parts if key in keys]
    lines = []
    for line, key in zip(kept, keys, strict=True):
        alike = [each for each in used if each[0] == key[0]]
        numbers = [str(alike.index(key) + 1)] if key in alike and len(alike) > 1 else []
        lines.append([*line[:3], *numbers, *line[3 + bool(key[1]) :]])
    style = [hybrid, *(word for key in used for word in parts[key])]
    return PairCommands(style, lines, commands.modify)
