"""How a round goes on once it has its starts: one way in a small cell, another in a large one."""

from contextlib import suppress

from ase import units
from numpy.random import Generator

from gbirr.engines.engine import MJ_M2_PER_EV_A2
from gbirr.search import lineages
from gbirr.search.checkpoint import Round
from gbirr.search.minimum import Minimum
from gbirr.search.patches import with_borrowed_patches
from gbirr.search.trials import Trials
from gbirr.support.errors import SimulationError

_GREED = 2.0
_ONWARD, _STEPPING_STONE = 0.8, 1.15  # a share of the hops, and a factor on the lowest energy
_WALK_HEAT = 0.65  # in kT at the melting point: the usual step uphill, as a walk begins
_JOINT_WALK = 0.8  # of an independent round's steps
_PLACES = 5  # of a donor, those in which it is most like the borrower


class Descent:
    """In a small cell, many lines compete, and each takes only steps downhill.

    The best count of atoms may lie beyond a poor one. So an atom that was inserted or removed is
    mostly followed by another.
    """

    def __init__(self, trials: Trials, patience: int) -> None:
        self._trials, self._patience = trials, patience

    def is_spent(self, own: Round) -> bool:
        return own.fruitless_hops >= self._patience

    def step(self, own: Round, heat: float, rng: Generator) -> Minimum | None:
        line, move = lineages.choose(own.lines, _GREED, rng), None
        parent = line.best
        if own.walker and rng.random() < _ONWARD:
            parent, move = own.walker, own.trials[-1].move
        move, found = self._trials.hop(parent, heat, line.best.score_mJ_m2, rng, move=move)
        own.fruitless_hops, own.walker = own.fruitless_hops + 1, None
        if found and move in ("insert", "remove") and found.kind != parent.kind:
            own.walker = found if found.score_mJ_m2 < _STEPPING_STONE * own.lowest_mJ_m2 else None
        return own.note(move, heat, found, line)


class Walk:
    """In a large cell, one structure takes steps, at first also uphill, while its best is kept.

    That best borrows patches: from itself after the walk, and from any donors whenever it changes.
    """

    def __init__(self, trials: Trials, steps: int, melting_K: float) -> None:
        self._trials, self._steps, self._melting_eV = trials, steps, units.kB * melting_K

    def is_spent(self, own: Round) -> bool:
        return not (self._warmth(own) or self._may_borrow(own))

    def step(self, own: Round, heat: float, rng: Generator) -> Minimum | None:
        if self._may_borrow(own):
            return self._borrow(own)
        parent = own.walker or own.lines[0].best
        allowed_eV = _WALK_HEAT * self._warmth(own) * self._melting_eV * rng.exponential()
        move, found = self._trials.hop(parent, heat, own.lowest_mJ_m2, rng, allowed_eV=allowed_eV)
        highest_mJ_m2 = parent.score_mJ_m2 + allowed_eV / parent.slab.area_A2 * MJ_M2_PER_EV_A2
        own.walker = found if found and found.score_mJ_m2 < highest_mJ_m2 else parent
        own.steps_walked += 1
        return own.note(move, heat, found, own.lines[0])

    def _warmth(self, own: Round) -> float:
        """It falls from one to zero."""
        steps = self._steps * (_JOINT_WALK if own.donors else 1)
        return max(0.0, 1 - own.steps_walked / steps) if steps else 0.0

    def _may_borrow(self, own: Round) -> bool:
        due = bool(own.donors) or not self._warmth(own)
        return due and own.fruitless_borrowings < _PLACES * (len(own.donors) + 1)

    def _borrow(self, own: Round) -> Minimum | None:
        """The donors take turns, until one has something to give."""
        line, slab, found = own.lines[0], None, None
        donors = [*own.donors, line.best]
        while slab is None and self._may_borrow(own):
            rank, donor = divmod(own.borrowings % (_PLACES * len(donors)), len(donors))
            slab = with_borrowed_patches(line.best, donors[donor], rank)
            own.borrowings += 1
            own.fruitless_borrowings += 1
        if slab is None:
            return None
        with suppress(SimulationError):
            found = self._trials.minimised(slab, own.lowest_mJ_m2)
        own.note("borrow", 0.0, found, line)
        if not own.fruitless_borrowings:  # it gained, so the walk goes on from there
            own.walker = None
        return found
