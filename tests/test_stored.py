"""Results that a release has stored must open in every later one. Never regenerate them."""

import json
import os
import re
import shutil
import subprocess
from collections import Counter
from contextlib import chdir, suppress
from functools import partial
from itertools import count
from pathlib import Path

import ase.io
import numpy as np
import pandas as pd
import pytest
from campaigns import GBIRR, Folder
from campaigns import gbirr as command

import gbirr
from gbirr.campaign.campaign import Campaign
from gbirr.campaign.guide import stored_guide
from gbirr.campaign.migrate import migrate
from gbirr.campaign.planning import make_plan
from gbirr.campaign.store import Store
from gbirr.properties.segregation.tables import Solutes
from gbirr.results.tables import Results

STORED = Path(__file__).parent / "stored"
ALL = sorted(path.name.partition(".")[0] for path in STORED.glob("format*"))


def copied(name, path):
    if (STORED / name).exists():
        shutil.copytree(STORED / name, path, dirs_exist_ok=True)
    else:
        shutil.unpack_archive(STORED / f"{name}.tar.xz", path, filter="data")
    return Folder(path, json.loads((path / "config.json").read_text()))


@pytest.fixture
def folder(tmp_path):
    return copied("format1", tmp_path)


@pytest.mark.parametrize("name", ALL)
def test_each_format_opens_whole(name, tmp_path):
    folder = copied(name, tmp_path)
    then, before = folder.table(), files_in(folder)
    noise = [name for name in then if re.fullmatch("mobility_(?!bound).*(GPa|eV)", name)]
    then.loc[then.mobility_flag == "immobile", noise] = float("nan")
    numbers = then.select_dtypes("number").dropna(axis="columns", how="all").columns

    def opened():
        now = gbirr.load_results(folder.results)
        assert "energy_mJ_m2" in numbers and set(then) <= set(now)
        pd.testing.assert_frame_equal(
            then[numbers].astype(float), now[numbers].astype(float), rtol=1e-6
        )
        assert (
            now[["id", "status"]].to_numpy().tolist() == then[["id", "status"]].to_numpy().tolist()
        )
        assert all((folder.results / each / "structure.extxyz").exists() for each in now.folder)
        atoms = gbirr.load_structure(folder.results, now.id[0])
        assert atoms.info["energy_mJ_m2"] == pytest.approx(then.energy_mJ_m2[0])
        return now.folder, atoms.positions

    old_folders, positions_A = opened()
    assert files_in(folder) == before
    assert migrate(folder.results) and not migrate(folder.results)
    new_folders, migrated_A = opened()
    assert set(old_folders).isdisjoint(new_folders) and np.array_equal(positions_A, migrated_A)
    assert simulated_in(before) == simulated_in(files_in(folder))


def simulated_in(files):
    """Each file's name and content. Of a record, only what no upgrade touches."""
    own = {p: content for p, content in files.items() if {"boundaries", "guides"} & {*p.parts}}
    return Counter(
        (p.name, json.loads(content)["cpu_s"] if p.name == "record.json" else content)
        for p, content in own.items()
    )


@pytest.mark.parametrize("name", [name for name in ALL if "bf7fed3" in name or "09fff56" in name])
def test_after_the_migration_only_outdated_work_is_left(name, tmp_path):
    folder = copied(name, tmp_path)
    outdated = len(Results(folder.results).outdated)
    migrate(folder.results)
    with chdir(folder.save()):
        plan, _ = make_plan(Campaign.load([Path("config.yaml")]))
    left = [task.kind for f, task in plan.tasks.items() if not Store(folder.results).done(f)]
    assert {"energy", "guide"}.isdisjoint(left) and bool(left) == bool(outdated)


def test_a_migration_that_is_killed_at_any_step_loses_nothing(tmp_path, monkeypatch):
    whole = copied("format2_bf7fed3_solutes", tmp_path / "whole")
    energies = gbirr.load_results(whole.results).work_of_separation_mJ_m2
    migrate(whole.results)
    for last in count(1, 2):
        folder, steps = copied("format2_bf7fed3_solutes", tmp_path / str(last)), count(1)

        def dying(call, *arguments, last=last, steps=steps, **keywords):
            if next(steps) >= last:
                raise KeyboardInterrupt
            return call(*arguments, **keywords)

        with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
            for name in ("link", "rename", "replace", "unlink", "rmdir"):
                patch.setattr(os, name, partial(dying, getattr(os, name)))
            migrate(folder.results)
            break
        assert gbirr.load_results(folder.results).work_of_separation_mJ_m2.equals(energies)
        migrate(folder.results)
        assert simulated_in(files_in(folder)) == simulated_in(files_in(whole))
        assert gbirr.load_results(folder.results).equals(gbirr.load_results(whole.results))
        shutil.rmtree(folder.path)
    assert last > 20


def test_status_and_export_work_on_a_read_only_disk(tmp_path):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-m", "true"]).returncode:
        pytest.skip("mounting needs root")
    folder = copied("format2_bf7fed3_hcp", tmp_path / "disk")
    script = 'mount --bind -o ro disk disk && cd disk && exec "$@"'
    options = {
        "cwd": folder.save().parent,
        "program": ["unshare", "-m", "sh", "-c", script, "sh", *GBIRR],
    }
    assert "2 done" in command("status", **options).stdout
    command("export", "(10-12) twin", "--periodic", "-o", tmp_path / "twin.xyz", **options)
    energy_mJ_m2 = ase.io.read(tmp_path / "twin.xyz").info["energy_mJ_m2"]
    assert energy_mJ_m2 == pytest.approx(folder.table().energy_mJ_m2[0], rel=0.01)


@pytest.mark.parametrize("name", ["format1", "format2"])
def test_each_format_is_exported(name, tmp_path):
    folder = copied(name, tmp_path)
    command("export", "--all", "--results", folder.results, "--periodic", "-o", tmp_path / "a.xyz")
    exported = ase.io.read(next(tmp_path.glob("a-*.xyz")))
    assert exported.info["energy_mJ_m2"] == pytest.approx(folder.table().energy_mJ_m2[0], abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "redone"),
    [
        ("format1", {"energy", "equilibrate", "drive"}),
        ("format2_solutes", {"cleave", "segregate", "check_sites"}),
    ],
)
def test_outdated_results_are_marked_and_then_redone_and_their_files_kept(name, redone, tmp_path):
    folder = copied(name, tmp_path)
    kept = simulated_in(files_in(folder))
    old = gbirr.load_results(folder.results)
    assert old.outdated.all() and old.caution.str.startswith("outdated").all()
    assert "outdated, from an older method" in status_of(folder)
    said = command("run", "--redo-outdated", cwd=folder.save()).stderr
    records = (json.loads(path.read_text()) for path in folder.records())
    assert {
        each["kind"] for each in records if each["gbirr_version"] == gbirr.__version__
    } == redone
    assert kept <= simulated_in(files_in(folder))
    assert said.index("Redoing them takes about") < said.index(" left)")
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


def test_an_unfinished_search_takes_its_checkpoint_along(tmp_path):
    folder = copied("format2_bf7fed3_solutes", tmp_path)
    own = folder.results / folder.table().folder[0]
    (own / "record.json").rename(own / "checkpoint.json")
    migrate(folder.results)
    with chdir(folder.save()):
        plan, _ = make_plan(Campaign.load([Path("config.yaml")]))
    assert (folder.results / plan.rows[0]["tasks"][0] / "checkpoint.json").exists()


def status_of(folder):
    return command("status", folder.results).stdout


def test_a_direct_search_stands_if_the_config_asks_for_no_guide(tmp_path):
    folder = copied("format2_direct_snap", tmp_path)
    folder.save()
    migrate(folder.results)

    def planned(**edits):
        plan, _ = make_plan(Campaign.load([tmp_path / "config.yaml"], edits))
        left = [
            task.kind for task in plan.tasks.values() if not Store(folder.results).done(task.folder)
        ]
        return left, len(Results(folder.results, plan).outdated)

    with chdir(tmp_path):
        assert planned(search={"guide": "none"}) == ([], 0)
        assert planned() == (["guide", "energy"], 0)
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
    for name, now in (("sites", results.of(Solutes).sites), ("boundaries", results.boundaries)):
        then = folder.table(f"{name}.csv").select_dtypes("number").dropna(axis=1, how="all")
        assert {"lammps_eV", "work_of_separation_mJ_m2"} & set(then)
        pd.testing.assert_frame_equal(then.astype(float), now[[*then]].astype(float), rtol=1e-5)
