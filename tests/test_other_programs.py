"""Potentials and DFT codes, driven as their manuals say."""

import shutil
from pathlib import Path

import ase.io
import pytest
from ase.build import bulk
from ase.calculators.emt import EMT
from examples import ROOT

import gbirr
from gbirr.campaign.plan import Job
from gbirr.engines.bulk.relaxation import relax_bulk
from gbirr.engines.lammps_instance import start_lammps
from gbirr.engines.targets.ase_calls import AseCalls
from gbirr.engines.targets.target import TargetError
from gbirr.inputs.config import read_config
from gbirr.materials.calculator import calculator_of, find_calculator
from gbirr.materials.potential import find_potential
from gbirr.materials.settings import MaterialSettings
from gbirr.structures.cells import PeriodicCell
from gbirr.structures.grain import all_of

EXAMPLES = ROOT / "config" / "examples"
KIM = "EAM_Dynamo_MishinMehlPapaconstantopoulos_2001_Cu__MO_346334655118_005"


@pytest.mark.parametrize("solutes", [[], ["Al"]])
@pytest.mark.parametrize("labels", ["Al Fe", "Fe Al"])
def test_a_line_may_end_in_both_elements(labels, solutes):
    plain = MaterialSettings(element="Fe", potential="AlFe_mm.eam.fs")
    pasted = plain.model_copy(update={"pair_coeff": [f"pair_coeff * * AlFe_mm.eam.fs {labels}"]})
    assert pasted.find_potential(solutes=solutes) == plain.find_potential(solutes=solutes)


def test_cdeam_gets_both_of_its_types():
    twin = gbirr.character("Σ3(112)")
    found = gbirr.relax(twin, "Fe", "FeCr.cdeam", effort="quick", periodic=True)
    assert found.energy_mJ_m2 == pytest.approx(262.3, abs=0.1)


@pytest.mark.parametrize("in_a_file", [False, True])
def test_a_quoted_argument_stays_one(in_a_file, tmp_path):
    given = {
        "pair_style": "lepton 6.0",
        "pair_coeff": '* * "4 * eps * (s^12 - s^6); s = 2.3 / r; eps = 0.4"',
    }
    if in_a_file:
        (tmp_path / "lj.in").write_text("".join(f"{k} {line}\n" for k, line in given.items()))
        given = {"potential": str(tmp_path / "lj.in")}
    plain = {"pair_style": "lj/cut 6.0", "pair_coeff": "* * 0.4 2.3"}
    quoted, same = (
        relax_bulk("Cu", "fcc", MaterialSettings(element="Cu", **each).find_potential())
        for each in (given, plain)
    )
    assert quoted.lattice_constant_A == pytest.approx(same.lattice_constant_A)


def test_quip_keeps_its_label_and_is_checked_for_its_element(tmp_path):
    (tmp_path / "gap.xml").write_text("<GAP/>")
    given = {"potential": str(tmp_path / "gap.xml"), "pair_style": "quip"}
    given["pair_coeff"] = '* * gap.xml "Potential xml_label=GAP_2017.a" 14'
    found = MaterialSettings(element="Si", **given).find_potential()
    assert (
        found.commands()[1] == 'pair_coeff * * potential0.xml "Potential xml_label=GAP_2017.a" 14'
    )
    with pytest.raises(gbirr.InputError, match="write 32"):
        MaterialSettings(element="Ge", **given).find_potential()


def test_an_openkim_model_runs_or_names_the_missing_package():
    twin = gbirr.character("Σ3(111)")
    if start_lammps().has_package("KIM"):
        assert gbirr.relax(twin, "Cu", KIM, effort="quick").energy_mJ_m2 == pytest.approx(
            22.2, 0.01
        )
    else:
        with pytest.raises(gbirr.InputError, match="package KIM"):
            gbirr.relax(twin, "Cu", KIM, effort="quick")


def test_ases_lammpslib_loads_and_finds_its_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(find_potential("Cu_mishin1.eam.alloy"), "mine.eam.alloy")
    commands = ["pair_style eam/alloy", "pair_coeff * * mine.eam.alloy Cu"]
    given = MaterialSettings(
        element="Cu",
        calculator="ase.calculators.lammpslib:LAMMPSlib",
        calculator_args={"lmpcmds": commands},
    )
    found = relax_bulk("Cu", "fcc", given.find_potential())
    assert found.lattice_constant_A == pytest.approx(3.615, abs=0.002)


def test_the_first_error_of_a_calculator_is_the_one_that_is_told():
    with pytest.raises(gbirr.InputError, match="No EMT-potential for Fe"):
        gbirr.segregate(gbirr.character("Σ3(111)"), "Cu", "Fe", calculator=EMT(), effort="quick")


def test_a_retry_doubles_only_what_gbirr_estimated():
    job, asked = Job([], [], 1000, 1200, finished=False), {"runtime_min": 720, "memory_mb": 64000}
    assert (job.runtime_min(3, asked), job.memory_mb(3, asked, 0)) == (720, 64000)
    assert job.runtime_min(3, {}) == 4 * job.runtime_min(1, {})


def written_by(calculator, element):
    """No program is started, so the call fails once the input is there."""
    atoms = bulk(element, cubic=True)
    with pytest.raises(TargetError):
        AseCalls(calculator, calculator_of(calculator)).evaluate(
            PeriodicCell(atoms.cell[:], atoms.positions, all_of(element, len(atoms)))
        )


def test_the_recipe_for_espresso_keeps_the_pseudopotentials_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.setenv("GBIRR_RANKS", "2")
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    Path("pseudo").mkdir()
    for folder in (".", "pseudo"):
        Path(folder, "Si.pz-vbc.UPF").write_text("")
    given = read_config([EXAMPLES / "espresso.yaml"]).material
    arguments = given.calculator_args | {"pseudo_dir": "pseudo"}
    calculator = __import__("espresso_mpi").make(
        **find_calculator(given.calculator, arguments, EXAMPLES).place["arguments"]
    )
    written_by(calculator, "Si")
    words = Path("espresso.pwi").read_text().split()
    assert {"Si.pz-vbc.UPF", f"'{Path('pseudo').resolve()}'", "tstress", "tprnfor"} < set(words)
    assert calculator.profile.command == "mpirun -n 2 pw.x -nk 2"


def test_the_recipe_for_vasp_is_magnetic_and_static(tmp_path, monkeypatch):
    from ase.calculators.vasp import Vasp

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VASP_PP_PATH", str(tmp_path))
    monkeypatch.setenv("ASE_VASP_COMMAND", "false")
    Path("potpaw_PBE/Fe_pv").mkdir(parents=True)
    Path("potpaw_PBE/Fe_pv/POTCAR").write_text("PAW_PBE Fe_pv\n")
    given = read_config([EXAMPLES / "vasp.yaml"]).material
    written_by(Vasp(**given.find_potential(EXAMPLES).place["arguments"]), "Fe")
    incar = dict(
        line.replace(" ", "").split("=")
        for line in Path("INCAR").read_text().splitlines()
        if "=" in line
    )
    assert [incar[key] for key in ("ISPIN", "MAGMOM", "NSW", "ISIF")] == ["2", "2*2.5000", "0", "2"]
    assert float(incar["KSPACING"]) == 0.15 and not Path("KPOINTS").exists()
    assert Path("POTCAR").read_text() == "PAW_PBE Fe_pv\n"
    assert len(ase.io.read("POSCAR")) == 2
