"""Finished work on disk. A task is done once its folder has a record, which is written last."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count, filterfalse
from pathlib import Path
from typing import Any

from gbirr import __version__
from gbirr.support.errors import InputError
from gbirr.support.files import read_json, write_json

FORMAT_VERSION = 3
RECORD = "record.json"
FAILURE, LOG = "failure.json", "lammps.log"
KILLED = "killed from outside, perhaps for lack of memory"


class DamagedError(InputError):
    """A stored file that something else has changed. gbirr's own writes are atomic."""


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
    """In today's format, whichever release wrote it."""
    try:
        content: dict[str, Any] = read_json(path)
        version = content["format_version"]
    except (ValueError, KeyError, TypeError):
        raise DamagedError(
            f"{path} is damaged; delete it, and `gbirr run` makes it again"
        ) from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format {version}, from a later gbirr; upgrade gbirr")
    if version < FORMAT_VERSION:
        from gbirr.campaign.migrate import upgraded  # it knows the stages, which know the store

        return upgraded(content)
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

    def set_aside(self, folder: str) -> None:
        """The task is then not done, and nor is any that started from it. All their files stay."""
        path = self.root / folder
        path.rename(superseded(path, Path.exists))

    def set_aside_if_orphaned(self, folder: str) -> None:
        """Results whose start has lost its record must not pass for those of the next attempt."""
        if not self.done(folder) and any((self.root / folder).glob(f"*/{RECORD}")):
            self.set_aside(folder)

    def _read(self, folder: str, name: str) -> dict[str, Any] | None:
        try:
            return read_versioned(self.root / folder / name)
        except (FileNotFoundError, DamagedError):
            return None


def superseded(path: Path, is_taken: Callable[[Path], bool]) -> Path:
    """At the same depth, so that the paths in its LAMMPS input still hold."""
    names = (path.with_name(f"superseded-{number}-{path.name}") for number in count(1))
    return next(filterfalse(is_taken, names))
