"""From the candidates to a plan: the picks, and the tasks that each one needs."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from gbirr.campaign.campaign import Campaign
from gbirr.campaign.candidates import discard_other_tables
from gbirr.campaign.cost import Costs, timed
from gbirr.campaign.derived import discard_derived
from gbirr.campaign.plan import (
    Plan,
    discard_other_plans,
    group_into_jobs,
    last_plan,
    receipt_of,
)
from gbirr.campaign.selection import Prices, budgets_s, pick_boundaries
from gbirr.campaign.stage import Planning, Row
from gbirr.campaign.stages import METHODS, STAGES, is_outdated, shared_tasks, tasks_of
from gbirr.campaign.store import FAILURE, Store, Task
from gbirr.support.child import isolated
from gbirr.support.errors import InputError, concerning


def write_plan(campaign: Campaign, path: Path) -> Plan:
    (plan, verdicts), store = make_plan(campaign), Store(campaign.root)
    for folder in (f for job in plan.jobs.values() if not job.finished for f in job.tasks):
        (campaign.root / folder / FAILURE).unlink(missing_ok=True)  # it is tried again
        store.set_aside_if_orphaned(folder)
    for tables, table in zip(campaign.tables, verdicts, strict=True):
        tables.write_verdicts(table)
    discard_derived(campaign.root)
    plan.write(path)
    discard_other_plans(path)
    for name in (name for name, job in plan.jobs.items() if job.finished):
        receipt_of(path, name).touch()
    discard_other_tables(campaign.root, campaign.tables)
    return plan


def make_plan(campaign: Campaign) -> tuple[Plan, list[pd.DataFrame]]:
    """Writes nothing. Also returns each family's candidates, with their verdicts."""
    config, material, store = campaign.config, campaign.material, Store(campaign.root)
    earlier, costs = last_plan(campaign.root), _costs(campaign)
    planning = Planning(campaign, config, material, costs)
    shared = shared_tasks(planning)
    prices = _prices(planning, earlier, shared, len(campaign.tables))
    families, rows, verdicts = [], [], []
    for tables in campaign.tables:
        offered = tables.candidates()
        with concerning(campaign.source):
            family, picks, table = pick_boundaries(
                tables.family, config.selection, offered, tables.crystal, prices
            )
        families.append(family | {"candidates_file": f"candidates/{tables.verdicts_path.name}"})
        rows += picks
        verdicts.append(table)
    tasks: dict[str, Task] = {}
    with concerning(campaign.source):
        if not rows:
            key = "budget_cpu_h" if families[0]["budget_cpu_h"] else "n_exam"
            raise InputError(
                f"selection.{key}: no boundary is selected, and a campaign needs at least one; "
                f"raise {key}"
            )
        config.check_picks(rows)
        planning = replace(planning, ids=frozenset(row["id"] for row in rows))
        for row in rows:
            own = list(tasks_of(row, planning))
            row |= {"tasks": [task.folder for task in own], "estimated_atoms": own[0].atoms}
            tasks |= {task.folder: task for task in own if task.folder not in tasks}
    awaited = {task.after for task in tasks.values() if not store.done(task.folder)}
    tasks = {t.folder: t for t in shared if t.folder in awaited or store.done(t.folder)} | tasks
    unfinished = set[str]()
    for task in tasks.values():  # a result is in doubt while the one that it started from is redone
        if (task.after in unfinished and STAGES[task.kind].after) or not store.done(task.folder):
            unfinished.add(task.folder)
    jobs = group_into_jobs(list(tasks.values()), unfinished, config.batch_minutes)
    due = {folder: tasks[folder] for folder in unfinished}
    redoing = _redoing(earlier, rows, due, store) if earlier else None
    notes = [*campaign.notes(), *filter(None, [costs.note and f"Note: {costs.note}", redoing])]
    return Plan(
        campaign.fingerprint, _resolved(campaign, families), material.to_dict(), families, rows,
        tasks, jobs, METHODS, campaign.request, notes,
        _budgets_left_s(campaign, families, rows, prices),
    ), verdicts  # fmt: skip


def _prices(planning: Planning, earlier: Plan | None, shared: list[Task], families: int) -> Prices:
    store, rows = Store(planning.campaign.root), earlier.rows if earlier else []
    reached = {row["budget"]: row["place_in_budget"] for row in rows if "budget" in row}

    def spent_s(task: Task) -> float:
        return float((store.record(task.folder) or {}).get("cpu_s", 0))

    return Prices(
        estimate_s=lambda row: sum(task.cpu_s for task in tasks_of(row, planning)),
        spent_s=lambda row: sum(map(spent_s, tasks_of(row, planning))),
        due_s=lambda row: sum(t.cpu_s for t in tasks_of(row, planning) if not store.done(t.folder)),
        reached=lambda budget: reached.get(budget, 0),
        shared_s=sum(max(task.cpu_s, spent_s(task)) for task in shared) / families,
    )


def _budgets_left_s(
    campaign: Campaign, families: list[dict[str, Any]], rows: list[Row], prices: Prices
) -> dict[str, float]:
    left_s: dict[str, float] = {}
    for tables, family in zip(campaign.tables, families, strict=True):
        if family["budget_cpu_h"]:
            left_s |= budgets_s(tables.family, family["budget_cpu_h"], prices.shared_s)
    for row in (row for row in rows if "budget" in row):
        left_s[row["budget"]] -= prices.spent_s(row)
    return left_s


def _redoing(
    earlier: Plan, rows: list[Row], unfinished: Mapping[str, Task], store: Store
) -> str | None:
    """What the user is told before results of a faulty method are made again."""
    if earlier.methods == METHODS:
        return None
    stale = {
        (row["id"], STAGES[record["kind"]].group)
        for row in earlier.rows
        for record in filter(None, map(store.record, row["tasks"]))
        if is_outdated(record)
    }
    redone: dict[str | None, float] = {}
    for row in rows:
        for task in (unfinished[folder] for folder in row["tasks"] if folder in unfinished):
            if (row["id"], STAGES[task.kind].group) in stale or task.after in redone:
                redone[task.folder] = task.cpu_s
    if not redone:
        return None
    return (
        f"Outdated: a method that had a fault made results of {len(dict(stale))} of the "
        f"boundaries. Redoing them takes about {sum(redone.values()) / 3600:.3f} CPU-hours, and "
        "their earlier files are kept."
    )


def _costs(campaign: Campaign) -> Costs:
    material, recipe, engine = campaign.material, campaign.recipe, campaign.config.search.engine
    proposing = recipe.guide.material if recipe.guide else None if recipe.guidance else material
    key = [material.identity, proposing and proposing.identity, engine]
    with concerning(campaign.source):
        timing = partial(isolated, partial(timed, material, proposing, engine))
        return Costs(material, *campaign.measured("search-speed", key, timing))


def _resolved(campaign: Campaign, families: list[dict[str, Any]]) -> dict[str, Any]:
    """The config with every default filled in. It is itself a valid config."""
    config, guide = campaign.config, campaign.guide
    resolved = config.resolved(campaign.material)
    resolved["search"] |= campaign.recipe.budget.model_dump()
    if not guide.potential:
        resolved["search"]["guide"] = guide.kind
    for family, selection in zip(resolved["families"], families, strict=True):
        keys = type(config.selection).model_fields
        family["selection"] = {key: selection[key] for key in keys if selection[key] is not None}
        if "ratios" in family:
            family["ratios"] = ["{}/{}".format(*ratio) for ratio in family["ratios"]]
            del family["max_f_r"], family["max_f_s"]
    del resolved["selection"]
    return resolved
