"""The real DAG on real LAMMPS."""

import json
import shutil
import subprocess

import ase.io
import pandas as pd
import pytest
import yaml
from campaigns import SNAKEMAKE, Folder, gbirr, wait_for
from examples import ROOT

from gbirr.campaign.stages import METHODS
from gbirr.inputs.config import read_config
from gbirr.materials.potential import find_potential
from gbirr.properties.mobility.launch import command
from gbirr.properties.mobility.settings import Launch


@pytest.mark.slow
def test_a_campaign_with_mobility_and_what_each_edit_redoes(tmp_path):
    folder = Folder(tmp_path / "my folder")
    assert folder.run("selection") == []
    assert "Estimated CPU-hours" in folder.output and len(folder.table("selection.csv")) == 2
    assert folder.run() == ["drive"] * 2 + ["energy"] * 2 + ["equilibrate"] * 2
    assert "results/small one/boundaries.csv" in folder.output and "Job " not in folder.output
    for result in ("(001)/(001) twist: γ = ", "symmetric tilt: at 300 K, "):
        assert folder.output.count(result) == 1
    assert "Finished jobid" in (folder.results / "logs" / "snakemake.log").read_text()

    table = folder.table()
    assert table.status.tolist() == ["done", "done"] and table.phi_deg.tolist() == [0, 90]
    assert table.energy_mJ_m2.between(200, 700).all() and table.mobility_m_s_GPa.max() > 10
    assert set(table.family) == {"'=Σ5 $x"} and set(table.mobility_protocol) == {"short"}
    assert "energy_eV" in ase.io.read(folder.results / table.folder[0] / "structure.extxyz").arrays
    for path in folder.records():
        record = json.loads(path.read_text())
        assert {"format_version", "settings", "seed", "gbirr_version", "lammps_version"} < set(
            record
        )
        assert record["method_version"] == METHODS[record["kind"]]
        assert len(record["material"]["potential"]["sha256"][0]) == 64
    assert read_config([folder.results / "resolved_config.yaml"]).search.max_trials == 4

    assert folder.run() == [] and "Nothing to be done" in folder.output
    folder.config["plots"]["formats"] = ["pdf"]
    assert folder.run() == [] and (folder.results / "figures" / "Σ5_x.pdf").exists()
    folder.config["mobility"]["forces_eV_atom"].append(0.1)
    assert folder.run() == ["drive"] * 2
    still, moving = (folder.table().iloc[row] for row in (0, 1))
    assert pd.isna(still.mobility_m_s_GPa) and still.mobility_bound_m_s_GPa > 0
    assert moving.mobility_err_m_s_GPa > 0
    folder.config["mobility"] |= {"temperatures_K": [300, 500], "only": table.id[1]}
    assert folder.run() == ["drive", "drive", "equilibrate"]
    assert folder.table("mobilities.csv").temperature_K.tolist() == [300, 500]
    assert folder.table().thermal_behaviour.notna().tolist() == [False, True]
    assert (folder.results / "figures" / "arrhenius" / "Σ5_x.pdf").exists()

    gbirr("report", "--cores", 2, cwd=folder.path)
    assert "300 and 500 K" in (folder.results / "report.html").read_text()
    gbirr("run", "all", "sheets", "--report", "own.html", cwd=folder.path)
    assert all(f"{name}.png" in (folder.path / "own.html").read_text() for name in table.id)


@pytest.mark.slow
def test_only_new_or_affected_boundaries_are_searched(tmp_path):
    folder = Folder(tmp_path)
    potential = shutil.copy(find_potential("Al_mm.eam.fs"), tmp_path / "mine.eam.fs")
    folder.config |= {"mobility": False, "material": {"element": "Al", "potential": "mine.eam.fs"}}
    folder.config["selection"] |= {"n_exam": 1, "weight": 0}
    assert folder.run("table") == ["energy"] * 3
    first = folder.table()
    folder.config["selection"]["weight"] = 100
    assert "2 done, 1 pending" in gbirr("status", cwd=folder.save()).stdout
    assert folder.run("table") == ["energy"]
    (candidates,) = map(pd.read_csv, folder.results.glob("candidates/*.csv"))
    passed_over = candidates[candidates.listed & ~candidates.picked]
    assert candidates.picked.sum() == 3 and "window" in passed_over.reason.item()
    folder.config["selection"]["n_exam"] = 2
    known, new = (
        {"axis": "100", "sigma": 5, "plane": "100"},
        {"axis": "111", "sigma": 3, "plane": "111"},
    )
    folder.config["families"].append({"name": "more", "type": "list", "boundaries": [known, new]})
    assert folder.run("table") == ["energy"] and len(folder.table()) == 6

    folder.config["families"].pop()
    folder.config["selection"]["n_exam"] = 0
    folder.config["search"]["seed"] = 2
    assert folder.run("table") == ["energy"] * 2
    original = potential.read_text()
    potential.write_text(" " + original)
    said = gbirr("status", folder.results).stdout
    assert "have changed" in said and "0 done, 2 pending" in said
    assert folder.run("selection") == [] and folder.table().energy_mJ_m2.isna().all()
    assert folder.run("table") == ["energy"] * 2

    potential.write_text(original)
    folder.config["search"]["seed"] = 1
    folder.config["selection"] |= {"n_exam": 1, "weight": 0}
    assert folder.run("table", program=SNAKEMAKE) == [] and folder.table().equals(first)


@pytest.mark.slow
def test_sigkill_loses_nothing_and_a_live_run_is_left_alone(tmp_path):
    folder, unbroken = Folder(tmp_path / "killed"), Folder(tmp_path / "unbroken")
    for each in (folder, unbroken):
        each.config["families"] = [
            {
                "name": "one",
                "type": "list",
                "boundaries": {"axis": "001", "angle": 36.87, "plane": "310"},
            }
        ]
        each.config["selection"] = {}
        each.config["search"] |= {"max_trials": 400, "recurrences": 99}
        each.config["mobility"] |= {"forces_eV_atom": [0.1, 0.125], "min_size_a": 4}

    with folder.running("--cores", 1):
        wait_for(lambda: list(folder.results.glob("boundaries/*/*/checkpoint.json")))
    assert folder.records() == {}
    assert "0 done, 1 pending" in gbirr("status", "--write", cwd=folder.path).stdout
    assert folder.table().status.tolist() == ["pending"]

    with folder.running("--cores", 1) as process:
        wait_for(lambda: list(folder.results.glob("boundaries/*/*/*/0.125eV-*/trace.txt")))
        subprocess.run(["kill", "-STOP", "--", f"-{process.pid}"], check=True)
        assert folder.run(status=2) == [] and "still alive" in folder.output
        assert f"live: process {process.pid}" in gbirr("status", cwd=folder.path).stdout
    assert "No run is live" in gbirr("status", cwd=folder.path).stdout
    assert folder.run() == ["drive"]

    unbroken.run("table")
    columns = ["energy_mJ_m2", "minimisations", "mobility_m_s_GPa", "status"]
    assert folder.table()[columns].equals(unbroken.table()[columns])


@pytest.mark.slow
def test_one_failure_stops_nothing_else_and_only_it_is_tried_again(tmp_path):
    folder = Folder(tmp_path)
    # Real LAMMPS, handed a damaged structure for the twist boundary.
    wrapper = tmp_path / "lmp with a fault"
    wrapper.write_text(
        f'#!/bin/sh\ncase "$PWD" in *_36.87_100/*) '
        f'[ -e "{tmp_path}/mended" ] || echo junk > start.data;; esac\n'
        f'exec "{command(Launch())[0]}" "$@"\n'
    )
    wrapper.chmod(0o755)
    folder.config["mobility"]["lammps"] = {"executable": str(wrapper)}
    assert folder.run(status=1) == ["drive", "energy", "energy", "equilibrate"]
    assert "1 done, 0 pending, 1 failed" in folder.output
    failed, done = folder.table().status
    assert done == "done" and failed.startswith("failed: LAMMPS: ERROR")
    assert "ERROR" in (folder.results / failed.split("(log: ")[1].rstrip(")")).read_text()
    assert (folder.results / "figures" / "Σ5_x.png").exists()

    gbirr("report", "--cores", 2, cwd=folder.path, status=1)
    assert (folder.results / "report.html").exists()

    (tmp_path / "mended").touch()
    assert folder.run() == ["drive", "equilibrate"]
    assert set(folder.table().status) == {"done"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted((ROOT / "config").glob("examples/*.yaml")), ids=lambda path: path.stem
)
def test_examples_run_through_selection(tmp_path, path):
    config = yaml.safe_load(path.read_text())
    if "calculator" in config["material"]:  # it needs an extra
        assert not read_config([path]).mobility.enabled
        return
    given = ("--configfile", path, "--config", "plots={formats: png, dpi: 50}")
    gbirr("selection", "--cores", 2, *given, cwd=tmp_path, program=SNAKEMAKE)
    picks = Folder(tmp_path, config).table("selection.csv")
    assert set(picks.family) == {family["name"] for family in config["families"]}
    assert (picks.atoms > 0).all() and len(picks) >= 4
