"""Which of a table's columns hold measured orientations, a normal or a trace."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain, product

_GRAINS = ("pq", "ab", "12", "lr", ("left", "right"))
_EULER = [("phi1", "phi", "phi2"), ("φ1", "φ", "φ2"), ("euler1", "euler2", "euler3")]
_NUMBERED_QUATERNIONS = [
    [f"{stem}{first + i}" for i in range(4)]
    for stem, first in product(("q", "q_", "quat", "quat_", "quats_", "avgquats_"), (0, 1))
]
_ELEMENTS: dict[str, Sequence[Sequence[str]]] = {
    "euler": _EULER,
    "quaternion": [("qw", "qx", "qy", "qz"), *_NUMBERED_QUATERNIONS],
    "matrix": [tuple(f"g{i}{j}" for i, j in product("123", repeat=2))],
}
_NORMALS = [["normal"], *([f"{stem}{axis}" for axis in "xyz"] for stem in ("n", "n_", "normal_"))]
_TRACES = [
    ["trace"],
    *([stem + axis for axis in axes] for axes in ("xyz", "xy") for stem in ("t", "t_", "trace_")),
    ["trace_angle"],
]
_UNIT = re.compile(
    r"_?[(\[/]?_?(?:in_)?(?:(?P<radians>rad(?:s|ians?)?)|[°º˚]|deg(?:s|rees?)?)\.?[)\]]?$"
)


def orientation_columns(keys: Sequence[str]) -> dict[str, list[str]]:
    """For each grain's keyword, the keys of its cells. Empty unless all are there."""
    return next((found for found, missing in _layouts(keys) if not missing), {})


def plane_columns(keys: Sequence[str]) -> dict[str, list[str]]:
    """The same for the normal and the trace."""
    plain = _without_units(keys)
    found: dict[str, list[str]] = {}
    for part, layouts in (("normal", _NORMALS[::-1]), ("trace", _TRACES)):
        for names in filter(set(plain).issuperset, layouts):
            found.setdefault(part, [plain[name] for name in names])
    return found


def missing_orientation_columns(keys: Sequence[str]) -> list[str]:
    """Of the layout that is nearest to whole, if half of it is there."""
    layouts = [m for found, m in _layouts(keys) if len(m) < sum(map(len, found.values())) / 2]
    if not layouts:
        return []
    normals = ([name for name in names if name not in keys] for names in _NORMALS[1:])
    begun = min(normals, key=len)
    return min(layouts, key=len) + begun * (len(begun) < 3)


def unit_in(key: str) -> str | None:
    """That which a heading names, as in phi1_p (rad)."""
    named = _UNIT.search(key)
    return None if named is None else "radians" if named["radians"] else "degrees"


def _without_units(keys: Sequence[str]) -> dict[str, str]:
    return {_UNIT.sub("", key): key for key in keys}


def _layouts(keys: Sequence[str]) -> Iterable[tuple[dict[str, list[str]], list[str]]]:
    """Those of which any column is there, each with its keys and the names that are missing."""
    plain = _without_units(keys)
    for wanted, names in _all_layouts():
        if not names.isdisjoint(plain):
            yield (
                {part: [plain.get(name, name) for name in each] for part, each in wanted.items()},
                [name for each in wanted.values() for name in each if name not in plain],
            )


@cache
def _all_layouts() -> list[tuple[dict[str, list[str]], set[str]]]:
    layouts = [
        {
            f"{form}_{own}": ["_".join((name, grain)[::order]) for name in names]
            for own, grain in zip("pq", grains, strict=True)
        }
        for form, grains, order in product(_ELEMENTS, _GRAINS, (1, -1))
        for names in (*_ELEMENTS[form], (form,))
    ]
    return [(layout, set(chain(*layout.values()))) for layout in layouts]
