"""Reading a boundary's name, as in Σ5(310)[001], or its id."""

import re
from typing import Any

from gbirr.geometry.miller import plain_indices
from gbirr.support.errors import InputError

_ID = re.compile(r"[SΣ](\d+)_([\dm.]+)_(\d+\.\d+)_([\dm.]+)(?:_ca(\d+-\d+))?", re.IGNORECASE)
_TWIN_ID = re.compile(r"twin_([\dm.]+)", re.IGNORECASE)
_VARIANT = re.compile(r"(?:_v|,?\s*variant\s*)(\d+)(?:\s*of\s*\d+)?\s*$", re.IGNORECASE)
_PARTS = re.compile(
    r"""
      (?:Σ|∑|𝛴|\\?sigma|S(?=\s*=?\s*\d))\s*=?\s*(?P<sigma>\d+(?:[a-z]{1,2}(?![a-z]))?)
    | \(c/a\)\s*(?:²|\^?2)\s*=\s*(?P<ca_squared>\d+(?:\s*/\s*\d+)?)
    | (?P<plane>\([^()]*\)|\{[^{}]*\})
    | (?P<axis>\[[^\[\]]*\]|<[^<>]*>)
    | (?:θ\s*=\s*)?(?P<angle>-?\d+(?:[.,]\d+)?)\s*(?:[°º˚]|deg(?:rees?)?\b)
    | (?P<type>a?symmetric(?:al)?(?:[\s_-]*tilt)?|[as]tgb|tilt|twist|twin|mixed)
    | [\s/|‖,_$]+ | (?:grain\s+)?boundary | gb | about | pure | strain\s[\d.]+%
    | coherent | (?:ex)?ten(?:sion|sile) | compressi(?:on|ve) | contraction
    """,
    re.VERBOSE | re.IGNORECASE,
)
_EXAMPLES = (
    "write it as 'Σ5(310)[001]', 'S11 [110] (3 -3 2)', 'Σ7 [111] twist', '(111)/(115)' "
    "or an id such as S5_100_36.87_031; for hcp, '(10-12) twin' or 'Σ7(21-30)[0001]'"
)


def read_name(name: Any) -> dict[str, str]:
    """Its parts, as they were typed.

    >>> read_name("Σ11{113}<110>")
    {'sigma': '11', 'plane': '{113}', 'axis': '<110>'}
    """
    text = plain_indices(_VARIANT.sub("", str(name))).strip()
    if found := _ID.fullmatch(text):
        sigma, axis, angle, plane, ratio = found.groups()
        words = {"sigma": sigma, "axis": _spelt(axis), "angle": angle, "plane": _spelt(plane)}
        return {"id": text} | words | ({"ca_squared": ratio.replace("-", "/")} if ratio else {})
    if found := _TWIN_ID.fullmatch(text):
        return {"id": text, "plane": _spelt(found[1]), "type": "twin"}
    parts: dict[str, str] = {}
    position = 0
    while position < len(text):
        found = _PARTS.match(text, position)
        if found is None:
            raise InputError(
                f"'{name}' is not understood from '{text[position:]}' on, and so names no "
                f"boundary; {_EXAMPLES}"
            )
        position = found.end()
        if key := found.lastgroup:
            place = "plane_q" if key == "plane" and key in parts else key
            if place in parts:
                raise InputError(f"'{name}' has one {key} too many; {_EXAMPLES}")
            parts[place] = found[key]
    if not parts:
        raise InputError(f"the boundary's name is empty; {_EXAMPLES}")
    return parts


def variant_in(name: Any) -> int | None:
    """The number that ends the name of a boundary in a polar crystal."""
    return int(found[1]) if (found := _VARIANT.search(str(name))) else None


def _spelt(indices: str) -> str:
    return indices.lower().replace("m", "-").replace(".", " ")
