"""CPU time."""

import os
import time


def cpu_s_so_far() -> float:
    """Of all threads of this process, and of its children that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system
