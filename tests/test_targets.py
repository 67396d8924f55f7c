"""Total energies of periodic cells, their minimiser, and the calculators that give them."""

import itertools
from contextlib import closing
from dataclasses import replace

import calculators
import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from ase.calculators.emt import EMT
from examples import ROOT, SIGMA5_TILT, characters, lattices
from hypothesis import given, settings

import gbirr
from gbirr.engines.bulk.relaxation import relax_bulk
from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.engines.targets.calculator_source import GivenCalculator, loaded
from gbirr.engines.targets.engine import CappedEngine, PeriodicEngine
from gbirr.engines.targets.lammps_source import LammpsSource
from gbirr.engines.targets.target import Target, TargetError
from gbirr.geometry.crystal import CRYSTALS
from gbirr.inputs.yaml_text import read_yaml
from gbirr.materials.arguments import arguments_in
from gbirr.materials.calculator import calculator_of, find_calculator
from gbirr.search.measurement import measure
from gbirr.search.moves import rattled
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.cells import PeriodicCell, perfect_cell, primitive_cell
from gbirr.structures.disorder import Fingerprint
from gbirr.structures.grain import all_of
from gbirr.structures.merging import merged
from gbirr.structures.slab import join_grains
from gbirr.support.errors import InputError
from gbirr.support.journal import Journal

HERE = ROOT / "tests"
COPPER_CELL = primitive_cell(CRYSTALS["fcc"].of("Cu").scaled(3.6))


def rough_slab(material, character=SIGMA5_TILT, half_a=2.0):
    a_A = material.lattice_constant_A
    slab = join_grains(
        Bicrystal(character, material.crystal), half_a * a_A, 0.3 * a_A, shift_A=(0.2, 0.1)
    )
    return rattled(
        merged(slab, 0.7 * slab.crystal.neighbour_distance_A), 0.03, np.random.default_rng(0)
    )


def named(name, **arguments):
    return loaded(find_calculator(name, arguments, HERE))


@pytest.mark.parametrize("seed", range(5))
def test_pairs_agree_with_a_brute_force_in_thin_sheared_cells(seed):
    rng = np.random.default_rng(seed)
    edges_A = np.tril(rng.uniform(-1.5, 1.5, (3, 3)), -1) + np.diag(rng.uniform(2, 6, 3))
    cell = PeriodicCell(edges_A, rng.uniform(-1, 2, (4, 3)) @ edges_A, all_of("Cu", 4))
    images_A = np.array([*itertools.product(range(-9, 10), repeat=3)]) @ edges_A
    vectors_A = cell.positions_A[None, :, None] + images_A - cell.positions_A[:, None, None]
    all_A, pairs = np.linalg.norm(vectors_A, axis=-1), cell.pairs(5.0)
    for i, j in itertools.product(range(4), repeat=2):
        ours_A = pairs.distances_A[(pairs.first == i) & (pairs.second == j)]
        assert np.sort(ours_A) == pytest.approx(
            np.sort(all_A[i, j][(all_A[i, j] > 0) & (all_A[i, j] < 5)])
        )


@settings(max_examples=15)
@given(characters(2), lattices)
def test_the_cell_that_gives_the_bulks_energy_is_a_perfect_crystal(character, lattice):
    crystal = CRYSTALS[lattice].scaled(4.0)
    if gbirr.irreducible_cell(character, crystal).area < 15:
        cell = perfect_cell(join_grains(Bicrystal(character, crystal), 6.0, 0.4))
        assert np.linalg.det(cell.edges_A) / len(cell) == pytest.approx(crystal.volume_A3_atom)
        ideal, found = (each.pairs(6.3) for each in (primitive_cell(crystal), cell))
        assert len(found.first) / len(cell) == len(ideal.first) / len(crystal.basis)
        assert set(found.distances_A.round(6)) == set(ideal.distances_A.round(6))


@pytest.mark.parametrize("stress", [True, False])
def test_the_gradient_is_that_of_the_total_energy(stress):
    calculator = calculator_of(calculators.Habits(stress=stress))
    material = relax_bulk("Cu", "fcc", calculator)
    engine = PeriodicEngine(material, Target(GivenCalculator(calculator), "Cu"))
    slab = rough_slab(material, gbirr.character("Σ11(113)"))
    gradient = engine.point(slab).gradient_eV_A
    for row, axis in [(0, 2), (len(gradient) // 2, 0), (-2, 1), (-1, 0), (-1, 1), (-1, 2)]:
        step_A = np.zeros_like(gradient)
        step_A[row, axis] = 1e-3
        up, down = (
            engine.point(
                replace(
                    slab, mobile_A=slab.mobile_A + s[:-1], upper_shift_A=slab.upper_shift_A + s[-1]
                )
            )
            for s in (step_A, -step_A)
        )
        slope = (up.excess_eV - down.excess_eV) / 2e-3
        assert gradient[row, axis] == pytest.approx(
            slope, abs=1e-3 if stress or row != -1 else 0.012
        )


def test_periodic_totals_give_what_lammps_gives_atom_by_atom_in_far_fewer_steps(copper):
    slab, half_A = rough_slab(copper), 6 * copper.lattice_constant_A
    with closing(LammpsEngine(copper)) as plain, closing(LammpsSource(copper)) as source:
        theirs = measure(plain, slab, half_A)
        for engine in (
            each(copper, Target(source, "Cu")) for each in (PeriodicEngine, CappedEngine)
        ):
            ours = measure(engine, slab, half_A)
            assert ours.energy_mJ_m2 == pytest.approx(theirs.energy_mJ_m2, abs=0.1)
            assert ours.slab.excess_volume_A == pytest.approx(theirs.slab.excess_volume_A, abs=0.01)
            assert engine.force_evaluations < plain.force_evaluations / 8


def test_a_fingerprint_ignores_thickness_and_supercell_but_not_the_structure(copper):
    with closing(LammpsEngine(copper)) as engine:
        found = measure(engine, rough_slab(copper), 12.0).slab
    own = Fingerprint.of(found)
    assert own.matches(Fingerprint.of(found.thickened(25, 14, 1.0).repeated(2, 1)))
    assert not own.matches(Fingerprint.of(rough_slab(copper)))


@pytest.mark.parametrize("single", [False, True])
def test_the_bulk_from_energies_alone_has_no_stress(single):
    material = relax_bulk(
        "Al", "fcc", calculator_of(calculators.Habits(stress=False, single=single))
    )
    crystal = bulk("Al", a=material.lattice_constant_A)
    crystal.calc = EMT()
    assert np.abs(crystal.get_stress()).max() < 3e-5  # a strain of 4e-5
    assert material.energy_eV_atom == pytest.approx(
        crystal.get_potential_energy() - 5 * single, abs=1e-6
    )


def test_a_journal_outlives_a_torn_line(tmp_path):
    path = tmp_path / "a.jsonl"
    assert [Journal(path).get(key, lambda: 0.1) for key in "ab"] == [0.1, 0.1]
    path.write_bytes(path.read_bytes()[:-5])
    assert [Journal(path).get(key, lambda: 2) for key in "abb"] == [0.1, 2, 2]
    assert "b" in Journal(path)


def test_a_program_runs_in_a_folder_of_its_own_and_old_output_is_not_believed(
    tmp_path, monkeypatch, capfd
):
    monkeypatch.chdir(tmp_path)
    cells = [COPPER_CELL.repeated(2, 1, 1) for _ in range(2)]
    for cell, nudge_A in zip(cells, (0.1, 0.2), strict=True):
        cell.positions_A[0, 0] += nudge_A
    with named("calculators:Program") as one, named("calculators:Program") as other:
        first, second = one.evaluate(cells[0], atomic=False), other.evaluate(cells[1], atomic=False)
    assert first.stress_eV_A3 is None and first.energy_eV < second.energy_eV
    assert first.cpu_s > 0.02 and capfd.readouterr().out == ""  # the program's time counts

    own = calculators.Program(silent=True)
    with closing(GivenCalculator(calculator_of(own))) as source:
        assert source.evaluate(cells[0], atomic=False).energy_eV == first.energy_eV
        with pytest.raises(TargetError, match="the structure before"):
            source.evaluate(cells[1], atomic=False)
    assert own.directory == "." and not list(tmp_path.iterdir())


def test_a_calculator_that_crashes_is_loaded_again(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with named("calculators:Crashing") as source:
        with pytest.raises(TargetError, match=r"crashed \(Aborted\); see .*calculator.log"):
            source.evaluate(COPPER_CELL.repeated(2, 1, 1), atomic=False)
        found = source.evaluate(COPPER_CELL, atomic=False)
    atom = Atoms("Cu", cell=COPPER_CELL.edges_A, pbc=True, calculator=EMT())
    assert found.energy_eV == pytest.approx(atom.get_potential_energy())


@pytest.mark.parametrize(
    ("name", "arguments", "element", "said"),
    [
        ("EMT", {}, "Cu", "not MODULE:CALLABLE"),
        ("no_such_module:make", {}, "Cu", "there is no module 'no_such_module'"),
        ("ase.calculators.emtt:EMT", {}, "Cu", "cannot be imported"),
        ("ase.calculators.emt:Emt", {}, "Cu", "has no 'Emt'"),
        ("calculators:Habits", {"singel": True}, "Cu", "singel.*calculator_args"),
        ("calculators:nothing", {}, "Cu", "returned 42"),
        ("calculators:Program", {"directory": "/shared"}, "Cu", "cannot share a directory"),
        ("ase.calculators.emt:EMT", {}, "Fe", "does not work for bcc Fe.*Check the element"),
    ],
)
def test_mistakes_are_named(name, arguments, element, said, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(InputError, match=said):
        relax_bulk(
            element, "bcc" if element == "Fe" else "fcc", find_calculator(name, arguments, HERE)
        )


def test_an_identity_holds_all_that_gives_the_numbers_and_no_place(tmp_path):
    def identity(folder, model="true", helper="", **others):
        folder = tmp_path / folder
        folder.mkdir(exist_ok=True)
        (folder / "mine.py").write_text("import helper, numpy\nraise SystemExit\n")
        (folder / "helper.py").write_text(f"from ase.calculators.emt import EMT\n{helper}")
        (folder / "model.json").write_text(model)
        return find_calculator("mine:make", {"models": ["model.json"]} | others, folder).identity

    first = identity("a")
    assert first == identity("b") and list(first[2]) == ["ase"]
    edits = [identity("a", model="false"), identity("a", helper="x = 1"), identity("a", cutoff=5)]
    assert first not in edits


def test_arguments_get_their_types_alike_in_commands_and_configs(tmp_path):
    spelt = {
        "a": "7net-0",
        "b": "011",
        "c": "1e-3",
        "d": "'5'",
        "e": "[4, 4.0, no]",
        "f": "True",
        "g": "None",
    }
    wanted = {
        "a": "7net-0",
        "b": "011",
        "c": 0.001,
        "d": "5",
        "e": [4, 4.0, "no"],
        "f": True,
        "g": None,
    }
    lines = "".join(f"  {key}: {value}\n" for key, value in spelt.items())
    (tmp_path / "a.yaml").write_text(f"calculator_args:\n{lines}")
    assert repr(read_yaml(tmp_path / "a.yaml")["calculator_args"]) == repr(wanted)
    assert repr(arguments_in([f"{key}={value}" for key, value in spelt.items()])) == repr(wanted)


@pytest.mark.parametrize(("given", "moment"), [(None, 0.8), ({"ni": 0}, 0), ({"Ni": 2}, 2)])
def test_a_magnetic_element_starts_with_its_moment_and_needs_no_stress(given, moment):
    calculator, keys = calculators.Magnetic(), {"guide": "Ni_u3.eam", "candidates": 1}
    twin = gbirr.character("Σ3(111)")
    gbirr.relax(twin, "Ni", calculator=calculator, magnetic_moments=given, effort="quick", **keys)
    assert calculator.seen == {("Ni", moment)}
