"""One boundary's diffusivity, outside a campaign."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from ase import Atoms

from gbirr.engines.forces import Forces
from gbirr.materials.calculator import Calculator
from gbirr.materials.formula import require_one_element
from gbirr.materials.settings import as_plain_values
from gbirr.properties.diffusion.activation import law_of
from gbirr.properties.diffusion.measuring import DIFFUSION_METHOD, Diffusivity, Experiment
from gbirr.properties.diffusion.settings import DiffusionSettings
from gbirr.search.relax import Relaxed, search_behind
from gbirr.search.single import Boundary
from gbirr.structures.axes import Axes
from gbirr.support.cache import Cache
from gbirr.support.errors import InputError
from gbirr.thermal.heating import NEEDS_LAMMPS

_OWN_KEYS = ("relative_error", "max_time_ps", "trajectory")


@dataclass(frozen=True)
class Diffused:
    """The first two and the `trajectory` are at the first temperature. With too few jumps the two
    are None. `details` holds what `gbirr diffuse --json` prints."""

    diffusivity_m3_s: float | None
    diffusivity_err_m3_s: float | None
    diffusivities: pd.DataFrame
    trajectory: list[Atoms]
    details: dict[str, Any]


def diffuse(
    character: Boundary | Relaxed,
    element: str | None = None,
    potential: str | os.PathLike[str] | None = None,
    *,
    temperature_K: float | Sequence[float] = (),
    **keywords: Any,
) -> Diffused:
    """Measure a boundary's width times its self-diffusivity, by molecular dynamics.

    Give the result of `relax`, or else what `relax` takes from `character` to `progress`. The
    temperatures are by default 0.8, 0.7 and 0.6 of the melting point. The runs grow until the
    `relative_error` is reached, or each has `max_time_ps`. With `trajectory`, a short one is kept.

    >>> import gbirr
    >>> relaxed = gbirr.relax("Σ5(310)", "Al", "Al_mm.eam.fs", effort="quick")
    >>> found = gbirr.diffuse(relaxed, temperature_K=800, max_time_ps=20)
    >>> 1e-20 < found.diffusivity_m3_s < 1e-17
    True
    """
    own = {key: as_plain_values(keywords.pop(key)) for key in _OWN_KEYS if key in keywords}
    own["temperatures_K"] = np.ravel(temperature_K).tolist() or None
    DiffusionSettings.checked(**own)
    search = search_behind(character, element, potential, **keywords)
    require_one_element(search.given.element, "diffusion")
    search.given.refuse_for_a_compound("diffusion")
    if isinstance(search.potential, Calculator):
        raise InputError(f"diffusion: {NEEDS_LAMMPS}; use a LAMMPS potential")
    with search.opened():
        given = DiffusionSettings.checked(seed=search.wanted.seed, **own).resolved(search.material)
        best = search.structure(None)
        journal = search.journal("diffusion", DIFFUSION_METHOD, best.slab.to_dict())
        axes = Axes(best.slab.bicrystal, search.potential.name)

        def work(
            forces: Forces, cache: Cache, tick: Callable[[], object]
        ) -> tuple[list[Diffusivity], list[Atoms], float]:
            heated = [
                Experiment(best, forces, cache, t, given.seed) for t in given.temperatures_K or ()
            ]
            found = [each.diffusivity(given, axes, journal, tick) for each in heated]
            return found, heated[0].trajectory(axes) if given.trajectory else [], forces.cpu_s

        found, frames, cpu_s = search.computed("runs", None, work)
    rows, details = [*map(vars, found)], search.details()
    details |= rows[0] | law_of(found) | {"diffusivities": rows, "diffusion_cpu_s": cpu_s}
    details["cpu_s"] += cpu_s
    first = found[0].diffusivity_m3_s, found[0].diffusivity_err_m3_s
    return Diffused(*first, pd.DataFrame(rows), frames, details)
