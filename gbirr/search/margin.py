from collections.abc import Mapping
from math import isnan
from typing import Any


def describe_energy(found: Mapping[Any, Any]) -> str:
    """Of a record, or of a row of a table."""
    margin_mJ_m2 = found.get("energy_margin_mJ_m2")
    if margin_mJ_m2 is None or isnan(margin_mJ_m2):
        doubt = "" if found["converged"] else ", not converged"
    else:
        doubt = f", margin {margin_mJ_m2:.1f}"
    return f"γ = {found['energy_mJ_m2']:.1f} mJ/m²{doubt}"
