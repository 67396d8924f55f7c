"""Campaigns with a calculator, or with a guide."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import ase.io
import calculators
import pytest
import yaml
from campaigns import Folder
from campaigns import gbirr as command
from examples import ROOT

import gbirr
from gbirr.campaign.campaign import Campaign
from gbirr.campaign.planning import make_plan
from gbirr.inputs.config import read_config

CONFIG = {
    "name": "own",
    "material": {
        "element": "Cu",
        "calculator": "calculators:Habits",
        "calculator_args": {"diary": "DIARY", "dies": "DIES_AT"},
    },
    "families": [{"name": "a", "type": "list", "boundaries": ["Σ11(113)", "Σ5(210)"]}],
    "search": {"effort": "quick", "max_trials": 10, "candidates": 2, "structures_kept": 1},
    "plots": {"formats": ["png"], "dpi": 50},
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("DIARY", str(tmp_path / "diary"))
    shutil.copy(calculators.__file__, tmp_path)
    return Folder(tmp_path, CONFIG)


def diary(folder):
    """How often the calculator was loaded since the last look, and the atoms that it evaluated."""
    path = folder.path / "diary"
    words = path.read_text().split() if path.exists() else []
    path.unlink(missing_ok=True)
    return words.count("loaded"), sum(int(word) for word in words if word.isdecimal())


@pytest.mark.slow
def test_a_campaign_evaluates_nothing_twice_and_only_a_run_imports(folder, monkeypatch):
    # Its process dies at the 26th structure, which the bulk does not reach.
    monkeypatch.setenv("DIES_AT", "26")
    folder.run("fit", status=1)
    (journal,) = folder.results.glob("guides/*/target.jsonl")
    assert journal.read_text().count("forces_eV_A") == 25
    assert folder.table().status.str.startswith("failed: killed").all()
    monkeypatch.delenv("DIES_AT")
    loads, before = diary(folder)
    assert loads == 2  # for the bulk, and for the guide

    # A plan that names another calculator than the config does is not believed.
    (plan,) = folder.results.glob("plans/*/plan.json")
    plan.write_text(plan.read_text().replace("calculators:Habits", "calculators:nothing"))
    plan.with_name("guide-1.done").unlink()
    assert folder.run() == ["energy"] * 2 and "guide: fitted to" in folder.output
    (loads, after), table = diary(folder), folder.table()
    fit = json.loads(journal.with_name("record.json").read_text())["atoms_evaluated"]
    assert loads == 2  # for the guide, and for both searches
    assert 0 < before + after - fit - table.atoms_evaluated.sum() < 100  # the bulk's
    assert set(table.guide) == {"auto"} and table.calculator[0].startswith("calculators:Habits(")
    assert table.mobility_flag.eq("not run").all()

    folder.config["search"] |= {"effort": "standard", "candidates": 3}
    assert folder.run("energies") == ["energy"] * 2
    more = folder.table()
    assert diary(folder)[1] == (more.atoms_evaluated - table.atoms_evaluated).sum() > 0
    table = more

    for words in (
        ["report"],
        ["export", "--all", "--periodic", "-o", "a.xyz"],
    ):
        command(*words, cwd=folder.path)
    exported = ase.io.read(folder.path / f"a-{table.id[0]}.xyz")
    assert exported.pbc.all() and exported.info["energy_mJ_m2"] == pytest.approx(
        table.energy_mJ_m2[0]
    )
    assert "periodic cells with two" in (folder.results / "report.html").read_text()
    with (folder.path / "calculators.py").open("a") as module:
        module.write("note('DIARY', 'loaded')\n")
    assert (
        "this command loads no calculator" in command("status", "--write", cwd=folder.path).stdout
    )
    assert len(gbirr.load_results(folder.results)) == 2 and diary(folder) == (0, 0)


def test_an_atlas_budget_counts_the_targets_time(folder, monkeypatch):
    monkeypatch.chdir(folder.path)
    folder.config["families"] = [
        {"name": "a", "type": "atlas", "max_area_a2": 4, "low_angle_area_a2": 0}
    ]
    folder.config |= {"selection": {"budget_cpu_h": 0.5}, "search": {"effort": "quick"}}
    campaign = replace(Campaign.load([folder.save() / "config.yaml"]), access="run")
    campaign.prepare()
    (bulk,), picks = folder.results.glob("bulk/*.json"), []
    for atom_cpu_s in (1e-3, 1e-2):
        stored = json.loads(bulk.read_text())
        stored["material"]["atom_cpu_s"] = atom_cpu_s
        bulk.write_text(json.dumps(stored) + "\n")
        plan, _ = make_plan(Campaign.load([Path("config.yaml")]))
        assert 0.3 < sum(task.cpu_s for task in plan.tasks.values()) / 3600 <= 0.5
        picks.append(len(plan.rows))
    assert picks[0] > 3 * picks[1]


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        ({"mobility": True}, "mobility: it needs millions of steps"),
        ({"mobility": {"temperatures_K": [300]}}, "mobility: it needs millions of steps"),
        ({"search": {"thickness_factor": 0.7, "guide": "none"}}, "only a guided calculator"),
        ({"material": {"potential": "Al99"}}, "either calculator or potential"),
        ({"material": {"calculator": "emt"}}, "material.calculator: 'emt' is not MODULE:CALLABLE"),
    ],
)
def test_a_config_that_cannot_work_is_refused(folder, edit, said):
    with pytest.raises(gbirr.InputError, match=said):
        read_config([folder.save() / "config.yaml"], edit)


def test_a_wrong_element_is_found_before_any_job(folder):
    folder.config["material"]["element"] = "W"
    folder.run(status=2)
    assert (
        "config.yaml: material.calculator: calculators:Habits does not work for bcc W"
        in folder.output
    )
    assert not list(folder.results.glob("plans"))


needs_sevennet = pytest.mark.skipif(
    not (importlib.util.find_spec("sevenn") or "GBIRR_REQUIRE_SEVENNET" in os.environ),
    reason="needs the extra `sevennet`",
)


@needs_sevennet
def test_lammps_does_not_wait_for_the_threads_of_pytorch():
    code = (
        "import gbirr, torch; torch.ones(10**6).exp().sum(); "
        "gbirr.relax(gbirr.character('Σ3(111)'), 'Cu', 'Cu_u3.eam', effort='quick')"
    )
    threads = os.environ | {"OMP_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", code], env=threads, check=True, timeout=120)


@pytest.mark.slow
@needs_sevennet
def test_the_example_with_sevennet(tmp_path):
    folder = Folder(tmp_path, yaml.safe_load((ROOT / "config/examples/sevennet.yaml").read_text()))
    folder.config["search"]["candidates"] = 2
    folder.run("table")
    table = folder.table()
    assert set(table.status) == {"done"} and set(table.guide) == {"auto"}
    assert table.energy_mJ_m2[0] == pytest.approx(280.2, abs=2)
