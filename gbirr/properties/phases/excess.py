"""What is reported of each phase."""

from contextlib import suppress
from typing import Any

from gbirr.engines.forces import Forces
from gbirr.search.phases import Phases
from gbirr.structures.axes import Axes
from gbirr.thermal.harmonic import entropy_mJ_m2_K, stress_mJ_m2
from gbirr.thermal.hessian import UnstableError


def described(found: Phases, forces: Forces, axes: Axes, *, entropy: bool) -> dict[str, Any]:
    """The stress is in the user's x and y. A costly potential has its `entropy` only on request."""
    rows, turn = [], axes.turn[:2, :2]
    for number, each in enumerate(found.structures):
        cold = each.for_vibrations(forces)
        own = found.entropies_mJ_m2_K[number]
        if own is None and entropy:
            with suppress(UnstableError):
                own = entropy_mJ_m2_K(cold, forces)
        stress = (turn @ stress_mJ_m2(cold, forces) @ turn.T).round(1) + 0.0
        more = {"stress_mJ_m2": stress.tolist(), "entropy_mJ_m2_K": own}
        rows.append({"phase": number} | each.summary() | more)
    return {"phases": rows, "minima": found.minima}
