"""Many cubic boundaries as arrays, and `symmetry.canonical_form` for all of them at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gbirr.geometry.cell import on_plane
from gbirr.geometry.character import Character
from gbirr.geometry.integers import Vector, matrix
from gbirr.geometry.miller import members_of
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.system import CUBIC, CrystalSystem

Integers = NDArray[Any]  # int64, or Python integers where that could overflow


@dataclass(frozen=True)
class Boundaries:
    """One to a row: `to_q` and `sigma` as in a `Rotation`, and the normal in grain P."""

    to_q: Integers
    sigma: Integers
    normal: Integers

    @classmethod
    def from_fractions(
        cls, numerators: Integers, denominators: Integers, normals: Integers
    ) -> Self:
        common = np.gcd.reduce(numerators.reshape(-1, 9), axis=1)
        return cls(numerators // common[:, None, None], denominators // common, reduced(normals))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __getitem__(self, rows: Any) -> "Boundaries":
        return Boundaries(self.to_q[rows], self.sigma[rows], self.normal[rows])

    @property
    def angle_deg(self) -> Any:
        cosine = (np.trace(self.to_q, axis1=1, axis2=2) / self.sigma - 1) / 2
        return np.degrees(np.arccos(cosine.clip(-1, 1)))

    def share(self, axis: Vector) -> Any:
        """Whether each is a rotation about a member of this family, in some description."""
        members, wanted = np.array(members_of(axis)), np.sort(np.abs(axis))
        found = np.zeros(len(self.sigma), bool)
        for member in members:
            found |= (np.sort(np.abs(self.to_q @ member)) == np.outer(self.sigma, wanted)).all(1)
        return found

    def characters(self, system: CrystalSystem = CUBIC) -> list[Character]:
        rows = zip(self.to_q.tolist(), self.sigma.tolist(), self.normal.tolist(), strict=True)
        return [on_plane(Rotation(matrix(m), sigma, system), tuple(n)) for m, sigma, n in rows]


def distinct(given: Boundaries) -> Boundaries:
    """Each boundary once, as its id describes it, by Σ. Perfect crystals are left out."""
    given = given[given.sigma > 1]
    standard = _disorientations(given)
    normal_q = reduced((given.to_q @ given.normal[:, :, None])[:, :, 0])
    best = np.zeros_like(given.normal)
    for normal, back in ((given.normal, given.to_q.swapaxes(1, 2)), (normal_q, given.to_q)):
        for symmetry in np.array(CUBIC.point_group):
            # Only a cubic rotation is both orthogonal and whole; two rows settle that.
            row = np.einsum("ni,nij->nj", standard[:, 0] @ symmetry, back)
            rows = np.flatnonzero(np.abs(row).max(axis=1) == given.sigma**2)
            row = np.einsum("ni,nij->nj", standard[rows, 1] @ symmetry, back[rows])
            rows = rows[np.abs(row).max(axis=1) == given.sigma[rows] ** 2]
            for offered in (normal[rows] @ symmetry.T, -normal[rows] @ symmetry.T):
                greater = np.sign(offered - best[rows]) @ (4, 2, 1) > 0
                best[rows[greater]] = offered[greater]
    keys = np.unique(np.column_stack([given.sigma, standard.reshape(-1, 9), best]), axis=0)
    return Boundaries(keys[:, 1:10].reshape(-1, 3, 3), keys[:, 0], keys[:, 10:])


def _disorientations(given: Boundaries) -> Integers:
    xx, yy, zz = np.diagonal(given.to_q, axis1=1, axis2=2).T
    diagonal = np.array([xx + yy + zz, xx - yy - zz, yy - xx - zz, zz - xx - yy]) + given.sigma
    # The diagonal holds the quaternion's squares, and their signs make no difference.
    d, c, b, a = np.rint(np.sqrt(np.sort(diagonal // np.gcd.reduce(diagonal), axis=0))).astype(int)
    forms = np.array(
        [
            (a, b, c, d),
            (a + b, a - b, c + d, c - d),
            (a + b + c + d, a + b - c - d, a - b + c - d, abs(a - b - c + d)),
        ]
    )
    least = np.argmax(np.array([[4], [2], [1]]) * forms[:, 0] ** 2, axis=0)
    d, c, b, a = np.sort(forms[least, :, np.arange(len(least))]).T
    numerators = np.array(
        [
            (a * a + b * b - c * c - d * d, 2 * (b * c + a * d), 2 * (b * d - a * c)),
            (2 * (b * c - a * d), a * a - b * b + c * c - d * d, 2 * (c * d + a * b)),
            (2 * (b * d + a * c), 2 * (c * d - a * b), a * a - b * b - c * c + d * d),
        ]
    )
    return np.moveaxis(numerators // ((a * a + b * b + c * c + d * d) // given.sigma), -1, 0)


def reduced(vectors: Integers) -> Integers:
    return vectors // np.gcd.reduce(vectors, axis=-1, keepdims=True)


def between_edges(edges: Integers, system: CrystalSystem = CUBIC) -> Boundaries:
    """Each row is w and v in grain P, and then in grain Q."""
    w_p, v_p, w_q, v_q = np.moveaxis(edges, 1, 0)
    plane_p, to_normal = np.cross(w_p, v_p), np.array(system.reciprocal_gram)
    normal_p, normal_q = plane_p @ to_normal, np.cross(w_q, v_q) @ to_normal
    images = np.stack([w_q, v_q, normal_q], axis=2)
    duals = np.stack([np.cross(v_p, normal_p), np.cross(normal_p, w_p), plane_p], axis=1)
    return Boundaries.from_fractions(images @ duals, (plane_p * normal_p).sum(axis=1), normal_p)
