"""The report's section on solutes."""

import base64
from typing import Any

import pandas as pd

from gbirr.report.solute_figures import site_map_of
from gbirr.results.solutes import POOLED, Solutes


def solute_table(solutes: Solutes) -> list[dict[str, str]]:
    """The pooled spectra, as text under their headings."""
    pooled = solutes.spectra[solutes.spectra["id"] == POOLED]
    return [
        {
            "Solute": row["solute"],
            "Boundary sites": str(row["sites"]),
            "Mean (eV)": _with_error(row["mean_eV"], row["mean_err_eV"]),
            "Spread (eV)": _with_error(row["std_eV"], row["std_err_eV"]),
            "Strongest (eV)": _shown(row["lowest_eV"], ".3f"),
            "Attractive": _shown(row["attractive_share"], ".0%"),
            "Flagged": _shown(row["flagged_share"], ".1%"),
            "Sites checked in LAMMPS": str(row["checked_sites"]),
            "Largest difference (meV)": _shown(1000 * row["check_worst_eV"], ".1f"),
        }
        for row in pooled.to_dict("records")
    ]


def site_maps(solutes: Solutes, room: int) -> list[dict[str, str | None]]:
    """Those beyond the room, in bytes, are only linked to."""
    maps: list[dict[str, str | None]] = []
    for solute, own in solutes.found.items():
        for each in own:
            if path := site_map_of(solutes, each):
                png = base64.b64encode(path.read_bytes()).decode()
                room -= len(png)
                link = path.relative_to(solutes.results.root).as_posix()
                title = f"{solute} at {each.label}"
                maps.append({"title": title, "link": link, "png": png if room > 0 else None})
    return maps


def _with_error(value: float, error: float) -> str:
    return _shown(value, ".3f") + (f" ± {error:.3f}" if pd.notna(error) else "")


def _shown(value: Any, form: str) -> str:
    return format(value, form) if pd.notna(value) else ""
