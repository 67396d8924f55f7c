"""The columns that say what made a result."""

from typing import Any

import pandas as pd

from gbirr.campaign.plan import Plan
from gbirr.campaign.store import method_of
from gbirr.materials.calculator import Calculator
from gbirr.materials.material import Material

GUIDE_COLUMNS = [
    "calculator", "guide", "candidates", "guide_rank_correlation", "guide_scatter_mJ_m2",
    "atoms_evaluated",
]  # fmt: skip


def with_material(table: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """So that a table still says what it is of, once it has left its folder."""
    material = Material.from_dict(plan.material)
    return table.assign(element=material.element, potential=material.potential.name)


def energy_provenance(energy: dict[str, Any]) -> dict[str, Any]:
    target = Material.from_dict(energy["material"]).potential
    return {
        **{column: energy.get(column) for column in GUIDE_COLUMNS},
        "calculator": target.described if isinstance(target, Calculator) else None,
        "guide": energy.get("guide", "none"),
        "doubts": "; ".join(energy.get("doubts", [])) or None,
        "search_method": method_of(energy),
        "engine": energy.get("engine", "lammps"),
        "gbirr_version": energy["gbirr_version"],
        "lammps_version": energy["lammps_version"],
        "potential_sha256": _checksums(energy),
    }


def mobility_provenance(records: list[dict[str, Any]]) -> dict[str, Any]:
    """Of runs that may have been made at different times: the oldest method, and every version."""
    return {
        "mobility_method": min(map(method_of, records)),
        **{
            f"mobility_{key}": " ".join(sorted({str(record[key]) for record in records}))
            for key in ("gbirr_version", "lammps_version")
        },
        "potential_sha256": _checksums(records[0]),
    }


def _checksums(record: dict[str, Any]) -> str:
    return " ".join(record["material"]["potential"]["sha256"])
