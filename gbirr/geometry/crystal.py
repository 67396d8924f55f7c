"""The crystal: its system, translations and basis. Every length comes from here."""

import json
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product
from math import dist, sqrt
from typing import Any, Self

from gbirr.geometry.integers import (
    IDENTITY,
    Matrix,
    Vector,
    adjugate,
    apply,
    combine,
    cross,
    determinant,
    matrix,
    scale,
    transpose,
)
from gbirr.geometry.sites import QUARTERS, counts_in, formula_of, mapping_by, strong_reflections
from gbirr.geometry.system import CUBIC, IDEAL_HEXAGONAL, STEPS, CrystalSystem, metric_dot
from gbirr.support.errors import InputError

_NO_METALS = {"C", "N", "O", "F", "P", "S", "Cl", "Se", "Br", "Te", "I"}
_WIDEST_CUBE = 4 / sqrt(3)  # in neighbour distances, as in diamond


@dataclass(frozen=True)
class Crystal:
    """Whatever differs between lattices is asked of this.

    Sites are counted in `divisions` of the axes, so all are whole. `a_A` is the first axis.
    A hexagonal crystal's true `c_over_a` gives all lengths. Its system's rational ratio only says
    which vectors are perpendicular, and which lattice vectors two grains share.
    A compound has `site_elements`, and its formula as the `element`. It has a `point_group` if that
    is less than its lattice's.
    """

    name: str
    translations: Matrix
    basis: tuple[Vector, ...] = ((0, 0, 0),)
    system: CrystalSystem = CUBIC
    divisions: int = 4
    a_A: float = 1.0
    c_over_a: float | None = None
    element: str = "X"
    box_sites: tuple[tuple[float, float, float], ...] = ((0, 0, 0),)  # as shares of `box_a`
    telling_neighbours: tuple[int, int] = (0, 12)  # the ranks of those whose bonds identify it
    reflections: tuple[Vector, ...] = ()  # the strong ones, unless they are the first shell
    low_planes: tuple[Vector, ...] = ((1, 1, 1), (1, 1, 0), (1, 0, 0))
    twin_planes: tuple[Vector, ...] = ()  # of its smallest boundaries, unless they can be listed
    is_metallic: bool = True  # or else only bonds with directions hold it
    is_network: bool = False  # whose melt does not crystallise again in an anneal
    has_corrugated_planes: bool = False
    site_elements: tuple[str, ...] = ()
    point_group: str | None = None
    given_a_A: float | None = None  # in its file

    @property
    def is_compound(self) -> bool:
        return bool(self.site_elements)

    @property
    def is_ionic(self) -> bool:
        return self.is_compound and not (self.is_metallic or self.is_network)

    @property
    def counts(self) -> dict[str, int]:
        """Of each element in its formula."""
        return counts_in(self.element) if self.is_compound else {self.element: 1}

    @property
    def elements(self) -> tuple[str, ...]:
        return (*self.counts,)

    @cached_property
    def formula_atoms(self) -> int:
        return sum(self.counts.values())

    @property
    def basis_elements(self) -> tuple[str, ...]:
        return self.site_elements or (self.element,) * len(self.basis)

    @cached_property
    def inversion(self) -> Any:
        """Twice the place of a centre of inversion, if it has one."""
        turn: Any = [scale(-1, row) for row in IDENTITY]
        found = mapping_by(turn, self.translations, self.basis, self.basis_elements)
        return found and tuple(found[0].tolist())

    @property
    def lattice(self) -> str:
        """What `crystal_named` makes this crystal of again. One from a file has no mere name."""
        if self.name in LATTICES:
            return self.name
        own = (self.name, self.translations, self.basis, self.site_elements, self.point_group)
        return json.dumps([*own, self.given_a_A])

    @property
    def ratios(self) -> dict[str, float]:
        """Its free lattice parameters besides a, by the names that they have in all outputs."""
        return {"c_over_a": self.c_over_a} if self.c_over_a else {}

    @property
    def ratios_in_words(self) -> str:
        """To follow its name or its lattice constant."""
        return f", c/a = {self.c_over_a:.4f}" if self.c_over_a else ""

    @property
    def has_exact_metric(self) -> bool:
        """Whether its system's integers give the true angles, and not only nearly."""
        return not self.ratios

    @property
    def box_a(self) -> tuple[float, float, float]:
        """The edges of its smallest orthogonal cell."""
        return (1.0, sqrt(3), self.c_over_a) if self.c_over_a else (1.0, 1.0, 1.0)

    def of(self, element: str) -> Self:
        """A compound's formula must fit its sites."""
        if not self.is_compound:
            return replace(self, element=element)
        wanted, own = counts_in(element), self.counts
        names = dict(zip(*(sorted(x, key=x.__getitem__) for x in (own, wanted)), strict=False))
        if self.name not in LATTICES:
            names = {each: each for each in own}
        if {names.get(each): count for each, count in own.items()} != wanted:
            raise InputError(
                f"the formula {element} does not fit {self.name}, whose sites are for "
                f"{self.element}; change the formula or the lattice"
            )
        return replace(
            self,
            element=formula_of(wanted),
            site_elements=tuple(names[each] for each in self.site_elements),
            is_metallic=not self.is_network and _NO_METALS.isdisjoint(wanted),
        )

    def scaled(self, a_A: float, c_over_a: float | None = None) -> Self:
        if c_over_a and not self.system.is_hexagonal:
            raise InputError(f"{self.name} has no c/a; leave it out, or set the lattice to hcp")
        return replace(self, a_A=a_A, c_over_a=c_over_a or self.c_over_a)

    def in_system(self, system: CrystalSystem) -> Self:
        """That of a boundary, which must be of this crystal's kind."""
        if system.is_hexagonal and not self.system.is_hexagonal:
            raise InputError(
                f"this is a hexagonal boundary, but the lattice is {self.name}; give a cubic one "
                "such as 'Σ5(310)', or set the lattice to hcp"
            )
        if self.system.is_hexagonal and not system.is_hexagonal:
            raise InputError(
                "this is a cubic boundary, but the lattice is hcp; give a hexagonal one such as "
                "'(10-12) twin' or 'Σ7 [0001] twist'"
            )
        return self if system == self.system else replace(self, system=system)

    @cached_property
    def metric(self) -> Any:
        """The Gram matrix, with the true lengths."""
        if not self.c_over_a:
            return self.system.gram
        aa, ab, _ = self.system.gram[0]
        return (aa, ab, 0), (ab, aa, 0), (0, 0, aa * self.c_over_a**2)

    def product_a2(self, u: Vector, v: Vector) -> float:
        return metric_dot(self.metric, u, v) / self.products_per_a2

    @property
    def cube_a(self) -> float:
        """Searches are sized by a cube's edge. hcp takes that of fcc with the same spacing."""
        if self.is_compound:
            return min(1.0, round(_WIDEST_CUBE * self.neighbour_distance_a, 9))
        return sqrt(2) if self.system.is_hexagonal else 1.0

    @property
    def cube_A(self) -> float:
        return self.cube_a * self.a_A

    @property
    def atoms_per_cube(self) -> float:
        return self.atoms_per_a3 * self.cube_a**3

    @cached_property
    def conventional(self) -> Self:
        """With only the axes as translations."""
        x, y, z = (scale(self.divisions, axis) for axis in IDENTITY)
        return replace(self, translations=(x, y, z))

    @cached_property
    def products_per_a2(self) -> int:
        """What `system.dot` gives for the first axis with itself."""
        return self.system.gram[0][0] * self.divisions**2

    def cartesian(self, vectors: Any) -> Any:
        """With x along the first axis, in the unit that the vectors have."""
        import numpy as np  # slow to import

        gram = np.array(self.metric)
        return np.array(vectors, float) @ np.linalg.cholesky(gram / gram[0, 0])

    def area_a2(self, w: Vector, v: Vector) -> float:
        plane = cross(w, v)
        return sqrt(metric_dot(self.reciprocal_metric, plane, plane)) / self.products_per_a2

    @cached_property
    def reciprocal_metric(self) -> Any:
        return adjugate(self.metric)

    @cached_property
    def atoms_per_a3(self) -> float:
        volume = determinant(self.translations) * sqrt(determinant(self.metric))
        return len(self.basis) * sqrt(self.products_per_a2**3) / volume

    @property
    def volume_A3_atom(self) -> float:
        return self.a_A**3 / self.atoms_per_a3

    @cached_property
    def neighbour_distance_a(self) -> float:
        pairs = product(self.basis if self.is_compound else self.basis[:1], self.basis)
        return self._nearest_a({combine(1, other, -1, one) for one, other in pairs})

    @property
    def neighbour_distance_A(self) -> float:
        return self.neighbour_distance_a * self.a_A

    @property
    def shortest_translation_a(self) -> float:
        return self._nearest_a([(0, 0, 0)])

    def _nearest_a(self, basis: Iterable[Vector]) -> float:
        edges = transpose(self.translations)
        sites = (combine(1, site, 1, apply(edges, step)) for site in basis for step in STEPS)
        return sqrt(min(self.product_a2(u, u) for u in sites if any(u)))


_FCC = ((0, 2, 2), (2, 0, 2), (2, 2, 0))
_FCC_BOX = ((0, 0, 0), (0.5, 0.5, 0), (0.5, 0, 0.5), (0, 0.5, 0.5))
_DIAMOND_BOX = ((0, 0, 0), (0, 0.5, 0.5), (0.5, 0, 0.5), (0.5, 0.5, 0))
CRYSTALS = {
    "fcc": Crystal("fcc", _FCC, box_sites=_FCC_BOX),
    "bcc": Crystal(
        "bcc", ((-2, 2, 2), (2, -2, 2), (2, 2, -2)), box_sites=((0, 0, 0), (0.5, 0.5, 0.5)),
        telling_neighbours=(0, 14),
    ),
    "sc": Crystal(
        "sc", ((4, 0, 0), (0, 4, 0), (0, 0, 4)), telling_neighbours=(0, 18), is_metallic=False
    ),
    "diamond": Crystal(
        "diamond", _FCC, ((0, 0, 0), (1, 1, 1)),
        box_sites=(*_DIAMOND_BOX, *((x + 0.25, y + 0.25, z + 0.25) for x, y, z in _DIAMOND_BOX)),
        telling_neighbours=(4, 16), is_metallic=False, is_network=True,
    ),
    "hcp": Crystal(
        "hcp", ((6, 0, 0), (0, 6, 0), (0, 0, 6)), ((0, 0, 0), (2, 4, 3)), IDEAL_HEXAGONAL, 6,
        c_over_a=sqrt(8 / 3),
        box_sites=((0, 0, 0), (1 / 2, 1 / 2, 0), (1 / 2, 5 / 6, 1 / 2), (0, 1 / 3, 1 / 2)),
        reflections=((0, 0, 2), *((h, k, 1) for h, k, _ in STEPS[1::3] if h != k)),
        low_planes=((1, 1, 1), (1, 1, 0), (1, 0, 0), (0, 0, 1)),
        twin_planes=((1, 0, 1), (1, 0, 2), (1, 1, 1), (1, 0, 3), (1, 1, 2), (2, 1, 0)),
        has_corrugated_planes=True,
    ),
}  # fmt: skip


def compound(
    name: str,
    translations: Any,
    sites: Any,
    elements: Any,
    point_group: str | None,
    given_a_A: float | None = None,
) -> Crystal:
    """A cubic one. Sites are in quarters of the cube's edge."""
    edges, basis = matrix(translations), tuple(map(tuple, sites))
    shifts = [apply(transpose(edges), step) for step in STEPS]
    crystal = Crystal(
        name, edges, basis, given_a_A=given_a_A, element=formula_of(Counter(elements)),
        site_elements=tuple(elements), point_group=point_group,
    )  # fmt: skip
    bond2 = (1.25 * QUARTERS * crystal.neighbour_distance_a) ** 2
    around = [combine(1, site, 1, shift) for site in basis for shift in shifts]
    bonds = max(sum(0 < dist(site, each) ** 2 < bond2 for each in around) for site in basis)
    return replace(crystal, is_network=bonds <= 4, telling_neighbours=(0, max(bonds, 12)))


_SC = CRYSTALS["sc"].translations
CENTRINGS = {"P": _SC, "F": _FCC, "I": CRYSTALS["bcc"].translations}
_COMPOUNDS: dict[str, Any] = {
    "B2": (_SC, [(0, 0, 0), (2, 2, 2)], "AB", None),
    "L12": (_SC, [(0, 2, 2), (2, 0, 2), (2, 2, 0), (0, 0, 0)], "AAAB", None),
    "rocksalt": (_FCC, [(0, 0, 0), (2, 0, 0)], "AB", None),
    "zincblende": (_FCC, [(0, 0, 0), (1, 1, 1)], "AB", "-43m"),
    "fluorite": (_FCC, [(0, 0, 0), (1, 1, 1), (-1, -1, -1)], "ABB", None),
}
LATTICES = (*CRYSTALS, *_COMPOUNDS)


@lru_cache(maxsize=64)
def crystal_named(lattice: str) -> Crystal:
    """By its name in any spelling, or by what `Crystal.lattice` gave."""
    if lattice.startswith("["):
        crystal = compound(*json.loads(lattice))
    elif name := name_of_lattice(lattice):
        crystal = CRYSTALS.get(name) or compound(name, *_COMPOUNDS[name])
    else:
        raise InputError(
            f"unknown lattice '{lattice}'; use one of {', '.join(LATTICES)}, "
            "or a CIF or POSCAR file"
        )
    if not crystal.is_compound:
        return crystal
    return replace(crystal, reflections=strong_reflections(crystal.translations, crystal.basis))


def name_of_lattice(text: str) -> str | None:
    plain = re.sub(r"[\s_-]", "", text).replace("₂", "2").lower()
    return next((name for name in LATTICES if name.lower() == plain), None)
