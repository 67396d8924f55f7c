"""Which material a table says that its boundaries are of."""

import re
from functools import cache

from gbirr.geometry.crystal import Crystal
from gbirr.inputs.columns import Cells, key_of
from gbirr.inputs.table_file import Line
from gbirr.support.errors import InputError

_KEY = re.compile(
    r"(element|metal|material|phase|formula)(_?name)?|(crystal_?)?(lattice|structure|symmetry)"
)
_COMMENT = re.compile(r"#+\s*([\w ]+?)\s*[:=\t]\s*(.+)")
_LATTICES = {
    "fcc": ("fcc", "cubic"),
    "bcc": ("bcc", "cubic"),
    "sc": ("cubic",),
    "diamond": ("diamond", "cubic", "fcc"),
    "hcp": ("hcp", "hexagonal"),
}
_OTHER_SYSTEMS = ("tetragonal", "orthorhombic", "trigonal", "monoclinic", "triclinic")
_SPELLINGS = {"aluminum": "Al", "cesium": "Cs", "wolfram": "W"}


def declared_in(head: list[Line]) -> Cells:
    """By comments such as `# Material Name: Titanium`, as DREAM.3D writes them."""
    found = filter(None, (_COMMENT.match(" ".join(cells).strip()) for _, cells in head))
    return {key_of(each[1]): each[2] for each in found if _KEY.fullmatch(key_of(each[1]))}


def require_same_lattice(cells: Cells, crystal: Crystal, fix: str) -> None:
    known = {*_OTHER_SYSTEMS, *(word for words in _LATTICES.values() for word in words)}
    for key, text, words in _statements(cells):
        if known.intersection(map(str.lower, words)) - set(_LATTICES[crystal.name]):
            raise InputError(f"its {key} is '{text}', but the lattice is {crystal.name}; {fix}")


def require_same_material(cells: Cells, element: str, crystal: Crystal) -> None:
    """A text that names no element, such as an alloy's number, says nothing."""
    symbols = _symbols_by_word()
    fix = "give the atlas of that material"
    for key, text, words in _statements(cells):
        # Elsewhere, a single letter is more likely a label than boron or tungsten.
        least = 1 if key.startswith(("element", "metal", "material")) else 2
        named = [symbols[w.lower()] for w in words if w.lower() in symbols and len(w) >= least]
        if named and element not in named:
            raise InputError(f"its {key} is '{text}', but the model is of {element}; {fix}")
    require_same_lattice(cells, crystal, fix)


@cache
def _symbols_by_word() -> dict[str, str]:
    from ase.data import atomic_names, chemical_symbols  # slow to import

    named = zip(map(str.lower, atomic_names[1:]), chemical_symbols[1:], strict=True)
    return dict(named) | _SPELLINGS | {symbol.lower(): symbol for symbol in chemical_symbols[1:]}


def _statements(cells: Cells) -> list[tuple[str, str, list[str]]]:
    return [
        (key.replace("_", " "), text, re.findall(r"\b[A-Za-z]+\b", text))
        for key, text in cells.items()
        if _KEY.fullmatch(key)
    ]
