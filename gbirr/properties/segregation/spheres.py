"""Spheres around a site, cut from the endlessly repeated boundary and relaxed on the core."""

from collections.abc import Iterator
from math import cbrt, pi
from typing import NamedTuple

import numpy as np

from gbirr.engines.core.engine import CoreEngine
from gbirr.materials.alloy import VACANCY
from gbirr.properties.segregation.places import Place
from gbirr.properties.segregation.swap import SOLUTE_FORCE_EV_A, nudged
from gbirr.structures.grain import Array
from gbirr.structures.nearby import wrapped_A
from gbirr.structures.slab import Slab, tiled

FREE_ATOMS = (140, 420, 1260, 3780, 11340)
ROUGH_EV_A = 3e-3  # enough for the smallest sphere, which has no soft mode
_MOST_STEPS = 1000
_SHELL_MARGIN_A = 0.15  # the outermost free atoms move less
_TIE_BREAK_A = 5e-8 * np.array([1, 2**0.5, 5**0.5])
_INNERMOST = 1200  # atoms, which hold all that a site's vibrations feel
_AT_A_SURFACE = 1.15  # there a sphere needs so much more radius for its atoms


class Stage(NamedTuple):
    """The site comes last. The pure sphere and the `densities` are of the innermost atoms alone."""

    change_eV: float
    offsets_A: Array
    pure_A: Array
    pure_densities: Array
    densities: Array
    virial_eV: float  # what the solute has added to it

    @property
    def of_atoms_A(self) -> Array:
        """The offsets without that of an interstitial, whose start was anywhere."""
        return self.offsets_A if self.pure_densities[-1] else self.offsets_A[:-1]


class Spheres:
    """Cuts them from a slab that is repeated without end."""

    def __init__(self, core: CoreEngine, slab: Slab) -> None:
        core.load(slab)
        core.read()
        self._core, self._densities, self._cell_A = core, core.densities(), slab.cell_A
        self._positions_A, self._caps = slab.positions_A(), sum(slab.cap_counts)
        self._widths_A = np.linalg.det(slab.cell_A) / np.linalg.norm(slab.cell_A, axis=1)[::-1]
        self._tilings: dict[tuple[int, ...], tuple[Array, Array]] = {}

    def stages(self, place: Place, offsets_A: Array | None = None) -> Iterator[Stage]:
        """Each starts from the one before."""
        core, between = self._core, place.atom is None
        centre_A = (
            place.position_A if place.atom is None else self._positions_A[self._caps + place.atom]
        )
        if offsets_A is None:  # a vacancy has no atom to nudge, so its neighbour is
            offsets_A = nudged(np.zeros((1 + (place.kind == VACANCY), 3)), 0)
        for count in FREE_ATOMS:
            pure_A, densities = self._cut(
                wrapped_A(centre_A[None], self._cell_A)[0], count - between
            )
            if between:
                pure_A, densities = np.vstack([pure_A, np.zeros(3)]), np.append(densities, 0.0)
            self._pure = core.nothing if between else 0
            self._doped = core.nothing if place.kind == VACANCY else 1
            core.load_piece(pure_A, densities, len(densities) - count, self._pure)
            self._pure_eV, self._count, self._site = core.energy_eV, count, len(densities) - 1
            self._pure_virial_eV = core.virial_eV()
            self._innermost = pure_A[-_INNERMOST:], densities[-_INNERMOST:]
            core.call("displace", len(offsets_A), offsets_A)
            stage = self._doped_stage(SOLUTE_FORCE_EV_A if count > FREE_ATOMS[0] else ROUGH_EV_A)
            offsets_A = stage.offsets_A
            yield stage

    def from_offset(self, start_A: Array) -> Stage:
        """The first stage once more, with the solute moved by so much."""
        self._core.call("displace", self._count, nudged(np.zeros((self._count, 3)), -1, start_A))
        return self._doped_stage(ROUGH_EV_A)

    def undone(self, max_force_eV_A: float) -> tuple[Array, float]:
        """The hosts' offsets and the energy that are left, once the last stage is pure again."""
        offsets_A, change_eV = self._relaxed_as(self._pure, max_force_eV_A)
        return offsets_A[: self._count - bool(self._pure)], change_eV

    def _doped_stage(self, max_force_eV_A: float) -> Stage:
        offsets_A, change_eV = self._relaxed_as(self._doped, max_force_eV_A)
        densities, virial_eV = self._core.densities()[-_INNERMOST:], self._core.virial_eV()
        return Stage(
            change_eV, offsets_A, *self._innermost, densities, virial_eV - self._pure_virial_eV
        )

    def _relaxed_as(self, element: int, max_force_eV_A: float) -> tuple[Array, float]:
        self._core.call("substitute", self._site, element)
        self._core.minimise(max_force_eV_A, _MOST_STEPS)
        return self._core.offsets_A(self._count), self._core.energy_eV - self._pure_eV

    def _cut(self, centre_A: Array, count: int) -> tuple[Array, Array]:
        """Positions and densities, from the outside of the shell inwards to the site."""
        reach_A = sphere_radius_A(self._core, count)
        while True:
            places_A, densities = self._tiled(reach_A)
            low, high = np.searchsorted(places_A[2], (centre_A[2] - reach_A, centre_A[2] + reach_A))
            # Of atoms that are equally far, the same must come first in every sphere.
            apart_A = places_A[:, low:high] - (centre_A - _TIE_BREAK_A)[:, None]
            squares_A2 = np.einsum("ij,ij->j", apart_A, apart_A)
            near = np.flatnonzero(squares_A2 < reach_A**2)
            squares_A2 = squares_A2[near]
            order = np.argsort(squares_A2)
            radius_A = np.sqrt(squares_A2[order[min(count, len(near)) - 1]])
            needed_A = radius_A + self._core.cutoff_A + _SHELL_MARGIN_A
            if needed_A <= reach_A:
                break
            reach_A = max(needed_A, _AT_A_SURFACE * reach_A)
        inwards = low + near[order[: np.searchsorted(squares_A2[order], needed_A**2)][::-1]]
        return np.ascontiguousarray(places_A[:, inwards].T) - centre_A, densities[inwards]

    def _tiled(self, reach_A: float) -> tuple[Array, Array]:
        """Rows of x, y and z, and the densities, by height. The cell has this reach all round."""
        aside = np.ceil(reach_A / self._widths_A).astype(int)
        if (key := tuple(aside)) not in self._tilings:
            copies_A = tiled(self._positions_A, self._cell_A, tuple(2 * aside + 1))
            copies_A[:, :2] -= aside @ self._cell_A
            order = np.argsort(copies_A[:, 2])
            self._tilings[key] = (
                copies_A[order].T.copy(),
                self._densities[order % len(self._densities)],
            )
        return self._tilings[key]


def sphere_radius_A(core: CoreEngine, free_atoms: int) -> float:
    """Of a sphere in the crystal, with its shell."""
    volume_A3 = free_atoms * core.material.crystal.volume_A3_atom
    return 1.03 * cbrt(3 * volume_A3 / (4 * pi)) + core.cutoff_A + 0.5
