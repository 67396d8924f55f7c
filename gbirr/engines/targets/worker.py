"""What the process that holds a calculator does. This is the only place where one is imported."""

import importlib
import resource
import sys
import traceback
from functools import reduce
from typing import Any

from gbirr.engines.targets.ase_calls import AseCalls, in_words
from gbirr.engines.targets.target import Evaluation, TargetError
from gbirr.materials.calculator import Calculator
from gbirr.structures.cells import PeriodicCell
from gbirr.support.clock import cpu_s_so_far
from gbirr.support.errors import InputError


class Worker:
    """It answers with the evaluation or its failure, its CPU-seconds and its peak of MB."""

    def __init__(self, calculator: Calculator) -> None:
        self._calculator = calculator
        self._calls: AseCalls | None = None

    def __call__(self, cell: PeriodicCell) -> tuple[Evaluation | TargetError, float, float]:
        own = self._calculator
        assert own.place
        self._calls = self._calls or AseCalls(_made(own.name, own.place), own)
        found: Evaluation | TargetError
        try:
            found = self._calls.evaluate(cell)
        except TargetError as error:
            print(*getattr(error, "__notes__", []), error, file=sys.stderr, flush=True)
            found = error
        owners = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        peak = sum(resource.getrusage(each).ru_maxrss for each in owners)
        return found, cpu_s_so_far(), peak / (2**20 if sys.platform == "darwin" else 2**10)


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
