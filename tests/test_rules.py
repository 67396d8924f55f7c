"""The rules: their graph, what an edit reruns, a new stage, and the use of Snakemake's state."""

import json
import re
import shutil

import ase.io
import pytest
from campaigns import SNAKEMAKE, Folder, gbirr
from examples import ROOT, code_blocks
from test_stored import copied


def rules_run(folder, *targets):
    folder.run("--show-snakemake", *targets)
    return set(re.findall(r"Finished jobid: \d+ \(Rule: (\w+)\)", folder.output))


def test_each_step_is_a_target_and_an_edit_reruns_only_what_follows_from_it(tmp_path):
    folder = Folder(tmp_path)
    pair = {"name": "pair", "axis": "001", "sigma": 5, "max_f_r": 6, "max_f_s": 6}
    folder.config |= {"families": [pair], "selection": {"n_exam": 2, "threshold": 0.1, "weight": 0}}
    assert rules_run(folder, "characters") == {"characters"}
    assert not (folder.results / "candidates").exists()
    assert rules_run(folder, "pre_evaluate") == {"pre_evaluate"}
    candidates = folder.table("candidates/pair.csv.gz")
    assert len(candidates) == 23 + 2  # the coprime pairs, and the references
    assert candidates.s_sigma_iir.to_numpy() == pytest.approx(candidates.area / 5)
    assert rules_run(folder, "select") == {"select"}

    picks = folder.table("selection.csv").id.tolist()
    folder.config["selection"]["weight"] = 100
    assert rules_run(folder, "selection") == {"select", "show_selection", "selection"}
    assert folder.table("selection.csv").id.tolist() != picks

    (verdicts,) = folder.results.glob("candidates/*.csv")
    shutil.rmtree(verdicts.parent)
    assert rules_run(folder, "select") == {"pre_evaluate", "select"} and verdicts.exists()

    table = folder.results / "candidates" / "pair.csv.gz"
    written_ns = table.stat().st_mtime_ns
    folder.config["families"].append({"name": "twin", "type": "list", "boundaries": ["Σ3(111)"]})
    assert rules_run(folder, "pre_evaluate") == {"characters", "pre_evaluate"}
    assert table.stat().st_mtime_ns == written_ns

    # The table's name does not change with the family, so it must follow an edit and its undoing.
    for max_f_r, rows in ((1, 6 + 2), (6, 23 + 2)):
        folder.config["families"][0] = pair | {"max_f_r": max_f_r}
        folder.run("pre_evaluate")
        assert len(folder.table("candidates/pair.csv.gz")) == rows


def reachable(edges):
    edges = set(edges)
    while longer := {(a, d) for a, b in edges for c, d in edges if b == c} - edges:
        edges |= longer
    return edges


def test_the_manual_has_the_graph_that_snakemake_builds(tmp_path):
    folder = Folder(tmp_path)
    folder.config |= {"model": True, "selection": {"n_exam": 20}, "search": {"guide": "auto"}}
    folder.config["families"] = [{"name": "pair", "axis": "001", "sigma": 5}]
    folder.config |= {"material": {"element": "Al", "potential": "AlFe_mm.eam.fs"}, "solutes": "Fe"}
    folder.run("select")
    dot = gbirr("run", "--rulegraph", cwd=tmp_path).stdout
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', dot))
    built = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", dot)}
    rules = (ROOT / "docs/results.md").read_text("utf-8").split("## The rules")[1]
    rows = re.findall(r"^\| `(\w+)` \|(.*?)\|", rules, re.M)
    drawn = [(before, rule) for rule, cell in rows for before in re.findall(r"\w+", cell)]
    assert reachable(drawn) == reachable(edge for edge in built if "all" not in edge)


def test_the_manuals_new_stage_runs_on_a_finished_campaign(tmp_path):
    source = tmp_path / "source"
    for name in ("gbirr", "rules", "scripts", "profiles"):
        shutil.copytree(ROOT / name, source / name)
    shutil.copy(ROOT / "Snakefile", source)
    blocks = code_blocks((ROOT / "docs/contributing.md").read_text("utf-8"))
    entry, rule = (code for language, code in blocks if language == "python")
    (source / "gbirr/campaign/stages/site_energy.py").write_text(entry)
    (source / "rules/site_energy.smk").write_text(rule)
    registry = source / "gbirr/campaign/stages/__init__.py"
    text = registry.read_text().replace("Drive(),", "Drive(), SiteEnergy(),")
    registry.write_text(f"from gbirr.campaign.stages.site_energy import SiteEnergy\n{text}")

    folder = copied("format2_b91b3c2", tmp_path / "campaign")
    folder.config["mobility"] = False
    folder.run()
    before = folder.records()
    said = gbirr("run", "--cores", 2, cwd=folder.save(), PYTHONPATH=str(source)).stderr
    assert "site_energy: 3 of 3 runs" in said and said.count("site energies done") == 3
    assert {path.parent.name for path, _ in folder.records().items() - before.items()} == {
        "site-energy"
    }
    for row in folder.table().itertuples():
        atoms = ase.io.read(folder.results / row.folder / "structure.extxyz")
        highest_eV = atoms.arrays["energy_eV"][atoms.arrays["measured"] > 0].max()
        assert row.highest_site_eV == pytest.approx(highest_eV + 4.122435, abs=1e-5)


def test_the_rules_leave_snakemakes_state_to_one_file():
    for path in (ROOT / "Snakefile", *ROOT.glob("rules/*.smk")):
        assert set(re.findall(r"\bworkflow\.(\w+)", path.read_text("utf-8"))) <= {"basedir"}


PROBE = """
import json
from gbirr.cli import snakemake_state as state

files, overrides = state.given_config(workflow)
seen = [state.is_cluster_job(workflow), [path.name for path in files], overrides]

rule first:
    shell: "true"

onstart:
    seen.extend([sorted(state.targets(workflow)), state.cores(workflow), state.retries(workflow)])
    executor = workflow.executor_plugin.common_settings
    for step in (lambda workflow: None, state.hide_config_from_jobs):
        step(workflow)
        seen.append("given.yaml" in workflow.spawned_job_args_factory.general_args(executor))
    print(json.dumps(seen))
"""


def test_snakemakes_state_is_where_gbirr_looks_for_it(tmp_path):
    (tmp_path / "Snakefile").write_text(PROBE)
    (tmp_path / "given.yaml").write_text("name: a")
    options = ("--cores", 3, "--retries", 4, "--configfile", "given.yaml", "--config", "name=b")
    said = gbirr("first", *options, cwd=tmp_path, program=SNAKEMAKE[:3]).stdout
    assert json.loads(said) == [False, ["given.yaml"], {"name": "b"}, ["first"], 3, 4, True, False]
