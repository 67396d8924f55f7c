"""Hydrogen and carbon: the trial's values, the list of sites, LAMMPS, and a pooled spectrum.

\b
python benchmarks/interstitials.py nickel
python benchmarks/interstitials.py complete
python benchmarks/interstitials.py lammps
python benchmarks/interstitials.py vibrations
python benchmarks/interstitials.py palladium

LAMMPS_POTENTIALS must hold the files for Fe–C, Fe–H, Pd–H and Cu–Ag.
"""

import json
import random
from dataclasses import replace
from functools import partial
from typing import Any

import click
import numpy as np
import pandas as pd
from ase import units
from common import in_parallel
from releases import run_campaign

import gbirr
from gbirr.engines.forces import Forces
from gbirr.families.enumeration import all_boundaries
from gbirr.geometry.crystal import CRYSTALS
from gbirr.materials.material import lattice_of
from gbirr.properties.segregation.forces import Asked, alloy_of, prepared
from gbirr.properties.segregation.holes import random_starts_A
from gbirr.properties.segregation.places import Place
from gbirr.properties.segregation.records import GRID_K, INTERSTITIAL
from gbirr.properties.segregation.walk import SiteWalk, flag_of
from gbirr.structures.disorder import centre_of
from gbirr.support.journal import Journal

_POTENTIALS = {
    "H in Ni": "NiAlH_jea.eam.alloy",
    "C in Fe": "FeC_Allera.eam.alloy",
    "H in Fe": "FeH_Wen.eam.fs",
    "H in Pd": "PdH_Zhou_June29_2007_2.set",
    "Ag in Cu": "CuAg.eam.alloy",
    "P in Fe": "FeP_mm.eam.fs",
}
_UNSEEN_SEED = 1000


@click.group(help=__doc__)
def main() -> None:
    pass


def _drawn(system: str, count: int, most_a2: float) -> list[str]:
    offered = all_boundaries(most_a2, CRYSTALS[lattice_of(system.split()[-1], None)]).characters()
    drawn = random.Random(system).sample([c for c in offered if c.rotation.sigma > 1], count)
    return [gbirr.identify(each).id for each in drawn]


def _relaxed(system: str, boundary: str) -> tuple[Any, str]:
    solute, _, element = system.split()
    return gbirr.relax(boundary, element, _POTENTIALS[system], effort="quick"), solute


def _walked(relaxed: Any, forces: Forces) -> tuple[Any, SiteWalk, Any]:
    best = relaxed.search.structure(None)
    swapper, bulk, kinds = prepared(forces, Asked(forces.material.solutes[0], 0, None, False))
    best = replace(best, centre_A=centre_of(best.slab))
    walk = SiteWalk(swapper, bulk, kinds[:1], best, Journal(), False, int)
    return swapper, walk, walk.outwards(hasty=False)


@main.command()
def nickel() -> None:
    """The strongest site of H at four boundaries."""
    for boundary in ("Σ11(113)", "Σ3(112)", "Σ9(221)", "Σ5(310)"):
        found: Any = gbirr.segregate(*_relaxed("H in Ni", boundary))
        in_bulk = [f"{site['energy_eV']:.3f}" for site in found.details["bulk_sites"][:2]]
        print(boundary, f"{found.sites.segregation_energy_eV.min():.3f} eV; in the bulk", *in_bulk)


def _missed(starts: int, case: tuple[str, str]) -> str:
    relaxed, solute = _relaxed(*case)
    search, missed_eV = relaxed.search, []
    with Forces(alloy_of(search.material, search.potential_with(solute), solute)) as forces:
        swapper, walk, found = _walked(relaxed, forces)
        known_A, swaps = np.concatenate([site.places_A for site in found]), swapper.swaps(walk.pure)
        depth_A = max(s.distance_A for s in found if not walk.is_in_crystal(s.places_A[0]))
        heights_A = walk.symmetry.plane_A - depth_A, walk.symmetry.plane_A + depth_A
        for start_A in random_starts_A(walk.hosts, heights_A, starts, _UNSEEN_SEED):
            place = Place(INTERSTITIAL, start_A)
            if new := swaps(place, lambda x: not walk.symmetry.are_at(known_A, x).any()):  # noqa: B023
                site = walk.symmetry.site_at(start_A + new.offset_A)
                known_A = np.vstack([known_A, site.places_A])
                inside = site.distance_A < depth_A and not flag_of(new)
                missed_eV += [round(new.energy_eV, 2)] * inside
    listed_eV = [own.energy_eV for site, (_, own) in found.items() if site.distance_A <= depth_A]
    return (
        f"{case[0]}, {case[1]}: {len(listed_eV)} sites from {min(listed_eV):.3f} eV; "
        f"{starts} random starts found {len(missed_eV)} more, at {sorted(missed_eV)}"
    )


@main.command()
@click.option("--starts", default=4000)
def complete(starts: int) -> None:
    """Whether random starts find a site that is not in the list, at a random boundary of each."""
    cases = [(system, _drawn(system, 2, 6)[1]) for system in [*_POTENTIALS][:4]]
    print(*in_parallel(partial(_missed, starts), cases), sep="\n")


def _checked(sites: int, case: tuple[str, str]) -> list[dict[str, Any]]:
    found = gbirr.segregate(*_relaxed(*case), check_sites=sites).details
    own_s = (found["sites_cpu_s"] - sum(c["cpu_s"] for c in found["checks"])) / len(found["sites"])
    return [check | {"system": case[0], "own_s": own_s} for check in found["checks"]]


@main.command()
@click.option("--rows", default=4)
@click.option("--sites", default=5)
@click.option("--only", default="", help="H or C.")
def lammps(rows: int, sites: int, only: str) -> None:
    """Random sites of random boundaries, against LAMMPS's minimiser on a slab 40 Å wide."""
    cases = [(system, each) for system in [*_POTENTIALS][:2] for each in _drawn(system, rows, 10)]
    cases = [case for case in cases if case[0].startswith(only)]
    table = pd.DataFrame(
        [row for own in in_parallel(partial(_checked, sites), cases) for row in own]
    )
    print(table.to_string(float_format="{:.3f}".format))
    for system, own in table.groupby("system"):
        apart_meV, times = 1000 * own.difference_eV.abs(), own.cpu_s.sum() / own.own_s.sum()
        print(
            f"{system}: {len(own)} sites, {np.sqrt(np.mean(apart_meV**2)):.1f} meV rms and "
            f"{apart_meV.max():.1f} at worst, for {times:.0f} times less CPU"
        )


@main.command()
def vibrations() -> None:
    """The entropies of a boundary's sites, against those with four times as many neighbours."""
    for system in _POTENTIALS:
        relaxed, solute = _relaxed(system, "Σ5(310)")
        search, entropies_kB = relaxed.search, []
        with Forces(alloy_of(search.material, search.potential_with(solute), solute)) as forces:
            _, walk, found = _walked(relaxed, forces)
            places = [
                place for place, own in found.values() if not (flag_of(own) or place.in_crystal)
            ]
            for times in (1, 4):
                swapper, (own, *_), _ = prepared(forces, Asked(solute, 0))
                swapper.reference = replace(own, vibrating=times * own.vibrating)
                each = [
                    swapper.swap(walk.pure, place, vibrating=True).vibrations_eV for place in places
                ]
                entropies_kB.append(
                    -np.diff(np.array(each))[:, -1] / np.diff(GRID_K)[-1] / units.kB
                )
        apart_kB = np.sqrt(np.mean(np.diff(entropies_kB, axis=0) ** 2))
        print(
            f"{system}: {len(places)} sites up to {abs(entropies_kB[0]).max():.1f} k, "
            f"off by {apart_kB:.2f} rms"
        )


@main.command()
@click.option("--rows", default=100)
def palladium(rows: int) -> None:
    """H at random boundaries of up to 20 a². The campaign draws its spectrum."""
    results = run_campaign(
        {
            "name": "H in Pd",
            "material": {"element": "Pd", "potential": _POTENTIALS["H in Pd"]},
            "families": [
                {"name": "random", "type": "list", "boundaries": _drawn("H in Pd", 100, 20)[:rows]}
            ],
            "search": {"effort": "quick"},
            "solutes": ["H"],
            "segregation": {"check_sites": 0},
            "mobility": False,
        }
    )
    spectra, sites = (pd.read_csv(results / f"{name}.csv") for name in ("spectra", "sites"))
    surveys = [results / folder for folder in spectra.folder.dropna()]
    records = (each / "record.json" for own in surveys for each in (own, own.parent))
    cpu_s = sum(json.loads(each.read_text("utf-8"))["cpu_s"] for each in records)
    print(f"{len(sites)} sites of {len(surveys)} boundaries in {cpu_s / 60:.1f} CPU-minutes")
    sites = sites[sites.boundary_site & sites.flag.isna()]
    for name, own in sites.groupby(sites.neighbours <= 4):
        mean_eV = np.average(own.segregation_energy_eV, weights=own.sites_per_nm2)
        share = own.sites_per_nm2.sum() / sites.sites_per_nm2.sum()
        print(f"{'up to four' if name else 'more'} neighbours: {share:.0%}, mean {mean_eV:+.3f} eV")


if __name__ == "__main__":
    main()
