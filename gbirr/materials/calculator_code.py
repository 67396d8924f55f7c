"""Which code stands behind a module's name, found without running any of it."""

import ast
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

from gbirr.support.errors import InputError

# A new release of these changes no model.
_TOOLS = {"gbirr", "numpy", "scipy", *sys.stdlib_module_names}
_EXTRAS = {"sevenn": "sevennet", "gpaw": "gpaw"}


@dataclass
class Code:
    """The user's own `files`, and the `versions` of installed packages.

    `folder` is where the module lies, if Python would not look there by itself.
    """

    folder: Path | None
    files: list[Path] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)


def code_of(module: str, folders: list[Path]) -> Code:
    """Of a module that no package has installed, the imports are followed."""
    top = module.partition(".")[0]
    folder = next((each for each in folders if _source(top, [str(each)])), None)
    code, path = Code(folder), [*map(str, filter(None, [folder])), *sys.path]
    if top == "__main__":
        raise InputError("a running script cannot be imported; pass the calculator itself")
    if not folder and not find_spec(top):  # for a name without dots it runs nothing
        extra = f" (`pip install '.[{_EXTRAS[top]}]'` in gbirr's folder)" if top in _EXTRAS else ""
        raise InputError(
            f"there is no module '{top}'; install its package{extra}, or put {top}.py beside "
            "the config or in the working folder"
        )
    waiting, seen = [module], set[str]()
    while waiting:
        name = waiting.pop(0)
        top = name.partition(".")[0]
        if name in seen or (top in _TOOLS and name != module):
            continue
        seen.add(name)
        own = folder and _source(top, [str(folder)])
        if not own and (versions := version_of(top)):
            code.versions |= versions
            if not _is_edited(top):
                continue
        if source := _source(name, path):
            code.files.append(source)
            waiting += [name.rpartition(".")[0]] * ("." in name) + [*_imports(source, name)]
    return code


def version_of(top: str) -> dict[str, str]:
    return {name: metadata.version(name) for name in sorted(set(_distributions().get(top, [])))}


@cache
def _distributions() -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())


def _is_edited(top: str) -> bool:
    """The code of an editable install changes while its version stays."""
    origins = (metadata.distribution(n).read_text("direct_url.json") for n in version_of(top))
    return any('"editable": true' in (origin or "") for origin in origins)


def _source(module: str, path: list[str]) -> Path | None:
    origin = None
    for part in module.split("."):
        if not (spec := PathFinder.find_spec(part, path)):
            return None
        origin, path = spec.origin, [*(spec.submodule_search_locations or [])]
    return Path(origin) if origin else None


def _imports(source: Path, module: str) -> Iterator[str]:
    try:
        tree = ast.parse(source.read_bytes()) if source.suffix == ".py" else ast.Module([], [])
    except SyntaxError as error:
        raise InputError(
            f"{source}, line {error.lineno}: {error.msg}; correct that line of Python"
        ) from None
    package = module.split(".") + ["__init__"] * (source.stem == "__init__")
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parts = package[: -node.level] if node.level else []
            parts += [node.module] if node.module else []
            yield from (".".join([*parts, alias.name]) for alias in node.names)
            yield from [".".join(parts)] * bool(parts)
