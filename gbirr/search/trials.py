"""One trial of the search: make a structure in a thin slab, anneal its boundary, minimise it."""

from contextlib import suppress
from functools import partial

import numpy as np
from ase import units
from numpy.random import Generator

from gbirr.engines.engine import MJ_M2_PER_EV_A2, Engine, Heating
from gbirr.search import moves
from gbirr.search.facets import random_facets
from gbirr.search.measurement import measure_as_is
from gbirr.search.minimum import Kind, Minimum, kind_of
from gbirr.search.patches import with_better_patches
from gbirr.search.reordering import reordered
from gbirr.search.settings import Budget, LARGE_a2
from gbirr.search.spots import with_remelted_spots
from gbirr.search.thickness import screening_cap_a, screening_half_a
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.cutting import trimmed
from gbirr.structures.excess import excess_of
from gbirr.structures.merging import merged, without_clashes
from gbirr.structures.slab import Slab, join_grains
from gbirr.structures.supercell import PRIMITIVE, Supercell, supercells_of
from gbirr.support.errors import SimulationError

# Temperatures are in units of the melting point. Only the boundary is heated, so it may melt.
_LONG_START, _SHORT_START, _END = (0.8, 1.1), (0.55, 0.95), 0.25
_LONG_ANNEAL, _LONG_NETWORK_ANNEAL = 7, 10  # times the steps of a short one
_SMALL_HOPS = {
    "anneal": 0.2, "insert": 0.22, "remove": 0.22, "swap": 0.1, "melt": 0.04, "recut": 0.7,
    "spot": 1.0,
}  # fmt: skip
_LARGE_HOPS = {
    "anneal": 0.045, "insert": 0.015, "remove": 0.015, "recut": 0.1, "spot": 1.0
}  # fmt: skip
_ANTISITES, _SWAPS = 0.5, 4  # their odds where a compound can have them, and how many one hop tries
_MOST_ATTEMPTS = 16
_LEAST_PATCHY = 8  # in square neighbour distances: in a smaller cell all changes touch
_LONG_RECUTS = 0.4
_FACETED_IF_SMALL, _FACETED_IF_LARGE = 0.5, 0.15  # of the starts
_SPOT_START, _SPOT_ANNEAL = (1.25, 1.75), 1.3
_RATTLE_A = 0.02
_COLLAPSED = 0.55  # of the neighbour distance
_WORTH_REFINING = 1.002  # of the rival's energy
_AREA_FOR_EACH_ATOM_a2 = 10.0
_OFF_CENTRE, _MOST_GROWTH = 0.3, 1.6  # of the half thickness


class Trials:
    def __init__(self, engine: Engine, bicrystal: Bicrystal, budget: Budget) -> None:
        self._engine, self._bicrystal, self._budget = engine, bicrystal, budget
        self._spacing_A = bicrystal.crystal.neighbour_distance_A
        self._half_A = (
            budget.thickness_factor
            * screening_half_a(bicrystal.period_a)
            * bicrystal.crystal.cube_A
        )
        self._cap_A = screening_cap_a(engine.material) * bicrystal.crystal.cube_A
        self._long_anneal = _LONG_NETWORK_ANNEAL if bicrystal.crystal.is_network else _LONG_ANNEAL
        self.most_cells = budget.most_cells(bicrystal.area_a2)
        joined = join_grains(bicrystal, self._half_A, self._cap_A)
        self.coincident = moves.balanced(
            without_clashes(joined, 0.6), 0.0, np.random.default_rng(0)
        )
        crystal = bicrystal.crystal
        self._has_antisites = len(crystal.elements) > 1 and not crystal.is_ionic
        # The caps' surfaces are the same in all trials, so one slab tells their energy.
        deep = self.coincident.thickened(0, 0, 2 * engine.material.surface_depth_A)
        engine.load(deep)
        inside_mJ_m2 = measure_as_is(engine.read(), engine.material).energy_mJ_m2
        self._surfaces_mJ_m2 = 0.0
        engine.load(self.coincident)
        self._surfaces_mJ_m2 = self._scored().score_mJ_m2 - inside_mJ_m2

    def coincident_start(self, rng: Generator) -> Minimum:
        """No shift at all: the answer for twins and for many twist boundaries."""
        return self.minimised(moves.rattled(self.coincident, _RATTLE_A, rng))

    def adopted(self, slab: Slab, centre_A: float) -> Minimum:
        """A structure from elsewhere, in a slab as thin as the trials'."""
        return self.minimised(trimmed(slab, centre_A, self._half_A, self._cap_A))

    def random_start(
        self, kind: Kind | None, rival_mJ_m2: float, heat: float, rng: Generator
    ) -> Minimum:
        """Without a `kind`, the primitive cell gets as many atoms as fit."""
        share = _FACETED_IF_LARGE if self._bicrystal.area_a2 > LARGE_a2 else _FACETED_IF_SMALL
        faceted = (not kind or kind[0] == PRIMITIVE) and rng.random() < share
        facets = random_facets(self._bicrystal, rng) if faceted else None
        wider_A = facets.height_A if facets else 0.0
        slab = moves.random_start(self._bicrystal, self._half_A + wider_A, self._cap_A, rng, facets)
        if kind:
            slab = self._with_left_over(slab.repeated(*kind[0]), kind[1], 0.0, rng)
        # Molten diamond does not crystallise again in the time of an anneal, so little is melted.
        widest_A = (
            1.6 * self._spacing_A if self._bicrystal.crystal.is_network else 0.75 * self._half_A
        )
        reach_A = wider_A + np.exp(rng.uniform(*np.log([1.1 * self._spacing_A, widest_A])))
        slab = self._annealed(slab, 0.0, reach_A, heat, rng, self._long_anneal)
        return self.minimised(slab, rival_mJ_m2)

    def hop(
        self,
        parent: Minimum,
        heat: float,
        rival_mJ_m2: float,
        rng: Generator,
        *,
        allowed_eV: float = 0.0,
        move: str | None = None,
    ) -> tuple[str, Minimum | None]:
        """The move, and where it led. A rise of `allowed_eV` would still be of use.

        Spots that plainly lead to nothing new and low cost little, so another move follows them.
        """
        heating = partial(self._heating, _SPOT_START, heat, _SPOT_ANNEAL)
        move = move or self._random_move(parent, rng)
        try:
            for _ in range(_MOST_ATTEMPTS):
                if move == "antisite":
                    return move, self._swapped(parent, rng)
                if move != "spot":
                    slab = self._changed(move, parent, heat, rng)
                    return move, self._mended(parent, slab, rival_mJ_m2)
                spotted, spots = with_remelted_spots(parent, self._engine, heating, allowed_eV, rng)
                if spotted and spots > 1:
                    return move, self._mended(parent, spotted, rival_mJ_m2)
                if spotted:
                    return move, self.minimised(spotted, rival_mJ_m2)
                move = self._random_move(parent, rng)
        except SimulationError:
            return move, None
        return "spot", parent

    def recut(
        self, parent: Minimum, kind: Kind, heat: float, rng: Generator, length: int
    ) -> Minimum:
        """The parent's pattern in another supercell, with another count of atoms.

        Its anneal is `length` times as long as a short one.
        """
        slab = moves.recut(parent.slab, kind[0], parent.centre_A, rng)
        slab = self._with_left_over(slab, kind[1], parent.centre_A, rng)
        reach_A = self._reach_A(parent, rng)
        slab = self._annealed(slab, parent.centre_A, reach_A, heat, rng, length)
        return self.minimised(slab, parent.score_mJ_m2)

    def _random_move(self, parent: Minimum, rng: Generator) -> str:
        large = parent.slab.area_A2 / self._bicrystal.crystal.cube_A**2 > LARGE_a2
        hops = _LARGE_HOPS if self._bicrystal.area_a2 > LARGE_a2 else _SMALL_HOPS
        hops = hops | {"antisite": _ANTISITES} if self._has_antisites else hops
        factors = {"recut": self.most_cells > 1, "spot": large}
        odds = np.cumsum([odds * factors.get(move, 1) for move, odds in hops.items()])
        return list(hops)[np.searchsorted(odds, rng.random() * odds[-1], "right")]

    def _swapped(self, parent: Minimum, rng: Generator) -> Minimum:
        """A swap needs no anneal, so several are tried, each from the lowest so far."""
        for _ in range(_SWAPS):
            slab = moves.with_antisites(parent.slab, parent.excess_eV**2, rng)
            child = self._relaxed(moves.rattled(slab, _RATTLE_A, rng), parent.score_mJ_m2)
            parent = min(parent, child, key=lambda each: each.score_mJ_m2)
        return parent

    def _mended(self, parent: Minimum, slab: Slab, rival_mJ_m2: float) -> Minimum:
        """Minimised, and without its bad patches if that is lower."""
        child = self.minimised(slab, rival_mJ_m2)
        patchy = parent.slab.area_A2 > _LEAST_PATCHY * self._spacing_A**2
        if patchy and (mended := with_better_patches(parent, child)):
            return min(child, self.minimised(mended, rival_mJ_m2), key=lambda m: m.score_mJ_m2)
        return child

    def _reach_A(self, parent: Minimum, rng: Generator) -> float:
        """Of an anneal, from the boundary's centre."""
        heights_A = parent.slab.mobile_A[:, 2] - parent.centre_A
        width_A = np.sqrt(np.average(heights_A**2, weights=parent.excess_eV**2 + 1e-12))
        return float(2 * width_A + rng.uniform(0.6, 1.4) * self._spacing_A)

    def _changed(self, move: str, parent: Minimum, heat: float, rng: Generator) -> Slab:
        slab, weights = parent.slab, parent.excess_eV**2
        sites = 1 + int(
            rng.random() ** 2
            * slab.area_A2
            / self._bicrystal.crystal.cube_A**2
            / _AREA_FOR_EACH_ATOM_a2
        )
        if move in ("insert", "swap"):
            slab = moves.with_count_changed(slab, sites, weights, rng)
            weights = np.pad(weights, (0, len(slab.mobile_A) - len(weights)))
        if move in ("remove", "swap"):
            slab = moves.with_count_changed(slab, -sites, weights, rng)
        if move == "recut":
            slab = self._randomly_recut(parent, rng)
        reach_A = self._reach_A(parent, rng)
        long = move == "melt" or (move == "recut" and rng.random() < _LONG_RECUTS)
        return self._annealed(
            slab, parent.centre_A, reach_A, heat, rng, self._long_anneal if long else 1
        )

    def _randomly_recut(self, parent: Minimum, rng: Generator) -> Slab:
        """Into a cell of up to a few times the size, often with one of the parent's edges, and
        with about the parent's fraction of a plane."""
        old = parent.slab.repeat
        most = min(self.most_cells, 4 * min(old.cells, 4) + old.cells)
        least = min(most, max(1.5, 0.4 * min(old.cells, 12)))
        cells = round(np.exp(rng.uniform(*np.log([least, most + 0.49]))))
        choices = supercells_of(cells)
        odds = np.array([1 + 2 * cells * old.shares_an_edge(each) for each in choices], dtype=float)
        repeat: Supercell = choices[rng.choice(len(choices), p=odds / odds.sum())]
        slab = moves.recut(parent.slab, repeat, parent.centre_A, rng)
        left_over = round(parent.kind[1] * cells / old.cells + rng.normal(0, 0.6))
        return self._with_left_over(slab, left_over, parent.centre_A, rng)

    def _with_left_over(self, slab: Slab, left_over: int, centre_A: float, rng: Generator) -> Slab:
        period = slab.units_per_period
        change = (left_over - kind_of(slab)[1]) % period
        if change > period * rng.uniform(0.3, 0.6):
            change -= period
        weights = moves.about(slab, centre_A)
        return moves.with_count_changed(slab, change, weights, rng) if change else slab

    def _annealed(
        self,
        slab: Slab,
        centre_A: float,
        reach_A: float,
        heat: float,
        rng: Generator,
        length: int,
    ) -> Slab:
        slab = moves.rattled(slab, _RATTLE_A, rng)
        if not self._budget.anneal_steps:
            return slab
        start = _LONG_START if length > 1 else _SHORT_START
        zone_A = (centre_A - reach_A, centre_A + reach_A)
        return self._engine.annealed(slab, zone_A, self._heating(start, heat, length, rng))

    def _heating(
        self, start: tuple[float, float], heat: float, length: float, rng: Generator
    ) -> Heating:
        melting_K, steps = (
            self._engine.material.melting_K,
            round(length * self._budget.anneal_steps),
        )
        start_K = heat * rng.uniform(*start) * melting_K
        end_K = min(_END * melting_K, start_K / 2)
        return Heating(start_K, end_K, steps, int(rng.integers(1, 10**8)))

    def minimised(self, slab: Slab, rival_mJ_m2: float = np.inf) -> Minimum:
        """Only roughly, if it is plainly above a rival. A compound's order is restored."""
        found = self._relaxed(slab, rival_mJ_m2)
        if len(slab.crystal.elements) > 1 and (healed := reordered(found.slab)):
            with suppress(SimulationError):
                return min(found, self._relaxed(healed, rival_mJ_m2), key=lambda m: m.score_mJ_m2)
        return found

    def _relaxed(self, slab: Slab, rival_mJ_m2: float) -> Minimum:
        self._engine.load(slab)
        self._engine.settle(2e-2, 50)
        found = self._read()
        z_A, centre_A = found.slab.mobile_A[:, 2], found.centre_A
        if min(centre_A - z_A.min(), z_A.max() - centre_A) < (1 - _OFF_CENTRE) * self._half_A:
            # Near a cap the energy is biased, so the slab grows after the boundary.
            slab = found.slab.thickened_around(centre_A, self._half_A, self._cap_A)
            if np.ptp(slab.mobile_A[:, 2]) > 2 * _MOST_GROWTH * self._half_A:
                raise SimulationError("the boundary left the centre of the slab")
            self._engine.load(slab)
        elif found.score_mJ_m2 > _WORTH_REFINING * abs(rival_mJ_m2) + 0.5:
            return found
        self._engine.settle(2e-3, 200)
        return self._read()

    def _read(self) -> Minimum:
        found = self._scored()
        # Some potentials lack a hard core. Only an atom of very low energy is worth the check.
        if found.excess_eV.min() < -2 * units.kB * self._engine.material.melting_K:
            apart = merged(found.slab, _COLLAPSED * self._spacing_A)
            if len(apart.mobile_A) < len(found.slab.mobile_A):
                raise SimulationError("atoms fell into each other")
        return found

    def _scored(self) -> Minimum:
        reading = self._engine.read_settled()
        slab = reading.slab
        excess_eV, lacking_eV = excess_of(slab, reading.energies_eV, self._engine.material)
        score_mJ_m2 = (
            excess_eV.sum() + lacking_eV
        ) / slab.area_A2 * MJ_M2_PER_EV_A2 - self._surfaces_mJ_m2
        # Atoms next to the thin caps feel the surfaces alike on both sides, which keeps this fair.
        return Minimum(slab, float(score_mJ_m2), excess_eV[-len(slab.mobile_A) :])
