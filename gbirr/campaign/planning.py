"""From the candidates to a plan: the picks, and the tasks that each one needs."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from gbirr.campaign.campaign import Campaign
from gbirr.campaign.candidates import discard_other_tables
from gbirr.campaign.cost import Costs
from gbirr.campaign.dependants import set_dependants_aside
from gbirr.campaign.derived import discard_derived
from gbirr.campaign.plan import Plan, discard_other_plans, group_into_jobs, latest_plan, read_plan
from gbirr.campaign.selection import Prices, budgets_s, pick_boundaries
from gbirr.campaign.stages import METHODS, STAGES, is_outdated, shared_tasks, tasks_of
from gbirr.campaign.stages.mobility import labels_of
from gbirr.campaign.stages.stage import Planning, Row
from gbirr.campaign.store import FAILURE, RECORD, Store, Task
from gbirr.materials.material import Material
from gbirr.sampling.selection import RANDOM
from gbirr.support.errors import InputError, concerning
from gbirr.support.files import digest
from gbirr.support.isolation import isolated


def write_plan(campaign: Campaign, path: Path) -> Plan:
    plan, verdicts = make_plan(campaign)
    for job in plan.jobs.values():
        for folder in job.tasks:  # it is about to be tried again
            own = campaign.root / folder
            (own / FAILURE).unlink(missing_ok=True)
            if own.is_dir() and not (own / RECORD).exists():  # or the display would show them
                set_dependants_aside(own, STAGES[plan.tasks[folder].kind].hands_on)
    for tables, table in zip(campaign.tables, verdicts, strict=True):
        tables.write_verdicts(table)
    discard_derived(campaign.root, keep_model=campaign.config.wants_model)
    plan.write(path)
    discard_other_plans(path)
    discard_other_tables(campaign.root, campaign.tables)
    return plan


def make_plan(campaign: Campaign) -> tuple[Plan, list[pd.DataFrame]]:
    """Writes nothing. Also returns each family's candidates, with their verdicts."""
    config, material, store = campaign.config, campaign.material, Store(campaign.root)
    earlier = None
    with suppress(InputError):
        earlier = read_plan(latest_plan(campaign.root))
    with concerning(campaign.source):
        costs, speeds = _costs(campaign, material, earlier)
    planning = Planning(
        config, material, costs, store, campaign.guide, campaign.own_guide, campaign.alloys
    )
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
        _require_known(config.mobility.only or [], rows)
        planning = replace(planning, ids=frozenset(row["id"] for row in rows))
        for row in rows:
            own = list(tasks_of(row, planning))
            row |= {"tasks": [task.folder for task in own], "estimated_atoms": own[0].atoms}
            tasks |= {task.folder: task for task in own if task.folder not in tasks}
    awaited = {task.after for task in tasks.values() if not store.done(task.folder)}
    tasks = {t.folder: t for t in shared if t.folder in awaited or store.done(t.folder)} | tasks
    unfinished: dict[str | None, Task] = {}
    for task in tasks.values():  # a result is in doubt while the one that it started from is redone
        if task.after in unfinished or not store.done(task.folder):
            unfinished[task.folder] = task
    jobs = group_into_jobs(list(unfinished.values()), config.batch_minutes)
    resolved = _resolved(campaign, families)
    return Plan(
        campaign.fingerprint, resolved, material.to_dict(), families, rows, tasks, jobs,
        methods=METHODS, note=costs.note, request=campaign.request, speeds=speeds,
        redoing=_redoing(earlier, rows, unfinished, store) if earlier else None,
        budgets_s=_budgets_left_s(campaign, families, rows, prices),
    ), verdicts  # fmt: skip


def _prices(planning: Planning, earlier: Plan | None, shared: list[Task], families: int) -> Prices:
    store, reached = planning.store, defaultdict[str, int](int)
    for row in earlier.rows if earlier else []:
        budget = row.get("budget", row["family"] + f"/{RANDOM}" * (row["reason"] == RANDOM))
        reached[budget] = row.get("place_in_budget", reached[budget] + 1)

    def spent_s(task: Task) -> float:
        return float((store.record(task.folder) or {}).get("cpu_s", 0))

    return Prices(
        estimate_s=lambda row: sum(task.cpu_s for task in tasks_of(row, planning)),
        spent_s=lambda row: sum(map(spent_s, tasks_of(row, planning))),
        due_s=lambda row: sum(t.cpu_s for t in tasks_of(row, planning) if not store.done(t.folder)),
        reached=reached.__getitem__,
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
    earlier: Plan, rows: list[Row], unfinished: Mapping[str | None, Task], store: Store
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


def _costs(
    campaign: Campaign, material: Material, earlier: Plan | None
) -> tuple[Costs, dict[str, Any]]:
    """A budget goes by the first timing, or else the machine's moods would change its picks."""
    config = campaign.config
    guided, own = campaign.guide.kind != "none", campaign.own_guide
    proposing = own.material if own else None if guided else material
    costs = isolated(
        lambda: Costs.measured(material, proposing, config.search.engine, config.mobility)
    )
    key = digest(
        campaign.timing_key, config.search.engine, costs.note, *campaign.guide.identity * guided
    )
    times_s = {name: value for name, value in vars(costs).items() if name.endswith("_s")}
    if earlier and any(
        config.selection.overridden_by(f.selection).budget_cpu_h for f in config.families
    ):
        first_s = earlier.speeds.get(key, {})
        times_s = {name: now and (first_s.get(name) or now) for name, now in times_s.items()}
    return replace(costs, **times_s), {key: times_s}


def _resolved(campaign: Campaign, families: list[dict[str, Any]]) -> dict[str, Any]:
    """The config with every default filled in. It is itself a valid config."""
    config, material, guide = campaign.config, campaign.material, campaign.guide
    resolved = config.model_dump(mode="json", exclude={"redo_outdated"}, exclude_none=True)
    resolved["search"] |= config.search.resolved(guide.searching(material.potential)).model_dump()
    if not guide.potential and not guide.optional:
        resolved["search"]["guide"] = guide.kind
    if config.mobility.enabled:
        resolved["mobility"] |= config.mobility.resolved(material).model_dump()
    for family, selection in zip(resolved["families"], families, strict=True):
        keys = type(config.selection).model_fields
        family["selection"] = {key: selection[key] for key in keys if selection[key] is not None}
        if "ratios" in family:
            family["ratios"] = ["{}/{}".format(*ratio) for ratio in family["ratios"]]
            del family["max_f_r"], family["max_f_s"]
    del resolved["selection"]
    return resolved | {"model": config.wants_model}


def _require_known(only: list[str], rows: list[dict[str, Any]]) -> None:
    known = {"special", "reference"}.union(*map(labels_of, rows))
    if unknown := [word for word in only if word not in known]:
        raise InputError(
            f"mobility.only: '{unknown[0]}' is not a selected boundary; give special, reference, "
            f"a family's name, or an id such as {rows[0]['id']}"
        )
