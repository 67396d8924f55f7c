"""Searches and campaigns by this checkout or by an earlier commit, in processes of their own.

Finished searches are kept in benchmarks/out/, under a digest of the code that made them, so a run
resumes. Delete them to measure afresh.
"""

import json
import os
import random
import subprocess
import sys
import tarfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from io import BytesIO
from math import nan
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from common import OUT, ROOT

from gbirr.geometry.cell import irreducible_cell
from gbirr.geometry.character import Character
from gbirr.inputs.table import read_table
from gbirr.support.files import digest, read_json, sha256_of, write_json

UNSEEN_FROM = 40  # the search was tuned on the rows before this one, and on those from 100 on
Search = dict[str, Any]
"""Labels for the table of results, with the keywords of `gbirr.relax` under "call"."""


def random_rows(table: Path, count: int, skip: int = UNSEEN_FROM) -> list[Search]:
    """Of the rows that have a published energy, always in the same shuffled order."""
    rows = [
        row
        for row in read_table(table, normal_row=3, skip_invalid=True).rows
        if row.cells["mingbenergy"]
    ]
    random.Random(1).shuffle(rows)
    return [
        search_of(row.name, row.character, "Al", "Al99", float(row.cells["mingbenergy"]))
        | {"area": irreducible_cell(row.character).area}
        for row in rows[skip : skip + count]
    ]


def search_of(
    name: str,
    boundary: Character | str,
    element: str,
    potential: str | None,
    published: float = nan,
    **others: Any,
) -> Search:
    call: dict[str, Any] = {"element": element, "potential": potential}
    if isinstance(boundary, str):
        call["boundary"] = boundary
    else:
        call |= {"p": boundary.p, "q": boundary.q}
    return {"name": name, "published": published, "call": call | others}


def varied(search: Search, label: str, commit: str | None = None, **keywords: Any) -> Search:
    return search | {"label": label, "commit": commit, "call": search["call"] | keywords}


def run_all(searches: Sequence[Search], jobs: int | None = None) -> pd.DataFrame:
    """Indexed by label and name. Searches start in the given order, so rivals run side by side."""
    sources = {commit: source_of(commit) for commit in {each["commit"] for each in searches}}

    def run(search: Search) -> dict[str, Any]:
        folder, version = sources[search["commit"]]
        kept = OUT / "searches" / f"{version}-{digest(search['call'])}.json"
        if not kept.exists():
            worker = [
                sys.executable,
                ROOT / "benchmarks" / "relax_one.py",
                json.dumps(search["call"]),
            ]
            alone = {"PYTHONPATH": str(folder), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
            write_json(kept, json.loads(subprocess.check_output(worker, env=os.environ | alone)))  # type: ignore[arg-type]
        found: dict[str, Any] = read_json(kept) | search
        line = "{name:42} {label:10} {published:5.0f} {energy_mJ_m2:7.1f} mJ/m² {cpu_s:6.1f} s"
        print(line.format(**found), "converged" * found["converged"], flush=True)
        return found

    with ThreadPoolExecutor(jobs or os.cpu_count()) as pool:
        return pd.DataFrame(pool.map(run, searches)).set_index(["label", "name"]).sort_index()


def run_campaign(config: dict[str, Any]) -> Path:
    """Returns its folder of results."""
    folder = OUT / "campaigns" / str(config["name"])
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(yaml.safe_dump(config, allow_unicode=True))
    subprocess.run(
        [sys.executable, "-m", "gbirr", "run"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stdout=sys.stderr,
        check=True,
    )
    return folder / "results" / str(config["name"])


def source_of(commit: str | None) -> tuple[Path, str]:
    """The folder that holds the package, and a name for the version of its search."""
    if commit is None:
        packages = ("structures", "engines", "search")
        files = [f for name in packages for f in sorted(ROOT.glob(f"gbirr/{name}/**/*.[pch]*"))]
        return ROOT, digest([sha256_of(f) for f in files if f.suffix in (".py", ".c", ".h")])
    folder = OUT / "commits" / commit
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=BytesIO(archive)) as tar:
            tar.extractall(folder, filter="data")
        if (builder := folder / "gbirr" / "engines" / "core" / "build.py").exists():
            subprocess.run([sys.executable, builder], check=True)  # its sources may be others
    return folder, commit
