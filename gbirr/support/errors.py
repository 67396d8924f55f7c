"""The ways in which gbirr fails on purpose."""

import errno
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class InputError(ValueError):
    """Something that you gave is wrong. The message names the cause and the fix.

    >>> import gbirr
    >>> try:
    ...     gbirr.character(axis="001", sigma=7, type="twist")
    ... except gbirr.InputError as error:
    ...     print(error)
    there is no Σ7 rotation about [0 0 1]; the nearest are Σ5, Σ13, Σ17, Σ25, Σ29
    """


class SimulationError(RuntimeError):
    """A simulation failed, or gave a result that must not be reported.

    Catch it to go on with the next boundary. Here copper is forced to be bcc, and does not stay so:

    >>> import gbirr
    >>> boundary = gbirr.character("Σ5(310)")
    >>> try:
    ...     gbirr.relax(boundary, "Cu", "Cu_mishin1.eam.alloy", lattice="bcc", effort="quick")
    ... except gbirr.SimulationError:
    ...     print("no energy for this boundary")
    no energy for this boundary
    """


class TransformsError(InputError, SimulationError):
    """The grains turn into another crystal. That is a choice to mend, found by simulating."""


class CollapsedError(SimulationError):
    """Atoms have fallen into each other, as they do in a potential without a hard core."""


class KilledError(SimulationError):
    """Killed from outside, as for lack of memory. Another try with more resources may succeed."""


@contextmanager
def concerning(place: object) -> Iterator[None]:
    """Put a file, key or name in front of the message of any mistake found in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def in_plain_words(error: OSError) -> str:
    place = error.filename or "the output"
    if error.errno in _FULL:
        return f"{place}: the disk or your quota is full; free some space, and repeat the command"
    if error.errno in (errno.EROFS, errno.EACCES, errno.EPERM):
        return (
            f"{place}: no access ({error.strerror}); "
            "change its permissions, or use a folder that you may write to"
        )
    return f"{place}: {error.strerror}; check the path"


def _to_stderr(message: str) -> None:
    print(message, file=sys.stderr)


@contextmanager
def plain_errors(say: Callable[[str], None] = _to_stderr) -> Iterator[None]:
    """End the program with one message and no traceback: status 2 for a mistake, else 1."""
    try:
        yield
    except (InputError, SimulationError) as error:
        say(f"gbirr: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        if error.filename is None and error.errno not in _FULL:
            raise
        say(f"gbirr: {in_plain_words(error)}")
        sys.exit(1 if error.errno in _FULL else 2)
    except UnicodeEncodeError as error:
        say(
            f"gbirr: this locale ({error.encoding}) cannot spell {error.object[-80:]!a}; "
            "set PYTHONUTF8=1, or use a UTF-8 locale"
        )
        sys.exit(2)
