"""An ASE calculator as a target."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from multiprocessing.connection import Pipe
from pathlib import Path
from typing import Any

from gbirr.engines.targets.ase_calls import AseCalls
from gbirr.engines.targets.target import Evaluation, Source, TargetError
from gbirr.materials.calculator import Calculator
from gbirr.structures.cells import PeriodicCell
from gbirr.support.errors import InputError, KilledError

_LOG = "calculator.log"
_TO_END_S = 10.0


class NamedCalculator(Source):
    """It is loaded once, in a process and a folder of its own. What it prints goes to a file there.

    The folder lies in `scratch`, and is removed at the end unless the calculator has failed.
    """

    def __init__(
        self, calculator: Calculator, element: str, scratch: Path | None, variables: dict[str, str]
    ) -> None:
        self.name, self._calculator, self._element = calculator.name, calculator, element
        self._scratch, self._failed = scratch, False
        self._variables = variables
        self._worker: subprocess.Popen[bytes] | None = None

    def evaluate(self, cell: PeriodicCell, *, atomic: bool) -> Evaluation:
        if self._worker is None:
            self._start()
        found: Evaluation = self._ask(cell)
        return found

    def close(self) -> None:
        if self._worker is None:
            return
        self._pipe.close()
        with suppress(subprocess.TimeoutExpired):
            self._worker.wait(0 if self._busy else _TO_END_S)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._worker.pid, signal.SIGKILL)
        self._worker.wait()
        os.close(self._lifeline)
        self.outside_cpu_s -= self._own_cpu_s  # now that it has ended, the clock counts it
        self._worker = None
        if not self._failed:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _start(self) -> None:
        if self._scratch:
            self._scratch.mkdir(parents=True, exist_ok=True)
        self._folder = Path(tempfile.mkdtemp(prefix="gbirr-", dir=self._scratch)).absolute()
        (self._pipe, theirs), (watched, self._lifeline) = Pipe(), os.pipe()
        # It must find what this process would, though it works in another folder.
        path = os.pathsep.join(os.path.abspath(each) for each in sys.path)
        with theirs, (self._folder / _LOG).open("w") as log:
            ends = (theirs.fileno(), watched)
            self._worker = subprocess.Popen(
                [sys.executable, "-um", "gbirr.engines.targets.worker", *map(str, ends)],
                cwd=self._folder, pass_fds=ends,
                env={"GBIRR_RANKS": "1"} | os.environ | self._variables | {"PYTHONPATH": path},
                stdin=subprocess.DEVNULL, stdout=log, stderr=log, process_group=0,
            )  # fmt: skip
        os.close(watched)
        self._own_cpu_s, self._failed = 0.0, False
        try:
            own = self._calculator
            self._ask((self.name, own.place, self._element, own.magnetic_moments))
        except InputError:
            self.close()
            raise

    def _ask(self, request: Any) -> Any:
        self._busy = True
        try:
            self._pipe.send(request)
            answer, cpu_s, self.memory_mb = self._pipe.recv()
        except (EOFError, OSError):
            raise self._death() from None
        self._busy = False
        self.outside_cpu_s += cpu_s - self._own_cpu_s
        self._own_cpu_s = cpu_s
        if isinstance(answer, TargetError):
            self._failed = True
            raise TargetError(f"{answer}; see {self._folder / _LOG}")
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _death(self) -> Exception:
        assert self._worker
        status, self._failed = self._worker.wait(), True
        self.close()
        if status in (-signal.SIGKILL, -signal.SIGTERM):
            return KilledError(f"{self.name} was killed, perhaps for lack of memory")
        cause = signal.strsignal(-status) if status < 0 else f"exit code {status}"
        return TargetError(f"{self.name} crashed ({cause}); see {self._folder / _LOG}")


class GivenCalculator(Source):
    """The user's own object stays in this process: a GPU or a pool of threads survives no fork."""

    def __init__(self, calculator: Calculator, element: str) -> None:
        self.name, own = calculator.name, calculator.instance
        self._calls = AseCalls(own, self.name, element, calculator.magnetic_moments)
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
