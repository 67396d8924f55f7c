"""For gbirr's own programs, and never for a user's: a campaign starts many short ones."""

import atexit
import gc


def spare_the_collector() -> None:
    """Python would spend a third of a start and an end in looking for garbage among its modules."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
