"""The rules: their graph, what an edit reruns, a new stage, and the use of Snakemake's state."""

import json
import re
import shutil
import tomllib

import ase.io
import numpy as np
import pytest
import yaml
from campaigns import SNAKEMAKE, Folder, gbirr
from examples import ROOT, code_blocks
from test_stored import copied


def rules_run(folder, *targets):
    folder.run("--show-snakemake", *targets)
    return set(re.findall(r"Finished jobid: \d+ \(Rule: (\w+)\)", folder.output))


@pytest.mark.slow
def test_each_step_is_a_target_and_an_edit_reruns_only_what_follows_from_it(tmp_path):
    folder = Folder(tmp_path)
    pair = {"name": "pair", "axis": "001", "sigma": 5, "max_f_r": 6, "max_f_s": 6}
    folder.config |= {"families": [pair], "selection": {"n_exam": 2, "threshold": 0.1, "weight": 0}}
    assert rules_run(folder, "characters") == {"bulk", "characters"}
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
    folder.config |= {"free_energy": True, "diffusion": True, "entropy": True}
    folder.config["segregation"] = {"interacting": {"mixtures": {"Fe": 0.001}}}
    folder.run("select")
    dot = gbirr("run", "--rulegraph", cwd=tmp_path).stdout
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', dot))
    built = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", dot)}
    rules = (ROOT / "docs/campaigns.md").read_text("utf-8").split("## The rules")[1]
    rows = re.findall(r"^\| `(\w+)` \|(.*?)\|", rules, re.M)
    drawn = [(before, rule) for rule, cell in rows for before in re.findall(r"\w+", cell)]
    assert reachable(drawn) == reachable(edge for edge in built if "all" not in edge)


def test_the_manuals_new_property_runs_on_a_finished_campaign(tmp_path):
    source = tmp_path / "source"
    for name in ("gbirr", "rules", "scripts", "profiles", "envs"):
        shutil.copytree(ROOT / name, source / name)
    shutil.copy(ROOT / "Snakefile", source)
    blocks = code_blocks((ROOT / "docs/contributing.md").read_text("utf-8"))
    stages, rule = (code for language, code in blocks if language == "python")
    (source / "gbirr/properties/site_energy").mkdir()
    (source / "gbirr/properties/site_energy/stages.py").write_text(stages)
    (source / "rules/site_energy.smk").write_text(rule)
    registry = source / "gbirr/properties/__init__.py"
    registry.write_text(registry.read_text().replace('"atlas"', '"atlas", "site_energy"'))

    folder = copied("format2_bf7fed3_solutes", tmp_path / "campaign")
    folder.config["solutes"] = []
    said = gbirr("run", "table", cwd=folder.save(), PYTHONPATH=str(source)).stderr
    assert "site_energy: 2 of 2 runs" in said and said.count("site energies done") == 2
    for row in folder.table().itertuples():
        atoms = ase.io.read(folder.results / row.folder / "structure.extxyz")
        inside_eV = atoms.arrays["energy_eV"][atoms.arrays["measured"] > 0]
        assert row.highest_site_eV == pytest.approx(
            inside_eV.max() - np.median(inside_eV), abs=0.01
        )


def files_in(folder):
    return {p: p.stat().st_mtime_ns for p in folder.path.rglob("*") if ".snakemake" not in p.parts}


def dry_run(folder, *arguments):
    """In which any start of LAMMPS fails."""
    (folder.path / "broken").mkdir(exist_ok=True)
    (folder.path / "broken" / "sitecustomize.py").write_text(
        "import sys\n"
        "sys.addaudithook(lambda e, a: e == 'ctypes.dlopen' and 'lammps' in str(a) and 1 / 0)"
    )
    before = files_in(Folder(folder.save()))
    variables = {"PYTHONPATH": str(folder.path / "broken"), "PYTHONDONTWRITEBYTECODE": "1"}
    ended = gbirr("-n", *arguments, cwd=folder.path, program=SNAKEMAKE, **variables)
    assert files_in(folder) == before
    return ended.stdout + ended.stderr


def test_a_dry_run_only_looks_and_a_forced_rule_repeats_its_work(tmp_path):
    folder = Folder(tmp_path)
    folder.config |= {"mobility": False, "work_of_separation": True}
    assert "2 boundaries, unless they are stored (S5_100_36.87_100, " in dry_run(folder)
    assert folder.run("table") == ["cleave"] * 2 + ["energy"] * 2
    first, kept = folder.table(), {path.read_bytes() for path in folder.records()}

    # The new plan has nothing to do, and yet its jobs can be forced.
    folder.config["plots"]["dpi"] = 50
    assert "Nothing is left to simulate" in dry_run(folder)
    assert folder.run("table") == []
    said = dry_run(folder, "--forcerun", "energy")
    assert "To simulate, structures: 2" in said and "To simulate, cleavages: 2" in said
    said = gbirr("run", "table", "--forcerun", "energy", cwd=tmp_path).stderr
    assert said.count("γ = ") == said.count("work of separation") == 2
    aside = {path.read_bytes() for path in folder.results.glob("*/*/superseded-1-*/**/record.json")}
    assert aside == kept and len(folder.records()) == 8
    columns = ["energy_mJ_m2", "work_of_separation_mJ_m2", "folder", "status"]
    assert folder.table()[columns].equals(first[columns])
    folder.config["search"]["seed"] = 2
    assert "To simulate, structures: 2" in dry_run(folder)


def test_the_workflow_passes_snakemakes_lint(tmp_path):
    folder = Folder(tmp_path)
    folder.config |= {"model": True, "solutes": "Fe"}
    folder.config["material"]["potential"] = "AlFe_mm.eam.fs"
    assert "good condition" in gbirr("--lint", cwd=folder.save(), program=SNAKEMAKE).stderr
    assert not folder.results.exists()


def test_the_conda_environment_has_the_tested_version_of_each_dependency():
    (*_, pip) = yaml.safe_load((ROOT / "envs/jobs.yaml").read_text())["dependencies"]
    pinned = {re.sub(r"\[\w+\]", "", each) for each in pip["pip"]}
    assert pinned <= set((ROOT / "constraints.txt").read_text().lower().split())
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    names = [{re.match(r"[\w-]+", each)[0] for each in own} for own in (needed, pinned)]
    assert names[0] - names[1] == {
        "snakemake",
        "snakemake-executor-plugin-slurm",
        "pygments",
        "psutil",
    }


def test_another_workflow_imports_this_one_and_adds_a_rule(tmp_path):
    folder = Folder(tmp_path)
    folder.config["mobility"] = False
    text = (ROOT / "docs/campaigns.md").read_text("utf-8")
    (snakefile,) = (code for _, code in code_blocks(text) if "module " in code)
    (folder.save() / "Snakefile").write_text(snakefile)
    for expected in ("Finished jobid", "Nothing to be done"):
        ended = gbirr("lowest", "--cores", 2, cwd=tmp_path, program=SNAKEMAKE[:3])
        assert expected in ended.stderr
    table = folder.table()
    assert (tmp_path / "lowest.txt").read_text() == table.id[table.energy_mJ_m2.idxmin()]


def test_the_rules_leave_snakemakes_state_to_one_file():
    for path in (ROOT / "Snakefile", *ROOT.glob("rules/*.smk")):
        assert set(re.findall(r"\bworkflow\.(\w+)", path.read_text("utf-8"))) == set()


PROBE = """
import json
from gbirr.cli import snakemake_state as state

files, overrides = state.given_config(workflow, config)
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
