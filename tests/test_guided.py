"""The guided search, for one boundary."""

import json
import shutil
from dataclasses import replace
from itertools import pairwise

import ase.io
import calculators
import numpy as np
import pytest
from ase.build import bulk
from ase.calculators.emt import EMT
from campaigns import gbirr as command
from examples import SIGMA5_TILT

import gbirr
from gbirr.engines.bulk.relaxation import relax_bulk
from gbirr.engines.engine import MJ_M2_PER_EV_A2
from gbirr.engines.targets.calculator_source import GivenCalculator
from gbirr.engines.targets.engine import PeriodicEngine
from gbirr.engines.targets.lammps_source import LammpsSource
from gbirr.engines.targets.target import Target
from gbirr.guides.choice import choose_guide
from gbirr.guides.guide import NoGuideError, OwnGuide
from gbirr.guides.linear_eam import fit_eam
from gbirr.guides.samples import crystal_samples
from gbirr.materials.calculator import calculator_of
from gbirr.materials.settings import MaterialSettings
from gbirr.search.driver import Recipe, fitted_guide, run_search
from gbirr.search.guided.strategy import Guidance
from gbirr.search.settings import SearchSettings
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.cells import primitive_cell
from gbirr.structures.slab import join_grains

CUSP = gbirr.character("Σ11(113)")
BY_A_FILE = {"guide": "Cu_mishin1.eam.alloy", "effort": "quick"}
MEAM = {"potential": "Ni.meam", "pair_coeff": "* * library.meam Ni4 Ni.meam Ni4"}


def by_ase(atoms, a_A):
    """γ and the largest force of a periodic cell, with nothing of gbirr's."""
    crystal, atoms = bulk(atoms[0].symbol, a=a_A), atoms.copy()
    crystal.calc, atoms.calc = EMT(), EMT()
    excess_eV = atoms.get_potential_energy() - len(atoms) * crystal.get_potential_energy()
    return excess_eV / 2 / atoms.cell.area(2) * MJ_M2_PER_EV_A2, np.abs(atoms.get_forces()).max()


@pytest.fixture(scope="module")
def cusp():
    return gbirr.relax(CUSP, "Cu", calculator=EMT(), periodic=True, **BY_A_FILE)


def test_the_energy_and_the_structure_are_the_targets_and_not_the_guides(cusp):
    energy_mJ_m2, force_eV_A = by_ase(cusp.atoms, cusp.details["lattice_constant_A"])
    assert cusp.energy_mJ_m2 == pytest.approx(energy_mJ_m2, abs=1e-3) and force_eV_A < 0.012
    assert abs(cusp.energy_mJ_m2 - 310) > 10  # the guide's own
    assert cusp.details["guide"] == BY_A_FILE["guide"] and cusp.details["guide_sha256"]
    assert cusp.details["calculator"] == "ase.calculators.emt:EMT"


@pytest.mark.parametrize(
    "habits", [{"stress": False, "single": True}, {"fails_every": 9}], ids=["plain", "failing"]
)
def test_a_calculators_habits_do_not_change_the_energy(cusp, habits):
    found = gbirr.relax(CUSP, "Cu", calculator=calculators.Habits(**habits), **BY_A_FILE)
    assert found.energy_mJ_m2 == pytest.approx(cusp.energy_mJ_m2, abs=0.5)
    assert (found.details["target_failures"] > 4) == ("fails_every" in habits)
    assert "energy_eV" not in found.atoms.arrays  # it gave none


def test_noise_in_the_forces_ends_a_relaxation_and_is_reported(cusp):
    found = gbirr.relax(
        CUSP, "Cu", calculator=calculators.Habits(noise=0.015), candidates=1, **BY_A_FILE
    ).details
    assert 0 < found["energy_mJ_m2"] - cusp.energy_mJ_m2 < found["energy_margin_mJ_m2"]
    assert found["max_force_eV_A"] > 0.02 and "noise in the forces" in " ".join(found["doubts"])
    assert found["force_evaluations"] < 120


def test_a_stress_that_only_long_cells_have_does_not_lower_the_energy():
    twin, thin = gbirr.character("Σ3(111)"), {"candidates": 1, **BY_A_FILE}
    clean, coarse = (
        gbirr.relax(twin, "Cu", calculator=calculators.Coarse(pressure), **thin).details
        for pressure in (0, 0.003)
    )
    # The grains expand by 0.2%, which is worth 3 mJ/m² in this cell.
    assert coarse["energy_mJ_m2"] == pytest.approx(clean["energy_mJ_m2"], abs=0.5)
    assert coarse["crystal_stress_GPa"] == pytest.approx(0.48, abs=0.02)
    with pytest.raises(gbirr.InputError, match=r"by 1\.4 GPa .* k-points"):
        gbirr.relax(twin, "Cu", calculator=calculators.Coarse(0.009), **thin)


def test_a_relaxation_ends_once_its_steps_gain_less_than_the_noise():
    material, character = relax_bulk("Cu", "fcc", calculator_of(EMT())), gbirr.character("Σ3(111)")
    slab = join_grains(Bicrystal(character, material.crystal), 12.0, 0.3)
    ends = []
    for jitter in (0, 1e-3):
        source = GivenCalculator(calculator_of(calculators.Coarse(jitter=jitter)))
        engine = PeriodicEngine(material, Target(source, "Cu"))
        engine.strict = True
        engine.load(slab)
        engine.minimise(1e-4, 100)
        ends.append((engine.loaded.steps, engine.loaded.point.excess_eV))
    (clean_steps, clean_eV), (noisy_steps, noisy_eV) = ends
    assert noisy_steps <= clean_steps and noisy_eV == pytest.approx(clean_eV, abs=3e-3)


def test_a_descent_keeps_its_third_edge_where_an_equivalent_one_is_as_short():
    material, character = relax_bulk("Cu", "fcc", calculator_of(EMT())), gbirr.character("Σ3(111)")
    slab = join_grains(Bicrystal(character, material.crystal), 6.0, 0.3)
    engine = PeriodicEngine(material, Target(GivenCalculator(material.potential), "Cu"))
    path = [replace(slab, upper_shift_A=np.array([x / 10, 0, 0])) for x in range(15)]
    for before, after in pairwise(path):  # more than a period, so the shortest edge jumps once
        edges_A = [engine.point(each, before).cell.edges_A for each in (before, after)]
        assert np.abs(edges_A[1] - edges_A[0]).max() == pytest.approx(0.2)


def test_a_candidate_that_the_target_fails_on_is_not_passed_over_in_silence():
    class Picky(calculators.Habits):
        refused = None

        def calculate(self, atoms, *arguments):
            if atoms.cell[2, 2] > 25:  # the first candidate, for as long as its cell is tried
                self.refused = self.refused or atoms.cell[2, 2]
                if atoms.cell[2, 2] == self.refused:
                    raise RuntimeError("no")
            super().calculate(atoms, *arguments)

    found = gbirr.relax(SIGMA5_TILT, "Cu", calculator=Picky(), candidates=2, **BY_A_FILE).details
    assert found["discarded"] == 1 and "failed on a candidate" in found["doubts"][-1]
    assert found["energy_mJ_m2"] - found["energy_margin_mJ_m2"] < 962.7 < found["energy_mJ_m2"] - 10


def test_a_false_well_between_two_atoms_is_a_doubt(copper):
    own = choose_guide(BY_A_FILE["guide"], calculator_of(EMT()), "Cu", "fcc").relaxed(
        copper.crystal
    )
    guidance = Guidance("quick", SearchSettings(effort="quick").resolved(copper.potential), 1)
    found = run_search(CUSP, copper, Recipe(guidance.budget, guidance, OwnGuide(own, "mine")))
    mobile_A = found.best.slab.mobile_A.copy()
    mobile_A[1] = mobile_A[0] + [0, 0, 0.65 * copper.crystal.neighbour_distance_A]
    fallen = replace(found.best, slab=replace(found.best.slab, mobile_A=mobile_A))
    (doubt,) = set(replace(found, structures=[fallen]).doubts()) - set(found.doubts())
    assert "two atoms are so close" in doubt


def test_a_direct_search_with_a_calculator_agrees(cusp):
    material = relax_bulk("Cu", "fcc", calculator_of(EMT()))
    wanted = SearchSettings(effort="quick", max_trials=3, anneal_steps=5, structures_kept=1)
    found = run_search(CUSP, material, Recipe(wanted.resolved(material.potential))).summary()
    assert found["energy_mJ_m2"] == pytest.approx(cusp.energy_mJ_m2, abs=0.2)
    assert (found["guide"], found["engine"], found["discarded"]) == ("none", "calculator", 0)


def test_a_guide_fitted_to_an_eam_has_its_lattice_constant_and_its_forces(copper, tmp_path):
    eam = fit_eam(crystal_samples(copper, Target(LammpsSource(copper), "Cu")), copper)
    guide = eam.written(tmp_path / "a.eam.alloy")
    cell = primitive_cell(copper.crystal)
    at_rest = LammpsSource(guide).evaluate(cell, atomic=False)
    assert np.abs(at_rest.stress_eV_A3).max() < 1e-5
    assert at_rest.energy_eV == pytest.approx(copper.energy_eV_atom, abs=1e-6)
    cell = cell.repeated(4, 3, 2)
    cell.positions_A[:] += np.random.default_rng(5).normal(0, 0.1, (24, 3))
    ours, theirs = (
        LammpsSource(m).evaluate(cell, atomic=False).forces_eV_A for m in (guide, copper)
    )
    assert np.linalg.norm(ours - theirs) < 0.1 * np.linalg.norm(theirs)


def test_snap_is_guided_by_default():
    call = (gbirr.character("Σ3(112)"), "Mo", "Mo_Chen_PRM2017.snap")
    quick = gbirr.relax(*call, effort="quick")
    details = quick.details
    assert (details["guide"], details["method_version"]) == ("auto", 4)
    assert quick.energy_mJ_m2 == pytest.approx(685.9, abs=0.5)  # of a direct search
    assert details["atoms_evaluated"] + details["guide_atoms_evaluated"] < 15000
    measured = quick.atoms.arrays["energy_eV"][quick.atoms.arrays["measured"] > 0]
    excess_eV = np.sum(measured - measured[-1])
    assert excess_eV / quick.atoms.cell.area(2) * MJ_M2_PER_EV_A2 == pytest.approx(685.9, abs=1)


def test_a_guide_that_ranks_badly_brings_more_hops_and_a_wider_margin(cusp):
    found = gbirr.relax(
        gbirr.character("Σ3(112)"), "Ni", **MEAM, guide="auto", effort="quick"
    ).details
    assert found["energy_mJ_m2"] < 1.02 * 712.9  # of a direct search
    assert "the guide ranks the candidates badly" in found["doubts"]
    assert found["own_hops"] > 2 * cusp.details["own_hops"]
    assert found["energy_margin_mJ_m2"] > 0.07 * found["energy_mJ_m2"]


def test_silicon_gets_no_eam_but_takes_a_guide_of_its_own():
    with pytest.raises(gbirr.InputError, match=r"no EAM can guide diamond Si.*Si.sw.*--guide none"):
        gbirr.relax(SIGMA5_TILT, "Si", "Si.tersoff", guide="auto")
    silicon = relax_bulk(
        "Si", "diamond", MaterialSettings(element="Si", potential="Si.sw").find_potential()
    )
    with pytest.raises(NoGuideError, match="no EAM can guide Si"):  # the fit finds it out too
        fitted_guide(silicon)
    learned = MaterialSettings(element="Si", potential="Si_Zuo_JPCA2020.snap").find_potential()
    usual = choose_guide(None, learned, "Si", "diamond")
    assert usual.kind == "none" and "--guide FILE" in usual.note
    twin = gbirr.character("Σ3(111)")
    found = gbirr.relax(
        twin, "Si", "Si_Zuo_JPCA2020.snap", guide="Si.sw", effort="quick", candidates=2
    )
    assert found.details["guide"] == "Si.sw" and found.details["planar_fraction"] == 0


def test_the_command_prints_only_json_and_saves_the_best_few_as_periodic_cells(tmp_path):
    shutil.copy(calculators.__file__, tmp_path)
    ended = command(
        "relax", "Σ5(310)", "--element", "Cu", "--calculator", "calculators:Habits",
        "--calculator-arg", "single=true", "--guide", BY_A_FILE["guide"], "--effort", "quick",
        "--candidates", 3, "--periodic", "--metastable", "--json", "-o", "a.xyz", cwd=tmp_path,
    )  # fmt: skip
    found = json.loads(ended.stdout)
    assert found["calculator_args"] == {"single": True} and found["metastable"]
    for rank, each in enumerate([found, *found["metastable"]]):
        atoms = ase.io.read(tmp_path / f"a{f'-metastable-{rank}' * bool(rank)}.xyz")
        energy_mJ_m2, force_eV_A = by_ase(atoms, found["lattice_constant_A"])
        assert each["energy_mJ_m2"] == pytest.approx(energy_mJ_m2, abs=0.2) and force_eV_A < 0.02
