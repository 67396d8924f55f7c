"""The process that holds a calculator. This is the only place where one is imported.

Its arguments are the descriptors of two pipes: one for its work, and one that ends with its parent.
"""

import importlib
import os
import resource
import signal
import sys
import threading
import traceback
from contextlib import suppress
from functools import reduce
from multiprocessing.connection import Connection
from typing import Any

from gbirr.engines.targets.ase_calls import AseCalls, in_words
from gbirr.engines.targets.target import TargetError
from gbirr.support.clock import cpu_s_so_far
from gbirr.support.errors import InputError


def _made(name: str, place: dict[str, Any]) -> Any:
    module, _, attributes = name.partition(":")
    sys.path[:0] = filter(None, [place["folder"]])
    try:
        found = importlib.import_module(module)
    except Exception as error:
        traceback.print_exc()
        raise InputError(
            f"{module} cannot be imported ({in_words(error)}); check its name, and its installation"
        ) from None
    try:
        make: Any = reduce(getattr, attributes.split("."), found)
    except AttributeError:
        raise InputError(
            f"{module} has no '{attributes}'; check the name after the colon"
        ) from None
    try:
        calculator = make(**place["arguments"])
    except Exception as error:
        traceback.print_exc()
        raise InputError(
            f"{name} cannot be called ({in_words(error)}); check calculator_args (--calculator-arg)"
        ) from None
    if not hasattr(calculator, "get_forces"):
        raise InputError(f"{name} returned {calculator!r:.60}; it must return an ASE calculator")
    return calculator


def _end_with_the_parent(lifeline: int) -> None:
    os.read(lifeline, 1)
    os.killpg(0, signal.SIGKILL)  # with any program that the calculator has started


def _usage() -> tuple[float, float]:
    """CPU-seconds, and the peak of memory in MB."""
    peaks = (
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return cpu_s_so_far(), sum(peaks) / (2**20 if sys.platform == "darwin" else 2**10)


def _serve(pipe: Connection) -> None:
    name, place, element, moments = pipe.recv()
    try:
        calls = AseCalls(_made(name, place), name, element, moments)
    except InputError as error:
        pipe.send((error, *_usage()))
        return
    pipe.send((None, *_usage()))
    while True:
        cell = pipe.recv()
        try:
            pipe.send((calls.evaluate(cell), *_usage()))
        except TargetError as error:
            print(*getattr(error, "__notes__", []), error, file=sys.stderr, flush=True)
            pipe.send((error, *_usage()))


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_parent, args=[int(sys.argv[2])], daemon=True).start()
    with suppress(EOFError):
        _serve(Connection(int(sys.argv[1])))
