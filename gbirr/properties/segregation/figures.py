"""A campaign's solutes: spectra, isotherms, trends along each family, and maps of the sites."""

from collections.abc import Iterator
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gbirr.campaign.derived import note_derived
from gbirr.properties.segregation.isotherm import MOST_DILUTE, Pool
from gbirr.properties.segregation.profiles import COLOURS, draw_profile
from gbirr.properties.segregation.site_map import SEGREGATION_LABEL, draw_site_map
from gbirr.properties.segregation.spectrum import FIT, Spectrum
from gbirr.properties.segregation.stages import SITES
from gbirr.properties.segregation.tables import POOLED, Solutes, Surveyed, pool_of
from gbirr.report.chapter import Family, Plot
from gbirr.report.style import (
    BLUE,
    GREY,
    ORANGE,
    legend_above,
    literal,
    mark_rows,
)
from gbirr.report.trends import axis_label, is_joined, places_in
from gbirr.support.files import link_or_copy

_MAP_DPI = 110
_TRACE = 1e-30  # a concentration at which no site is full


def plots_of(solutes: Solutes) -> Iterator[Plot]:
    for solute in solutes.found:
        draw = partial(_draw_solute, solutes=solutes, solute=solute)
        yield Plot(
            f"solutes/{solute}", f"The spectrum and the isotherms of {solute}", draw, (10.5, 3.2)
        )
    if solutes.interacts:
        yield Plot(
            "solutes/profiles",
            "Profiles in equilibrium",
            partial(_draw_profiles, solutes=solutes),
            (10.5, 6.4),
        )
    for family in solutes.plan.families if solutes.found else ():
        draw = partial(_draw_trends, solutes=solutes, family=family)
        stem = f"solutes/trends/{family['slug']}"
        yield Plot(stem, f"Solutes in {family['name']}", draw, (4.6, 6.4))


def site_map_of(solutes: Solutes, own: Surveyed) -> Path | None:
    """It is drawn once, beside the sites that it shows, and linked to among the figures."""
    import ase.io  # slow to import

    root, a_A = solutes.results.root, solutes.results.plan.material["lattice_constant_A"]
    drawn = root / own.folder / "sites.png"
    source, path = (
        drawn.with_name(SITES),
        root / "figures/solutes" / own.record["solute"] / f"{own.id}.png",
    )
    if not source.exists():
        return None
    if not drawn.exists():
        (atoms,) = ase.io.iread(source, format="extxyz")
        draw_site_map(atoms, a_A, own.label, [drawn], _MAP_DPI)
    path.parent.mkdir(parents=True, exist_ok=True)
    note_derived(root, path)
    link_or_copy(drawn, path)
    return path


def draw_spectrum(axes: Axes, own: list[Surveyed], row: dict[Any, Any]) -> None:
    """The flagged sites show within the spectrum's range. `row` is the table's."""
    spectrum = Spectrum.pooled([each.spectrum for each in own])
    flagged = Spectrum.pooled([each.with_flagged for each in own])
    bins = int(np.clip(2 * len(spectrum) ** 0.4, 12, 60))
    edges_eV = np.histogram_bin_edges([*spectrum.energies_eV, -0.005, 0.005], bins)
    per_eV = 1 / spectrum.per_nm2.sum() / (edges_eV[1] - edges_eV[0])
    layers = [(flagged, GREY, "flagged")] * (len(flagged) > len(spectrum))
    for each, colour, label in [*layers, (spectrum, BLUE, f"{len(spectrum)} sites")]:
        heights = np.histogram(each.energies_eV, edges_eV, weights=each.per_nm2 * per_eV)[0]
        axes.stairs(heights, edges_eV, fill=True, color=colour, label=label)
    location_eV, scale_eV, shape = (row.get(name, np.nan) for name in FIT)
    if np.isfinite(shape):
        x_eV = np.linspace(edges_eV[0], edges_eV[-1], 300)
        z = (x_eV - location_eV) / scale_eV
        density = (
            np.sqrt(2 / np.pi) / scale_eV * np.exp(-(z**2) / 2) * scipy.special.ndtr(shape * z)
        )
        axes.plot(x_eV, density, color=ORANGE, label="skew-normal")
    axes.axvline(0, color="0.3", lw=0.6)
    axes.set(xlabel=SEGREGATION_LABEL, ylabel="density of boundary sites (1/eV)")


def _draw_solute(figure: Figure, solutes: Solutes, solute: str) -> None:
    own, element = solutes.found[solute], solutes.results.plan.material["element"]
    name = f"{literal(solute)} in {element}"
    if not (pool := pool_of(own)):
        figure.text(0.5, 0.5, f"{name}: every boundary site is flagged", ha="center", color="grey")
        return
    table, (first, *others) = solutes.spectra, figure.subplots(1, 3)
    row = table[(table["solute"] == solute) & (table["id"] == POOLED)].iloc[0].to_dict()
    draw_spectrum(first, own, row)
    legend_above(first, 3)
    _draw_isotherms(others, pool, solutes.results.plan.config["segregation"])
    _mark_interacting(others[1], solutes, solute)
    error = f" ± {row['mean_err_eV']:.3f}" * pd.notna(row["mean_err_eV"])
    figure.suptitle(
        f"{name}, {row['boundaries']} boundar{'ies' if row['boundaries'] > 1 else 'y'}: "
        f"mean {row['mean_eV']:+.3f}{error} eV, spread {row['std_eV']:.3f} eV",
        fontsize=10,
    )


def _draw_isotherms(panels: list[Axes], pool: Pool, given: dict[str, Any]) -> None:
    least, most = min(given["concentrations"]), max(given["concentrations"])
    hottest = pool.filling(max(given["temperatures_K"]), _TRACE)
    # It reaches down to where the hottest isotherm is dilute.
    dilute = _TRACE * MOST_DILUTE / hottest.highest_occupancy
    x = np.geomspace(min(least, most / 100, dilute / 100), most, 160)
    curves = [
        pd.DataFrame([pool.filling(temperature_K, c) for c in x])
        for temperature_K in given["temperatures_K"]
    ]
    for axes, column in zip(panels, ("coverage", "excess_per_nm2"), strict=True):
        values = np.array([curve[column] for curve in curves], float)
        for number, (curve, y) in enumerate(zip(curves, values, strict=True)):
            colour, label = COLOURS[number % len(COLOURS)], f"{curve['temperature_K'][0]:g} K"
            axes.plot(x, y, color=colour, label=label, lw=1.4)
        positive = (values > 0).any() and not (values <= 0).any()
        axes.set(xscale="log", yscale="log" if positive else "linear", xlim=x[[0, -1]])
        axes.set_xlabel("bulk concentration (atomic fraction)")
    panels[0].set_ylabel("filled share of the boundary sites")
    panels[1].set_ylabel(r"interfacial excess $\Gamma$ (atoms/nm²)")
    legend_above(panels[0], 4)
    flags = {flag for curve in curves for flag in curve["flag"].dropna()}
    panels[1].set_title(
        "blank: " * bool(flags) + ", or ".join(sorted(flags)), loc="right", fontsize=7.5
    )


def _mark_interacting(axes: Axes, solutes: Solutes, solute: str) -> None:
    table, given = solutes.isotherms, solutes.plan.config["segregation"]
    table = table[(table["solute"] == solute) & (table["id"] == POOLED) & table["interacting"]]
    for temperature_K, colour in zip(given["temperatures_K"], cycle(COLOURS)):
        own = table[table["temperature_K"] == temperature_K].dropna(subset="excess_per_nm2")
        x, y, error = (
            own[["bulk_concentration", "excess_per_nm2", "excess_err_per_nm2"]].to_numpy(float).T
        )
        axes.errorbar(x, y, error, fmt="o", ms=4, color=colour)
    if table["excess_per_nm2"].notna().any():
        axes.set_title("points: interacting", loc="left", fontsize=7.5)


def _draw_profiles(figure: Figure, solutes: Solutes) -> None:
    """Of the largest excesses."""
    known = [each for each in solutes.settled.values() if each.record["profile"]]
    known.sort(key=lambda each: -abs(each.record["excess_per_nm2"]))
    if not known:
        figure.text(0.5, 0.5, "no boundary has an excess by Monte Carlo", ha="center", color="grey")
    rows = 1 + (len(known) > 3)
    figure.set_figheight(figure.get_figheight() * rows / 2)
    for number, each in enumerate(known[:6], 1):
        draw_profile(axes := figure.add_subplot(rows, 3, number), each.record)
        axes.set_ylim(0, 1.12 * axes.get_ylim()[1])
        text = literal(f"{each.id}, {each.record['temperature_K']:g} K")
        axes.text(0.02, 0.97, text, transform=axes.transAxes, va="top", fontsize=7.5)


def _draw_trends(figure: Figure, solutes: Solutes, family: Family) -> None:
    table = solutes.results.boundaries
    own = table[table["family"] == family["name"]]
    x, joined = places_in(family, own), is_joined(family, own)
    energies, works, potencies = panels = figure.subplots(3, sharex=True)

    def plot(axes: Axes, y: Any, colour: str, label: str, *, hollow: bool = False) -> None:
        line = (":" if hollow else "-") if joined else ""
        face, size = "white" if hollow else colour, 4 if len(own) < 100 else 2
        axes.plot(x, y, ls=line, marker="o", ms=size, color=colour, mfc=face, lw=0.8, label=label)
        mark_rows(axes, x, y, own.index)

    for number, solute in enumerate(solutes.found):
        rows = solutes.spectra[solutes.spectra["solute"] == solute].set_index("id")
        found = rows.reindex(own["id"])[["mean_eV", "lowest_eV", "embrittling_potency_eV"]]
        mean_eV, lowest_eV, potency_eV = found.to_numpy(float).T
        colour, name = COLOURS[number % len(COLOURS)], literal(solute)
        plot(energies, mean_eV, colour, f"{name}, mean")
        plot(energies, lowest_eV, colour, "strongest", hollow=True)
        plot(potencies, potency_eV, colour, f"{name} at its strongest site")
    plot(works, own["work_of_separation_mJ_m2"], "0.2", "relaxed")
    plot(works, own["rigid_work_of_separation_mJ_m2"], "0.2", "rigid", hollow=True)
    labels = (SEGREGATION_LABEL, "work of separation (mJ/m²)", "embrittling potency (eV)")
    for axes, label in zip(panels, labels, strict=True):
        axes.set_ylabel(label)
        legend_above(axes, 4 if axes is energies else 2)
    for axes in (energies, potencies):
        axes.axhline(0, color=GREY, lw=0.7, zorder=0)
    potencies.set_xlabel(axis_label(family))
    figure.suptitle(
        f"{literal(family['name'])}, {solutes.results.plan.material['element']}", fontsize=10
    )
