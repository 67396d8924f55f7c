"""Running LAMMPS in a child process, so that its death is a message and not the end of the caller.

The child is forked directly: the workers of a `multiprocessing.Pool` may start no Process.
"""

import ctypes
import faulthandler
import logging
import os
import signal
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn, TypeVar

from gbirr.support.errors import InputError, KilledError, SimulationError

Result = TypeVar("Result")


def isolated(work: Callable[..., Result], *callbacks: Callable[..., object]) -> Result:
    """`work(*callbacks)`. The callbacks, and gbirr's warnings, run in this process."""
    if not hasattr(os, "fork"):
        return work(*callbacks)
    ours, theirs = Pipe()
    child = os.fork()
    if not child:
        ours.close()
        _serve(work, len(callbacks), theirs)
    theirs.close()
    try:
        with ours:
            while message := _next_message(ours):
                kind, content = message
                if kind == "result":
                    return content  # type: ignore[no-any-return]
                if kind == "error":
                    raise content
                if kind == "log":
                    logging.getLogger("gbirr").log(*content)
                else:
                    callbacks[kind](*content)
    finally:
        status = 0
        with suppress(ChildProcessError):  # the caller may have its children reaped for it
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status == -signal.SIGKILL:
        raise KilledError("LAMMPS was killed, perhaps for lack of memory")
    raise SimulationError(crash_in_words(status))


def crash_in_words(exit_code: int) -> str:
    cause = signal.strsignal(-exit_code) if exit_code < 0 else f"exit code {exit_code}"
    return f"LAMMPS crashed ({cause})"


def forget_mpi_rank() -> None:
    """srun's offer of an MPI rank can be taken up once only, and each child starts a LAMMPS."""
    for variable in [v for v in os.environ if v.startswith(("PMI_", "PMIX_"))]:
        del os.environ[variable]


def _forget_openmp_threads() -> None:
    """Those of the parent, as of PyTorch, are gone, and LAMMPS would wait for them for ever."""
    with suppress(OSError):
        ctypes.CDLL("libgomp.so.1", mode=os.RTLD_NOLOAD).omp_set_num_threads(1)


def _next_message(pipe: Connection) -> Any:
    try:
        return pipe.recv()
    except (EOFError, OSError):
        return None


class _Forwarder(logging.Handler):
    def __init__(self, pipe: Connection) -> None:
        super().__init__()
        self._pipe = pipe

    def emit(self, record: logging.LogRecord) -> None:
        self._pipe.send(("log", (record.levelno, record.getMessage())))


def _serve(work: Callable[..., Any], callbacks: int, pipe: Connection) -> NoReturn:
    def caller_of(index: int) -> Callable[..., None]:
        return lambda *arguments: pipe.send((index, arguments))

    def end_with_the_parent() -> None:
        with suppress(OSError):
            pipe.poll(None)
        os._exit(1)

    try:
        threading.Thread(target=end_with_the_parent, daemon=True).start()
        faulthandler.disable()
        forget_mpi_rank()
        _forget_openmp_threads()
        logger = logging.getLogger("gbirr")
        logger.handlers, logger.propagate = [_Forwarder(pipe)], False
        try:
            pipe.send(("result", work(*map(caller_of, range(callbacks)))))
        except (InputError, SimulationError, OSError, KeyboardInterrupt) as error:
            pipe.send(("error", error))
        except Exception as error:
            error.add_note(traceback.format_exc())
            pipe.send(("error", error))
    finally:
        os._exit(1)
