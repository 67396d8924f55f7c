"""An EAM that is linear in its parameters, so that one solve fits it.

Lengths are in neighbour distances, and the crystal's density is 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from ase.data import atomic_numbers

from gbirr.guides.samples import Sample
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential
from gbirr.structures.cells import PeriodicCell, primitive_cell
from gbirr.structures.grain import Array
from gbirr.support.files import sha256_of, write_text

_CUTOFF = 1.87
_KNOTS = np.linspace(0.88, _CUTOFF, 14)
_DECAYS = (2.0, 4.0, 7.0)  # of the density; the one that fits best is taken
_CORE, _WALL = 0.8, 20.0  # inside the core there are no data; the wall is in units of K d²
_DENSITIES = (0.3, 1.6)  # beyond these, the embedding goes on straight
_FORCE_MISS, _RELATIVE_MISS = 0.005, 0.3  # of K d, and of the force itself
_SMOOTHNESS = 0.003
_POINTS, _HIGHEST_DENSITY = 1200, 12.0


@dataclass(frozen=True, eq=False)
class LinearEam:
    """`force_error_eV_A` and `force_eV_A` are root mean squares over the samples' atoms."""

    target: Material
    decay: float
    parameters_eV: Array
    loss: float
    force_error_eV_A: float
    force_eV_A: float

    def written(self, path: Path) -> Material:
        """As a file for eam/alloy. The fit has kept the target's lattice constants."""
        target, spacing_A = self.target, self.target.crystal.neighbour_distance_A
        x, densities = np.linspace(0, _CUTOFF, _POINTS), np.linspace(0, _HIGHEST_DENSITY, _POINTS)
        bulk = _shells(target)
        offset_eV = target.energy_eV_atom - self._pair_eV(bulk).sum() / 2 / len(
            target.crystal.basis
        )
        tables = (
            _embeddings(densities)[0] @ self.parameters_eV[len(_KNOTS) :] + offset_eV,
            _density(x, self.decay, target)[0],
            self._pair_eV(x) * x * spacing_A,
        )
        cutoff_A = _CUTOFF * spacing_A
        lines = [
            f"A guide for {target.element}, which gbirr fitted to {target.potential.name}.",
            "It proposes structures, and its own energies are not fit to be published.",
            "",
            f"1 {target.element}",
            f"{_POINTS} {densities[1]:.17g} {_POINTS} {x[1] * spacing_A:.17g} {cutoff_A:.17g}",
            f"{atomic_numbers[target.element]} {target.mass_amu} {target.lattice_constant_A} "
            + target.lattice,
            *(f"{value:.12g}" for value in np.concatenate(tables)),
        ]
        write_text(path, "\n".join([*lines, ""]))
        coeff = f"* * {{0}} {target.element}"
        return Material(
            target.element, target.lattice,
            Potential((str(path),), (sha256_of(path),), "eam/alloy", coeff),
            target.lattice_constant_A, target.energy_eV_atom, cutoff_A,
            target.einstein_frequency_rad_ps, cutoff_A, c_over_a=target.c_over_a,
        )  # fmt: skip

    def _pair_eV(self, x: Array) -> Array:
        values, slopes = (
            each @ self.parameters_eV[: len(_KNOTS)] for each in _pairs(x.clip(_CORE))
        )
        inside, unit_eV = (_CORE - x).clip(0), _unit_eV(self.target)
        return values - slopes * inside + unit_eV * (inside**2 + _WALL * inside**3)


def fit_eam(samples: Sequence[Sample], target: Material) -> LinearEam:
    return min((_fitted(samples, target, decay) for decay in _DECAYS), key=lambda eam: eam.loss)


def _fitted(samples: Sequence[Sample], target: Material, decay: float) -> LinearEam:
    spacing_A, perfect = target.crystal.neighbour_distance_A, primitive_cell(target.crystal)
    bulk = _features(perfect, target, decay)[0] / len(perfect)
    rows, wanted = [], []
    for sample in samples:
        energy, forces = _features(sample.cell, target, decay)
        sizes_eV_A = np.linalg.norm(sample.forces_eV_A, axis=1).repeat(3)
        miss_eV_A = np.hypot(
            _FORCE_MISS * _unit_eV(target) / spacing_A, _RELATIVE_MISS * sizes_eV_A
        )
        # Each cell's forces together weigh as much as a few energies.
        weights = np.append(1 / sample.miss_eV, 1 / miss_eV_A / np.sqrt(len(sample.cell)))
        weights *= sample.weight
        rows.append(np.vstack([energy - len(sample.cell) * bulk, forces]) * weights[:, None])
        wanted.append(np.append(sample.excess_eV, sample.forces_eV_A) * weights)
    shells, along_c = (
        _shells(target),
        perfect.pairs(_CUTOFF * spacing_A).vectors_A[:, 2] / spacing_A,
    )
    # The crystal has no pressure, and no stress along a free c either.
    levers = [shells, *[along_c**2 / shells] * len(target.crystal.ratios)]
    stresses = [np.append(lever @ _pairs(shells)[1], np.zeros(3)) for lever in levers]
    priors = np.vstack([1e6 * np.array(stresses), _SMOOTHNESS * np.eye(len(bulk))])
    priors /= _unit_eV(target)
    matrix, vector = np.vstack([*rows, priors]), np.concatenate([*wanted, np.zeros(len(priors))])
    parameters_eV = np.linalg.lstsq(matrix, vector)[0]
    true = np.concatenate([each.forces_eV_A.ravel() for each in samples])
    ours = np.concatenate([_features(s.cell, target, decay)[1] @ parameters_eV for s in samples])
    loss = float(np.sum((matrix @ parameters_eV - vector) ** 2))
    sizes = (float(np.sqrt(np.mean(each**2))) for each in (ours - true, true))
    return LinearEam(target, decay, parameters_eV, loss, *sizes)


@lru_cache(maxsize=400)
def _features(cell: PeriodicCell, target: Material, decay: float) -> tuple[Array, Array]:
    """The energy, and each component of the forces, for a unit of each parameter."""
    spacing_A = target.crystal.neighbour_distance_A
    pairs = cell.pairs(_CUTOFF * spacing_A)
    x = pairs.distances_A / spacing_A
    (pair, pair_slopes), (density, density_slopes) = _pairs(x), _density(x, decay, target)
    embedding, embedding_slopes = _embeddings(np.bincount(pairs.first, density, len(cell)))
    shared = embedding_slopes[pairs.first] + embedding_slopes[pairs.second]
    slopes = np.hstack([pair_slopes, shared * density_slopes[:, None]]) / spacing_A
    forces = np.zeros((len(cell), 3, slopes.shape[1]))
    along = pairs.vectors_A / pairs.distances_A[:, None]
    np.add.at(forces, pairs.first, along[:, :, None] * slopes[:, None])
    return np.append(pair.sum(axis=0) / 2, embedding.sum(axis=0)), forces.reshape(3 * len(cell), -1)


def _pairs(x: Array) -> tuple[Array, Array]:
    within = (_KNOTS - x[:, None]).clip(0)
    return within**3, -3 * within**2


def _density(x: Array, decay: float, target: Material) -> tuple[Array, Array]:
    def unscaled(x: Array) -> tuple[Array, Array]:
        within, falling = (_CUTOFF - x).clip(0), np.exp(-(decay - 2) * x.clip(0.6))
        return falling * within**3, -falling * within**2 * (3 + (decay - 2) * within * (x > 0.6))

    in_crystal = unscaled(_shells(target))[0].sum() / len(target.crystal.basis)
    values, slopes = unscaled(x)
    return values / in_crystal, slopes / in_crystal


def _embeddings(densities: np.ndarray) -> tuple[Array, Array]:
    """Each is flat at the crystal's density, since the pair term holds the linear part."""
    inside = densities.clip(*_DENSITIES)
    root, above = np.sqrt(inside), inside - 1
    values = np.column_stack([8 * (1 + above / 2 - root), above**2, above**3])
    slopes = np.column_stack([4 - 4 / root, 2 * above, 3 * above**2])
    return values + slopes * (densities - inside)[:, None], slopes


def _shells(target: Material) -> Array:
    spacing_A = target.crystal.neighbour_distance_A
    return primitive_cell(target.crystal).pairs(_CUTOFF * spacing_A).distances_A / spacing_A


def _unit_eV(target: Material) -> float:
    return target.stiffness_eV_A2 * target.crystal.neighbour_distance_A**2
