"""The direction of imports, as docs/contributing.md gives it."""

import ast
import re
import subprocess
import sys

import pytest
from examples import ROOT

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
    assert own <= {*ORDER[: ORDER.index(package) + 1], "__version__"}
    outside = {name.split(".")[0] for name in names}
    assert "snakemake" not in outside
    assert "lammps" not in outside or package == "engines"
    assert "matplotlib" not in outside or package in ("report", "cli")


def test_scipy_loads_only_where_it_is_used():
    """Each rule starts a Python. After a plain `import scipy`, its parts load on first use."""
    code = "import sys, gbirr.cli.workflow_hooks, gbirr.report.trends; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "gbirr.search.strategy" in loaded
    assert {"scipy.linalg", "scipy.sparse", "scipy.spatial", "scipy.special"}.isdisjoint(loaded)
