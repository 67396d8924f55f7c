"""Results that start from another's structure, when that simulation is repeated.

They lie in its folder. Before the repeat they move to `superseded/`, under the checksum of the
structure that they started from, and they come back if the repeat ends in that very structure.
"""

import tempfile
from contextlib import suppress
from pathlib import Path

from gbirr.mobility.records import REPEATS
from gbirr.support.files import sha256_of

_SUPERSEDED = "superseded"


def set_dependants_aside(folder: Path, start: str | None) -> None:
    if start is None:
        return
    own = (_SUPERSEDED, REPEATS)
    for dependant in [p for p in folder.iterdir() if p.is_dir() and p.name not in own]:
        archive = _archive(folder / start)
        archive.mkdir(parents=True, exist_ok=True)
        if (archive / dependant.name).exists():
            archive = Path(tempfile.mkdtemp(prefix=f"{archive.name}-", dir=archive.parent))
        dependant.rename(archive / dependant.name)


def restore_dependants(folder: Path, start: str | None) -> None:
    if start is None or not (folder / _SUPERSEDED).exists():
        return
    archive = _archive(folder / start)
    for dependant in list(archive.glob("*")) if (folder / start).exists() else ():
        dependant.rename(folder / dependant.name)
    with suppress(OSError):  # unless they are empty, they stay
        archive.rmdir()
        archive.parent.rmdir()


def _archive(start: Path) -> Path:
    return start.parent / _SUPERSEDED / (sha256_of(start)[:10] if start.exists() else "unknown")
