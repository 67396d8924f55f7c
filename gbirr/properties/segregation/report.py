"""The report's section on solutes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from gbirr.properties.segregation.check import CHECK_WIDTH_A
from gbirr.properties.segregation.figures import plots_of, site_map_of
from gbirr.properties.segregation.isotherm import MOST_DILUTE
from gbirr.properties.segregation.places import BLOCKED_A
from gbirr.properties.segregation.records import INTERSTITIAL, SUBSTITUTIONAL, bulk_sites_in
from gbirr.properties.segregation.tables import POOLED, Solutes, Surveyed
from gbirr.report.chapter import Chapter, Plot, Section
from gbirr.report.page.columns import Column
from gbirr.report.page.sources import cite, listed

_STARTS = {
    SUBSTITUTIONAL: "In wide substitutional sites the solute also started off the centre, and the "
    "lowest energy was kept.",
    INTERSTITIAL: "Interstitials started at the vertices of the Voronoi cells and in the middles "
    "of the Delaunay faces and edges, and sites were told apart once relaxed.",
}


class SoluteChapter(Chapter):
    shown = [
        Column("work_of_separation_mJ_m2", "Separation (mJ/m²)", 0,
            "The work that it takes to part the pure boundary on its weakest flat plane."),
    ]  # fmt: skip
    sources = {
        "cna": "A. Stukowski, Modelling Simul. Mater. Sci. Eng. 20 (2012) 045021.",
        "isotherm": "C. L. White and W. A. Coghlan, Metall. Trans. A 8 (1977) 1403.",
        "potency": "J. R. Rice and J.-S. Wang, Mater. Sci. Eng. A 107 (1989) 23.",
    }

    def plots(self) -> Iterator[Plot]:
        return plots_of(self.results.of(Solutes))

    def draw_files(self) -> None:
        super().draw_files()
        self._site_maps()

    def section(self) -> Section | None:
        if not (solutes := self.results.of(Solutes)).found:
            return None
        hint = (
            "A site with a negative energy attracts the solute. A positive potency weakens the "
            "boundary."
        )
        maps = self._site_maps()
        return Section("Solutes", hint, _table(solutes), "The sites of each boundary", maps)

    def methods(self) -> Iterator[str]:
        found = self.results.of(Solutes).found
        if own := [each for surveyed in found.values() for each in surveyed]:
            yield from _methods(own)
        if self.results.of(Solutes).settled:
            yield (
                "Interacting solutes came to equilibrium by Monte Carlo with classical dynamics, "
                "at the chemical potentials of a separate crystal. An excess is given only where "
                "runs from an empty and from a full boundary agreed."
            )
        if self.results.boundaries["work_of_separation_mJ_m2"].notna().any():
            yield "The work of separation is that of the pure boundary's weakest flat plane."

    def _site_maps(self) -> list[tuple[str, Path]]:
        solutes = self.results.of(Solutes)
        return [
            (f"{solute} at {each.label}", path)
            for solute, own in solutes.found.items()
            for each in own
            if (path := site_map_of(solutes, each))
        ]


CHAPTER = SoluteChapter


def _table(solutes: Solutes) -> list[dict[str, str]]:
    """The pooled spectra, as text under their headings."""
    pooled = solutes.spectra[solutes.spectra["id"] == POOLED]
    return [
        {
            "Solute": row["solute"],
            "In the crystal": bulk_sites_in(solutes.found[row["solute"]][0].record)[0].kind,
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


def _with_error(value: float, error: float) -> str:
    return _shown(value, ".3f") + (f" ± {error:.3f}" if pd.notna(error) else "")


def _shown(value: Any, form: str) -> str:
    return format(value, form) if pd.notna(value) else ""


def _methods(own: list[Surveyed]) -> Iterator[str]:
    cell = "a sphere that was enlarged until the energy had settled"
    if width_A := own[0].record["width_A"]:
        cell = f"a periodic cell at least {width_A:g} Å wide"
    yield (
        f"The dilute segregation energies of {listed(e.record['solute'] for e in own)} were "
        "found at 0 K, by putting one at each distinct site and relaxing it in "
        f"{cell}. The energies are relative to the lowest site in the bulk, so negative values are "
        "attractive."
    )
    kinds = {site.kind for each in own for site in each.sites}
    yield from (text for kind, text in _STARTS.items() if kind in kinds)
    if any(site.vibrations_eV for each in own for site in each.sites):
        yield (
            "Each site's free energy adds the quantum harmonic vibrations of the site and its "
            "neighbours, and the elastic image term of the solute's volume."
        )
    if apart_eV := [abs(check["difference_eV"]) for each in own for check in each.checks]:
        yield (
            f"For {len(apart_eV)} of the sites, LAMMPS in a slab {CHECK_WIDTH_A:g} Å wide gave the "
            f"same to within {1000 * max(apart_eV):.1f} meV."
        )
    sites = [site for each in own for site in each.sites if site.is_wanted_in_spectrum]
    yield (
        f"The spectra contain the {len(sites)} sites that adaptive common neighbour "
        f"analysis{cite('cna')} does not assign to the crystal, weighted by their number per area."
    )
    if flagged := sum(bool(site.flag) for site in sites):
        yield (
            f"We left out {flagged} of them, because the solute rearranged the boundary, its "
            "energy did not converge, or the boundary had many such sites."
        )
    yield (
        f"Isotherms are sums over sites{cite('isotherm')} that feel each other only in that "
        f"interstitials block those within {BLOCKED_A:g} Å. They are given only where "
        f"no site is more than {MOST_DILUTE:.0%} full. "
        f"The embrittling potency{cite('potency')} is a site's "
        "segregation energy less that of the same atom after cleavage."
    )
