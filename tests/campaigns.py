"""Running the real commands on small campaigns."""

import copy
import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pandas as pd
import psutil
import yaml
from examples import ROOT

GBIRR = [sys.executable, "-m", "gbirr"]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
SMALL = {
    "name": "small one",
    "material": {"element": "Al", "potential": "Al_mm.eam.fs"},
    "families": [{"name": "=Σ5 $x", "axis": "001", "sigma": 5, "ratios": ["1/5", "2/5"]}],
    "selection": {"n_exam": 0, "threshold": 0.1},
    "search": {"effort": "quick", "max_trials": 4, "structures_kept": 1},
    "mobility": {
        "protocol": "short",
        "min_size_a": 2,
        "equilibration_ps": 1,
        "max_time_ps": 2,
        "repeats": 2,
        "forces_eV_atom": [0.125],
    },
    "plots": {"formats": ["png"], "dpi": 60},
}

WARM = {
    "name": "warm",
    "material": {"element": "Fe", "potential": "AlFe_mm.eam.fs"},
    "families": [{"name": "tilt", "type": "list", "boundaries": ["Σ5(310)"]}],
    "search": {"effort": "quick"},
    "mobility": False,
    "free_energy": {"temperatures_K": [0, 200], "length_factor": 0.3},
    "diffusion": {"temperatures_K": 1400, "max_time_ps": 20},
    "plots": {"formats": ["png"], "dpi": 60},
}


def gbirr(*arguments, cwd=None, status=0, program=GBIRR, **variables):
    ended = subprocess.run(
        [*program, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | variables,
        capture_output=True,
        encoding="utf-8",
        timeout=900,
    )
    assert ended.returncode == status, ended.stdout + ended.stderr
    return ended


def wait_for(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return found


def has_open(process, path):
    with suppress(psutil.Error):
        return any(file.path == str(path.resolve()) for file in process.open_files())
    return False


class Folder:
    """A campaign's working folder. Change `config`, then `run`."""

    def __init__(self, path, config=SMALL):
        self.path, self.config = path, copy.deepcopy(config)
        self.results = path / "results" / self.config["name"]
        path.mkdir(exist_ok=True)

    def save(self):
        (self.path / "config.yaml").write_text(yaml.safe_dump(self.config))
        return self.path

    def run(self, *arguments, status=0, program=(*GBIRR, "run")):
        """Returns the kinds of the tasks that were simulated. No earlier record may change."""
        self.save()
        before = self.records()
        ended = gbirr("--cores", 2, *arguments, cwd=self.path, status=status, program=program)
        self.output, after = ended.stdout + ended.stderr, self.records()
        assert before.items() <= after.items()
        return sorted(json.loads(path.read_text())["kind"] for path in after.keys() - before.keys())

    @contextmanager
    def running(self, *arguments, program=(*GBIRR, "run")):
        """A run in the background. Whatever is left of it at the end gets SIGKILL."""
        self.save()
        with (self.path / "background.log").open("w") as log:
            command = [*program, *map(str, arguments)]
            process = subprocess.Popen(
                command, cwd=self.path, stdout=log, stderr=log, start_new_session=True
            )
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, 9)
            process.wait()

    def records(self):
        return {
            path: path.stat().st_mtime_ns for path in self.results.glob("boundaries/**/record.json")
        }

    def table(self, name="boundaries.csv"):
        return pd.read_csv(self.results / name)
