"""γ(T) of harmonic vibrations, about the sites that the atoms have in the warm lattice."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import numpy as np
from ase import units

from gbirr.engines.engine import MJ_M2_PER_EV_A2
from gbirr.engines.forces import Forces
from gbirr.geometry.crystal import Crystal
from gbirr.materials.material import Material
from gbirr.structures.cells import primitive_cell
from gbirr.structures.grain import Array
from gbirr.support.cache import Cache
from gbirr.thermal.comparison import Comparison, expanded
from gbirr.thermal.expansion import strained_crystal
from gbirr.thermal.harmonic import bulk_log_dets, excess_log_dets
from gbirr.thermal.hessian import UnstableError

OF_MELTING = (0.0, 0.31, 0.62, 0.93)
_STRAINS, _OF_C = (-0.006, 0.0, 0.006, 0.012, 0.019, 0.027), (-0.006, 0.0, 0.006)
_SHIFTS = 4.0 ** np.arange(-3, 4)  # of one atom's stiffness
_MATSUBARA_TERMS, _COLDEST_K = 5000, 5.0
_HBAR_EV_S = units._hbar * units.J


@dataclass(frozen=True)
class QuasiHarmonic:
    """At each of its temperatures: the area, and the excess of the static energy and of the
    logarithm of the Hessian's determinant. All are for one Å² at 0 K."""

    temperatures_K: list[float]
    areas: list[float]
    energies_eV: list[float]
    log_dets: list[float]

    def change_mJ_m2(self, energy_mJ_m2: float, temperatures_K: Array) -> Array:
        """From γ at 0 K. It is not a number where the warm lattice is not stable."""
        scale_K, degree = max(1.0, *self.temperatures_K), len(self.temperatures_K) - 1
        own = np.transpose([self.areas, self.energies_eV, self.log_dets])
        powers = np.polynomial.polynomial.polyfit(
            np.array(self.temperatures_K) / scale_K, own, degree
        )
        areas, energies_eV, logs = np.polynomial.polynomial.polyval(
            temperatures_K / scale_K, powers
        )
        rise_eV = energies_eV - self.energies_eV[0] + units.kB * temperatures_K / 2 * logs
        changes_mJ_m2 = (energy_mJ_m2 + rise_eV * MJ_M2_PER_EV_A2) / areas - energy_mJ_m2
        return np.where(temperatures_K <= self.temperatures_K[-1], changes_mJ_m2, np.nan)


def quasi_harmonic(
    cold: Comparison, forces: Forces, highest_K: float, cache: Cache
) -> QuasiHarmonic:
    """Raises UnstableError if it is not stable at 0 K.

    The caps are held where expansion puts them, since only the vibrations keep the grains from
    contracting. How far the boundary itself would open changes γ only in the second order.
    """
    material, engine, rows = forces.material, forces.core or forces.reference, []
    key = [material.key, bool(forces.core)]
    for share, strains in zip(
        OF_MELTING, cache.get("harmonic-expansion", key, lambda: _strains(forces)), strict=False
    ):
        crystal = strained_crystal(material.crystal, np.array(strains))
        held = [engine.held(expanded(each, crystal, cold.boundary.bicrystal)) for each in cold]
        warm = Comparison(*(slab for slab, _ in held))
        try:
            log_det = excess_log_dets(warm, forces)[0]
        except UnstableError:
            if not share:
                raise
            break
        energy_eV = warm.excess([each for _, each in held], _static_eV(crystal, forces))
        area = warm.boundary.area_A2 / cold.boundary.area_A2
        rows.append([share * material.melting_K, area, area * energy_eV, area * log_det])
        if rows[-1][0] >= highest_K:
            break
    return QuasiHarmonic(*np.transpose(rows).tolist())


def quantum_log_dets(cold: Comparison, forces: Forces) -> list[float]:
    shifts_eV_A2 = forces.material.stiffness_eV_A2 * _SHIFTS
    return list(excess_log_dets(cold, forces, shifts_eV_A2.tolist()))


def quantum_gain_mJ_m2(log_dets: list[float], material: Material, temperatures_K: Array) -> Array:
    """Over classical vibrations. It is kT Σₙ ln det(1 + H / m ωₙ²), with ωₙ = 2π n kT / ħ.

    That needs no eigenvalues, and each term is a smooth function of the shift m ωₙ².
    """
    kT_eV, terms = units.kB * temperatures_K.clip(_COLDEST_K), np.arange(1, _MATSUBARA_TERMS)
    quantum_eV = _HBAR_EV_S * 1e12 * material.einstein_frequency_rad_ps
    shifts = (2 * np.pi * np.outer(kT_eV, terms) / quantum_eV) ** 2
    level = np.polynomial.Polynomial.fit(
        np.log(_SHIFTS), log_dets * (1 + _SHIFTS), len(_SHIFTS) - 2
    )
    each = level(np.log(shifts.clip(*_SHIFTS[[0, -1]]))) / (1 + shifts)
    # At 0 K the classical part has no half term to go with the sum.
    lacking_eV = (kT_eV - units.kB * temperatures_K) * log_dets[0] / 2
    return np.asarray((kT_eV * each.sum(axis=1) + lacking_eV) * MJ_M2_PER_EV_A2)


def _static_eV(crystal: Crystal, forces: Forces) -> float:
    return forces.target.per_atom_eV(primitive_cell(crystal))


def _strains(forces: Forces) -> list[list[float]]:
    """Those of a and any c that give the crystal its least free energy, as far as there is one."""
    material, rows = forces.material, []
    of_c = _OF_C if material.crystal.ratios else (0.0,)
    for strain, more in product(_STRAINS, of_c):
        crystal = strained_crystal(material.crystal, np.array([strain, strain + more]))
        with suppress(UnstableError):
            rows.append(
                [strain, more, _static_eV(crystal, forces), *bulk_log_dets(crystal, forces)]
            )
    if len(rows) < 5 * len(of_c) - 1:
        return [[0.0, 0.0]]
    tried, more, energies_eV, log_dets = np.transpose(rows)
    grid = np.meshgrid(
        np.linspace(tried.min(), tried.max(), 2000), np.linspace(of_c[0], of_c[-1], len(of_c) ** 4)
    )

    def smoothed(values: Array, degree: int) -> Array:
        def terms(x: Array, y: Array) -> Array:
            plain = [x**power for power in range(degree + 1)]
            return np.stack([*plain, y, y * y, x * y], axis=-1)

        factors = np.linalg.lstsq(terms(100 * tried, 100 * more), values)[0]
        return np.asarray(terms(100 * grid[0], 100 * grid[1]) @ factors).ravel()

    static_eV, logs, found = smoothed(energies_eV, 4), smoothed(log_dets, 2), [[0.0, 0.0]]
    for share in OF_MELTING[1:]:
        lowest = np.argmin(static_eV + units.kB * share * material.melting_K / 2 * logs)
        strain, extra = (float(each.flat[lowest]) for each in grid)
        if not tried.min() < strain < tried.max():
            break
        found.append([strain, strain + extra])
    return found
