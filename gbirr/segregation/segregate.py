"""One boundary and one solute, from the character to the sites."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
from ase import Atoms
from tqdm import tqdm

from gbirr.geometry.character import Character
from gbirr.materials.alloy import require_substitutional, solute_named
from gbirr.search.single import Described, SingleSearch
from gbirr.segregation.check import checked_sites
from gbirr.segregation.cohesion import cohesion_of
from gbirr.segregation.forces import forces_for, require_solute_works
from gbirr.segregation.records import cautions_of, check_cautions
from gbirr.segregation.settings import SegregationSettings
from gbirr.segregation.spectrum import Spectrum
from gbirr.segregation.survey import SEGREGATION_METHOD, survey
from gbirr.structures.axes import Axes
from gbirr.structures.shapes import placed
from gbirr.support.errors import InputError
from gbirr.support.files import digest
from gbirr.support.isolation import isolated
from gbirr.support.journal import Journal


@dataclass(frozen=True)
class Segregated:
    """`details` holds what `gbirr segregate --json` prints.

    `lower` is a pure structure of lower energy, if the solute has uncovered one.
    """

    energy_mJ_m2: float
    work_of_separation_mJ_m2: float
    sites: pd.DataFrame
    atoms: Atoms
    details: dict[str, Any]
    lower: Atoms | None
    character: Character = field(repr=False)


def segregate(
    character: Described,
    element: str,
    solute: str,
    potential: str | os.PathLike[str] | None = None,
    *,
    width_A: float | None = None,
    check_sites: int = 0,
    sites: str | None = None,
    **search: Any,
) -> Segregated:
    """Find a boundary's structure, and a solute's segregation energy at each distinct site.

    A negative energy attracts the solute. The `potential` must describe both elements.
    `check_sites` is how many sites LAMMPS relaxes again as a check, and `width_A` is the width of
    the solute's cell where the compiled core is not used. H, He, B, C, N and O need
    `sites="substitutional"`. The other keywords are those of `relax`, from `lattice` to `progress`.

    Aluminium avoids the central plane of this boundary in iron, and prefers the next one:

    >>> import gbirr
    >>> boundary = gbirr.character("Σ3(111)")
    >>> found = gbirr.segregate(boundary, "Fe", "Al", "AlFe_mm.eam.fs", effort="quick")
    >>> found.sites[["distance_A", "segregation_energy_eV"]].head(2).round(2)
       distance_A  segregation_energy_eV
    0        0.00                   0.08
    1        1.16                  -0.05
    """
    solute, settings = (
        solute_named(solute),
        SegregationSettings.checked(width_A=width_A, check_sites=check_sites, sites=sites),
    )
    if not settings.sites:
        require_substitutional(solute, "add --sites substitutional")
    single = SingleSearch(element, potential, **search)
    with_solute = single.potential_with(solute)
    if check_sites and search.get("calculator"):
        raise InputError(
            "a check needs LAMMPS, which cannot run a calculator; leave out --check-sites, and "
            "compare with a larger --width"
        )
    with single.opened() as (material, source):
        alloy, width_A = replace(material, potential=with_solute), settings.width_for(material)
        require_solute_works(alloy, solute, source)
        character = single.boundary(character)
        result, details = single.search(character)
        best, folder = result.best, single.folder_of(character)
        key = digest(SEGREGATION_METHOD, alloy.key, solute, width_A, best.slab.to_dict())
        journal = Journal(folder and folder / f"solute-{key}.jsonl")

        def work(tick: Callable[[], object]) -> tuple[dict[str, Any], Atoms, Atoms | None]:
            with forces_for(alloy, single.wanted.engine, source, journal) as forces:
                cohesion = cohesion_of(best.slab, forces)
                height_A = cohesion.cleavage_height_A
                found = survey(best, height_A, solute, forces, width_A, journal, tick)
                checks = checked_sites(best.slab, found.sites, alloy, solute, settings.check_sites)
                spectrum = Spectrum.of([s for s in found.sites if s.in_spectrum], found.area_A2)
                made = {f"sites_{name}": value for name, value in forces.provenance().items()}
            works = {name: value for name, value in vars(cohesion).items() if "work" in name}
            axes = Axes(best.slab.bicrystal, alloy.potential.name)
            return (
                works | spectrum.estimates() | found.summary() | {"checks": checks} | made,
                placed(found.painted(best, material.element), axes),
                placed(found.lower.atoms(material.element), axes) if found.lower else None,
            )

        with tqdm(desc="sites", disable=not single.progress, leave=False, mininterval=1) as bar:
            found, atoms, lower = work(bar.update) if source else isolated(work, bar.update)
    details |= {"segregation_method": SEGREGATION_METHOD} | found
    details["cautions"] = [*cautions_of(details), *check_cautions(details)]
    work_mJ_m2 = details["work_of_separation_mJ_m2"]
    table = pd.DataFrame(details["sites"])
    return Segregated(best.energy_mJ_m2, work_mJ_m2, table, atoms, details, lower, character)
