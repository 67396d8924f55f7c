"""A boundary's five macroscopic degrees of freedom, as the paper's pair of matrices (Eq. 1)."""

from dataclasses import dataclass, field
from math import isqrt, lcm
from typing import Any

from gbirr.geometry.integers import Matrix, Vector, cross, determinant, dot, matrix, red, scale
from gbirr.geometry.notation import format_matrix, format_vector, parse_matrix
from gbirr.geometry.rotation import Rotation
from gbirr.support.errors import InputError, concerning
from gbirr.support.limits import MAX_SIGMA

OFFSETS = ("misorientation_off_deg", "plane_off_deg")


class IncommensurateError(InputError):
    """Two proper grains that share no cell, or too large a one."""


@dataclass(frozen=True)
class Character:
    """The crystal directions of grains P and Q along the box axes x, y, z, one to a row.

    z is the boundary normal and points from P into Q. Make one with `gbirr.character`.
    If it stands for a measured boundary, the two last fields say how far off it is.
    """

    p: Matrix
    q: Matrix
    rotation: Rotation
    misorientation_off_deg: float | None = field(default=None, compare=False, repr=False)
    plane_off_deg: float | None = field(default=None, compare=False, repr=False)

    @property
    def sigma(self) -> int:
        return self.rotation.sigma

    @property
    def offsets(self) -> dict[str, float]:
        return {key: x for key in OFFSETS if (x := getattr(self, key)) is not None}

    def __str__(self) -> str:
        return f"P = {format_matrix(self.p)}, Q = {format_matrix(self.q)}"


def from_matrices(
    p: Any, q: Any, *, normal_row: int = 3, names: tuple[str, ...] = ("P", "Q")
) -> Character:
    """Check a user's matrices. Rows are cycled so that `normal_row` becomes z."""
    rows_p, rows_q = checked_frame(names[0], p), checked_frame(names[1], q)
    rotation = _rotation_between(rows_p, rows_q)
    if rotation.sigma > MAX_SIGMA:
        raise IncommensurateError(
            f"P and Q give Σ{rotation.sigma}, above the limit of {MAX_SIGMA:,}; "
            "choose a nearby rotation with `gbirr list`"
        )
    rows_p, rows_q = (matrix(m[normal_row:] + m[:normal_row]) for m in (rows_p, rows_q))
    return Character(rows_p, rows_q, rotation)


def from_plane(rotation: Rotation, normal_p: Vector, x_p: Vector) -> Character:
    """The boundary with this normal and this in-plane x direction, both indexed in grain P."""
    p = (red(x_p), red(cross(normal_p, x_p)), red(normal_p))
    return Character(p, matrix(map(rotation.direction_in_q, p)), rotation)


def checked_frame(name: str, value: Any) -> Matrix:
    with concerning(name):
        rows = matrix(map(red, parse_matrix(value)))
    skewed = [(i, j) for i, j in ((0, 1), (0, 2), (1, 2)) if dot(rows[i], rows[j])]
    if skewed:
        i, j = skewed[0]
        raise InputError(
            f"rows {i + 1} and {j + 1} of {name} ({format_vector(rows[i])} and "
            f"{format_vector(rows[j])}) are not orthogonal; {_likely_mend(rows, skewed)}"
        )
    if determinant(rows) < 0:
        raise InputError(
            f"{name} is left-handed; reverse all three rows, which leaves the same crystal: "
            f"'{format_matrix(matrix(scale(-1, row) for row in rows))}'"
        )
    return rows


def _likely_mend(rows: Matrix, skewed: list[tuple[int, int]]) -> str:
    for suspect in (1, 0, 2):
        if all(suspect in pair for pair in skewed):
            first, second = (suspect + 1) % 3, (suspect + 2) % 3
            mended = format_vector(red(cross(rows[first], rows[second])))
            product = f"row {first + 1} × row {second + 1}"
            return f"row {suspect + 1} is likely meant to be {product} = {mended}"
    return "give three perpendicular directions"


def _rotation_between(p: Matrix, q: Matrix) -> Rotation:
    """R = Σᵢ qᵢ pᵢᵀ / (|pᵢ||qᵢ|), which is rational exactly if each |pᵢ||qᵢ| is whole."""
    products = []
    for row_p, row_q in zip(p, q, strict=True):
        square = dot(row_p, row_p) * dot(row_q, row_q)
        if isqrt(square) ** 2 != square:
            raise IncommensurateError(
                f"P and Q are incommensurate (not a CSL pair): the lengths of "
                f"{format_vector(row_p)} and {format_vector(row_q)} have an irrational ratio, so "
                "no periodic cell exists. `gbirr list` shows the CSL rotations about an axis; "
                "or give a tolerance in degrees, for the smallest cell within it"
            )
        products.append(isqrt(square))
    denominator = lcm(*products)
    x, y, z = (scale(denominator // k, row) for k, row in zip(products, q, strict=True))
    numerator = matrix(
        [x[i] * p[0][j] + y[i] * p[1][j] + z[i] * p[2][j] for j in range(3)] for i in range(3)
    )
    return Rotation.from_fraction(numerator, denominator)
