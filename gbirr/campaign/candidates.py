"""A family's three tables: its characters, their cells, and the verdicts of selection."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gbirr.campaign.store import Store
from gbirr.families.pre_evaluation import pre_evaluate
from gbirr.geometry.crystal import Crystal
from gbirr.inputs.family import Family
from gbirr.support.errors import concerning
from gbirr.support.spreadsheet import read_csv, write_csv

_ANY_KEY = "[0-9a-f]" * 10


@dataclass(frozen=True)
class FamilyTables:
    """`key` is a digest of all that the candidates depend on. `source` is the config's path."""

    family: Family
    crystal: Crystal
    source: Path
    root: Path
    key: str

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

    def is_checked(self) -> bool:
        paths = (self.characters_path, self._keyed("characters", "checked.gz"), self.verdicts_path)
        return any(map(Path.exists, paths))

    def check(self) -> tuple[list[str], pd.DataFrame | None]:
        with concerning(f"{self.source}: family '{self.family.name}'"):
            return self.family.check(self.crystal, self.source.parent)

    def keep_checked(self, characters: pd.DataFrame) -> None:
        """For `write_characters`, so that they are made, or a user's table is read, only once."""
        self._write(characters, self._keyed("characters", "checked.gz"))

    def write_characters(self) -> None:
        if (checked := self._keyed("characters", "checked.gz")).exists():
            Store(self.root).seal(checked.replace(self.characters_path))
        else:
            self._write(self._characters(), self.characters_path)

    def write_candidates(self) -> None:
        table, stamp = self.candidates_files
        for earlier in stamp.parent.glob(f"{self.family.slug}-{_ANY_KEY}.evaluated"):
            earlier.unlink()
        self._write(self._pre_evaluated(), table)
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
        self._write(table, self.verdicts_path)

    def _characters(self) -> pd.DataFrame:
        if self.characters_path.exists():
            return read_csv(self.characters_path)
        with concerning(f"{self.source}: family '{self.family.name}'"):
            return self.family.characters(self.crystal, self.source.parent)

    def _pre_evaluated(self) -> pd.DataFrame:
        return pre_evaluate(self._characters(), self.crystal, one_zone=self.family.one_zone)

    def _keyed(self, folder: str, ending: str) -> Path:
        return self.root / folder / f"{self.family.slug}-{self.key}.{ending}"

    def _write(self, table: pd.DataFrame, path: Path) -> None:
        write_csv(table, path, digits=15)
        Store(self.root).seal(path)


def discard_other_tables(root: Path, current: list[FamilyTables]) -> None:
    kept = {path for each in current for path in each.candidates_files}
    kept.update(path for each in current for path in (each.characters_path, each.verdicts_path))
    for pattern in ("characters/*-{}.*", "candidates/*-{}.csv", "candidates/*.csv.gz"):
        for path in set(root.glob(pattern.format(_ANY_KEY))) - kept:
            path.unlink()
