"""Fitting a material's guide: to its crystal, and then to boundaries that the guide proposes."""

from contextlib import suppress

import numpy as np

from gbirr.engines.forces import Forces
from gbirr.engines.targets.engine import energy_mJ_m2, gain_mJ_m2
from gbirr.families.enumeration import all_boundaries
from gbirr.geometry.cell import irreducible_cell, on_plane
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.identity import identify
from gbirr.geometry.twins import twin_on
from gbirr.guides.guide import FittedGuide, NoGuideError
from gbirr.guides.linear_eam import fit_eam
from gbirr.guides.samples import Sample, crystal_samples
from gbirr.search.guided.proposals import proposals_of
from gbirr.search.settings import SearchSettings
from gbirr.structures.bicrystal import Bicrystal
from gbirr.support.errors import SimulationError

_LESSONS = (0, 1, 2, 3, 4, 5, 1, 2)  # by the rank of their area; two come again, for a wiser guide
_AREA_a2, _TRIALS = 3.0, 40
_CANDIDATES, _STEPS, _SETTLED = 3, 5, 0.003
_TESTED = 4  # the last lessons, whose energies the guide foretold before it saw them
_WORST_ENERGY_ERROR, _WORST_FORCE_ERROR = 0.5, 0.9
_LEAST_MJ_M2 = 10.0


def fit_guide(forces: Forces) -> FittedGuide:
    """Raises NoGuideError if it is of no use."""
    material, target = forces.material, forces.target
    samples, engine = crystal_samples(material, target), forces.periodic
    boundaries, misses = _smallest(material.crystal), list[float]()
    for seed, rank in enumerate(_LESSONS):
        budget = SearchSettings(effort="quick", max_trials=_TRIALS, seed=seed).resolved(None)
        guide, misses = FittedGuide(samples, 0, 0, 0, 0), [*misses, np.inf]
        with suppress(SimulationError):  # a young guide may let every trial blow up
            found = proposals_of(boundaries[rank], guide, forces, budget, _CANDIDATES)
            for slab, foretold_mJ_m2 in zip(found.slabs, found.energies_mJ_m2, strict=True):
                descent = engine.descent(slab)
                while descent.steps < _STEPS and not descent.stalled:
                    if gain_mJ_m2(descent) < _SETTLED * abs(energy_mJ_m2(descent.point)):
                        break
                    descent.step()
                samples = [*samples, *Sample.along(descent, material)]
                true_mJ_m2 = energy_mJ_m2(descent.point)
                miss = abs(foretold_mJ_m2 - true_mJ_m2) / max(true_mJ_m2, _LEAST_MJ_M2)
                misses[-1] = min(misses[-1], miss)
    eam, miss = fit_eam(samples, material), float(np.median(misses[-_TESTED:]))
    if miss > _WORST_ENERGY_ERROR or eam.force_error_eV_A > _WORST_FORCE_ERROR * eam.force_eV_A:
        energies = (
            f"its energies by {miss:.0%}" if np.isfinite(miss) else "its boundaries fall apart"
        )
        error = NoGuideError(
            f"no EAM can guide {material.potential.name} for {material.crystal.name} "
            f"{material.element}: the best one's forces are off by "
            f"{eam.force_error_eV_A / eam.force_eV_A:.0%}, and {energies}"
        )
        error.cpu_s = forces.cpu_s
        raise error
    errors = eam.force_error_eV_A, eam.force_eV_A
    return FittedGuide(samples, *errors, target.atoms, forces.cpu_s)


def _smallest(crystal: Crystal) -> list[Bicrystal]:
    if crystal.twin_planes:
        found = [on_plane(*twin_on(plane)) for plane in crystal.twin_planes]
    else:
        found = all_boundaries(_AREA_a2 * (1 + crystal.is_compound), crystal).characters()
    found.sort(key=lambda each: (round(irreducible_cell(each, crystal).area, 6), identify(each).id))
    return [Bicrystal(each, crystal) for each in found[: max(_LESSONS) + 1]]
