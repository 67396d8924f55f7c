"""The one driver of a search, direct or guided. `relax` and campaigns both come here."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from gbirr.alloying.random_filling import random_alloy
from gbirr.engines.forces import Forces
from gbirr.engines.strained import strained
from gbirr.engines.targets.target import Source
from gbirr.geometry.character import Character
from gbirr.guides.guide import WAY_OUT, FittedGuide, Guide, NoGuideError, OwnGuide
from gbirr.materials.formula import is_alloy
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential
from gbirr.search.guided.result import GUIDED_METHOD
from gbirr.search.guided.strategy import Guidance, guided_search
from gbirr.search.guided.training import fit_guide
from gbirr.search.own_start import with_own_start
from gbirr.search.result import CALCULATOR_METHOD, SearchResult
from gbirr.search.settings import Budget, SearchSettings
from gbirr.search.strategy import SEARCH_METHOD, search
from gbirr.search.thickness import final_atoms
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.slab import Slab
from gbirr.support.cache import NO_CACHE, Cache
from gbirr.support.errors import SimulationError
from gbirr.support.files import exclusive
from gbirr.support.journal import Journal
from gbirr.support.limits import MAX_ATOMS, refuse_above


@dataclass(frozen=True)
class Recipe:
    """All that a search depends on, besides the boundary and the material.

    `budget` is for the potential that runs the trials. With `guidance`, that is the user's `guide`,
    or else one that is fitted.
    """

    budget: Budget
    guidance: Guidance | None = None
    guide: OwnGuide | None = None

    @classmethod
    def of(
        cls, wanted: SearchSettings, target: Potential, kind: str, guide: Material | None
    ) -> Self:
        """`kind` is that of the choice of a guide, and `guide` the bulk of the user's own."""
        if kind == "none":
            return cls(wanted.resolved(target))
        budget = wanted.resolved(guide.potential if guide else None)
        own = OwnGuide(guide, guide.potential.name) if guide else None
        return cls(budget, Guidance(wanted.effort, budget, wanted.candidates), own)

    @property
    def needs_a_fit(self) -> bool:
        return bool(self.guidance and not self.guide)

    def to_dict(self) -> dict[str, Any]:
        guide = self.guidance and {
            "effort": self.guidance.effort,
            "candidates": self.guidance.candidates,
            "material": self.guide and self.guide.material.to_dict(),
        }
        return {"search": self.budget.model_dump(), "guide": guide}

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        """A guide's files have their names, and not their paths."""
        budget, guided = Budget(**fields["search"]), fields["guide"]
        if not guided:
            return cls(budget)
        own = guided["material"] and Material.from_dict(guided["material"])
        guidance = Guidance(guided["effort"], budget, guided["candidates"])
        return cls(budget, guidance, OwnGuide(own, own.potential.name) if own else None)


@dataclass(frozen=True)
class Workplace:
    """Where a search keeps what lets it resume. It keeps nothing that has no place.

    A direct search has a `checkpoint`. A guided one has the `journal` of its target, which all
    efforts and seeds share, and `fitted` gives it its guide.
    """

    checkpoint: Path | None = None
    journal: Path | None = None
    fitted: Callable[[], FittedGuide] | None = None
    calculator: Source | None = None
    cache: Cache = NO_CACHE
    log: Path | None = None


def method_of_search(material: Material, *, guided: bool) -> int:
    if material.needs_periodic_cells:
        return CALCULATOR_METHOD
    return GUIDED_METHOD if guided else SEARCH_METHOD


def run_search(
    character: Character,
    material: Material,
    recipe: Recipe,
    place: Workplace = Workplace(),
    on_step: Callable[[], object] = lambda: None,
    on_note: Callable[[str], object] = lambda _: None,
    *,
    cores: int = 1,
    starts: Sequence[Slab] = (),
) -> SearchResult:
    """`starts` are the user's own structures."""
    bicrystal, budget = Bicrystal(character, material.crystal), recipe.budget
    atoms = final_atoms(bicrystal.area_a2, bicrystal.period_a, material)
    refuse_above(atoms * budget.thickness_factor, MAX_ATOMS, "atoms", "Choose a smaller boundary")
    guide = _guide(material, recipe, place) if recipe.guidance else None
    journal = (
        place.journal if guide else place.checkpoint and place.checkpoint.with_suffix(".jsonl")
    )
    with Forces(
        strained(material, bicrystal), budget.engine, place.calculator,
        journal=Journal(journal), cache=place.cache, log=place.log,
    ) as forces:  # fmt: skip
        if guide and recipe.guidance:
            guided = guided_search(bicrystal, forces, guide, recipe.guidance, on_step)
            found: SearchResult = guided
            for note in filter(None, [guided.engine_note, guided.warning]):
                on_note(note)
        else:
            if forces.note:
                on_note(forces.note)
            found = search(bicrystal, forces, budget, place.checkpoint, on_step, cores)
        if is_alloy(material.element):
            return _with_fillings(found, forces, budget.seed)
        if not starts:
            return found
        hopping = not guide and forces.has_atom_energies
        return with_own_start(found, starts, forces, budget, hopping=hopping)


def _with_fillings(found: SearchResult, forces: Forces, seed: int) -> SearchResult:
    """The metastable structures go, since only the average atom's energies of them are known."""
    best, began_s = found.best, forces.cpu_s
    alloy = random_alloy(
        best.between_caps(forces.material.cutoff_A), best.energy_mJ_m2, forces, seed
    )
    return replace(
        found, structures=[best], alloy=alloy, cpu_s=found.cpu_s + forces.cpu_s - began_s
    )


def fitted_guide(
    material: Material, journal: Path | None = None, calculator: Source | None = None
) -> FittedGuide:
    """A search that shares the journal waits, and then finds all that it needs there."""
    with (
        exclusive(journal.with_suffix("")) if journal else nullcontext(),
        Forces(material, calculator=calculator, journal=Journal(journal)) as forces,
    ):
        return fit_guide(forces)


def _guide(material: Material, recipe: Recipe, place: Workplace) -> Guide:
    fitted = place.fitted or partial(fitted_guide, material, calculator=place.calculator)
    try:
        return recipe.guide or fitted()
    except NoGuideError as error:
        raise SimulationError(f"{error}; {WAY_OUT}") from None
