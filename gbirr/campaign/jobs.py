"""Running a job's tasks so that no failure, not even a crash of LAMMPS, stops the others."""

import importlib
import sys
import traceback
from functools import partial
from pathlib import Path

from gbirr.campaign.budget import Ledger
from gbirr.campaign.plan import Plan, read_plan, receipt_of, root_of, source_of
from gbirr.campaign.potentials import with_kept_potential
from gbirr.campaign.stage import Running
from gbirr.campaign.stages import METHODS, STAGES
from gbirr.campaign.store import FAILURE, KILLED, LOG, RECORD, Store, Task, write_versioned
from gbirr.engines.forces import apart
from gbirr.engines.targets.ase_calls import in_words
from gbirr.engines.targets.calculator_source import loaded
from gbirr.inputs.resources import ResourceSettings
from gbirr.materials.calculator import Calculator, find_calculator
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential
from gbirr.support.cache import Cache
from gbirr.support.child import forget_mpi_rank
from gbirr.support.clock import cpu_s_so_far
from gbirr.support.errors import InputError, KilledError, SimulationError, in_plain_words
from gbirr.support.files import exclusive, write_text


def run_job(plan_path: Path, name: str, *, retried: bool, forced_by: str = "") -> None:
    """A job that will be `retried` with more memory fails if a task is killed.

    Any other ends normally, so that the later stages of its other tasks go on. If it is `forced_by`
    a run, it repeats each task that this run has not made.
    """
    plan, store = read_plan(plan_path), Store(root_of(plan_path))
    if plan.methods != METHODS and not all(map(store.done, plan.jobs[name].tasks)):
        raise InputError("gbirr was upgraded after this job was planned; run the campaign again")
    material = with_kept_potential(Material.from_dict(plan.material), store.root)
    tasks = [plan.tasks[folder] for folder in plan.jobs[name].tasks]
    for module in STAGES[tasks[0].kind].slow_imports:
        importlib.import_module(module)
    forget_mpi_rank()
    killed, ledger, cache = False, Ledger(plan, plan_path, name), Cache(store.root / "cache")
    variables = ResourceSettings(**plan.config["resources"]).environment
    with loaded(_as_found_here(plan, material), store.root / "calculator", variables) as calculator:
        running = Running(plan.config, material, cache, store.root, calculator, bool(forced_by))
        for task in tasks:
            if store.done(task.folder):
                if forced_by in ("", (store.record(task.folder) or {}).get("forced_by")):
                    continue
                store.set_aside(task.folder)
            elif not ledger.admits(task):
                continue
            if task.after and not store.done(task.after):
                ledger.settle(task, 0.0)
                continue
            began_s, attempt = cpu_s_so_far(), partial(_attempt, task, plan, running, forced_by)
            try:
                apart(material.potential, attempt)
            except KilledError:
                killed = True
                _note_failure(task, store, KILLED)
            except (SimulationError, InputError) as error:
                _note_failure(task, store, str(error))
            except Exception as error:
                plain = in_plain_words(error) if isinstance(error, OSError) else in_words(error)
                _note_failure(task, store, plain, traceback.format_exc())
            record = store.record(task.folder) if plan.budgets_s else None
            ledger.settle(task, record["cpu_s"] if record else cpu_s_so_far() - began_s)
    if killed and retried:
        raise KilledError("a simulation was killed; the job is to be tried again with more memory")
    write_text(receipt_of(plan_path, name), "")


def _as_found_here(plan: Plan, material: Material) -> Potential:
    """A plan only describes a calculator."""
    if not isinstance(planned := material.potential, Calculator):
        return planned
    found = find_calculator(planned.calculator, planned.arguments, source_of(plan.request).parent)
    found = found.with_moments(material.element, planned.magnetic_moments)
    if found.identity != planned.identity:
        raise InputError(
            f"{planned.name}, its package or one of its files is not as when the run began; "
            "run it again, with the same packages on every node"
        )
    return found


def _attempt(task: Task, plan: Plan, running: Running, forced_by: str) -> None:
    store, folder, stage = Store(running.root), running.root / task.folder, STAGES[task.kind]
    store.set_aside_if_orphaned(task.folder)
    with exclusive(folder):
        if store.done(task.folder):
            return
        for scrap in (folder / FAILURE, *folder.glob(".[0-9]*")):  # left by a killed writer
            scrap.unlink(missing_ok=True)
        outcome = stage.perform(task, folder, running)
        provenance = {
            "kind": task.kind,
            "method_version": stage.method_for(task.settings, running.material),
            "settings": task.settings,
            "material": plan.material,
            "forced_by": forced_by or None,
        }
        write_versioned(folder / RECORD, provenance | outcome)
        print(f"done {task.folder} in {outcome['cpu_s']:.0f} CPU-s", file=sys.stderr)


def _note_failure(task: Task, store: Store, cause: str, detail: str = "") -> None:
    folder = store.root / task.folder
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / LOG).open("a") as log:
        log.write(f"\n{detail}gbirr: {cause}\n")
    write_versioned(folder / FAILURE, {"cause": cause, "log": f"{task.folder}/{LOG}"})
    print(f"FAILED {task.folder}: {cause}", file=sys.stderr)
