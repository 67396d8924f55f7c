"""What dynamics add to the harmonic free energy, from a ladder of temperatures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from statistics import fmean
from typing import Any

import numpy as np
import scipy

from gbirr.engines.forces import Forces
from gbirr.properties.free_energy.runs import Oven, Run, Static
from gbirr.search.measurement import Measurement
from gbirr.structures.grain import Array
from gbirr.structures.patterns import Pattern
from gbirr.structures.slab import Slab
from gbirr.support.journal import Journal
from gbirr.thermal.comparison import perfect_like, relaxed, widened
from gbirr.thermal.expansion import Expansion

_OF_MELTING = (
    0.015,
    0.04,
    0.085,
    0.16,
    0.26,
    0.36,
    0.46,
    0.55,
    0.63,
    0.7,
    0.77,
    0.83,
    0.89,
    0.95,
    1.01,
)
WIDTH = 7.0  # in neighbour distances
RUNS, _MOST_RUNS, _THICKNESSES = 4, 16, (0.8, 1.0, 1.2)
_STEPS, _MORE_STEPS, _CRYSTAL_STEPS = 560, 4000, 480
_USUAL_MELTING_K = 1300.0
_ENOUGH_MJ_M2, _LONGER = 1.3, 4  # one rung's share of the error, and what is done about more
_HEALED = (2.0, 0.005)  # in mJ/m², or as a share of γ
_OWN = 0.5  # a share of the pattern


def rungs_K(highest_K: float, melting_K: float) -> list[float]:
    shares = [each for each in _OF_MELTING if each < 0.94 * highest_K / melting_K]
    return [*(round(each * melting_K, 1) for each in shares), highest_K]


def steps_of(temperature_K: float, melting_K: float) -> tuple[float, float]:
    """Of a boundary's run and of a crystal's. A hot boundary takes long to find its disorder, and
    the noise grows with kT."""
    factor, of_melting = max(1.0, melting_K / _USUAL_MELTING_K) ** 1.5, temperature_K / melting_K
    return factor * _STEPS + _MORE_STEPS * of_melting**4, factor * _CRYSTAL_STEPS


@dataclass(frozen=True)
class Rung:
    """The boundary's excess surplus over that at 0 K. Of its errors, the crystals' is the same for
    all phases, and the `drift` is by how much it still moved. Quenched, it had `own_share` of its
    pattern."""

    temperature_K: float
    surplus_mJ_m2: float
    own_error_mJ_m2: float
    crystals_error_mJ_m2: float
    drift_mJ_m2: float
    own_share: float


def integrated(rungs: Sequence[Rung], temperatures_K: Array) -> tuple[Array, Array, Array]:
    """−T ∫ surplus / T² dT, its error, and the part of that which is the phase's own."""
    at_K, surplus, own, of_crystals, drift, _ = np.transpose([[*vars(r).values()] for r in rungs])
    nodes_K, each = np.append(0, at_K), np.vstack([np.eye(len(at_K))[:1], np.eye(len(at_K))])

    def weights(degree: int) -> Array:
        line = scipy.interpolate.make_interp_spline(nodes_K, each / at_K**2, min(degree, len(at_K)))
        return np.asarray(-temperatures_K[:, None] * line.antiderivative()(temperatures_K))

    straight = weights(1)
    own_variance = straight**2 @ own**2 + (straight @ drift) ** 2
    bent = weights(2) - straight  # what the rungs are too few for, as far as that is not noise
    own_variance += np.maximum(0, (bent @ surplus) ** 2 - 2 * bent**2 @ (own**2 + of_crystals**2))
    variance = own_variance + straight**2 @ of_crystals**2
    return straight @ surplus, np.sqrt(variance), np.sqrt(own_variance)


class Ladder:
    """Each run starts from the cold structure, so all are independent. All phases are made equally
    thick, and share the runs of the two perfect crystals."""

    def __init__(
        self,
        phases: Sequence[Measurement],
        forces: Forces,
        expansion: Expansion,
        how: tuple[int, float],
        journal: Journal,
        tick: Callable[[], object],
    ) -> None:
        """`how` is the seed, and a factor on the length of the runs."""
        self._phases, self._forces, self._journal, self._tick = phases, forces, journal, tick
        (self._seed, self._length), cap_A = how, forces.material.cutoff_A
        half_A = max(np.ptp(each.between_caps(cap_A).mobile_A[:, 2]) / 2 for each in phases)
        self._small = [each.between_caps(cap_A, 0.95 * half_A) for each in phases]
        self._oven = Oven(forces, expansion, self._small[0].bicrystal)
        self._crystal_runs: dict[float, list[float]] = {}

    def rung(self, phase: int, temperature_K: float, weight: float, factor: float) -> Rung | str:
        """Or else why the phase ends here. Its surplus has this `weight` in the integral.

        Its runs are longer than usual by the `factor`.
        """
        for length in sorted({factor * self._length, max(factor, _LONGER) * self._length}):
            running = partial(self._boundary_runs, phase, temperature_K, length)
            made = self._journal.get(f"{phase} {temperature_K} {length}", running)
            if ending := made["ending"]:
                return str(ending)
            mean, error, drift = _pooled(made["runs"])
            if weight * np.hypot(error, drift) * self._length**0.5 < _ENOUGH_MJ_M2:
                break
        if temperature_K not in self._crystal_runs:
            compute, key = (
                partial(self._crystal_surpluses, temperature_K),
                f"{temperature_K} {self._length}",
            )
            self._crystal_runs[temperature_K] = self._journal.get(f"crystals {key}", compute)
        of_crystals, crystals_error = self._as_thick_as(phase, self._crystal_runs[temperature_K])
        return Rung(
            temperature_K, mean - of_crystals, error, crystals_error, drift, made["own_share"]
        )

    def work_mJ_m2_K(self, phase: int) -> float:
        """Of expanding against its stress at 0 K. The integral leaves such a linear term open."""
        of_crystals, _ = self._as_thick_as(phase, [each.work_mJ_m2_K for _, each in self._crystals])
        return self._boundaries[phase][1].work_mJ_m2_K - of_crystals

    @cached_property
    def _patterns(self) -> list[Pattern]:
        return [*map(Pattern.of, self._small)]

    def _wide(self, small: Slab) -> tuple[Slab, Static]:
        width_A = WIDTH * small.crystal.neighbour_distance_A
        slab = widened(relaxed(small, self._forces), width_A)
        return slab, self._oven.static(slab)

    @cached_property
    def _boundaries(self) -> list[tuple[Slab, Static]]:
        return [*map(self._wide, self._small)]

    @cached_property
    def _crystals(self) -> list[tuple[Slab, Static]]:
        small, grains = self._small[0], self._small[0].bicrystal
        return [
            self._wide(perfect_like(small, grain, each))
            for grain in (grains.lower, grains.upper)
            for each in _THICKNESSES
        ]

    def _crystal_surpluses(self, temperature_K: float) -> list[float]:
        rng, found = np.random.default_rng([self._seed, round(10 * temperature_K)]), []
        steps = self._length * steps_of(temperature_K, self._forces.material.melting_K)[1]
        for slab, static in self._crystals:
            run, _ = self._oven.run(slab, temperature_K, steps, rng)
            found.append(fmean(run.surplus_mJ_m2) - static.surplus_mJ_m2)
        self._tick()
        return found

    def _as_thick_as(self, phase: int, of_crystals: list[float]) -> tuple[float, float]:
        """The crystals' mean, with its error, for as many atoms as the phase has."""
        slabs = [*(slab for slab, _ in self._crystals), self._small[phase]]
        *densities, own = (len(slab.mobile_A) / slab.area_A2 for slab in slabs)
        terms = np.column_stack([np.repeat(np.eye(2), len(_THICKNESSES), axis=0), densities])
        fitting = np.linalg.pinv(terms)
        weights, misses = [0.5, 0.5, own] @ fitting, of_crystals - terms @ fitting @ of_crystals
        variance = misses @ misses / (len(terms) - len(fitting))
        return float(weights @ of_crystals), float(np.sqrt(variance * weights @ weights))

    def _boundary_runs(self, phase: int, temperature_K: float, length: float) -> dict[str, Any]:
        rng = np.random.default_rng([self._seed, round(10 * temperature_K), phase, round(length)])
        steps = length * steps_of(temperature_K, self._forces.material.melting_K)[0]
        (slab, (static_mJ_m2, _)), runs, ends = self._boundaries[phase], list[Run](), list[Slab]()
        while sum(len(run.surplus_mJ_m2) for run in runs) < 3.5 * RUNS and len(runs) < _MOST_RUNS:
            run, end = self._oven.run(slab, temperature_K, steps, rng)
            if run.melted:
                return {"ending": "melts"}
            runs.append(run)
            ends += [end] * bool(run.surplus_mJ_m2)
        self._tick()
        if len(ends) < RUNS - 1:
            return {"ending": "wanders out of its cell"}
        quenched = [*map(self._oven.quenched, ends[:RUNS])]
        gains_mJ_m2 = [static_mJ_m2 - self._oven.static(each).surplus_mJ_m2 for each in quenched]
        shares = np.array(
            [[Pattern.of(each).share_in([own]) for own in self._patterns] for each in quenched]
        )
        return {
            "ending": self._ending(phase, np.median(gains_mJ_m2), np.median(shares, axis=0)),
            "own_share": float(np.median(shares[:, phase])),
            "runs": [[x - static_mJ_m2 for x in run.surplus_mJ_m2] for run in runs],
        }

    def _ending(self, phase: int, gain_mJ_m2: float, shares: Array) -> str | None:
        if (likest := int(np.argmax(shares))) != phase and shares[likest] > _OWN > shares[phase]:
            return f"turns into phase {likest}"
        if gain_mJ_m2 > max(_HEALED[0], _HEALED[1] * self._phases[phase].energy_mJ_m2):
            return f"anneals into a structure that is {gain_mJ_m2:.0f} mJ/m² lower"
        return None


def _pooled(runs: list[list[float]]) -> tuple[float, float, float]:
    """Their mean with its error, and what they drifted by, as far as that is not noise."""
    runs = [run for run in runs if run]
    means, weights = np.array([*map(np.mean, runs)]), np.array([*map(len, runs)], float)
    mean = np.average(means, weights=weights)
    error = np.sqrt(np.average((means - mean) ** 2, weights=weights) / (len(runs) - 1))
    rises = [float(np.mean(run[-2:]) - np.mean(run[:2])) for run in runs if len(run) > 2] or [0.0]
    beyond_noise = np.mean(rises) ** 2 - 4 * np.var(rises) / max(1, len(rises) - 1)
    return float(mean), float(error), float(np.sign(np.mean(rises)) * np.sqrt(max(0, beyond_noise)))
