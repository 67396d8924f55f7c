"""An ASE calculator as a target."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from gbirr.engines.targets.ase_calls import AseCalls
from gbirr.engines.targets.target import Evaluation, Source, TargetError
from gbirr.engines.targets.worker import Worker
from gbirr.materials.calculator import Calculator
from gbirr.materials.potential import Potential
from gbirr.structures.cells import PeriodicCell
from gbirr.support.child import Child, CrashError
from gbirr.support.errors import InputError, SimulationError

_LOG = "calculator.log"


@contextmanager
def loaded(
    potential: Potential, scratch: Path | None = None, variables: dict[str, str] | None = None
) -> Iterator[Source | None]:
    """The calculator, for as many searches as need it. A LAMMPS potential needs no loading."""
    if not isinstance(potential, Calculator):
        yield None
    elif potential.instance is not None:
        with closing(GivenCalculator(potential)) as given:
            yield given
    elif potential.place is None:
        raise InputError(f"{potential.name} was left behind by a copy; relax the boundary again")
    else:
        with closing(NamedCalculator(potential, scratch, variables or {})) as named:
            yield named


class NamedCalculator(Source):
    """It is loaded once, in a process and a folder of its own. What it prints goes to a file there.

    The folder lies in `scratch`, and is removed at the end unless the calculator has failed.
    """

    def __init__(
        self, calculator: Calculator, scratch: Path | None, variables: dict[str, str]
    ) -> None:
        self.name, self._calculator, self._scratch = calculator.name, calculator, scratch
        self._variables = {"GBIRR_RANKS": os.environ.get("GBIRR_RANKS", "1")} | variables
        self._child: Child | None = None
        self._own_cpu_s, self._failed = 0.0, False

    def evaluate(self, cell: PeriodicCell, *, atomic: bool) -> Evaluation:
        try:
            found, cpu_s, self.memory_mb = (self._child or self._started()).ask(cell)
        except SimulationError as error:
            self._failed = True
            self.close()
            if not isinstance(error, CrashError):
                raise
            raise TargetError(f"{error}; see {self._log}") from None
        self.outside_cpu_s += cpu_s - self._own_cpu_s
        self._own_cpu_s = cpu_s
        if isinstance(found, Evaluation):
            return found
        self._failed = True
        raise TargetError(f"{found}; see {self._log}")

    def close(self) -> None:
        if self._child:
            self._child.close()
            self._child = None
            self.outside_cpu_s -= self._own_cpu_s  # now that it has ended, the clock counts it
            if not self._failed:
                shutil.rmtree(self._log.parent, ignore_errors=True)

    def _started(self) -> Child:
        if self._scratch:
            self._scratch.mkdir(parents=True, exist_ok=True)
        self._log = Path(tempfile.mkdtemp(prefix="gbirr-", dir=self._scratch), _LOG).absolute()
        self._own_cpu_s, self._failed = 0.0, False
        self._child = Child(Worker(self._calculator), self.name, self._log, self._variables)
        return self._child


class GivenCalculator(Source):
    """The user's own object stays in this process: a GPU or a pool of threads survives no fork."""

    def __init__(self, calculator: Calculator) -> None:
        self.name, own = calculator.name, calculator.instance
        self._calls = AseCalls(own, calculator)
        self._undo = ExitStack()
        # Two runs in the working folder would read each other's output.
        if Path(getattr(own, "directory", None) or "elsewhere") == Path():
            self._undo.callback(setattr, own, "directory", own.directory)
            folder = self._undo.enter_context(tempfile.TemporaryDirectory(prefix="gbirr-"))
            own.directory = type(own.directory)(folder)

    def evaluate(self, cell: PeriodicCell, *, atomic: bool) -> Evaluation:
        return self._calls.evaluate(cell)

    def close(self) -> None:
        self._undo.close()
