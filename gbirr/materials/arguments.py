"""A calculator's arguments. No schema gives their types, so their spelling does."""

import ast
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import yaml

from gbirr.support.errors import InputError

_WORDS = {"true": "bool", "false": "bool", "null": "null", "none": "null", "~": "null"}
_INTEGER = re.compile(r"[+-]?(0|[1-9]\d*)")
_REAL = re.compile(r"[+-]?((\d+\.\d*|\.\d+)([eE][+-]?\d+)?|\d+[eE][+-]?\d+)")


def give_types(node: yaml.Node) -> None:
    """What is in quotes stays text, and so do `no`, `011` and `7net-0`."""
    if isinstance(node, yaml.MappingNode):
        for _, value in node.value:
            give_types(value)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            give_types(item)
    elif isinstance(node, yaml.ScalarNode) and not node.style:
        kind = "int" if _INTEGER.fullmatch(node.value) else _REAL.fullmatch(node.value) and "float"
        kind = kind or ("str" if node.value == "none" else _WORDS.get(node.value.lower()))
        node.tag = f"tag:yaml.org,2002:{kind or ('str' if node.value else 'null')}"


def arguments_in(pairs: Sequence[str], option: str = "--calculator-arg") -> dict[str, Any]:
    """
    >>> arguments_in(["model=7net-0", "kpts=(4, 4, 1)", "mode={name: pw, ecut: 3e2}", "d3=False"])
    {'model': '7net-0', 'kpts': [4, 4, 1], 'mode': {'name': 'pw', 'ecut': 300.0}, 'd3': False}
    """
    arguments = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (equals and key.isidentifier()):
            raise InputError(f"{option} {pair}: write it as KEY=VALUE")
        if key in arguments:
            raise InputError(f"{option} {key} is given twice; remove one")
        arguments[key] = _value(f"{option} {pair}", text)
    return arguments


def _value(place: str, text: str) -> Any:
    with suppress(ValueError, SyntaxError):
        if text.startswith("(") and isinstance(items := ast.literal_eval(text), tuple):
            return list(items)
    try:
        structured = text.startswith(("[", "{", "'", '"'))
        node = yaml.compose(text, yaml.SafeLoader) if structured else yaml.ScalarNode("", text)
        assert node
        give_types(node)
        return yaml.SafeLoader("").construct_document(node)
    except yaml.YAMLError:
        raise InputError(f"{place}: a bracket or a quote is not closed") from None
