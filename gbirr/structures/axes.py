"""From the box in which a boundary is simulated to the axes in which its user gave it."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from ase import Atoms

from gbirr.geometry.character import Character
from gbirr.geometry.identity import identify, tilt_axis
from gbirr.geometry.integers import IDENTITY, Matrix, Vector, apply, cross, dot, matrix, scale
from gbirr.geometry.sites import symmetries_in
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.grain import Array


class Axes:
    """`wanted` may be any description of the bicrystal's boundary, even its mirror image.

    If `swapped`, its grain P is the bicrystal's upper one. The rows of `turn` are its x, y and z
    in the bicrystal's box.
    """

    def __init__(
        self,
        bicrystal: Bicrystal,
        potential: str | None = None,
        wanted: Character | None = None,
        *,
        swapped: bool = False,
    ) -> None:
        self._wanted, self._swapped = wanted or bicrystal.character, swapped
        self._potential, self._crystal, self.strain = potential, bicrystal.crystal, bicrystal.strain
        w, v = bicrystal.edges
        self._steps = np.array(
            [
                [dot(cross(u, v), cross(w, v)), dot(cross(w, u), cross(w, v))]
                for u in next(_plane_rows(self._wanted, bicrystal.character, swapped))
            ],
            object,
        )
        self._steps //= np.gcd.reduce(self._steps, axis=1, keepdims=True)
        x, y = self._steps.astype(float) @ bicrystal.cell_A
        x /= np.linalg.norm(x)
        across = np.array([-x[1], x[0]])
        self.turn = np.diag([1.0, 1.0, -1.0 if swapped else 1.0])
        self.turn[:2, :2] = x, across * np.sign(across @ y)
        self._cell_A = bicrystal.cell_A @ self.turn[:2, :2].T

    def turned(self, atoms: Atoms) -> Atoms:
        """With a right-handed cell, and with what a file needs to say about itself."""
        own: Atoms = atoms.copy()
        own.positions, cell_A = atoms.positions @ self.turn.T, np.array(atoms.cell) @ self.turn.T
        cell_A[1] *= np.sign(np.linalg.det(cell_A[:2, :2]))
        if self._swapped:
            cell_A[2] *= -1
            own.positions += cell_A[2]
            own.arrays["grain"] = 3 - own.arrays["grain"]
            if "boundary_height_A" in own.info:
                own.info["boundary_height_A"] = cell_A[2, 2] - own.info["boundary_height_A"]
        own.cell = cell_A
        own.info |= self._info()
        return own

    def steps_in(self, cell_A: Array) -> np.ndarray:
        """The shortest periods along x and y, in steps along the edges of a turned cell."""
        (i, j), (k, m) = np.rint(cell_A @ np.linalg.inv(self._cell_A)).astype(int).tolist()
        steps = self._steps @ np.array([[m, -j], [-k, i]], object) * (1 if i * m > j * k else -1)
        return np.array(steps // np.gcd.reduce(steps, axis=1, keepdims=True), np.int64)

    def _info(self) -> dict[str, Any]:
        p, q = map(np.array, self._wanted.rows())
        info = {"id": identify(self._wanted).id, "orientation_p": p, "orientation_q": q}
        if axis := tilt_axis(self._wanted):
            x, y, along = self._crystal.cartesian([*self._wanted.p[:2], axis])
            y = np.cross(np.cross(x, y), x)
            found = np.array([along @ x / np.linalg.norm(x), along @ y / np.linalg.norm(y), 0])
            info["tilt_axis"] = (found / np.linalg.norm(found)).round(8) + 0.0
        return info | ({"potential": self._potential} if self._potential else {})


def _plane_rows(wanted: Character, own: Character, swapped: bool) -> Iterator[list[Vector]]:
    """Each way in which the wanted x and y can lie in the plane, indexed in the lower grain."""
    rotation, system = own.rotation, own.rotation.system
    to_other = rotation.inverse if swapped else rotation
    normals = [scale(-1, own.q[2]), scale(-1, own.p[2])] if swapped else [own.p[2], own.q[2]]
    symmetries = [
        matrix(scale(sign, row) for row in each)
        for sign, each in product((1, -1), (IDENTITY, *system.point_group))
    ]
    if own.point_group:
        symmetries = [each for each in symmetries if each in symmetries_in(own.point_group)]

    def placings(rows: Matrix, normal: Vector) -> Iterator[list[Vector]]:
        for each in symmetries:
            x, y, z = (apply(each, row) for row in rows)
            if system.dot(x, normal) == system.dot(y, normal) == 0 < system.dot(z, normal):
                yield [x, y]

    others = [*placings(wanted.q, normals[1])]
    for rows in placings(wanted.p, normals[0]):
        if (images := [*map(to_other.direction_in_q, rows)]) in others:
            yield images if swapped else rows
