"""From the candidates to a plan: the picks, and the tasks that each one needs."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from gbirr.campaign.campaign import Campaign, write_candidates
from gbirr.campaign.cost import Costs
from gbirr.campaign.dependants import set_dependants_aside
from gbirr.campaign.methods import CURRENT, Shelf, energy_keys
from gbirr.campaign.picks import pick
from gbirr.campaign.plan import Plan, discard_other_plans, group_into_jobs, latest_plan, read_plan
from gbirr.campaign.store import FAILURE, RECORD, Store, Task
from gbirr.inputs.config import Config
from gbirr.materials.material import Material
from gbirr.mobility.settings import Protocol
from gbirr.mobility.specimen import estimated_atoms
from gbirr.search.thickness import final_atoms
from gbirr.support.errors import InputError, concerning
from gbirr.support.files import digest
from gbirr.support.isolation import isolated
from gbirr.support.limits import MAX_ATOMS, refuse_above
from gbirr.support.spreadsheet import read_csv

_DRIVE_ONLY = {"max_time_ps", "eco_every", "relative_error"}
_SHRINKING = {"forward": "P", "backward": "Q", "both": "PQ"}


def write_plan(campaign: Campaign, path: Path) -> Plan:
    plan, candidates = make_plan(campaign)
    for job in plan.jobs.values():
        for folder in job.tasks:  # it is about to be tried again
            own = campaign.root / folder
            (own / FAILURE).unlink(missing_ok=True)
            if own.is_dir() and not (own / RECORD).exists():  # or the display would show them
                set_dependants_aside(own, plan.tasks[folder].kind)
    for candidates_path, table in candidates.items():
        write_candidates(table, candidates_path, campaign.root)
    plan.write(path)
    discard_other_plans(path)
    current = set(map(campaign.candidates_path, campaign.config.families))
    for stale in set((campaign.root / "candidates").glob("*.csv")) - current:
        stale.unlink()
    return plan


def make_plan(campaign: Campaign) -> tuple[Plan, dict[Path, pd.DataFrame]]:
    """Writes nothing. Also returns the tables of candidates whose verdicts have changed."""
    config, material = campaign.config, campaign.material
    store = Store(campaign.root)
    with concerning(campaign.source):
        costs, speeds = _costs(campaign, material)
        maker = _TaskMaker(config, costs, Shelf(store, config.redo_outdated))
        families, rows, changed = [], [], {}
        for family in config.families:
            candidates_path = campaign.candidates_path(family)
            candidates = read_csv(candidates_path)
            resolved, picked, verdicts = pick(family, config.selection, candidates, maker.cost_s)
            families.append(resolved | {"candidates_file": f"candidates/{candidates_path.name}"})
            rows += picked
            if "reason" not in candidates or (candidates["reason"] != verdicts["reason"]).any():
                changed[candidates_path] = candidates.assign(**verdicts)
        if not rows:
            key = "budget_cpu_h" if families[0]["budget_cpu_h"] else "n_exam"
            raise InputError(f"selection.{key}: no boundary is selected; raise it")
        _require_known(config.mobility.only or [], rows)
        tasks: dict[str, Task] = {}
        for row in rows:
            own = maker.tasks(row)
            row |= {"tasks": [task.folder for task in own], "estimated_atoms": own[0].atoms}
            tasks |= {task.folder: task for task in own}
    unfinished: dict[str | None, Task] = {}
    for task in tasks.values():  # a result is in doubt while the one that it started from is redone
        if task.after in unfinished or not store.done(task.folder):
            unfinished[task.folder] = task
    jobs = group_into_jobs(list(unfinished.values()), config.batch_minutes)
    resolved_config = _resolved(config, costs.material, families)
    plan = Plan(
        campaign.fingerprint,
        resolved_config,
        material.to_dict(),
        families,
        rows,
        tasks,
        jobs,
        methods=CURRENT,
        note=costs.note,
        request=campaign.request,
        speeds=speeds,
    )
    return plan, changed


def _costs(campaign: Campaign, material: Material) -> tuple[Costs, dict[str, Any]]:
    """A budget goes by the first timing, or else the machine's moods would change its picks."""
    config = campaign.config
    costs = isolated(lambda: Costs.measured(material, config.search.engine, config.mobility))
    key = digest(campaign.timing_key, config.search.engine, costs.note)
    times_s = {name: value for name, value in vars(costs).items() if name.endswith("_s")}
    if any(config.selection.overridden_by(f.selection).budget_cpu_h for f in config.families):
        with suppress(InputError):
            earlier = read_plan(latest_plan(campaign.root)).speeds.get(key, {})
            times_s = {name: now and (earlier.get(name) or now) for name, now in times_s.items()}
    return replace(costs, **times_s), {key: times_s}


def _resolved(config: Config, material: Material, families: list[dict[str, Any]]) -> dict[str, Any]:
    """The config with every default filled in. It is itself a valid config."""
    resolved = config.model_dump(mode="json", exclude={"redo_outdated"}, exclude_none=True)
    resolved["search"] |= config.search.resolved(material.potential).model_dump()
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


class _TaskMaker:
    def __init__(self, config: Config, costs: Costs, shelf: Shelf) -> None:
        self._mobility, self._costs, self._shelf = config.mobility, costs, shelf
        self._budget = config.search.resolved(costs.material.potential)
        self._energy_keys = energy_keys(costs.material, config.material, config.search)

    def tasks(self, row: dict[str, Any]) -> list[Task]:
        energy = self._energy(row)
        driven = self._mobility.enabled and _is_driven(row, self._mobility.only)
        return [energy, *(self._runs(row, energy.folder) if driven else ())]

    def cost_s(self, row: dict[str, Any]) -> float:
        return sum(task.cpu_s for task in self.tasks(row))

    def _energy(self, row: dict[str, Any]) -> Task:
        area_a2, period_a, budget = row["area"], row["period_a"], self._budget
        atoms = round(
            final_atoms(area_a2, period_a, self._costs.material) * budget.thickness_factor
        )
        refuse_above(atoms, MAX_ATOMS, f"atoms for {row['id']}", "Leave that boundary out")
        stems = [f"boundaries/{row['id']}/energy-{key}" for key in self._energy_keys]
        settings = {"id": row["id"], **row["simulated"], "search": budget.model_dump()}
        cpu_s = self._costs.search_s(area_a2, period_a, budget)
        return Task("energy", self._shelf.folder(stems), None, atoms, cpu_s, settings)

    def _runs(self, row: dict[str, Any], energy_folder: str) -> Iterator[Task]:
        mobility, costs, protocol = self._mobility, self._costs, self._protocol
        state_key = digest(protocol.model_dump(exclude=_DRIVE_ONLY, exclude_defaults=True))
        drive_key = digest(protocol.model_dump(include=_DRIVE_ONLY, exclude_defaults=True))
        grains = _SHRINKING[mobility.direction]
        if row["grains_swapped"]:
            grains = grains.translate(str.maketrans("PQ", "QP"))
        for temperature_K, seed, shrinking in product(
            mobility.temperatures_K, mobility.seeds, grains
        ):
            small, atoms = estimated_atoms(
                row["area"], row["period_a"], costs.material, temperature_K, protocol
            )
            refuse_above(
                atoms, MAX_ATOMS, f"atoms to drive {row['id']}", "Lower mobility.min_size_a"
            )
            stem = f"{energy_folder}/{temperature_K}K-seed{seed}-{shrinking}-{state_key}"
            state = self._shelf.folder([stem] * CURRENT["equilibrate"])
            settings = {
                "temperature_K": temperature_K,
                "seed": seed,
                "shrinking": shrinking,
                "protocol": protocol.model_dump(),
            }
            cpu_s = costs.equilibration_s(small, atoms, protocol)
            yield Task("equilibrate", state, energy_folder, atoms, cpu_s, settings)
            for force in mobility.forces_eV_atom:
                folder = self._shelf.folder([f"{state}/{force}eV-{drive_key}"] * CURRENT["drive"])
                driven = settings | {"force_eV_atom": force}
                yield Task("drive", folder, state, atoms, costs.drive_s(atoms, protocol), driven)

    @cached_property
    def _protocol(self) -> Protocol:
        return self._mobility.resolved(self._costs.material)


def _labels(row: dict[str, Any]) -> set[str]:
    """The words by which `mobility.only` can name a row."""
    kinds = ["special"] * row["special"] + ["reference"] * (row["reason"] == "reference")
    return {row["id"], row["family"], row["name"], *kinds}


def _is_driven(row: dict[str, Any], only: list[str] | None) -> bool:
    return only is None or not _labels(row).isdisjoint(only)


def _require_known(only: list[str], rows: list[dict[str, Any]]) -> None:
    known = {"special", "reference"}.union(*map(_labels, rows))
    if unknown := [word for word in only if word not in known]:
        raise InputError(
            f"mobility.only: '{unknown[0]}' is no selected boundary; give special, reference, "
            f"a family's name, or an id such as {rows[0]['id']}"
        )
