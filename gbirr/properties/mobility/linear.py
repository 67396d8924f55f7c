"""Whether the weakest forces give a velocity that is proportional to them."""

from collections.abc import Sequence
from math import hypot
from statistics import fmean
from typing import NamedTuple

from gbirr.properties.mobility.records import DrivenRun

_WIDEST_ERROR = 0.3  # of a velocity that can tell a line from a curve
_ALIKE, _ERRORS, _ERRORS_IF_FREE = 0.15, 2.0, 3.0


class Response(NamedTuple):
    """s/F at one force, in Å/ps for each eV/atom."""

    force_eV_atom: float
    ratio: float
    error: float
    moved: bool

    @property
    def is_resolved(self) -> bool:
        return self.moved and self.error < _WIDEST_ERROR * self.ratio

    def agrees_with(self, stronger: "Response") -> bool:
        # Pinning makes a weak force clearly too slow. Any other misfit is far more often chance.
        may_be_pinned = self.is_resolved and self.ratio < stronger.ratio
        errors = _ERRORS if may_be_pinned else _ERRORS_IF_FREE
        by_chance = errors * hypot(self.error, stronger.error)
        return abs(self.ratio - stronger.ratio) <= max(_ALIKE * stronger.ratio, by_chance)


def responses(runs: Sequence[DrivenRun]) -> list[Response]:
    """The weakest first. Seeds and directions are pooled."""
    found = []
    for force in sorted({run.force_eV_atom for run in runs}):
        own = [run for run in runs if run.force_eV_atom == force]
        error_A_ps = hypot(*(run.velocity_err_A_ps or 0 for run in own)) / len(own)
        velocity_A_ps, moved = fmean(r.velocity_A_ps for r in own), any(r.moved for r in own)
        found.append(Response(force, velocity_A_ps / force, error_A_ps / force, moved))
    return found


def linear_range(runs: Sequence[DrivenRun]) -> tuple[Response, Response] | None:
    """The weakest force that stands out from the noise, and one that is twice as strong, if any is.

    They must agree, and so must every weaker one. Between pinning and saturation s/F has a
    maximum, where any two forces would agree.
    """
    found = responses(runs)
    resolved = [each for each in found if each.is_resolved]
    if len(resolved) < 2:
        return None
    weak = resolved[0]
    strong = next((r for r in resolved if r.force_eV_atom > 1.9 * weak.force_eV_atom), resolved[-1])
    # In a very mobile boundary, twice the force can be too fast and half of it too noisy.
    weakest_moving = next(each for each in found if each.moved)
    if strong.force_eV_atom < 1.9 * weakest_moving.force_eV_atom:
        return None
    weaker = (each for each in found if each.force_eV_atom < strong.force_eV_atom)
    return (weak, strong) if all(each.agrees_with(strong) for each in weaker) else None
