"""One boundary's free energies, outside a campaign."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gbirr.engines.forces import Forces
from gbirr.materials.formula import require_one_element
from gbirr.materials.settings import as_plain_values
from gbirr.properties.free_energy.curves import FREE_ENERGY_METHOD, free_energies
from gbirr.properties.free_energy.settings import FreeEnergySettings
from gbirr.search.relax import Relaxed, search_behind
from gbirr.search.single import Boundary
from gbirr.support.cache import Cache

_OWN_KEYS = ("all_phases", "anharmonic", "quantum", "length_factor")


@dataclass(frozen=True)
class Warmed:
    """`details` holds what `gbirr free-energy --json` prints."""

    free_energies: pd.DataFrame
    transitions: pd.DataFrame
    details: dict[str, Any]


def free_energy(
    character: Boundary | Relaxed,
    element: str | None = None,
    potential: str | os.PathLike[str] | None = None,
    *,
    temperature_K: float | Sequence[float] = (),
    **keywords: Any,
) -> Warmed:
    """Find γ(T) for each of a boundary's phases, and where the lowest changes.

    Give the result of `relax`, or else what `relax` takes from `character` to `progress`. The
    temperatures go by default in steps of 100 K, up to 0.9 of the melting point. `phase` takes one
    phase alone, and `all_phases=False` the search's best structure. `anharmonic`, `quantum` and
    `length_factor` are as in the config's section `free_energy`.

    >>> import gbirr
    >>> relaxed = gbirr.relax("Σ5(310)", "Cu", "Cu_mishin1.eam.alloy", effort="quick")
    >>> found = gbirr.free_energy(relaxed, temperature_K=300, all_phases=False, anharmonic=False)
    >>> round(found.details["free_energies"][0]["free_energy_mJ_m2"], -1)
    840.0
    """
    own = {key: as_plain_values(keywords.pop(key)) for key in _OWN_KEYS if key in keywords}
    own["temperatures_K"] = np.ravel(temperature_K).tolist() or None
    FreeEnergySettings.checked(**own)
    search = search_behind(character, element, potential, **keywords)
    require_one_element(search.given.element, "a free energy")
    with search.opened() as calculator:
        given = FreeEnergySettings.checked(seed=search.wanted.seed, **own).resolved(search.material)
        phases, cpu_s = [search.structure(calculator)], 0.0
        if given.all_phases or search.phase is not None:
            phases, cpu_s = search.phases(calculator).structures, search.phases(calculator).cpu_s
        wanted = range(len(phases)) if search.phase is None else [search.phase]
        slabs = [each.slab.to_dict() for each in phases]
        journal = search.journal("free energy", FREE_ENERGY_METHOD, given.seed, slabs)

        def work(forces: Forces, cache: Cache, tick: Callable[[], object]) -> dict[str, Any]:
            found = free_energies(phases, wanted, given, forces, (cache, journal), tick)
            return found | {"free_energy_cpu_s": forces.cpu_s}

        found = search.computed("runs", calculator, work)
    details = search.details() | found | {"phases": [each.summary() for each in phases]}
    details["cpu_s"] += cpu_s + found["free_energy_cpu_s"]
    columns = ["temperature_K", "temperature_err_K", "from_phase", "to_phase"]
    transitions = pd.DataFrame(found["transitions"], columns=columns)
    return Warmed(pd.DataFrame(found["free_energies"]), transitions, details)
