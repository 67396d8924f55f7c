"""The families that gbirr generates, and all the kinds that a config can hold."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from gbirr.descriptions.reader import described, misorientation
from gbirr.descriptions.resolution import Match, symmetric_sibling
from gbirr.families import pairs, planes
from gbirr.families.atlas import atlas, require_small_areas
from gbirr.families.random_boundaries import random_characters
from gbirr.geometry.arrays import reduced
from gbirr.geometry.character import Character, frame_of
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.integers import Vector, red
from gbirr.geometry.miller import (
    parse_direction,
    parse_index,
    parse_vector,
)
from gbirr.geometry.rotation import Rotation
from gbirr.inputs.family import Family, GivenIndices, IndicesOrFamily, in_zone
from gbirr.inputs.listed import ListFamily, TableFamily
from gbirr.inputs.series import SymmetricTilt, Twist
from gbirr.support.errors import InputError
from gbirr.support.settings import AnyCase, Count, NonNegative, OneOrMore, Positive, Text

_SPECIALS_OF_AN_ATLAS = 30
_BACKDROP = (30, 100)  # the least and the greatest bound on f_r and f_s, around listed ratios


def _ratio(given: Any) -> tuple[int, int]:
    parts = re.split(r"[/:&]", given) if isinstance(given, str) else given
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise ValueError(f"'{given}' is not a ratio; write f_r/f_s, as in 1/5")
    f_r, f_s = map(parse_index, parts)
    if min(f_r, f_s) < 0 or not (f_r or f_s):
        raise ValueError(
            f"{f_r}/{f_s} is not a ratio between 0/1 (twist) and 1/0 (tilt); give two whole "
            "numbers that are not negative, as in 1/5"
        )
    return f_r, f_s


Ratio = Annotated[tuple[int, int], BeforeValidator(_ratio)]


class _OneMisorientation(Family):
    one_misorientation = True

    axis: GivenIndices
    sigma: Text | None = None
    angle: Text | None = None

    def rotation(self, crystal: Crystal, ca_squared: str | None = None) -> Rotation:
        return misorientation(self.axis, self.sigma, self.angle, crystal, ca_squared)


class Pair(_OneMisorientation):
    one_zone, of_hcp = True, ("ca_squared",)
    type: Annotated[Literal["pair"], AnyCase] = "pair"
    axis: GivenIndices | None = None  # type: ignore[assignment]
    tilt_plane: IndicesOrFamily | None = None
    x_p: GivenIndices | None = None
    y_p: GivenIndices | None = None
    x_q: GivenIndices | None = None
    y_q: GivenIndices | None = None
    z: GivenIndices | None = None
    ratios: Annotated[list[Ratio], OneOrMore] | None = None
    max_f_r: Count = 30
    max_f_s: Count = 30
    ca_squared: Text | None = None

    @model_validator(mode="after")
    def _one_source_of_ratios(self) -> Self:
        if self.ratios is not None and {"max_f_r", "max_f_s"} & self.model_fields_set:
            raise ValueError(
                "ratios was given together with max_f_r or max_f_s; give either ratios, or "
                "max_f_r and max_f_s"
            )
        return self

    @property
    def listed(self) -> bool:
        return self.ratios is not None

    def references(self, crystal: Crystal) -> pairs.ReferencePair:
        vectors = [v for v in (self.x_p, self.y_p, self.x_q, self.y_q, self.z) if v]
        if len(vectors) == 5 and not (self.axis or self.sigma or self.angle or self.tilt_plane):
            if not crystal.system.is_hexagonal:
                return pairs.ReferencePair.from_vectors(*map(parse_vector, vectors))
            x_p, y_p, x_q, y_q, z = vectors
            twist, _ = described(
                p=(x_p, y_p, z), q=(x_q, y_q, z), ca_squared=self.ca_squared, lattice=crystal,
                names=("(x_p, y_p, z)", "(x_q, y_q, z)"),
            )  # fmt: skip
            x, normal = parse_direction(x_p, crystal.system), twist.p[2]
            return pairs.ReferencePair(twist.rotation, *frame_of(normal, x, twist.rotation.system))
        if self.axis and not vectors:
            return pairs.ReferencePair.about(*self._tilt_reference(crystal))
        raise InputError(
            "the pair is incomplete, or given in two ways; give either all of x_p, y_p, x_q, y_q "
            "and z, or axis with sigma or angle"
        )

    def source(self) -> dict[str, Any]:
        return super().source() | ({"backdrop": _BACKDROP} if self.listed else {})

    def check(self, crystal: Crystal, near: Path) -> tuple[list[str], None]:
        pairs.require_few_ratios(self.max_f_r, self.max_f_s)
        pair = self.references(crystal)
        tilt = Match(pair.rotation, red(pair.y_p))
        if not (self.tilt_plane and (sibling := symmetric_sibling(tilt))):
            return [], None
        plane = list(pair.rotation.system.plane_indices(sibling.plane))
        advice = f"For the symmetric one, {sibling}, set tilt_plane: {plane}"
        return [f"family '{self.name}': its tilt reference is {tilt}. {advice}"], None

    def characters(self, crystal: Crystal, near: Path) -> pd.DataFrame:
        """Listed ratios stand among those around them, which are drawn but never picked."""
        pair = self.references(crystal)
        if self.ratios is None:
            return pairs.interpolate(pair, pairs.all_ratios(self.max_f_r, self.max_f_s), crystal)
        listed = reduced(np.array([(0, 1), (1, 0), *self.ratios]))
        around = pairs.all_ratios(*listed.max(axis=0).clip(*_BACKDROP))
        table = pairs.interpolate(pair, np.vstack([listed, around]), crystal)
        ratios = pd.MultiIndex.from_frame(table[["f_r", "f_s"]])
        return table.assign(listed=ratios.isin([*map(tuple, listed)]))

    def _tilt_reference(self, crystal: Crystal) -> tuple[Rotation, Vector | None]:
        rotation = self.rotation(crystal, self.ca_squared)
        if self.tilt_plane is None:
            return rotation, None
        planes = in_zone(self.tilt_plane, rotation.axis, rotation.system)
        matches = [Match(rotation, plane) for plane in planes]
        return next((match for match in matches if match.is_symmetric), matches[0])


class AsymmetricTilt(_OneMisorientation):
    one_zone = needs_cubic_axes = True
    type: Annotated[Literal["asymmetric_tilt"], AnyCase]
    max_area_a2: Positive = 50.0

    @property
    def coordinate_name(self) -> str:
        return "inclination_deg"

    def span(self, crystal: Crystal) -> tuple[float, float]:
        return (0.0, planes.inclination_span_deg(self.rotation(crystal).axis))

    def characters(self, crystal: Crystal, near: Path) -> pd.DataFrame:
        return planes.asymmetric_tilts(self.rotation(crystal), self.max_area_a2, crystal)


class PlaneMap(_OneMisorientation):
    layout, needs_cubic_axes = "map", True
    type: Annotated[Literal["plane_map"], AnyCase]
    max_area_a2: Positive = 20.0

    def characters(self, crystal: Crystal, near: Path) -> pd.DataFrame:
        return planes.plane_map(self.rotation(crystal), self.max_area_a2, crystal)


class Atlas(Family):
    layout, usual_n_exam = "scatter", 500
    usual_spread = "distance"
    needs_cubic_axes = True

    type: Annotated[Literal["atlas"], AnyCase]
    max_area_a2: Positive = 20.0
    low_angle_area_a2: NonNegative = 80.0
    min_disorientation_deg: NonNegative = 0.0
    max_disorientation_deg: Positive = 62.8
    axis: GivenIndices | None = None
    random_share: Annotated[NonNegative, Field(le=0.5)] = 0.1

    @model_validator(mode="after")
    def _some_angles(self) -> Self:
        if self.min_disorientation_deg >= min(self.max_disorientation_deg, 62.8):
            raise ValueError(
                f"min_disorientation_deg is {self.min_disorientation_deg:g}, but must be below "
                "max_disorientation_deg and 62.8; lower it"
            )
        return self

    @property
    def coordinate_name(self) -> str:
        return "theta_deg"

    def span(self, crystal: Crystal) -> tuple[float, float]:
        return (self.min_disorientation_deg, min(self.max_disorientation_deg, 62.8))

    def check(self, crystal: Crystal, near: Path) -> tuple[list[str], None]:
        require_small_areas(self.max_area_a2, self.low_angle_area_a2, crystal)
        if self.axis:
            parse_vector(self.axis)
        return [], None

    def usual_threshold(self, sizes: pd.Series) -> float:
        return float(sizes.nsmallest(_SPECIALS_OF_AN_ATLAS).max())

    def characters(self, crystal: Crystal, near: Path) -> pd.DataFrame:
        axis = parse_direction(self.axis, crystal.system) if self.axis else None
        return atlas(self.max_area_a2, self.low_angle_area_a2, self.span(crystal), axis, crystal)

    @property
    def share_for_random(self) -> float:
        return self.random_share

    def random_characters(self, crystal: Crystal) -> Iterator[Character]:
        return random_characters(
            self.span(crystal), parse_vector(self.axis) if self.axis else None, crystal
        )


FAMILY_TYPES: dict[str, type[Family]] = {
    "pair": Pair, "symmetric_tilt": SymmetricTilt, "twist": Twist,
    "asymmetric_tilt": AsymmetricTilt, "plane_map": PlaneMap, "atlas": Atlas,
    "table": TableFamily, "list": ListFamily,
}  # fmt: skip


def _type_of(given: Any) -> str:
    keys = given if isinstance(given, dict) else getattr(given, "__dict__", {})
    named = (value for key, value in keys.items() if str(key).strip().lower() == "type")
    return str(next(named, "pair")).strip().lower()


AnyFamily = Annotated[
    Annotated[Pair, Tag("pair")]
    | Annotated[SymmetricTilt, Tag("symmetric_tilt")]
    | Annotated[Twist, Tag("twist")]
    | Annotated[AsymmetricTilt, Tag("asymmetric_tilt")]
    | Annotated[PlaneMap, Tag("plane_map")]
    | Annotated[Atlas, Tag("atlas")]
    | Annotated[TableFamily, Tag("table")]
    | Annotated[ListFamily, Tag("list")],
    Discriminator(
        _type_of,
        custom_error_type="family_type",
        custom_error_message=f"unknown type; use one of {', '.join(FAMILY_TYPES)}",
    ),
]
