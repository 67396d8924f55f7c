"""gbirr in a clean environment, away from the checkout. Installing needs the network."""

import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from ase.build import bulk
from examples import ROOT

pytestmark = pytest.mark.skipif(
    "GBIRR_TEST_INSTALL" not in os.environ, reason="needs the network: set GBIRR_TEST_INSTALL=1"
)


def test_a_wheel_and_a_git_url_install_all_that_a_campaign_needs(tmp_path):
    def run(*command, cwd=tmp_path, **variables):
        given = os.environ | {"PYTHONPATH": ""} | variables
        ended = subprocess.run(command, cwd=cwd, env=given, capture_output=True, text=True)
        assert ended.returncode == 0, ended.stdout + ended.stderr
        return ended.stdout + ended.stderr

    # The git URL is built with no compiler on the PATH, so the build must bring its own.
    bare = tmp_path / "bare"
    bare.mkdir()
    (bare / "git").symlink_to(shutil.which("git"))
    programs = tmp_path / "my env" / "bin"
    run(sys.executable, "-m", "venv", programs.parent)
    built = {path: path.stat().st_mtime_ns for path in ROOT.glob("gbirr/**/*.so")}
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", ROOT)
    assert built == {path: path.stat().st_mtime_ns for path in ROOT.glob("gbirr/**/*.so")}
    install = ("install", "--quiet", "--no-compile", "--constraint", ROOT / "constraints.txt")
    twin = ("relax", "Σ3(111)", "--element", "Cu", "--potential", "Cu_u3.eam", "--effort", "quick")
    for source in (next(tmp_path.glob("gbirr-*.whl")), f"git+{ROOT.as_uri()}"):
        run(programs / "pip", "uninstall", "--quiet", "--yes", "gbirr")
        run(programs / "pip", *install, source, PATH=str(bare), CC="")
        assert "by core" in run(programs / "gbirr", *twin)

    run(programs / "gbirr", "init", "git")
    smaller = (
        "selection={n_exam: 0}",
        "search={max_trials: 10}",
        "mobility={only: S5_100_36.87_031, min_size_a: 2, forces_eV_atom: 0.1}",
        "plots={dpi: 50}",
    )
    run(programs / "gbirr", "run", "--cores", "2", "--config", *smaller, cwd=tmp_path / "git")
    table = pd.read_csv(tmp_path / "git" / "results" / "demo" / "boundaries.csv")
    assert table.status.tolist() == ["done"] * 4 and table.mobility_m_s_GPa.count() == 1
    assert set(table.engine) == {"core"}

    # No extra is installed, so these show that every dependency is declared.
    pd.DataFrame({"boundary": ["Σ5(310)"]}).to_excel(tmp_path / "a.xlsx")
    (tmp_path / "a.csv").write_bytes("name,boundary\nграница,S5(310)".encode("cp1251"))
    bulk("SiC", "zincblende", 4.36).write(tmp_path / "a.cif")
    tried, nickel = {"init", "relax"}, ("--element", "Ni", "--potential", "NiAlH_jea.eam.alloy")
    brief = ("--force", "0.1", "--min-size", "2", "--max-time", "3", "--repeats", "1")
    hasty = ("--no-phases", "--length-factor", "0.1", "--figure", "a.png")
    for command in (
        ("report", "--config", *smaller),
        ("run", "all", "sheets", "--report", "own.html", "--config", *smaller),
        ("status", "--write"),
        ("export", "Σ5(310)", "--periodic", "-o", "a.cif"),
        ("cell", "Σ5(310)", "--plot", "a.png"),
        ("cell", "--table", "../a.xlsx"),
        ("cell", "--table", "../a.csv"),
        ("list", "110"),
        ("segregate", "Σ3(111)", *nickel, "--effort", "quick", "--solute", "Al", "-o", "a.xyz"),
        ("cleave", "Σ3(111)", *nickel, "--effort", "quick"),
        ("mobility", "Σ5(310)", *nickel, "--effort", "quick", *brief),
        ("phases", "Σ3(111)", *nickel, "--effort", "quick", "--figure", "a.png"),
        ("free-energy", "Σ3(111)", *nickel, "--effort", "quick", "--temperature", "200", *hasty),
        ("diffuse", "Σ3(111)", *nickel, "--effort", "quick", "--temperature=900", "--max-time=20"),
        ("predict", "results/atlas", "--table", "config/examples/ebsd.csv"),
        ("build", "Σ5(310)", "--element", "Cu", "-o", "a.data"),
        ("cell", "Σ5(310)", "--lattice", "../a.cif"),
    ):
        run(programs / "gbirr", *command, cwd=tmp_path / "git")
        tried.add(command[0])
    listed = run(programs / "gbirr", "--help").split("Commands:")[1]
    assert tried == set(re.findall(r"^  (\w[\w-]*)", listed, re.MULTILINE))

    # A compiler that fails leaves gbirr without its core, and gbirr says so once.
    reinstall = ("install", "--quiet", "--no-deps", "--force-reinstall", "--no-cache-dir", source)
    run(programs / "pip", *reinstall, CC="false")
    said = run(programs / "gbirr", *twin)
    assert said.count("core is not built") == 1 and "times longer" in said and "by lammps" in said
