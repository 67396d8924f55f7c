"""Faults in a potential's files, in words that name the place and the fix."""

import re
from pathlib import Path

from gbirr.materials.file_rows import rows_of
from gbirr.materials.potential import Potential
from gbirr.support.errors import InputError

_REAL = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|inf(inity)?|nan)", re.IGNORECASE)
_FORTRAN = re.compile(r"[+-]?[\d.]+[dD][+-]?\d+")
_NO_NUMBER = re.compile(r"(valid (integer|floating-point) number:|parameter instead of) '([^']*)'")
_CUT_SHORT = re.compile(r"\d+/\d+ (values|parameters)|Missing line|[Ee]nd of file|EOF")
_CUT_SHORT_FIX = "it may have been cut short, so fetch it again"
_SEARCHED_MB, _NEUTRAL = 50, 1e-6


def require_number(path: Path, line: int, word: str, *, whole: bool = False) -> None:
    if not (re.fullmatch(r"[+-]?\d+", word) if whole else _REAL.fullmatch(word)):
        raise InputError(f"{path}, line {line}: {_why_no_number(word)}")


def require_sound_funcfl(path: Path) -> None:
    """LAMMPS crashes on any fault in a file of style `eam`, so this reads it as LAMMPS will."""
    rows = rows_of(path, skip=1)

    def take(count: int, what: str, whole: tuple[int, ...] = ()) -> list[str]:
        found: list[str] = []
        while len(found) < count:
            line, words = next(rows, (0, []))
            if not words:
                raise InputError(
                    f"{path} ends after {len(found)} of the {count} numbers of its {what}; "
                    + _CUT_SHORT_FIX
                )
            for word in words[: count - len(found)]:
                require_number(path, line, word, whole=len(found) in whole)
                found.append(word)
        return found

    take(2, "header", whole=(0,))
    sizes = take(5, "header", whole=(0, 2))
    densities, radii = int(sizes[0]), int(sizes[2])
    if min(densities, radii) < 5 or not all(float(size) > 0 for size in sizes):
        raise InputError(
            f"{path}: the sizes of its tables are {' '.join(sizes)}, but must be positive, with "
            "at least 5 points; correct that line, or fetch the file again"
        )
    for count, what in ((densities, "embedding energy"), (radii, "charge"), (radii, "density")):
        take(count, f"table of the {what}")


def require_neutral(potential: Potential, counts: dict[str, int]) -> None:
    total = sum(
        count * each for count, each in zip(counts.values(), potential.charges, strict=True)
    )
    if abs(total) > _NEUTRAL:
        given = ", ".join(map("{} {:+g}".format, counts, potential.charges))
        raise InputError(
            f"with the charges {given}, the formula has a charge of {total:+g}; write its elements "
            "in the order of the file's atom types, or mend the charges"
        )


def likely_fault(potential: Potential, complaint: str) -> str | None:
    """What LAMMPS's complaint says about the potential's files, if it is a usual one."""
    paths = [Path(file) for file in potential.files]
    if found := _NO_NUMBER.search(complaint):
        places = [
            (path, line)
            for path in paths
            if path.stat().st_size < _SEARCHED_MB * 10**6
            for line, words in rows_of(path)
            if found[3] in re.split(r"[\s=(),]+", " ".join(words))
        ]
        # The same word may stand rightly elsewhere.
        where = " or ".join(dict.fromkeys(str(path) for path, _ in places)) or "the pair lines"
        where += f", line {places[0][1]}" if len(places) == 1 else ""
        return f"{where}: {_why_no_number(found[3])}"
    if _CUT_SHORT.search(complaint):
        files = " or ".join(map(str, paths))
        return f"{files} has too few numbers for pair_style {potential.style}; {_CUT_SHORT_FIX}"
    if package := re.search(r"part of the (\S+) package which is not enabled", complaint):
        return (
            f"this LAMMPS lacks the package {package[1]}; install one that has it, "
            "such as conda-forge's, which gbirr's environment-ace.yml installs"
        )
    if "crashed" in complaint:
        return "one of its files is likely damaged, or for another pair style; check them"
    return None


def _why_no_number(word: str) -> str:
    if _FORTRAN.fullmatch(word):
        return (
            f"'{word}' has a Fortran D exponent, which LAMMPS cannot read; "
            "replace D by E in all the file's numbers"
        )
    if _REAL.fullmatch(word):
        whole = f", as {float(word):.0f}" * float(word).is_integer()
        return f"'{word}' is a decimal where LAMMPS wants an integer; write a whole number{whole}"
    return f"'{word}' stands where LAMMPS wants a number; correct it, or check the pair style"
