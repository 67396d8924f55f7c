"""The pair style that a file is for, and the `pair_coeff` line that usually goes with it."""

import re
from pathlib import Path

from gbirr.materials.eam_file import styles_that_fit
from gbirr.materials.include_file import is_include_file
from gbirr.materials.labels import MEAM_ENTRY_WORDS
from gbirr.support.errors import InputError

_STYLE_BY_SUFFIX = {
    ".eam.alloy": "eam/alloy",
    ".eam.fs": "eam/fs",
    ".eam.he": "eam/he",
    ".eam": "eam",
    ".cdeam": "eam/cd",
    ".adp": "adp",
    ".sw": "sw",
    ".sw.mod": "sw/mod",
    ".tersoff": "tersoff",
    ".tersoff.mod": "tersoff/mod",
    ".tersoff.modc": "tersoff/mod/c",
    ".tersoff.zbl": "tersoff/zbl",
    ".edip": "edip",
    ".sw.spline": "meam/sw/spline",
    ".spline": "meam/spline",
    ".meam": "meam",
    ".msmeam": "meam/ms",
    ".bop.table": "bop",
    ".bop": "bop",
    ".ace": "pace",
    ".yace": "pace",
    ".snapcoeff": "snap",
    ".uf3": "uf3",
    ".rann": "rann",
    ".poly": "polymorphic",
    ".vashishta": "vashishta",
    ".gw": "gw",
    ".gw.zbl": "gw/zbl",
    ".rebo": "rebo",
    ".lcbop": "lcbop",
    ".extep": "extep",
}
STYLES_WITH_A_FILE = {*_STYLE_BY_SUFFIX.values(), *MEAM_ENTRY_WORDS, "edip/multi", "airebo", "pod"}
_DEFAULT_COEFF = {"eam": "* * {0}", "snap": "* * {0} {1} ELEMENT", "mliap": "* * ELEMENT"}
_PARTS_OF_AN_INCLUDE = re.compile(r"(?<=\.snap)(coeff|param)$|(?<=\.mliap)\.(model|descriptor)$")


def style_of(path: Path) -> str:
    """From the file's name, unless its contents are tables of another EAM style."""
    if style := _style_or_none(path):
        return style
    raise InputError(
        f"neither the name nor the contents of {path} tell its LAMMPS pair style; "
        "set pair_style (--pair-style), and pair_coeff unless it is '* * FILE ELEMENT'"
    )


def include_for(path: Path, *, style_given: bool) -> Path | None:
    """The file of LAMMPS commands that this one is, or that belongs to it.

    X.snapcoeff may be of no use without the repulsion that X.snap adds.
    """
    beside = path.with_name(_PARTS_OF_AN_INCLUDE.sub("", path.name))
    if beside != path:
        return beside if not style_given and beside.is_file() and is_include_file(beside) else None
    # The first lines of an EAM file are free text, and may well quote a pair_style command.
    return path if is_include_file(path) and not _style_or_none(path) else None


def default_coeff(style: str, element: str, paths: list[Path]) -> str:
    name = style.split()[0].removesuffix("/opt")
    if name in MEAM_ENTRY_WORDS:
        # A library holds several entries for an element, and only the user knows which belongs.
        raise InputError(
            "MEAM needs the pair_coeff line that goes with it (--pair-coeff), "
            f"as in '* * library.meam {element} {element}.meam {element}'"
        )
    line = _DEFAULT_COEFF.get(name, "* * {0} ELEMENT").replace("ELEMENT", element)
    if name == "snap" and len(paths) == 1:
        return line.replace("{1}", paths[0].with_suffix(".snapparam").name)
    return line


def _style_or_none(path: Path) -> str | None:
    named = next(
        (s for end, s in _STYLE_BY_SUFFIX.items() if path.name.lower().endswith(end)), None
    )
    if named == "uf3":
        return f"uf3 {3 if re.search(rb'(?m)^3B ', path.read_bytes()) else 2}"
    fitting = styles_that_fit(path) if named in (None, "eam", "eam/alloy", "eam/fs", "adp") else []
    return named if named in fitting or not fitting else fitting[0]
