"""Results that start from another's structure, when that simulation is repeated.

They lie in its folder. Before the repeat they move to `superseded/`, under the checksum of the
structure that they started from, and they come back if the repeat ends in that very structure.
"""

import tempfile
from contextlib import suppress
from pathlib import Path

from gbirr.campaign.store import Kind
from gbirr.campaign.structures import SLAB
from gbirr.mobility.data_files import STATE
from gbirr.support.files import sha256_of

_SUPERSEDED = "superseded"
_STARTS: dict[Kind, str] = {"energy": SLAB, "equilibrate": STATE}


def set_dependants_aside(folder: Path, kind: Kind) -> None:
    if kind not in _STARTS:
        return
    for dependant in [p for p in folder.iterdir() if p.is_dir() and p.name != _SUPERSEDED]:
        shelf = _shelf(folder, kind)
        shelf.mkdir(parents=True, exist_ok=True)
        if (shelf / dependant.name).exists():
            shelf = Path(tempfile.mkdtemp(prefix=f"{shelf.name}-", dir=shelf.parent))
        dependant.rename(shelf / dependant.name)


def restore_dependants(folder: Path, kind: Kind) -> None:
    if kind not in _STARTS or not (folder / _SUPERSEDED).exists():
        return
    shelf = _shelf(folder, kind)
    for dependant in list(shelf.glob("*")) if (folder / _STARTS[kind]).exists() else ():
        dependant.rename(folder / dependant.name)
    with suppress(OSError):  # unless they are empty, they stay
        shelf.rmdir()
        shelf.parent.rmdir()


def _shelf(folder: Path, kind: Kind) -> Path:
    start = folder / _STARTS[kind]
    return folder / _SUPERSEDED / (sha256_of(start)[:10] if start.exists() else "unknown")
