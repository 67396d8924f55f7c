"""YAML in which every value stays text until the schema says what it is.

Ordinary YAML would read the vector 011 as the number 9, and the name `no` as false.
"""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any, ClassVar

import yaml

from gbirr.inputs.text import decoded, read_bytes
from gbirr.materials.arguments import give_types
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_CONFIG_MB, MAX_YAML_DEPTH, MAX_YAML_VALUES

_KEPT_TAGS = ("tag:yaml.org,2002:null", "tag:yaml.org,2002:merge")


# Two items of a list, with no space after the comma, that may be one number.
_ONE_NUMBER = {"forces_ev_atom": r"0,\d+", "temperatures_k": r"\d+,(0\d+|1?\d)|\d,\d{3}"}


class _Refusal(Exception):
    def __init__(self, mark: yaml.Mark, cause_and_fix: str) -> None:
        super().__init__(f"line {mark.line + 1}: {cause_and_fix}")


class _TextLoader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar = {  # type: ignore[misc]
        first: [resolver for resolver in resolvers if resolver[0] in _KEPT_TAGS]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        self._sizes: dict[int, tuple[int, int]] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        """Counts an alias as what it stands for, so that a small file cannot expand without end."""
        mark, alias = self.peek_event().start_mark, self.check_event(yaml.AliasEvent)
        self._depth += 1
        node = super().compose_node(parent, index) if self._depth <= MAX_YAML_DEPTH else None
        self._depth -= 1
        if node and (not alias or _as_family(node) is not node):
            node = _as_family(node)
            sizes = [self._sizes[id(child)] for child in _children(node)]
            deepest = max((depth for depth, _ in sizes), default=0)
            self._sizes[id(node)] = (1 + deepest, 1 + sum(count for _, count in sizes))
        depth, count = self._sizes.get(id(node), (MAX_YAML_DEPTH + 1, 0))
        if node is None or self._depth + depth > MAX_YAML_DEPTH:
            raise _Refusal(
                mark, f"this is nested deeper than the limit of {MAX_YAML_DEPTH} levels; flatten it"
            )
        if count > MAX_YAML_VALUES:
            raise _Refusal(
                mark, f"this holds more than the limit of {MAX_YAML_VALUES:,} values; use a table"
            )
        return node

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, value in node.value:
            _refuse_decimal_commas(str(key.value), value)
            if str(key.value).strip().lower() == "calculator_args":
                give_types(value)
            if str(key.value) in seen:
                problem = f"the key '{key.value}' is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def _children(node: yaml.Node) -> list[yaml.Node]:
    if isinstance(node, yaml.MappingNode):
        return [child for pair in node.value for child in pair]
    return node.value if isinstance(node, yaml.SequenceNode) else []


def _as_family(node: yaml.Node) -> yaml.Node:
    """To YAML, an unquoted {111} or {1, 1, 1} is a mapping without values."""
    if isinstance(node, yaml.MappingNode) and node.flow_style and node.value:
        indices = " ".join(str(key.value) for key, _ in node.value)
        if not any(value.value for _, value in node.value) and not re.search("[a-zA-Z]", indices):
            return yaml.ScalarNode("tag:yaml.org,2002:str", f"{{{indices}}}", node.start_mark)
    return node


def _refuse_decimal_commas(key: str, node: yaml.Node) -> None:
    pattern = _ONE_NUMBER.get(key.strip().lower())
    for first, second in pairwise(_children(node)) if pattern else ():
        joined = f"{first.value},{second.value}"
        touching = first.end_mark and second.start_mark.index == first.end_mark.index + 1
        if touching and re.fullmatch(str(pattern), joined):
            raise _Refusal(
                first.start_mark,
                f"{key}: '{joined}' is ambiguous; write {joined.replace(',', '.')} for one number, "
                f"or {joined.replace(',', ', ')} for two",
            )


def read_yaml(path: Path) -> dict[str, Any]:
    text, guessed = decoded(path, read_bytes(path, MAX_CONFIG_MB))
    if guessed:
        raise InputError(f"{path}: it is not UTF-8, so its names are in doubt; save it as UTF-8")
    try:
        content = yaml.load(text.replace("\u00a0", " "), _TextLoader)
    except _Refusal as refusal:
        raise InputError(f"{path}, {refusal}") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        fix = (
            "indent with spaces, not tabs"
            if "\\t" in str(error.problem)
            else "check the indents, colons, brackets and quotes there"
        )
        raise InputError(f"{path}{line}: {error.problem}; {fix}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}; remove that character") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: expected lines of 'key: value'; `gbirr init` writes an example")
    return content
