"""Work in a child process, so that its death is a message and not the end of the caller."""

import ctypes
import faulthandler
import logging
import os
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from gbirr.support.errors import InputError, KilledError, SimulationError

Result = TypeVar("Result")
_TO_END_S = 10.0


class CrashError(SimulationError):
    """The child died, and not because it was killed."""


class Child:
    """It calls `serve` for each request, and ends with its parent.

    It is forked directly, since the workers of a `multiprocessing.Pool` may start no Process. With
    a `log` it is a new Python that works in the log's folder: a GPU or a pool of threads survives
    no fork.
    """

    def __init__(
        self,
        serve: Callable[..., Any],
        name: str = "LAMMPS",
        log: Path | None = None,
        variables: dict[str, str] | None = None,
    ) -> None:
        (self._pipe, theirs), (watched, self._lifeline) = Pipe(), os.pipe()
        self._name, self._busy = name, False
        self._status: int | None = None
        self._fresh = _started(log, variables or {}, theirs.fileno(), watched) if log else None
        self._pid = self._fresh.pid if self._fresh else os.fork()
        if not self._pid:
            self._pipe.close()
            os.close(self._lifeline)
            _serve_in_a_fork(serve, theirs, watched)
        theirs.close()
        os.close(watched)
        if self._fresh:
            self._pipe.send(serve)

    def ask(self, *arguments: Any, callbacks: tuple[Callable[..., object], ...] = ()) -> Any:
        """`serve(*arguments, *callbacks)`. Callbacks, and gbirr's warnings, run in this process."""
        self._busy = True
        with suppress(OSError):
            self._pipe.send((arguments, len(callbacks)))
        while message := self._next_message():
            kind, content = message
            self._busy = kind not in ("result", "error")
            if kind == "result":
                return content
            if kind == "error":
                raise content
            (logging.getLogger("gbirr").log if kind == "log" else callbacks[kind])(*content)
        self._busy = False
        status = self.close()
        if status in (-signal.SIGKILL, -signal.SIGTERM):
            raise KilledError(f"{self._name} was killed, perhaps for lack of memory")
        cause = signal.strsignal(-status) if status < 0 else f"exit code {status}"
        raise CrashError(f"{self._name} crashed ({cause})")

    def kill(self) -> None:
        """From any thread. A request under way then fails."""
        if self._status is None:
            with suppress(ProcessLookupError):
                os.kill(self._pid, signal.SIGKILL)

    def close(self) -> int:
        """Returns its exit status."""
        if self._status is None:
            with suppress(OSError), self._pipe:
                os.kill(self._pid, signal.SIGKILL) if self._busy else self._pipe.send(None)
            self._status = self._ended()
            os.close(self._lifeline)
        return self._status

    def _ended(self) -> int:
        if self._fresh:
            with suppress(subprocess.TimeoutExpired):
                self._fresh.wait(_TO_END_S)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._pid, signal.SIGKILL)  # with any program that it has started
            return self._fresh.wait()
        with suppress(ChildProcessError):  # the caller may have its children reaped for it
            return os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        return 0

    def _next_message(self) -> Any:
        with suppress(EOFError, OSError):
            return self._pipe.recv()
        return None


def isolated(work: Callable[..., Result], *callbacks: Callable[..., object]) -> Result:
    """`work(*callbacks)`, in a child of its own."""
    if not hasattr(os, "fork"):
        return work(*callbacks)
    with closing(Child(work)) as child:
        result: Result = child.ask(callbacks=callbacks)
    return result


def forget_mpi_rank() -> None:
    """srun's offer of an MPI rank can be taken up once only, and each child starts a LAMMPS."""
    for variable in [v for v in os.environ if v.startswith(("PMI_", "PMIX_"))]:
        del os.environ[variable]


def _started(log: Path, variables: dict[str, str], *ends: int) -> "subprocess.Popen[bytes]":
    # It must find what this process would, though it works in another folder.
    path = os.pathsep.join(os.path.abspath(each) for each in sys.path)
    with log.open("w") as file:
        return subprocess.Popen(
            [sys.executable, "-um", __name__, *map(str, ends)], cwd=log.parent, pass_fds=ends,
            env=os.environ | variables | {"PYTHONPATH": path},
            stdin=subprocess.DEVNULL, stdout=file, stderr=file, process_group=0,
        )  # fmt: skip


class _Forwarder(logging.Handler):
    def __init__(self, pipe: Connection) -> None:
        super().__init__()
        self._pipe = pipe

    def emit(self, record: logging.LogRecord) -> None:
        self._pipe.send(("log", (record.levelno, record.getMessage())))


def _serve_in_a_fork(serve: Callable[..., Any], pipe: Connection, lifeline: int) -> NoReturn:
    try:
        faulthandler.disable()
        forget_mpi_rank()
        with suppress(OSError):  # the parent's threads are gone, and LAMMPS would wait for them
            ctypes.CDLL("libgomp.so.1", mode=os.RTLD_NOLOAD).omp_set_num_threads(1)
        _serve(serve, pipe, lifeline)
    finally:
        os._exit(1)


def _serve(serve: Callable[..., Any], pipe: Connection, lifeline: int) -> None:
    def end_with_the_parent() -> None:
        os.read(lifeline, 1)
        with suppress(OSError):
            os.killpg(os.getpid(), signal.SIGKILL)  # if it leads a group
        os._exit(1)

    def call_back(index: int, *arguments: Any) -> None:
        pipe.send((index, arguments))

    threading.Thread(target=end_with_the_parent, daemon=True).start()
    logger = logging.getLogger("gbirr")
    logger.handlers, logger.propagate = [_Forwarder(pipe)], False
    for arguments, callbacks in iter(pipe.recv, None):
        try:
            result = serve(*arguments, *(partial(call_back, i) for i in range(callbacks)))
            pipe.send(("result", result))
        except (InputError, SimulationError, KeyboardInterrupt) as error:
            pipe.send(("error", error))
        except Exception as error:
            error.add_note(traceback.format_exc())
            pipe.send(("error", error))


if __name__ == "__main__":
    with suppress(EOFError), Connection(int(sys.argv[1])) as connection:
        _serve(connection.recv(), connection, int(sys.argv[2]))
