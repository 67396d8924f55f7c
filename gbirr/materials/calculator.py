"""An ASE calculator in place of a LAMMPS potential. Nothing here imports it."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from gbirr.materials.calculator_code import code_of, version_of
from gbirr.materials.formula import shares_in
from gbirr.materials.potential import Potential, resolved
from gbirr.support.errors import InputError
from gbirr.support.files import digest, sha256_of

_NAME = re.compile(r"(?P<module>[^\W\d]\w*(\.\w+)*):(?P<callable>[^\W\d]\w*(\.\w+)*)")
# These say where a calculator writes, and so are no input.
_OUTPUT_KEYS = ("directory", "label", "txt", "tmp_dir")
# The code looks these up in a folder of its own, so a path would break them.
_NAMES_IN_A_FOLDER = ("pseudopotentials", "setups")
_MOST_FILES = 5000
MOMENTS = {
    "Cr": 2.0, "Mn": 3.0, "Fe": 2.5, "Co": 1.8, "Ni": 0.8,
    "Eu": 7.0, "Gd": 7.0, "Tb": 6.0, "Dy": 5.0, "Ho": 4.0, "Er": 3.0, "Tm": 2.0,
}  # fmt: skip
"""In μB, all parallel. DFT keeps a moment of zero, and settles one that starts a little high."""


@dataclass(frozen=True)
class Calculator(Potential):
    """`files` are the user's own modules, and then what the `arguments` name.

    `versions` are of the packages that give the numbers. `place` holds what is true of one machine
    only: the `folder` of the user's module, and the `arguments` with absolute paths.
    An `instance` is a calculator that the user has made, and `calculator` is then its class.
    `magnetic_moments` are the host's, and any others that the user gave.
    """

    calculator: str = ""
    arguments: dict[str, Any] = field(default_factory=dict, hash=False)
    versions: dict[str, str] = field(default_factory=dict, hash=False)
    magnetic_moments: dict[str, float] = field(default_factory=dict, hash=False)
    place: dict[str, Any] | None = field(default=None, compare=False)
    instance: Any = field(default=None, compare=False)

    @property
    def identity(self) -> list[object]:
        return [self.calculator, self.arguments, self.versions, self.sha256, self.magnetic_moments]

    @property
    def name(self) -> str:
        return self.calculator

    @property
    def provenance(self) -> dict[str, object]:
        return super().provenance | {
            "calculator": self.calculator,
            "calculator_args": self.arguments,
            "magnetic_moments": self.magnetic_moments,
            "calculator_versions": self.versions,
        }

    @property
    def described(self) -> str:
        arguments = ", ".join(f"{key}={value!r}" for key, value in self.arguments.items())
        versions = (f"{package} {version}" for package, version in self.versions.items())
        moments = (
            f"{e} from {m:g} μB" for e, m in self.magnetic_moments.items() if m or e in MOMENTS
        )
        return ", ".join([f"{self.calculator}({arguments})", *versions, *moments])

    def __getstate__(self) -> dict[str, Any]:
        """A result can go to another process, where the user's own object may not."""
        return vars(self) | {"instance": None}

    def with_moments(self, element: str, given: dict[str, float] | None) -> Self:
        usual = {each: MOMENTS.get(each, 0.0) for each in shares_in(element)}
        return replace(self, magnetic_moments=usual | (given or {}))


def require_calculator_name(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"'{name}' is not MODULE:CALLABLE; write it as in ase.calculators.emt:EMT, "
            "or as mine:make for a function make in mine.py"
        )
    return name


def find_calculator(name: str, arguments: dict[str, Any], near: Path = Path()) -> Calculator:
    """Modules and files are looked for in the working folder, and then in `near`."""
    folders = [Path.cwd(), near.absolute()]
    code = code_of(require_calculator_name(name).partition(":")[0], folders)
    named: list[Path] = []

    def located(value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            found = {k: v if k in _OUTPUT_KEYS else located(v, k) for k, v in value.items()}
            return value if key in _NAMES_IN_A_FOLDER else found
        if isinstance(value, list):
            return [located(each, key) for each in value]
        if not isinstance(value, str) or key in _NAMES_IN_A_FOLDER:
            return value
        if key == "lmpcmds":
            return re.sub(r"\S+\.\S+", lambda word: _quoted(located(word[0])), value)
        path = _existing(value + "/" * key.endswith("_dir"), folders)
        named.extend(filter(None, [path]))
        return str(path) if path else value

    if Path(str(arguments.get("directory", ""))).is_absolute():
        raise InputError(
            "jobs cannot share a directory, and gbirr gives each its own; leave it out"
        )
    place = {"arguments": located(arguments), "folder": code.folder and str(code.folder)}
    paths = [*code.files, *named]
    files, sha256 = tuple(map(str, paths)), tuple(map(_checksum, paths))
    return Calculator(
        files, sha256, "", "", calculator=name, arguments=arguments, versions=code.versions,
        place=place,
    )  # fmt: skip


def calculator_of(instance: Any) -> Calculator:
    if isinstance(instance, type) or not hasattr(instance, "get_forces"):
        raise InputError(
            f"calculator: {instance!r} is not an ASE calculator; give one, such as EMT(), or the "
            "text 'MODULE:CALLABLE'"
        )
    module, own = type(instance).__module__, type(instance).__qualname__
    versions = version_of(module.partition(".")[0])
    return Calculator(
        (), (), "", "", calculator=f"{module}:{own}", versions=versions, instance=instance
    )


def _quoted(word: str) -> str:
    return f'"{word}"' if " " in word else word


def _existing(word: str, folders: list[Path]) -> Path | None:
    """A folder must be written as a path, since a plain word such as PBE may name one by chance."""
    try:
        for path in (folder / Path(word).expanduser() for folder in folders):
            if path.is_file() or (path.is_dir() and "/" in word):
                return resolved(path)
    except (OSError, RuntimeError, ValueError):  # too long for a path, or no path at all
        pass
    return None


def _checksum(path: Path) -> str:
    if path.is_file():
        return sha256_of(path)
    files = []
    for each in filter(Path.is_file, path.rglob("*")):
        files.append(each)
        if len(files) > _MOST_FILES:
            raise InputError(f"{path} holds over {_MOST_FILES} files; name a smaller folder")
    return digest([[each.relative_to(path).as_posix(), sha256_of(each)] for each in sorted(files)])
