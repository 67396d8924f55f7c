"""Running a job's tasks so that no failure, not even a crash of LAMMPS, stops the others."""

import multiprocessing
import os
import signal
import sys
import traceback
from dataclasses import replace
from pathlib import Path
from typing import Any

from gbirr.campaign.plan import Plan, read_plan, receipt_of, root_of
from gbirr.campaign.store import FAILURE, RECORD, Store, Task, write_versioned
from gbirr.campaign.tasks import perform
from gbirr.errors import InputError, KilledError, SimulationError
from gbirr.files import exclusive, write_text
from gbirr.simulation.material import Material
from gbirr.simulation.mobility.launch import LOG
from gbirr.simulation.mobility.settings import Launch

_STOPPED = (-signal.SIGKILL, -signal.SIGTERM, -signal.SIGINT, os.EX_TEMPFAIL)


def run_job(plan_path: Path, name: str, potential_files: list[str]) -> None:
    plan, store = read_plan(plan_path), Store(root_of(plan_path))
    material = Material.from_dict(plan.material)
    material = replace(
        material, potential=replace(material.potential, files=tuple(potential_files))
    )
    if name.startswith("energy"):
        import ase.io  # noqa: F401  (once here, and not in each child)

    stopped = []
    for task in map(plan.tasks.__getitem__, plan.jobs[name].tasks):
        if task.after and not store.done(task.after):
            continue
        child = multiprocessing.get_context("fork").Process(
            target=_attempt, args=(task, store, plan, material)
        )
        child.start()
        child.join()
        if child.exitcode:
            _note_failure(
                task, store, f"the simulation ended abruptly (exit code {child.exitcode})"
            )
            stopped += [task.folder] * (child.exitcode in _STOPPED)
    if stopped:
        # Without a receipt the scheduler may try again with more memory and time.
        raise KilledError(f"killed from outside, perhaps for lack of memory: {', '.join(stopped)}")
    write_text(receipt_of(plan_path, name), "")


def _attempt(task: Task, store: Store, plan: Plan, material: Material) -> None:
    folder = store.root / task.folder
    with exclusive(folder):
        if store.done(task.folder):
            return
        (folder / FAILURE).unlink(missing_ok=True)
        for scrap in folder.glob(".[0-9]*"):  # left by a killed writer
            scrap.unlink()
        try:
            launch = Launch(**plan.config["mobility"]["lammps"])
            outcome: dict[str, Any] = perform(task, folder, material, launch)
        except KilledError:
            sys.exit(os.EX_TEMPFAIL)
        except (SimulationError, InputError) as error:
            _note_failure(task, store, str(error))
        except Exception as error:
            _note_failure(task, store, f"{type(error).__name__}: {error}", traceback.format_exc())
        else:
            provenance = {"kind": task.kind, "settings": task.settings, "material": plan.material}
            write_versioned(folder / RECORD, provenance | outcome)
            print(f"done {task.folder} in {outcome['cpu_s']:.0f} CPU-s", file=sys.stderr)


def _note_failure(task: Task, store: Store, cause: str, detail: str = "") -> None:
    folder = store.root / task.folder
    with (folder / LOG).open("a") as log:
        log.write(f"\n{detail}gbirr: {cause}\n")
    write_versioned(folder / FAILURE, {"cause": cause, "log": f"{task.folder}/{LOG}"})
    print(f"FAILED {task.folder}: {cause}", file=sys.stderr)
