"""Results that a release has stored must open in every later one. Never regenerate them."""

import json
import shutil
from contextlib import chdir
from pathlib import Path

import ase.io
import pandas as pd
import pytest
from campaigns import Folder
from campaigns import gbirr as command

import gbirr
from gbirr.campaign.campaign import Campaign
from gbirr.campaign.planning import make_plan
from gbirr.campaign.stages.guide import stored_guide
from gbirr.campaign.store import Store
from gbirr.results.solutes import Solutes
from gbirr.results.tables import Results

STORED = Path(__file__).parent / "stored"


def copied(name, path):
    shutil.copytree(STORED / name, path, dirs_exist_ok=True)
    return Folder(path, json.loads((path / "config.json").read_text()))


@pytest.fixture
def folder(tmp_path):
    return copied("format1", tmp_path)


@pytest.mark.parametrize("name", ["format1", "format2", "format2_steady", "format2_b91b3c2"])
def test_each_format_opens_whole(name, tmp_path):
    folder = copied(name, tmp_path)
    then, now = folder.table(), gbirr.load_results(folder.results)
    numbers = then.select_dtypes("number").dropna(axis="columns", how="all").columns
    assert {"energy_mJ_m2", "mobility_m_s_GPa"} < set(numbers) and set(then) <= set(now)
    pd.testing.assert_frame_equal(
        then[numbers].astype(float), now[numbers].astype(float), rtol=1e-6
    )
    assert now[["id", "status"]].to_numpy().tolist() == then[["id", "status"]].to_numpy().tolist()


@pytest.mark.parametrize("name", ["format1", "format2"])
def test_each_format_is_exported(name, tmp_path):
    folder = copied(name, tmp_path)
    command("export", "--all", "--results", folder.results, "--periodic", "-o", tmp_path / "a.xyz")
    exported = ase.io.read(next(tmp_path.glob("a-*.xyz")))
    assert exported.info["energy_mJ_m2"] == pytest.approx(folder.table().energy_mJ_m2[0], abs=0.5)


def test_format_1_is_continued_without_redoing_anything(folder):
    folder.config["mobility"]["forces_eV_atom"].append(0.05)
    assert folder.run() == ["drive"]
    added = folder.table("velocities.csv").iloc[-1]
    assert added.folder.endswith("-m3") and added.structure_agrees


def test_format_2_is_continued_from_its_sheared_supercell(tmp_path):
    folder = copied("format2", tmp_path)
    folder.config["mobility"] |= {"temperatures_K": [300, 400]}
    assert folder.run() == ["drive", "equilibrate"] and folder.table().repeat[0] == "2x2+1"


def test_a_stored_steady_state_takes_a_further_force(tmp_path):
    folder = copied("format2_steady", tmp_path)
    folder.config["mobility"]["forces_eV_atom"].append(0.125)
    assert folder.run() == ["drive", "drive"]
    assert folder.table("velocities.csv").structure_agrees.tolist() == [True] * 4

    # A state that a run waits for is of no use without the whole of its cap.
    cap = next(folder.results.glob("boundaries/*/*/600.0K-*/cap.data"))
    cap.write_bytes(cap.read_bytes()[:-100])
    shutil.rmtree(next(cap.parent.glob("0.125eV-*")))
    assert "state.data" in status_of(folder)


def test_a_stored_pair_gains_its_tables_of_candidates_and_simulates_nothing(tmp_path):
    folder = copied("format2_b91b3c2", tmp_path)
    then = {name: folder.table(name) for name in ("boundaries.csv", "velocities.csv")}
    assert folder.run() == []
    for name, table in then.items():
        pd.testing.assert_frame_equal(folder.table(name)[list(table)], table)
    candidates = folder.table("candidates/sigma3.csv.gz")
    assert candidates.listed.sum() == 3 < len(candidates)


def test_a_later_format_is_refused(folder):
    record = next(folder.results.glob("boundaries/*/*/record.json"))
    record.write_text(json.dumps(json.loads(record.read_text()) | {"format_version": 99}))
    with pytest.raises(gbirr.InputError, match="upgrade gbirr"):
        gbirr.load_results(folder.results)


def files_in(folder):
    return {path: path.read_bytes() for path in folder.results.rglob("*") if path.is_file()}


def test_an_upgrade_redoes_and_deletes_nothing_until_asked(folder):
    then, files = folder.table(), files_in(folder)
    del files[folder.results / "boundaries.csv"]  # it gains columns
    assert folder.run() == [] and files.items() <= files_in(folder).items()
    old = folder.table()
    pd.testing.assert_frame_equal(old[list(then)], then)
    assert list(old)[: len(then.columns)] == list(then)
    columns = ["search_method", "mobility_method", "engine", "gbirr_version", "lammps_version"]
    assert old.loc[0, columns].tolist() == [1, 1, "lammps", "0.1.0", 20250722]
    assert old.potential_sha256[0].startswith("6c9b9351") and old.caution.isna().all()
    assert old.energy_margin_mJ_m2.isna().all()
    assert "from an older method: 1 energy" in status_of(folder)

    twin = {"axis": "111", "sigma": 3, "plane": "111"}
    folder.config["families"][0]["boundaries"].append(twin)
    folder.config["mobility"]["only"] = old.id[0]
    assert folder.run() == ["energy"] and sorted(folder.table().search_method) == [1, 3]

    assert folder.run("--redo-outdated") == ["drive", "drive", "energy", "equilibrate"]
    assert folder.run() == [] and folder.table().search_method.tolist() == [3, 3]
    assert "older method" not in status_of(folder)
    kept = {path: content for path, content in files.items() if "boundaries" in path.parts}
    assert kept.items() <= files_in(folder).items()


def test_an_energy_that_an_old_plan_left_undone_is_made_by_the_current_method(folder):
    shutil.rmtree(folder.results / "boundaries")
    for receipt in folder.results.glob("plans/1/*.done"):
        receipt.unlink()
    assert folder.run("energies") == ["energy"]
    assert gbirr.load_results(folder.results).folder[0].endswith("-m3")


@pytest.mark.parametrize(
    ("potential", "changes", "caution"),
    [
        ({"pair_style": "tersoff"}, {}, "surfaces may be in the energy"),
        (
            {"pair_style": "eam", "pair_coeff": "* * {0}", "files": ["Cu_u3.eam"]},
            {},
            "another element",
        ),
        ({"pair_coeff": "* * {0} Cu"}, {}, "another element"),
        ({}, {"metastable": []}, "may have been refused"),
    ],
)
def test_results_that_a_known_fault_may_have_touched_are_marked(
    folder, potential, changes, caution
):
    path = next(folder.results.glob("boundaries/*/*/record.json"))
    record = json.loads(path.read_text()) | changes
    record["material"]["potential"] |= potential
    path.write_text(json.dumps(record))
    assert caution in gbirr.load_results(folder.results).caution[0]
    assert caution in status_of(folder)


def test_a_hot_mobility_of_method_1_is_marked(folder):
    path = next(folder.results.glob("boundaries/*/*/*/record.json"))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"temperature_K": 850}))
    assert "a thin grain may have vanished" in status_of(folder)


def status_of(folder):
    return command("status", folder.results).stdout


def test_a_direct_search_stands_where_a_guide_has_become_the_default(tmp_path):
    folder = copied("format2_direct_snap", tmp_path)
    folder.save()

    def planned(**edits):
        plan, _ = make_plan(Campaign.load([tmp_path / "config.yaml"], edits))
        left = [
            task.kind for task in plan.tasks.values() if not Store(folder.results).done(task.folder)
        ]
        return left, len(Results.read(folder.results, plan).outdated)

    with chdir(tmp_path):
        assert planned() == ([], 1)
        assert planned(search={"guide": "none"}) == ([], 0)
        assert planned(redo_outdated=True) == (["guide", "energy"], 0)
    assert gbirr.load_results(folder.results).guide.tolist() == ["none"]


def test_a_calculators_results_open_with_their_guide(tmp_path):
    folder = copied("format2_calculator", tmp_path)
    then, now = folder.table(), gbirr.load_results(folder.results)
    for column in ("energy_mJ_m2", "energy_margin_mJ_m2", "atoms_evaluated"):
        assert now[column][0] == pytest.approx(then[column][0])
    assert (now.guide[0], now.calculator[0]) == ("auto", then.calculator[0])
    assert stored_guide(next(folder.results.glob("guides/*"))).force_error_eV_A < 0.02
    command("export", "--all", "--results", folder.results, "--periodic", "-o", tmp_path / "a.xyz")
    exported = ase.io.read(next(tmp_path.glob("a-*.xyz")))
    assert exported.info["energy_mJ_m2"] == pytest.approx(then.energy_mJ_m2[0])


def test_solutes_open_with_their_sites_and_checks(tmp_path):
    folder = copied("format2_solutes", tmp_path)
    results = Results.read(folder.results)
    for name, now in (("sites", Solutes(results).sites), ("boundaries", results.boundaries)):
        then = folder.table(f"{name}.csv").select_dtypes("number").dropna(axis=1, how="all")
        assert {"lammps_eV", "work_of_separation_mJ_m2"} & set(then)
        pd.testing.assert_frame_equal(then.astype(float), now[[*then]].astype(float), rtol=1e-5)
