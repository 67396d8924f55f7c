"""The guided search against the direct one, and against relaxing the plain, unsearched cell.

    python benchmarks/guided.py [--only Ni-MEAM] [--calibration] [--margins]

Each potential gets 20 boundaries, drawn at random from all that have a small cell. The search was
tuned on the 20 next ones of Ni-MEAM, which --calibration takes. --margins adds searches at
`standard`: a guided one, and a direct one for Ni-MEAM or else another seed. It counts how often
any search ended below another's margin.
The direct searches take three CPU-hours. Finished ones are kept in benchmarks/out/.
"""

import random
from contextlib import closing
from typing import Any

import click
import pandas as pd
from common import OUT, in_parallel, material_of, verdict
from releases import source_of

import gbirr
from gbirr.engines.targets.engine import PeriodicEngine, energy_mJ_m2
from gbirr.engines.targets.lammps_source import LammpsSource
from gbirr.engines.targets.target import Target
from gbirr.families.enumeration import all_boundaries
from gbirr.geometry.character import Character
from gbirr.geometry.crystal import CRYSTALS
from gbirr.search.strategy import SEARCH_METHOD
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.merging import merged
from gbirr.structures.slab import join_grains
from gbirr.structures.unrelaxed import CLASH
from gbirr.support.files import read_json, write_json

_COUNT = 20
_MEAM = "* * library.meam Ni4 Ni.meam Ni4"
# The areas give both lattices about ten atoms for each lattice constant of thickness.
GROUPS: dict[str, tuple[dict[str, Any], str, float]] = {
    "Mo-SNAP": ({"element": "Mo", "potential": "Mo_Chen_PRM2017.snap"}, "bcc", 4.0),
    "Cu-SNAP": ({"element": "Cu", "potential": "Cu_Zuo_JPCA2020.snap"}, "fcc", 2.5),
    "Ni-MEAM": ({"element": "Ni", "potential": "Ni.meam", "pair_coeff": _MEAM}, "fcc", 2.5),
}
_SEARCHES: dict[str, dict[str, Any]] = {
    "direct": {"guide": "none", "effort": "quick"},
    "guided": {"guide": "auto", "effort": "quick"},
    "standard": {"guide": "auto", "effort": "standard"},
    "reseeded": {"guide": "auto", "effort": "standard", "seed": 2},
    "deep": {"guide": "none", "effort": "standard"},
}
Job = tuple[str, Character, str]


def drawn(group: str, calibration: bool) -> list[Character]:
    _, lattice, area_a2 = GROUPS[group]
    small = [
        c for c in all_boundaries(area_a2, CRYSTALS[lattice]).characters() if c.rotation.sigma > 1
    ]
    small.sort(key=lambda each: gbirr.identify(each).id)
    random.Random(group).shuffle(small)
    return small[_COUNT * calibration :][:_COUNT]


def unsearched(group: str, character: Character) -> dict[str, Any]:
    """The cell of `gbirr build --periodic`, relaxed with its third edge free."""
    material = material_of(**GROUPS[group][0])
    crystal, cap_A = material.crystal, 0.1 * material.lattice_constant_A
    slab = join_grains(Bicrystal(character, crystal), 4 * crystal.a_A, cap_A)
    with closing(LammpsSource(material)) as source:
        engine = PeriodicEngine(material, Target(source))
        engine.load(merged(slab, CLASH * crystal.neighbour_distance_A))
        engine.minimise(1e-3, 500)
    return {"energy_mJ_m2": energy_mJ_m2(engine.loaded.point)}


def result_of(job: Job) -> dict[str, Any]:
    (group, character, kind), name = job, gbirr.identify(job[1]).id
    direct = kind in ("direct", "deep")
    made_by = f"method-{SEARCH_METHOD}" if direct else source_of(None)[1]
    kept = OUT / "guided" / made_by / f"{group}-{kind}-{name}.json"
    if not kept.exists() and kind == "unsearched":
        write_json(kept, unsearched(group, character))
    elif not kept.exists():
        store = None if direct else kept.with_name("store")
        found = gbirr.relax(character, **GROUPS[group][0], **_SEARCHES[kind], store=store)
        write_json(kept, found.details)
    return {"group": group, "id": name, "kind": kind, **read_json(kept)}


def report(group: str, found: pd.DataFrame) -> None:
    energies = found.pivot(index="id", columns="kind", values="energy_mJ_m2")
    direct, guided = (found[found.kind == kind].set_index("id") for kind in ("direct", "guided"))
    ratio, fit = energies.guided / energies.direct, guided.guide_atoms_evaluated.iloc[0]
    fewer = direct.atoms_evaluated / (guided.atoms_evaluated + fit)
    print(f"\n{group}\n{energies.assign(ratio=ratio, fewer=fewer).round(3).to_string()}")
    verdict("no more than 1% higher", (ratio <= 1.01).sum(), "≥ 18", (ratio <= 1.01).sum() >= 18)
    saving = direct.atoms_evaluated.sum() / (guided.atoms_evaluated.sum() + fit)
    verdict("times fewer atoms, with the fit", saving, "≥ 50", saving >= 50)
    plain = energies.unsearched / energies.guided - 1
    print(
        f"guided over direct: {ratio.min():.3f} to {ratio.max():.3f}; "
        f"{(ratio < 0.99).sum()} more than 1% lower\n"
        f"atoms: {fit:.0f} for the fit, {guided.atoms_evaluated.mean():.0f} for a boundary, "
        f"{direct.atoms_evaluated.mean():.0f} direct\n"
        f"times fewer if each boundary pays for the whole fit: {fewer.median():.0f} in the median, "
        f"{fewer.min():.0f} at least\n"
        f"CPU-seconds: {guided.cpu_s.mean():.1f}, and {direct.cpu_s.mean():.0f} direct\n"
        f"the guide: forces off by {guided.guide_force_error_eV_A.iloc[0]:.2f} eV/Å, scatter "
        f"{(guided.guide_scatter_mJ_m2 / energies.guided).median():.1%} of γ in the median\n"
        f"the unsearched cell is higher by {plain.median():.1%} in the median and "
        f"{plain.max():.0%} at most; by over 1% for {(plain > 0.01).sum()}, and lower by over 1% "
        f"for {(plain < -0.01).sum()}"
    )
    for kind in sorted({"guided", "standard", "reseeded"} & set(energies)):
        margins = found[found.kind == kind].set_index("id").energy_margin_mJ_m2
        gaps = energies[kind] - energies.min(axis=1)
        print(
            f"{kind}: the margin held for {(gaps <= margins[gaps.index]).sum()} of {len(gaps)}; "
            f"it is {(margins / energies[kind]).median():.1%} in the median, and the widest gap "
            f"{(gaps / energies[kind]).max():.1%}"
        )


@click.command(help=__doc__)
@click.option("--only", multiple=True, default=tuple(GROUPS), type=click.Choice(list(GROUPS)))
@click.option("--calibration", is_flag=True)
@click.option("--margins", is_flag=True)
def main(only: tuple[str, ...], calibration: bool, margins: bool) -> None:
    for group in only:
        deeper = ["standard", "deep" if group == "Ni-MEAM" else "reseeded"]
        kinds = ["direct", "guided", "unsearched", *deeper * margins]
        jobs = [(group, each, kind) for kind in kinds for each in drawn(group, calibration)]
        report(group, pd.DataFrame(in_parallel(result_of, jobs)))


if __name__ == "__main__":
    main()
