"""A methods paragraph for a paper, from the settings and the records of a campaign."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gbirr.families.random_boundaries import TOLERANCE_DEG
from gbirr.materials.calculator import Calculator
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential
from gbirr.mobility.settings import AUTO
from gbirr.report.page.sources import SOURCES, potential_source
from gbirr.results.model import current_model
from gbirr.results.solutes import Solutes
from gbirr.results.tables import Results, relative_margins
from gbirr.sampling.selection import RANDOM
from gbirr.search.strategy import SEARCH_METHOD
from gbirr.segregation.check import CHECK_WIDTH_A
from gbirr.segregation.isotherm import MOST_DILUTE

_ORDER_PARAMETERS = {
    "symmetric": "the whole first shell of reflections, which has the crystal's symmetry",
    "hcp": "the {0002} and {10-11} reflections, which have the crystal's symmetry",
    "eco": "three reciprocal lattice vectors",
}


@dataclass(frozen=True)
class Methods:
    paragraphs: list[str]
    references: list[str]


def methods_of(results: Results) -> Methods:
    sources, cited = SOURCES | {"potential": potential_source(results)}, list[str]()

    def numbered(mark: re.Match[str]) -> str:
        cited.extend({sources[mark[1]]} - set(cited))
        return f" [{cited.index(sources[mark[1]]) + 1}]"

    parts = (_boundaries, _energies, _model, _mobilities, _solutes)
    texts = (re.sub(r"\0(\w+)\0", numbered, " ".join(part(results))) for part in parts)
    return Methods([text.replace("] [", ", ") for text in texts if text], cited)


def _cite(source: str) -> str:
    return f"\0{source}\0"


def _boundaries(results: Results) -> Iterator[str]:
    plan, table = results.plan, results.boundaries
    material, offered = plan.material, sum(family["candidates"] for family in plan.families)
    versions, ratio = _all_of(table["gbirr_version"]), material.get("c_over_a")
    kind = "" if ratio else "coincidence site lattice "
    count = table["id"].nunique()
    yield (
        f"We studied {count} {kind}grain {'boundary' if count == 1 else 'boundaries'} in "
        f"{material['lattice']} {material['element']} with gbirr{versions and ' ' + versions}, "
        f"using the smallest cell that is periodic in both grains{_cite('wan')}."
    )
    drawn = int(table["reason"].eq(RANDOM).sum())
    if drawn:
        yield (
            f"Of these, {drawn} were drawn at random, and moved by up to {TOLERANCE_DEG:g}° to the "
            "smallest cell nearby."
        )
    if offered > len(table):
        place = " and their place in the family" * any(f["coordinate"] for f in plan.families)
        if any(family.get("spread") == "distance" for family in plan.families):
            place = f" and their distances from each other{_cite('metric')}"
        yield (
            f"{'The others' if drawn else 'They'} were picked from {offered} candidates by their "
            f"cell size{place}" + f"{_cite('wan')}."
        )
    yield (
        f"{_named(Material.from_dict(material).potential)} gives a lattice constant of "
        f"{material['lattice_constant_A']:.4f} Å"
        + (f", c/a = {ratio:.4f}" if ratio else "")
        + f" and an energy of {material['energy_eV_atom']:.4f} eV per atom at 0 K."
    )
    if ratio:
        yield from _hexagonal(table)


def _hexagonal(table: pd.DataFrame) -> Iterator[str]:
    yield "The crystals kept this c/a."
    strained = table[table["strain"] > 0].drop_duplicates("id")
    if len(strained) < table["id"].nunique():
        yield (
            "Mirror twins and coincidence rotations about [0001] are exactly periodic at any c/a, "
            "and were not strained."
        )
    if len(strained):
        yield (
            f"For {len(strained)} of the boundaries, a coincidence site lattice exists only at a "
            f"rational (c/a)²{_cite('hcp')}, which we took as {_all_of(strained['ca_squared'])}. "
            f"Their two grains were strained in the plane by up to {strained['strain'].max():.2%} "
            "to fit each other, and their energy is the excess over the strained crystals."
        )


def _named(potential: Potential) -> str:
    checksum = f"; SHA-256 {potential.sha256[0][:12]}" if potential.sha256 else ""
    if isinstance(potential, Calculator):
        details = f"({potential.described}{checksum})"
        return f"The ASE calculator{_cite('ase')} {details}{_cite('potential')}"
    name = " and ".join(potential.files) or potential.pair_style
    return f"The potential {name}{_cite('potential')} (pair style {potential.style}{checksum})"


def _energies(results: Results) -> Iterator[str]:
    search = results.plan.config["search"]
    found = results.boundaries.dropna(subset="energy_mJ_m2").drop_duplicates("id")
    current = found[found["search_method"] >= SEARCH_METHOD]
    guided = current[current["guide"] != "none"]
    if len(current):
        settings = results.record(current["folder"].iloc[0])["settings"]
        if guided.empty and "guide" in settings:  # no EAM could guide
            search = search | settings["guide"]["instead"]
        crystal = Material.from_dict(results.plan.material).crystal
        largest_a2 = search["max_repeat_area_a2"] * crystal.cube_a**2
        ends = ", the termination of each grain" * bool(crystal.c_over_a)
        yield (
            f"We searched for low-energy structures in up to {search['max_trials']} trials for "
            f"each {'round of a guided search' if len(guided) else 'boundary'} (search method "
            f"{_all_of(current['search_method'])}, {search['effort']} effort, seed "
            f"{search['seed']}). As in grand canonical searches{_cite('search')}, the trials "
            f"varied the grains' relative translation{ends} and the number of atoms in the "
            "boundary"
            + f", in supercells of up to {largest_a2:g} a²" * bool(largest_a2)
            + (". Each trial was annealed and then minimised." if search["anneal_steps"] else ".")
        )
    if len(guided):
        yield from _guide(results, guided, len(found))
    if older := len(found) - len(current):
        yield f"An earlier search method found {older} of the structures."
    if len(found):
        yield from _measurement(results, found)
        if len(margins := relative_margins(found).dropna()):
            which = "each energy" if len(margins) == len(found) else f"{len(margins)} energies"
            yield (
                f"For {which} we give a margin, such that nine times in ten no search finds a "
                "structure lower than γ less the margin. It was calibrated on deep searches of "
                f"other boundaries, and is {100 * margins.median():.1f}% of γ in the median and "
                f"{100 * margins.max():.1f}% at most."
            )
        converged = int(found["converged"].eq(True).sum())
        yield f"By gbirr's criterion, {converged} of the {len(found)} searches converged."


def _guide(results: Results, guided: pd.DataFrame, count: int) -> Iterator[str]:
    target = Material.from_dict(results.plan.material).potential.name
    guide = f"the cheaper potential {_all_of(guided['guide'])}"
    if guided["guide"].eq("auto").all():
        guide = (
            f"an embedded-atom potential{_cite('eam')} that was fitted to energies and forces "
            f"from {target}"
        )
    which = "The" if len(guided) == count else f"For {len(guided)} of the boundaries, the"
    yield (
        f"{which} trials were run with {guide}. This guide only proposed structures, "
        f"{guided['candidates'].median():g} for each boundary in the median. They were relaxed and "
        f"varied further with {target}, which gave every reported energy."
    )


def _measurement(results: Results, found: pd.DataFrame) -> Iterator[str]:
    if found["calculator"].notna().any():
        records = [*map(results.record, found["folder"])]
        change, force = (
            max(abs(each[key]) for each in records)
            for key in ("thickness_change_mJ_m2", "max_force_eV_A")
        )
        yield (
            f"The lowest structures were relaxed, to forces of {force:.1g} eV/Å at most, in "
            "periodic cells with two equivalent boundaries and a free third edge. The boundary "
            "energy γ is the excess of the total energy, per area, over that of a perfect "
            "crystal in a similar cell. When the cells were last thickened, it changed by "
            f"{change:.1f} mJ/m² at most."
        )
    else:
        limit = "10⁻⁴" if found["guide"].eq("none").all() else "10⁻³"
        yield (
            f"The lowest structures were relaxed with LAMMPS{_cite('lammps')} (version "
            f"{_all_of(found['lammps_version'])}) to forces below {limit} eV/Å, between rigid, "
            "freely floating caps of perfect crystal, in a slab that was thickened until the "
            "boundary energy γ changed by less than 0.3 mJ/m². We took γ as the excess energy, "
            "per area, of the atoms that are out of range of the surfaces."
        )
    yield "Each energy is an upper bound on that of the boundary's ground state."


def _model(results: Results) -> Iterator[str]:
    if model := current_model(results):
        errors = model.random_check or model.cross_validation
        tested = f"the {len(model.table)} simulated boundaries"
        if model.random_check:
            tested = f"the {model.random_check['count']} random boundaries"
        yield (
            "We interpolated γ over the five degrees of freedom by a Gaussian "
            f"process{_cite('process')} on the matching of the two grains' lattice planes, within "
            f"a Read–Shockley envelope. Left out in turn, {tested} were predicted with a mean "
            f"absolute error of {errors['mean_absolute_error_mJ_m2']:.1f} mJ/m² and a root mean "
            f"square error of {errors['root_mean_square_error_mJ_m2']:.1f} mJ/m²."
        )
        if not model.random_check:
            yield "These cells are small, and the error for random boundaries is likely larger."


def _mobilities(results: Results) -> Iterator[str]:
    given, runs = results.plan.config["mobility"], results.velocities
    if runs.empty or runs["outdated"].any():
        return
    directions = {"both": "each grain in turn", "forward": "grain P", "backward": "grain Q"}
    seeds, chosen = len(given["seeds"]), given["forces_eV_atom"] == AUTO
    duration = (
        "in a window that moved with the boundary, until the velocity was steady and known "
        f"to {100 * given['relative_error']:g}% or for up to {given['max_time_ps']:g} ps"
    )
    strengths = _all_of(runs["force_eV_atom"])
    if chosen:
        strengths = "{:g} to {:g}".format(*runs["force_eV_atom"].agg(["min", "max"]))
    yield (
        f"For {runs['id'].nunique()} of the boundaries, the mobility was measured at "
        f"{_all_of(given['temperatures_K'])} K by molecular dynamics in LAMMPS (version "
        f"{_all_of(runs['mobility_lammps_version'])}), with a time step of "
        f"{given['timestep_fs']:g} fs, in free-standing slabs that were wider than "
        f"{given['min_size_a']:g} lattice constants. "
        f"After {given['equilibration_ps']:g} ps of equilibration at zero pressure, "
        f"the energy-conserving orientational driving force{_cite('eco')}{_cite('fix')} "
        f"(η = {given['eco_eta']:g}, cutoff {given['eco_cutoff_a']:g}a) shrank "
        f"{directions[given['direction']]} in NVT with {strengths} eV per "
        f"atom, {duration}" + f", with {seeds} seeds" * (seeds > 1) + "."
    )
    forces = runs["driving_force"]
    if results.plan.material["lattice"] == "hcp":
        forces = forces.replace("symmetric", "hcp")
    for force, wording in _ORDER_PARAMETERS.items():
        if count := int(forces.eq(force).sum()):
            share = "" if count == len(runs) else f" in {count} of the {len(runs)} measurements"
            yield f"The force's order parameter was built from {wording}{share}."
    repeats = runs["repeat_velocities_A_ps"].map(lambda text: len(str(text).split()))
    if repeats.min() > 1:
        yield (
            f"Each velocity is the mean of {_all_of(repeats)} independently equilibrated runs, "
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


def _solutes(results: Results) -> Iterator[str]:
    found = Solutes(results).found if results.plan.config.get("solutes") else {}
    if not (own := [each for surveyed in found.values() for each in surveyed]):
        return
    cell = "a sphere that was enlarged until the energy had settled"
    if width_A := own[0].record["width_A"]:
        cell = f"a periodic cell at least {width_A:g} Å wide"
    yield (
        f"The dilute segregation energies of {_all_of(e.record['solute'] for e in own)} were "
        "found at 0 K, by substituting one solute atom at each distinct site and relaxing it in "
        f"{cell}. In wide sites it also started off the centre, and the lowest energy was kept. "
        "The energies are relative to the solute in the bulk, so negative values are attractive."
    )
    if apart_eV := [abs(check["difference_eV"]) for each in own for check in each.checks]:
        yield (
            f"For {len(apart_eV)} of the sites, LAMMPS in a slab {CHECK_WIDTH_A:g} Å wide gave the "
            f"same to within {1000 * max(apart_eV):.1f} meV."
        )
    sites = [site for each in own for site in each.sites if site.boundary_site]
    yield (
        f"The spectra contain the {len(sites)} sites that adaptive common neighbour "
        f"analysis{_cite('cna')} does not assign to the crystal, weighted by their number per area."
    )
    if flagged := sum(bool(site.flag) for site in sites):
        yield (
            f"We left out {flagged} of them, because the solute rearranged the boundary, its "
            "energy did not converge, or the boundary had many such sites."
        )
    yield (
        f"Isotherms are sums over independent sites{_cite('isotherm')}, and are given only where "
        f"no site is more than {MOST_DILUTE:.0%} full. The work of separation is that of the "
        f"weakest flat plane, and the embrittling potency{_cite('potency')} is a site's "
        "segregation energy less that of the same atom after cleavage."
    )


def _all_of(values: Iterable[Any]) -> str:
    """
    >>> _all_of([0.1, 0.05, 0.1, 0.125])
    '0.05, 0.1 and 0.125'
    """
    distinct = sorted({value for value in values if str(value) not in ("nan", "<NA>", "None")})
    words = [f"{value:g}" if isinstance(value, float) else str(value) for value in distinct]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
