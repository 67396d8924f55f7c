"""Costly results, each written to disk as soon as it is known."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

_FORMAT_VERSION = 1


class Journal:
    """One line of JSON for each result. Without a path it keeps nothing."""

    def __init__(self, path: Path | None = None) -> None:
        self._path, self._stored = path, dict[str, Any]()
        text = path.read_bytes() if path and path.exists() else b""
        self._torn = bool(text) and not text.endswith(b"\n")
        for line in text.splitlines():
            with suppress(ValueError, KeyError, TypeError):  # a killed writer leaves part of one
                entry = json.loads(line)
                if entry["format_version"] == _FORMAT_VERSION:
                    self._stored[entry["key"]] = entry["value"]

    def __contains__(self, key: str) -> bool:
        return key in self._stored

    def get(self, key: str, compute: Callable[[], Any]) -> Any:
        if self._path is None:
            return compute()
        if key not in self._stored:
            value = compute()
            line = json.dumps({"format_version": _FORMAT_VERSION, "key": key, "value": value})
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a") as file:
                file.write("\n" * self._torn + line + "\n")
                file.flush()
                os.fsync(file.fileno())
            self._stored[key], self._torn = value, False
        return self._stored[key]

    def clear(self) -> None:
        self._stored.clear()
        if self._path:
            self._path.unlink(missing_ok=True)
