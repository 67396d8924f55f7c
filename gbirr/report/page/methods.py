"""A methods paragraph for a paper, from the settings and the records of a campaign."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gbirr.campaign.potentials import material_of
from gbirr.families.random_boundaries import TOLERANCE_DEG
from gbirr.materials.calculator import Calculator
from gbirr.materials.material import Material
from gbirr.materials.potential import REGISTRY, Potential
from gbirr.results.model import current_model
from gbirr.results.solutes import Solutes
from gbirr.results.tables import Results, relative_margins
from gbirr.sampling.selection import RANDOM
from gbirr.search.strategy import SEARCH_METHOD
from gbirr.segregation.check import CHECK_WIDTH_A
from gbirr.support.errors import InputError

_SOURCES = {
    "wan": "W. Wan, Accelerating grain boundary modelling and simulation by automated "
    "pre-evaluation of the irreducible macroscopic representation.",
    "lammps": "A. P. Thompson et al., Comput. Phys. Commun. 271 (2022) 108171.",
    "ase": "A. H. Larsen et al., J. Phys.: Condens. Matter 29 (2017) 273002.",
    "metric": "T. Francis et al., Acta Mater. 166 (2019) 135.",
    "process": "C. E. Rasmussen and C. K. I. Williams, Gaussian Processes for Machine Learning, "
    "MIT Press, 2006.",
    "eco": "F. Ulomek et al., Modelling Simul. Mater. Sci. Eng. 23 (2015) 025007.",
    "cna": "A. Stukowski, Modelling Simul. Mater. Sci. Eng. 20 (2012) 045021.",
    "isotherm": "C. L. White and W. A. Coghlan, Metall. Trans. A 8 (1977) 1403.",
    "potency": "J. R. Rice and J.-S. Wang, Mater. Sci. Eng. A 107 (1989) 23.",
    "fix": "A. A. Schratt and V. Mohles, Comput. Mater. Sci. 182 (2020) 109774.",
}
_ORDER_PARAMETERS = {
    "symmetric": "the whole first shell of reflections, which has the crystal's symmetry",
    "hcp": "the {0002} and {10-11} reflections, which have the crystal's symmetry",
    "eco": "three reciprocal lattice vectors",
}


@dataclass(frozen=True)
class Methods:
    paragraph: str
    references: list[str]


def methods_of(results: Results) -> Methods:
    sources, cited = _SOURCES | {"potential": _potential_source(results)}, list[str]()

    def numbered(mark: re.Match[str]) -> str:
        cited.extend({sources[mark[1]]} - set(cited))
        return f" [{cited.index(sources[mark[1]]) + 1}]"

    parts = (_boundaries, _energies, _model, _mobilities, _solutes)
    text = " ".join(sentence for part in parts for sentence in part(results))
    return Methods(re.sub(r"\0(\w+)\0", numbered, text).replace("] [", ", "), cited)


def _cite(source: str) -> str:
    return f"\0{source}\0"


def _boundaries(results: Results) -> Iterator[str]:
    plan, table = results.plan, results.boundaries
    material, offered = plan.material, sum(family["candidates"] for family in plan.families)
    versions, ratio = _all_of(table["gbirr_version"]), material.get("c_over_a")
    kind = "" if ratio else "coincidence site lattice "
    yield (
        f"{table['id'].nunique()} {kind}boundaries in {material['lattice']} "
        f"{material['element']} were studied with gbirr{versions and ' ' + versions}, each in the "
        f"smallest cell that is periodic in both grains{_cite('wan')}."
    )
    drawn = int(table["reason"].eq(RANDOM).sum())
    if drawn:
        yield (
            f"{drawn} of them were drawn at random, and moved by up to {TOLERANCE_DEG:g}° to the "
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
    if ratio and len(strained := table[table["strain"] > 0].drop_duplicates("id")):
        yield (
            f"{len(strained)} of the boundaries are periodic only at (c/a)² = "
            f"{_all_of(strained['ca_squared'])}. Their two grains were strained in the plane by "
            f"up to {strained['strain'].max():.2%} to fit each other, and γ is the excess over "
            "the strained crystals."
        )


def _named(potential: Potential) -> str:
    checksum = f"; SHA-256 {potential.sha256[0][:12]}" if potential.sha256 else ""
    if isinstance(potential, Calculator):
        return (
            f"The ASE calculator{_cite('ase')} {potential.described}{checksum}{_cite('potential')},"
        )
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
        cube_a = Material.from_dict(results.plan.material).crystal.cube_a
        largest_a2 = search["max_repeat_area_a2"] * cube_a**2
        yield (
            f"Low-energy structures were sought in up to {search['max_trials']} trials for each "
            f"{'round of a guide' if len(guided) else 'boundary'} (search method "
            f"{_all_of(current['search_method'])}, {search['effort']} effort, seed "
            f"{search['seed']}), which varied the grains' translation and the number of atoms"
            + f", in supercells of up to {largest_a2:g} a²" * bool(largest_a2)
            + ("; each trial was annealed and then minimised." if search["anneal_steps"] else ".")
        )
    if len(guided):
        guide = _all_of(guided["guide"])
        guide = (
            "an embedded-atom potential that was fitted to the first" if guide == "auto" else guide
        )
        yield (
            f"These trials used a cheaper potential for {len(guided)} boundaries: {guide}. It only "
            f"proposed structures, {guided['candidates'].median():g} for each in the median. "
            "The first potential relaxed them, varied them further, and gave every reported energy."
        )
    if older := len(found) - len(current):
        yield f"{older} of the structures come from an earlier search method."
    if len(found):
        yield from _measurement(results, found)
        if len(margins := relative_margins(found).dropna()):
            which = "Each" if len(margins) == len(found) else f"Each of {len(margins)} of them"
            yield (
                f"{which} has a margin, calibrated on deep searches of other boundaries, such that "
                "nine times in ten no search finds a structure lower than γ less the margin. It "
                f"is {100 * margins.median():.1f}% of γ in the median, and "
                f"{100 * margins.max():.1f}% at most."
            )
        yield (
            f"{int(found['converged'].eq(True).sum())} of the {len(found)} searches met gbirr's "
            "criterion of convergence."
        )


def _measurement(results: Results, found: pd.DataFrame) -> Iterator[str]:
    if found["calculator"].notna().any():
        records = [*map(results.record, found["folder"])]
        change, force = (
            max(abs(each[key]) for each in records)
            for key in ("thickness_change_mJ_m2", "max_force_eV_A")
        )
        yield (
            f"The lowest were relaxed, to forces of {force:.1g} eV/Å at most, in periodic cells "
            "with two equivalent boundaries and a free third edge. γ is the excess of the total "
            "energy over that of a perfect crystal in a like cell. When the cells were last "
            f"thickened, it changed by {change:.1f} mJ/m² at most."
        )
    else:
        limit = "10⁻⁴" if found["guide"].eq("none").all() else "10⁻³"
        yield (
            f"The lowest were relaxed with LAMMPS{_cite('lammps')} (version "
            f"{_all_of(found['lammps_version'])}) to forces below {limit} eV/Å, between rigid, "
            "freely floating caps of perfect crystal, in a slab that was thickened until γ changed "
            "by less than 0.3 mJ/m². γ is the excess energy per area of the atoms that feel no "
            "surface."
        )
    yield "All energies are upper bounds on the ground state's."


def _model(results: Results) -> Iterator[str]:
    if model := current_model(results):
        errors = model.random_check or model.cross_validation
        tested = f"the {len(model.table)} simulated boundaries"
        if model.random_check:
            tested = f"the {model.random_check['count']} random boundaries"
        yield (
            f"γ was interpolated over the five dimensions by a Gaussian process{_cite('process')} "
            "on the matching of the two grains' lattice planes, within a Read–Shockley envelope. "
            f"Left out in turn, {tested} were predicted with a "
            f"mean absolute error of {errors['mean_absolute_error_mJ_m2']:.1f} mJ/m² and a root "
            f"mean square error of {errors['root_mean_square_error_mJ_m2']:.1f} mJ/m²."
        )
        if not model.random_check:
            yield "These cells are small, and the error for random boundaries is likely larger."


def _mobilities(results: Results) -> Iterator[str]:
    given, runs = results.plan.config["mobility"], results.velocities
    if runs.empty:
        return
    directions = {"both": "each grain in turn", "forward": "grain P", "backward": "grain Q"}
    seeds, steady = len(given["seeds"]), given["protocol"] == "steady"
    duration = f"for up to {given['max_time_ps']:g} ps or {given['travel_a']:g}a of travel"
    if steady:
        duration = (
            "in a window that moved with the boundary, until the velocity was steady and known "
            f"to {100 * given['relative_error']:g}% or for {given['max_time_ps']:g} ps"
        )
    yield (
        f"The mobilities of {runs['id'].nunique()} boundaries were measured at "
        f"{_all_of(given['temperatures_K'])} K by molecular dynamics in LAMMPS (version "
        f"{_all_of(runs['mobility_lammps_version'])}), with a time step of "
        f"{given['timestep_fs']:g} fs, in free-standing slabs that were wider than "
        f"{given['min_size_a']:g} lattice constants. "
        f"After {given['equilibration_ps']:g} ps of equilibration at zero pressure, "
        f"the energy-conserving orientational driving force{_cite('eco')}{_cite('fix')} "
        f"(η = {given['eco_eta']:g}, cutoff {given['eco_cutoff_a']:g}a) shrank "
        f"{directions[given['direction']]} in NVT with {_all_of(given['forces_eV_atom'])} eV per "
        f"atom, {duration}" + f", with {seeds} seeds" * (seeds > 1) + "."
    )
    forces = runs["driving_force"]
    if results.plan.material["lattice"] == "hcp":
        forces = forces.replace("symmetric", "hcp")
    for force, wording in _ORDER_PARAMETERS.items():
        if count := int(forces.eq(force).sum()):
            share = "" if count == len(runs) else f" in {count} of the {len(runs)} measurements"
            yield f"The force's order parameter was built from {wording}{share}."
    repeats = runs["repeat_velocities_A_ps"].fillna("").astype(str).str.split().str.len()
    if repeated := bool(repeats.min() > 1):
        yield (
            f"Each velocity is the mean of {_all_of(repeats)} independently equilibrated runs, "
            "and its error is their standard error, widened by Student's t so that 1.645 errors "
            "make a 90% interval."
        )
    if "core" in set(runs["engine"]):
        yield "The forces came from gbirr's compiled core, which was first checked against LAMMPS."
    noise = "the independent runs give" if repeated else "the errors of the velocities give"
    yield (
        "M is the least-squares slope, through the origin, of the velocity against the driving "
        "pressure. Its error is that fit's standard error"
        + f", or what {noise} if that is more" * steady
        + "."
    )


def _solutes(results: Results) -> Iterator[str]:
    found = Solutes(results).found if results.plan.config.get("solutes") else {}
    if not (own := [each for surveyed in found.values() for each in surveyed]):
        return
    cell = "a sphere that was enlarged until the energy had settled"
    if width_A := own[0].record["width_A"]:
        cell = f"a periodic cell at least {width_A:g} Å wide"
    yield (
        f"The dilute segregation energies of {_all_of(e.record['solute'] for e in own)} were found "
        f"at 0 K, by putting one solute atom on each distinct site and relaxing it in {cell}."
    )
    if apart_eV := [abs(check["difference_eV"]) for each in own for check in each.checks]:
        yield (
            f"For {len(apart_eV)} of the sites, LAMMPS in a slab {CHECK_WIDTH_A:g} Å wide gave the "
            f"same to within {1000 * max(apart_eV):.1f} meV."
        )
    sites = [site for each in own for site in each.sites if site.boundary_site]
    yield (
        f"The spectra hold the sites that adaptive common neighbour analysis{_cite('cna')} does "
        "not assign to the crystal, weighted by their number per area. Of these "
        f"{len(sites)} relaxations, {sum(bool(site.flag) for site in sites)} rearranged the "
        "boundary, did not settle or were in a boundary with many such sites, and were left out. "
        "Isotherms are sums over independent sites"
        f"{_cite('isotherm')}. The work of separation is that of the weakest flat plane, and "
        f"the embrittling potency{_cite('potency')} is a site's segregation energy less that of "
        "the same atom after cleavage."
    )


def _potential_source(results: Results) -> str:
    """Many of LAMMPS's files name theirs in their first lines. Else the user has to fill it in."""
    potential = Material.from_dict(results.plan.material).potential
    if isinstance(potential, Calculator):
        return f"[Add the source of {potential.name}.]"
    for download in REGISTRY.values():
        if download.sha256 in potential.sha256:
            return download.source
    with suppress(InputError):
        for file in material_of(results.plan.material, results.root).potential.files[:1]:
            with open(file, encoding="utf-8", errors="replace") as lines:
                if found := re.search(r"CITATION:\s*(.*\d{4}.*)", lines.read(2000)):
                    return re.split(r"\s+[A-Z]{4,}:", found[1])[0].strip()
    return f"[Add the source of {potential.name}.]"


def _all_of(values: Iterable[Any]) -> str:
    """
    >>> _all_of([0.1, 0.05, 0.1, 0.125])
    '0.05, 0.1 and 0.125'
    """
    distinct = sorted({value for value in values if str(value) not in ("nan", "<NA>", "None")})
    words = [f"{value:g}" if isinstance(value, float) else str(value) for value in distinct]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
