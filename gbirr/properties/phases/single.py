"""One boundary's phases, outside a campaign."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from ase import Atoms

from gbirr.engines.forces import Forces
from gbirr.materials.formula import require_one_element
from gbirr.properties.phases.excess import described
from gbirr.search.output_cell import shaped
from gbirr.search.relax import Relaxed, search_behind
from gbirr.search.single import Boundary
from gbirr.structures.axes import Axes
from gbirr.structures.shapes import Shape
from gbirr.support.cache import Cache


@dataclass(frozen=True)
class Grouped:
    """Lowest first. `details` holds what `gbirr phases --json` prints."""

    phases: pd.DataFrame
    atoms: list[Atoms]
    details: dict[str, Any]
    material: dict[str, Any] = field(repr=False)


def phases(
    character: Boundary | Relaxed,
    element: str | None = None,
    potential: str | os.PathLike[str] | None = None,
    *,
    entropy: bool = True,
    **keywords: Any,
) -> Grouped:
    """Find a boundary's phases: the lowest structure of each distinct pattern.

    Give the result of `relax`, or else what `relax` takes from `character` to `progress`. Other
    functions start from one of them if you give its number as `phase`. `entropy=False` spares a
    calculator or a learned potential the Hessians.

    >>> import gbirr
    >>> found = gbirr.phases("Σ5(310)", "Cu", "Cu_mishin1.eam.alloy", effort="quick")
    >>> found.phases[["energy_mJ_m2", "excess_volume_A", "entropy_mJ_m2_K"]].head(1).round(2)
       energy_mJ_m2  excess_volume_A  entropy_mJ_m2_K
    0        904.78             0.32             0.22
    """
    search = search_behind(character, element, potential, **keywords)
    require_one_element(search.given.element, "phases")
    with search.opened() as calculator:
        found = search.phases(calculator)
        axes = Axes(found.structures[0].slab.bicrystal, search.potential.name)

        def work(forces: Forces, _cache: Cache, _tick: Callable[[], object]) -> dict[str, Any]:
            own = described(found, forces, axes, entropy=entropy)
            return own | {"phases_cpu_s": found.cpu_s + forces.cpu_s}

        details = search.details() | search.computed("stresses", calculator, work)
    details["cpu_s"] += details["phases_cpu_s"]
    details["energy_eV_atom"] = search.material.energy_eV_atom
    atoms = [shaped(each, search.material, Shape(), axes=axes) for each in found.structures]
    return Grouped(pd.DataFrame(details["phases"]), atoms, details, search.material.to_dict())
