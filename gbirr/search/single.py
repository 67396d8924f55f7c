"""The search for one boundary, outside a campaign: from the user's words to its result."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from ase import Atoms
from tqdm import tqdm

from gbirr import __version__
from gbirr.descriptions.reader import reading_of
from gbirr.engines.bulk.relaxation import relax_bulk
from gbirr.engines.forces import Forces, apart
from gbirr.engines.strained import strained
from gbirr.engines.targets.calculator_source import loaded
from gbirr.engines.targets.target import Source
from gbirr.geometry.cell import irreducible_cell, on_plane
from gbirr.geometry.character import Character
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.hexagonal import fit_of
from gbirr.geometry.identity import identify
from gbirr.guides.choice import choose_guide
from gbirr.materials.alloy import VACANCY, require_other_than_host
from gbirr.materials.calculator import Calculator, calculator_of
from gbirr.materials.formula import element_named, require_one_element
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential
from gbirr.materials.settings import MaterialSettings, as_plain_values
from gbirr.materials.spacing import known_crystal
from gbirr.search.driver import Recipe, Workplace, fitted_guide, method_of_search, run_search
from gbirr.search.measurement import Measurement
from gbirr.search.phases import Phases, chosen, phases_of
from gbirr.search.result import SearchResult
from gbirr.search.settings import SearchSettings
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.formats import read_any
from gbirr.structures.own_bicrystal import slabs_in
from gbirr.support.cache import Cache
from gbirr.support.child import Result
from gbirr.support.errors import InputError, concerning
from gbirr.support.files import digest, exclusive
from gbirr.support.journal import Journal
from gbirr.support.notes import warn
from gbirr.support.settings import Count, Settings, Whole

Reader = Callable[[Crystal], tuple[Character, str | None]]
Boundary = Character | str | Reader
"""A hexagonal one depends on c/a, so a command hands over a reader of its options."""

_OF_THE_SEARCH = ("effort", "seed", "engine", "guide", "candidates")
_OF_THE_MATERIAL = MaterialSettings.model_fields.keys() - {"url", "sha256"}


class _Counts(Settings):
    cores: Count = 1
    phase: Whole | None = None


class SingleSearch:
    """Its arguments are those of `gbirr.relax`, and are checked at once.

    It has a `material` once it has been `opened`, and it searches only once.
    """

    material: Material
    character: Character

    def __init__(
        self,
        boundary: Boundary,
        element: str | None,
        potential: str | os.PathLike[str] | None = None,
        *,
        store: str | os.PathLike[str] | None = None,
        cores: int = 1,
        start: Atoms | str | os.PathLike[str] | None = None,
        phase: int | None = None,
        progress: bool = False,
        **keywords: Any,
    ) -> None:
        if unknown := sorted(keywords.keys() - {*_OF_THE_SEARCH, *_OF_THE_MATERIAL}):
            raise TypeError(f"got an unexpected keyword argument '{unknown[0]}'")
        if element is None:
            raise InputError("the element is missing; give it after the boundary, such as 'Cu'")
        self._cores = _Counts.checked(cores=as_plain_values(cores)).cores
        keywords = {
            key: as_plain_values(x) for key, x in (keywords | {"potential": potential}).items()
        }
        of_search = {key: keywords.pop(key) for key in _OF_THE_SEARCH if key in keywords}
        self.progress, self.wanted = progress, SearchSettings.checked(**of_search)
        self.given, self.potential = _material_and_potential(element, store, keywords)
        self.choose(phase)
        if start is not None:
            require_one_element(self.given.element, "start")
            self.given.refuse_for_a_compound("start")
        crystal = (self.given.element, self.given.lattice_name)
        self._choice = choose_guide(self.wanted.guide, self.potential, *crystal)
        self._store = Path(store, digest(*crystal, self.potential.identity)) if store else None
        self._boundary, known = boundary, known_crystal(*crystal)
        self._first_reading = self._read(known)
        self._guide = self._choice.relaxed(known) if self._choice.potential else None
        self._result: SearchResult | None = None
        self._shared: dict[str, Phases] = {}  # with its copies, which the properties make
        self._start_name, self._start = "start" if isinstance(start, Atoms) else str(start), None
        if start is not None:
            self._start = read_any(start if isinstance(start, Atoms) else Path(start), crystal[0])

    def choose(self, phase: int | None) -> None:
        self.phase = _Counts.checked(phase=as_plain_values(phase)).phase
        if self.phase is not None:
            require_one_element(self.given.element, "phase")

    def potential_with(self, *solutes: str) -> Potential:
        if solutes == (VACANCY,):
            return self.potential
        if not isinstance(self.potential, Calculator):
            return self.given.find_potential(solutes=solutes)
        for solute in solutes:
            require_other_than_host(element_named(solute), self.given.element)
        return self.potential

    @contextmanager
    def opened(self) -> Iterator[Source | None]:
        """With the bulk relaxed. Yields the calculator, if there is one."""
        with loaded(self.potential) as calculator:
            if "material" not in vars(self):
                self._relax_the_bulk(calculator)
            yield calculator

    @property
    def folder(self) -> Path | None:
        """The boundary's, in the store. A search does not depend on where x lies."""
        if self._store is None:
            return None
        own, usual = (
            self._store / digest(*each.to_dict().values())
            for each in (self.character, on_plane(self.character.rotation, self.character.p[2]))
        )
        return own if own.exists() else usual

    @property
    def cache(self) -> Cache:
        return Cache(self._store and self._store / "cache")

    def result(self, calculator: Source | None) -> SearchResult:
        self._result = self._result or self._searched(calculator)
        return self._result

    def structure(self, calculator: Source | None) -> Measurement:
        """That which a property starts from."""
        if self.phase is None:
            return self.result(calculator).best
        return chosen(self.phases(calculator).structures, self.phase)

    def phases(self, calculator: Source | None) -> Phases:
        if not self._shared:
            known, recipe = self.result(calculator).structures, self._recipe
            self._shared["phases"] = self.computed(
                "phases",
                calculator,
                lambda forces, _, tick: phases_of(
                    known, forces, recipe.budget, tick, exploring=not recipe.guidance
                ),
            )
        return self._shared["phases"]

    def computed(
        self,
        title: str,
        calculator: Source | None,
        work: Callable[[Forces, Cache, Callable[[], object]], Result],
    ) -> Result:
        """With the forces, the store's cache, and what moves the progress bar."""
        material = strained(self.material, self.result(calculator).best.slab.bicrystal)
        journal = self.journal(title) if calculator else None

        def with_forces(tick: Callable[[], object]) -> Result:
            with Forces(material, self.wanted.engine, calculator, journal=journal) as forces:
                return work(forces, self.cache, tick)

        with self.bar(title) as bar:
            return apart(self.potential, with_forces, bar.update)

    def journal(self, name: str, *depends_on: Any) -> Journal:
        """It keeps nothing without a store."""
        stem = f"{name.replace(' ', '-')}-{digest(self.material.key, *depends_on)}"
        return Journal(self.folder and self.folder / f"{stem}.jsonl")

    def details(self) -> dict[str, Any]:
        """What `--json` prints of the search."""
        assert self._result
        material, identity = self.material, identify(self.character)
        found = self._result.summary()
        if self.phase is not None:  # the margin is that of the lowest
            own = chosen(self._shared["phases"].structures, self.phase).summary()
            found |= own | {"phase": self.phase, "energy_margin_mJ_m2": None, "metastable": []}
        return {"id": identity.id, "label": identity.label} | found | {
            "element": material.element,
            "potential": self.potential.name,
            "lattice_constant_A": material.lattice_constant_A,
            **material.crystal.ratios,
            **fit_of(self.character, material.crystal),
            "lattice_note": material.note,
            "seed": self.wanted.seed,
            "method_version": method_of_search(material, guided=bool(self._recipe.guidance)),
            "gbirr_version": __version__,
            **self.potential.provenance,
            **self.character.offsets,
        }  # fmt: skip

    def bar(self, title: str, total: int | None = None) -> Any:
        return tqdm(total=total, desc=title, disable=not self.progress, leave=False, mininterval=1)

    @property
    def _recipe(self) -> Recipe:
        return Recipe.of(self.wanted, self.potential, self._choice.kind, self._guide)

    def _read(self, crystal: Crystal) -> tuple[Character, str | None]:
        given = self._boundary
        character, note = given(crystal) if callable(given) else reading_of(given, crystal)
        crystal.in_system(character.rotation.system)
        return character, note

    def _relax_the_bulk(self, calculator: Source | None) -> None:
        given, journal = self.given, self._store and self._store / "bulk.jsonl"
        crystal, start_A = (given.element, given.lattice_name), given.lattice_constant_A
        material = relax_bulk(*crystal, self.potential, start_A, calculator, journal)
        free = material.crystal.ratios
        character, note = self._read(material.crystal) if free else self._first_reading
        self.material, self.character = material, replace(character, c_over_a=material.c_over_a)
        for each in filter(None, [note, material.note, self._choice.note]):
            warn(each)

    def _searched(self, calculator: Source | None) -> SearchResult:
        material, recipe, own, store = self.material, self._recipe, self.folder, self._store
        place = Workplace(
            own and own / f"checkpoint-{digest(recipe.budget.model_dump(), material.key)}.json",
            own and own / "target.jsonl",
            partial(fitted_guide, material, store and store / "guide.jsonl", calculator),
            calculator,
        )
        starts = []
        if self._start is not None:
            with concerning(self._start_name):
                starts = slabs_in(self._start, Bicrystal(self.character, material.crystal))
        area_a2 = irreducible_cell(self.character, material.crystal).area
        trials = recipe.budget.for_area(area_a2 / material.crystal.cube_a**2).max_trials
        with (
            self.bar("candidates") if recipe.guidance else self.bar("trials", trials) as bar,
            exclusive(own) if own else nullcontext(),
        ):
            work = partial(
                run_search,
                self.character,
                material,
                recipe,
                place,
                cores=self._cores,
                starts=starts,
            )
            return apart(self.potential, work, bar.update, _say_once)


def _material_and_potential(
    element: str, store: object, keywords: dict[str, Any]
) -> tuple[MaterialSettings, Potential]:
    keywords["calculator_args"] = keywords.get("calculator_args") or None
    if isinstance(own := keywords.get("calculator"), str | None):
        given = MaterialSettings.checked(element=element, **keywords)
        return given, given.find_potential()
    made = calculator_of(own)
    if store or keywords["calculator_args"]:
        raise InputError(
            "store and calculator_args need the calculator as 'MODULE:CALLABLE', and not as "
            "an object; write it as in 'ase.calculators.emt:EMT'"
        )
    given = MaterialSettings.checked(element=element, **keywords | {"calculator": "given:object"})
    return given, made.with_moments(given.element, given.magnetic_moments)


_say_once = cache(warn)
