"""Rounds side by side, what they share, and what they say of supercells."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
from examples import SIGMA5_TILT, search
from hypothesis import given
from hypothesis import strategies as st
from test_search import QUICK

import gbirr
from gbirr.engines.forces import Forces
from gbirr.search.driver import Recipe, Workplace, run_search
from gbirr.search.patches import with_borrowed_patches
from gbirr.search.trials import Trials
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.nearby import Nearby, groups_of
from gbirr.support.crew import Crew, free_cores
from gbirr.support.errors import KilledError

LARGE = gbirr.character(axis="111", sigma=7, angle=38.21, plane="1 2 5")  # of 19 a²
STORED = Path(__file__).with_name("stored")


def whole(result):
    return replace(result, cpu_s=0).summary(), result.trials, result.best.slab.mobile_A.tolist()


@pytest.mark.parametrize(
    ("character", "limits"),
    [
        (SIGMA5_TILT, {}),
        (SIGMA5_TILT, {"max_trials": 150, "max_repeat_area_a2": 10, "recurrences": 9}),
        (SIGMA5_TILT, {"max_trials": 100, "starts_per_round": 2, "patience": 4, "recurrences": 99}),
        (LARGE, {"max_trials": 70, "anneal_steps": 60, "structures_kept": 1}),
    ],
)
def test_any_number_of_cores_gives_the_same_result(copper, character, limits):
    recipe, children = Recipe(QUICK.model_copy(update=limits)), psutil.Process().children()
    alone, *crews = (run_search(character, copper, recipe, cores=n) for n in (1, 2, 5))
    assert all(whole(each) == whole(alone) for each in crews)
    assert len(alone.trials) <= recipe.budget.max_trials and len(alone.round_energies_mJ_m2) > 1
    assert psutil.Process().children() == children


def test_a_walk_that_is_interrupted_on_two_cores_resumes_on_one(copper, tmp_path, monkeypatch):
    monkeypatch.setattr("gbirr.search.strategy._CHECKPOINT_EVERY_S", 0)
    monkeypatch.setattr("gbirr.search.strategy._STINT_S", 1e-9)
    limits = {"max_trials": 70, "anneal_steps": 60, "structures_kept": 1}
    recipe, place, done = (
        Recipe(QUICK.model_copy(update=limits)),
        Workplace(tmp_path / "c.json"),
        [],
    )

    def interrupt():
        done.append(1)
        if len(done) == 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_search(LARGE, copper, recipe, place, interrupt, cores=2)
    resumed = run_search(LARGE, copper, recipe, place)
    assert resumed.resumed_at_trial == 20
    assert whole(resumed) == whole(run_search(LARGE, copper, recipe))


def test_a_checkpoint_of_format_2_goes_on_with_all_that_it_held(copper, tmp_path):
    checkpoint = Path(shutil.copy(STORED / "checkpoint_bf7fed3.json", tmp_path))
    held = json.loads(checkpoint.read_text())
    found = search(gbirr.character("Σ5(310)"), copper, QUICK, checkpoint)
    assert [list(each) for each in found.trials[:58]] == held["trials"]
    assert found.round_energies_mJ_m2[:2] == held["round_energies_mJ_m2"] and found.recurrences == 3
    assert found.best.energy_mJ_m2 == pytest.approx(904.8, abs=0.1) and found.resumed_at_trial == 58


def test_a_worker_that_dies_is_an_error_and_at_least_one_core_is_free():
    with Crew(lambda: psutil.Process().kill(), 2) as crew, pytest.raises(KilledError):
        crew.submit().result()
    assert 1 <= free_cores() <= psutil.cpu_count()
    with pytest.raises(gbirr.InputError, match="cores"):
        gbirr.relax(SIGMA5_TILT, "Cu", "Cu_mishin1.eam.alloy", cores=0)


def test_a_structure_borrows_what_it_lacks_from_a_donor(copper):
    with Forces(copper) as forces:
        trials = Trials(forces.trials, Bicrystal(LARGE, copper.crystal), QUICK)
        sound = trials.random_start(None, np.inf, 1, np.random.default_rng(1))
        slab, at_A = sound.slab, sound.slab.mobile_A
        here = np.argmin(np.abs(at_A[:, 2] - sound.centre_A - 6))
        there = np.argmin(np.abs(at_A[:, 2] - sound.centre_A + 6))
        parent, donor = (trials.minimised(slab.without(atom)) for atom in (here, there))
        patched = (with_borrowed_patches(parent, donor, rank) for rank in range(6))
        lowest = min(trials.minimised(each).score_mJ_m2 for each in patched if each)
    assert parent.score_mJ_m2 > sound.score_mJ_m2 + 5 and lowest < sound.score_mJ_m2 + 0.3


def test_a_quick_margin_is_narrow_unless_a_scout_finds_a_lower_supercell(copper):
    plain = search(SIGMA5_TILT, copper, QUICK)
    assert len(plain.scouts) == 20 * (plain.engine == "core")
    lower = [plain.trials[0]._replace(score_mJ_m2=0.95 * plain.best.energy_mJ_m2)]
    outdone, unscouted = replace(plain, scouts=lower), replace(plain, scouts=[])
    assert 0.05 < outdone.margin_mJ_m2() / 904.8 < 0.1 and "% lower" in outdone.doubts()[0]
    assert unscouted.margin_mJ_m2() / 904.8 == pytest.approx(0.06, abs=0.002)
    assert not plain.scouts or plain.margin_mJ_m2() / 904.8 < 0.025


@given(
    seed=st.integers(0, 10**6),
    edges_A=st.tuples(st.floats(3, 30), st.floats(3, 30)),
    tilt=st.floats(-0.5, 0.5),
    reach_A=st.floats(0.2, 2.5),
)
def test_nearby_finds_what_brute_force_does(seed, edges_A, tilt, reach_A):
    rng, (lx, ly) = np.random.default_rng(seed), edges_A
    cell_A = np.array([[lx, 0], [tilt * min(lx, ly), ly]])
    atoms_A, points_A = (
        np.column_stack([rng.random((n, 2)) @ cell_A, rng.uniform(-3, 3, n)]) for n in (60, 25)
    )
    shifts_A = np.pad((np.indices((5, 5)).reshape(2, -1).T - 2) @ cell_A, ((0, 0), (0, 1)))
    apart_A = np.linalg.norm(atoms_A[:, None] + shifts_A - points_A[:, None, None], axis=-1)
    nearby, least_A = Nearby(atoms_A, cell_A, reach_A), apart_A.min(axis=2)
    distances_A = np.sort(np.linalg.norm(nearby.pairs(points_A)[2], axis=1))
    assert distances_A == pytest.approx(np.sort(apart_A[apart_A < reach_A]))
    nearest = np.where(least_A.min(axis=1) < reach_A, least_A.argmin(axis=1), -1)
    assert nearby.nearest(points_A).tolist() == nearest.tolist()


def test_groups_follow_chains_of_links():
    first, second = np.array([5, 3, 6, 1]), np.array([3, 6, 0, 4])
    found = groups_of(7, np.append(first, second), np.append(second, first))
    assert found.tolist() == [0, 1, 2, 0, 1, 0, 0]
