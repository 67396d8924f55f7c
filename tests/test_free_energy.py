"""Vibrations, the sums of the dynamics, and γ(T)."""

from dataclasses import replace

import numpy as np
import pytest
from ase import units

import gbirr
from gbirr.engines.core.dynamics import Bath
from gbirr.engines.engine import MJ_M2_PER_EV_A2, Loaded, thermal_velocities_A_ps
from gbirr.engines.forces import Forces
from gbirr.properties.free_energy.anharmonic import Rung, integrated
from gbirr.properties.free_energy.curves import Curve, free_energies, transitions_in
from gbirr.properties.free_energy.quasi_harmonic import quantum_gain_mJ_m2
from gbirr.properties.free_energy.settings import FreeEnergySettings
from gbirr.search.measurement import measure
from gbirr.structures.cells import slab_in_vacuum
from gbirr.structures.slab import perfect_slab
from gbirr.support.cache import Cache
from gbirr.support.journal import Journal
from gbirr.thermal.comparison import Comparison
from gbirr.thermal.force_constants import hessian_of
from gbirr.thermal.harmonic import cap_for_vibrations_A, entropy_mJ_m2_K

COPPER = ("Cu", "Cu_mishin1.eam.alloy")


@pytest.fixture(scope="module")
def kites():
    return gbirr.relax("Σ5(310)", *COPPER, effort="quick")


def rows_of(structure, material, temperatures_K, **keys):
    given = FreeEnergySettings(temperatures_K=temperatures_K, **keys)
    with Forces(material) as forces:
        found = free_energies([structure], [0], given, forces, (Cache(), Journal()), int)
    return found["free_energies"]


def entropy_of(structure, material, engine="auto", half_A=0):
    with Forces(material, engine) as forces:
        slab = structure.between_caps(cap_for_vibrations_A(forces), half_A)
        return entropy_mJ_m2_K(Comparison.of(slab, forces), forces)


def test_the_determinant_by_layers_is_that_of_the_eigenvalues(kites, copper):
    slab = kites.search.structure(None).between_caps(11)
    cell, wave = slab_in_vacuum(slab, 12), np.array([0.25, 0.1, 0])
    with Forces(copper) as forces:
        hessian = hessian_of(cell, np.arange(sum(slab.cap_counts), len(cell)), forces)
    by_differences = hessian_of(
        cell, np.arange(sum(slab.cap_counts), len(cell)), Forces(copper, "lammps")
    )
    logs = np.log(by_differences.eigenvalues(wave[None])).sum()
    assert by_differences.log_dets(wave)[0] == pytest.approx(logs, abs=1e-3)
    assert hessian.log_dets(wave)[0] == pytest.approx(logs, rel=2e-3)


def test_the_entropy_owes_nothing_to_the_engine_or_the_thickness(kites, copper):
    best = kites.search.structure(None)
    analytic = entropy_of(best, copper)
    assert entropy_of(best, copper, "lammps") == pytest.approx(analytic, rel=0.02)
    assert entropy_of(best, copper, half_A=30) == pytest.approx(analytic, rel=0.005)


def test_the_quantum_term_is_that_of_two_oscillators(copper):
    soft, hard = 0.4, 1.3  # one takes the place of the other, in units of an atom's stiffness
    shifts = 4.0 ** np.arange(-3, 4)
    temperatures_K = np.array([0, 30, 100, 600.0])
    found = quantum_gain_mJ_m2(
        list(np.log((soft + shifts) / (hard + shifts))), copper, temperatures_K
    )
    quantum_eV = units._hbar * units.J * 1e12 * copper.einstein_frequency_rad_ps
    halves_eV, kT_eV = (
        quantum_eV * np.sqrt([[soft], [hard]]) / 2,
        units.kB * temperatures_K.clip(0.5),
    )
    exact_eV = halves_eV + kT_eV * np.log(-np.expm1(-2 * halves_eV / kT_eV) / (2 * halves_eV))
    assert found / MJ_M2_PER_EV_A2 == pytest.approx(exact_eV[0] - exact_eV[1], rel=0.03)


@pytest.mark.parametrize("clamped", [False, True])
def test_the_core_sums_what_lammps_does(kites, copper, clamped):
    slab = kites.search.structure(None).between_caps(6).repeated(4, 2)
    atoms = Loaded(slab.positions_A(), slab.all_species(), slab.cell_A, slab.cap_counts)
    free = np.arange(len(atoms.species)) >= sum(atoms.caps)
    warm = thermal_velocities_A_ps(free, 1000, copper.mass_amu, np.random.default_rng(1))

    def means(engine):
        """Over those at rest. Their velocities are half a step apart, so the start differs."""
        with Forces(copper, engine) as forces:
            how = 0.005, Bath("rescaling", 0, np.inf, 1)
            still = forces.dynamics(atoms, 0 * warm, *how, sampled=True).after(4).sums
            dynamics = forces.dynamics(atoms, warm, *how, sampled=True, clamped=clamped)
            early, late = dynamics.after(100), dynamics.after(200)
        return (late.sums - early.sums) / 50 - still, early.moved_A

    (ours, our_A), (theirs, their_A) = means("core"), means("lammps")
    assert ours[:2] == pytest.approx(theirs[:2], abs=0.1)
    assert ours[2:] == pytest.approx(theirs[2:], abs=1) and abs(ours[2]) > 5
    assert np.abs(our_A - their_A).max() < 0.01 and our_A[0, :2].any() != clamped


def test_the_integral_of_a_known_surplus():
    at_K = np.array([40, 100, 200, 350, 480, 600.0])
    rungs = [Rung(t, 5e-5 * t**2 + 2e-8 * t**3, 0, 0, 0, 1) for t in at_K]
    found, error, _ = integrated(rungs, np.array([300, 600.0]))
    assert found == pytest.approx([-4.77, -20.16], abs=0.02) and error.max() < 0.02


def test_only_a_clear_crossing_is_a_transition():
    grid_K = np.linspace(0, 800, 41)

    def curve(cold, slope, error, until_K=800):
        values = np.where(grid_K <= until_K, cold - slope * grid_K, np.nan)
        return Curve(grid_K, values, values, *[error * grid_K / 800] * 2, values, 0 * grid_K)

    (found,) = transitions_in({0: curve(850, 0.2, 1), 1: curve(860, 0.23, 1)}, 1.6)
    assert found["temperature_K"] == pytest.approx(1000 / 3) and found["to_phase"] == 1
    assert found["temperature_err_K"] == pytest.approx(20, rel=0.1)
    assert transitions_in({0: curve(850, 0.2, 5), 1: curve(860, 0.215, 5)}, 1.6) == []
    assert transitions_in({0: curve(850, 0.2, 1, until_K=200), 1: curve(860, 0.23, 1)}, 1.6) == []


def test_copper_has_the_values_of_a_periodic_cell_in_lammps(kites):
    """From finite differences and from Frenkel–Ladd switching."""
    found = gbirr.free_energy(kites, temperature_K=[0, 300, 600], all_phases=False).free_energies
    assert found.quasi_harmonic_mJ_m2.tolist() == pytest.approx([904.8, 842, 775], abs=1.5)
    assert found.free_energy_mJ_m2.tolist() == pytest.approx([904.8, 841, 767], abs=8)
    assert found.free_energy_err_mJ_m2.max() < 5 and set(found.statistics) == {"classical"}


def test_without_dynamics_there_is_no_number_above_half_the_melting_point(kites):
    keys = {"all_phases": False, "anharmonic": False, "quantum": True}
    found = gbirr.free_energy(kites, temperature_K=[0, 600, 900], **keys).free_energies
    assert 880 < found.free_energy_mJ_m2[0] < 900 and set(found.statistics) == {"quantum"}
    assert found.free_energy_err_mJ_m2[1] > 775 - 767
    assert np.isnan(found.free_energy_mJ_m2[2]) and "too warm" in found.flag[2]
    with pytest.raises(gbirr.InputError, match="2000 K is above the melting point of Cu"):
        gbirr.free_energy(kites, temperature_K=2000)


@pytest.mark.slow
def test_a_perfect_crystal_has_no_free_energy(copper):
    with Forces(copper) as forces:
        crystal = replace(
            measure(forces.reference, perfect_slab(copper.crystal, (3, 1, 0)), 15), centre_A=0.0
        )
    (row,) = rows_of(crystal, copper, [500])
    assert abs(row["quasi_harmonic_mJ_m2"]) < 0.2 and abs(row["free_energy_mJ_m2"]) < 6


@pytest.mark.slow
def test_a_boundary_that_melts_gets_no_number_beyond():
    keys = {"effort": "quick", "all_phases": False, "length_factor": 0.25}
    found = gbirr.free_energy("Σ5(310)", *COPPER, temperature_K=[600, 1520], **keys).free_energies
    assert found.free_energy_mJ_m2[0] == pytest.approx(767, abs=20)
    assert np.isnan(found.free_energy_mJ_m2[1]) and found.flag[1].startswith("melts at 1")
