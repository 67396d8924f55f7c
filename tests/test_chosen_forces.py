"""The forces that gbirr chooses: for known laws of motion, and for real boundaries."""

from dataclasses import replace
from math import radians, tan

import numpy as np
import pytest
from ase import units
from campaigns import Folder
from campaigns import gbirr as command
from test_mobility_fits import run_of

from gbirr.properties.mobility.fit import fit_mobility
from gbirr.properties.mobility.ladder import Ladder
from gbirr.properties.mobility.linear import Response, linear_range
from gbirr.properties.mobility.records import Equilibration
from gbirr.properties.mobility.settings import MobilitySettings
from gbirr.properties.mobility.velocity import Trace, steady_motion

STATE = Equilibration.from_dict(
    dict.fromkeys(("seed", "cpu_s", "lammps_version", "ranks", "atoms"), 1)
    | {"temperature_K": 800, "shrinking": "P", "area_A2": 1000, "lattice_constant_A": 3.6}
    | {"volume_A3_atom": 12, "retreat_A": 10, "distinguishable": True}
    | dict.fromkeys(("engine", "engine_note", "fault", "driving_force"))
    | dict.fromkeys(("band_A", "behind_A", "window_step_A"))
    | {"chi_p": 1, "chi_q": -1, "order_p": 1, "order_q": -1}
)


def chosen_for(law, material, seed=0):
    """`law` gives Å/ps for a force. The boundary also wanders, as its s/F demands."""
    random = np.random.default_rng(seed)

    def measured(force, time_ps):
        times_ps = np.linspace(0, time_ps, 500)
        thermal_eV_A = units.kB * STATE.temperature_K * STATE.volume_A3_atom / STATE.area_A2
        step_A = np.sqrt(2 * law(force) / force * thermal_eV_A * times_ps[1])
        walks_A = random.normal(0, step_A, (4, 500)).cumsum(axis=1) + random.normal(0, 0.05, 500)
        traces = [Trace(times_ps, law(force) * times_ps + w, np.zeros((500, 2))) for w in walks_A]
        run = run_of(steady_motion(traces, 3.6, 0.0, 0.1), force)
        return replace(run, chosen=True, time_ps=[0, time_ps])

    ladder = Ladder(STATE, MobilitySettings().resolved(material), material)
    runs = ladder.descended(lambda force: law(force) * (law(force) > 0.45), measured)
    return runs, fit_mobility(runs, STATE.volume_A3_atom, 3.6)


@pytest.mark.parametrize(
    ("law", "slope"),
    [
        (lambda force: 20 * np.tanh(2000 * force / 20), 2000),  # it saturates below the sound's
        (lambda force: 40 * force, 40),
        (lambda force: 20 * 0.03 * np.sinh(force / 0.03), 20),  # a force lowers its barrier
    ],
    ids=["saturating", "linear", "activated"],
)
def test_m_is_the_slope_at_no_force_and_its_error_holds(copper, law, slope):
    found = [chosen_for(law, copper, seed) for seed in range(60)]
    assert max(run.velocity_A_ps for runs, _ in found for run in runs) < 7  # sound has 23 Å/ps
    fits = [fit for _, fit in found if fit.mobility_flag == "linear"]
    values, errors = np.array([(f.mobility_A_ps_eV, f.mobility_err_A_ps_eV) for f in fits]).T
    assert len(fits) > 50 and values.mean() == pytest.approx(slope, rel=0.06)
    assert np.mean(abs(values - slope) < 1.645 * errors) > 0.85 and np.median(errors) < 0.2 * slope


@pytest.mark.parametrize("pinned", [0.003, 0.02, 0.07])
@pytest.mark.parametrize("slope", [60, 300])
def test_a_pinned_boundary_has_a_pinning_force_and_no_m(copper, pinned, slope):
    """Its s/F has a maximum, near which any two forces agree."""
    _, fit = chosen_for(lambda force: 20 * np.tanh(slope * max(force - pinned, 0) / 20), copper)
    assert (fit.mobility_flag, fit.mobility_m_s_GPa) == ("non-linear", None)
    assert fit.pinned_below_eV_atom == pytest.approx(pinned, rel=0.35)
    if fit.mobility_unpinned_m_s_GPa or slope < 100:
        assert fit.mobility_unpinned_m_s_GPa == pytest.approx(slope * 100 * 12 / 160.2, rel=0.25)


def test_a_weak_force_that_is_too_fast_shows_no_pinning():
    strong = Response(0.016, 30.0, 3.0, True)
    assert Response(0.008, 41.0, 3.0, True).agrees_with(strong)
    assert not Response(0.008, 19.0, 3.0, True).agrees_with(strong)
    assert not Response(0.008, 45.0, 3.0, True).agrees_with(strong)


def test_a_very_mobile_boundary_needs_no_force_that_is_too_fast(copper):
    """Twice its weakest clear force would drive it beyond a quarter of the speed of sound."""
    runs, _ = chosen_for(lambda force: 40 * force, copper)

    def at(force, ratio, error):
        speeds = {"velocity_A_ps": ratio * force, "velocity_err_A_ps": error * force}
        return replace(runs[-1], force_eV_atom=force, **speeds)

    clear = [at(0.001, 4700, 300), at(0.0015, 4400, 400)]
    assert linear_range([at(0.0005, 2800, 2000), *clear]) and not linear_range(clear)
    assert not linear_range([replace(at(0.0005, 0, 100), moved=False), *clear])


def test_the_extremes_take_few_runs(copper):
    runs, fit = chosen_for(lambda force: 0, copper)
    assert (len(runs), fit.mobility_flag, fit.mobility_m_s_GPa) == (1, "immobile", None)
    runs, fit = chosen_for(lambda force: 15.0 * (force > 0.03), copper)
    assert (fit.mobility_flag, fit.pinned_below_eV_atom) == ("non-linear", 0.024) and len(runs) < 4


def campaign(tmp_path, element, potential, boundary):
    family = {"name": "a", "type": "list", "boundaries": [boundary]}
    material = {"element": element, "potential": potential}
    config = {"name": "a", "material": material, "families": [family]}
    folder = Folder(tmp_path, config | {"search": {"effort": "quick"}})
    assert folder.run() == ["drive", "energy", "equilibrate"]
    return folder, folder.table().iloc[0]


@pytest.mark.slow
def test_by_default_magnesiums_twin_has_its_linear_mobility(tmp_path):
    folder, twin = campaign(tmp_path, "Mg", "Mg_mm.eam.fs", "(10-12) twin")
    assert twin.mobility_flag == "linear" and twin.mobility_m_s_GPa == pytest.approx(66e3, rel=0.3)
    runs = folder.table("velocities.csv")
    assert runs.velocity_A_ps.max() < 8
    assert all((folder.results / each / "in.lammps").exists() for each in runs.folder)


@pytest.mark.slow
def test_by_default_a_copper_tilt_is_pinned_and_couples_as_theory_has_it(tmp_path):
    folder, tilt = campaign(tmp_path, "Cu", "Cu_mishin1.eam.alloy", "Σ13(320)[001]")
    assert tilt.shear_coupling == pytest.approx(2 * tan(radians(22.62 / 2)), rel=0.05)
    assert 0 < tilt.shear_coupling_err < 0.1 and np.isnan(tilt.mobility_m_s_GPa)
    assert 0.005 < tilt.pinned_below_eV_atom < 0.02 and tilt.mobility_unpinned_m_s_GPa > 500
    assert "pinned below" in folder.output
    command("report", cwd=tmp_path)
    page = (folder.results / "report.html").read_text()
    assert "the force was halved" in page and "Ulomek" in page
