"""The moving window, and specimens near the melting point."""

from dataclasses import replace
from math import radians, tan

import numpy as np
import pytest
from examples import SIGMA5_TILT, SIGMA9, TWIN
from experiments import MOBILE, equilibrated, repeat_by_hand

import gbirr
from gbirr.engines.bulk.relaxation import relax_bulk
from gbirr.geometry.cell import on_plane
from gbirr.geometry.character import from_matrices
from gbirr.geometry.crystal import CRYSTALS
from gbirr.geometry.symmetry import has_alike_sides
from gbirr.geometry.system import CUBIC
from gbirr.materials.settings import MaterialSettings
from gbirr.properties.mobility import experiment
from gbirr.properties.mobility.eco_vectors import shuffled_choices_a
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.slab import join_grains
from gbirr.thermal.diffraction import LOST, MELTED, locate_boundary

STEADY = {
    "min_size_a": 3,
    "equilibration_ps": 3,
    "max_time_ps": 30,
    "repeats": 1,
}
LOW_ANGLE = gbirr.character("Σ41(540)[001]")
COPPER_MELTS_K = 1325  # with this potential


def test_the_window_outruns_the_slab_and_the_coupling_is_that_of_theory(copper, tmp_path):
    aim = {"travel_a": 18, "relative_error": 0.3}  # one run of so small a cell is erratic
    state, driven = equilibrated(LOW_ANGLE, copper, tmp_path, **STEADY, **aim)
    run = driven(0.025)
    thickness_A = state.atoms * state.volume_A3_atom / state.area_A2
    assert run.travel_A[-1] > 1.5 * thickness_A and run.settled
    assert run.structural_travel_A == pytest.approx(run.travel_A[-1], abs=1.5)
    assert 0 < run.velocity_err_A_ps < 0.2 * run.velocity_A_ps
    assert run.shear_coupling == pytest.approx(2 * tan(radians(12.68 / 2)), rel=0.07)
    assert run.mean_temperature_K == pytest.approx(300, rel=0.03)


def test_m_agrees_over_descriptions_and_a_mirror_moves_alike_both_ways(copper, tmp_path):
    mirror, runs = gbirr.character("Σ3(112)[1-10]"), []
    quarter_turn = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])
    keys = STEADY | {"max_time_ps": 8, "repeats": 4}
    for turns, grain in enumerate("PQPQ"):
        q = mirror.q @ np.linalg.matrix_power(quarter_turn, turns)
        character, folder = from_matrices(mirror.p, q.tolist()), tmp_path / str(turns)
        state, driven = equilibrated(character, copper, folder, grain, 800, seed=turns + 1, **keys)
        runs.append(driven(0.075))
        assert "".join(each.shrinking for each in state.repeats) == "PQPQP"[turns % 2 :][:4]
    velocities, errors = np.array([(run.velocity_A_ps, run.velocity_err_A_ps) for run in runs]).T
    assert np.all(np.abs(velocities - velocities.mean()) < 2.5 * errors), (velocities, errors)
    assert errors.mean() < 0.15 * velocities.mean() and runs[0].driving_force == "symmetric"


def test_the_vectors_for_stock_lammps_owe_nothing_to_the_indexing():
    def drawn(p, q, grain):
        bicrystal = Bicrystal(from_matrices(p, q), CRYSTALS["bcc"])
        choices_a = np.array(shuffled_choices_a(bicrystal, grain, seed=3))
        heights_a = np.sort(np.abs(choices_a[..., 2]).reshape(16, 2, 3))
        return heights_a[:, :: 1 if grain == "P" else -1]

    p, q = np.array(MOBILE.p), np.array(MOBILE.q)
    first = drawn(p.tolist(), q.tolist(), "P")
    for of_p, of_q in np.random.default_rng(0).choice(CUBIC.point_group, (5, 2)):
        turned = (p @ of_p).tolist(), (q @ of_q).tolist()
        assert drawn(*turned, "P") == pytest.approx(first)
        assert drawn(*turned[::-1], "Q") == pytest.approx(first)


def test_only_some_boundaries_have_alike_sides():
    twist, tilt = gbirr.character("Σ5(001) twist"), gbirr.character("Σ27(552)[1-10]")
    assert all(map(has_alike_sides, (TWIN, twist, tilt)))
    assert not has_alike_sides(on_plane(SIGMA9.rotation, (7, 2, 1)))


def test_a_coupled_boundary_does_not_feel_the_mass_of_the_slab(copper, tmp_path):
    tilt, velocities = gbirr.character("Σ5(210)[001]"), []
    for extra_a, grain in ((0, "P"), (6, "Q")):
        folder = tmp_path / grain
        run = equilibrated(tilt, copper, folder, grain, **STEADY, extra_thickness_a=extra_a)[1](0.1)
        assert run.shear_coupling > 0.6
        velocities.append(run.velocity_A_ps)
    assert velocities[0] == pytest.approx(velocities[1], rel=0.12)


@pytest.mark.parametrize("plane", [(7, 2, 1), (5, 3, 1), (4, 1, 1)])
def test_the_window_moves_in_sheared_and_replicated_cells(copper, tmp_path, plane):
    character = on_plane(SIGMA9.rotation, plane)
    keys = STEADY | {"min_size_a": 7, "equilibration_ps": 1, "max_time_ps": 3}
    run = equilibrated(character, copper, tmp_path, "Q", 900, **keys)[1](0.15)
    assert run.window_moves and run.structure_agrees


def test_a_run_of_several_legs_is_repeated_by_hand(aluminium, tmp_path):
    keys = STEADY | {"min_size_a": 1, "max_time_ps": 11, "travel_a": 50, "engine": "lammps"}
    keys["repeats"] = 2
    run = equilibrated(MOBILE, aluminium, tmp_path, **keys)[1](0.125)
    assert run.window_moves > 1 and not run.settled and run.engine == "lammps"
    trace = tmp_path / "0.125" / "repeats" / "2" / "trace.txt"
    first, second = (each / "orientation.txt" for each in (tmp_path, tmp_path / "repeats" / "2"))
    assert run.driving_force == "eco" and first.read_text() != second.read_text()
    before = trace.read_text()
    repeat_by_hand(trace.parent)
    assert run.time_ps[-1] > 10 and trace.read_text() == before


def test_a_boundary_is_kept_and_found_at_nine_tenths_of_melting(copper, tmp_path):
    keys = {
        "min_size_a": 5,
        "equilibration_ps": 20,
        "max_time_ps": 12,
        "repeats": 1,
    }
    mobile = gbirr.character(axis="111", sigma=7, plane="1 2 -3")
    state, driven = equilibrated(mobile, copper, tmp_path, "P", 0.9 * COPPER_MELTS_K, **keys)
    run = driven(0.05)
    assert state.distinguishable and state.extra_thickness_a == 0
    assert run.moved and not run.fault
    assert run.structural_travel_A == pytest.approx(run.travel_A[-1], abs=2.5)


def test_iron_moves_and_a_coherent_twin_does_not(copper, tmp_path):
    given = MaterialSettings(element="Fe", potential="Fe_mm.eam.fs")
    iron, keys = relax_bulk("Fe", "bcc", given.find_potential()), STEADY | {"max_time_ps": 10}
    run = equilibrated(gbirr.character("Σ3(112)[1-10]"), iron, tmp_path / "Fe", "P", 900, **keys)[
        1
    ](0.1)
    assert run.moved and run.structure_agrees
    run = equilibrated(TWIN, copper, tmp_path / "Cu", "P", 900, **keys)[1](0.025)
    assert not run.moved and run.time_ps[-1] == pytest.approx(10, abs=0.1)


def test_a_melted_specimen_gets_more_room_and_is_then_called_so(copper, tmp_path):
    state, _ = equilibrated(SIGMA5_TILT, copper, tmp_path, "P", 1.6 * COPPER_MELTS_K, **STEADY)
    assert state.fault == MELTED and state.extra_thickness_a > 0


def test_a_run_that_loses_its_boundary_is_repeated_with_more_room(copper, tmp_path, monkeypatch):
    real, attempts = experiment.drive, []

    def overshooting(state, *others):
        """In the first specimen, the window waits until the boundary has met the cap."""
        if not state.extra_thickness_a:
            low_A, high_A = state.band_A
            state = replace(state, window_step_A=(0, 0, 1000), band_A=(low_A - 20, high_A))
        attempts.append(real(state, *others))
        return attempts[-1]

    monkeypatch.setattr(experiment, "drive", overshooting)
    run = equilibrated(LOW_ANGLE, copper, tmp_path, max_time_ps=12)[1](0.05)
    assert [each.fault for each in attempts] == [LOST, None] and run.extra_thickness_a > 0


@pytest.mark.slow
def test_a_speed_that_doubles_after_ten_picoseconds_is_seen(reference_data, tmp_path):
    given = MaterialSettings(element="Al", potential="Al99")
    aluminium, mirror = relax_bulk("Al", "fcc", given.find_potential()), gbirr.character("Σ3(112)")
    keys = {"min_size_a": 8, "equilibration_ps": 20, "max_time_ps": 40, "repeats": 4}
    run = equilibrated(mirror, aluminium, tmp_path, "P", 600, **keys)[1](0.075)
    # Seeds give 10 to 15, and the first 8 ps give 7.
    assert 9 < run.velocity_A_ps < 17 and np.interp(8, run.time_ps, run.travel_A) / 8 < 9
    assert run.mean_temperature_K == pytest.approx(600, abs=5)


@pytest.mark.parametrize("lattice", ["fcc", "bcc", "sc", "diamond"])
@pytest.mark.parametrize("character", [TWIN, SIGMA5_TILT, MOBILE], ids=["twin", "tilt", "mixed"])
def test_diffraction_finds_the_boundary_through_thermal_noise(character, lattice):
    bicrystal, a_A = Bicrystal(character, CRYSTALS[lattice].scaled(4.0)), 4.0
    copies = (int(np.ceil(20 / width_A)) for width_A in np.diag(bicrystal.cell_A))
    slab = join_grains(bicrystal, 20, 4, cuts_A=(5.0, 5.0)).repeated(*copies)
    translations_A = a_A * np.vstack(
        [g.translations_a() for g in (bicrystal.lower, bicrystal.upper)]
    )
    random, sites_A = np.random.default_rng(0), slab.positions_A()
    hot_A = sites_A + random.normal(0, 0.08 * slab.crystal.neighbour_distance_A, sites_A.shape)
    found = locate_boundary(hot_A, translations_A, a_A)
    assert found.fault is None and found.height_A == pytest.approx(5, abs=2)
    assert locate_boundary(hot_A[hot_A[:, 2] < 3], translations_A, a_A).fault == LOST
    hot_A[sites_A[:, 2] > 5] += random.uniform(-2, 2, hot_A[sites_A[:, 2] > 5].shape)
    assert locate_boundary(hot_A, translations_A, a_A).fault == MELTED
