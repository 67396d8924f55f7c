"""A methods paragraph for a paper, from the settings and the records of a campaign."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from gbirr.families.random_boundaries import TOLERANCE_DEG
from gbirr.materials.calculator import Calculator
from gbirr.materials.material import Material
from gbirr.materials.potential import SCREENED, Potential
from gbirr.report.chapter import chapters_of
from gbirr.report.page.sources import SOURCES, cite, listed, potential_source
from gbirr.results.tables import Results, relative_margins
from gbirr.sampling.selection import RANDOM
from gbirr.search.strategy import SEARCH_METHOD


@dataclass(frozen=True)
class Methods:
    paragraphs: list[str]
    references: list[str]


def methods_of(results: Results) -> Methods:
    sources, cited = SOURCES | {"potential": potential_source(results)}, list[str]()
    for chapter in chapters_of(results):
        sources |= chapter.sources

    def numbered(mark: re.Match[str]) -> str:
        cited.extend({sources[mark[1]]} - set(cited))
        return f" [{cited.index(sources[mark[1]]) + 1}]"

    parts = (_boundaries(results), _energies(results), *(c.methods() for c in chapters_of(results)))
    texts = (re.sub(r"\0(\w+)\0", numbered, " ".join(part)) for part in parts)
    return Methods([text.replace("] [", ", ") for text in texts if text], cited)


def _boundaries(results: Results) -> Iterator[str]:
    plan, table = results.plan, results.boundaries
    material, offered = (
        Material.from_dict(plan.material),
        sum(f["candidates"] for f in plan.families),
    )
    versions, crystal = listed(table["gbirr_version"]), material.crystal
    kind = "coincidence site lattice " * crystal.has_exact_metric
    count = table["id"].nunique()
    yield (
        f"We studied {count} {kind}grain {'boundary' if count == 1 else 'boundaries'} in "
        f"{material.crystal.name} {material.element} with gbirr{versions and ' ' + versions}, "
        f"using the smallest cell that is periodic in both grains{cite('wan')}."
    )
    drawn = int(table["reason"].eq(RANDOM).sum())
    if drawn:
        yield (
            f"Of these, {drawn} were drawn at random, and moved by up to {TOLERANCE_DEG:g}° to the "
            "smallest cell nearby."
        )
    if offered > len(table):
        place = " and their place in the family" * any(f["coordinate"] for f in plan.families)
        if any(family["spread"] == "distance" for family in plan.families):
            place = f" and their distances from each other{cite('metric')}"
        yield (
            f"{'The others' if drawn else 'They'} were picked from {offered} candidates by their "
            f"cell size{place}" + f"{cite('wan')}."
        )
    yield (
        f"{_named(material.potential)} gives a lattice constant of "
        f"{material.lattice_constant_A:.4f} Å{crystal.ratios_in_words} and an energy of "
        f"{material.energy_eV_atom:.4f} eV per atom at 0 K."
    )
    if not crystal.has_exact_metric:
        yield from _fit(table)


def _fit(table: pd.DataFrame) -> Iterator[str]:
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
            f"rational (c/a)²{cite('hcp')}, which we took as {listed(strained['ca_squared'])}. "
            f"Their two grains were strained in the plane by up to {strained['strain'].max():.2%} "
            "to fit each other, and their energy is the excess over the strained crystals."
        )


def _named(potential: Potential) -> str:
    checksum = f"; SHA-256 {potential.sha256[0][:12]}" if potential.sha256 else ""
    if isinstance(potential, Calculator):
        details = f"({potential.described}{checksum})"
        return f"The ASE calculator{cite('ase')} {details}{cite('potential')}"
    name = " and ".join(potential.files) or potential.pair_style
    return f"The potential {name}{cite('potential')} (pair style {potential.style}{checksum})"


def _energies(results: Results) -> Iterator[str]:
    search = results.plan.config["search"]
    found = results.boundaries.dropna(subset="energy_mJ_m2").drop_duplicates("id")
    current = found[found["search_method"] >= SEARCH_METHOD]
    guided = current[current["guide"] != "none"]
    if len(current):
        crystal = Material.from_dict(results.plan.material).crystal
        largest_a2 = search["max_repeat_area_a2"] * crystal.cube_a**2
        ends = ", the termination of each grain" * (
            crystal.has_corrugated_planes or crystal.is_compound
        )
        yield (
            f"We searched for low-energy structures in up to {search['max_trials']} trials for "
            f"each {'round of a guided search' if len(guided) else 'boundary'} (search method "
            f"{listed(current['search_method'])}, {search['effort']} effort, seed "
            f"{search['seed']}). As in grand canonical searches{cite('search')}, the trials "
            f"varied the grains' relative translation{ends} and the number of atoms in the "
            "boundary"
            + f", in supercells of up to {largest_a2:g} a²" * bool(largest_a2)
            + (". Each trial was annealed and then minimised." if search["anneal_steps"] else ".")
        )
        if crystal.is_compound:
            yield "Every structure had the compound's formula, with no excess of any element."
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
    guide = f"the cheaper potential {listed(guided['guide'])}"
    if guided["guide"].eq("auto").all():
        guide = (
            f"an embedded-atom potential{cite('eam')} that was fitted to energies and forces "
            f"from {target}"
        )
    elif guided["guide"].str.endswith(SCREENED).all():
        guide = "the same pair potential, but with a damped and shifted Coulomb sum"
    which = "The" if len(guided) == count else f"For {len(guided)} of the boundaries, the"
    yield (
        f"{which} trials were run with {guide}. This guide only proposed structures, "
        f"{guided['candidates'].median():g} for each boundary in the median. They were relaxed and "
        f"varied further with {target}, which gave every reported energy."
    )


def _measurement(results: Results, found: pd.DataFrame) -> Iterator[str]:
    if Material.from_dict(results.plan.material).needs_periodic_cells:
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
            f"The lowest structures were relaxed with LAMMPS{cite('lammps')} (version "
            f"{listed(found['lammps_version'])}) to forces below {limit} eV/Å, between rigid, "
            "freely floating caps of perfect crystal, in a slab that was thickened until the "
            "boundary energy γ changed by less than 0.3 mJ/m². We took γ as the excess energy, "
            "per area, of the atoms that are out of range of the surfaces."
        )
    yield "Each energy is an upper bound on that of the boundary's ground state."
