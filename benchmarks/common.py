"""What the benchmarks share."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from multiprocessing import Pool
from pathlib import Path
from typing import Any

from gbirr.engines.bulk.relaxation import relax_bulk
from gbirr.materials.material import Material
from gbirr.materials.settings import MaterialSettings

ROOT = Path(__file__).parent.parent
OUT = ROOT / "benchmarks" / "out"


def material_of(element: str, potential: str, **others: str) -> Material:
    given = MaterialSettings.checked(element=element, potential=potential, **others)
    return relax_bulk(element, given.lattice_name, given.find_potential())


def in_parallel(work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    """A fresh process for each item, so that its peak memory is its own."""
    with Pool(os.cpu_count(), maxtasksperchild=1) as pool:
        yield from pool.imap(work, items)


@dataclass(frozen=True)
class Usage:
    wall_s: float
    cpu_s: float
    peak_GB: float
    output: str


def usage_of(*arguments: object, cwd: Path = ROOT.parent, source: Path = ROOT) -> Usage:
    """Of Python with these arguments, and all its descendants. The peak is the largest one's."""
    began_s = time.monotonic()
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output:
        variables = os.environ | {"PYTHONPATH": str(source)}
        process = subprocess.Popen(command, cwd=cwd, env=variables, stdout=output, stderr=output)
        _, status, used = os.wait4(process.pid, 0)
        wall_s, _ = time.monotonic() - began_s, output.seek(0)
        if status:
            sys.exit(output.read())
        return Usage(wall_s, used.ru_utime + used.ru_stime, used.ru_maxrss / 2**20, output.read())
