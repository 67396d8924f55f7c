"""What the terminal is told: after selection, at the end of a run, and on request."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import pandas as pd

from gbirr.campaign.plan import Plan, latest_plan, read_plan
from gbirr.campaign.stages import STAGES
from gbirr.campaign.store import Store
from gbirr.properties import offered
from gbirr.results.selection import selection_table
from gbirr.results.tables import OUTDATED, Results, doubted_without_margin, relative_margins

_SHOWN_ROWS = 60
# The targets that stop before any simulation, in order, and what each leaves.
EARLY_TARGETS = {
    "bulk": "The relaxed crystal: {}/bulk",
    "characters": "Characters: {}/characters",
    "pre_evaluate": "Candidates: {}/candidates",
    "select": "`gbirr run selection` also plots them.",
    "selection": "Their plots: {}/figures/selection",
}


def describe_selection(plan: Plan, root: Path) -> str:
    table, lines = selection_table(plan), []
    for family in plan.families:
        own = table[table["family"] == family["name"]]
        lines.append(
            f"\n{family['name']}: {len(own)} of {family['candidates']} candidates picked; those "
            f"with a {family['size']} area{'/Σ' * family['per_sigma']} up to "
            f"{family['threshold']:.4g} count as special"
        )
        if family["without_coordinate"]:
            lines.append(
                f"{family['without_coordinate']} rows without {family['coordinate']} were left out"
            )
        shown = own.head(_SHOWN_ROWS)
        if len(shown):
            lines += _pick_lines(shown, family["coordinate"])
        lines += [f"… and {len(own) - _SHOWN_ROWS} more"] * (len(own) > _SHOWN_ROWS)
    lines.append(f"\nPicks: {root / 'selection.csv'}")
    lines += plan.notes
    return "\n".join([*lines, _cost_left(plan, Store(root).done)])


def title_of(row: dict[Any, Any]) -> str:
    """The boundary as a paper would name it, after the user's own name for it."""
    named = isinstance(row["name"], str) and row["name"]
    return f"{row['name']}, {row['label']}" if named else row["label"]


def _pick_lines(picks: pd.DataFrame, coordinate: str | None) -> list[str]:
    rows = picks.to_dict("records")
    width = max(len(row["id"]) for row in rows)

    def line(name: str, place: str, *others: str) -> str:
        place = f" {place:>{max(8, len(coordinate))}}" if coordinate else ""
        return f"{name:{width}}{place}" + " {:>8} {:>7} {:11} {}".format(*others)

    return [line("id", coordinate or "", "size", "atoms", "reason", "boundary")] + [
        line(
            row["id"], f"{row['coordinate']:.3f}", f"{row['size']:.3f}", str(row["atoms"]),
            row["reason"], title_of(row),
        )
        for row in rows
    ]  # fmt: skip


def describe_progress(results: Results) -> str:
    boundaries = results.boundaries
    state = boundaries["status"].str.split(":").str[0]
    counts = ", ".join(f"{(state == word).sum()} {word}" for word in ("done", "pending", "failed"))
    lines = [f"{results.plan.config['name']}: {counts}"]
    for kind in dict.fromkeys(task.kind for task in results.plan.tasks.values()):
        cpu_s = [s for f, s in results.cpu_s_of_done.items() if results.plan.tasks[f].kind == kind]
        total = sum(task.kind == kind for task in results.plan.tasks.values())
        lines.append(
            f"  {kind}: {len(cpu_s)} of {total} runs, {sum(cpu_s) / 3600:.3f} CPU-hours spent"
        )
    if results.plan.left_out:
        lines.append(
            f"  left out, since the budget was spent: {results.plan.left_out} of the picks"
        )
    failed = boundaries[state == "failed"].to_dict("records")
    lines += [f"  {row['id']} ({title_of(row)}): {row['status']}" for row in failed]
    lines += _margin_lines(boundaries)
    cautions = boundaries["caution"].dropna().astype(str).str.split("; ").explode().value_counts()
    lines += [f"  caution, {text}: {count}" for text, count in cautions.items() if text != OUTDATED]
    if results.outdated:
        kinds = Counter(results.plan.tasks[folder].kind for folder in sorted(results.outdated))
        each = ", ".join(f"{count} {kind}" for kind, count in kinds.items())
        lines.append(f"  outdated, from an older method: {each} (`gbirr run` redoes them)")
    lines += [f"  {line}" for each in results.findings for line in each.describe()]
    if (state != "done").any():
        lines.append(_cost_left(results.plan, results.cpu_s_of_done.__contains__))
    return "\n".join(lines)


def _margin_lines(boundaries: pd.DataFrame) -> list[str]:
    margins, lines = relative_margins(boundaries).dropna(), []
    if len(margins):
        widest = title_of(boundaries.loc[margins.idxmax()].to_dict())
        lines.append(
            f"  margin of γ: {margins.median():.1%} in the median, and {margins.max():.1%} at "
            f"most, for {widest}; a higher search.effort narrows it"
        )
    if unconverged := int(doubted_without_margin(boundaries).sum()):
        lines.append(f"  energy not converged, and without a margin: {unconverged}")
    return lines


def describe_idle(root: Path, last: str | None) -> str:
    """For a run that found nothing to do. Reads no record, so that it is quick."""
    if last in ("bulk", "characters", "pre_evaluate"):
        return EARLY_TARGETS[last].format(root)
    plan = read_plan(latest_plan(root))
    if last:
        return f"{describe_selection(plan, root)}\n{EARLY_TARGETS[last].format(root)}"
    return describe_outputs(root)


def describe_outputs(root: Path) -> str:
    others = (line for each in offered("tables", "FINDINGS") for line in each.pointers(root))
    return "\n".join([f"Table: {root / 'boundaries.csv'}", f"Figures: {root / 'figures'}", *others])


def _cost_left(plan: Plan, is_done: Callable[[str], bool]) -> str:
    hours = defaultdict[str, float](float)
    for task in plan.tasks.values():
        hours[STAGES[task.kind].group] += (not is_done(task.folder)) * task.cpu_s / 3600
    shares = ", ".join(f"{group} {share_h:.3f}" for group, share_h in hours.items())
    return f"Estimated CPU-hours to go: {sum(hours.values()):.3f} ({shares})"


def last_early_target(targets: Collection[str]) -> str | None:
    """None unless the run stops before any simulation."""
    asked = [target for target in EARLY_TARGETS if target in targets]
    return asked[-1] if asked and len(asked) == len(targets) else None
