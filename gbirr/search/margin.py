"""The margin of γ: nine times in ten, no search finds a structure lower than γ less the margin.

Each term is a way to miss the ground state, as a share of γ. Their constants come from deep
searches: see benchmarks/margins.py.
"""

from collections.abc import Mapping, Sequence
from math import hypot, isnan
from statistics import fmean
from typing import Any

from gbirr.geometry.crystal import Crystal
from gbirr.search.checkpoint import Trial
from gbirr.search.convergence import NEGATIVE_MJ_M2, is_deep_cusp, is_swept, scouted_gain
from gbirr.search.measurement import THICKNESS_TOLERANCE_MJ_M2
from gbirr.search.sweep import SWEPT_AREA_a2

_OF_SPREAD = 0.5
_UNMENDED, _UNMENDED_POWER, _SELF_AVERAGING_a2 = 0.04, 0.75, 60.0
_UNSWEPT, _UNSWEPT_BY_LATTICE, _BEYOND_THE_SWEEP = 0.09, {"fcc": 0.06}, 0.01
_BEYOND_THE_SCOUTS, _OF_SCOUTED_GAIN = 0.02, 1.25
_NETWORK, _NETWORK_TRIALS, _NETWORK_POWER = 0.15, 50, 0.3
_MISORDERED, _MISORDERED_TRIALS, _MISORDERED_POWER = 0.05, 100, 0.4
_WIDEST = 0.5


def margin_mJ_m2(
    energy_mJ_m2: float,
    round_energies_mJ_m2: Sequence[float],
    trials: Sequence[Trial],
    scouts: Sequence[Trial] = (),
    *,
    crystal: Crystal,
    area_a2: float,
    units_per_period: int,
) -> float | None:
    """None for a twin of negative energy, which has no ground state."""
    if energy_mJ_m2 < NEGATIVE_MJ_M2:
        return None
    count = sum(trial.score_mJ_m2 is not None for trial in trials)
    contested = not is_deep_cusp(trials)
    # The larger the cell, the more local defects its hops have to heal.
    shares = [contested * _UNMENDED * (min(area_a2, _SELF_AVERAGING_a2) / count) ** _UNMENDED_POWER]
    doubling = 2 * area_a2 <= SWEPT_AREA_a2
    if (gain := scouted_gain(trials, scouts)) is not None:
        shares.append(_BEYOND_THE_SCOUTS + _OF_SCOUTED_GAIN * gain)
    elif contested and doubling and not is_swept(trials, area_a2, units_per_period):
        shares.append(_UNSWEPT_BY_LATTICE.get(crystal.name, _UNSWEPT))
    elif area_a2 <= SWEPT_AREA_a2:
        shares.append(_BEYOND_THE_SWEEP)
    if contested and crystal.is_network:  # its best network of bonds is rare, and far lower
        shares.append(_NETWORK * (_NETWORK_TRIALS / count) ** _NETWORK_POWER)
    if contested and crystal.is_compound:  # each pattern of sites can be filled in many ways
        shares.append(_MISORDERED * (_MISORDERED_TRIALS / count) ** _MISORDERED_POWER)
    spread_mJ_m2 = max(0.0, fmean(round_energies_mJ_m2) - energy_mJ_m2)
    found_mJ_m2 = hypot(hypot(*shares) * energy_mJ_m2, _OF_SPREAD * spread_mJ_m2)
    return max(THICKNESS_TOLERANCE_MJ_M2, min(found_mJ_m2, _WIDEST * energy_mJ_m2))


def describe_energy(found: Mapping[Any, Any]) -> str:
    """Of a record, or of a row of a table."""
    margin = found.get("energy_margin_mJ_m2")
    if margin is None or isnan(margin):
        doubt = "" if found["converged"] else ", not converged"
    else:
        doubt = f", margin {margin:.1f}"
    error = f" ± {own:.1f}" if (own := found.get("energy_err_mJ_m2")) and not isnan(own) else ""
    return f"γ = {found['energy_mJ_m2']:.1f}{error} mJ/m²{doubt}"
