"""Finding an interatomic potential and telling LAMMPS about it."""

import difflib
import http.client
import importlib.util
import os
import re
import shutil
import sys
import urllib.request
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path

from gbirr import __version__
from gbirr.support.errors import InputError
from gbirr.support.files import atomic, sha256_of


@dataclass(frozen=True)
class Download:
    url: str
    sha256: str
    source: str = ""


REGISTRY = {
    "Al99.eam.alloy": Download(
        "https://www.ctcms.nist.gov/potentials/Download/"
        "1999--Mishin-Y-Farkas-D-Mehl-M-J-Papaconstantopoulos-D-A--Al/2/Al99.eam.alloy",
        "60c8a085be79d273324ab421f5b1447578fef55c1acfc6492c0999f15ee8a284",
        "Mishin, Farkas, Mehl and Papaconstantopoulos, Phys. Rev. B 59 (1999) 3393.",
    )
}
SCREENED = ".screened"  # the ending of an ionic potential's guide
_ALIASES = {"Al99": "Al99.eam.alloy"}


@dataclass(frozen=True)
class Potential:
    """In `pair_style` and in the lines of `pair_coeff`, {0}, {1}, … stand for the files.

    Some files name further ones. Those come last, and LAMMPS opens them by their `inner_names`.
    Of several `types` of atoms, the further ones are solutes, or are unused.
    An ionic one has `charges` for its types, and whole commands for its `long_range` sum.
    """

    files: tuple[str, ...]
    sha256: tuple[str, ...]
    pair_style: str
    pair_coeff: str
    pair_modify: str = ""
    inner_names: tuple[str, ...] = ()
    types: int = 1
    charges: tuple[float, ...] = ()
    long_range: str = ""

    @property
    def identity(self) -> list[object]:
        """What results depend on: the files' contents, not their names or places."""
        further = filter(None, [self.pair_modify, self.charges, self.long_range])
        return [self.sha256, self.pair_style, self.pair_coeff, *further]

    @property
    def provenance(self) -> dict[str, object]:
        return {"potential_sha256": list(self.sha256)}

    @property
    def style(self) -> str:
        """With the files' names."""
        return self.pair_style.format(*(Path(file).name for file in self.files))

    @property
    def name(self) -> str:
        return Path(self.files[0]).name if self.files else self.pair_style

    @property
    def plain_names(self) -> list[str]:
        outer = self.files[: len(self.files) - len(self.inner_names)]
        return [*(f"potential{i}{ending_of(f)}" for i, f in enumerate(outer)), *self.inner_names]

    def commands(self, names: Sequence[str] = ()) -> list[str]:
        """LAMMPS input, for copies of the files with these names: users' paths never enter it."""
        lines = [f"pair_style {self.pair_style}"]
        lines += [f"pair_coeff {line}" for line in self.pair_coeff.split("\n")]
        lines += [f"pair_modify {line}" for line in self.pair_modify.splitlines()]
        lines += self.long_range.splitlines()
        lines += ["comm_modify cutoff 18"] * ("bop" in self.pair_style.split())  # three cutoffs
        return [line.format(*names or self.plain_names) for line in lines]

    def copy_to(self, folder: Path) -> None:
        for file, sha256, name in zip(self.files, self.sha256, self.plain_names, strict=True):
            checked_copy(file, sha256, folder / name)


def checked_copy(file: str, sha256: str, target: Path) -> None:
    with atomic(target) as scratch:
        shutil.copyfile(file, scratch)
        if sha256_of(scratch) != sha256:
            raise InputError(f"{file} changed while the campaign ran; run it again")


def ending_of(file: str) -> str:
    """Each copy keeps it, since LAMMPS tells the formats of ACE and PyTorch models by it."""
    return "".join(re.findall(r"(?:\.[A-Za-z][A-Za-z0-9]{0,11}){1,2}$", file))


def resolved(path: Path) -> Path:
    """A link is followed unless that would lose the ending, as it does in a cache of models."""
    target = path.resolve()
    return target if path.suffix in ("", target.suffix) else path.parent.resolve() / path.name


def find_potential(name: str, near: Path = Path(), download: Download | None = None) -> Path:
    """Look for a path, then in LAMMPS_POTENTIALS, among LAMMPS's own files and in the registry."""
    folders = [Path(), near, *_potential_folders()]
    for spelling in (name, _ALIASES.get(name, name)):
        for folder in folders:
            path = folder / Path(spelling).expanduser()
            if path.is_file():
                if download and sha256_of(path) != download.sha256:
                    raise InputError(f"{path} does not have the given sha256; remove or replace it")
                return resolved(path)
    name = _ALIASES.get(name, name)
    if download := download or REGISTRY.get(name):
        return _fetch(Path(name).name, download)
    known = [*REGISTRY, *(p.name for folder in _potential_folders() for p in folder.glob("*"))]
    similar = difflib.get_close_matches(name, known, n=3)
    raise InputError(
        f"the potential '{name}' is not a file, nor in LAMMPS_POTENTIALS, nor one of LAMMPS's own. "
        + (f"Did you mean {' or '.join(similar)}?" if similar else "Give the path to its file")
    )


def _potential_folders() -> list[Path]:
    folders = [Path(p) for p in os.environ.get("LAMMPS_POTENTIALS", "").split(os.pathsep) if p]
    package = importlib.util.find_spec("lammps")
    roots = [Path(package.origin).parent] if package and package.origin else []
    return folders + [root / "share/lammps/potentials" for root in (*roots, Path(sys.prefix))]


def _fetch(name: str, download: Download) -> Path:
    path = user_cache_path("gbirr") / download.sha256[:16] / name
    if path.is_file() and sha256_of(path) == download.sha256:
        return path
    try:
        with atomic(path) as scratch:
            agent = {"User-Agent": f"gbirr/{__version__}"}
            request = urllib.request.Request(download.url, headers=agent)
            with urllib.request.urlopen(request, timeout=30) as response:
                scratch.write_bytes(response.read())
            if (found := sha256_of(scratch)) != download.sha256:
                raise OSError(f"its sha256 is {found}, not {download.sha256}")
    except (OSError, http.client.HTTPException) as error:
        cause = "it was cut short" if isinstance(error, http.client.IncompleteRead) else error
        raise InputError(
            f"the download of {name} failed ({cause}) and nothing was kept. Try again, or fetch "
            f"{download.url} yourself and set LAMMPS_POTENTIALS to its folder"
        ) from None
    return path
