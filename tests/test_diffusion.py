"""Diffusion along a boundary: the estimator on known walks, and whole runs."""

import json

import ase.io
import numpy as np
import pytest
from campaigns import gbirr as command

import gbirr
from gbirr.properties.diffusion.activation import law_of
from gbirr.properties.diffusion.measuring import Diffusivity
from gbirr.properties.diffusion.spreading import spreading_in

COPPER = ("Cu", "Cu_mishin1.eam.alloy")


def frames_of(seed, hops_A=(0, 0), sliding_A=0.0, wandering_A=0.0):
    """Atoms that vibrate. Those near z = 0 hop, and a boundary shuffles those that it passes."""
    rng, count = np.random.default_rng(seed), 60
    sites_A = rng.uniform(-15, 15, (1600, 3))
    hopping = (np.abs(sites_A[:, 2:]) < 2) * (rng.random((count, len(sites_A), 1)) < 0.05)
    frames_A = sites_A + np.cumsum(
        hopping * rng.choice([-1, 1], (count, len(sites_A), 3)) * [*hops_A, 0], axis=0
    )
    heights_A = wandering_A * np.sin(np.arange(count) / 2)
    passed = sites_A[:, 2] < heights_A[:, None]
    frames_A += (
        passed[..., None] * rng.choice([-1.0, 1.0], sites_A.shape) * [1, 1, 0] * bool(wandering_A)
    )
    frames_A[..., 0] += sliding_A * np.outer(np.arange(count), sites_A[:, 2] > 0) / count
    return (
        frames_A + rng.normal(0, 0.12, frames_A.shape),
        heights_A,
        np.sum(np.abs(sites_A[:, 2]) < 2),
    )


def test_hops_give_their_rate_along_each_direction():
    found = []
    for seed in range(16):
        frames_A, heights_A, atoms = frames_of(seed, hops_A=(2.5, 1.5))
        found.append(np.array(spreading_in(frames_A, heights_A, 2.0, 2.5).rate_A2_ps) / atoms)
    assert np.mean(found, axis=0) == pytest.approx([0.025 * 2.5**2, 0.025 * 1.5**2, 0], abs=0.014)


@pytest.mark.parametrize("motion", [{}, {"sliding_A": 1.5}, {"wandering_A": 4.0}])
def test_vibration_sliding_and_wandering_are_no_diffusion(motion):
    frames_A, heights_A, atoms = frames_of(1, **motion)
    assert np.abs(spreading_in(frames_A, heights_A, 2.0, 2.5).rate_A2_ps).max() < 0.005 * atoms


def test_the_law_leaves_bounds_out():
    found = [
        Diffusivity(t, x, 0.1 * x) for t in (800, 1000) if (x := 1e-15 * np.exp(-0.7 * 11604.5 / t))
    ]
    bound = Diffusivity(500, diffusivity_bound_m3_s=1e-21)
    energy_eV, error_eV, prefactor = law_of([*found, bound]).values()
    assert (energy_eV, error_eV, 1e15 * prefactor) == pytest.approx((0.7, 0.049, 1), rel=0.01)
    assert set(law_of([found[0], bound]).values()) == {None}


def test_a_twin_gets_a_bound_and_a_tilt_a_value(tmp_path):
    twin = gbirr.diffuse("Σ3(111)", *COPPER, effort="quick", temperature_K=1000, max_time_ps=20)
    words = ("Σ5(310)", "--element", "Cu", "--potential", COPPER[1], "--effort", "quick")
    files = ("--trajectory", tmp_path / "a.xyz", "--figure", tmp_path / "a.png")
    given = ("--temperature", 1150, "--max-time", 25, "--json")
    tilt = json.loads(command("diffuse", *words, *given, *files).stdout)
    assert twin.diffusivity_m3_s is None and twin.details["flag"] == "too few jumps"
    assert 20 * twin.details["diffusivity_bound_m3_s"] < tilt["diffusivity_m3_s"] < 1e-18
    last = ase.io.read(tmp_path / "a.xyz", -1)
    heights_A = last.positions[last.arrays["moved_A"] > 2, 2]
    assert len(heights_A) > 20 and heights_A.std() < 4


def test_a_calculator_is_refused_at_once():
    with pytest.raises(gbirr.InputError, match="which a calculator cannot give"):
        gbirr.diffuse("Σ5(310)", "Cu", calculator="ase.calculators.emt:EMT")
