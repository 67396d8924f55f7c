"""An EAM that is linear in its parameters, so that one solve fits it.

Lengths are in neighbour distances, and the crystal's density is 1. A compound's elements share the
pair term and the embedding, and each pair and each element has its own correction to them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import comb
from pathlib import Path

import numpy as np
from ase.data import atomic_numbers

from gbirr.guides.samples import Sample
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential
from gbirr.structures.cells import Pairs, PeriodicCell, primitive_cell
from gbirr.structures.grain import Array, types_of
from gbirr.support.files import sha256_of, write_text

_CUTOFF = 1.87
_KNOTS = np.linspace(0.88, _CUTOFF, 14)
_DECAYS = (2.0, 4.0, 7.0)  # of the density; the one that fits best is taken
_CORE, _WALL = 0.8, 20.0  # inside the core there are no data; the wall is in units of K d²
_DENSITIES = (0.3, 1.6)  # beyond these, the embedding goes on straight
_FORCE_MISS, _RELATIVE_MISS = 0.005, 0.3  # of K d, and of the force itself
_SMOOTHNESS, _LIKENESS = 0.003, 0.3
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
        names, cutoff_A = target.crystal.elements, _CUTOFF * spacing_A
        sites_eV = self._sites_eV()
        offset_eV = target.energy_eV_atom - sites_eV.mean()
        lines = [
            f"A guide for {target.element}, which gbirr fitted to {target.potential.name}.",
            "It proposes structures, and its own energies are not fit to be published.",
            "",
            f"{len(names)} {' '.join(names)}",
            f"{_POINTS} {densities[1]:.17g} {_POINTS} {x[1] * spacing_A:.17g} {cutoff_A:.17g}",
        ]
        for own, name in enumerate(names):
            lines.append(
                f"{atomic_numbers[name]} {target.mass_amu} {target.lattice_constant_A} none"
            )
            embedding_eV = self._embedding_eV(densities, np.full(_POINTS, own)) + offset_eV
            lines += (
                f"{value:.12g}" for value in (*embedding_eV, *_density(x, self.decay, target)[0])
            )
        for kind in range(_pair_count(target)):
            lines += (
                f"{value:.12g}"
                for value in self._pair_eV(x, np.full(_POINTS, kind)) * x * spacing_A
            )
        write_text(path, "\n".join([*lines, ""]))
        coeff = f"* * {{0}} {' '.join(names)}"
        return Material(
            target.element, target.lattice,
            Potential((str(path),), (sha256_of(path),), "eam/alloy", coeff, types=len(names)),
            target.lattice_constant_A, target.energy_eV_atom, cutoff_A,
            target.einstein_frequency_rad_ps, cutoff_A, c_over_a=target.c_over_a,
            site_energies_eV=tuple((sites_eV + offset_eV).tolist()) * target.crystal.is_compound,
        )  # fmt: skip

    def _sites_eV(self) -> Array:
        perfect = primitive_cell(self.target.crystal)
        pairs, x, types, kinds = _bonds(perfect, self.target)
        densities = np.bincount(pairs.first, _density(x, self.decay, self.target)[0])
        return np.bincount(pairs.first, self._pair_eV(x, kinds)) / 2 + self._embedding_eV(
            densities, types
        )

    def _embedding_eV(self, densities: np.ndarray, types: np.ndarray) -> Array:
        values = _embeddings(densities, types, self.target)[0]
        return values @ self.parameters_eV[-values.shape[1] :]

    def _pair_eV(self, x: Array, kinds: np.ndarray) -> Array:
        values, slopes = (
            each @ self.parameters_eV[: each.shape[1]]
            for each in _pairs(x.clip(_CORE), kinds, self.target)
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
    pairs, shells, types, kinds = _bonds(perfect, target)
    density, density_slopes = _density(shells, decay, target)
    embedding_slopes = _embeddings(np.bincount(pairs.first, density), types, target)[1]
    of_pairs = _pairs(shells, kinds, target)[1]
    slopes = np.hstack([of_pairs, 2 * embedding_slopes[pairs.first] * density_slopes[:, None]])
    # The crystal has no pressure, and no stress along a free c either.
    along_c = pairs.vectors_A[:, 2] / spacing_A
    levers = np.array([shells, *[along_c**2 / shells] * len(target.crystal.ratios)])
    stiffness = np.full(len(bulk), _SMOOTHNESS)
    stiffness[len(_KNOTS) : of_pairs.shape[1]] = stiffness[of_pairs.shape[1] + 3 :] = _LIKENESS
    priors = np.vstack([1e6 * levers @ slopes, np.diag(stiffness)])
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
    pairs, x, types, kinds = _bonds(cell, target)
    (pair, pair_slopes), (density, density_slopes) = (
        _pairs(x, kinds, target),
        _density(x, decay, target),
    )
    densities = np.bincount(pairs.first, density, len(cell))
    embedding, embedding_slopes = _embeddings(densities, types, target)
    shared = embedding_slopes[pairs.first] + embedding_slopes[pairs.second]
    slopes = np.hstack([pair_slopes, shared * density_slopes[:, None]]) / spacing_A
    forces = np.zeros((len(cell), 3, slopes.shape[1]))
    along = pairs.vectors_A / pairs.distances_A[:, None]
    np.add.at(forces, pairs.first, along[:, :, None] * slopes[:, None])
    return np.append(pair.sum(axis=0) / 2, embedding.sum(axis=0)), forces.reshape(3 * len(cell), -1)


def _bonds(cell: PeriodicCell, target: Material) -> tuple[Pairs, Array, np.ndarray, np.ndarray]:
    """With their lengths, the atoms' types, and their own kinds in the order of the file."""
    spacing_A, types = (
        target.crystal.neighbour_distance_A,
        types_of(cell.species, target.crystal.elements),
    )
    pairs = cell.pairs(_CUTOFF * spacing_A)
    low, high = np.sort([types[pairs.first], types[pairs.second]], axis=0)
    return pairs, pairs.distances_A / spacing_A, types, high * (high + 1) // 2 + low


def _pair_count(target: Material) -> int:
    return comb(len(target.crystal.elements) + 1, 2)


def _with_corrections(terms: Array, kinds: np.ndarray, count: int) -> Array:
    return np.hstack(
        [terms, *(terms * (kinds == each)[:, None] for each in range(count * (count > 1)))]
    )


def _pairs(x: Array, kinds: np.ndarray, target: Material) -> tuple[Array, Array]:
    within, count = (_KNOTS - x[:, None]).clip(0), _pair_count(target)
    return _with_corrections(within**3, kinds, count), _with_corrections(
        -3 * within**2, kinds, count
    )


def _density(x: Array, decay: float, target: Material) -> tuple[Array, Array]:
    def unscaled(x: Array) -> tuple[Array, Array]:
        within, falling = (_CUTOFF - x).clip(0), np.exp(-(decay - 2) * x.clip(0.6))
        return falling * within**3, -falling * within**2 * (3 + (decay - 2) * within * (x > 0.6))

    in_crystal = unscaled(_shells(target))[0].sum() / len(target.crystal.basis)
    values, slopes = unscaled(x)
    return values / in_crystal, slopes / in_crystal


def _embeddings(densities: np.ndarray, types: np.ndarray, target: Material) -> tuple[Array, Array]:
    """Each is flat at the crystal's density, since the pair term holds the linear part."""
    inside, count = densities.clip(*_DENSITIES), len(target.crystal.elements)
    root, above = np.sqrt(inside), inside - 1
    values = np.column_stack([8 * (1 + above / 2 - root), above**2, above**3])
    slopes = np.column_stack([4 - 4 / root, 2 * above, 3 * above**2])
    values = values + slopes * (densities - inside)[:, None]
    return _with_corrections(values, types, count), _with_corrections(slopes, types, count)


def _shells(target: Material) -> Array:
    spacing_A = target.crystal.neighbour_distance_A
    return primitive_cell(target.crystal).pairs(_CUTOFF * spacing_A).distances_A / spacing_A


def _unit_eV(target: Material) -> float:
    return target.stiffness_eV_A2 * target.crystal.neighbour_distance_A**2
