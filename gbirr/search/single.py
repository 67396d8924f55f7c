"""The search for one boundary, outside a campaign: from the user's words to its result."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from tqdm import tqdm

from gbirr import __version__
from gbirr.engines.bulk import relax_bulk
from gbirr.engines.targets.sources import calculator_source
from gbirr.engines.targets.target import Source
from gbirr.geometry.cell import irreducible_cell, on_plane
from gbirr.geometry.character import Character
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.hexagonal import fit_of
from gbirr.guides.choice import choose_guide
from gbirr.guides.guide import Guide
from gbirr.materials.alloy import require_other_than_host
from gbirr.materials.calculator import Calculator, calculator_of
from gbirr.materials.material import Material, element_named
from gbirr.materials.potential import Potential
from gbirr.materials.settings import MaterialSettings
from gbirr.search.guided.result import GUIDED_METHOD
from gbirr.search.guided.strategy import Guidance
from gbirr.search.result import CALCULATOR_METHOD, SearchResult
from gbirr.search.searching import Searcher
from gbirr.search.settings import SearchSettings
from gbirr.search.strategy import SEARCH_METHOD
from gbirr.support.errors import InputError
from gbirr.support.files import digest, exclusive
from gbirr.support.isolation import isolated
from gbirr.support.notes import warn

Described = Character | Callable[[Crystal], Character]
"""A command reads its description only once the crystal is known."""


class SingleSearch:
    """Its arguments are those of `gbirr.relax`. It searches while it is `opened`."""

    def __init__(
        self,
        element: str,
        potential: str | os.PathLike[str] | None = None,
        *,
        lattice: str | None = None,
        lattice_constant_A: float | None = None,
        pair_style: str | None = None,
        pair_coeff: str | Sequence[str] | None = None,
        extra_files: Sequence[str | os.PathLike[str]] = (),
        calculator: Any = None,
        calculator_args: Mapping[str, Any] | None = None,
        magnetic_moments: Mapping[str, float] | None = None,
        guide: str | os.PathLike[str] | None = None,
        candidates: int | None = None,
        store: str | os.PathLike[str] | None = None,
        effort: str = "standard",
        seed: int = 1,
        engine: str = "auto",
        progress: bool = False,
    ) -> None:
        self.progress, self.wanted = progress, SearchSettings.checked(
            effort=effort, seed=seed, engine=engine, guide=guide and os.fspath(guide),
            candidates=candidates,
        )  # fmt: skip
        made = (
            None if calculator is None or isinstance(calculator, str) else calculator_of(calculator)
        )
        if made and (store or calculator_args):
            raise InputError(
                "store and calculator_args need the calculator as 'MODULE:CALLABLE', and not as "
                "an object; write it as in 'ase.calculators.emt:EMT'"
            )
        self._given = given = MaterialSettings.checked(
            element=element,
            potential=potential and os.fspath(potential),
            lattice=lattice,
            lattice_constant_A=lattice_constant_A,
            pair_style=pair_style,
            pair_coeff=pair_coeff,
            extra_files=[os.fspath(file) for file in extra_files],
            calculator="given:object" if made else calculator,
            calculator_args=calculator_args or None,
            magnetic_moments=magnetic_moments and dict(magnetic_moments),
        )
        made = made and made.with_moments(given.element, given.magnetic_moments)
        self._target, crystal = made or given.find_potential(), (given.element, given.lattice_name)
        self._choice = choose_guide(self.wanted.guide, self._target, *crystal)
        self._own_guide = self._choice.own_guide(*crystal) if self._choice.potential else None
        self._folder = Path(store, digest(*crystal, self._target.identity)) if store else None

    def potential_with(self, solute: str) -> Potential:
        if not isinstance(self._target, Calculator):
            return self._given.find_potential(solute=solute)
        require_other_than_host(element_named(solute), self._given.element)
        return self._target

    def folder_of(self, character: Character) -> Path | None:
        """The search does not depend on where x lies, so either folder will do."""
        if self._folder is None:
            return None
        own, usual = (
            self._folder / digest(*each.to_dict().values())
            for each in (character, on_plane(character.rotation, character.p[2]))
        )
        return own if own.exists() else usual

    @contextmanager
    def opened(self) -> Iterator[tuple[Material, Source | None]]:
        """With the bulk relaxed, and a calculator loaded."""
        given, target, source = self._given, self._target, None
        with ExitStack() as stack:
            if isinstance(target, Calculator):
                source = stack.enter_context(closing(calculator_source(target, given.element)))
            journal = self._folder and self._folder / "bulk.jsonl"
            material = relax_bulk(
                given.element, given.lattice_name, target, given.lattice_constant_A, source, journal
            )
            for note in filter(None, [material.note, self._choice.note]):
                warn(note)
            self._searcher = Searcher(material, source)
            yield material, source

    def boundary(self, given: Described) -> Character:
        """At the relaxed c/a."""
        crystal = self._searcher.material.crystal
        character = given if isinstance(given, Character) else given(crystal)
        crystal.in_system(character.rotation.system)
        return replace(character, c_over_a=crystal.c_over_a)

    def search(self, character: Character) -> tuple[SearchResult, dict[str, Any]]:
        """With the details that `--json` prints."""
        result, material = self._searched(character), self._searcher.material
        method = SEARCH_METHOD if self._choice.kind == "none" else GUIDED_METHOD
        return result, result.summary() | {
            "lattice_constant_A": material.lattice_constant_A,
            **({"c_over_a": material.c_over_a} if material.c_over_a else {}),
            **fit_of(character, material.crystal),
            "lattice_note": material.note,
            "seed": self.wanted.seed,
            "method_version": CALCULATOR_METHOD if material.has_calculator else method,
            "gbirr_version": __version__,
            "lammps_version": result.lammps_version,
            "potential_sha256": list(self._target.sha256),
            **_calculator_details(self._target),
            "cpu_s": result.cpu_s,
        }

    def _searched(self, character: Character) -> SearchResult:
        searcher, wanted, choice = self._searcher, self.wanted, self._choice
        material, most = searcher.material, None
        direct = wanted.resolved(material.potential)
        guidance = Guidance(wanted.effort, wanted.resolved(choice.potential), wanted.candidates)
        own, folder = self.folder_of(character), self._folder
        checkpoint = own and own / f"checkpoint-{digest(direct.model_dump(), material.key)}.json"

        def guide() -> Guide:
            return self._own_guide or searcher.fitted_guide(folder and folder / "guide.jsonl")

        def work(tick: Callable[[], object], say: Callable[[str], object]) -> SearchResult:
            def directly() -> SearchResult:
                return searcher.direct(character, direct, checkpoint, on_trial=tick, on_note=say)

            if choice.kind == "none":
                return directly()
            journal, instead = own and own / "target.jsonl", directly if choice.optional else None
            found = searcher.guided(character, guide, guidance, journal, instead, tick, say)
            for note in filter(None, [found.engine_note, found.guide_note]):
                say(note)
            return found

        if choice.kind == "none":
            area_a2 = irreducible_cell(character, material.crystal).area
            most = direct.for_area(area_a2 / material.crystal.cube_a**2).max_trials
        title = "trials" if most else "candidates"
        with ExitStack() as stack:
            bar = stack.enter_context(
                tqdm(total=most, desc=title, disable=not self.progress, leave=False, mininterval=1)
            )
            if own:
                stack.enter_context(exclusive(own))
            if material.has_calculator:
                return work(bar.update, _say_once)
            return isolated(work, bar.update, _say_once)


def _calculator_details(target: Potential) -> dict[str, Any]:
    if not isinstance(target, Calculator):
        return {}
    return {
        "calculator": target.calculator,
        "calculator_args": target.arguments,
        "magnetic_moments": target.magnetic_moments,
        "calculator_versions": target.versions,
    }


_say_once = cache(warn)
