"""Running a job's tasks so that no failure, not even a crash of LAMMPS, stops the others."""

import importlib
import json
import multiprocessing
import os
import signal
import sys
import traceback
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import Any

from gbirr.campaign.budget import Ledger
from gbirr.campaign.dependants import restore_dependants, set_dependants_aside
from gbirr.campaign.plan import Plan, read_plan, receipt_of, root_of
from gbirr.campaign.potentials import material_of
from gbirr.campaign.stages import METHODS, STAGES
from gbirr.campaign.stages.stage import Running
from gbirr.campaign.store import FAILURE, KILLED, RECORD, Store, Task, write_versioned
from gbirr.engines.targets.sources import calculator_source
from gbirr.engines.targets.target import Source
from gbirr.inputs.resources import ResourceSettings
from gbirr.materials.calculator import Calculator, find_calculator
from gbirr.materials.material import Material
from gbirr.mobility.launch import LOG
from gbirr.support.cache import Cache
from gbirr.support.clock import cpu_s_so_far
from gbirr.support.errors import InputError, KilledError, SimulationError, in_plain_words
from gbirr.support.files import exclusive, write_text
from gbirr.support.isolation import crash_in_words, forget_mpi_rank

_KILLED = (-signal.SIGKILL, -signal.SIGTERM, os.EX_TEMPFAIL)


def run_job(plan_path: Path, name: str, *, retried: bool) -> None:
    """A job that will be `retried` with more memory fails if a task is killed.

    Any other ends normally, so that the later stages of its other tasks go on.
    """
    plan, store = read_plan(plan_path), Store(root_of(plan_path))
    if plan.methods != METHODS and not all(map(store.done, plan.jobs[name].tasks)):
        raise InputError("gbirr was upgraded after this job was planned; run the campaign again")
    material = material_of(plan.material, store.root)
    tasks = [plan.tasks[folder] for folder in plan.jobs[name].tasks]
    for module in STAGES[tasks[0].kind].slow_imports:
        importlib.import_module(module)
    forget_mpi_rank()

    killed, ledger = False, Ledger(plan, plan_path, name)
    with _calculator(plan, material, store.root) as calculator:
        running = Running(
            plan.config, material, Cache(store.root / "cache"), store.root, calculator
        )
        # A calculator has a process of its own already, and must last from one task to the next.
        attempt = _attempt if calculator else _attempt_in_a_child
        for task in tasks:
            if store.done(task.folder) or not ledger.admits(task):
                continue
            if task.after and not store.done(task.after):
                ledger.settle(task, 0.0)
                continue
            began_s = cpu_s_so_far()
            if (status := attempt(task, store, plan, running)) in _KILLED:
                killed = True
                _note_failure(task, store, KILLED)
            elif status:
                _note_failure(task, store, crash_in_words(status))
            record = store.record(task.folder) if plan.budgets_s else None
            ledger.settle(task, record["cpu_s"] if record else cpu_s_so_far() - began_s)
    if killed and retried:
        raise KilledError("a simulation was killed; the job is to be tried again with more memory")
    write_text(receipt_of(plan_path, name), "")


def _calculator(
    plan: Plan, material: Material, root: Path
) -> AbstractContextManager[Source | None]:
    if not isinstance(planned := material.potential, Calculator):
        return nullcontext()
    config = Path(json.loads(plan.request or "")[0][-1])
    found = find_calculator(planned.calculator, planned.arguments, config.parent)
    found = found.with_moments(material.element, planned.magnetic_moments)
    if found.identity != planned.identity:
        raise InputError(
            f"{planned.name}, its package or one of its files is not as when the run began; "
            "run it again, with the same packages on every node"
        )
    variables = ResourceSettings(**plan.config.get("resources", {})).environment
    return closing(calculator_source(found, material.element, root / "calculator", variables))


def _attempt_in_a_child(*arguments: Any) -> int | None:
    child = multiprocessing.get_context("fork").Process(
        target=lambda: sys.exit(_attempt(*arguments))
    )
    child.start()
    child.join()
    return child.exitcode


def _attempt(task: Task, store: Store, plan: Plan, running: Running) -> int | None:
    """Returns an exit status."""
    folder, stage = store.root / task.folder, STAGES[task.kind]
    with exclusive(folder):
        if store.done(task.folder):
            return None
        (folder / FAILURE).unlink(missing_ok=True)
        for scrap in folder.glob(".[0-9]*"):  # left by a killed writer
            scrap.unlink()
        try:
            set_dependants_aside(folder, stage.hands_on)
            outcome = stage.perform(task, folder, running)
        except KilledError:
            return os.EX_TEMPFAIL
        except (SimulationError, InputError) as error:
            _note_failure(task, store, str(error))
        except OSError as error:
            _note_failure(task, store, in_plain_words(error), traceback.format_exc())
        except Exception as error:
            _note_failure(task, store, f"{type(error).__name__}: {error}", traceback.format_exc())
        else:
            provenance = {
                "kind": task.kind,
                "method_version": stage.method_for(task),
                "settings": task.settings,
                "material": plan.material,
            }
            restore_dependants(folder, stage.hands_on)
            write_versioned(folder / RECORD, provenance | outcome)
            print(f"done {task.folder} in {outcome['cpu_s']:.0f} CPU-s", file=sys.stderr)
    return None


def _note_failure(task: Task, store: Store, cause: str, detail: str = "") -> None:
    folder = store.root / task.folder
    with (folder / LOG).open("a") as log:
        log.write(f"\n{detail}gbirr: {cause}\n")
    write_versioned(folder / FAILURE, {"cause": cause, "log": f"{task.folder}/{LOG}"})
    print(f"FAILED {task.folder}: {cause}", file=sys.stderr)
