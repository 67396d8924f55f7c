"""A family's three tables: its characters, their cells, and the verdicts of selection."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from gbirr.families.pre_evaluation import pre_evaluate
from gbirr.geometry.crystal import Crystal
from gbirr.inputs.family import Family
from gbirr.support.errors import concerning
from gbirr.support.files import write_text
from gbirr.support.spreadsheet import read_csv, write_csv

_ANY_KEY, _DIGITS = "[0-9a-f]" * 10, 15


@dataclass(frozen=True)
class FamilyTables:
    """`key` is a digest of all that the candidates depend on. `source` is the config's path."""

    family: Family
    find_crystal: Callable[[], Crystal]  # the files have names before the bulk is relaxed
    source: Path
    root: Path
    key: str

    @cached_property
    def crystal(self) -> Crystal:
        return self.find_crystal()

    @property
    def characters_path(self) -> Path:
        return self._keyed("characters", "csv.gz")

    @property
    def candidates_files(self) -> tuple[Path, Path]:
        """The table has a plain name, so an empty file with the key says what it was made from."""
        table = self.root / "candidates" / f"{self.family.slug}.csv.gz"
        return table, self._keyed("characters", "evaluated")

    @property
    def verdicts_path(self) -> Path:
        return self._keyed("candidates", "csv")

    def characters(self) -> tuple[pd.DataFrame, list[str]]:
        """With remarks for the user."""
        with concerning(f"{self.source}: family '{self.family.name}'"):
            notes, table = self.family.check(self.crystal, self.source.parent)
            if table is None:
                table = self.family.characters(self.crystal, self.source.parent)
        return table, notes

    def notes(self) -> list[str]:
        path = self._keyed("characters", "txt")
        return path.read_text("utf-8").splitlines() if path.exists() else []

    def write_characters(self) -> None:
        table, notes = self.characters()
        if notes:
            write_text(self._keyed("characters", "txt"), "\n".join(notes))
        write_csv(table, self.characters_path, _DIGITS)

    def write_candidates(self) -> None:
        table, stamp = self.candidates_files
        for earlier in stamp.parent.glob(f"{self.family.slug}-{_ANY_KEY}.evaluated"):
            earlier.unlink()
        write_csv(self._pre_evaluated(), table, _DIGITS)
        stamp.touch()

    def candidates(self) -> pd.DataFrame:
        """The stored ones; or else, as for a look at an edited config, without storing them."""
        table, stamp = self.candidates_files
        return read_csv(table) if stamp.exists() and table.exists() else self._pre_evaluated()

    def write_verdicts(self, table: pd.DataFrame) -> None:
        with suppress(FileNotFoundError, ValueError):  # to compare is far quicker than to write
            if read_csv(self.verdicts_path, ["reason"])["reason"].equals(
                table["reason"].astype(str)
            ):
                return
        write_csv(table, self.verdicts_path, _DIGITS)

    def _pre_evaluated(self) -> pd.DataFrame:
        path = self.characters_path
        characters = read_csv(path) if path.exists() else self.characters()[0]
        return pre_evaluate(characters, self.crystal, one_zone=self.family.one_zone)

    def _keyed(self, folder: str, ending: str) -> Path:
        return self.root / folder / f"{self.family.slug}-{self.key}.{ending}"


def discard_other_tables(root: Path, current: list[FamilyTables]) -> None:
    keys, plain = [each.key for each in current], [each.candidates_files[0] for each in current]
    for pattern in ("characters/*-{}.*", "candidates/*-{}.csv", "candidates/*.csv.gz"):
        for path in root.glob(pattern.format(_ANY_KEY)):
            if path not in plain and not any(key in path.name for key in keys):
                path.unlink()
