"""A boundary's five macroscopic degrees of freedom, as the paper's pair of matrices (Eq. 1)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import isqrt, lcm
from typing import Any

from gbirr.geometry.integers import (
    Matrix,
    Vector,
    determinant,
    matrix,
    multiply,
    red,
    scale,
    transpose,
)
from gbirr.geometry.miller import format_matrix, format_vector, parse_matrix
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.system import CUBIC, CrystalSystem, Indices, hexagonal_keyed
from gbirr.support.errors import InputError, concerning
from gbirr.support.limits import MAX_SIGMA

OFFSETS = ("misorientation_off_deg", "plane_off_deg")


class IncommensurateError(InputError):
    """Two proper grains that share no cell, or too large a one."""


@dataclass(frozen=True)
class Character:
    """The crystal directions of grains P and Q along the box axes x, y, z, one to a row.

    z is the boundary normal and points from P into Q. Make one with `gbirr.character`.
    If it stands for a measured boundary, two fields say how far off it is.
    A hexagonal one's rows are in the axes a₁, a₂ and c. Its name is that at this `c_over_a`.
    """

    p: Matrix
    q: Matrix
    rotation: Rotation
    misorientation_off_deg: float | None = field(default=None, compare=False, repr=False)
    plane_off_deg: float | None = field(default=None, compare=False, repr=False)
    c_over_a: float | None = field(default=None, compare=False, repr=False)
    point_group: str | None = field(default=None, compare=False, repr=False)  # as the crystal's

    @property
    def sigma(self) -> int | None:
        """A hexagonal twin has none."""
        return None if self.rotation.is_twin_on(self.p[2]) else self.rotation.sigma

    @property
    def is_stacking_twin(self) -> bool:
        """Whether it may lower the energy, as the cubic Σ3 does with some potentials."""
        return self.rotation.sigma == 3 and self.rotation.system == CUBIC

    def to_dict(self) -> dict[str, Any]:
        system = self.rotation.system
        ratio = {"ca_squared": system.key} if system.is_hexagonal else {}
        group = {"point_group": self.point_group} if self.point_group else {}
        return {"p": self.p, "q": self.q, **ratio, **group}

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> "Character":
        plain = from_matrices(fields["p"], fields["q"], system=system_in(fields))
        return replace(plain, point_group=fields.get("point_group"))

    def rows(self) -> list[list[Indices]]:
        """P and Q for people. A hexagonal grain's third row is its plane."""
        system = self.rotation.system
        return [
            [*map(system.direction_indices, (x, y)), system.plane_indices(z)]
            for x, y, z in (self.p, self.q)
        ]

    def rows_text(self) -> tuple[str, str]:
        p, q = map(format_matrix, self.rows())
        return p, q

    @property
    def offsets(self) -> dict[str, float]:
        return {key: x for key in OFFSETS if (x := getattr(self, key)) is not None}

    def __str__(self) -> str:
        return "P = {}, Q = {}".format(*self.rows_text())


def system_in(fields: Mapping[str, Any]) -> CrystalSystem:
    """Of a stored boundary."""
    return hexagonal_keyed(fields["ca_squared"]) if "ca_squared" in fields else CUBIC


def from_matrices(
    p: Any,
    q: Any,
    *,
    normal_row: int = 3,
    names: tuple[str, ...] = ("P", "Q"),
    system: CrystalSystem = CUBIC,
) -> Character:
    """Check a user's matrices. Rows are cycled so that `normal_row` becomes z."""
    rows_p, rows_q = checked_frame(names[0], p, system), checked_frame(names[1], q, system)
    rotation = rotation_between(rows_p, rows_q, system)
    if rotation.sigma > MAX_SIGMA and system == CUBIC:
        raise IncommensurateError(
            f"P and Q give Σ{rotation.sigma}, above the limit of {MAX_SIGMA:,}; "
            "choose a nearby rotation with `gbirr list`"
        )
    rows_p, rows_q = (matrix(m[normal_row:] + m[:normal_row]) for m in (rows_p, rows_q))
    return Character(rows_p, rows_q, rotation)


def from_plane(rotation: Rotation, normal_p: Vector, x_p: Vector) -> Character:
    """The boundary with this normal and this in-plane x direction, both indexed in grain P."""
    p = frame_of(normal_p, x_p, rotation.system)
    return Character(p, matrix(map(rotation.direction_in_q, p)), rotation)


def frame_of(normal: Vector, x: Vector, system: CrystalSystem) -> Matrix:
    return red(x), red(system.cross(normal, x)), red(normal)


def checked_frame(name: str, value: Any, system: CrystalSystem = CUBIC) -> Matrix:
    with concerning(name):
        rows = matrix(map(red, parse_matrix(value)))
    skewed = [(i, j) for i, j in ((0, 1), (0, 2), (1, 2)) if system.dot(rows[i], rows[j])]
    if skewed:
        i, j = skewed[0]
        raise InputError(
            f"rows {i + 1} and {j + 1} of {name} ({format_vector(rows[i])} and "
            f"{format_vector(rows[j])}) are not orthogonal; {_likely_fix(rows, skewed, system)}"
        )
    if determinant(rows) < 0:
        raise InputError(
            f"{name} is left-handed; reverse all three rows, which leaves the same crystal: "
            f"'{format_matrix(matrix(scale(-1, row) for row in rows))}'"
        )
    return rows


def _likely_fix(rows: Matrix, skewed: list[tuple[int, int]], system: CrystalSystem) -> str:
    for suspect in (1, 0, 2):
        if all(suspect in pair for pair in skewed):
            first, second = (suspect + 1) % 3, (suspect + 2) % 3
            likely = format_vector(red(system.cross(rows[first], rows[second])))
            product = f"row {first + 1} × row {second + 1}"
            return f"row {suspect + 1} is likely meant to be {product} = {likely}"
    return "give three perpendicular directions"


def rotation_between(p: Matrix, q: Matrix, system: CrystalSystem) -> Rotation:
    """R = Σᵢ qᵢ pᵢᵀG / (|pᵢ||qᵢ|), which is rational exactly if each |pᵢ||qᵢ| is whole."""
    products = []
    for row_p, row_q in zip(p, q, strict=True):
        square = system.dot(row_p, row_p) * system.dot(row_q, row_q)
        if isqrt(square) ** 2 != square:
            raise IncommensurateError(
                f"P and Q are incommensurate (not a CSL pair): the lengths of "
                f"{format_vector(row_p)} and {format_vector(row_q)} have an irrational ratio, so "
                "no periodic cell exists. `gbirr list` shows the CSL rotations about an axis; "
                "or give a tolerance in degrees, for the smallest cell within it"
            )
        products.append(isqrt(square))
    denominator = lcm(*products)
    images = matrix(scale(denominator // k, row) for k, row in zip(products, q, strict=True))
    numerator = multiply(transpose(images), multiply(p, system.gram))
    return Rotation.from_fraction(numerator, denominator, system)
