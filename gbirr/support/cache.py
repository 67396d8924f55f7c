"""Small results that many tasks need, computed once for a campaign."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gbirr.support.files import digest, exclusive, read_json, write_json


@dataclass(frozen=True)
class Cache:
    """Without a folder it keeps nothing."""

    folder: Path | None = None

    def stored(self, name: str, key: Any) -> Any:
        """None if there is no value yet."""
        with suppress(FileNotFoundError, ValueError):
            return self.folder and read_json(self.folder / f"{name}-{digest(key)}" / "value.json")
        return None

    def get(self, name: str, key: Any, compute: Callable[[], Any]) -> Any:
        """`key` is all that the value depends on. Others wait while one process computes it."""
        if self.folder is None:
            return compute()
        path = self.folder / f"{name}-{digest(key)}" / "value.json"
        with exclusive(path.parent):
            if (value := self.stored(name, key)) is None:
                write_json(path, value := compute())
            return value


NO_CACHE = Cache()
