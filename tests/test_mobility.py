"""Brief runs of driven boundaries."""

from dataclasses import replace

import numpy as np
import pytest
from examples import TWIN
from experiments import MOBILE, equilibrated, repeat_by_hand

import gbirr
from gbirr.engines.bulk.relaxation import relax_bulk
from gbirr.materials.settings import MaterialSettings
from gbirr.properties.mobility.fit import pressure_GPa
from gbirr.properties.mobility.settings import Launch, MobilitySettings

pytestmark = pytest.mark.xdist_group("mobility")


@pytest.fixture(scope="module")
def runs(aluminium, tmp_path_factory):
    folder = tmp_path_factory.mktemp("with space")
    state, forward = equilibrated(MOBILE, aluminium, folder / "P")
    _, backward = equilibrated(MOBILE, aluminium, folder / "Q", "Q", engine="lammps")
    return {
        "state": state,
        "folder": folder,
        "still": forward(0.0),
        "P": forward(0.125),
        "Q": backward(0.125),
    }


def test_the_orientations_are_those_at_temperature(runs, aluminium):
    state = runs["state"]
    assert 1.002 < state.lattice_constant_A / aluminium.lattice_constant_A < 1.012
    lengths_A = np.linalg.norm(np.loadtxt(runs["folder"] / "P" / "orientation.txt"), axis=1)
    assert lengths_A == pytest.approx([state.lattice_constant_A / 2**0.5] * 6)
    assert state.distinguishable and min(state.chi_p, -state.chi_q) > 0.8


def test_no_drift_without_a_force(runs):
    # So small a boundary wanders by about 1 Å.
    assert abs(runs["still"].velocity_A_ps) < 0.2 * runs["P"].velocity_A_ps
    assert abs(runs["still"].travel_A[-1]) < 2.5


def test_reversing_the_force_reverses_the_motion(runs):
    def rise_A(grain):
        trace = np.loadtxt(runs["folder"] / grain / "0.125" / "trace.txt")
        return trace[-1, 2] - trace[0, 2]

    assert rise_A("P") < -4 and rise_A("Q") > 4
    assert (runs["P"].driving_force, runs["Q"].driving_force) == ("symmetric", "eco")


def test_a_mirror_boundary_moves_as_fast_one_way_as_the_other(aluminium, tmp_path):
    mirror = gbirr.character("Σ31(651)[1-1-1]")
    forward, backward = (
        equilibrated(mirror, aluminium, tmp_path / grain, grain, seed=seed, travel_a=8)[1](0.075)
        for seed, grain in enumerate("PQ", 1)
    )
    assert forward.velocity_A_ps == pytest.approx(backward.velocity_A_ps, rel=0.08)


@pytest.mark.parametrize("grain", "PQ")
def test_the_position_agrees_with_the_structure_and_the_pressure_with_the_work(runs, grain):
    run, state = runs[grain], runs["state"]
    assert run.structural_travel_A == pytest.approx(run.travel_A[-1], abs=1.5)
    swept_A3 = state.area_A2 * run.structural_travel_A
    work_GPa = run.released_energy_eV / swept_A3 * 160.2177
    assert work_GPa == pytest.approx(pressure_GPa(0.125, state.volume_A3_atom), rel=0.15)


def test_a_deck_runs_by_hand_to_the_same_trace(runs):
    folder = runs["folder"] / "Q" / "0.125"
    before = (folder / "trace.txt").read_text()
    repeat_by_hand(folder)
    assert (folder / "trace.txt").read_text() == before


def test_grains_that_eco_cannot_tell_apart_are_flagged(aluminium, tmp_path):
    low_angle = gbirr.character(axis="001", sigma=1741, angle=1.94, plane="59 1 0")
    state, _ = equilibrated(
        low_angle, aluminium, tmp_path, equilibration_ps=0.5, min_size_a=1, travel_a=1
    )
    assert not state.distinguishable and not state.fault


def test_a_shared_expansion_is_run_once_for_a_temperature_and_changes_nothing(aluminium, tmp_path):
    def state_of(name, temperature_K, cache):
        state, _ = equilibrated(
            TWIN, aluminium, tmp_path / name, "P", temperature_K, cache, equilibration_ps=0.5
        )
        return replace(state, cpu_s=0), (tmp_path / name / "state.data").read_text()

    cache = tmp_path
    assert state_of("first", 300, cache) == state_of("second", 300, cache)
    (stored,) = cache.glob("cache/thermal-expansion-*/value.json")
    stored.write_text("4.1")
    assert state_of("third", 300, cache)[0].lattice_constant_A == 4.1
    assert 4.04 < state_of("hotter", 400, cache)[0].lattice_constant_A < 4.09


def test_one_copy_in_place_of_two_ranks_is_caught(aluminium, tmp_path):
    with pytest.raises(gbirr.SimulationError, match="separate copies"):
        equilibrated(TWIN, aluminium, tmp_path, lammps=Launch(launcher="env", ranks=2))


def test_advice_on_the_cutoff_works(aluminium, tmp_path):
    with pytest.raises(gbirr.InputError, match="set it to") as raised:
        MobilitySettings(eco_cutoff_a=0.6).resolved(aluminium)
    advised = str(raised.value).split()[-1]
    state, _ = equilibrated(MOBILE, aluminium, tmp_path, equilibration_ps=0.5, eco_cutoff_a=advised)
    assert state.distinguishable
    given = MaterialSettings(element="Si", potential="Si.sw")
    with pytest.raises(gbirr.InputError, match="set mobility: false"):
        MobilitySettings(eco_cutoff_a=0.6).resolved(
            relax_bulk("Si", "diamond", given.find_potential())
        )


def test_keys_that_do_not_fit_together_are_refused():
    with pytest.raises(ValueError, match="either auto or numbers"):
        MobilitySettings(forces_eV_atom=["auto", 0.05])
    with pytest.raises(gbirr.InputError, match=r"^forces_eV_atom\[2\]: 'x' should be a number"):
        MobilitySettings.checked(forces_eV_atom=[0.05, "x"])
    assert MobilitySettings(forces_eV_atom=[" Auto"]).forces_eV_atom == "auto"
    with pytest.raises(ValueError, match="stock LAMMPS has only eco"):
        MobilitySettings(driving_force="symmetric", lammps={"ranks": 2})
    with pytest.raises(ValueError, match="runs on one processor"):
        MobilitySettings(engine="core", lammps={"ranks": 2})
