"""A checked config, with the files that it names and the places that its results go."""

import json
from collections.abc import Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from gbirr.campaign.candidates import FamilyTables
from gbirr.campaign.plan import Plan
from gbirr.campaign.potentials import keep_potential
from gbirr.campaign.store import read_versioned, write_versioned
from gbirr.engines.bulk import relax_bulk
from gbirr.engines.targets.sources import calculator_source
from gbirr.engines.targets.target import Source
from gbirr.guides.choice import GuideChoice, choose_guide
from gbirr.guides.guide import OwnGuide
from gbirr.inputs.config import Config, read_config
from gbirr.inputs.family import Family
from gbirr.inputs.listed import TableFamily
from gbirr.materials.calculator import Calculator
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential
from gbirr.mobility.launch import command
from gbirr.mobility.settings import Launch
from gbirr.segregation.forces import require_solute_works
from gbirr.support.errors import InputError, concerning
from gbirr.support.files import digest, sha256_of, write_text

# Raise either if the same settings would give another file. Both are quick to make again.
_BULK_VERSION, _CANDIDATES_VERSION = 4, "0.1.0"


def results_folder(config: Config) -> Path:
    return Path("results", config.name)


@dataclass(frozen=True)
class Campaign:
    """Only a run `may_import` the config's calculator, which is code."""

    config: Config
    source: Path
    potential: Potential
    request: str
    guide: GuideChoice
    may_import: bool = False

    @classmethod
    def load(cls, paths: Sequence[Path], overrides: dict[str, Any] | None = None) -> Self:
        """Downloads the potential if need be, so that no job has to."""
        config, source = read_config(paths, overrides), paths[-1]
        request = json.dumps([list(map(str, paths)), overrides])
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
        """Load the same campaign in another process."""
        paths, overrides = json.loads(request)
        return cls.load([Path(path) for path in paths], overrides)

    def prepare(self) -> list[str]:
        """Store the bulk and the potential. Returns remarks for the user.

        This finds every mistake that can be found before a job starts, and then writes nothing.
        """
        own_guide, alloys, material = self.own_guide, self.alloys, self.material
        tried = self._try_new_solutes()
        checked = [(each, *each.check()) for each in self.tables if not each.is_checked()]
        with concerning(self.source):
            if self.config.mobility.enabled:
                self.config.mobility.resolved(material)
                # Only the program is looked for: a launcher may exist on the compute nodes alone.
                command(Launch(executable=self.config.mobility.lammps.executable))
        if not self.bulk_path.exists():
            write_versioned(self.bulk_path, {"material": material.to_dict()})
        for tables, _, characters in checked:
            if characters is not None:
                tables.keep_checked(characters)
        for path in tried:
            write_text(path, "")
        for potential in (self.potential, *alloys.values()):
            keep_potential(potential, self.root)
        if own_guide:
            keep_potential(own_guide.material.potential, self.root)
        notes = [note for _, own, _ in checked for note in own]
        return [*filter(None, [material.note, self.guide.note]), *notes]

    @cached_property
    def material(self) -> Material:
        """The bulk, stored or else relaxed now, with the potential's files where they are now."""
        given = self.config.material
        if self.bulk_path.exists():
            stored = Material.from_dict(read_versioned(self.bulk_path)["material"])
            return replace(stored, potential=self.potential)
        crystal, start_A = (given.element, given.lattice_name), given.lattice_constant_A
        with concerning(self.source):
            if not isinstance(self.potential, Calculator):
                return relax_bulk(*crystal, self.potential, start_A)
            if not self.may_import:
                raise InputError(
                    "its calculator is new or has changed, and this command loads no calculator; "
                    "run `gbirr run selection` first"
                )
            journal = self.bulk_path.with_suffix(".jsonl")
            with concerning("material.calculator"), self._loaded() as source:
                return relax_bulk(*crystal, self.potential, start_A, source, journal)

    @cached_property
    def own_guide(self) -> OwnGuide | None:
        given = self.config.material
        if self.guide.kind != "file":
            return None
        with concerning(f"{self.source}: search"):
            return self.guide.own_guide(given.element, given.lattice_name)

    @cached_property
    def alloys(self) -> dict[str, Potential]:
        """The potential for each solute."""
        given, near = self.config.material, self.source.parent
        with concerning(f"{self.source}: solutes"):
            return {solute: given.find_potential(near, solute) for solute in self.config.solutes}

    def _try_new_solutes(self) -> list[Path]:
        """Returns the files that are to say that they work."""
        marks = {
            solute: self.root / "bulk" / f"{solute}-{digest(potential.identity)}.works"
            for solute, potential in self.alloys.items()
        }
        new = {solute: path for solute, path in marks.items() if not path.exists()}
        if not new or (self.material.has_calculator and not self.may_import):
            return []
        with concerning(f"{self.source}: solutes"), self._loaded() as source:
            for solute in new:
                alloy = replace(self.material, potential=self.alloys[solute])
                require_solute_works(alloy, solute, source)
        return [*new.values()]

    def _loaded(self) -> AbstractContextManager[Source | None]:
        if not isinstance(self.potential, Calculator):
            return nullcontext()
        element, variables = self.config.material.element, self.config.resources.environment
        return closing(calculator_source(self.potential, element, None, variables))

    def has_the_calculator_of(self, plan: Plan) -> bool:
        planned = Material.from_dict(plan.material)
        return not planned.has_calculator or planned.potential.identity == self.potential.identity

    @property
    def root(self) -> Path:
        return results_folder(self.config)

    @property
    def bulk_path(self) -> Path:
        start_A = self.config.material.lattice_constant_A
        start = f"-from-{start_A:g}" if start_A else ""
        return self.root / "bulk" / f"{self._material_key}{start}-{_BULK_VERSION}.json"

    @property
    def timing_key(self) -> str:
        """Stored plans file their timings by it, and a budget's picks go by those."""
        return f"{self._material_key}-2.json"

    @cached_property
    def tables(self) -> list[FamilyTables]:
        def key(family: Family) -> str:
            inputs = (family.source(), self._material_key, self._table_sha256(family))
            return digest(_CANDIDATES_VERSION, *inputs, *self.material.well_key)

        crystal, families = self.material.crystal, self.config.families
        return [FamilyTables(each, crystal, self.source, self.root, key(each)) for each in families]

    def tables_among(self, outputs: Sequence[str]) -> list[FamilyTables]:
        """Of the families whose files a rule is to write."""
        asked = set(map(Path, outputs))
        owners = {
            p: each for each in self.tables for p in (each.characters_path, *each.candidates_files)
        }
        if not asked <= owners.keys():
            raise InputError(f"{self.source} or its files changed as the run began; run it again")
        return list({owners[path].key: owners[path] for path in asked}.values())

    @cached_property
    def fingerprint(self) -> str:
        # Unlike elsewhere, a family's selection keys count only if they are set.
        given = self.config.model_dump(mode="json", exclude_unset=True)
        if self.alloys:
            given["solutes"] = {solute: own.identity for solute, own in self.alloys.items()}
        if self.guide.kind != "none":  # the same config once meant a direct search
            given["guide"] = self.guide.identity
        return digest(given, [each.verdicts_path.name for each in self.tables])

    @cached_property
    def _material_key(self) -> str:
        given = self.config.material
        return digest(given.element, given.lattice_name, self.potential.identity)

    def _table_sha256(self, family: Family) -> str | None:
        path = family.path(self.source.parent) if isinstance(family, TableFamily) else None
        return sha256_of(path) if path and path.is_file() else None
