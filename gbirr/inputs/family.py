"""What every kind of family has."""

import re
from abc import abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import pandas as pd
from pydantic import BeforeValidator, Field

from gbirr.geometry.character import Character
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.integers import Vector
from gbirr.geometry.miller import (
    compact_vector,
    is_family,
    parse_indices,
    parse_normal,
    parse_vector,
    rows_of,
)
from gbirr.geometry.system import CrystalSystem, Indices
from gbirr.sampling.settings import SelectionSettings
from gbirr.support.settings import Settings, Text


def _indices_or_family(given: Any) -> Indices | str:
    indices = parse_indices(given)
    return f"{{{compact_vector(indices)}}}" if is_family(given) else indices


def _rows(given: Any) -> tuple[Indices, ...]:
    return tuple(map(parse_indices, rows_of(given)))


def in_zone(plane: Any, axis: Vector, system: CrystalSystem) -> list[Vector]:
    """The normals of a family's members that hold the axis. A single plane stays as it is."""
    normal = parse_normal(plane, system) if system.is_hexagonal else parse_vector(plane)
    members = system.members(normal) if is_family(plane) else [normal]
    return [member for member in members if not system.dot(member, axis)] or members


_ThreeOrFour = Annotated[Indices, Field(min_length=3, max_length=4)]
GivenIndices = Annotated[_ThreeOrFour, BeforeValidator(parse_indices)]
IndicesOrFamily = Annotated[_ThreeOrFour | str, BeforeValidator(_indices_or_family)]
Rows = Annotated[tuple[_ThreeOrFour, _ThreeOrFour, _ThreeOrFour], BeforeValidator(_rows)]


class Family(Settings):
    """`listed` families are taken whole unless n_exam is set. Those of `one_misorientation` are
    sized by area/Σ, as in the paper; across misorientations only the plain area tells the cost."""

    one_misorientation: ClassVar[bool] = False
    one_zone: ClassVar[bool] = False
    needs_cubic_axes: ClassVar[bool] = False
    of_hcp: ClassVar[tuple[str, ...]] = ()  # keys that only a hexagonal crystal may have
    layout: ClassVar[Literal["line", "scatter", "map"]] = "line"  # of its figures
    usual_n_exam: ClassVar[int] = 23
    usual_spread: ClassVar[str] = "coordinate"

    name: Text
    type: str
    selection: SelectionSettings = SelectionSettings()

    @property
    def slug(self) -> str:
        """The name as it appears in file names."""
        return re.sub(r"[^\w.+-]+", "_", self.name).strip("._")[:80] or "family"

    @property
    def listed(self) -> bool:
        return False

    @property
    def coordinate_name(self) -> str | None:
        return "phi_deg"

    def span(self, crystal: Crystal) -> tuple[float, float] | None:
        """None stands for the range of the candidates."""
        return (0.0, 90.0)

    def usual_threshold(self, sizes: pd.Series) -> float:
        return 2 * float(sizes.min())

    def source(self) -> dict[str, Any]:
        """All that the candidates depend on. Their file is named by it."""
        return self.model_dump(mode="json", exclude={"selection", "random_share"})

    def check(self, crystal: Crystal, near: Path) -> tuple[list[str], pd.DataFrame | None]:
        """Raises the user's mistakes. Returns remarks, and the characters if it made them."""
        return [], self.characters(crystal, near)

    @property
    def share_for_random(self) -> float:
        """Of its budget."""
        return 0.0

    def random_characters(self, crystal: Crystal) -> Iterator[Character]:
        return iter(())

    @abstractmethod
    def characters(self, crystal: Crystal, near: Path) -> pd.DataFrame:
        """As `character_table` gives them. Files are looked for in the folder `near`."""
