"""The target relaxes candidates side by side, and each step goes to the one that may end lowest."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from gbirr.engines.targets.descent import Descent, Point
from gbirr.engines.targets.engine import PeriodicEngine, energy_mJ_m2, gain_mJ_m2
from gbirr.structures.disorder import Fingerprint
from gbirr.structures.slab import Slab
from gbirr.support.errors import SimulationError

_SETTLED, _SETTLED_MJ_M2, _MOST_STEPS = 3e-5, 0.02, 80
_NEARLY = 0.02
_OPTIMISM, _SLACK, _SLACK_PER_STEP, _LEAST_SLACK = 2.5, 0.06, 0.7, 0.005


@dataclass(eq=False)
class Candidate:
    """The target's own hops have no energy or round of the guide. A `failure` puts it out.

    One that is on its way into the minimum of another `is_copy`.
    """

    start: Slab
    guide_mJ_m2: float | None = None
    round: int | None = None
    descent: Descent | None = None
    failure: SimulationError | None = None
    is_copy: bool = False
    _seen: tuple[Point, Fingerprint] | None = None

    @property
    def alive(self) -> Descent:
        assert self.descent
        return self.descent

    @property
    def energy_mJ_m2(self) -> float:
        return energy_mJ_m2(self.alive.point)

    @property
    def expected_mJ_m2(self) -> float:
        """Where it would probably end."""
        return self.energy_mJ_m2 - min(gain_mJ_m2(self.alive), 0.3 * abs(self.energy_mJ_m2))

    @property
    def hope_mJ_m2(self) -> float:
        """Where it could end at best."""
        slack = max(_LEAST_SLACK, _SLACK * _SLACK_PER_STEP**self.alive.steps)
        energy = self.energy_mJ_m2
        return energy - _OPTIMISM * gain_mJ_m2(self.alive) - slack * abs(energy)

    @property
    def fingerprint(self) -> Fingerprint:
        point = self.alive.point
        if self._seen is None or self._seen[0] is not point:
            self._seen = point, Fingerprint.of(point.slab)
        return self._seen[1]

    @property
    def settled(self) -> bool:
        small = gain_mJ_m2(self.alive) < _SETTLED_MJ_M2 + _SETTLED * abs(self.energy_mJ_m2)
        return small or self.is_copy or self.alive.stalled or self.alive.steps >= _MOST_STEPS


class Race:
    def __init__(self, engine: PeriodicEngine) -> None:
        self._engine, self.candidates = engine, list[Candidate]()

    def enter(self, candidate: Candidate) -> None:
        self.candidates.append(candidate)
        try:
            candidate.descent = self._engine.descent(candidate.start)
        except SimulationError as error:
            candidate.failure = error

    def standing(self) -> list[Candidate]:
        """Lowest first."""
        alive = (each for each in self.candidates if not each.failure)
        return sorted(alive, key=lambda each: each.energy_mJ_m2)

    def run(self) -> None:
        """Until the lowest has settled, and no other can hope to pass it."""
        while standing := self.standing():
            running = (each for each in standing if not each.settled)
            hopeful = min(running, key=lambda each: each.hope_mJ_m2, default=None)
            if hopeful is None or hopeful.hope_mJ_m2 > standing[0].energy_mJ_m2:
                return
            try:
                hopeful.alive.step()
            except SimulationError as error:
                hopeful.failure = error
            else:
                hopeful.is_copy = any(_falls_into(hopeful, each) for each in standing)


def distinct(candidates: Iterable[Candidate]) -> Iterator[Candidate]:
    seen: list[Fingerprint] = []
    for each in candidates:
        if not any(map(each.fingerprint.matches, seen)):
            seen.append(each.fingerprint)
            yield each


def _falls_into(one: Candidate, other: Candidate) -> bool:
    """The last steps into a known minimum are as many as all before them, and tell nothing."""
    if other is one or other.is_copy or not other.settled:
        return False
    floor_mJ_m2 = other.energy_mJ_m2
    near = floor_mJ_m2 - _NEARLY * abs(floor_mJ_m2) / 5 < one.expected_mJ_m2
    near &= floor_mJ_m2 <= one.energy_mJ_m2 < floor_mJ_m2 + _NEARLY * abs(floor_mJ_m2)
    return near and one.fingerprint.matches(other.fingerprint)
