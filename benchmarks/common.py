"""What the benchmarks share."""

import os
from collections.abc import Callable, Iterator, Sequence
from multiprocessing import Pool
from pathlib import Path
from typing import Any

from gbirr.simulation.material import Material, relax_bulk
from gbirr.simulation.potential import find_potential, make_potential

ROOT = Path(__file__).parent.parent
OUT = ROOT / "benchmarks" / "out"


def aluminium() -> Material:
    return relax_bulk("Al", "fcc", make_potential([find_potential("Al99")], "Al"))


def in_parallel(work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    """A fresh process for each item, so that its peak memory is its own."""
    with Pool(os.cpu_count(), maxtasksperchild=1) as pool:
        yield from pool.imap(work, items)


def verdict(what: str, value: float, target: str, met: bool) -> None:
    print(f"{what}: {value:.4g} (target {target}): {'met' if met else 'MISSED'}")
