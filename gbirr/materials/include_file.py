"""The pair commands of a LAMMPS input file, as learned potentials ship them.

LAMMPS never sees the file, so no other command in it is run.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gbirr.support.errors import InputError, concerning

_MOST_BYTES, _MOST_DEPTH = 10**6, 10
_WORD = re.compile(r"\"([^\"]*)\"|'([^']*)'|(\S+)")
_BEFORE_COMMENT = re.compile(r"(?:\"[^\"]*\"|'[^']*'|[^#])*")
_REFERENCE = re.compile(r"\"[^\"]*\"|'[^']*'|\$\{(\w+)\}|\$\(((?:[^()]|\([^()]*\))*)\)|\$(\w)")
_USED = ("pair_style", "pair_coeff", "pair_modify", "include", "units")
_LONG_RANGE = ("kspace_style", "kspace_modify", "dielectric")
_NOT_FOLLOWED = re.compile(r"jump\b|kspace_style\s+(?!none)|if\b.*(pair_|kspace|variable|include)")
_MOVING_CHARGES = re.compile(r"bond_style\s+(?!none)|fix\b.*qeq")  # shells, or variable ones
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul,
    ast.Div: operator.truediv, ast.Pow: math.pow, ast.USub: operator.neg,
}  # fmt: skip
_FUNCTIONS: dict[str, Any] = {"sqrt": math.sqrt, "exp": math.exp, "ln": math.log, "abs": abs}


@dataclass
class PairCommands:
    """The words after each keyword. Those of the `long_range` sum keep theirs."""

    style: list[str] = field(default_factory=list)
    coeffs: list[list[str]] = field(default_factory=list)
    modify: list[list[str]] = field(default_factory=list)
    long_range: list[list[str]] = field(default_factory=list)
    charges: dict[int, float] = field(default_factory=dict)  # by the type's number


def is_include_file(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(_MOST_BYTES)
    return bool(re.search(rb"^(\xef\xbb\xbf)?[ \t]*(pair_style|include)\s", head, re.MULTILINE))


def read_include(path: Path, *, ionic: bool = False) -> PairCommands:
    """Charges and a long-range sum are only for what may be `ionic`."""
    commands = PairCommands()
    _read(path, commands, _Variables(), 0, ionic)
    if not commands.style or not commands.coeffs:
        lacking = "pair_coeff" if commands.style else "pair_style"
        raise InputError(f"{path} has no {lacking} command; add it, or give the potential's file")
    return commands


def _read(
    path: Path, commands: PairCommands, variables: "_Variables", depth: int, ionic: bool
) -> None:
    for number, line in _lines(path):
        keyword = line.split()[0]
        with concerning(f"{path}, line {number}"):
            if keyword == "variable":
                variables.define(line)
            elif ionic and keyword in _LONG_RANGE and "none" not in line:
                commands.long_range.append(_words(variables.substituted(line)))
            elif ionic and keyword == "set" and "charge" in line.split():
                commands.charges |= _charge_in(_words(variables.substituted(line)))
            elif _NOT_FOLLOWED.match(line) or (ionic and _MOVING_CHARGES.match(line)):
                raise InputError(
                    f"gbirr cannot follow '{keyword}'; leave only the pair and variable commands"
                )
            if keyword not in _USED:
                continue
            words = _words(variables.substituted(line))[1:]
            if keyword == "pair_style":
                commands.style, commands.coeffs, commands.modify = words, [], []
            elif keyword == "pair_coeff":
                commands.coeffs.append(words)
            elif keyword == "pair_modify":
                commands.modify.append(words)
            elif keyword == "units" and words != ["metal"]:
                raise InputError(f"it is in {' '.join(words)} units; convert it to metal units")
            elif keyword == "include":
                inner = path.parent / " ".join(words)
                if not inner.is_file() or depth >= _MOST_DEPTH:
                    raise InputError(
                        f"{inner} is not a file, or includes itself; correct that line"
                    )
                _read(inner, commands, variables, depth + 1, ionic)


def _charge_in(words: list[str]) -> dict[int, float]:
    with suppress(ValueError):
        if len(words) == 5 and words[1::2] == ["type", "charge"]:
            return {int(words[2]): float(words[4])}
    raise InputError("gbirr cannot follow this charge; write it as in 'set type 1 charge 2.4'")


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """Joined at each closing &, and without comments."""
    joined, lines = "", path.read_text("utf-8-sig", errors="replace").split("\n")
    for number, line in enumerate([*lines, ""], 1):
        joined += line.rstrip().removesuffix("&")
        if not line.rstrip().endswith("&"):
            if command := _BEFORE_COMMENT.findall(joined)[0].strip():
                yield number, command
            joined = ""


def _words(line: str) -> list[str]:
    return ["".join(groups) for groups in _WORD.findall(line)]


class _Variables:
    """A definition is read only when it is used, since a script may hold any other kinds."""

    def __init__(self) -> None:
        self._defined: dict[str, list[str] | InputError] = {}

    def define(self, line: str) -> None:
        _, name, style, *_ = [*line.split(), "", ""]
        if style == "delete":
            self._defined.pop(name, None)
        elif style != "index" or name not in self._defined:
            try:
                self._defined[name] = _words(self.substituted(line))[2:]
            except InputError as error:
                self._defined[name] = error

    def substituted(self, line: str) -> str:
        def value(found: re.Match[str]) -> str:
            if found[2] is not None:
                return f"{self._evaluated(found[2]):.15g}"
            return self._text(found[1] or found[3]) if found[1] or found[3] else found[0]

        return _REFERENCE.sub(value, line)

    def _text(self, name: str) -> str:
        definition = self._defined.get(name)
        if isinstance(definition, InputError):
            raise definition
        if definition is None:
            raise InputError(f"the variable {name} is not defined; define it in the file")
        if len(definition) < 2 or definition[0] not in ("index", "string", "equal", "internal"):
            raise InputError(
                f"the variable {name} is not of the style equal, index or string; give it one of "
                "these"
            )
        style, text = definition[:2]
        return f"{self._evaluated(text):.15g}" if style == "equal" else text

    def _evaluated(self, formula: str) -> float:
        try:
            plain = self.substituted(formula).replace("^", "**")
            return self._number(ast.parse(plain.strip(), mode="eval").body)
        except InputError:
            raise
        except (SyntaxError, KeyError, ValueError, ArithmeticError, RecursionError):
            raise InputError(f"gbirr cannot evaluate '{formula}'; write its value") from None

    def _number(self, node: ast.expr) -> float:
        match node:
            case ast.Constant(value=int() | float() as value):
                return float(value)
            case ast.Name(id="PI"):
                return math.pi
            case ast.Name(id=name) if name.startswith("v_"):
                return float(self._text(name[2:]))
            # LAMMPS takes -2^2 for 4 and 2^3^2 for 64, and Python does not.
            case (
                ast.UnaryOp(operand=ast.BinOp(op=ast.Pow()))
                | ast.BinOp(op=ast.Pow(), right=ast.BinOp(op=ast.Pow()))
            ):
                raise ValueError
            case ast.UnaryOp(op=sign, operand=operand):
                return _OPERATORS[type(sign)](self._number(operand))
            case ast.BinOp(left=left, op=sign, right=right):
                return _OPERATORS[type(sign)](self._number(left), self._number(right))
            case ast.Call(func=ast.Name(id=name), args=[argument]):
                return float(_FUNCTIONS[name](self._number(argument)))
        raise ValueError
