"""Work on several cores, in forks of this process."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from queue import SimpleQueue
from typing import Any

from gbirr.support.child import Child

_LOOK_S, _BUSY_PERCENT = 0.05, 50


class Crew(ExitStack):
    """Each worker calls `serve`, with all that this process held when the crew was made.

    Alone, this process does the work itself, and at once. Leaving the block ends all work.
    """

    def __init__(self, serve: Callable[..., Any], workers: int) -> None:
        super().__init__()
        self.size, self._serve, self._idle = workers, serve, SimpleQueue[Child]()
        children = [
            self.enter_context(closing(Child(serve))) for _ in range(workers * (workers > 1))
        ]
        self._threads = self.enter_context(ThreadPoolExecutor(workers))
        for child in children:
            self._idle.put(child)
            self.callback(child.kill)

    def submit(self, *arguments: Any) -> "Future[Any]":
        if self.size > 1:
            return self._threads.submit(self._ask, *arguments)
        done: Future[Any] = Future()
        done.set_result(self._serve(*arguments))
        return done

    def _ask(self, *arguments: Any) -> Any:
        child = self._idle.get()
        try:
            return child.ask(*arguments)
        finally:
            self._idle.put(child)


def free_cores() -> int:
    """Those that this process may use and that are idle now, and at least one."""
    import psutil

    busy = psutil.cpu_percent(_LOOK_S, percpu=True)
    own = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(len(busy))
    return max(1, sum(busy[core] < _BUSY_PERCENT for core in own if core < len(busy)))
