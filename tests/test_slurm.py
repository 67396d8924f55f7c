"""Through real SLURM daemons: `tools/with-slurm pytest tests/test_slurm.py`."""

import json
import os
import shutil
import subprocess

import psutil
import pytest
from campaigns import SNAKEMAKE, WARM, Folder, has_open, wait_for
from examples import ROOT

from gbirr import load_results, predict
from gbirr.materials.potential import find_potential
from gbirr.support.files import exclusive

pytestmark = pytest.mark.skipif(
    "GBIRR_TEST_PARTITION" not in os.environ, reason="needs SLURM: run under tools/with-slurm"
)


def one_boundary(path):
    folder = Folder(path)
    folder.config |= {"name": "small", "selection": {}}
    folder.results = path / "results" / "small"
    folder.config["families"] = [
        {
            "name": "one",
            "type": "list",
            "boundaries": {"axis": "001", "angle": 36.87, "plane": "310"},
        }
    ]
    return folder


def slurm_options(path):
    profile = shutil.copytree(ROOT / "profiles" / "slurm", path / "profile") / "config.yaml"
    edited = profile.read_text().replace(
        "partition=CHANGE_ME", "partition=" + os.environ["GBIRR_TEST_PARTITION"]
    )
    profile.write_text(
        "".join(line for line in edited.splitlines(True) if "slurm_account" not in line)
    )
    quickly = ("--slurm-init-seconds-before-status-checks", 2, "--seconds-between-status-checks", 2)
    return ("--profile", profile.parent, *quickly)


def test_several_jobs_on_two_nodes_outlive_an_edit_and_a_time_limit(tmp_path):
    local, cluster = Folder(tmp_path / "local"), Folder(tmp_path / "cluster")
    for each in (local, cluster):
        each.config |= {"name": "small", "mobility": False, "batch_minutes": 0.001}
        each.config["selection"]["n_exam"] = 1
        each.config["search"] |= {"max_trials": 1500, "recurrences": 99}
        each.results = each.path / "results" / "small"
    local.run()
    potential = shutil.copy(find_potential("Al_mm.eam.fs"), cluster.path / "mine.eam.fs")
    cluster.config["material"]["potential"] = potential.name
    earlier = set(squeue("%i", "--states=all"))

    options = (*slurm_options(tmp_path), "--configfile", "config.yaml")
    with cluster.running(*options, program=SNAKEMAKE) as process:
        checkpoint = wait_for(lambda: next(cluster.results.glob("boundaries/*/*/check*"), None))
        # Held still, so that the limit finds it unfinished on any machine. A STOP sent through
        # scancel would halt the batch script only, and leave the search in its job step running.
        search = holder_of(checkpoint.with_name(".lock"))
        search.suspend()
        # No job that starts from now on could read the config, or find the potential.
        (cluster.path / "config.yaml").write_text("name: [")
        potential.unlink()
        victim = search.environ()["SLURM_JOB_ID"]
        subprocess.run(["scontrol", "update", f"JobId={victim}", "EndTime=now+1"], check=True)
        wait_for(lambda: victim in squeue("%i", "--states=timeout"))
        kept = json.loads(checkpoint.read_text())
        assert process.wait(600) == 0, (cluster.path / "background.log").read_text()

    assert cluster.table().energy_mJ_m2.tolist() == local.table().energy_mJ_m2.tolist()
    jobs = [job.split(",") for job in squeue("%i,%T,%N,%l", "--states=all")]
    jobs = [job for job in jobs if job[0] not in earlier]
    assert len(jobs) == 3 + 1 and {job[2] for job in jobs} == {"one", "two"}
    assert sum(int(job[3].split(":")[0]) >= 20 for job in jobs) == 1  # retried with twice the time
    record = json.loads(checkpoint.with_name("record.json").read_text())
    assert record["resumed_at_trial"] == sum(len(r["trials"]) for r in kept["rounds"]) > 0


def test_slurm_gives_the_local_energies_even_after_a_cancelled_job(tmp_path):
    local, cluster = one_boundary(tmp_path / "local"), one_boundary(tmp_path / "cluster")
    for each in (local, cluster):
        each.config["search"] |= {"max_trials": 2000, "recurrences": 99}
    local.run("energies")

    on_slurm = slurm_options(tmp_path)
    cluster.config["mobility"] |= {"protocol": "steady", "lammps": {"ranks": 2}}

    with cluster.running(*on_slurm) as process:
        wait_for(lambda: list(cluster.results.glob("boundaries/*/*/checkpoint.json")))
        subprocess.run(["scancel", *squeue("%i")], check=True)
        process.wait(600)
    cluster.run(*on_slurm)

    assert cluster.table().status.tolist() == ["done"]
    assert cluster.table().energy_mJ_m2.tolist() == local.table().energy_mJ_m2.tolist()
    assert "CANCELLED" in squeue("%T", "--states=all")
    (log,) = cluster.results.glob("boundaries/*/*/*/*eV-*/lammps.log")
    assert "on 2 procs" in log.read_text()
    assert json.loads(log.with_name("record.json").read_text())["ranks"] == 2


def test_a_killed_task_is_retried_as_often_as_asked_and_then_blocks_no_other(tmp_path):
    folder = one_boundary(tmp_path)
    folder.config["mobility"] = False
    folder.config["families"][0]["boundaries"] = ["Σ5(310)", "Σ11(113)"]
    folder.run("selection")
    first = folder.results / load_results(folder.results).folder[0]
    earlier, killed = set(squeue("%i", "--states=all")), [psutil.Process()]

    def waiting():
        others = (process for process in psutil.process_iter() if process not in killed)
        return [process for process in others if has_open(process, first / ".lock")]

    with exclusive(first), folder.running(*slurm_options(tmp_path), "--retries", 1) as process:
        for _ in range(2):
            killed += wait_for(waiting, 300)
            killed[-1].kill()
        assert process.wait(600) == 1
    jobs = sorted(job.split(",") for job in squeue("%i,%T", "--states=all"))
    assert sorted(state for job, state in jobs if job not in earlier) == ["COMPLETED", "FAILED"]
    assert [status[:14] for status in folder.table().status] == ["failed: killed", "done"]


def test_phases_free_energies_and_diffusion_run_through_slurm(tmp_path):
    folder = Folder(tmp_path, WARM)
    assert folder.run(*slurm_options(tmp_path)) == ["diffuse", "energy", "free_energy", "phases"]
    row = folder.table().iloc[0]
    assert row.status == "done" and row.free_energy_mJ_m2 < row.energy_mJ_m2


def test_an_atlas_runs_through_slurm_and_predicts(tmp_path):
    family = {"name": "a", "type": "atlas", "max_area_a2": 6, "low_angle_area_a2": 0}
    config = {
        "name": "atlas",
        "material": {"element": "Fe", "potential": "Fe_mm.eam.fs"},
        "families": [family | {"min_disorientation_deg": 45, "random_share": 0.5}],
        "selection": {"n_exam": 30},
        "search": {"effort": "quick", "max_trials": 2, "structures_kept": 1},
        "mobility": False,
        "batch_minutes": 0.08,
        "plots": {"formats": ["png"], "dpi": 50},
    }
    folder, earlier = Folder(tmp_path, config), set(squeue("%i", "--states=all"))
    folder.run(*slurm_options(tmp_path))
    table, model = folder.table(), json.loads((folder.results / "model.json").read_text())
    assert set(table.status) == {"done"} and len(set(squeue("%i", "--states=all")) - earlier) > 1
    assert sum(model["boundaries"]["random"]) == (table.reason == "random").sum() > 0
    assert predict(folder.results, "Σ3(112)").energy_mJ_m2 == pytest.approx(262.3, abs=15)


@pytest.mark.parametrize(("ranks", "threads"), [(1, 2), (2, 1)])
def test_a_calculator_gets_its_ranks_its_threads_and_its_guide(tmp_path, ranks, threads):
    folder, earlier = one_boundary(tmp_path), set(squeue("%i", "--states=all"))
    (tmp_path / "mine.py").write_text(
        "import os, subprocess\nfrom ase.calculators.emt import EMT\n"
        f"def make():\n    assert os.environ['OMP_NUM_THREADS'] == '{threads}'\n"
        "    if 'SLURM_JOB_ID' in os.environ and os.environ['GBIRR_RANKS'] != '1':\n"
        f"        assert len(subprocess.check_output(['srun', 'hostname']).split()) == {ranks}\n"
        "    return EMT()\n"
    )
    folder.config["material"] = {"element": "Cu", "calculator": "mine:make"}
    resources = {"ranks": ranks, "threads": threads, "memory_mb": 1234}
    folder.config |= {"mobility": False, "resources": resources}
    folder.config["search"] |= {"max_trials": 20, "candidates": 2}
    folder.run(*slurm_options(tmp_path))
    assert folder.table().energy_mJ_m2[0] == pytest.approx(962.7, abs=0.5)
    jobs = [job.split(",") for job in squeue("%i,%C,%m", "--states=all")]
    assert [job[1:] for job in jobs if job[0] not in earlier] == [["2", "1234M"]] * 2


def test_solutes_run_through_slurm(tmp_path):
    folder = one_boundary(tmp_path)
    folder.config["material"] = {"element": "Ni", "potential": "NiAlH_jea.eam.alloy"}
    folder.config |= {"mobility": False, "solutes": ["Al"], "segregation": {"check_sites": 1}}
    assert folder.run(*slurm_options(tmp_path)) == ["check_sites", "cleave", "energy", "segregate"]
    pooled = folder.table("spectra.csv").iloc[0]
    assert pooled.lowest_eV < -0.05 and pooled.check_worst_eV < 0.003


def test_plain_srun_which_starts_separate_copies_is_caught(tmp_path):
    folder = one_boundary(tmp_path)
    folder.config["mobility"]["lammps"] = {"ranks": 2, "launcher": "srun --mpi=none -n {ranks}"}
    folder.run(status=1)
    assert "2 separate copies" in folder.table().status[0]


def holder_of(lock):
    (holder,) = (process for process in psutil.process_iter() if has_open(process, lock))
    return holder


def squeue(field, *options):
    return subprocess.check_output(
        ["squeue", "--noheader", "--format", field, *options], text=True
    ).split()
