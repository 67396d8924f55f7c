"""The report and the check for damage at scale, on copies of a finished campaign's boundaries.

python benchmarks/large_report.py results/demo [--boundaries 5000]
"""

import json
import shutil
import time
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

import click
from common import OUT, verdict
from gbirr.campaign.repair import damaged_results

from gbirr.campaign.plan import Plan, latest_plan, read_plan
from gbirr.report.page.assembly import write_report
from gbirr.results.tables import Results


def inflated(source: Path, root: Path, count: int) -> Plan:
    """Each copy has an id and a folder of its own, which is a link to the original's."""
    plan, rows, tasks = read_plan(latest_plan(source)), [], {}
    shutil.rmtree(root, ignore_errors=True)
    (root / "boundaries").mkdir(parents=True)
    for name in ("candidates", "potentials"):
        (root / name).symlink_to(source / name)
    for number, row in enumerate(islice(cycle(plan.rows), count)):
        old, new = row["id"], f"{row['id']}-{number}"
        (root / "boundaries" / new).symlink_to(source / "boundaries" / old)
        rows.append(json.loads(json.dumps(row).replace(old, new)) | {"name": f"sample {number}"})
        for task in map(plan.tasks.__getitem__, row["tasks"]):
            folder, after = task.folder.replace(old, new), task.after
            tasks[folder] = replace(task, folder=folder, after=after and after.replace(old, new))
    return replace(plan, rows=rows, tasks=tasks, jobs={})


@click.command(help=__doc__)
@click.argument("source", type=Path)
@click.option("--boundaries", default=5000)
def main(source: Path, boundaries: int) -> None:
    root = OUT / "large"
    plan = inflated(source.resolve(), root, boundaries)
    began_s = time.process_time()
    damaged = list(damaged_results(root, plan))
    checked_s = time.process_time()
    results = Results(root, plan)
    read_s = time.process_time()
    path = write_report(results)
    print(f"{len(plan.tasks)} simulations, {len(damaged)} damaged; {path}")
    print(f"CPU-s: {checked_s - began_s:.1f} to check, {read_s - checked_s:.1f} to read, ", end="")
    print(f"{time.process_time() - read_s:.0f} to write the report")
    verdict("MB of report", path.stat().st_size / 1e6, "< 20", path.stat().st_size < 20e6)


if __name__ == "__main__":
    main()
