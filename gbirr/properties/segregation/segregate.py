"""One boundary and one solute, from the character to the sites."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from ase import Atoms

from gbirr.alloying.settings import State, concentrations_in, state_of
from gbirr.engines.forces import Forces, apart
from gbirr.geometry.character import Character
from gbirr.materials.alloy import solute_named
from gbirr.materials.calculator import Calculator
from gbirr.materials.formula import is_alloy
from gbirr.materials.settings import as_plain_values
from gbirr.properties.segregation.check import checked_sites
from gbirr.properties.segregation.cohesion import cohesion_of
from gbirr.properties.segregation.equilibrated import WORKS, Equilibrated, describe, equilibrated
from gbirr.properties.segregation.forces import Asked, alloy_of, checked_kinds
from gbirr.properties.segregation.isotherm import vibration_columns
from gbirr.properties.segregation.records import (
    SEGREGATION_METHOD,
    cautions_of,
    check_cautions,
    sites_in,
)
from gbirr.properties.segregation.settings import SegregationSettings
from gbirr.properties.segregation.spectrum import Spectrum
from gbirr.properties.segregation.survey import survey
from gbirr.search.relax import Relaxed, search_behind
from gbirr.search.single import Boundary, SingleSearch
from gbirr.structures.axes import Axes
from gbirr.structures.shapes import placed
from gbirr.support.errors import InputError, SimulationError
from gbirr.support.files import digest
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
    character: Boundary | Relaxed,
    element: str | None = None,
    solute: str | Sequence[str] | None = None,
    potential: str | os.PathLike[str] | None = None,
    *,
    width_A: float | None = None,
    check_sites: int = 0,
    sites: str | None = None,
    temperature_K: float | Sequence[float] | None = None,
    vibrations: bool = True,
    concentration: float | Sequence[float] | Mapping[str, float] | None = None,
    relative_error: float | None = None,
    max_sweeps: int | None = None,
    **keywords: Any,
) -> Segregated | Equilibrated:
    """Find a boundary's structure, and a solute's segregation energy at each distinct site.

    Give the result of `relax` and the solute, or else a boundary, the element, the solute and the
    potential. A negative energy attracts the solute, which may be "vacancy". `sites` is
    "substitutional", "interstitial" or "both"; by default the solute's site in the crystal decides.
    The sites get free energies at each `temperature_K`, unless `vibrations` is false.
    `check_sites` is how many sites LAMMPS relaxes again as a check, and `width_A` is the width of
    the solute's cell where the compiled core is not used. The other keywords are those of `relax`,
    from `lattice` to `progress`.

    With a `concentration` and one `temperature_K`, the solutes interact, and the result has their
    `excess_per_nm2` in equilibrium, its error, a `profile` and `atoms`. Several solutes take one
    concentration each, and a random alloy needs none. The runs grow until they have the
    `relative_error`, or `max_sweeps`.

    Aluminium avoids the central plane of this boundary in iron, and prefers the next one:

    >>> import gbirr
    >>> relaxed = gbirr.relax("Σ3(111)", "Fe", "AlFe_mm.eam.fs", effort="quick")
    >>> found = gbirr.segregate(relaxed, "Al")
    >>> found.sites[["distance_A", "segregation_energy_eV"]].head(2).round(2)
       distance_A  segregation_energy_eV
    0        0.00                   0.08
    1        1.16                  -0.05
    """
    if isinstance(character, Relaxed) and solute is None:
        element, solute = None, element
    search = search_behind(character, element, potential, **keywords)
    search.given.refuse_for_a_compound("segregation")
    if concentration is not None or is_alloy(search.given.element):
        if check_sites or sites or width_A:
            raise InputError("sites, width and check_sites are for a dilute solute; leave them out")
        effort = {
            "relative_error": relative_error,
            "max_sweeps": max_sweeps,
            "seed": search.wanted.seed,
        }
        return equilibrated(
            search, state_of(concentrations_in(solute, concentration), temperature_K, **effort)
        )
    if not solute:
        raise InputError("the solute is missing; name it, or use `cleave` for the pure boundary")
    if not isinstance(solute, str) and len(solute) > 1:
        raise InputError("several solutes need a concentration each; give those, or one solute")
    solute = solute_named(solute if isinstance(solute, str) else solute[0])
    given = {
        "width_A": width_A,
        "check_sites": check_sites,
        "sites": sites,
        "vibrations": vibrations,
    }
    given |= {} if temperature_K is None else {"temperatures_K": as_plain_values(temperature_K)}
    settings = SegregationSettings.checked(**given)
    with_solute = search.potential_with(solute)
    if check_sites and isinstance(with_solute, Calculator):
        raise InputError(
            "a check needs LAMMPS, which cannot run a calculator; leave out --check-sites, and "
            "compare with a larger --width"
        )
    with search.opened() as calculator:
        alloy = alloy_of(search.material, with_solute, solute)
        asked = Asked(**settings.asked(solute, alloy))
        checked_kinds(alloy, asked, calculator)
        best = search.structure(calculator)
        key = digest(SEGREGATION_METHOD, alloy.key, vars(asked), best.slab.to_dict())
        journal = Journal(search.folder and search.folder / f"solute-{key}.jsonl")

        def work(tick: Callable[[], object]) -> tuple[dict[str, Any], Atoms, Atoms | None]:
            kept = journal if calculator else None
            with Forces(alloy, search.wanted.engine, calculator, journal=kept) as forces:
                cohesion = cohesion_of(best.slab, forces)
                found = survey(
                    best, cohesion.cleavage_height_A, forces, asked, journal, search.cache, tick
                )
                checks = checked_sites(best.slab, found.summary(), alloy, settings.check_sites)
                spectrum = Spectrum.of([s for s in found.sites if s.in_spectrum], found.area_A2)
                made = {f"sites_{name}": value for name, value in forces.provenance().items()}
            axes = Axes(best.slab.bicrystal, alloy.potential.name)
            return (
                cohesion.works | spectrum.estimates() | found.summary() | {"checks": checks} | made,
                placed(found.painted(best), axes),
                placed(found.lower.atoms(), axes) if found.lower else None,
            )

        with search.bar("sites") as bar:
            found, atoms, lower = apart(with_solute, work, bar.update)
    details: dict[str, Any] = search.details() | {"segregation_method": SEGREGATION_METHOD} | found
    details["cautions"] = [*cautions_of(details), *check_cautions(details)]
    warm = vibration_columns(sites_in(details), settings.temperatures_K)
    details["sites"] = [site | own for site, own in zip(details["sites"], warm, strict=True)]
    work_mJ_m2, table = details["work_of_separation_mJ_m2"], pd.DataFrame(details["sites"])
    return Segregated(best.energy_mJ_m2, work_mJ_m2, table, atoms, details, lower, search.character)


@dataclass(frozen=True)
class Cleaved:
    """`details` holds what `gbirr cleave --json` prints."""

    work_of_separation_mJ_m2: float
    rigid_work_of_separation_mJ_m2: float
    energy_mJ_m2: float
    details: dict[str, Any]


def cleave(
    character: Boundary | Relaxed,
    element: str | None = None,
    potential: str | os.PathLike[str] | None = None,
    *,
    solute: str | Sequence[str] | None = None,
    concentration: float | Sequence[float] | Mapping[str, float] | None = None,
    temperature_K: float | None = None,
    **keywords: Any,
) -> Cleaved:
    """Find the work that it takes to part a boundary on its weakest flat plane.

    Give the result of `relax`, or else what `relax` takes from `character` to `progress`. With a
    `solute`, its `concentration` and a `temperature_K`, the boundary first comes to equilibrium.

    >>> import gbirr
    >>> found = gbirr.cleave("Σ3(111)", "Cu", "Cu_mishin1.eam.alloy", effort="quick")
    >>> round(found.work_of_separation_mJ_m2)
    2457
    """
    search = search_behind(character, element, potential, **keywords)
    search.given.refuse_for_a_compound("cleavage")
    if (
        (concentrations := concentrations_in(solute, concentration))
        or temperature_K is not None
        or is_alloy(search.given.element)
    ):
        return _cleaved_alloy(
            search, state_of(concentrations, temperature_K, seed=search.wanted.seed)
        )
    with search.opened() as calculator:
        best, material = search.structure(calculator), search.material
        journal = Journal(
            search.folder / "cleavage.jsonl" if calculator and search.folder else None
        )

        def work() -> dict[str, float]:
            with Forces(material, search.wanted.engine, calculator, journal=journal) as forces:
                return cohesion_of(best.slab, forces).works

        works = apart(material.potential, work)
    return Cleaved(**works, energy_mJ_m2=best.energy_mJ_m2, details=search.details() | works)


def _cleaved_alloy(search: SingleSearch, state: State) -> Cleaved:
    found = equilibrated(search, state, with_gibbs=False)
    if found.flag:
        raise SimulationError(f"there is no structure to cleave; {describe(found.details)[0]}")
    relaxed_mJ_m2, _, rigid_mJ_m2 = map(found.details.__getitem__, WORKS)
    return Cleaved(relaxed_mJ_m2, rigid_mJ_m2, found.details["energy_mJ_m2"], found.details)
