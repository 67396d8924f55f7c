"""The rows of interacting solutes: in their own table, and in the isotherms."""

from collections.abc import Iterator
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from gbirr.alloying.result import Excess
from gbirr.properties.segregation.equilibrated import WORKS

_OF_THE_BOUNDARY = ("flag", "energy_change_mJ_m2", "energy_change_err_mJ_m2", *WORKS, "sweeps")
EQUILIBRIUM_COLUMNS = [
    "id",
    "mixture",
    "temperature_K",
    *Excess.__dataclass_fields__,
    *_OF_THE_BOUNDARY,
    "label",
    "folder",
]
IN_ISOTHERMS = (
    "excess_err_per_nm2",
    "energy_change_mJ_m2",
    "energy_change_err_mJ_m2",
    "interacting",
)


class Settled(NamedTuple):
    """One mixture at one boundary and temperature."""

    id: str
    label: str
    folder: str
    record: dict[str, Any]

    @property
    def state(self) -> tuple[float, tuple[tuple[str, float], ...]]:
        given = self.record["settings"]["state"]
        return given["temperature_K"], (*given["concentrations"].items(),)

    def rows(self) -> Iterator[dict[str, Any]]:
        temperature_K, mixture = self.state
        shared = {key: self.record[key] for key in _OF_THE_BOUNDARY} | {
            "temperature_K": temperature_K
        }
        shared |= {"mixture": " ".join(f"{name} {share:g}" for name, share in mixture) or None}
        for own in self.record["excesses"]:
            yield own | shared | {"id": self.id, "label": self.label, "folder": self.folder}


def with_interactions(dilute: dict[str, Any], found: Settled | None) -> dict[str, Any]:
    """A boundary's row of an isotherm."""
    if not found or dilute["excess_per_nm2"] is not None:
        return dilute | {"interacting": False}
    own = {key: found.record.get(key) for key in ("excess_per_nm2", "flag", *IN_ISOTHERMS)}
    return dilute | own | {"interacting": True, "vibrations": True}


def pooled_with_interactions(dilute: dict[str, Any], each: list[dict[str, Any]]) -> dict[str, Any]:
    """Every boundary must have its excess, by either way."""
    if not any(row["interacting"] for row in each):
        return dilute | {"interacting": False}
    if flag := next((row["flag"] for row in each if row["excess_per_nm2"] is None), None):
        return dilute | {
            "interacting": True,
            "flag": flag,
            "excess_per_nm2": None,
            "coverage": None,
        }
    error = np.linalg.norm([row.get("excess_err_per_nm2") or 0 for row in each]) / len(each)
    own = {
        "excess_per_nm2": fmean(row["excess_per_nm2"] for row in each),
        "excess_err_per_nm2": error,
    }
    return dilute | own | {"interacting": True, "flag": None, "coverage": None}
