"""How far the core's quick forces reach, for a potential and its crystal. See src/tiers.c."""

from dataclasses import dataclass
from math import isqrt
from typing import Self

import numpy as np

from gbirr.engines.core.binding import MOST_IN_TIERS, MOST_NEAR, Tiering
from gbirr.geometry.crystal import Crystal
from gbirr.materials.eam_file import EamFunctions
from gbirr.structures.cells import primitive_cell
from gbirr.structures.grain import Array, types_of
from gbirr.structures.nearby import lengths_A

_LEAST_NEAR = 14  # whole shells then give 18 neighbours in fcc and hcp, and 14 in bcc
# Impulses in every third step resonate with the vibrations of iron.
_ANNEALING_FAR_EVERY, _SETTLING_FAR_EVERY = 2, 3
# Even a tail of 0.01 eV/Å must stay: without it, aluminium's anneals end 5% higher.
_NEGLIGIBLE_EV_A = 2e-4
# In neighbour distances. The two atoms that have moved most have hardly ever closed in head-on.
_LEAST_REACH, _ANNEALING_SLACK, _SETTLING_SLACK = 2.15, 1.5, 0.5


@dataclass(frozen=True)
class Tiers:
    crystal_densities: tuple[float, ...]
    near_count: int
    near_A: float
    annealing: Tiering
    settling: Tiering

    @classmethod
    def of(cls, crystal: Crystal, eam: EamFunctions) -> Self:
        shells_A = _shells_A(crystal, eam.cutoff_A)
        spacing_A = shells_A[0]
        count, tables = len(crystal.elements), [eam, *eam.alloy]
        pairs = np.array(tables, object).reshape(isqrt(len(tables)), -1)[:count, :count]
        densities = _densities(crystal, pairs)
        gaps = np.diff(shells_A[_LEAST_NEAR - 1 : MOST_NEAR + 1]) > 0.02 * spacing_A
        near = _LEAST_NEAR + int(np.argmax(gaps))
        r_A = np.linspace(0.5 * min(spacing_A, eam.cutoff_A), eam.cutoff_A, 500)
        forces_eV_A = [
            _pair_forces_eV_A(each, own, r_A)
            for row, own in zip(pairs, densities, strict=True)
            for each in row
        ]
        felt_A = r_A[np.abs(forces_eV_A).max(axis=0) > _NEGLIGIBLE_EV_A]
        reach_A = felt_A.max(initial=_LEAST_REACH * spacing_A)
        return cls(
            tuple(densities[:MOST_IN_TIERS]),
            near,
            shells_A[near - 1 : near + 1].mean(),
            Tiering(_ANNEALING_FAR_EVERY, reach_A, _ANNEALING_SLACK * spacing_A),
            Tiering(_SETTLING_FAR_EVERY, reach_A, _SETTLING_SLACK * spacing_A),
        )


def _densities(crystal: Crystal, tables: np.ndarray) -> list[float]:
    """At an atom of each element. `tables` has a row for each, and a column for its neighbour."""
    cell = primitive_cell(crystal)
    types, around_A = (
        types_of(cell.species, crystal.elements),
        cell.with_images_A(tables[0, 0].cutoff_A),
    )
    found = []
    for own, row in enumerate(tables):
        r_A = lengths_A(around_A[1] - around_A[0][np.argmax(types == own)])
        near = (r_A > 1e-6) & (r_A < row[0].cutoff_A)
        each = (
            table.density.at(r_A[near & (types[around_A[2]] == n)])[0].sum()
            for n, table in enumerate(row)
        )
        found.append(max(0.0, sum(each)))
    return found


def _shells_A(crystal: Crystal, cutoff_A: float) -> Array:
    """The distance to each neighbour, nearest first, to well beyond the cutoff."""
    reach = np.arange(-(cells := int(2 * cutoff_A / crystal.a_A) + 2), cells + 1)
    steps = np.stack(np.meshgrid(reach, reach, reach), axis=-1).reshape(-1, 1, 3)
    sites = steps @ np.array(crystal.translations) + np.subtract(crystal.basis, crystal.basis[0])
    lengths = np.linalg.norm(crystal.cartesian(sites), axis=-1)
    return np.sort(lengths, axis=None)[1:] * crystal.a_A / crystal.divisions


def _pair_forces_eV_A(eam: EamFunctions, density: float, r_A: Array) -> Array:
    """Between two atoms that have this density."""
    scaled, scaled_slope = eam.pair_eV_A.at(r_A)
    embedding_slope = eam.embedding_eV.at(np.array([density]))[1]
    return (scaled_slope - scaled / r_A) / r_A + 2 * embedding_slope * eam.density.at(r_A)[1]
