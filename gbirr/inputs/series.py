"""The families that run through the angles about one axis."""

from pathlib import Path
from typing import Annotated, Literal

import pandas as pd

from gbirr.descriptions.hcp.words import systems_for
from gbirr.descriptions.parts import Description
from gbirr.families import series
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.miller import (
    parse_direction,
)
from gbirr.inputs.family import Family, GivenIndices, IndicesOrFamily, in_zone
from gbirr.support.errors import InputError
from gbirr.support.settings import AnyCase, Count, Positive, Text

_USUAL_MAX_SIGMA, _USUAL_TWIN_AREA_a2 = 200, 40.0


class _Series(Family):
    axis: GivenIndices
    max_sigma: Count = _USUAL_MAX_SIGMA

    @property
    def coordinate_name(self) -> str:
        return "theta_deg"

    def span(self, crystal: Crystal) -> tuple[float, float]:
        axis, twist = parse_direction(self.axis, crystal.system), self.type == "twist"
        return (0.0, series.series_span_deg(axis, twist=twist, system=crystal.system))


class Twist(_Series):
    of_hcp = ("ca_squared",)
    type: Annotated[Literal["twist"], AnyCase]
    ca_squared: Text | None = None

    def characters(self, crystal: Crystal, near: Path) -> pd.DataFrame:
        given = Description.read(system=crystal.system, axis=self.axis, ca_squared=self.ca_squared)
        system = systems_for(given, crystal)[0]
        return series.twist_series(parse_direction(self.axis, system), self.max_sigma, system)


class SymmetricTilt(_Series):
    of_hcp = ("max_area_a2",)
    type: Annotated[Literal["symmetric_tilt"], AnyCase]
    median_plane: IndicesOrFamily | None = None
    max_area_a2: Positive | None = None

    def characters(self, crystal: Crystal, near: Path) -> pd.DataFrame:
        system = crystal.system
        axis = parse_direction(self.axis, system)
        median = in_zone(self.median_plane, axis, system)[0] if self.median_plane else None
        if not system.is_hexagonal or not any(axis[:2]):
            if self.max_area_a2:
                raise InputError("max_area_a2: these tilts have a Σ; give max_sigma in its place")
            return series.symmetric_tilt_series(axis, self.max_sigma, median, system)
        if self.max_sigma != _USUAL_MAX_SIGMA:
            raise InputError("max_sigma: these tilts have no Σ; give max_area_a2 in its place")
        return series.twin_series(axis, self.max_area_a2 or _USUAL_TWIN_AREA_a2, median, crystal)
