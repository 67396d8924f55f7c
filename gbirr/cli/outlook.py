"""What a dry run says. It simulates nothing and writes nothing, so it may know only a part."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from gbirr.campaign.campaign import Campaign, NotYetKnown
from gbirr.campaign.migrate import is_earlier
from gbirr.campaign.plan import last_plan, read_plan
from gbirr.campaign.planning import make_plan
from gbirr.campaign.selection import pick_boundaries
from gbirr.campaign.stages import STAGES
from gbirr.campaign.store import Store, Task
from gbirr.results.tables import Results
from gbirr.support.errors import concerning

_NAMED = 5


def describe_outlook(campaign: Campaign, plan_path: Path, forced: Collection[str]) -> str:
    lines, root = ["This is a dry run."], campaign.root
    if last_plan(root) and is_earlier(root):
        results = Results(root)
        lines.append(
            f"An earlier gbirr stored {len(results.cpu_s_of_done)} results here. A run first moves "
            f"them to today's format, and redoes the {len(results.outdated)} that are outdated."
        )
    try:
        plan = read_plan(plan_path) if plan_path.exists() else make_plan(campaign)[0]
    except NotYetKnown:
        return "\n".join([*lines, *_before_the_timing(campaign)])
    due, store = dict[str | None, Task](), Store(root)
    for task in plan.tasks.values():
        follows = task.after in due and STAGES[task.kind].after
        if task.kind in forced or follows or not store.done(task.folder):
            due[task.folder] = task
    for kind, stage in STAGES.items():
        if own := [task.cpu_s for task in due.values() if task.kind == kind]:
            lines.append(
                f"To simulate, {stage.title}: {len(own)}, in about {sum(own) / 3600:.3f} CPU-hours"
            )
    return "\n".join([*lines, *["Nothing is left to simulate."] * (not due)])


def _before_the_timing(campaign: Campaign) -> Iterator[str]:
    """The picks of the element's known crystal. A budget's depend on the potential's speed."""
    material, crystal = campaign.config.material, campaign.known_crystal
    yield (
        f"A run first relaxes and times {material.crystal.name} {material.element} with "
        f"{campaign.potential.name}. `gbirr run selection` does no more, and gives the cost."
    )
    for tables in campaign.tables:
        family, shared = tables.family, campaign.config.selection
        if budget_cpu_h := shared.overridden_by(family.selection).budget_cpu_h:
            yield f"{family.name}: as many boundaries as fit into {budget_cpu_h:g} CPU-hours"
            continue
        offered = replace(tables, find_crystal=lambda: crystal).candidates()
        with concerning(campaign.source):
            _, picks, _ = pick_boundaries(family, shared, offered, crystal, None)
        names = ", ".join(row["id"] for row in picks[:_NAMED]) + ", …" * (len(picks) > _NAMED)
        about = "" if crystal.has_exact_metric else "about "
        yield f"{family.name}: {about}{len(picks)} boundaries, unless they are stored ({names})"
