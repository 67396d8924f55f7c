"""A single search's boundary in equilibrium with its solutes, for any property."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from gbirr.alloying.equilibrium import equilibrium_of
from gbirr.alloying.mixture import Mixture
from gbirr.alloying.result import Equilibrium
from gbirr.alloying.settings import State
from gbirr.engines.forces import Forces, apart
from gbirr.materials.calculator import Calculator
from gbirr.materials.formula import is_alloy
from gbirr.materials.material import Material
from gbirr.search.single import SingleSearch
from gbirr.support.errors import InputError
from gbirr.thermal.heating import NEEDS_LAMMPS, require_solid


def alloyed(
    search: SingleSearch, state: State, *, with_gibbs: bool = False, in_sites_for: str | None = None
) -> tuple[Material, Equilibrium]:
    """Any mistake is raised before the search. `in_sites_for` names what takes no interstitial."""
    if isinstance(search.potential, Calculator):
        raise InputError(f"a concentration: {NEEDS_LAMMPS}; use a LAMMPS potential")
    if not (state.concentrations or is_alloy(search.given.element)):
        raise InputError(
            "the solute is missing; name it with its concentration, or give no temperature"
        )
    potential, engine = search.potential_with(*state.concentrations), search.wanted.engine
    with search.opened():
        alloy = replace(search.material, potential=potential, solutes=(*state.concentrations,))
    require_solid([state.temperature_K], alloy)

    def has_interstitials() -> bool:
        with Forces(alloy, engine) as forces:
            return Mixture.of(state.concentrations, forces).has_interstitials

    if in_sites_for and apart(potential, has_interstitials):
        raise InputError(
            f"{in_sites_for} does not work with an interstitial solute; leave that out"
        )
    cut = partial(search.structure(None).between_caps, alloy.cutoff_A)

    def work(tick: Callable[[], object]) -> Equilibrium:
        with Forces(alloy, engine) as forces:
            return equilibrium_of(cut, state, forces, search.cache, tick, with_gibbs=with_gibbs)

    with search.bar("runs") as bar:
        return alloy, apart(potential, work, bar.update)
