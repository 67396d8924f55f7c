"""The model of γ: what it must be whatever its data, and a campaign that makes one."""

import csv
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from campaigns import Folder
from campaigns import gbirr as command
from examples import ROOT, TWIN
from scipy import sparse
from scipy.spatial.transform import Rotation as Turn
from test_atlas import redescribed

import gbirr
from gbirr.descriptions.frames import frames_of, random_frames, turned_frames
from gbirr.geometry.miller import format_matrix
from gbirr.properties.atlas.features import Features
from gbirr.properties.atlas.fitting import fit_model
from gbirr.properties.atlas.gaussian_process import (
    Parameters,
    Sample,
    left_out,
    negative_log_likelihood,
)
from gbirr.properties.atlas.posterior import Anchored, Exact
from gbirr.properties.atlas.prediction import load_model

ATLAS = ROOT / "results" / "atlas"


@pytest.fixture(scope="module")
def model():
    return load_model(ATLAS)


@pytest.mark.parametrize("lattice", ["fcc", "bcc", "sc"])
def test_features_ignore_the_description(lattice):
    exact = frames_of(map(gbirr.character, ["Σ3(111)", "Σ5(310)", "Σ41(540)", "(111)/(115)"]))
    low = turned_frames((1, 2, 3), [2, 9], (3, 1, 0))
    frames = np.concatenate([random_frames(40, seed=1), exact, low])
    one, other = (Features.of(each, lattice) for each in (frames, redescribed(frames, 2)))
    assert one.coincidences[41:44].min() > 0.1
    for name in ("matches", "coincidences", "general", "envelope", "low_share"):
        assert getattr(one, name) == pytest.approx(getattr(other, name), abs=1e-6), name
    assert one.low[one.low_share > 1e-9] == pytest.approx(other.low[one.low_share > 1e-9])


def test_the_likelihood_s_gradient_and_the_left_out_errors_match_brute_force():
    random, features = np.random.default_rng(1), Features.of(random_frames(30, seed=3), "fcc")
    sample, usual = Sample(features, random.normal(0, 0.1, 30)), Parameters.usual("fcc")
    for step in random.normal(0, 1e-5, (5, len(usual.flat))):
        up, down = (
            negative_log_likelihood(usual.like(usual.flat + sign * step), sample)[0]
            for sign in (1, -1)
        )
        assert (up - down) / 2 == pytest.approx(
            negative_log_likelihood(usual, sample)[1] @ step, rel=1e-4
        )
    factor = sample[1:].cholesky(usual)
    weights = np.linalg.solve(factor @ factor.T, sample.excess[1:])
    miss = usual.covariance(features[:1], features[1:])[0] @ weights - sample.excess[0]
    assert left_out(usual, sample)[0][0] == pytest.approx(miss)


def test_anchors_at_every_boundary_are_exact_and_fewer_still_use_every_energy(model):
    features = Features.of(model.frames[:500], "fcc")
    excess = model.table.energy_mJ_m2.to_numpy()[:500] / model.typical_mJ_m2 - features.envelope
    parameters = Parameters(**{name: np.array(logs) for name, logs in model.parameters.items()})
    known, new, no_cones = (
        Sample(features, excess)[:400],
        features[400:],
        sparse.csr_array((100, 400)),
    )
    whole = Anchored(parameters, known, 400)
    exact = np.array(Exact(parameters, known).at(new, no_cones))
    assert np.array(whole.at(new, no_cones)) == pytest.approx(exact, abs=1e-4)
    assert np.array(whole.left_out()) == pytest.approx(
        np.array(left_out(parameters, known)), abs=1e-3
    )

    few = Anchored(parameters, known, 150)
    without_last = Anchored(parameters, known[:399], 150).at(features[399:400], no_cones[:1, :399])
    assert few.left_out()[0][-1] == pytest.approx(without_last[0][0] - excess[399])
    first_only = Exact(parameters, known[:150]).at(new, no_cones[:, :150])[0]
    misses = [np.abs(mean - excess[400:]).mean() for mean in (few.at(new, no_cones)[0], first_only)]
    assert misses[0] < misses[1]
    at_tips = few.at(known.features, sparse.eye_array(400, format="csr"))[0]
    assert np.abs(at_tips - known.excess).mean() < 0.003


def test_the_error_that_is_quoted_is_that_of_the_random_boundaries(model):
    """Here they alone are 30 mJ/m² off, so the others' error would hide it."""
    drawn = np.arange(100) >= 80
    noise = 30 * drawn * np.random.default_rng(1).choice([-1, 1], 100)
    table = model.table[:100].assign(random=drawn, energy_mJ_m2=lambda t: t.energy_mJ_m2 + noise)
    table = table.assign(p=table.p.map(format_matrix), q=table.q.map(format_matrix))
    fitted = fit_model(table, model.material)
    misses = (fitted.table.left_out_mJ_m2 - fitted.table.energy_mJ_m2).abs()
    assert fitted.random_check["count"] == 20 and misses[drawn].mean() > misses.mean()
    assert fitted.random_check["mean_absolute_error_mJ_m2"] == pytest.approx(
        misses[drawn].mean(), abs=0.01
    )


def test_predictions_ignore_the_description_and_the_size_of_the_batch(model):
    frames = np.concatenate([random_frames(60, seed=4), model.frames[:20]])
    one, other = model.predict(frames), model.predict(redescribed(frames, 5))
    assert one.energy_mJ_m2 == pytest.approx(other.energy_mJ_m2, abs=0.01)
    assert one.energy_err_mJ_m2 == pytest.approx(other.energy_err_mJ_m2, abs=0.05)
    many = model.predict(np.concatenate([frames, model.frames]))
    assert many.energy_mJ_m2[:80] == pytest.approx(one.energy_mJ_m2, abs=0.01)
    assert not one.caution.any() and one.energy_err_mJ_m2[:60].min() > 4


def test_it_is_continuous_along_any_path(model):
    """A jump would be as high for a step that is a hundred times shorter."""
    starts = np.concatenate([random_frames(3, seed=6), frames_of([TWIN])])
    for start, axis in zip(starts, np.random.default_rng(7).normal(size=(4, 3)), strict=True):

        def steepest(angles_deg, start=start, axis=axis):
            turns = Turn.from_rotvec(
                np.outer(angles_deg, axis / np.linalg.norm(axis)), degrees=True
            )
            path = np.stack(np.broadcast_arrays(start[0], turns.as_matrix() @ start[1]), axis=1)
            steps = np.abs(np.diff(model.predict(path).energy_mJ_m2))
            return steps.max(), angles_deg[steps.argmax() : steps.argmax() + 2]

        coarse, where_deg = steepest(np.linspace(-30, 30, 201))
        assert steepest(np.linspace(*where_deg, 101))[0] < 0.1 * coarse


def test_it_vanishes_with_the_misorientation_and_keeps_the_deep_cusps():
    found = gbirr.predict(ATLAS, axis=(1, 2, 3), angle=[0, 0.001, 0.1, 1, 5, 15], plane=(2, 5, 1))
    assert found.energy_mJ_m2[0] == pytest.approx(0, abs=1e-3) and found.energy_mJ_m2[1] < 1
    assert (np.diff(found.energy_mJ_m2) > 0).all()
    assert "extrapolated below" in found.caution[3] and not found.caution[5]
    # The twin's energy is that of Mishin et al. (1999), and Σ11's that of Homer et al. (2022).
    cusps = gbirr.predict(ATLAS, ["Σ3(111)", gbirr.character("Σ11(113)")])
    assert cusps.energy_mJ_m2 == pytest.approx([76, 151], abs=3)
    beside = gbirr.predict(ATLAS, axis="110", angle=47, type="tilt")
    assert beside.energy_low_mJ_m2 > 200 and isinstance(beside.energy_mJ_m2, float)


def test_the_111_twists_are_as_smooth_as_their_searches():
    # Searches with Al99 of twists that lie between the smallest cells.
    searched = {15.18: 251.1, 17.90: 261.3, 24.43: 275.5, 27.80: 276.2, 43.57: 257.3}
    found = gbirr.predict(ATLAS, axis="111", angle=[*searched], plane="111").energy_mJ_m2
    assert found == pytest.approx([*searched.values()], abs=6)
    along = gbirr.predict(ATLAS, axis="111", angle=np.linspace(15, 50, 71), plane="111")
    curve = np.polynomial.Polynomial.fit(range(71), along.energy_mJ_m2, 4)
    assert np.ptp(along.energy_mJ_m2 - curve(np.arange(71))) < 6


def test_it_predicts_the_published_energies(reference_data):
    ended = command(
        "predict",
        ATLAS,
        "--table",
        reference_data / "homer7304.csv",
        "--skip-invalid",
        "--normal-row",
        3,
    )
    found = pd.DataFrame(csv.DictReader(ended.stdout.splitlines())).query("minGBenergy != ''")
    misses = found.energy_mJ_m2.astype(float) - found.minGBenergy.astype(float)
    assert len(found) > 4800 and (misses**2).mean() ** 0.5 < 20
    assert "3 malformed rows skipped" in ended.stderr


def test_a_stored_model_gives_what_it_gave():
    stored = ROOT / "tests" / "stored" / "model1"
    expected = pd.read_csv(stored / "predicted.csv")
    found = gbirr.predict(stored, expected.name)
    assert found.energy_mJ_m2 == pytest.approx(expected.energy_mJ_m2, abs=0.02)
    assert found.energy_err_mJ_m2 == pytest.approx(expected.energy_err_mJ_m2, abs=0.02)


def test_what_is_no_model_is_refused(tmp_path, model):
    assert "there is no model" in command("predict", tmp_path, "Σ3(111)", status=2).stderr
    path, text = tmp_path / "model.json", (ATLAS / "model.json").read_text()
    for content, cause in (
        (text[:5000], "is damaged"),
        (json.dumps(json.loads(text) | {"method_version": 99}), "upgrade gbirr"),
    ):
        path.write_text(content)
        with pytest.raises(gbirr.InputError, match=cause):
            gbirr.predict(path, "Σ3(111)")
    with pytest.raises(gbirr.InputError, match="at index 1"):
        gbirr.predict(ATLAS, ["Σ3(111)", "Σ4(111)"])
    narrow = replace(model, range=model.range | {"reach_deg": 1})
    assert "from every simulated" in narrow.predict(random_frames(1, seed=1)).caution[0]


@pytest.mark.slow
def test_a_campaign_makes_a_model_and_keeps_it_in_step(tmp_path):
    config = {
        "name": "iron",
        "material": {"element": "Fe", "potential": "Fe_mm.eam.fs"},
        "families": [{"name": "a", "type": "atlas", "max_area_a2": 4, "low_angle_area_a2": 0}],
        "selection": {"n_exam": 3},
        "search": {"effort": "quick", "max_trials": 10},
        "mobility": False,
        "plots": {"formats": ["png"], "dpi": 50},
    }
    folder = Folder(tmp_path, config)
    assert len(folder.run()) == 3 and "a model needs 20" in folder.output
    folder.config["selection"]["n_exam"] = 22
    command("report", "--cores", 2, cwd=folder.save())
    assert len([*folder.results.glob("figures/model/*.png")]) == 3
    page = (folder.results / "report.html").read_text()
    assert page.count("of the model: ") == 3 and "Left out in turn, the 22" in page
    twin = json.loads(command("predict", folder.results, "Σ3(112)", "--json").stdout)
    assert twin["energy_mJ_m2"] == pytest.approx(262.3, abs=10)

    path = folder.results / "model.json"
    whole = path.read_bytes()
    path.unlink()
    assert folder.run() == [] and path.read_bytes() == whole
    folder.config["search"]["seed"] = 2
    folder.run("selection")
    assert not path.exists()
