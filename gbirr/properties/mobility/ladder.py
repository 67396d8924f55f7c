"""Choosing a boundary's forces: ever weaker, until its motion ends or drowns in its wandering."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf, sqrt

from ase import units

from gbirr.materials.material import Material
from gbirr.properties.mobility.driving import FIRST_LEG_PS
from gbirr.properties.mobility.linear import linear_range, responses
from gbirr.properties.mobility.records import DrivenRun, Equilibration
from gbirr.properties.mobility.settings import Protocol
from gbirr.properties.mobility.swept_order import ORDER_LOST
from gbirr.properties.mobility.velocity import TRANSIENT

# Two rungs halve the force. The strongest is over 1 GPa, and the weakest about 0.1 MPa.
FORCES_EV_ATOM = [round(top / 2**n, 9) for n in range(14) for top in (0.128, 0.096)]
_FASTEST = 0.25  # of the speed of shear waves
_SOUND = 0.27  # times the Einstein frequency and the neighbour distance: 3.1 km/s in Al
_LEVEL = 0.85  # of s/F at the force before
_RETREAT_KT = 8.0  # the work against a retreat; with less, many runs end in one


@dataclass
class Ladder:
    """Rungs count from the strongest force. Those up to `_too_strong` are of no use."""

    state: Equilibration
    protocol: Protocol
    material: Material
    _runs: dict[int, DrivenRun] = field(default_factory=dict)
    _too_strong: int = -1

    @property
    def fastest_A_ps(self) -> float:
        spacing_A = self.material.crystal.neighbour_distance_A
        return _FASTEST * _SOUND * self.material.einstein_frequency_rad_ps * spacing_A

    def descended(
        self, probed: Callable[[float], float], measured: Callable[[float, float], DrivenRun]
    ) -> list[DrivenRun]:
        """The runs that count, the weakest first.

        `probed` gives a force's rough velocity, and `measured` its run of up to so many ps.
        """
        rung: int | None
        rung, ratio = self._first_rung(probed)
        while rung is not None:
            force = FORCES_EV_ATOM[rung]
            run = self._runs[rung] = measured(force, self._time_ps(force, ratio))
            if run.fault or run.velocity_A_ps > self.fastest_A_ps:
                self._too_strong = max(self._too_strong, rung)
            if run.moved:
                ratio = run.velocity_A_ps / force
            rung = self._next_rung()
        kept = list(self._usable().values())
        # Then the least of the forces that are too strong is all that shows that it can move.
        if self._too_strong in self._runs and not any(run.moved for run in kept):
            kept.append(self._runs[self._too_strong])
        return sorted(kept, key=lambda run: run.force_eV_atom)

    def _first_rung(self, probed: Callable[[float], float]) -> tuple[int, float]:
        """Brief runs pass over the forces that are plainly stronger than need be. With s/F."""
        rung, ratio = 0, 0.0
        for tried in range(0, len(FORCES_EV_ATOM), 2):
            force = FORCES_EV_ATOM[tried]
            if not (speed_A_ps := probed(force)):
                # It is slow or it has stopped, and a longer run tells which.
                return tried if force > 2 * self._floor_eV_atom(ratio) else rung, ratio
            ratio = speed_A_ps / force
            if speed_A_ps > self.fastest_A_ps:
                self._too_strong, rung = tried, min(tried + 2, len(FORCES_EV_ATOM) - 1)
                continue
            rung = tried
            if force < 4 * self._floor_eV_atom(ratio):
                break
        return rung, ratio

    def _next_rung(self) -> int | None:
        runs = self._usable()
        moving = sorted(rung for rung, run in runs.items() if run.moved)
        weakest = max(self._runs)
        if not runs:
            # A grain that melts does so at any force.
            hopeless = sum(run.fault not in (None, ORDER_LOST) for run in self._runs.values()) > 1
            return None if hopeless else self._untried(weakest + 2)
        if weakest in moving and not self._is_lowest(runs[weakest]):
            return self._untried(weakest + 2)
        if linear_range(list(runs.values())):
            return None
        if not moving:
            # At the last, a force that a probe found too strong is run after all.
            proof = self._too_strong if self._too_strong not in (-1, *self._runs) else None
            stronger = self._untried(min(runs) - 2, min(runs) - 1)
            return proof if stronger is None else stronger
        # Close in on the pinning force, and get a second velocity for the slope above it.
        between = [moving[-1] + 1] * (moving[-1] < weakest)
        resolved = sum(each.is_resolved for each in responses(list(runs.values())))
        enough = len(moving) > 1 if between else resolved > 1 or len(moving) > 2
        above = [moving[0] - 2, moving[0] - 1] * (not enough)
        return self._untried(*between, *above)

    def _is_lowest(self, run: DrivenRun) -> bool:
        """Whether a force of half the size would add nothing."""
        if run.force_eV_atom / 2 > self._floor_eV_atom(run.velocity_A_ps / run.force_eV_atom):
            return False
        own, *stronger = responses(list(self._usable().values()))
        # A ratio that is still falling may be on its way to a pinning force.
        return not own.is_resolved or any(own.ratio > _LEVEL * each.ratio for each in stronger[:1])

    def _usable(self) -> dict[int, DrivenRun]:
        return {rung: run for rung, run in self._runs.items() if rung > self._too_strong}

    def _untried(self, *rungs: int) -> int | None:
        usable = range(self._too_strong + 1, len(FORCES_EV_ATOM))
        return next((rung for rung in rungs if rung in usable and rung not in self._runs), None)

    def _time_ps(self, force_eV_atom: float, ratio: float) -> float:
        """Only near the floor does it take the whole time to tell whether it moves."""
        whole_ps = self.protocol.max_time_ps
        near = force_eV_atom < 2.5 * self._floor_eV_atom(ratio) < inf
        return whole_ps if near else min(whole_ps, max(FIRST_LEG_PS, whole_ps / 2))

    def _floor_eV_atom(self, ratio: float) -> float:
        """The weakest force whose velocity can be measured, if s/F is this ratio.

        The variance of a boundary's position grows as 2·M·kT·t/A: Trautt, Upmanyu and Karma,
        Science 314 (2006) 632.
        """
        if ratio <= 0:
            return inf
        state, protocol = self.state, self.protocol
        thermal_eV_A = units.kB * state.temperature_K * state.volume_A3_atom / state.area_A2
        time_ps = (1 - TRANSIENT) * protocol.max_time_ps
        return max(
            sqrt(2 * thermal_eV_A / (ratio * protocol.repeats * time_ps)) / protocol.relative_error,
            state.lattice_constant_A / (ratio * time_ps),
            _RETREAT_KT * thermal_eV_A / state.retreat_A,
        )
