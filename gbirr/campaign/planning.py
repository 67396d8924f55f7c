"""From the candidates to a plan: the picks, and the tasks that each one needs."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from gbirr.campaign.campaign import Campaign
from gbirr.campaign.candidates import discard_other_tables
from gbirr.campaign.cost import Costs
from gbirr.campaign.dependants import set_dependants_aside
from gbirr.campaign.plan import Plan, discard_other_plans, group_into_jobs, latest_plan, read_plan
from gbirr.campaign.selection import Prices, pick_boundaries
from gbirr.campaign.stages import METHODS, STAGES, shared_tasks, tasks_of
from gbirr.campaign.stages.mobility import labels_of
from gbirr.campaign.stages.stage import Planning
from gbirr.campaign.store import FAILURE, RECORD, Store, Task
from gbirr.materials.material import Material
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
    plan.write(path)
    discard_other_plans(path)
    discard_other_tables(campaign.root, campaign.tables)
    return plan


def make_plan(campaign: Campaign) -> tuple[Plan, list[pd.DataFrame]]:
    """Writes nothing. Also returns each family's candidates, with their verdicts."""
    config, material, store = campaign.config, campaign.material, Store(campaign.root)
    with concerning(campaign.source):
        costs, speeds = _costs(campaign, material)
    planning = Planning(
        config, material, costs, store, campaign.guide, campaign.own_guide, campaign.alloys
    )
    shared = shared_tasks(planning)

    prices = Prices(
        cost_s=lambda row: sum(task.cpu_s for task in tasks_of(row, planning)),
        is_paid=lambda row: store.done(next(iter(tasks_of(row, planning))).folder),
        shared_s=sum(task.cpu_s for task in shared) / len(campaign.tables),
    )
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
            tasks |= {task.folder: task for task in own}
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
    ), verdicts  # fmt: skip


def _costs(campaign: Campaign, material: Material) -> tuple[Costs, dict[str, Any]]:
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
    if any(config.selection.overridden_by(f.selection).budget_cpu_h for f in config.families):
        with suppress(InputError):
            earlier = read_plan(latest_plan(campaign.root)).speeds.get(key, {})
            times_s = {name: now and (earlier.get(name) or now) for name, now in times_s.items()}
    return replace(costs, **times_s), {key: times_s}


def _resolved(campaign: Campaign, families: list[dict[str, Any]]) -> dict[str, Any]:
    """The config with every default filled in. It is itself a valid config."""
    config, material, guide = campaign.config, campaign.material, campaign.guide
    resolved = config.model_dump(mode="json", exclude={"redo_outdated"}, exclude_none=True)
    resolved["search"] |= config.search.resolved(guide.searching(material.potential)).model_dump()
    if not guide.potential and not guide.optional:
        resolved["search"]["guide"] = guide.kind
    if config.mobility.enabled:
        resolved["mobility"] |= config.mobility.resolved(material).model_dump(
            exclude={"window"}, exclude_none=True
        )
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
