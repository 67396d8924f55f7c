"""A boundary in equilibrium with grains of a given composition."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from gbirr.alloying.adsorption import adsorption_kT
from gbirr.alloying.approach import Approach, BoundaryLost, Specimen
from gbirr.alloying.lattice import stretched
from gbirr.alloying.mixture import Mixture
from gbirr.alloying.reservoir import ABOVE_SOLUBILITY, NO_EXCHANGE, Reservoir, reservoir_of
from gbirr.alloying.settings import State
from gbirr.alloying.tally import BIN_A, Tally
from gbirr.engines.engine import MJ_M2_PER_EV_A2
from gbirr.engines.forces import Forces
from gbirr.materials.formula import is_alloy
from gbirr.structures.grain import Array
from gbirr.structures.slab import Slab
from gbirr.support.cache import Cache
from gbirr.thermal.comparison import relaxed
from gbirr.thermal.expansion import thermal_expansion

EQUILIBRIUM_METHOD = 1
NOT_EQUILIBRATED = "empty and full starts disagree"
FIRST_SWEEPS, MOST_SWEEPS = 300, 2400  # of each run. Off the core, a sweep tries fewer atoms
_SKIPPED, _MOST_APART, _LEAST_EMPTY = 0.3, 3.0, 0.04  # the second is in errors
_SMALL_EXCESS = 2.0  # in planes of the grains' own solute, below which the error need not fall
_GRAINS_CHANGED = 3.0  # times their composition


@dataclass(frozen=True)
class Excess:
    """Of one element, against the lattice's sites. It is None unless both starts agree."""

    solute: str
    bulk_concentration: float
    excess_per_nm2: float | None = None
    excess_err_per_nm2: float | None = None
    from_empty_per_nm2: float | None = None
    from_full_per_nm2: float | None = None
    grains_concentration: float | None = None
    chemical_potential_eV: float | None = None


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """`flag` says why there is no excess. The `structures` are relaxed at 0 K, with their solutes.

    The `profile` has a list for the heights, and one of each element's atomic fractions there.
    """

    temperature_K: float
    excesses: list[Excess]
    flag: str | None = None
    energy_change_mJ_m2: float | None = None
    energy_change_err_mJ_m2: float | None = None
    sweeps: int = 0
    profile: dict[str, list[float | None]] = field(default_factory=dict)
    structures: list[Slab] = field(default_factory=list)
    strain: float = 0.0
    cpu_s: float = 0.0

    def summary(self) -> dict[str, Any]:
        """The first solute's values also stand by themselves."""
        own = {key: value for key, value in vars(self).items() if key != "structures"}
        return asdict(self.excesses[0]) | own | {"excesses": [*map(asdict, self.excesses)]}


def equilibrium_of(
    cut: Callable[[float], Slab],
    state: State,
    forces: Forces,
    cache: Cache,
    tick: Callable[[], object],
    *,
    with_gibbs: bool = True,
) -> Equilibrium:
    """`cut` gives the pure boundary with at least so much of each grain, between thin caps."""
    began_s = forces.cpu_s
    found = _equilibrium(cut, state, forces, cache, tick, with_gibbs)
    return replace(found, cpu_s=forces.cpu_s - began_s)


def _equilibrium(
    cut: Callable[[float], Slab],
    state: State,
    forces: Forces,
    cache: Cache,
    tick: Callable[[], object],
    with_gibbs: bool,
) -> Equilibrium:
    material, heat_K = forces.material, state.temperature_K
    mixture, warm = (
        Mixture.of(state.concentrations, forces),
        thermal_expansion(forces, cache).at(heat_K),
    )
    most = state.max_sweeps or MOST_SWEEPS
    sweeps = min(FIRST_SWEEPS, most), most
    key = [EQUILIBRIUM_METHOD, material.key, bool(forces.core), state.concentrations, heat_K, most]
    grains = Reservoir(
        **cache.get(
            "reservoir",
            key,
            lambda: asdict(
                reservoir_of(mixture, warm, forces, heat_K, (sweeps[0] // 2, most // 2), tick)
            ),
        )
    )
    fractions = mixture.per_site / mixture.per_site.sum()
    shown = np.flatnonzero(fractions) if is_alloy(material.element) else mixture.free
    order = [*state.concentrations, *material.species]
    shown = np.array(sorted(shown, key=lambda each: order.index(material.species[each])))
    unknown = Equilibrium(
        heat_K, [Excess(material.species[each], float(fractions[each])) for each in shown]
    )
    if grains.flag:
        return replace(unknown, flag=grains.flag)
    specimen = Specimen.of(cut, warm, grains.strain, forces)
    both = _Both(specimen, mixture, grains, forces, state)
    try:
        both.converge(sweeps, tick)
        found = both.result(unknown, shown)
        if found.flag or not with_gibbs or is_alloy(material.element):
            return found
        return replace(found, **both.energy_change(found))
    except BoundaryLost as lost:
        return replace(unknown, flag=str(lost))


class _Both:
    """The runs from an empty and from a full boundary. Excesses are in atoms for the whole cell."""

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
        full.fill(solutes, empty.count_in_the_core(solutes))
        full.tallied(more // 3)
        self._tallies = [each.tallied(0) for each in self._runs]
        while True:
            for approach, tally in zip(self._runs, self._tallies, strict=True):
                for _ in range(2):
                    approach.tallied(more // 2, tally)
                    self._structures.append(approach.run.slab)
                    tick()
            done = len(self._tallies[0].counts)
            if self._flag() == ABOVE_SOLUBILITY or done >= sweeps[1] - 1 or self._is_precise():
                return
            more = min(done, sweeps[1] - done)

    def result(self, unknown: Equilibrium, shown: np.ndarray) -> Equilibrium:
        if (flag := self._flag()) in (ABOVE_SOLUBILITY, NO_EXCHANGE):
            return replace(unknown, flag=flag)
        means, error, _ = self._excesses()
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
        """Of each run; the error of their mean, with the potentials' own; and that of their difference."""
        means, errors = np.transpose(
            [each.mean(each.excesses, _SKIPPED) for each in self._tallies], (1, 0, 2)
        )
        apart, response = (
            np.hypot(*errors),
            np.mean([each.response(_SKIPPED) for each in self._tallies], axis=0),
        )
        of_grains = (
            np.linalg.norm(response * self._grains.errors_eV, axis=1) / self._runs[0].run.kT_eV
        )
        return means, np.hypot(np.maximum(apart, np.ptp(means, axis=0)) / 2, of_grains), apart

    def _mean_of(self, name: str) -> Array:
        return np.asarray(
            np.mean([each.mean(getattr(each, name), _SKIPPED)[0] for each in self._tallies], axis=0)
        )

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
        limits = np.maximum(_MOST_APART * apart, self._wanted_error(means))
        if np.any(np.ptp(means, axis=0)[free] > limits[free]):
            return NOT_EQUILIBRATED
        if boosted and min(each.empty_share(_SKIPPED) for each in self._tallies) < _LEAST_EMPTY:
            return NO_EXCHANGE
        return None
