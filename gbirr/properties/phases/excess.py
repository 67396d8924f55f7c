"""What is reported of each phase."""

from contextlib import suppress
from typing import Any

from gbirr.engines.forces import Forces
from gbirr.search.enriched import ends_mJ_m2
from gbirr.search.phases import Phases
from gbirr.structures.axes import Axes
from gbirr.structures.terminations import excess_per_nm2
from gbirr.thermal.harmonic import entropy_mJ_m2_K, stress_mJ_m2
from gbirr.thermal.hessian import UnstableError

OF_AN_EXCESS = ("excess_per_nm2", "energy_poor_mJ_m2", "energy_rich_mJ_m2")


def described(found: Phases, forces: Forces, axes: Axes, *, entropy: bool) -> dict[str, Any]:
    """The stress is in the user's x and y. A costly potential has its `entropy` only on request."""
    rows, turn = [], axes.turn[:2, :2]
    for number, each in enumerate(found.structures):
        own, stress = found.entropies_mJ_m2_K[number], None
        if forces.material.has_caps_that_cancel and each.slab.is_stoichiometric:
            cold = each.for_vibrations(forces)
            if own is None and entropy:
                with suppress(UnstableError):
                    own = entropy_mJ_m2_K(cold, forces)
            stress = ((turn @ stress_mJ_m2(cold, forces) @ turn.T).round(1) + 0.0).tolist()
        more = {"stress_mJ_m2": stress, "entropy_mJ_m2_K": own}
        rows.append({"phase": number} | each.summary() | more)
    if not (stable := found.stable):
        return {"phases": rows, "minima": found.minima}
    for row, each in zip(rows, found.structures, strict=True):
        ends = ends_mJ_m2([each], stable)[0].tolist()
        row |= dict(zip(OF_AN_EXCESS, [excess_per_nm2(each.slab), *ends], strict=True))
    limits = {key: value for key, value in vars(stable).items() if key != "zero_eV"}
    return {"phases": rows, "minima": found.minima, "chemical_potential": limits}
