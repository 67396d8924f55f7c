"""From traces to velocities, mobilities and activation energies, on data whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from ase import units

from gbirr.properties.mobility.activation import fit_activation
from gbirr.properties.mobility.fit import Fit, fit_mobility, pressure_GPa
from gbirr.properties.mobility.records import DrivenRun
from gbirr.properties.mobility.velocity import Motion, Trace, steady_motion

TIME_PS = np.linspace(0, 40, 1001)


def run_of(motion, force_eV_atom):
    provenance = {"seed": 1, "cpu_s": 1.0, "lammps_version": 0, "ranks": 1}
    provenance |= dict.fromkeys(("engine", "engine_note", "fault", "driving_force"))
    trace = {"time_ps": [0, 10], "travel_A": [0, 10 * motion.velocity_A_ps]}
    checks = {"structural_travel_A": None, "released_energy_eV": 0.0, "mean_temperature_K": 300}
    return DrivenRun.from_dict(
        vars(motion) | provenance | trace | checks | {"force_eV_atom": force_eV_atom}
    )


def synthetic(velocities, steady=True):
    forces = (0.025, 0.05, 0.075, 0.1, 0.125)
    return [
        run_of(
            Motion(
                velocity_A_ps=s,
                half_velocities_A_ps=[s, s],
                steady=steady,
                steady_from_ps=2,
                moved=s > 0.2,
                shear_coupling=0.3,
            ),
            force,
        )
        for force, s in zip(forces, velocities, strict=True)
    ]


def test_fit_units_error_and_flags():
    fit = fit_mobility(synthetic([0.5, 1.1, 1.4, 2.1, 2.5]), 16.0, 4.0)
    (slope,), (misfit,), *_ = np.linalg.lstsq(
        np.arange(1, 6)[:, None] * 0.025, [0.5, 1.1, 1.4, 2.1, 2.5]
    )
    assert fit.mobility_A_ps_eV == pytest.approx(slope)
    assert fit.mobility_err_A_ps_eV == pytest.approx(np.sqrt(misfit / 4 / (55 * 0.025**2)))
    assert fit.mobility_m_s_GPa == pytest.approx(slope * 100 / (160.2177 / 16))
    assert fit.mobility_flag == "linear" and fit.mobility_steady
    assert not fit_mobility(
        synthetic([0.5, 1, 1.5, 2, 2.5], steady=False), 16.0, 4.0
    ).mobility_steady
    assert fit_mobility(synthetic([0, 0, 0.3, 1.2, 2.5]), 16.0, 4.0).mobility_flag == "non-linear"
    assert fit_mobility(synthetic([0.5] * 5)[:1] * 2, 16.0, 4.0).mobility_flag == "one force"
    still = fit_mobility(synthetic([0, 0.01, -0.01, 0.02, 0]), 16.0, 4.0)
    assert still.mobility_flag == "immobile" and fit.mobility_bound_m_s_GPa is None
    assert still.mobility_m_s_GPa is still.mobility_A_ps_eV is still.mobility_err_m_s_GPa is None
    # It would have been seen to move 1 Å in 8 ps, which is 12.5 m/s.
    assert still.mobility_bound_m_s_GPa == pytest.approx(12.5 / pressure_GPa(0.125, 16.0))


def test_pinning_force_and_the_slope_above_it():
    forces = 0.025 * np.arange(1, 6)
    fit = fit_mobility(synthetic(40 * np.maximum(forces - 0.06, 0)), 16.0, 4.0)
    assert fit.pinned_below_eV_atom == pytest.approx(0.06)
    assert fit.mobility_unpinned_m_s_GPa == pytest.approx(40 * 100 / pressure_GPa(1, 16.0))
    # A boundary that jumps to full speed stays pinned where it was seen to.
    assert fit_mobility(synthetic([0, 0, 2, 2.1, 2.2]), 16.0, 4.0).pinned_below_eV_atom == 0.05
    once = fit_mobility(synthetic([0, 0, 0, 0, 2]), 16.0, 4.0)
    assert (once.pinned_below_eV_atom, once.mobility_unpinned_m_s_GPa) == (0.1, None)
    free = fit_mobility(synthetic(20 * forces), 16.0, 4.0)
    assert free.pinned_below_eV_atom == pytest.approx(0, abs=1e-9)


def test_one_run_with_a_block_error_has_an_error_bar():
    run = replace(synthetic([0.5] * 5)[0], velocity_err_A_ps=0.05, steady=True)
    fit = fit_mobility([run], 16.0, 4.0)
    assert fit.mobility_err_m_s_GPa == pytest.approx(0.1 * fit.mobility_m_s_GPa)


def trace_of(travel_A, beta=(0.3, 0.4)):
    return Trace(TIME_PS, travel_A, np.outer(travel_A, beta))


def test_the_velocity_leaves_out_the_start():
    trace = trace_of(2 * TIME_PS + 3 * np.minimum(TIME_PS, 1))
    motion = steady_motion([trace], 4.0, 0.0, 0.1)
    assert (motion.velocity_A_ps, motion.shear_coupling) == pytest.approx((2, 0.5))


def test_block_errors_match_the_scatter_of_random_walks():
    steps_A = np.random.default_rng(0).normal(0, 0.1, (400, len(TIME_PS)))
    motions = [
        steady_motion([trace_of(TIME_PS + w)], 4.0, 0.0, 0.1) for w in steps_A.cumsum(axis=1)
    ]
    velocities, errors, steady = np.array(
        [(m.velocity_A_ps, m.velocity_err_A_ps, m.steady) for m in motions]
    ).T
    assert velocities.mean() == pytest.approx(1, abs=0.02) and steady.mean() > 0.9
    assert np.median(errors) == pytest.approx(velocities.std(), rel=0.12)
    unforced = [steady_motion([trace_of(w)], 4.0, 0.0, 0.1).moved for w in steps_A.cumsum(axis=1)]
    assert np.mean(unforced) < 0.07


@pytest.mark.parametrize("lasting", [0.0, 0.1, 0.4])
def test_intervals_hold_when_each_state_has_a_speed_of_its_own(lasting):
    """No block of one run can see such a difference, which all forces share."""
    random, inside = np.random.default_rng(1), []
    for _ in range(300):
        speeds, runs = 1 + random.normal(0, lasting, (4, 1)), []
        for force in (0.05, 0.1):
            walks_A = random.normal(0, 0.1, (4, len(TIME_PS))).cumsum(axis=1)
            traces = list(map(trace_of, 20 * force * speeds * TIME_PS + walks_A))
            runs.append(run_of(steady_motion(traces, 4.0, 0.0, 0.1), force))
        fit = fit_mobility(runs, 16.0, 4.0)
        noise = fit.mobility_noise_m_s_GPa / fit.mobility_m_s_GPa * fit.mobility_A_ps_eV
        misses = (
            (runs[1].velocity_A_ps - 2) / runs[1].velocity_err_A_ps,
            (fit.mobility_A_ps_eV - 20) / noise,
        )
        inside.append(np.abs(misses) < 1.645)
    assert np.mean(inside, axis=0) == pytest.approx([0.92, 0.92], abs=0.055)


def test_errors_excuse_a_misfit_only_if_every_force_moved_the_boundary():
    def flag_of(weak_A_ps):
        jitter_A = 0.05 * np.sin(7 * TIME_PS)
        runs = [
            run_of(steady_motion([trace_of(s * TIME_PS + jitter_A) for s in own], 4.0, 0, 0.1), f)
            for f, own in ((0.05, [weak_A_ps] * 4), (0.1, [0.2, 0.5, 2, 5]))
        ]
        return fit_mobility(runs, 16.0, 4.0).mobility_flag

    assert (flag_of(0.3), flag_of(0)) == ("linear", "non-linear")


def test_a_boundary_that_breaks_free_in_one_repeat_is_not_immobile():
    jitter_A = 0.05 * np.sin(7 * TIME_PS)
    motion = steady_motion([trace_of(jitter_A)] * 3 + [trace_of(4 * TIME_PS)], 4.0, 0.0, 0.1)
    assert motion.moved and motion.velocity_err_A_ps > motion.velocity_A_ps > 0.9
    assert motion.shear_coupling == pytest.approx(0.5)


def test_random_sliding_gives_the_coupling_an_error_of_its_own_size():
    slides_A = np.random.default_rng(0).normal(0, 0.1, (400, len(TIME_PS), 2)).cumsum(axis=1)
    runs = [steady_motion([Trace(TIME_PS, TIME_PS, slide)], 4.0, 0.0, 0.1) for slide in slides_A]
    betas, errors = np.array([(r.shear_coupling, r.shear_coupling_err) for r in runs]).T
    assert np.linalg.norm(errors) == pytest.approx(np.linalg.norm(betas), rel=0.15)
    fit = fit_mobility([run_of(run, 0.1) for run in runs], 16.0, 4.0)
    assert fit.shear_coupling_err == pytest.approx(fit.shear_coupling, rel=0.15)
    # Uneven travel is no noise in β, as long as the sliding follows it.
    coupled = steady_motion([trace_of(TIME_PS + slides_A[0, :, 0])], 4.0, 0.0, 0.1)
    assert coupled.shear_coupling_err == pytest.approx(0, abs=1e-9)


def test_a_boundary_that_still_accelerates_is_not_steady():
    assert not steady_motion([trace_of(TIME_PS**2 / 40)], 4.0, 0.0, 0.1).steady
    # Its speed looks level, but such heavy grains cannot have taken up their sliding yet.
    assert not steady_motion([trace_of(TIME_PS, (2, 0))], 4.0, 5.0, 0.1).steady
    assert steady_motion([trace_of(TIME_PS, (2, 0))], 4.0, 1.0, 0.1).steady_from_ps >= 15.99


def test_the_error_holds_the_speed_that_heavy_grains_have_yet_to_reach():
    inertial_ps = 20.0
    travel_A = TIME_PS - inertial_ps * (1 - np.exp(-TIME_PS / inertial_ps))
    motion = steady_motion([trace_of(travel_A, (1, 0))], 4.0, inertial_ps, 0.1)
    assert (
        motion.velocity_A_ps < 0.8 and motion.velocity_A_ps + 1.645 * motion.velocity_err_A_ps > 1
    )


def test_the_coupling_is_that_of_the_weakest_force_that_goes_far():
    runs = [
        run_of(steady_motion([trace_of(speed * TIME_PS, (beta, 0))], 4.0, 0.0, 0.1), force)
        for force, speed, beta in (
            (0.01, 0.05, 0.9),
            (0.02, 1, 0.4),
            (0.04, 3, 0.5),
            (0.08, 7, 0.6),
        )
    ]
    assert fit_mobility(runs, 16.0, 4.0).shear_coupling == pytest.approx(0.4)


def fits_at(mobilities, noise=0.05):
    return {
        temperature_K: Fit(
            mobility_m_s_GPa=mobility,
            mobility_noise_m_s_GPa=noise * mobility,
            mobility_bound_m_s_GPa=None if mobility else 3.0,
            mobility_flag="one force" if mobility else "immobile",
        )
        for temperature_K, mobility in zip((600, 800, 1000), mobilities, strict=False)
    }


def test_activation():
    per_eV = 1 / (units.kB * np.array([600, 800, 1000]))
    found = fit_activation(fits_at(1e4 * np.exp(-0.3 * per_eV)))
    assert (found.thermal_behaviour, found.activation_energy_eV) == (
        "activated",
        pytest.approx(0.3),
    )
    assert found.activation_energy_err_eV == pytest.approx(0.05 / per_eV.std() / 3**0.5)
    behaviours = {
        (900, 700, 500): "not activated",
        (500, 500, 500): "not activated",
        (0, 0, 50): "activated",
        (0, 0, 0): "undetermined",
        (500,): None,
    }
    for mobilities, behaviour in behaviours.items():
        found = fit_activation(fits_at(mobilities))
        assert (found.thermal_behaviour, found.activation_energy_eV) == (behaviour, None)
    assert fit_activation(fits_at((50, 60, 70), noise=0.5)).thermal_behaviour == "undetermined"
