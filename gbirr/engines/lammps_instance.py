"""Starting LAMMPS inside this process."""

import ctypes
import os
import re
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from gbirr.geometry.crystal import Crystal
from gbirr.geometry.system import STEPS
from gbirr.materials.potential import Potential
from gbirr.support.errors import SimulationError

_M_PERTURB = -6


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


def box_commands(potential: Potential, mass_amu: float, region: str) -> list[str]:
    """They make an empty box. `region` defines the region of that name."""
    making = [f"create_box {potential.types} box", f"mass * {mass_amu}"]
    style = ["atom_style charge"] * bool(potential.charges)
    return ["units metal", *style, "atom_modify map array sort 0 0", *region.splitlines(), *making]


def crystal_region(crystal: Crystal, cells: Sequence[int]) -> str:
    """So many of its orthogonal cells, for `filling_command`."""
    _, y, z = crystal.box_a
    basis = " ".join("basis {} {} {}".format(*site) for site in _box_sites(crystal)[0])
    return (
        f"lattice custom {crystal.a_A!r} a1 1 0 0 a2 0 {y!r} 0 a3 0 0 {z!r} {basis}\n"
        + "region box block 0 {} 0 {} 0 {}".format(*cells)
    )


def filling_command(crystal: Crystal) -> str:
    types = enumerate(_box_sites(crystal)[1] * crystal.is_compound, 1)
    return "create_atoms 1 box" + "".join(f" basis {site} {own}" for site, own in types)


def _box_sites(crystal: Crystal) -> tuple[list[Any], list[int]]:
    """As shares of its orthogonal cell, and their types."""
    if not crystal.is_compound:
        return [*crystal.box_sites], [1] * len(crystal.box_sites)
    shifts = np.unique(np.array(STEPS) @ crystal.translations % crystal.divisions, axis=0)
    sites = (shifts[:, None] + crystal.basis).reshape(-1, 3) / crystal.divisions % 1
    return sites.tolist(), [1 + crystal.elements.index(e) for e in crystal.site_elements] * len(
        shifts
    )


def load_potential(lmp: Any, potential: Potential) -> None:
    """LAMMPS finds only the checksummed copies, so no other file can enter a result unseen."""
    if "bop" in potential.pair_style.split():
        # It multiplies memory that it never set by zero, which gives NaN if that holds one.
        with suppress(AttributeError):  # only glibc can be told to clear what it hands out
            ctypes.CDLL(None).mallopt(_M_PERTURB, 0xFF)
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
