"""A checked config, with the files that it names and the places that its results go."""

import json
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

from gbirr.campaign.candidates import FamilyTables
from gbirr.campaign.plan import Plan, source_of
from gbirr.campaign.potentials import keep_potential
from gbirr.campaign.stages import STAGES
from gbirr.campaign.store import FORMAT_VERSION, read_versioned, write_versioned
from gbirr.engines.bulk.relaxation import relax_bulk
from gbirr.engines.targets.calculator_source import loaded
from gbirr.engines.targets.target import Source
from gbirr.geometry.crystal import Crystal
from gbirr.guides.choice import GuideChoice, choose_guide
from gbirr.inputs.config import Config, read_config
from gbirr.inputs.family import Family
from gbirr.inputs.listed import TableFamily
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential
from gbirr.materials.spacing import known_crystal
from gbirr.search.driver import Recipe
from gbirr.support.cache import Cache
from gbirr.support.errors import InputError, concerning
from gbirr.support.files import digest, sha256_of

# Raise either if the same settings would give another file. Both are quick to make again.
_BULK_METHOD, _CANDIDATES_METHOD = 1, 1


class NotYetKnown(Exception):
    """It takes a simulation, and a dry run makes none."""


def results_folder(config: Config) -> Path:
    return Path("results", config.name)


@dataclass(frozen=True)
class Campaign:
    """Its `access` says what it does where it needs a small simulation that is not stored.

    A run makes and stores it, and alone may import the config's calculator, which is code.
    A look makes it and stores nothing, and a dry run raises NotYetKnown.
    """

    config: Config
    source: Path
    potential: Potential
    request: str
    guide: GuideChoice
    access: Literal["run", "look", "dry"] = "look"

    @classmethod
    def load(cls, paths: Sequence[Path], overrides: dict[str, Any] | None = None) -> Self:
        """Downloads the potential if need be, so that no job has to."""
        request = json.dumps([list(map(str, paths)), overrides])
        config, source = read_config(paths, overrides), source_of(request)
        given = config.material
        with concerning(f"{source}: material.{'calculator' if given.calculator else 'potential'}"):
            potential = given.find_potential(source.parent)
        with concerning(f"{source}: search"):
            guide = choose_guide(
                config.search.guide, potential, given.element, given.lattice_name, source.parent
            )
        return cls(config, source, potential, request, guide)

    @classmethod
    def from_request(cls, request: str) -> Self:
        """The same campaign, in a job of its run."""
        paths, overrides = json.loads(request)
        return replace(cls.load([Path(path) for path in paths], overrides), access="run")

    def prepare(self) -> None:
        """Finds every mistake that can be found without a boundary, and stores what jobs need."""
        material, guide = self.material, self.recipe.guide
        with concerning(self.source):
            for stage in STAGES.values():
                stage.check(self)
        guides = [guide.material.potential] if guide else []
        for potential in (self.potential, *guides, *self.further_potentials.values()):
            keep_potential(potential, self.root)
        if not self.bulk_path.exists():
            write_versioned(self.bulk_path, {"material": material.to_dict()})

    def notes(self) -> list[str]:
        """For the user."""
        of_families = (note for each in self.tables for note in each.notes())
        return [*filter(None, [self.material.note, self.guide.note]), *of_families]

    @cached_property
    def material(self) -> Material:
        """The bulk, stored or else relaxed now, with the potential's files where they are now."""
        given = self.config.material
        if self.bulk_path.exists():
            stored = Material.from_dict(read_versioned(self.bulk_path)["material"])
            return replace(stored, potential=self.potential)
        if self.access == "dry":
            raise NotYetKnown
        crystal, start_A = (given.element, given.lattice_name), given.lattice_constant_A
        journal = self.root / "bulk" / f"{digest(*crystal, self.potential.identity)}.jsonl"
        key = ": material.calculator" * bool(given.calculator)
        with concerning(f"{self.source}{key}"), self.calculator() as calculator:
            return relax_bulk(*crystal, self.potential, start_A, calculator, journal)

    @cached_property
    def recipe(self) -> Recipe:
        guide, crystal = None, self.known_crystal
        if own := self.guide.potential:
            with concerning(f"{self.source}: search"):
                key = [crystal.element, crystal.lattice, own.identity, _BULK_METHOD]
                stored = self.measured("guide", key, lambda: self.guide.relaxed(crystal).to_dict())
            guide = replace(Material.from_dict(stored), potential=own)
        return Recipe.of(self.config.search, self.potential, self.guide.kind, guide)

    @cached_property
    def further_potentials(self) -> dict[str, Potential]:
        with concerning(self.source):
            return self.config.further_potentials(self.source.parent)

    def measured(self, name: str, key: Any, simulate: Callable[[], Any]) -> Any:
        """Once for the campaign. So a timing stays put, and with it the picks of a budget."""
        cache = Cache(self.root / "cache")
        if self.access == "run":
            return cache.get(name, key, simulate)
        if (value := cache.stored(name, key)) is None and self.access == "dry":
            raise NotYetKnown
        return simulate() if value is None else value

    def calculator(self) -> AbstractContextManager[Source | None]:
        if self.config.material.calculator and self.access != "run":
            raise InputError(
                "it is new or has changed, and this command loads no calculator; "
                "run `gbirr run selection` first"
            )
        return loaded(self.potential, None, self.config.resources.environment)

    @property
    def known_crystal(self) -> Crystal:
        return known_crystal(self.config.material.element, self.config.material.lattice_name)

    @cached_property
    def bulk_path(self) -> Path:
        given = self.config.material
        crystal = (given.element, given.lattice_name, given.lattice_constant_A)
        key = digest(*crystal, self.potential.identity, _BULK_METHOD, FORMAT_VERSION)
        return self.root / "bulk" / f"{key}.json"

    @cached_property
    def tables(self) -> list[FamilyTables]:
        def key(family: Family) -> str:
            path = family.path(self.source.parent) if isinstance(family, TableFamily) else None
            sha256 = sha256_of(path) if path and path.is_file() else None
            return digest(_CANDIDATES_METHOD, family.source(), self.bulk_path.stem, sha256)

        return [
            FamilyTables(each, lambda: self.material.crystal, self.source, self.root, key(each))
            for each in self.config.families
        ]

    @cached_property
    def fingerprint(self) -> str:
        # Unlike elsewhere, a family's selection keys count only if they are set.
        given = self.config.model_dump(mode="json", exclude_unset=True)
        others = [self.guide.potential, *self.further_potentials.values()]
        keys = [each.key for each in self.tables]
        return digest(given, [each and each.identity for each in others], keys)

    def has_the_calculator_of(self, plan: Plan) -> bool:
        planned = Material.from_dict(plan.material)
        return not planned.has_calculator or planned.potential.identity == self.potential.identity

    @property
    def root(self) -> Path:
        return results_folder(self.config)

    def tables_among(self, outputs: Sequence[str]) -> list[FamilyTables]:
        """Of the families whose files a rule is to write."""
        asked = set(map(Path, outputs))
        owners = {
            p: each for each in self.tables for p in (each.characters_path, *each.candidates_files)
        }
        if not asked <= owners.keys():
            raise InputError(f"{self.source} or its files changed as the run began; run it again")
        return list({owners[path].key: owners[path] for path in asked}.values())
