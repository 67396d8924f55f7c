"""A campaign's structures, in the cell that a user wants."""

import difflib
import os
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ase import Atoms

from gbirr.campaign.plan import latest_plan, read_plan
from gbirr.campaign.potentials import with_kept_potential
from gbirr.campaign.stage import Row
from gbirr.campaign.store import Store
from gbirr.campaign.structures import read_phases, read_structure
from gbirr.descriptions.reader import described
from gbirr.geometry.character import Character
from gbirr.geometry.identity import identify
from gbirr.materials.formula import is_alloy
from gbirr.materials.material import Material
from gbirr.materials.settings import MaterialSettings
from gbirr.search.measurement import Measurement
from gbirr.search.output_cell import shaped
from gbirr.search.phases import chosen
from gbirr.structures.axes import Axes
from gbirr.structures.shapes import Shape
from gbirr.support.errors import InputError


def load_structure(
    folder: str | os.PathLike[str],
    boundary: str | Character,
    *,
    rank: int = 0,
    phase: int | None = None,
    **shape: Any,
) -> Atoms:
    """Read a boundary's structure from a campaign, as ASE's `Atoms`.

    `folder` is the campaign's results/NAME. `boundary` is an id, your name for a row, a name such
    as 'Σ5(310)', or a character. A `rank` of 1, 2, … gives the metastable structures, and a
    `phase` one of those in phases.csv. The other keywords shape the atoms as in `build`, and a
    `periodic` cell is relaxed again.

    >>> import gbirr
    >>> atoms = gbirr.load_structure("tests/stored/format2_steady/results/stored", "Σ5(210)")
    >>> atoms.get_chemical_symbols()[0], round(atoms.info["energy_mJ_m2"], 1)
    ('Cu', 951.1)
    """
    exporter = Exporter(Path(folder), Shape(**shape), phase)
    row, *others = exporter.rows(boundary if isinstance(boundary, str) else identify(boundary).id)
    if others:
        raise InputError(
            f"'{boundary}' names {1 + len(others)} boundaries; give one id, such as {row['id']}"
        )
    if not 0 <= rank < (count := exporter.count(row)):
        raise InputError(f"{row['id']} has {count} structure(s); give a rank from 0 to {count - 1}")
    return exporter.atoms(row, rank)


class Exporter:
    def __init__(self, root: Path, shape: Shape, phase: int | None = None) -> None:
        self._phase = phase
        self.shape, self._store, self._plan = shape, Store(root), read_plan(latest_plan(root))
        shape.require_room(Material.from_dict(self._plan.material).crystal)

    def rows(self, name: str | None) -> list[Row]:
        """One for each boundary of that name, or of the campaign, that has a structure."""
        rows = self._plan.rows if name is None else self._named(name)
        done = {row["id"]: row for row in reversed(rows) if self._store.done(row["tasks"][0])}
        if not done:
            raise InputError(
                f"{self._store.root} has no structure for this boundary yet; run `gbirr run` first"
            )
        return list(reversed(done.values()))

    def count(self, row: Row) -> int:
        if self._phase is not None:
            return 1
        return 1 + len((self._store.record(row["tasks"][0]) or {})["metastable"])

    def atoms(self, row: Row, rank: int) -> Atoms:
        found = self._structure(row, rank)
        axes = Axes(
            found.slab.bicrystal,
            Material.from_dict(self._plan.material).potential.name,
            Character.from_dict(row["given"]),
            swapped=row["grains_swapped"],
        )
        return shaped(found, self._material, self.shape, axes=axes)

    def _structure(self, row: Row, rank: int) -> Measurement:
        if self._phase is None:
            return read_structure(self._store.root / row["tasks"][0], rank)
        for folder in filter(self._store.done, row["tasks"]):
            if self._plan.tasks[folder].kind == "phases":
                return chosen(read_phases(self._store.root / folder), self._phase)
        raise InputError("its phases have not been found; add `phases: true`, and `gbirr run`")

    @cached_property
    def _material(self) -> Material:
        material = Material.from_dict(self._plan.material)
        if not (self.shape.periodic or is_alloy(material.element) or material.potential.charges):
            return material
        try:
            return with_kept_potential(material, self._store.root)
        except InputError:  # the original will do, if it is still the same
            found = MaterialSettings(**self._plan.config["material"]).find_potential()
            if found.sha256 != material.potential.sha256:
                raise
            return replace(material, potential=found)

    def _named(self, name: str) -> list[Row]:
        rows = self._plan.rows
        for key in ("id", "name", "family"):
            if found := [row for row in rows if row[key] == name]:
                return found
        with suppress(InputError):
            crystal = Material.from_dict(self._plan.material).crystal
            wanted = identify(described(name, lattice=crystal)[0])
            if found := [row for row in rows if row["id"] == wanted.id]:
                return found
        known = [row[key] for row in rows for key in ("id", "name") if row[key]]
        raise InputError(
            f"{self._store.root} has no boundary '{name}'; give --all, or an id or a name from its "
            f"boundaries.csv, such as '{difflib.get_close_matches(name, known, 1, 0)[0]}'"
        )
