"""The crystal's thermal expansion, from dynamics.

A slab's plane is held, but its thickness is free. So each axis in turn is made the normal, and the
plane is given the lengths that the normals last took.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from gbirr.engines.forces import Forces
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.integers import Vector
from gbirr.structures.grain import Array
from gbirr.structures.slab import perfect_slab
from gbirr.support.cache import Cache
from gbirr.support.errors import SimulationError
from gbirr.thermal.comparison import widened
from gbirr.thermal.heating import WARMING_STEPS, Heated

_OF_MELTING = (0.12, 0.3, 0.5, 0.7, 0.9)
_USUAL_STRAIN = 0.02  # at the melting point
_NORMALS = ((1, 0, 0), (0, 0, 1))
# How much each normal shrinks as each axis in the plane grows. Rough values will do.
POISSON = {1: [[1.2]], 2: [[0.45, 0.35], [0.65, 0.0]]}
_TRIES, _SAMPLES, _SAMPLE_STEPS = 3, 30, 16
_HALF, _WIDTH, _MOLTEN = 5.0, 6.0, 0.45  # in neighbour distances
ATOM_STEPS = len(_OF_MELTING) * _TRIES * (WARMING_STEPS + _SAMPLES * _SAMPLE_STEPS) * 800


@dataclass(frozen=True)
class Expansion:
    """`powers` has, for a and any c, the strain's factors on T, T² and so on."""

    cold: Crystal
    powers: Array

    def at(self, temperature_K: float) -> Crystal:
        strains = self.powers @ temperature_K ** np.arange(1.0, 1 + self.powers.shape[1])
        return strained_crystal(self.cold, strains)


def strained_crystal(cold: Crystal, strains: Array) -> Crystal:
    """By a strain for a, and one for any c."""
    ratio = cold.c_over_a and cold.c_over_a * (1 + strains[-1]) / (1 + strains[0])
    return cold.scaled(float(cold.a_A * (1 + strains[0])), ratio and float(ratio))


def thermal_expansion(forces: Forces, cache: Cache) -> Expansion:
    key = [forces.material.key, bool(forces.core)]
    powers = cache.get("slab-expansion", key, lambda: _fitted(forces).tolist())
    return Expansion(forces.material.crystal, np.array(powers))


def _fitted(forces: Forces) -> Array:
    material, rng, found = forces.material, np.random.default_rng(1), list[Array]()
    axes = 1 + len(material.crystal.ratios)
    response, rate = np.eye(axes) + POISSON[axes], np.full(axes, _USUAL_STRAIN)
    for share in _OF_MELTING:
        tried = [share * rate]
        for _ in range(_TRIES):
            crystal, heat_K = (
                strained_crystal(material.crystal, tried[-1]),
                share * material.melting_K,
            )
            more = [_thickening(crystal, each, forces, heat_K, rng) for each in _NORMALS[:axes]]
            tried.append(tried[-1] + np.linalg.solve(response, np.nan_to_num(more)))
        if np.isnan(more).any():
            break
        found.append(np.mean(tried[2:], axis=0))
        rate = found[-1] / share
    if len(found) < 3:
        raise SimulationError(
            f"{material.crystal.name} {material.element} melts or transforms at "
            f"{share * material.melting_K:.0f} K with {material.potential.name}"
        )
    powers = np.arange(1, min(4, len(found)))
    terms = np.array(_OF_MELTING[: len(found)])[:, None] ** powers
    return np.asarray(np.linalg.lstsq(terms, np.array(found))[0].T / material.melting_K**powers)


def _thickening(
    crystal: Crystal, plane: Vector, forces: Forces, temperature_K: float, rng: Generator
) -> float:
    """The strain along the normal, away from the caps. If the crystal is lost, it is NaN."""
    spacing_A = crystal.neighbour_distance_A
    slab = perfect_slab(crystal, plane, _HALF * crystal.neighbour_distance_a)
    slab = widened(slab.thickened(0, 0, forces.material.cutoff_A), _WIDTH * spacing_A)
    z_A, run = slab.positions_A()[:, 2], Heated(slab, forces, temperature_K, rng)
    inside, sum_A = np.abs(z_A) < (_HALF - 1.2) * spacing_A, np.zeros(len(z_A))
    for _ in range(_SAMPLES):
        run.advance(_SAMPLE_STEPS)
        sum_A += run.moved_A[:, 2]
    if run.moved_A[inside].std(axis=0).max() > _MOLTEN * spacing_A:
        return np.nan
    return float(np.polyfit(z_A[inside], sum_A[inside] / _SAMPLES, 1)[0])
