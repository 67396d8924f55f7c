"""A campaign's structures, in the cell that a user wants."""

import difflib
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from ase import Atoms

from gbirr.campaign.plan import latest_plan, read_plan
from gbirr.campaign.potentials import material_of
from gbirr.campaign.stages.stage import Row
from gbirr.campaign.store import Store
from gbirr.campaign.structures import read_structure
from gbirr.descriptions.reader import described
from gbirr.geometry.character import Character
from gbirr.geometry.identity import identify
from gbirr.materials.material import Material
from gbirr.materials.settings import MaterialSettings
from gbirr.search.output_cell import shaped
from gbirr.structures.axes import Axes
from gbirr.structures.shapes import Shape
from gbirr.support.errors import InputError


class Exporter:
    def __init__(self, root: Path, shape: Shape) -> None:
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
        return 1 + len((self._store.record(row["tasks"][0]) or {})["metastable"])

    def atoms(self, row: Row, rank: int) -> Atoms:
        found = read_structure(self._store.root / row["tasks"][0], rank)
        axes = Axes(
            found.slab.bicrystal,
            Material.from_dict(self._plan.material).potential.name,
            self._given(row),
            swapped=row["grains_swapped"],
        )
        return shaped(found, self._material, self.shape, axes=axes)

    def _given(self, row: Row) -> Character:
        """A plan from before 0.7 has only the table's text."""
        if "given" in row:
            return Character.from_dict(row["given"])
        p, q, crystal = row["p"].strip("[]"), row["q"].strip("[]"), self._material.crystal
        return described(p=p, q=q, ca_squared=row.get("ca_squared"), lattice=crystal)[0]

    @cached_property
    def _material(self) -> Material:
        material = Material.from_dict(self._plan.material)
        if not self.shape.periodic:
            return material
        try:
            return material_of(self._plan.material, self._store.root)
        except InputError:  # format 1 kept no copy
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
