"""A boundary in equilibrium with grains of a given composition."""

from collections.abc import Callable
from dataclasses import asdict, replace

import numpy as np

from gbirr.alloying.approach import BoundaryLost, Specimen
from gbirr.alloying.both_starts import TOO_WIDE, BothStarts
from gbirr.alloying.mixture import Mixture
from gbirr.alloying.reservoir import Reservoir, reservoir_of
from gbirr.alloying.result import Equilibrium, Excess
from gbirr.alloying.settings import State
from gbirr.engines.forces import Forces
from gbirr.materials.formula import is_alloy
from gbirr.structures.slab import Slab
from gbirr.support.cache import Cache
from gbirr.thermal.expansion import thermal_expansion

EQUILIBRIUM_METHOD = 1
FIRST_SWEEPS, MOST_SWEEPS = 300, 2400  # of each run
_REACHES = 2, 4  # in cutoffs: two atoms feel each other through the density at a third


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
    try:
        for reach in _REACHES:
            specimen = Specimen.of(cut, warm, grains.warm_strain, forces, reach)
            unknown = replace(unknown, warm_lattice_constant_A=specimen.slab.crystal.a_A)
            both = BothStarts(specimen, mixture, grains, forces, state)
            both.converge(sweeps, tick)
            if (found := both.result(unknown, shown)).flag != TOO_WIDE:
                break
        if found.flag or not with_gibbs or is_alloy(material.element):
            return found
        return replace(found, **both.energy_change(found))
    except BoundaryLost as lost:
        return replace(unknown, flag=str(lost))
