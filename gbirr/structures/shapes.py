"""The cell that a user wants a structure in."""

import re
from dataclasses import dataclass
from itertools import product
from math import ceil, gcd, isfinite, sqrt
from typing import Any

import numpy as np
from ase import Atoms

from gbirr.geometry.cell import on_plane, orthogonal_edges, shared_translations
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.hexagonal import own_ratio
from gbirr.structures.atoms import VACUUM_A, slab_atoms
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.grain import Array
from gbirr.structures.periodic import periodic_atoms, upright
from gbirr.structures.slab import Slab, tiled
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_ATOMS, refuse_above
from gbirr.support.notes import warn

_LARGE_ATOMS = 10_000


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

    def require_room(self, crystal: Crystal) -> None:
        a_A = crystal.a_A
        if self.thickness_A is not None and self.thickness_A < 2 * a_A:
            raise InputError(
                f"a grain of {self.thickness_A:g} Å is too thin, since it must be at least 2a "
                f"thick; raise the thickness to {ceil(20 * a_A) / 10} Å"
            )

    def stacked(self, slab: Slab, element: str, centre_A: float, slack_A: float) -> Atoms:
        """In the slab's own plane cell. A shear of `slack_A` may make a periodic one upright."""
        if not self.periodic:
            return slab_atoms(slab, element, centre_A, self.vacuum_A)
        found = upright(slab, slack_A) if self.orthogonal else None
        if found is None:
            if self.orthogonal:
                warn(
                    "the grains' shift allows no orthogonal periodic cell, so its third edge leans"
                )
            return periodic_atoms(slab, element, centre_A)
        atoms = periodic_atoms(found[0], element, centre_A, found[1])
        atoms.set_cell([*atoms.cell[:2], (0, 0, atoms.cell[2, 2])], scale_atoms=True)
        return atoms

    def widened(self, atoms: Atoms, slab: Slab) -> Atoms:
        """Repeated in the plane."""
        cell_A = atoms.cell[:2, :2]
        edges = _rectangle(cell_A, slab.bicrystal) if self.orthogonal else np.eye(2)
        edges_A = edges @ cell_A
        widths_A = abs(np.linalg.det(edges_A)) / np.linalg.norm(edges_A, axis=1)[::-1]
        counts = np.maximum(self.counts(), np.ceil(self.min_width_A / widths_A - 1e-9))
        total = len(atoms) * abs(np.linalg.det(edges)) * float(np.prod(counts))
        fix = "Ask for fewer repeats" if np.prod(counts) > 1 else "Do without an orthogonal cell"
        refuse_above(total, MAX_ATOMS, "atoms", fix)
        if self.orthogonal and total > _LARGE_ATOMS:
            warn(f"the orthogonal cell has {total:,.0f} atoms")
        return _tiled(atoms, (counts[:, None] * edges).astype(int), square=self.orthogonal)


def _rectangle(cell_A: Array, bicrystal: Bicrystal) -> np.ndarray:
    """In steps along the cell's edges. Of a twin's lines, only the basal one has a right angle."""
    crystal, character = bicrystal.crystal, bicrystal.character
    if not crystal.c_over_a:
        return _least_rectangle(cell_A * sqrt(crystal.products_per_a2) / crystal.a_A)
    if own_ratio(character.rotation, character.p[2]) or not any(character.p[2][:2]):
        edges = shared_translations(character.rotation, character.p[2], crystal)
        whole = np.array(edges) // crystal.divisions @ np.linalg.cholesky(crystal.system.gram)
        return _least_rectangle(np.rint(cell_A @ np.linalg.inv(bicrystal.cell_A)) @ whole)
    upright_character = on_plane(character.rotation, character.p[2])
    sides_A = bicrystal.lower.in_box_a(orthogonal_edges(upright_character, crystal)) * crystal.a_A
    # The cell may be a supercell, which a multiple of each side fits.
    cells = round(np.linalg.det(cell_A) / np.linalg.det(bicrystal.cell_A))
    steps = np.rint(cells * sides_A[:, :2] @ np.linalg.inv(cell_A)).astype(int)
    return steps // np.gcd.reduce(steps, axis=1, keepdims=True)


def _least_rectangle(cell: Array) -> np.ndarray:
    """In steps along the edges of a reduced cell whose products are whole numbers."""
    (ww, wv), (_, vv) = np.rint(cell @ cell.T).astype(int).tolist()

    def rectangle(i: int, j: int) -> tuple[int, int, tuple[int, int], tuple[int, int]]:
        along_w, along_v = ww * i + wv * j, wv * i + vv * j
        common, length2 = gcd(along_w, along_v), i * along_w + j * along_v
        return length2 // common, length2, (i, j), (-along_v // common, along_w // common)

    # The shorter side is no longer than the root of the area.
    longest2 = rectangle(1, 0)[0] * sqrt(ww * vv)
    most_i, most_j = (ceil(sqrt(2 * longest2 / each)) for each in (ww, vv))
    steps = [(1, 0), *product(range(-most_i, most_i + 1), range(1, most_j + 1))]
    best = min((rectangle(i, j) for i, j in steps if gcd(i, j) == 1), key=lambda r: r[:2])
    return np.array(best[2:])


def _tiled(atoms: Atoms, edges: np.ndarray, *, square: bool) -> Atoms:
    """The supercell with these edges, turned so that the first lies along x."""
    if np.array_equal(edges, np.eye(2)) and not square:
        return atoms
    (i, j), (k, m) = edges.tolist()
    cell_A, cells, rows = atoms.cell[:2, :2], i * m - j * k, gcd(j, m)
    wide: Atoms = atoms[np.tile(np.arange(len(atoms)), cells)]
    new_A = np.array(atoms.cell)
    new_A[:2, :2] = edges @ cell_A
    x, y, _ = new_A[0] / np.linalg.norm(new_A[0])
    turn = np.array([[x, -y, 0], [y, x, 0], [0, 0, 1]])
    new_A = new_A @ turn
    new_A[0, 1] = 0.0
    if square:  # grains that are strained to fit each other miss the right angle by that strain
        shear = np.eye(3) - np.outer([0, 1, 0], [new_A[1, 0] / new_A[1, 1], 0, 0])
        turn, new_A = turn @ shear, new_A @ shear
        new_A[1, 0] = 0.0
    for row, edge in ((1, 0), (2, 1), (2, 0)):  # LAMMPS wants the least tilts
        new_A[row] -= round(new_A[row, edge] / new_A[edge, edge]) * new_A[edge]
    wide.positions, wide.cell = tiled(atoms.positions, cell_A, (cells // rows, rows)) @ turn, new_A
    wide.wrap()
    return wide
