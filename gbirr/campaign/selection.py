"""From a family's candidates to the rows of the boundaries that are picked."""

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from itertools import chain, islice
from math import hypot
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from gbirr.campaign.stage import Row
from gbirr.descriptions.frames import disorientation_deg, frames_of, unit
from gbirr.families.characters import MATRIX_COLUMNS, character_of, character_table
from gbirr.families.pre_evaluation import AREA_COLUMNS, pre_evaluate
from gbirr.geometry.character import Character
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.hexagonal import fit_of
from gbirr.geometry.identity import identify
from gbirr.geometry.miller import format_vector
from gbirr.geometry.variants import as_simulated
from gbirr.inputs.family import Family
from gbirr.sampling.farthest_point import spread
from gbirr.sampling.selection import RANDOM, Pick, all_reasons, is_special, select
from gbirr.sampling.settings import AREA_COLUMN, SelectionSettings


def sizes(table: pd.DataFrame, size: str, per_sigma: bool) -> pd.Series:
    """A twin without a Σ shares every site of its plane, and so counts as Σ1."""
    return table[AREA_COLUMN[size]] / (table["sigma"].astype(float).fillna(1) if per_sigma else 1)


@dataclass(frozen=True)
class Prices:
    """`spent_s` is what a row's finished tasks took, and `due_s` the estimate for the others.

    `shared_s` is a family's part of what all boundaries need, such as a guide. The last plan
    `reached` so far in each budget's order of picks.
    """

    estimate_s: Callable[[Row], float]
    spent_s: Callable[[Row], float]
    due_s: Callable[[Row], float]
    reached: Callable[[str], int]
    shared_s: float = 0.0

    def affordable(self, budget: str, whole_s: float, rows: Iterator[Row]) -> Iterator[Row]:
        """Up to the first that has no room. One that is begun always stays, and pays first.

        Finished work counts as at least its estimate, so that picks do not creep in at each edit.
        """
        earlier = list(islice(rows, self.reached(budget)))
        begun = [row for row in earlier if self.spent_s(row)]
        left_s = whole_s - max(
            sum(self.spent_s(row) + self.due_s(row) for row in begun),
            sum(map(self.estimate_s, begun)),
        )
        begun_ids = {row["id"] for row in begun}
        for number, row in enumerate(chain(earlier, rows), 1):
            if row["id"] not in begun_ids:
                left_s -= max(self.estimate_s(row), self.spent_s(row))
            if left_s >= 0 or row["id"] in begun_ids or row["reason"] == "reference":
                yield row | {"budget": budget, "place_in_budget": number}
            elif number > len(earlier):
                return


def budgets_s(family: Family, budget_cpu_h: float, shared_s: float) -> dict[str, float]:
    """The random boundaries have a share of their own."""
    whole_s = 3600 * budget_cpu_h
    for_random_s = family.share_for_random * whole_s
    return {family.name: whole_s - for_random_s - shared_s, f"{family.name}/{RANDOM}": for_random_s}


def pick_boundaries(
    family: Family,
    shared: SelectionSettings,
    table: pd.DataFrame,
    crystal: Crystal,
    prices: Prices | None,
) -> tuple[dict[str, Any], list[Row], pd.DataFrame]:
    """The resolved selection settings, a row for each pick, and the table with its verdicts."""
    given = _with_defaults(family, shared.overridden_by(family.selection))
    by_distance = given.spread == "distance" and given.n_exam != "all"
    candidates = offered = table[table["listed"]] if "listed" in table else table
    if family.coordinate_name and given.n_exam != "all" and not by_distance:
        candidates = offered.dropna(subset="coordinate")
    size = sizes(candidates, given.size, bool(given.per_sigma))
    threshold = family.usual_threshold(size) if given.threshold is None else given.threshold
    special = is_special(size.to_numpy(), threshold)
    candidates = candidates.assign(size=size, special=special)
    coordinate = candidates["coordinate"]
    span = family.span(crystal) or (float(coordinate.min()), float(coordinate.max()))
    reasons = pd.Series("it has no coordinate", offered.index, dtype=object)
    if by_distance:
        rows = dict(_by_distance(family, given, threshold, candidates, crystal, prices))
        reasons[:] = "n_exam" if given.budget_cpu_h is None else "budget_cpu_h"
        reasons += " was used up by earlier picks"
        reasons[list(rows)] = [row["reason"] for row in rows.values()]
        if family.usual_spread != "distance":  # its figures join the picks along the coordinate
            rows = {i: rows[i] for i in coordinate[sorted(rows)].sort_values(kind="stable").index}
    else:
        position = coordinate.fillna(np.inf).to_numpy() if family.coordinate_name else None
        picks = select(
            size.to_numpy(),
            position,
            candidates["reference"].to_numpy(),
            n_exam=None if given.n_exam == "all" else given.n_exam,
            threshold=threshold,
            weight=given.weight,
            span=span,
        )
        chosen = candidates.iloc[[each.index for each in picks]].to_dict("index")
        rows = {
            i: _row(family, chosen[i], each, crystal) for i, each in zip(chosen, picks, strict=True)
        }
        reasons[candidates.index] = all_reasons(picks, special, position, span)
    resolved = {
        "name": family.name,
        "slug": family.slug,
        "type": family.type,
        "layout": family.layout,
        "coordinate": family.coordinate_name,
        "span": span if family.coordinate_name else None,
        "candidates": len(candidates),
        "without_coordinate": len(offered) - len(candidates),
        **given.model_dump(),
        "threshold": threshold,
    }
    reasons = reasons.reindex(table.index, fill_value="its ratio is not listed")
    verdicts = table.assign(picked=table.index.isin(rows), reason=reasons.astype("category"))
    picked = list(rows.values())
    return resolved, [*picked, *_at_random(family, given, picked, crystal, prices)], verdicts


def _with_defaults(family: Family, given: SelectionSettings) -> SelectionSettings:
    usual: dict[str, Any] = {"per_sigma": family.one_misorientation, "spread": "distance"}
    if given.budget_cpu_h is None:
        usual["n_exam"] = "all" if family.listed else family.usual_n_exam
        usual["spread"] = family.usual_spread
    return given.model_copy(update=usual | given.model_dump(exclude_none=True))


def _by_distance(
    family: Family,
    given: SelectionSettings,
    threshold: float,
    candidates: pd.DataFrame,
    crystal: Crystal,
    prices: Prices | None,
) -> Iterator[tuple[Any, Row]]:
    """As many as the count or the budget has room for."""
    picks = spread(
        unit(candidates[MATRIX_COLUMNS].to_numpy(float).reshape(-1, 2, 3, 3)),
        candidates["size"].to_numpy(),
        np.linalg.norm(candidates[[f"v_p_{i}" for i in "123"]].to_numpy(), axis=1),
        candidates["reference"].to_numpy(),
        threshold=threshold,
        weight=given.weight,
    )
    rows = (
        _row(family, candidates.iloc[each.index].to_dict(), each, crystal)
        | {"candidate": candidates.index[each.index]}
        for each in picks
    )
    if given.budget_cpu_h and prices:
        budget, whole_s = next(iter(budgets_s(family, given.budget_cpu_h, prices.shared_s).items()))
        kept = prices.affordable(budget, whole_s, rows)
    else:
        kept = _within(float(given.n_exam or 0), rows, lambda row: row["reason"] != "reference")
    return ((row.pop("candidate"), row) for row in kept)


def _within(left: float, rows: Iterator[Row], price: Callable[[Row], float]) -> Iterator[Row]:
    for row in rows:
        if (left := left - price(row)) < 0:
            return
        yield row


def _at_random(
    family: Family,
    given: SelectionSettings,
    picked: list[Row],
    crystal: Crystal,
    prices: Prices | None,
) -> Iterator[Row]:
    """Beside a count, area stands for cost, so that they are the same on every machine."""
    if not family.share_for_random:
        return
    rows = (_drawn(family, given, each, crystal) for each in family.random_characters(crystal))
    if given.budget_cpu_h and prices:
        *_, (budget, whole_s) = budgets_s(family, given.budget_cpu_h, prices.shared_s).items()
        kept = prices.affordable(budget, whole_s, rows)
    else:
        area_a2 = family.share_for_random * sum(row["area"] for row in picked)
        kept = _within(area_a2, rows, itemgetter("area"))
    taken = {row["id"] for row in picked}
    for row in kept:
        if row["id"] not in taken:
            taken.add(row["id"])
            yield row


def _drawn(family: Family, given: SelectionSettings, character: Character, crystal: Crystal) -> Row:
    table = character_table([character], disorientation_deg(frames_of([character])))
    table = pre_evaluate(table, crystal)
    table = table.assign(size=sizes(table, given.size, bool(given.per_sigma)), special=False)
    return _row(family, table.iloc[0].to_dict(), Pick(0, RANDOM), crystal)


def _row(family: Family, candidate: dict[Any, Any], picked: Pick, crystal: Crystal) -> Row:
    character = character_of(candidate, crystal)
    identity = asdict(identify(character))
    simulated, swapped = as_simulated(character)
    for name in ("disorientation_axis", "plane_p", "plane_q"):
        identity[name] = f"[{format_vector(identity[name])}]"
    plain = ("name", "coordinate", "phi_deg", "f_r", "f_s", "sigma", "theta_deg", "s_sigma_iir")
    numbers = {name: candidate.get(name) for name in (*plain, *AREA_COLUMNS)}
    numbers = {name: None if pd.isna(x) else x for name, x in numbers.items()}
    sigma, (p, q) = numbers["sigma"] and int(numbers["sigma"]), character.rows_text()
    fit = fit_of(character, crystal)
    if sigma and not character.sigma:  # a twin among a pair's boundaries has the pair's Σ
        fit["ca_squared"] = str(character.rotation.system.ca_squared)
    return identity | {
        "family": family.name,
        **numbers | {"sigma": sigma},
        **fit,
        "s_sigma_iir_conventional": candidate["area_conventional"] / (sigma or 1),
        "period_a": hypot(*crystal.cartesian([candidate[f"v_p_{i}"] for i in "123"])),
        "reason": picked.reason,
        "target": picked.target,
        "p": f"[{p}]",
        "q": f"[{q}]",
        "given": character.to_dict(),
        "simulated": simulated.to_dict(),
        "grains_swapped": swapped,
        "user_columns": json.loads(candidate.get("user_columns", "{}")),
        "size": float(candidate["size"]),
        "special": bool(candidate["special"]),
    }
