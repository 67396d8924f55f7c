"""One run of a campaign at a time, also where `flock` does not reach from one node to another.

Each host has a file in `.runs/`. A run locks its own host's, which the kernel undoes however the
run ends, and touches it every few seconds. Other hosts go by that, so nothing is ever cleared.
"""

import fcntl
import os
import signal
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from gbirr.support.errors import InputError

BEAT_S, DEAD_AFTER_S = 2.0, 40.0


class Lease:
    """Held until it is closed, or until the process ends."""

    def __init__(self, root: Path, say: Callable[[str], None]) -> None:
        self._root, self._say, self._released = root, say, threading.Event()
        self._path = _own_file(root)
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._file = self._path.open("a")
        try:
            self._lock()
        except InputError:
            self._file.close()
            raise
        # This run shows itself before it looks for others, so two cannot both miss each other.
        self._file.truncate(0)
        print(os.getpid(), file=self._file, flush=True)
        threading.Thread(target=self._beat, daemon=True).start()
        for other in _other_files(root):
            self._outlast(other)

    def close(self) -> None:
        if not self._released.is_set():
            self._released.set()
            with suppress(OSError):
                self._file.truncate(0)
                self._file.close()

    def _lock(self) -> None:
        try:
            for _ in range(5):  # `gbirr status` holds the lock for a moment
                if _try_lock(self._file, fcntl.LOCK_EX):
                    return
                time.sleep(0.05)
        except OSError as error:
            raise InputError(
                f"{self._root} cannot be locked ({error.strerror}); "
                "work on a file system that supports flock"
            ) from None
        raise self._refusal(self._path)

    def _outlast(self, other: Path) -> None:
        first_beat_s, began_s, told = _last_beat_s(other), time.monotonic(), False
        while (beat_s := _last_beat_s(other)) and _now_s(other) - beat_s < DEAD_AFTER_S:
            if beat_s != first_beat_s:
                self.close()
                raise self._refusal(other)
            if not told and time.monotonic() - began_s > 2 * BEAT_S:
                told = True
                self._say(
                    f"A run on {other.name} no longer shows signs of life; waiting up to "
                    f"{DEAD_AFTER_S:.0f} s to be sure that it has ended"
                )
            time.sleep(BEAT_S / 4)

    def _beat(self) -> None:
        last_s = time.time()
        while not self._released.wait(BEAT_S):
            slept_s, last_s = time.time() - last_s, time.time()
            with suppress(OSError):
                os.utime(self._path)
                if slept_s > DEAD_AFTER_S / 2 and (others := list(_live_elsewhere(self._root))):
                    self._say(f"While this run was suspended, one on {others[0].name} took over")
                    os.kill(os.getpid(), signal.SIGINT)

    def _refusal(self, file: Path) -> InputError:
        return InputError(
            f"another run of {self._root} is still alive ({_owner(file)}); "
            "wait for it, or stop it first"
        )


def live_run(root: Path) -> str | None:
    """Where a run of the campaign is alive, if one is."""
    with suppress(OSError), _own_file(root).open() as file:
        if not _try_lock(file, fcntl.LOCK_SH):
            return _owner(_own_file(root))
    return next(map(_owner, _live_elsewhere(root)), None)


def _live_elsewhere(root: Path) -> Iterator[Path]:
    return (path for path in _other_files(root) if _now_s(path) - _last_beat_s(path) < DEAD_AFTER_S)


def _own_file(root: Path) -> Path:
    return root / ".runs" / socket.gethostname()


def _other_files(root: Path) -> list[Path]:
    return sorted(set(root.glob(".runs/[!.]*")) - {_own_file(root)})


def _try_lock(file: IO[str], kind: int) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _owner(path: Path) -> str:
    return f"process {path.read_text().strip()} on {path.name}"


def _last_beat_s(path: Path) -> float:
    """Zero once it is released. Opening the file makes NFS look afresh."""
    with suppress(FileNotFoundError), path.open() as file:
        status = os.fstat(file.fileno())
        return status.st_mtime if status.st_size else 0.0
    return 0.0


def _now_s(beside: Path) -> float:
    """By the file server's clock, since the nodes' own may differ."""
    with suppress(OSError), tempfile.NamedTemporaryFile(prefix=".", dir=beside.parent) as file:
        return os.fstat(file.fileno()).st_mtime
    return time.time()
