"""Solutes: against LAMMPS, the cost of a large spectrum, and four published spectra.

    python benchmarks/solutes.py [--searches-only] [--system NAME] [-o FIGURE.png]

Each solute gets a campaign of boundaries that are drawn at random from all up to 20 a². The
searches take 18 CPU-minutes, and are kept in benchmarks/out/. The rest takes 30, and is timed.
"""

import random
import shutil
import sys
import time
from pathlib import Path

import click
import pandas as pd
import yaml
from common import OUT, ROOT, usage_of, verdict

import gbirr
from gbirr.campaign.potentials import material_of as stored_material
from gbirr.campaign.structures import read_slab
from gbirr.families.enumeration import all_boundaries
from gbirr.geometry.crystal import CRYSTALS
from gbirr.materials.material import lattice_of
from gbirr.properties.segregation.figures import draw_spectrum
from gbirr.properties.segregation.forces import forces_for
from gbirr.properties.segregation.starts import off_centre_starts_A
from gbirr.properties.segregation.tables import POOLED, Solutes, Surveyed, steady
from gbirr.report.style import drawing
from gbirr.results.tables import Results

_FOLDER, _AREA_a2, _EV_PER_KJ_MOL = OUT / "solutes", 20.0, 0.0103643
# The potential, the boundaries, and the sites that LAMMPS repeats
_SYSTEMS = {
    "P in Fe": ("FeP_mm.eam.fs", 25, 4),
    "Al in Fe": ("AlFe_mm.eam.fs", 25, 25),
    "Al in Ni": ("NiAlH_jea.eam.alloy", 150, 4),
    "Ni in Cu": ("CuNi.eam.alloy", 15, 4),
    "Zr in Cu": ("CuZr_mm.eam.fs", 10, 40),
}
_MISFITS, _LARGE = {"Al in Fe": "small", "Zr in Cu": "large"}, "Al in Ni"
# Mean and standard deviation in kJ/mol: Wagih, Larsen and Schuh, Nat. Commun. 11 (2020) 6376
_PUBLISHED = {
    "P in Fe": (-37.3, 22.5),
    "Al in Fe": (-1.2, 4.6),
    "Al in Ni": (-0.5, 6.5),
    "Ni in Cu": (2.4, 1.4),
}


def configured(system: str) -> list[object]:
    """The command that runs it."""
    (solute, _, element), (potential, count, checks) = system.split(), _SYSTEMS[system]
    offered = all_boundaries(_AREA_a2, CRYSTALS[lattice_of(element, None)]).characters()
    drawn = random.Random(system).sample([c for c in offered if c.rotation.sigma > 1], count)
    config = {
        "name": system,
        "material": {"element": element, "potential": potential},
        "families": [
            {"name": "random", "type": "list", "boundaries": [gbirr.identify(c).id for c in drawn]}
        ],
        "search": {"effort": "quick"},
        "solutes": [solute],
        "segregation": {"check_sites": checks},
        "mobility": False,
        "plots": {"formats": ["png"], "dpi": 150},
    }
    _FOLDER.mkdir(parents=True, exist_ok=True)
    (_FOLDER / f"{system}.yaml").write_text(yaml.safe_dump(config))
    return ["-m", "gbirr", "run", "--cores", 2, "--configfile", f"{system}.yaml"]


def local_cpu_s(solutes: Solutes, own: Surveyed) -> float:
    """Of the sites that LAMMPS has repeated. Neither time holds the bulk or the pure slab."""
    root, settings = solutes.results.root, own.record["settings"]
    slab, centre_A = read_slab((root / own.folder).parents[1])
    sites = [own.sites[check["site"]] for check in own.checks]
    with forces_for(stored_material(settings["alloy"], root), "core") as forces:
        swapper = forces.swapper(settings["solute"], settings["width_A"])
        pure = swapper.with_room(slab, centre_A, max(site.distance_A for site in sites))
        swap, atoms = swapper.swaps(pure), [s.atoms[0] - sum(slab.cap_counts) for s in sites]
        starts_A = off_centre_starts_A(slab)
        for _ in range(2):  # the first time, the bulk's spheres are relaxed too
            began_s = time.process_time()
            for atom in atoms:
                swap(atom, starts_A(atom))
    return time.process_time() - began_s


def report(system: str, solutes: Solutes, cpu_s: float) -> None:
    (own,), pooled = solutes.found.values(), solutes.spectra.set_index("id").loc[POOLED]
    sites = sum(site.boundary_site for each in own for site in each.sites)
    site_s = sum(each.record["cpu_s"] for each in own) / sites
    mean, error, std = pooled[["mean_eV", "mean_err_eV", "std_eV"]] / _EV_PER_KJ_MOL
    print(
        f"\n{system}: {sites} boundary sites of {len(solutes.sites)}, {pooled.flagged_share:.1%} "
        f"flagged; {solutes.spectra.lower_energy_mJ_m2.count()} of {len(own)} with a lower "
        f"structure, and {len(own) - len(steady(own))} unsteady\n"
        f"mean {mean:.1f} ± {error:.1f} and spread {std:.1f} kJ/mol; with the flagged sites "
        f"{pooled.mean_with_flagged_eV / _EV_PER_KJ_MOL:.1f}; published {_PUBLISHED.get(system)}\n"
        f"{1000 * site_s:.0f} ms for a boundary site, all others included; "
        f"{cpu_s / 60:.1f} CPU-minutes for the run; "
        f"LAMMPS within {1000 * pooled.check_worst_eV:.1f} meV"
    )
    if system in _MISFITS:
        checks = pd.DataFrame([check for each in own for check in each.checks])
        print(
            f"a {_MISFITS[system]} misfit, {len(checks)} sites; "
            f"LAMMPS {checks.cpu_s.mean():.1f} s each"
        )
        rms_meV, worst_meV = 1000 * pooled.check_rms_eV, 1000 * pooled.check_worst_eV
        verdict("root mean square, meV", rms_meV, "≤ 5", rms_meV <= 5)
        verdict("worst, meV", worst_meV, "≤ 20", worst_meV <= 20)
        saving = checks.cpu_s.sum() / sum(local_cpu_s(solutes, each) for each in own if each.checks)
        verdict("times less CPU for the same sites", saving, "≥ 30", saving >= 30)
        print(
            f"if all other sites are charged to the boundary's: {checks.cpu_s.mean() / site_s:.0f}"
        )
    if system == _LARGE:
        minutes = cpu_s / 60 * 10_000 / pooled.sites
        verdict(
            f"CPU-minutes for 10,000 of its {pooled.sites} sites", minutes, "≤ 10", minutes <= 10
        )


def draw(found: dict[str, Solutes], path: Path) -> None:
    with drawing([path], (8.4, 5.6), dpi=130) as figure:
        for axes, (system, values) in zip(
            figure.subplots(2, 2).flat, _PUBLISHED.items(), strict=True
        ):
            (own,), row = found[system].found.values(), found[system].spectra.iloc[0].to_dict()
            draw_spectrum(axes, own, row)
            top, (mean_eV, std_eV) = axes.get_ylim()[1], (v * _EV_PER_KJ_MOL for v in values)
            axes.errorbar(row["mean_eV"], 1.04 * top, None, row["std_eV"], "ko", label="here")
            axes.errorbar(mean_eV, 1.14 * top, None, std_eV, "ks", mfc="w", label="published")
            axes.set(title=system, ylim=(0, 1.25 * top), ylabel="density (1/eV)")
            axes.legend(loc="upper right" if system == "Ni in Cu" else "upper left")


@click.command(help=__doc__)
@click.option("--searches-only", is_flag=True)
@click.option(
    "--system", "systems", type=click.Choice([*_SYSTEMS]), multiple=True, default=[*_SYSTEMS]
)
@click.option("-o", "--output", type=Path, default=ROOT / "docs" / "figures" / "spectra.png")
def main(searches_only: bool, systems: list[str], output: Path) -> None:
    commands, found = {system: configured(system) for system in systems}, {}
    for command in commands.values():
        usage_of(*command, "energies", cwd=_FOLDER)
    for system, command in () if searches_only else commands.items():
        root = _FOLDER / "results" / system
        for folder in root.glob("boundaries/*/energy-*/cleavage"):
            shutil.rmtree(folder)
        cpu_s = usage_of(*command, cwd=_FOLDER).cpu_s
        found[system] = Solutes(Results(root))
        report(system, found[system], cpu_s)
        sys.stdout.flush()
    if found.keys() >= _PUBLISHED.keys():
        draw(found, output)


if __name__ == "__main__":
    main()
