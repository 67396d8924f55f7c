"""A potential's file, parted into lines and words as LAMMPS parts it."""

from collections.abc import Iterator
from pathlib import Path

Row = tuple[int, list[str]]


def lines_of(path: Path) -> list[str]:
    return path.read_text(encoding="latin-1").split("\n")


def rows_in(lines: list[str], skip: int = 0) -> Iterator[Row]:
    """The number and the words of each line that is neither blank nor a comment."""
    for number, line in enumerate(lines[skip:], skip + 1):
        if words := line.partition("#")[0].split():
            yield number, words


def rows_of(path: Path, skip: int = 0) -> Iterator[Row]:
    return rows_in(lines_of(path), skip)
