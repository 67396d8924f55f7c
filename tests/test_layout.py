"""The direction of imports, as docs/contributing.md gives it."""

import ast
import re
import subprocess
import sys

import pytest
from examples import ROOT

from gbirr.properties import PROPERTIES

ORDER = re.findall(r"^\| `(\w+)/` \|", (ROOT / "docs/contributing.md").read_text("utf-8"), re.M)


def imported_by(package):
    for path in (ROOT / "gbirr" / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from (f"{node.module}.{alias.name}" for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


def test_the_page_lists_every_package_and_nothing_lies_loose():
    assert sorted(ORDER) == sorted(path.parent.name for path in ROOT.glob("gbirr/*/__init__.py"))
    assert {path.name for path in ROOT.glob("gbirr/*.py")} == {"__init__.py", "__main__.py"}


@pytest.mark.parametrize("package", ORDER)
def test_imports_point_one_way(package):
    names = set(imported_by(package))
    own = {name.split(".")[1] for name in names if name.startswith("gbirr.")}
    assert own <= {*ORDER[: ORDER.index(package) + 1], "__version__", "SNAKEFILE", "properties"}
    if package != "properties":  # only through the registry
        assert not any(re.match(r"gbirr\.properties\.\w+\.", name) for name in names)
    outside = {name.split(".")[0] for name in names}
    assert "snakemake" not in outside
    assert "lammps" not in outside or package == "engines"
    assert "matplotlib" not in outside or package in ("report", "properties")


def test_scipy_loads_only_where_it_is_used():
    """Each rule starts a Python. After a plain `import scipy`, its parts load on first use."""
    code = "import sys, gbirr.cli.workflow_hooks, gbirr.report.trends; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "gbirr.search.strategy" in loaded
    assert {"scipy.linalg", "scipy.sparse", "scipy.spatial", "scipy.special"}.isdisjoint(loaded)


def sources_in(*packages):
    files = (p for package in packages for p in (ROOT / "gbirr" / package).rglob("*.*"))
    return {p: p.read_text("utf-8") for p in files if p.suffix in (".py", ".html", ".js", ".css")}


def test_only_a_propertys_own_files_name_it():
    words = re.compile(
        r"mobilit|arrhenius|segregat|(?<!ab)solute|isotherm|cleav|atlas|diffus|entrop|free.energ",
        re.I,
    )
    texts = sources_in("campaign", "results", "report", "cli")
    assert {p.name: words.findall(text) for p, text in texts.items() if words.search(text)} == {}
    folders = {path.parent.name for path in ROOT.glob("gbirr/properties/*/__init__.py")}
    assert folders == set(PROPERTIES) <= {path.stem for path in ROOT.glob("rules/*.smk")}
    for name in PROPERTIES:
        used = {n.split(".")[2] for n in imported_by(f"properties/{name}") if "properties." in n}
        assert used == {name}


def test_what_simulates_or_reports_asks_the_crystal_and_not_which_it_is():
    flag = re.compile(
        r'is_hexagonal|[=!]= "(hcp|fcc|bcc|diamond)"|if (not )?[\w.]*c_over_a( else|:)'
    )
    texts = sources_in(*ORDER[ORDER.index("structures") : ORDER.index("inputs")])
    simulating = (f"properties/{name}" for name in PROPERTIES if name != "atlas")
    texts |= sources_in("campaign", "results", "report", *simulating)
    assert [
        path.name for path, text in texts.items() if flag.search(text) and path.suffix == ".py"
    ] == []
