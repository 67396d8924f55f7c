"""Damaged files, full disks, odd locales, Ctrl-C and other machines."""

import os
import pty
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing

import psutil
import pytest
from campaigns import GBIRR, SMALL, SNAKEMAKE, Folder, gbirr, has_open, wait_for
from examples import ROOT

from gbirr import load_results, load_structure
from gbirr.campaign import lease
from gbirr.support.errors import InputError
from gbirr.support.files import exclusive


def one_boundary(path, name="Σ5(310)"):
    folder = Folder(path)
    folder.config |= {"mobility": False, "selection": {}}
    folder.config["search"] |= {"max_trials": 20}
    folder.config["families"] = [{"name": "one", "type": "list", "boundaries": [name]}]
    return folder


def test_a_damaged_file_is_named_and_its_dependants_do_not_outlive_the_repeat(tmp_path):
    folder = one_boundary(tmp_path)
    folder.config["work_of_separation"] = True
    folder.run("table")
    own, table = folder.results / folder.table().folder[0], folder.table()
    (own / "structure.extxyz").write_text("12\n")
    with pytest.raises(InputError, match=r"structure.extxyz is missing or damaged.*record.json"):
        load_structure(folder.results, "Σ5(310)")
    (own / "record.json").write_text("{")
    broken = load_results(folder.results)
    assert "record.json is damaged; delete" in broken.status[0]
    assert broken.work_of_separation_mJ_m2.isna().all()

    (own / "record.json").unlink()
    next(folder.results.glob("plans/*/plan.json")).write_text("")
    gbirr("run", "table", cwd=tmp_path)
    columns = ["status", "energy_mJ_m2", "work_of_separation_mJ_m2"]
    assert folder.table()[columns].equals(table[columns])
    assert len([*own.parent.glob("superseded-1-*/cleavage-*/record.json")]) == 1


def test_inside_one_allocation_a_killed_task_blocks_no_other(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "1")
    folder = one_boundary(tmp_path)
    folder.config["mobility"] = SMALL["mobility"]
    folder.config["families"][0]["boundaries"].append("Σ11(113)")
    folder.run("selection")
    first = folder.results / load_results(folder.results).folder[0]
    # The task waits for its folder's lock, so it is still there to be killed on any machine.
    with exclusive(first), folder.running("--cores", 2) as process:

        def waiting():
            children = psutil.Process(process.pid).children(recursive=True)
            return [child for child in children if has_open(child, first / ".lock")]

        wait_for(waiting)[0].kill()
        assert process.wait(300) == 1
    killed, other = folder.table().status
    assert killed.startswith("failed: killed") and other == "done"


def test_a_wrong_name_in_mobility_only_is_a_mistake(tmp_path):
    folder = one_boundary(tmp_path)
    folder.config["mobility"] = {"only": "absent"}
    folder.run(status=2)
    assert len(folder.output.splitlines()) == 1 and "mobility.only: 'absent'" in folder.output


@pytest.mark.slow
def test_an_accented_name_in_an_ascii_locale(tmp_path):
    folder = one_boundary(tmp_path)
    folder.config["name"] = "café"
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "cwd": folder.save()}
    said = gbirr("--cores", 1, program=SNAKEMAKE, status=2, **locale).stderr
    assert "PYTHONUTF8=1" in said and "Traceback" not in said
    assert "results/café/boundaries.csv" in gbirr("run", **locale).stderr


@pytest.mark.parametrize(
    ("size", "then", "status", "message"),
    [("64m", "mount -o remount,ro .", 2, "no access"), ("900k", "true", 1, "disk or your quota")],
)
def test_a_read_only_or_full_disk_gets_one_message(tmp_path, size, then, status, message):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-m", "true"]).returncode:
        pytest.skip("mounting a small disk needs root")
    (one_boundary(tmp_path).save() / "disk").mkdir()
    script = f'mount -t tmpfs -o size={size} none disk && cd disk && {then} && exec "$@"'
    program = ["unshare", "-m", "sh", "-c", script, "sh", *GBIRR]
    said = gbirr(
        "run", "--configfile", "../config.yaml", cwd=tmp_path, status=status, program=program
    )
    assert message in said.stderr.splitlines()[-1] and "Traceback" not in said.stderr


def test_a_terminal_gets_bars_and_ctrl_c_says_how_to_resume(tmp_path):
    folder = one_boundary(tmp_path)
    folder.config["search"] |= {"max_trials": 10**5, "recurrences": 10**5}
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [*GBIRR, "run"], cwd=folder.save(), stdout=terminal, stderr=terminal,
        env=os.environ | {"TERM": "xterm"}, start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )  # fmt: skip
    os.close(terminal)
    shown = bytearray()

    def read():
        try:
            while chunk := os.read(screen, 4096):
                shown.extend(chunk)
        except OSError:  # the terminal has closed
            return

    threading.Thread(target=read, daemon=True).start()
    try:
        wait_for(lambda: b" left" in shown and list(folder.results.glob("boundaries/*/*/check*")))
    finally:
        os.killpg(process.pid, signal.SIGINT)
    assert process.wait(60) == 130
    wait_for(lambda: b"same command resumes" in shown)
    assert b"structures" in shown and b"Traceback" not in shown


def test_a_run_on_another_host_is_respected_while_it_lives(tmp_path, monkeypatch):
    holder = (
        "import socket, sys, pathlib; from gbirr.campaign import lease\n"
        "socket.gethostname = lambda: 'login2'; lease.BEAT_S = 0.1\n"
        "held = lease.Lease(pathlib.Path(sys.argv[1]), print); print(flush=True); input()"
    )
    monkeypatch.setattr(lease, "BEAT_S", 0.1)
    monkeypatch.setattr(lease, "DEAD_AFTER_S", 3)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", holder, tmp_path], **pipes) as other:
        other.stdout.readline()
        assert lease.live_run(tmp_path) == f"process {other.pid} on login2"
        with pytest.raises(InputError, match=r"still alive.*login2"):
            lease.Lease(tmp_path, print)
        other.kill()
    said, killed_s = [], time.monotonic()
    lease.Lease(tmp_path, said.append).close()
    assert time.monotonic() - killed_s > 1 and "signs of life" in said[0]
    assert lease.live_run(tmp_path) is None


def test_a_suspended_run_stops_once_another_host_has_taken_over(tmp_path, monkeypatch):
    holder = (
        "import socket, sys, pathlib, time; from gbirr.campaign import lease\n"
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "socket.gethostname = lambda: 'login2'; lease.BEAT_S, lease.DEAD_AFTER_S = 0.1, 2\n"
        "held = lease.Lease(pathlib.Path(sys.argv[1]), print); print(flush=True); time.sleep(60)"
    )
    monkeypatch.setattr(lease, "BEAT_S", 0.1)
    monkeypatch.setattr(lease, "DEAD_AFTER_S", 2)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([sys.executable, "-c", holder, tmp_path], **pipes) as other:
        other.stdout.readline()
        other.send_signal(signal.SIGSTOP)
        with closing(lease.Lease(tmp_path, print)):
            other.send_signal(signal.SIGCONT)
            assert "took over" in other.stdout.read() and other.wait() == -signal.SIGINT


def test_without_unix_the_geometry_works_and_the_rest_points_to_wsl(tmp_path):
    code = (
        "import sys; sys.modules.update(fcntl=None, resource=None); import gbirr.cli as c; c.main()"
    )
    windows = {"program": [sys.executable, "-c", code], "cwd": tmp_path}
    for command in ("--help", "cell Σ5(310)", "list 110", "build Σ5(310) --element Cu -o a.xyz"):
        assert gbirr(*command.split(), **windows).stdout
    for command in ("run", "status", "relax"):
        assert "WSL" in gbirr(command, status=2, **windows).stderr


TERMINATED = """
import signal

include: {snakefile!r}

def once_there_is_a_plan(wildcards):
    plan_file(wildcards)
    signal.raise_signal(signal.SIGTERM)
    return receipts(wildcards)

rule mine:
    input: once_there_is_a_plan
"""


def test_sigterm_ends_a_run_also_while_its_jobs_are_being_planned(tmp_path):
    folder = one_boundary(tmp_path)
    (tmp_path / "Snakefile").write_text(TERMINATED.format(snakefile=str(ROOT / "Snakefile")))
    with folder.running("mine", "--cores", 1, program=SNAKEMAKE[:3]) as process:
        assert process.wait(120) == 1
    assert "Will exit after finishing" in (tmp_path / "background.log").read_text()
