"""Solutes, and the `pair_coeff` lines that make them the further atom types."""

import re
from collections.abc import Sequence
from pathlib import Path

from ase.data import chemical_symbols

from gbirr.materials.formula import fractions_in, is_alloy
from gbirr.materials.labels import funcfl_element, labels_in
from gbirr.support.errors import InputError

VACANCY = "vacancy"
_LABEL = re.compile(r"[A-Za-z][\w()]*")


def solute_named(name: str) -> str:
    """A vacancy, a chemical symbol in any case, or a label that only the potential can know."""
    if (name := name.strip()).lower() == VACANCY:
        return VACANCY
    if not _LABEL.fullmatch(name):
        raise InputError(f"'{name}' is not one chemical symbol; write each solute as Mg or Zn")
    return name.capitalize() if name.capitalize() in chemical_symbols[1:] else name


def require_other_than_host(solute: str, element: str) -> None:
    if solute in fractions_in(element):
        raise InputError(
            f"{solute} is {'in ' * is_alloy(element)}the host; name another element as the solute"
        )


def with_solutes(
    line: str,
    style: str,
    arguments: list[str],
    paths: list[Path],
    element: str,
    solutes: Sequence[str],
) -> list[str]:
    """From a line for the host alone. `style` and `arguments` are those of the line."""
    if style == "eam":
        files = [arguments[0], *(_file_of(each, line, paths, element) for each in solutes)]
        return [f"{number} {number} {file}" for number, file in enumerate(files, 1)]
    if style == "kim":  # only the model knows its elements, and LAMMPS asks it
        return [" ".join([line, *solutes])]
    if style == "table" or not arguments or not _LABEL.fullmatch(arguments[-1]):
        raise InputError(
            f"the {style} part of the potential names no elements, so it has no {solutes[0]}; give "
            "the potential as an include file with the pair commands for both atom types"
        )
    labels, words = labels_in(style, arguments, paths), [line]
    for solute in solutes:
        fitting = [label for label in labels if label.lower() == solute.lower()]
        fitting += [label for label, symbol in labels.items() if symbol == solute]
        if not fitting:
            known = (symbol or label for label, symbol in labels.items())
            raise lacking(solute, element, [*dict.fromkeys(known)], paths[0].name)
        words.append(fitting[0])
    return [" ".join(words)]


def lacking(solute: str, element: str, known: list[str], potential: str) -> InputError:
    others = [each for each in known if each != element]
    choice = f"{others[0] if len(others) == 1 else 'one of those'} instead, or " if others else ""
    return InputError(
        f"{potential} has no {solute}, only {', '.join(known or [element])}; "
        f"choose {choice}a potential for {element} with {solute}"
    )


def _file_of(solute: str, line: str, paths: list[Path], element: str) -> str:
    """In this format each element has a file of its own, and LAMMPS mixes them."""
    elements = [funcfl_element(path) for path in paths]
    if solute not in elements or not line.startswith(("* * {", "1 1 {")):
        raise InputError(
            f"{paths[0].name} has no {solute}, only {element}; add the .eam file of {solute} to "
            f"extra_files (--extra-file), or choose a potential for {element} with {solute}"
        )
    return f"{{{elements.index(solute)}}}"
