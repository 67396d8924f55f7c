"""The cell that a user wants a structure in."""

import re
from dataclasses import dataclass, replace
from math import ceil, gcd, isfinite
from typing import Any

import numpy as np
from ase import Atoms

from gbirr.geometry.crystal import Crystal
from gbirr.materials.formula import is_alloy
from gbirr.structures.atoms import VACUUM_A, slab_atoms
from gbirr.structures.axes import Axes
from gbirr.structures.grain import Array
from gbirr.structures.periodic import periodic_atoms, upright
from gbirr.structures.slab import Slab, tiled
from gbirr.structures.terminations import stoichiometric_surfaces, without_a_dipole
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_ATOMS, refuse_above
from gbirr.support.notes import warn

_LARGE_ATOMS = 10_000
_SHEAR_BY_STRAIN, _ALLOY_WIDTH_A = 4.0, 20.0


@dataclass(frozen=True)
class Shape:
    """`thickness_A` is each grain's. `repeat` counts orthogonal cells, if those are asked for."""

    periodic: bool = False
    thickness_A: float | None = None
    vacuum_A: float = VACUUM_A
    repeat: Any = (1, 1)
    min_width_A: float = 0.0
    orthogonal: bool = False

    def __post_init__(self) -> None:
        lengths_A = (self.thickness_A or 0, self.vacuum_A, self.min_width_A)
        for name, length_A in zip(("thickness", "vacuum", "width"), lengths_A, strict=True):
            if not (isfinite(length_A) and length_A >= 0):
                raise InputError(
                    f"the {name} is {length_A:g}, but must be finite, not negative; give it in Å"
                )
        self.counts()

    def counts(self) -> tuple[int, int]:
        if found := re.fullmatch(r"[(\[]?([1-9]\d*) ?[x×, ] ?([1-9]\d*)[)\]]?", str(self.repeat)):
            return int(found[1]), int(found[2])
        raise InputError(f"'{self.repeat}' is not a repeat; give two counts, as in 2x3")

    def for_host(self, host: str) -> "Shape":
        """A random alloy needs a wide cell, unless the user has chosen the width."""
        chosen = self.min_width_A or self.counts() != (1, 1)
        return replace(self, min_width_A=_ALLOY_WIDTH_A) if is_alloy(host) and not chosen else self

    def require_room(self, crystal: Crystal) -> None:
        if self.periodic and crystal.is_compound and not crystal.inversion:
            raise InputError(
                f"periodic does not work for {crystal.name}, which has no centre of inversion, so "
                "that the cell's two boundaries would differ; take the slab"
            )
        a_A = crystal.a_A
        if self.thickness_A is not None and self.thickness_A < 2 * a_A:
            raise InputError(
                f"a grain of {self.thickness_A:g} Å is too thin, since it must be at least 2a "
                f"thick; raise the thickness to {ceil(20 * a_A) / 10} Å"
            )

    def stacked(self, slab: Slab, centre_A: float, slack_A: float) -> Atoms:
        """In the slab's own plane cell. A shear of `slack_A` may make a periodic one upright."""
        if not self.periodic and slab.crystal.is_compound:
            slab = without_a_dipole(slab) if slab.crystal.is_ionic else slab
            return stoichiometric_surfaces(slab_atoms(slab, centre_A, self.vacuum_A), slab)
        if not self.periodic:
            return slab_atoms(slab, centre_A, self.vacuum_A)
        found = upright(slab, slack_A) if self.orthogonal else None
        if found is None:
            if self.orthogonal:
                warn(
                    "the grains' shift allows no orthogonal periodic cell, so its third edge leans"
                )
            return periodic_atoms(slab, centre_A)
        atoms = periodic_atoms(found[0], centre_A, found[1])
        atoms.set_cell([*atoms.cell[:2], (0, 0, atoms.cell[2, 2])], scale_atoms=True)
        return atoms

    def widened(self, atoms: Atoms, axes: Axes) -> Atoms:
        """In the user's axes, with the first edge along x, and repeated in the plane."""
        atoms = axes.turned(atoms)
        cell_A, steps = atoms.cell[:2, :2], axes.steps_in(atoms.cell[:2, :2])
        edges = steps if self.orthogonal else _completed(steps[0], cell_A)
        (length_A, _), (lean_A, height_A) = edges @ cell_A
        if self.orthogonal and abs(lean_A) > (_SHEAR_BY_STRAIN * axes.strain + 1e-6) * height_A:
            raise InputError(
                "at this c/a no row of atoms is perpendicular to x; do without an orthogonal cell, "
                "or give P and Q with a basal direction along x or y"
            )
        along_x, along_y = self.counts()
        edges[1] *= max(along_y, ceil(self.min_width_A / height_A - 1e-9))
        if self.min_width_A:
            edges = _least_leaning(edges, cell_A)
        sine = (edges[1] @ cell_A)[1] / np.linalg.norm(edges[1] @ cell_A)
        edges[0] *= max(along_x, ceil(self.min_width_A / (length_A * sine) - 1e-9))
        total = len(atoms) * abs(np.linalg.det(edges))
        repeated = self.min_width_A or along_x * along_y > 1
        fix = "Ask for fewer repeats" if repeated else "Do without an orthogonal cell"
        refuse_above(total, MAX_ATOMS, "atoms", fix)
        if self.orthogonal and total > _LARGE_ATOMS:
            warn(f"the orthogonal cell has {total:,.0f} atoms")
        return _tiled(atoms, edges, square=self.orthogonal)


def placed(atoms: Atoms, axes: Axes) -> Atoms:
    """The same atoms in the same order, in the user's axes."""
    return Shape().widened(atoms, axes)


def _completed(first: np.ndarray, cell_A: Array) -> np.ndarray:
    """With the second edge that keeps the cell's area, and leans least."""
    i, j = first.tolist()
    m = pow(i, -1, abs(j)) if j else i
    return _least_leaning(np.array([first, ((i * m - 1) // j if j else 0, m)]), cell_A)


def _least_leaning(edges: np.ndarray, cell_A: Array) -> np.ndarray:
    (first, second), (length_A, lean_A) = edges, edges @ cell_A[:, 0]
    return np.array([first, second - round(lean_A / length_A) * first])


def _tiled(atoms: Atoms, edges: np.ndarray, *, square: bool) -> Atoms:
    """The supercell with these edges, the first of which lies along x."""
    (i, j), (k, m) = edges.tolist()
    cell_A, cells, rows = atoms.cell[:2, :2], i * m - j * k, gcd(j, m)
    wide: Atoms = atoms[np.tile(np.arange(len(atoms)), cells)]
    new_A = np.array(atoms.cell)
    new_A[:2, :2] = edges @ cell_A
    new_A[0, 1], shear = 0.0, np.eye(3)
    if square:  # grains that are strained to fit each other miss the right angle by that strain
        shear[1, 0] = -new_A[1, 0] / new_A[1, 1]
        new_A = new_A @ shear
        new_A[1, 0] = 0.0
    for row, edge in ((1, 0), (2, 1), (2, 0)):  # LAMMPS wants the least tilts
        new_A[row] -= round(new_A[row, edge] / new_A[edge, edge]) * new_A[edge]
    wide.positions = tiled(atoms.positions, cell_A, (cells // rows, rows)) @ shear
    wide.cell = new_A
    wide.wrap()
    return wide
