"""Running a deck in a LAMMPS executable."""

import os
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

from gbirr.campaign.store import LOG
from gbirr.engines.lammps_instance import error_line
from gbirr.properties.mobility.settings import Launch
from gbirr.support.clock import children_cpu_s
from gbirr.support.errors import InputError, KilledError, SimulationError

DECK = "in.lammps"
OUTCOME = "outcome.json"
_KILLED = (-9, 128 + 9, 256 - 9)  # SIGKILL, as reported directly, by a shell and by PyPI's `lmp`


def run_executable(deck: str, folder: Path, launch: Launch) -> float:
    """Runs the deck of this name. Returns the CPU time."""
    began_s, began_cpu_s = time.monotonic(), children_cpu_s()
    with (folder / LOG).open("w") as log:
        # LAMMPS inherits the folder's lock, so that it holds even if this process is killed.
        ended = subprocess.run(
            command(launch, deck), cwd=folder, stdin=subprocess.DEVNULL, stdout=log,
            stderr=subprocess.STDOUT, env=os.environ | {"OMP_NUM_THREADS": "1"}, close_fds=False,
        )  # fmt: skip
    output = (folder / LOG).read_text(errors="replace")
    if "separate copies of LAMMPS" in output:
        raise SimulationError(
            f"the launcher started {launch.ranks} separate copies of LAMMPS, not MPI "
            "ranks; set mobility.lammps.launcher to one that fits LAMMPS's MPI, "
            "such as 'srun --mpi=pmi2 -n {ranks}'"
        )
    if ended.returncode in _KILLED:
        raise KilledError("LAMMPS was killed, perhaps for lack of memory")
    if ended.returncode or not (folder / OUTCOME).exists():
        raise SimulationError(f"{error_line(output)} (exit code {ended.returncode})")
    # Launched ranks need not be children of this process.
    launched = launch.ranks > 1 or launch.launcher
    cpu_s = (
        launch.ranks * (time.monotonic() - began_s) if launched else children_cpu_s() - began_cpu_s
    )
    return cpu_s


def command(launch: Launch, deck: str = DECK) -> list[str]:
    launcher = launch.launcher
    if launcher is None and launch.ranks > 1:
        in_slurm = "SLURM_JOB_ID" in os.environ
        launcher = "srun --mpi=pmi2 -n {ranks}" if in_slurm else "mpiexec -n {ranks}"
    words = [word.replace("{ranks}", str(launch.ranks)) for word in shlex.split(launcher or "")]
    if words:
        words[0] = _program(words[0], "launcher")
    lammps = _program(launch.executable or "lmp", "executable")
    return [
        *words,
        lammps,
        "-in",
        deck,
        "-log",
        "none",
        "-nocite",
        "-var",
        "ranks",
        str(launch.ranks),
    ]


def _program(name: str, key: str) -> str:
    """The environment's own programs come first, whether or not it is activated."""
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    found = shutil.which(os.path.expanduser(name), path=folders)
    if found is None:
        raise InputError(f"mobility.lammps.{key}: the program '{name}' is not found; give its path")
    return os.path.abspath(found)
