"""Which element a `pair_coeff` line gives the atoms. LAMMPS itself never asks."""

import re
from contextlib import suppress
from pathlib import Path

from ase.data import atomic_masses, atomic_numbers, chemical_symbols

from gbirr.materials.faults import require_number
from gbirr.materials.file_rows import rows_of
from gbirr.support.errors import InputError

MEAM_ENTRY_WORDS = {"meam": 19, "meam/c": 19, "meam/ms": 25}
_SETFL_STYLES = ("eam/alloy", "eam/fs", "eam/he", "adp", "eam/cd", "eam/cd/old")
_SYMBOLS = chemical_symbols[1:]


def other_element_in(line: str, element: str) -> str | None:
    """The element that ends a pair_coeff line, as in Cu, Ni4, CuS or Si(B), if it is another."""
    label = "".join(line.split()[-1:])
    found = re.fullmatch(r"([A-Z][a-z]?)([\W\d].*)?|([A-Z][a-z])[A-Z]", label)
    symbol = found and (found[1] or found[3])
    in_compound = found and found[3] and label[-1] == element
    return symbol if symbol in _SYMBOLS and symbol != element and not in_compound else None


def require_own_element(element: str, style: str, arguments: list[str], paths: list[Path]) -> None:
    """`arguments` follow the atom types and the style in the line, with {0}, {1}, … for files."""
    if not arguments:
        return
    label, file = arguments[-1], re.fullmatch(r"\{(\d+)\}", arguments[0])
    path, other = file and paths[int(file[1])], other_element_in(label, element)
    if style == "quip" and label != str(atomic_numbers[element]):
        raise InputError(
            f"pair_coeff ends in {label}, but for QUIP it must end in the atomic number of "
            f"{element} alone; write {atomic_numbers[element]} there, or change the element"
        )
    if path and style == "eam":
        _require_own_funcfl(element, path)
    elif path and style in MEAM_ENTRY_WORDS:
        listed = _meam_elements(path, arguments[1:-2], MEAM_ENTRY_WORDS[style])
        other = listed.get(label) or other
        if other and other != element:
            own = [each for each, symbol in listed.items() if symbol == element]
            raise InputError(
                f"pair_coeff ends in {label}, which in {path.name} is the potential of {other}, "
                f"but the element is {element}; end the line with "
                f"{own[0] if own else f'the label of {element}'}, or change the element"
            )
    elif path and style in _SETFL_STYLES and label != element:
        other = _setfl_element(path, label) or other
    if other and other != element:
        raise InputError(
            f"pair_coeff ends in {label}, which gives the atoms the potential of {other}, but the "
            f"element is {element}; end the line with {element} alone, or change the element"
        )


def labels_in(style: str, arguments: list[str], paths: list[Path]) -> dict[str, str | None]:
    """Those that could end the line, each with its element if that is known."""
    named = [paths[int(found[1])] for a in arguments if (found := re.fullmatch(r"\{(\d+)\}", a))]
    if named and style in MEAM_ENTRY_WORDS:
        return _meam_elements(named[0], arguments[1:-2], MEAM_ENTRY_WORDS[style])
    if named and style in _SETFL_STYLES:
        labels = next(words for _, words in rows_of(named[0], skip=3))[1:]
        return {
            label: label if label in _SYMBOLS else _setfl_element(named[0], label)
            for label in labels
        }
    text = " ".join(word for path in named or paths for _, row in rows_of(path) for word in row)
    return {word: word for word in re.findall(r"\b[A-Z][a-z]?\b", text) if word in _SYMBOLS}


def funcfl_element(path: Path) -> str | None:
    with suppress(ValueError, StopIteration):
        words = (word for _, row in rows_of(path, skip=1) for word in row)
        return _element_of("", int(next(words)), float(next(words)))
    return None


def _weighs_as(number: int, mass_amu: float) -> bool:
    return 0 < number < len(atomic_masses) and abs(mass_amu / atomic_masses[number] - 1) < 0.01


def _require_own_funcfl(element: str, path: Path) -> None:
    words = (word for _, row in rows_of(path, skip=1) for word in row)
    number, mass_amu, own = int(next(words)), float(next(words)), atomic_numbers[element]
    if number != own and (_weighs_as(number, mass_amu) or not _weighs_as(own, mass_amu)):
        weighed = _weighs_as(number, mass_amu)
        other = chemical_symbols[number] if weighed else f"a mass of {mass_amu:g}"
        raise InputError(
            f"{path} is a potential for {other}, not for {element}; change the element or the file"
        )


def _element_of(label: str, number: int, mass_amu: float) -> str | None:
    """Files often have a wrong number or mass, so one alone counts for less than the label."""
    if _weighs_as(number, mass_amu):
        return str(chemical_symbols[number])
    by_mass = [symbol for symbol in _SYMBOLS if _weighs_as(atomic_numbers[symbol], mass_amu)]
    by_number = _SYMBOLS[number - 1 : number] * (number > 1)
    for symbol in (*by_number, *by_mass):
        if label.lower().startswith(symbol.lower()):
            return str(symbol)
    if named := other_element_in(label, ""):
        return named
    candidates = by_number or by_mass * (mass_amu > 2)
    return candidates[0] if len(candidates) == 1 else None


def _meam_elements(library: Path, labels: list[str], length: int) -> dict[str, str | None]:
    """As in LAMMPS, an entry starts on a new line, and the first of each label counts."""
    found: dict[str, str | None] = {}
    entry: list[tuple[int, str]] = []
    for line, words in rows_of(library):
        entry += [(line, word) for word in " ".join(words).replace("'", " ").split()]
        if len(entry) < length:
            continue
        label, number, mass = (entry[i][1] for i in (0, 3, 4))
        if label in labels and label not in found:
            require_number(library, *entry[3], whole=True)
            require_number(library, *entry[4])
            require_number(library, *entry[length - 1], whole=True)
            found[label] = _element_of(label, int(number), float(mass))
        entry = []
    return found


def _setfl_element(path: Path, label: str) -> str | None:
    """Of the lines in the tables, only each element's own names a lattice."""
    with suppress(ValueError, IndexError):
        heading, _, *rows = (words for _, words in rows_of(path, skip=3))
        own = [words for words in rows if len(words) == 4 and words[3][0].isalpha()]
        if len(own) == len(heading) - 1:
            number, mass = own[heading[1:].index(label)][:2]
            return _element_of(label, int(number), float(mass))
    return None
