"""Which part of a boundary's description each column of a table holds."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import cached_property

from gbirr.inputs.orientations import orientation_columns, plane_columns, unit_in

ELEMENTS = [f"{i}{j}" for i in "123" for j in "123"]
MATRIX_LETTERS = ("pq", "ab", "lr")
_NAME_COLUMNS = ("name", "id", "computeid", "compute_id", "label")
_PARTS = ("boundary", "sigma", "axis", "angle", "plane")
_UNIT = r"(_?[(\[/]?_?(in_)?(°|o|degs?|degrees?|rads?|radians?)[)\]]?)?"
_SPELLINGS = {
    "sigma": r"σ|∑|sigma_?#|(σ|sigma)_value",
    "angle": rf"((misorientation|rotation)_)?angle{_UNIT}",
    "axis": r"((misorientation|rotation|tilt)_)?axis(_?[(\[<]?uvt?w[)\]>]?)?",
    "plane": r"((gb|boundary)_)?plane(_?[({]?hki?l[)}]?|_?1|_[pa])?",
    "plane_q": r"((gb|boundary)_)?plane(_?2|_[qb])",
    "type": r"((gb|(grain_)?boundary)_?)?(type|class|character)",
    "tolerance": rf"tolerance{_UNIT}",
    "ca_squared": r"ca_squared|\(c/a\)\^?2",
}
_SPLIT = {
    role: [[letter + end for letter in letters] for letters in spellings for end in ends]
    for role, spellings, ends in (
        ("plane", ("hkil", "hkl"), ("", "1", "_1", "_p", "_a")),
        ("plane_q", ("hkil", "hkl"), ("2", "_2", "_q", "_b")),
        ("axis", ("uvtw", "uvw"), ("",)),
    )
}
_THETA = re.compile(rf"((min_)?(theta|θ)|(dis|mis)orientation(_angle)?){_UNIT}")
_ABOUT_THE_PLANE = re.compile(r"plane|normal(?!i[sz])|hki?l|trace|inclin|^[hkl]$|^n_?[xyz0-3](_|$)")
_WEIGHT = re.compile(r"((surface|face|triangle|segment|boundary|gb|trace)_?)?(area|length)s?(.*)")
_SIZE_UNIT = re.compile(r"|_?[(\[/].*|_([nuμmc]?m|microns?|px|pixels?)\^?2?")

Cells = dict[str, str]


def key_of(heading: str) -> str:
    return re.sub(r"[\s_\-]+", "_", unicodedata.normalize("NFKC", heading).strip().lower())


@dataclass(frozen=True)
class Columns:
    """Rows are looked up by `keys`. `units` are those of a row under the headings."""

    headings: list[str]
    units: dict[str, str] = field(default_factory=dict)

    @cached_property
    def keys(self) -> list[str]:
        return [key_of(heading) for heading in self.headings]

    def suffice(self, *, briefly: bool) -> bool:
        """Whether they can describe a boundary; `briefly` is by a name, or by Σ and a plane."""
        given = self.roles.keys()
        by_axis = self._have_a_rotation and {"plane", "type"} & given
        brief = "boundary" in given or (
            "plane" in given and bool({"sigma", "plane_q", "type"} & given)
        )
        if any(key[1:] in ELEMENTS for key in self.keys):  # then some of a matrix is missing
            brief = False
        measured = self.orientations and self.planes
        return bool(self.matrices or measured or by_axis or (briefly and brief))

    @property
    def give_misorientations(self) -> bool:
        """Whether they give that and no plane. One under an unknown heading must not be missed."""
        rotation = bool(self.orientations) or self._have_a_rotation
        return rotation and not self.about_the_plane

    @property
    def about_the_plane(self) -> list[str]:
        return [self.heading(key) for key in self.keys if _ABOUT_THE_PLANE.search(key)]

    def heading(self, key: str) -> str:
        return self.headings[self.keys.index(key)].strip()

    def unit(self, key: str) -> str | None:
        return unit_in(key) or self.units.get(key)

    def name(self, cells: Cells) -> str:
        return cells[self._name] if self._name else ""

    def others(self, cells: Cells) -> Cells:
        """The user's own cells, under their headings as typed."""
        return {heading: cells[key] for key, heading in self._others.items()}

    @cached_property
    def roles(self) -> dict[str, str]:
        """The key of the column that plays each part. A plain heading wins over other spellings."""
        roles = {role: role for role in (*_PARTS, "type", "tolerance") if role in self.keys}
        for role, pattern in _SPELLINGS.items():
            for key in filter(re.compile(pattern).fullmatch, self.keys):
                roles.setdefault(role, key)
        roles |= {role: keys[0] for role, keys in self.split.items()}
        # Elsewhere θ may be anything, and would be checked against the boundary.
        for key in filter(_THETA.fullmatch, self.keys if "plane_q" in roles else ()):
            roles.setdefault("angle", key)
        return roles

    @cached_property
    def split(self) -> dict[str, list[str]]:
        """The planes and the axis that have a column for each index, and no other description."""
        found: dict[str, list[str]] = {}
        for role, layouts in () if self.matrices or self.orientations else _SPLIT.items():
            if not any(map(re.compile(_SPELLINGS[role]).fullmatch, self.keys)):
                for keys in filter(set(self.keys).issuperset, layouts):
                    found.setdefault(role, keys)
        return found

    @cached_property
    def matrices(self) -> list[str]:
        layouts = [[g + element for g in pair for element in ELEMENTS] for pair in MATRIX_LETTERS]
        return next((keys for keys in (*layouts, ["p", "q"]) if set(keys) <= set(self.keys)), [])

    @cached_property
    def orientations(self) -> dict[str, list[str]]:
        return orientation_columns(self.keys)

    @cached_property
    def planes(self) -> dict[str, list[str]]:
        """A normal or a trace, in the sample's axes."""
        return plane_columns(self.keys)

    @cached_property
    def numeric(self) -> list[str]:
        """The describing columns whose cells are bare numbers, and so look all alike."""
        groups = (self.matrices, *(self.orientations | self.planes | self.split).values())
        return [key for keys in groups if len(keys) > 2 for key in keys]

    @cached_property
    def describing(self) -> set[str]:
        groups = (self.roles.values(), self.matrices, *(self.orientations | self.planes).values())
        return {key for keys in (*groups, *self.split.values()) for key in keys}

    @cached_property
    def weight(self) -> str | None:
        """The column of each boundary's area or length in the sample."""
        matches = filter(None, map(_WEIGHT.fullmatch, self.keys))
        return next((found[0] for found in matches if _SIZE_UNIT.fullmatch(found[4])), None)

    @property
    def _have_a_rotation(self) -> bool:
        return "axis" in self.roles and not self.roles.keys().isdisjoint({"sigma", "angle"})

    @cached_property
    def _name(self) -> str | None:
        return next((key for key in _NAME_COLUMNS if key in self.keys), None)

    @cached_property
    def _others(self) -> dict[str, str]:
        taken = {"", self._name, *self.matrices}
        if not self.orientations:  # else they are what was measured, and no exact cell repeats them
            taken |= {self.roles.get(role) for role in _PARTS}
            taken -= {self.roles.get("plane")} if "plane_q" in self.roles else set()
        taken -= {keys[0] for keys in self.split.values()}
        return {key: self.heading(key) for key in self.keys if key not in taken}
