from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from examples import CRYSTAL, SIGMA5_TILT, TWIN, search

import gbirr
from gbirr.engines.coarse_table import coarsened
from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.geometry.crystal import CRYSTALS
from gbirr.materials.pair_lines import make_potential
from gbirr.materials.potential import find_potential
from gbirr.search import moves
from gbirr.search import strategy as search_module
from gbirr.search.checkpoint import Trial
from gbirr.search.convergence import gaps_in_coverage
from gbirr.search.facets import Facets
from gbirr.search.margin import margin_mJ_m2
from gbirr.search.measurement import measure, measure_as_is, require_intact_grains
from gbirr.search.minimum import Minimum
from gbirr.search.patches import with_better_patches
from gbirr.search.settings import SearchSettings
from gbirr.search.trials import Trials
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.merging import image_tree
from gbirr.structures.slab import join_grains
from gbirr.structures.supercell import supercells_of

QUICK = SearchSettings(effort="quick").resolved(make_potential([find_potential("Cu_u3.eam")], "Cu"))


def joined(character, material, **options):
    return join_grains(Bicrystal(character, material.crystal), 12, 12, **options)


def test_bulk_copper_has_its_fitted_lattice_constant_and_energy(copper):
    assert (copper.lattice_constant_A, copper.energy_eV_atom) == pytest.approx(
        (3.615, -3.54), abs=1e-3
    )


def test_equal_grains_have_no_energy_and_no_force(copper):
    slab = joined(CRYSTAL, copper)
    with closing(LammpsEngine(copper)) as engine:
        engine.load(slab)
        assert np.abs(engine.read().forces_eV_A).max() < 1e-9
    best = search(CRYSTAL, copper, QUICK).best
    assert (best.energy_mJ_m2, best.slab.excess_volume_A) == pytest.approx((0, 0), abs=1e-3)


@pytest.mark.parametrize(
    ("character", "element", "potential", "published", "within"),
    [
        # Sources: docs/measurements.md
        (TWIN, "Cu", "Cu_mishin1.eam.alloy", 22, 1),
        (
            gbirr.character(axis="110", angle=70.53, plane="1 -1 2"),
            "Fe",
            "Fe_mm.eam.fs",
            262.3,
            0.5,
        ),
        (SIGMA5_TILT, "Si", "Si.sw", 670, 6),
    ],
)
def test_published_energies(character, element, potential, published, within):
    relaxed = gbirr.relax(character, element, potential, effort="quick")
    assert relaxed.energy_mJ_m2 == pytest.approx(published, abs=within)


def test_al99_energy_of_homer_et_al(reference_data):
    sigma11 = gbirr.character(axis="110", angle=50.48, plane="1 -1 3")
    assert gbirr.relax(sigma11, "Al", "Al99", effort="quick").energy_mJ_m2 == pytest.approx(
        151, abs=1
    )


def test_the_saved_atoms_add_up_to_the_energy(copper):
    relaxed = gbirr.relax(SIGMA5_TILT, "Cu", "Cu_mishin1.eam.alloy", effort="quick")
    atoms = relaxed.atoms
    excess_eV = (atoms.arrays["energy_eV"] - copper.energy_eV_atom) @ atoms.arrays["measured"]
    assert excess_eV / atoms.cell.area(2) * 16021.766 == pytest.approx(relaxed.energy_mJ_m2)
    assert all(
        other["energy_mJ_m2"] > relaxed.energy_mJ_m2 for other in relaxed.details["metastable"]
    )


def test_a_low_angle_boundary_keeps_its_energy_in_a_slab_twice_as_thick(copper):
    low_angle = gbirr.character(axis="001", sigma=181, angle=6.03, plane="19 1 0")
    best = search(
        low_angle, copper, QUICK.model_copy(update={"max_trials": 3, "structures_kept": 1})
    ).best
    with closing(LammpsEngine(copper)) as engine:
        doubled = measure(engine, best.slab, 2 * best.half_thickness_A, best.centre_A)
    assert doubled.energy_mJ_m2 == pytest.approx(best.energy_mJ_m2, abs=1)


def test_an_interrupted_search_resumes_to_the_same_result(copper, tmp_path, monkeypatch):
    monkeypatch.setattr(search_module, "_CHECKPOINT_EVERY_S", 0)
    checkpoint, before, after = tmp_path / "checkpoint.json", [], []

    def interrupt():
        before.append(1)
        if len(before) == 30:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        search(SIGMA5_TILT, copper, QUICK, checkpoint=checkpoint, on_trial=interrupt)
    resumed = search(
        SIGMA5_TILT, copper, QUICK, checkpoint=checkpoint, on_trial=lambda: after.append(1)
    )
    unbroken = search(SIGMA5_TILT, copper, QUICK)
    assert replace(resumed, cpu_s=0).summary() == replace(unbroken, cpu_s=0).summary()
    assert resumed.trials == unbroken.trials
    assert len(after) == len(unbroken.trials + unbroken.scouts) - 30


@pytest.mark.parametrize("engine", ["auto", "lammps"])
def test_trials_that_lose_atoms_are_discarded_and_counted(copper, monkeypatch, engine):
    monkeypatch.setattr("gbirr.search.trials._SHORT_START", (5e4, 6e4))
    monkeypatch.setattr("gbirr.search.trials._LONG_START", (5e4, 6e4))
    result = search(TWIN, copper, QUICK.model_copy(update={"engine": engine, "max_trials": 12}))
    assert result.summary()["discarded"] == len(result.trials) - 1 > 0
    assert result.best.energy_mJ_m2 == pytest.approx(22, abs=1)


def test_a_boundary_off_the_centre_is_refused(copper):
    slab = joined(SIGMA5_TILT, copper, cuts_A=(10.0, 10.0))
    with pytest.raises(gbirr.SimulationError, match="left the centre"):
        require_intact_grains(slab)


def test_grains_that_change_phase_give_no_energy():
    with pytest.raises(gbirr.SimulationError, match=r"transforms"):
        gbirr.relax(SIGMA5_TILT, "Cu", "Cu_mishin1.eam.alloy", lattice="bcc", effort="quick")


def test_the_coarse_table_scores_as_the_original_does(copper):
    bicrystal, scores = Bicrystal(SIGMA5_TILT, copper.crystal), []
    with coarsened(copper.potential) as coarse:
        assert coarse.sha256 != copper.potential.sha256
        for material in (copper, replace(copper, potential=coarse)):
            with closing(LammpsEngine(material)) as engine:
                trials = Trials(engine, bicrystal, QUICK)
                scores.append(trials.coincident_start(np.random.default_rng(3)).score_mJ_m2)
    assert scores[0] == pytest.approx(scores[1], abs=0.1)


def test_both_engines_give_the_energy_of_lammps_and_the_result_names_its_engine(copper):
    found = {
        engine: gbirr.relax(
            SIGMA5_TILT, "Cu", "Cu_mishin1.eam.alloy", effort="quick", engine=engine
        )
        for engine in ("auto", "lammps")
    }
    assert found["auto"].energy_mJ_m2 == pytest.approx(found["lammps"].energy_mJ_m2, abs=0.02)
    assert found["lammps"].details["engine"] == "lammps"
    best = search(SIGMA5_TILT, copper, QUICK).best
    with closing(LammpsEngine(copper)) as engine:
        engine.load(best.slab)
        reading = engine.read()
    # Single precision would differ from the seventh digit on.
    assert reading.energies_eV == pytest.approx(best.energies_eV, abs=1e-10)
    assert np.abs(reading.forces_eV_A).max() < 1e-4


def test_a_refused_best_structure_is_not_replaced_by_the_next(copper, monkeypatch):
    def refusing_the_twin(*arguments, **options):
        found = measure(*arguments, **options)
        if found.energy_mJ_m2 < 30:
            raise gbirr.SimulationError("it is not to be trusted")
        return found

    monkeypatch.setattr("gbirr.search.finals.measure", refusing_the_twin)
    with pytest.raises(gbirr.SimulationError, match=r"lowest structure.*not to be trusted"):
        search(TWIN, copper, QUICK)


def test_copper_sigma5_210_needs_a_sheared_supercell_and_quick_effort_knows_it():
    # GRIP has 936 mJ/m² (docs/measurements.md). No primitive cell gets below 951.
    tilt = gbirr.character(axis="001", angle=53.13, plane="210")
    quick, standard = (
        gbirr.relax(tilt, "Cu", "Cu_mishin1.eam.alloy", effort=effort).details
        for effort in ("quick", "standard")
    )
    assert quick["energy_mJ_m2"] == pytest.approx(951.1, abs=0.1) and not quick["converged"]
    for found, widest in ((quick, 0.07), (standard, 0.015)):
        assert found["energy_mJ_m2"] - 936.2 < found["energy_margin_mJ_m2"] < widest * 936
    assert standard["energy_mJ_m2"] < 1.01 * 936 and 0.4 < standard["planar_fraction"] <= 0.5
    assert quick["covered"] == {"1x1": [0]} and standard["covered"]["2x2+1"] == [0, 1, 2, 3]


def test_a_twin_converges_at_quick_effort(copper):
    found = search(TWIN, copper, QUICK).summary()
    assert found["converged"] and found["energy_margin_mJ_m2"] < 0.5


def test_a_margin_widens_with_the_spread_of_rounds_and_the_area_and_narrows_with_trials():
    def margin(rounds=(500, 500), count=100, area_a2=30, lattice="fcc"):
        trials = [Trial("start", 500 + n % 40, "1x1", 0, 0) for n in range(count)]
        return margin_mJ_m2(
            500, rounds, trials, crystal=CRYSTALS[lattice], area_a2=area_a2, units_per_period=1
        )

    assert margin(count=1000) < margin() < min(margin((500, 540)), margin(area_a2=50))
    assert margin(lattice="diamond") > margin(area_a2=3, lattice="bcc") > 0.084 * 500  # W Σ27


def test_a_melt_that_stays_a_glass_is_annealed_cooler():
    # Hot anneals alone leave this boundary above 1230 mJ/m². Deep searches find 1080.
    meam = {"pair_coeff": "* * library.meam Ni4 Ni.meam Ni4", "effort": "quick"}
    found = gbirr.relax(gbirr.character("Σ11(332)[1-10]"), "Ni", "Ni.meam", **meam).details
    assert found["energy_mJ_m2"] - found["energy_margin_mJ_m2"] < 1080
    assert found["energy_mJ_m2"] < 1.07 * 1080


def test_facets_keep_both_grains_and_their_density_on_either_side_of_a_zigzag(copper):
    flat = joined(gbirr.character("Σ51(10 1 1)"), copper).repeated(4, 1)
    facets = Facets(np.linalg.inv(flat.cell_A)[:, 1], phase=0, ridge=0.5, height_A=6)
    cut = facets.cut(flat, 0, 0)
    assert len(cut.mobile_A) == pytest.approx(len(flat.mobile_A), rel=0.02)
    places_A = cut.wrapped(cut.mobile_A)
    in_p = image_tree(cut.wrapped(cut.lower_sites(-999, 999)), cut.cell_A).query(places_A)[0] < 1e-6
    from_ridge = np.abs(places_A[:, 1] / cut.cell_A[1, 1] - 0.5)
    assert in_p[(from_ridge < 0.1) & (places_A[:, 2] < 3)].all()
    assert (
        in_p[(from_ridge > 0.4) & (places_A[:, 2] > -3)].mean() < 0.2
    )  # the sites that both share


def test_an_unsettled_rival_count_of_atoms_is_a_doubt():
    def starts(*scores_by_count):
        return [
            Trial("start", s, "1x1", n, n / 2) for n, own in enumerate(scores_by_count) for s in own
        ]

    assert gaps_in_coverage(starts([500, 500], [520, 520, 530]), 30, 2) == []
    assert gaps_in_coverage(starts([500, 500, 510], [590, 640]), 30, 2) == []
    assert "found only once" in gaps_in_coverage(starts([500, 500], [520, 530]), 30, 2)[0]
    assert "was tried" in gaps_in_coverage(starts([500, 500, 510], []), 30, 2)[0]


def relaxed_minimum(engine, slab):
    engine.load(slab)
    engine.minimise(1e-3, 500)
    reading = engine.read()
    excess_eV = reading.energies_eV[-len(slab.mobile_A) :] - engine.material.energy_eV_atom
    return Minimum(reading.slab, measure_as_is(reading, engine.material).energy_mJ_m2, excess_eV)


def test_tiling_and_recutting_into_any_supercell_keep_the_energy(copper):
    best, rng = search(SIGMA5_TILT, copper, QUICK).best, np.random.default_rng(1)
    assert [len(supercells_of(n)) for n in range(1, 7)] == [1, 3, 4, 7, 6, 12]  # sums of divisors
    with closing(LammpsEngine(copper)) as engine:
        for repeat in supercells_of(4):
            tiled = best.slab.repeated(*repeat)
            for slab in (
                tiled,
                tiled.repeated(2, 1, 1),
                moves.recut(tiled, supercells_of(5)[3], best.centre_A, rng),
            ):
                engine.load(slab)
                assert measure_as_is(engine.read(), copper).energy_mJ_m2 == pytest.approx(
                    best.energy_mJ_m2
                )


def test_a_good_patch_is_taken_and_a_bad_one_left(copper):
    perfect = joined(CRYSTAL, copper).repeated(10, 2)
    x_A, _, z_A = perfect.mobile_A.T
    here, there = (np.argmin(np.hypot(x_A - at_A, z_A)) for at_A in (3, 16))
    with closing(LammpsEngine(copper)) as engine:
        parent, child = (relaxed_minimum(engine, perfect.without(atom)) for atom in (here, there))
        healed = relaxed_minimum(engine, with_better_patches(parent, child))
    assert parent.score_mJ_m2 > 10 and healed.score_mJ_m2 == pytest.approx(0, abs=0.01)
