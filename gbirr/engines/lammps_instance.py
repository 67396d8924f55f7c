"""Starting LAMMPS inside this process."""

import ctypes
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from typing import Any

from gbirr.materials.potential import Potential
from gbirr.support.errors import SimulationError


def start_lammps(log: Path | None = None) -> Any:
    import lammps

    arguments = ["-screen", "none", "-log", str(log or "none"), "-nocite"]
    try:
        lmp = lammps.lammps(cmdargs=arguments)
    except OSError:
        # PyPI's wheel does not know where its MPI library is. Conda and site builds do.
        for name in ("libmpi.so.12", "libmpi.12.dylib"):
            with suppress(OSError):
                ctypes.CDLL(str(Path(sys.prefix, "lib", name)), mode=ctypes.RTLD_GLOBAL)
        lmp = lammps.lammps(cmdargs=arguments)
    if lmp.has_package("OPT"):
        lmp.command("suffix opt")
    return lmp


@contextmanager
def lammps_errors() -> Iterator[None]:
    """The lammps module raises plain Exception; give its errors a type of their own."""
    try:
        yield
    except UnicodeDecodeError as error:  # LAMMPS has quoted a file that is not UTF-8
        said = re.sub(r"[^ -~\n]", "?", error.object.decode("latin-1"))
        raise SimulationError(error_line(said)) from None
    except Exception as error:
        if type(error).__name__ not in ("Exception", "MPIAbortException"):
            raise
        raise SimulationError(error_line(str(error))) from None


def error_line(output: str) -> str:
    """LAMMPS's own words for what went wrong, without its source location."""
    errors = re.findall(r"ERROR.*", output) or output.strip().splitlines()[-1:] or ["no output"]
    return "LAMMPS: " + re.sub(r" \([^()]*:\d+\)", "", errors[-1]).strip()


def load_potential(lmp: Any, potential: Potential) -> None:
    """LAMMPS finds only the checksummed copies, so no other file can enter a result unseen."""
    own_folders = os.environ.pop("LAMMPS_POTENTIALS", None)
    try:
        with tempfile.TemporaryDirectory() as folder:
            potential.copy_to(Path(folder))
            with chdir(folder):
                for command in potential.commands():
                    lmp.command(command)
                if "hdnnp" in potential.pair_style.split():  # it reads its files in the first run
                    lmp.command("run 0 post no")
    finally:
        if own_folders is not None:
            os.environ["LAMMPS_POTENTIALS"] = own_folders
