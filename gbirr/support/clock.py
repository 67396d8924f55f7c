"""CPU time."""

import os
import time


def cpu_s_so_far() -> float:
    """Of all threads of this process, and of its children that have ended."""
    return time.process_time() + children_cpu_s()


def children_cpu_s() -> float:
    times = os.times()
    return times.children_user + times.children_system
