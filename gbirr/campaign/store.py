"""Finished work on disk. A task is done once its folder has a record, which is written last."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gbirr import __version__
from gbirr.support.errors import InputError
from gbirr.support.files import digest, ending, read_json, write_json, write_text

FORMAT_VERSION = 2
RECORD = "record.json"
FAILURE = "failure.json"
KILLED = "killed from outside, perhaps for lack of memory"


class DamagedError(InputError):
    """A stored file that was cut short or overwritten."""


@dataclass(frozen=True)
class Task:
    """One simulation. `folder` is named by a digest of all that the result depends on.

    `folder` and `after`, the task whose result this one starts from, are relative to the campaign.
    `kind` names its stage. `atoms` and `cpu_s` are estimates.
    """

    kind: str
    folder: str
    after: str | None
    atoms: int
    cpu_s: float
    settings: dict[str, Any]


def write_versioned(path: Path, content: dict[str, Any]) -> None:
    write_json(path, {"format_version": FORMAT_VERSION, "gbirr_version": __version__} | content)


def read_versioned(path: Path) -> dict[str, Any]:
    try:
        content: dict[str, Any] = read_json(path)
        version = content["format_version"]
    except (ValueError, KeyError, TypeError):
        raise DamagedError(f"{path} is damaged; `gbirr run` makes it again") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format {version}, from a later gbirr; upgrade gbirr")
    return content


@dataclass(frozen=True)
class Store:
    root: Path

    def done(self, folder: str) -> bool:
        return (self.root / folder / RECORD).exists()

    def record(self, folder: str) -> dict[str, Any] | None:
        return self._read(folder, RECORD)

    def failure(self, folder: str) -> dict[str, Any] | None:
        return None if self.done(folder) else self._read(folder, FAILURE)

    def seal(self, *paths: Path) -> None:
        """Note the sizes of files whose contents cannot tell whether they are whole."""
        for path in paths:
            write_text(self._seal(path), str(path.stat().st_size))

    def sealed_size(self, path: Path) -> int | None:
        try:
            return int(self._seal(path).read_text())
        except (FileNotFoundError, ValueError):
            return None

    def _seal(self, path: Path) -> Path:
        return self.root / ".sizes" / digest(path.relative_to(self.root).as_posix())

    def _read(self, folder: str, name: str) -> dict[str, Any] | None:
        try:
            return read_versioned(self.root / folder / name)
        except (FileNotFoundError, DamagedError):
            return None


def method_of(record: dict[str, Any]) -> int:
    return int(record.get("method_version", 1))


def is_whole(path: Path) -> bool:
    """Of a JSON, XYZ or LAMMPS data file. It reads only the two ends."""
    end = ending(path)
    if not end.endswith(b"\n"):
        return False
    if path.suffix == ".json":  # it is written on one line
        return end.rstrip().endswith(b"}")
    with path.open("rb") as file:
        head = [file.readline(4096) for _ in range(3)]
    count = re.search(rb"^ *(\d+)( atoms)?\s*$", b"".join(head), re.MULTILINE)
    if count is None:
        return False
    if path.suffix == ".data":  # each line begins with the atom's number
        return end.splitlines()[-1].split()[:1] == [count[1]]
    # Lines of atoms are equally long.
    return path.stat().st_size >= len(head[0] + head[1]) + int(count[1]) * max(1, len(head[2]))
