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
from gbirr.campaign.guide import stored_guide
from gbirr.campaign.planning import make_plan
from gbirr.campaign.store import Store
from gbirr.properties.segregation.tables import Solutes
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
    fitted = [
        name for name in then if name.startswith("mobility_") and name.endswith(("GPa", "eV"))
    ]
    noise = [name for name in fitted if "bound" not in name]
    then.loc[then.mobility_flag == "immobile", noise] = float("nan")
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


@pytest.mark.parametrize(
    ("name", "redone"),
    [
        ("format1", {"energy", "equilibrate", "drive"}),
        ("format2", {"energy", "equilibrate", "drive"}),
        ("format2_solutes", {"segregate", "check_sites"}),
    ],
)
def test_outdated_results_are_marked_and_then_redone_and_their_files_kept(name, redone, tmp_path):
    folder = copied(name, tmp_path)
    kept = {path: own for path, own in files_in(folder).items() if "boundaries" in path.parts}
    old = gbirr.load_results(folder.results)
    assert old.outdated.all() and old.caution.str.startswith("outdated").all()
    assert "outdated, from an older method" in status_of(folder)
    assert set(folder.run()) == redone and kept.items() <= files_in(folder).items()
    assert folder.output.index("Redoing them takes about") < folder.output.index(" left)")
    assert not folder.table().outdated.any() and "outdated" not in status_of(folder)
    assert folder.run() == []


def test_an_old_result_says_what_made_it(folder):
    old = gbirr.load_results(folder.results)
    columns = ["search_method", "mobility_method", "engine", "gbirr_version", "lammps_version"]
    assert old.loc[0, columns].tolist() == [1, 1, "lammps", "0.1.0", 20250722]
    assert old.potential_sha256[0].startswith("6c9b9351") and old.energy_margin_mJ_m2.isna().all()


def test_a_later_format_is_refused(folder):
    record = next(folder.results.glob("boundaries/*/*/record.json"))
    record.write_text(json.dumps(json.loads(record.read_text()) | {"format_version": 99}))
    with pytest.raises(gbirr.InputError, match="upgrade gbirr"):
        gbirr.load_results(folder.results)


def files_in(folder):
    return {path: path.read_bytes() for path in folder.results.rglob("*") if path.is_file()}


def test_an_energy_that_an_old_plan_left_undone_is_made_by_the_current_method(folder):
    shutil.rmtree(folder.results / "boundaries")
    for receipt in folder.results.glob("plans/1/*.done"):
        receipt.unlink()
    assert folder.run("energies") == ["energy"]
    assert gbirr.load_results(folder.results).folder[0].endswith("-m3")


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
        return left, len(Results(folder.results, plan).outdated)

    with chdir(tmp_path):
        assert planned() == ([], 0)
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
    results = Results(folder.results)
    for name, now in (("sites", Solutes(results).sites), ("boundaries", results.boundaries)):
        then = folder.table(f"{name}.csv").select_dtypes("number").dropna(axis=1, how="all")
        assert {"lammps_eV", "work_of_separation_mJ_m2"} & set(then)
        pd.testing.assert_frame_equal(then.astype(float), now[[*then]].astype(float), rtol=1e-5)
