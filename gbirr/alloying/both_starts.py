"""The runs from an empty and from a full boundary, and whether they have met."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from gbirr.alloying.adsorption import adsorption_kT
from gbirr.alloying.approach import Approach, Specimen
from gbirr.alloying.lattice import stretched
from gbirr.alloying.mixture import Mixture
from gbirr.alloying.reservoir import ABOVE_SOLUBILITY, NO_EXCHANGE, Reservoir
from gbirr.alloying.result import Equilibrium
from gbirr.alloying.settings import State
from gbirr.alloying.tally import BIN_A, Tally
from gbirr.engines.engine import MJ_M2_PER_EV_A2
from gbirr.engines.forces import Forces
from gbirr.structures.grain import Array
from gbirr.structures.slab import Slab
from gbirr.thermal.comparison import relaxed

NOT_EQUILIBRATED, TOO_WIDE = "empty and full starts disagree", "enriched too far from the boundary"
_SKIPPED, _MOST_APART, _LEAST_EMPTY = 0.3, 3.0, 0.04  # the second is in errors
_SMALL_EXCESS = 2.0  # in planes of the grains' own solute, below which the error need not fall
_MOST_FILLINGS, _PLAINLY = 3, 5.0  # the second is in errors
_GRAINS_CHANGED = 3.0  # times their composition


class BothStarts:
    """Excesses are in atoms for the whole cell."""

    def __init__(
        self, specimen: Specimen, mixture: Mixture, grains: Reservoir, forces: Forces, state: State
    ) -> None:
        self._mixture, self._grains, self._forces, self._state = mixture, grains, forces, state
        self._nm2, rng = specimen.slab.area_A2 / 100, np.random.default_rng(state.seed)
        self._runs = [
            Approach(
                specimen, mixture, np.array(grains.potentials_eV), forces, state.temperature_K, rng
            )
            for _ in range(2)
        ]
        crystal = specimen.slab.crystal
        self._plane = specimen.slab.area_A2 * crystal.neighbour_distance_A / crystal.volume_A3_atom
        self._tallies, self._structures = list[Tally](), list[Slab]()

    def converge(self, sweeps: tuple[int, int], tick: Callable[[], object]) -> None:
        (empty, full), solutes, more = self._runs, self._mixture.free, sweeps[0]
        empty.empty(solutes)
        empty.find_boosts(more // 3)
        full.boosts = empty.boosts
        # The full start must hold more than the empty one comes to, or both would rise.
        for _ in range(_MOST_FILLINGS):
            filled = full.fill(solutes, max(each.count_in_the_core(solutes) for each in self._runs))
            full.tallied(more // 3)
            if full.count_in_the_core(solutes) < filled:
                break
        self._tallies = [each.tallied(0) for each in self._runs]
        while True:
            for approach, tally in zip(self._runs, self._tallies, strict=True):
                for _ in range(2):
                    approach.tallied(more // 2, tally)
                    self._structures.append(approach.run.slab)
                    tick()
            done = len(self._tallies[0].counts)
            is_hopeless = self._flag() in (ABOVE_SOLUBILITY, TOO_WIDE)
            if is_hopeless or done >= sweeps[1] - 1 or self._is_precise():
                return
            more = min(done, sweeps[1] - done)

    def result(self, unknown: Equilibrium, shown: np.ndarray) -> Equilibrium:
        if (flag := self._flag()) in (ABOVE_SOLUBILITY, NO_EXCHANGE, TOO_WIDE):
            return replace(unknown, flag=flag)
        means, error, _ = self._excesses()
        error = np.hypot(error, self._left_in_the_rim())  # about as much lies beyond it
        in_grains, profile = (self._mean_of(name) for name in ("in_grains", "profiles"))
        excesses = [
            replace(
                own,
                excess_per_nm2=None if flag else float(means[:, each].mean() / self._nm2),
                excess_err_per_nm2=None if flag else float(error[each] / self._nm2),
                from_empty_per_nm2=float(means[0, each] / self._nm2),
                from_full_per_nm2=float(means[1, each] / self._nm2),
                grains_concentration=float(in_grains[each] / in_grains[:-1].sum()),
                chemical_potential_eV=None
                if self._mixture.between[each]
                else self._grains.potentials_eV[each],
            )
            for own, each in zip(unknown.excesses, shown, strict=True)
        ]
        found = replace(unknown, excesses=excesses, flag=flag, sweeps=len(self._tallies[0].counts))
        if flag:
            return found
        atoms, cold = profile.sum(axis=1), self._forces.material.crystal
        columns: dict[str, list[float | None]] = {
            "height_A": (BIN_A * (np.arange(len(atoms)) - len(atoms) // 2)).tolist()
        }
        for own, each in zip(excesses, shown, strict=True):
            columns[own.solute] = [
                float(n / total) if total > 1 else None
                for n, total in zip(profile[:, each], atoms, strict=True)
            ]
        strain = self._grains.strain
        structures = [
            relaxed(stretched(each, cold, strain), self._forces) for each in self._structures[-4:]
        ]
        return replace(found, profile=columns, structures=structures, strain=strain)

    def energy_change(self, found: Equilibrium) -> dict[str, Any]:
        (means, errors, _), free, approach = self._excesses(), self._mixture.free, self._runs[1]
        own = float(means[:, free].mean(axis=0).sum()), float(np.linalg.norm(errors[free]))
        total, error = adsorption_kT(approach, *own, max(8, found.sweeps // 10))
        unit_mJ_m2 = approach.run.kT_eV / (100 * self._nm2) * MJ_M2_PER_EV_A2
        if np.isnan(total):
            return {}
        return {
            "energy_change_mJ_m2": -total * unit_mJ_m2,
            "energy_change_err_mJ_m2": error * unit_mJ_m2,
        }

    def _excesses(self) -> tuple[Array, Array, Array]:
        """Of each run; the whole error of their mean; and the error of their difference."""
        means, errors = self._of_each_run("excesses")
        apart, response = (
            np.hypot(*errors),
            np.mean([each.response(_SKIPPED) for each in self._tallies], axis=0),
        )
        of_grains = (
            np.linalg.norm(response * self._grains.errors_eV, axis=1) / self._runs[0].run.kT_eV
        )
        return means, np.hypot(np.maximum(apart, np.ptp(means, axis=0)) / 2, of_grains), apart

    def _left_in_the_rim(self) -> Array:
        """What the window's rim adds to each excess, where that is plainly more than noise."""
        means, errors = self._of_each_run("in_the_rim")
        noise = np.maximum(np.hypot(*errors), np.ptp(means, axis=0)) / 2
        return np.where(abs(mean := means.mean(axis=0)) > _PLAINLY * noise, abs(mean), 0.0)

    def _of_each_run(self, name: str) -> Array:
        """The means of these rows of the tallies, and then their errors."""
        return np.swapaxes(
            [each.mean(getattr(each, name), _SKIPPED) for each in self._tallies], 0, 1
        )

    def _mean_of(self, name: str) -> Array:
        return np.asarray(self._of_each_run(name)[0].mean(axis=0))

    def _wanted_error(self, means: Array) -> Array:
        small = _SMALL_EXCESS * self._plane * np.minimum(self._mixture.per_site, 0.1)
        return np.asarray(self._state.relative_error * np.maximum(abs(means).mean(axis=0), small))

    def _is_precise(self) -> bool:
        (means, error, _), free = self._excesses(), self._mixture.free
        return not self._flag() and bool(np.all(error[free] <= self._wanted_error(means)[free]))

    def _flag(self) -> str | None:
        free, boosted = self._mixture.free, self._tallies[0].boosts.any()
        expected = self._mixture.per_site[free]
        if not boosted and np.any(
            self._mean_of("in_grains")[free] > _GRAINS_CHANGED * expected + 0.02
        ):
            return ABOVE_SOLUBILITY
        means, _, apart = self._excesses()
        if np.any((self._left_in_the_rim() > self._wanted_error(means))[free]):
            return TOO_WIDE
        limits = np.maximum(_MOST_APART * apart, self._wanted_error(means))
        if np.any(np.ptp(means, axis=0)[free] > limits[free]):
            return NOT_EQUILIBRATED
        if boosted and min(each.empty_share(_SKIPPED) for each in self._tallies) < _LEAST_EMPTY:
            return NO_EXCHANGE
        return None
