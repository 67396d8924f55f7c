"""Mobilities in the figures and the report."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from gbirr.materials.material import Material
from gbirr.properties.mobility.figures import (
    MOBILITY_LABEL,
    PINNING_LABEL,
    draw_arrhenius,
    draw_mobilities,
    draw_pinning,
    motion_panels,
    pinned_rows,
)
from gbirr.properties.mobility.settings import AUTO
from gbirr.properties.mobility.tables import Mobilities
from gbirr.report.chapter import Chapter, Family, Plot, Quantity
from gbirr.report.page.columns import Column
from gbirr.report.page.sources import cite, listed
from gbirr.report.panels import Panel
from gbirr.results.tables import Results

_SHOWN = [
    Column("mobility_m_s_GPa", "M (m s⁻¹ GPa⁻¹)", 0,
        "The mobility: the slope of the boundary's velocity against the driving pressure."),
    Column("mobility_err_m_s_GPa", "Error of M", 0,
        "The error of that slope, from the independent runs and from any curvature."),
    Column("mobility_flag", "Motion", None,
        "Whether the velocity was proportional to the force, or why there is no M."),
    Column("mobility_bound_m_s_GPa", "M below", 1,
        "An upper bound on M, for a boundary that did not move with the weakest force."),
    Column("pinned_below_eV_atom", "Pinned below (eV)", 3,
        "The driving force, per atom, below which the boundary did not move."),
    Column("mobility_unpinned_m_s_GPa", "Slope above it", 0,
        "How fast the velocity rises with the pressure above that force, in the unit of M."),
    Column("thermal_behaviour", "Thermally", None, "Whether M rises with the temperature."),
    Column("activation_energy_eV", "Q (eV)", 3, "The activation energy of M."),
    Column("activation_energy_err_eV", "Error of Q", 3, "The standard error of Q, in eV."),
]  # fmt: skip
_ON_SHEET = [
    Column("shear_coupling", "|β|", 2,
        "The shear coupling: how far the grains slide for each unit of the boundary's travel."),
    Column("shear_coupling_err", "Error of |β|", 2,
        "A |β| below two of these errors shows no coupling."),
]  # fmt: skip
_ORDER_PARAMETERS = {
    "symmetric": "the whole first shell of reflections, which has the crystal's symmetry",
    "listed": "the {0002} and {10-11} reflections, which have the crystal's symmetry",
    "eco": "three reciprocal lattice vectors",
}


class MobilityChapter(Chapter):
    shown, on_sheet = _SHOWN, _ON_SHEET
    sources = {
        "eco": "F. Ulomek et al., Modelling Simul. Mater. Sci. Eng. 23 (2015) 025007.",
        "fix": "A. A. Schratt and V. Mohles, Comput. Mater. Sci. 182 (2020) 109774.",
    }

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self._found, self._given = results.of(Mobilities), results.plan.config["mobility"]

    def quantities(self, family: Family) -> list[Quantity]:
        conditions = f"{self._given['temperatures_K'][0]:g} K, {self._given['protocol']}"
        immobile = (lambda rows: rows["mobility_flag"].eq("immobile"), "immobile")
        draw = partial(draw_mobilities, conditions)
        pinned = pinned_rows(self.results.boundaries)["family"].eq(family["name"]).any()
        return [
            *[Quantity("mobility_m_s_GPa", MOBILITY_LABEL, draw, immobile)]
            * self._given["enabled"],
            *[Quantity("pinned_below_eV_atom", PINNING_LABEL, draw_pinning)] * bool(pinned),
        ]

    def plots(self) -> Iterator[Plot]:
        several = self._given["enabled"] and len(self._given["temperatures_K"]) > 1
        for family in self.plan.families if several else ():
            title, draw = (
                f"Trends of {family['name']}",
                partial(draw_arrhenius, self._found, family),
            )
            yield Plot(f"arrhenius/{family['slug']}", title, draw, (7.0, 3.4))

    def panels(self, row: dict[Any, Any]) -> list[Panel]:
        runs = self._found.velocities
        own = runs[runs["id"] == row["id"]].drop_duplicates("folder")
        return motion_panels(row, own, self.results)

    def methods(self) -> Iterator[str]:
        return _methods(self.results, self._given, self._found.velocities)


CHAPTER = MobilityChapter


def _methods(results: Results, given: dict[str, Any], runs: pd.DataFrame) -> Iterator[str]:
    if runs.empty or runs["outdated"].any():
        return
    directions = {"both": "each grain in turn", "forward": "grain P", "backward": "grain Q"}
    seeds, chosen = len(given["seeds"]), given["forces_eV_atom"] == AUTO
    duration = (
        "in a window that moved with the boundary, until the velocity was steady and known "
        f"to {100 * given['relative_error']:g}% or for up to {given['max_time_ps']:g} ps"
    )
    strengths = listed(runs["force_eV_atom"])
    if chosen:
        strengths = "{:g} to {:g}".format(*runs["force_eV_atom"].agg(["min", "max"]))
    yield (
        f"For {runs['id'].nunique()} of the boundaries, the mobility was measured at "
        f"{listed(given['temperatures_K'])} K by molecular dynamics in {_programs(runs)}, "
        "with a time step of "
        f"{given['timestep_fs']:g} fs, in free-standing slabs that were wider than "
        f"{given['min_size_a']:g} lattice constants. "
        f"After {given['equilibration_ps']:g} ps of equilibration at zero pressure, "
        f"the energy-conserving orientational driving force{cite('eco')}{cite('fix')} "
        f"(η = {given['eco_eta']:g}, cutoff {given['eco_cutoff_a']:g}a) shrank "
        f"{directions[given['direction']]} in NVT with {strengths} eV per "
        f"atom, {duration}" + f", with {seeds} seeds" * (seeds > 1) + "."
    )
    forces = runs["driving_force"]
    if Material.from_dict(results.plan.material).crystal.reflections:
        forces = forces.replace("symmetric", "listed")
    for force, wording in _ORDER_PARAMETERS.items():
        if count := int(forces.eq(force).sum()):
            share = "" if count == len(runs) else f" in {count} of the {len(runs)} measurements"
            yield f"The force's order parameter was built from {wording}{share}."
    repeats = runs["repeat_velocities_A_ps"].map(lambda text: len(str(text).split()))
    if repeats.min() > 1:
        yield (
            f"Each velocity is the mean of {listed(repeats)} independently equilibrated runs, "
            "and its error is their standard error, widened by Student's t so that 1.645 errors "
            "make a 90% interval."
        )
    if "core" in set(runs["engine"]):
        yield (
            "The forces came from gbirr's own code for embedded-atom potentials, which was first "
            "checked against LAMMPS."
        )
    if chosen:
        yield (
            "For each boundary the force was halved until it stopped, or until its motion was lost "
            "in its thermal wandering. The mobility M is the mean ratio of the velocity to the "
            "driving pressure at the two weakest forces, and is given only where those ratios "
            "agree. Its error includes their difference."
        )
    else:
        yield (
            "The mobility M is the least-squares slope, through the origin, of the velocity "
            "against the driving pressure. Its error is that fit's standard error, or what the "
            "errors of the velocities give if that is more."
        )
    yield "The shear coupling is that of the weakest force that moved the boundary far enough."


def _programs(runs: pd.DataFrame) -> str:
    versions = runs["mobility_lammps_version"]
    own = ["gbirr's own code, with stochastic velocity rescaling"] * bool(versions.isna().any())
    lammps = [f"LAMMPS (version {listed(versions.dropna())})"] * bool(versions.notna().any())
    return " and in ".join(own + lammps)
