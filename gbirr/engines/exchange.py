"""A sweep of Monte Carlo in the elements, on the core or by any potential's energies.

Elements are numbered as the material's species. One more, the last, is an empty place. Points of
that kind are strewn anew for each sweep, so an interstitial comes and goes by the same rule as any
other element.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from gbirr.engines.core import binding
from gbirr.engines.core.engine import CoreEngine
from gbirr.engines.engine import Loaded
from gbirr.engines.targets.target import Target
from gbirr.materials.material import Material
from gbirr.structures.cells import ball_in_vacuum
from gbirr.structures.grain import Array, types_of
from gbirr.structures.nearby import lengths_A, separations_A

UNLIMITED = 10**8


@dataclass(frozen=True, eq=False)
class Rules:
    """Each array has a value for each element. One that sits `between` the sites needs `room_A`.

    So many `more` and `fewer` atoms of each are allowed than there are.
    """

    kT_eV: float
    potentials_eV: Array
    takes_part: np.ndarray
    between: np.ndarray
    room_A: float
    more: np.ndarray
    fewer: np.ndarray


class Trials(NamedTuple):
    """Each is of an atom, or of an empty point if its number is negative."""

    atoms: np.ndarray
    points_A: Array
    draws: Array


Sweep = Callable[[Loaded, Rules, Trials], tuple[np.ndarray, Array]]
"""It gives the element that each trial chose, and what each would have added to the energy."""


def sweep_on_the_core(
    core: CoreEngine, atoms: Loaded, rules: Rules, trials: Trials
) -> tuple[np.ndarray, Array]:
    counts = (
        tuple(each.astype(int))
        for each in (rules.takes_part, rules.between, rules.more, rules.fewer)
    )
    given = binding.Exchange(rules.kT_eV, tuple(rules.potentials_eV), rules.room_A, *counts)
    count = len(trials.atoms)
    chosen, changes_eV = np.empty(count, np.int32), np.empty((count, core.nothing + 1))
    core.load_atoms(atoms)
    numbers = trials.atoms.astype(np.int32)
    core.call("exchange", given, count, numbers, trials.points_A, trials.draws, chosen, changes_eV)
    return chosen, changes_eV


def sweep_in_clusters(
    target: Target, material: Material, atoms: Loaded, rules: Rules, trials: Trials
) -> tuple[np.ndarray, Array]:
    """A trial evaluates the ball of atoms that can feel its site, once for each element."""
    names, nothing = np.array(material.species, atoms.species.dtype), len(material.species)
    positions_A = np.vstack([atoms.positions_A, trials.points_A])
    elements = np.append(types_of(atoms.species, material.species), [nothing] * len(trials.atoms))
    in_sites_A = atoms.positions_A[~rules.between[elements[: len(atoms.species)]]]
    rules = replace(rules, more=rules.more.copy(), fewer=rules.fewer.copy())
    reach_A = max(material.surface_depth_A, 2 * material.cutoff_A)  # its neighbours' neighbours
    chosen, changes_eV = [], np.full((len(trials.atoms), nothing + 1), np.inf)

    def energy_eV(site: int, element: int) -> float:
        elements[site] = element
        there = elements != nothing
        ball, _ = ball_in_vacuum(
            atoms.cell_A, positions_A[there], names[elements[there]], positions_A[site], reach_A
        )
        return target.evaluate(ball).energy_eV

    for trial, (atom, point_A, draw) in enumerate(zip(*trials, strict=True)):
        now = elements[site := atom if atom >= 0 else len(atoms.species) + trial]
        others = (
            rules.takes_part
            & (rules.between == rules.between[now])
            & (np.arange(nothing + 1) != now)
        )
        changes_eV[trial, now] = 0
        if (
            not rules.between[now]
            or lengths_A(separations_A(in_sites_A, point_A, atoms.cell_A)).min() >= rules.room_A
        ):
            now_eV = energy_eV(site, now)
            changes_eV[trial, others] = [
                energy_eV(site, each) - now_eV for each in np.flatnonzero(others).tolist()
            ]
        gains = (rules.potentials_eV - changes_eV[trial]) / rules.kT_eV
        gains[others & ((rules.more <= 0) | (rules.fewer[now] <= 0))] = -np.inf
        elements[site] = wanted = int(np.argmax(np.cumsum(scipy.special.softmax(gains)) > draw))
        for element, step in ((wanted, 1), (now, -1)):
            rules.more[element] -= step
            rules.fewer[element] += step
        chosen.append(wanted)
    return np.array(chosen, int), changes_eV
