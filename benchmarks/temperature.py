"""Free energies and diffusivities, against stock LAMMPS and against other seeds.

\b
python benchmarks/temperature.py switching
python benchmarks/temperature.py transitions
python benchmarks/temperature.py harmonic FOLDER
python benchmarks/temperature.py diffusion
python benchmarks/temperature.py errors FOLDER free_energy|diffusion

FOLDER holds olmsted388.csv. Finished runs are kept in benchmarks/out/, so a run resumes.
"""

import random
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
import stock_lammps
from common import OUT, in_parallel

import gbirr
from gbirr.engines.forces import Forces
from gbirr.geometry.cell import irreducible_cell
from gbirr.inputs.table import read_table
from gbirr.properties.diffusion.measuring import Experiment
from gbirr.properties.diffusion.settings import DiffusionSettings
from gbirr.properties.free_energy.curves import free_energies
from gbirr.properties.free_energy.settings import FreeEnergySettings
from gbirr.structures.axes import Axes
from gbirr.structures.cutting import cut_to
from gbirr.structures.periods import in_smallest_cell
from gbirr.support.cache import Cache
from gbirr.support.intervals import ERRORS_FOR_90
from gbirr.support.journal import Journal
from gbirr.thermal.comparison import expanded, widened

_COPPER = ("Cu", "Cu_mishin1.eam.alloy")
_SWITCHED = (
    ("Σ5(310)", *_COPPER),
    ("Σ11(113)", "Al", "Al99"),
    ("Σ3(112)", "Fe", "Fe_mm.eam.fs"),
    ("Σ5(310)", "W", "W_Zhou04.eam.alloy"),
    ("(10-12) twin", "Mg", "Mg_mm.eam.fs"),
    ("(10-11) twin", "Zr", "Zr_mm.eam.fs"),
)
_SPREADING = (("Σ5(310)", *_COPPER), ("Σ5(310)", "Fe", "Fe_mm.eam.fs"))
_KEPT = Cache(OUT / "temperature")
_HALF, _WIDTH, _WIDER = 4.2, 6.0, 8.0  # of LAMMPS's cells, in neighbour distances


@click.group(help=__doc__)
def main() -> None:
    pass


def _timed(name: str, key: Any, work: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    def timed() -> dict[str, Any]:
        began_s = time.process_time()
        return work() | {"cpu_s": time.process_time() - began_s}

    return dict(_KEPT.get(name, key, timed))


def _own(relaxed: Any, kind: str, temperature_K: float, seed: int, cache: Cache) -> dict[str, Any]:
    best, material = relaxed.search.structure(None), relaxed.search.material
    with Forces(material) as forces:
        if kind == "diffusion":
            experiment = Experiment(best, forces, cache, temperature_K, seed)
            found = experiment.diffusivity(
                DiffusionSettings(), Axes(best.slab.bicrystal), Journal(), int
            )
            return {"value": found.diffusivity_m3_s, "error": found.diffusivity_err_m3_s}
        given = FreeEnergySettings(temperatures_K=[temperature_K], seed=seed)
        (row,) = free_energies([best], [0], given, forces, (cache, Journal()), int)["free_energies"]
    return {
        "value": row["free_energy_mJ_m2"],
        "error": row["free_energy_err_mJ_m2"],
        "harmonic": row["quasi_harmonic_mJ_m2"],
        "cold": best.energy_mJ_m2,
    }


def _beside_lammps(
    kind: str, of_melting: float, steps: int, runs: int, case: Any
) -> dict[str, Any]:
    """Each side finds the warm lattice constants for itself, and its time counts."""
    relaxed = gbirr.relax(*case, effort="quick")
    best, material = relaxed.search.structure(None), relaxed.search.material
    temperature_K, spacing_A = (
        round(of_melting * material.melting_K),
        material.crystal.neighbour_distance_A,
    )

    def by_hand() -> dict[str, Any]:
        slab = cut_to(in_smallest_cell(best.slab), best.centre_A, _HALF * spacing_A)
        slab = widened(slab, (_WIDER if kind == "diffusion" else _WIDTH) * spacing_A)
        slab = expanded(slab, stock_lammps.warm_crystal(material, temperature_K), slab.bicrystal)
        method = stock_lammps.spread_m3_s if kind == "diffusion" else stock_lammps.frenkel_ladd
        return {"runs": method(slab, material, temperature_K, steps, runs)}

    ours = _timed(kind, case, partial(_own, relaxed, kind, temperature_K, 1, Cache()))
    theirs = _timed("lammps", [kind, case, steps, runs], by_hand)
    return {"boundary": f"{case[1]} {case[0]}", "K": temperature_K} | ours | {
        "lammps": np.mean(theirs["runs"]),
        "lammps_error": np.std(theirs["runs"], ddof=1) / np.sqrt(runs),
        "lammps_cpu_s": theirs["cpu_s"],
    }  # fmt: skip


def _compare(found: list[dict[str, Any]], *, relative: bool) -> None:
    table = pd.DataFrame(found)
    print(table.to_string(float_format="{:.4g}".format))
    unit = table.value if relative else 1
    ours = np.mean(table.cpu_s * (table.error / unit) ** 2)
    theirs = np.mean(table.lammps_cpu_s * (table.lammps_error / unit) ** 2)
    print(f"at the same error, gbirr takes {theirs / ours:.1f} times less CPU")


@main.command()
@click.option("--runs", default=10)
@click.option("--only", multiple=True, metavar="ELEMENT")
def switching(runs: int, only: tuple[str, ...]) -> None:
    """γ at 0.45 of the melting point, against Frenkel–Ladd switching."""
    work = partial(_beside_lammps, "free_energy", 0.45, 2500, runs)
    _compare(
        [*in_parallel(work, [case for case in _SWITCHED if case[1] in only or not only])],
        relative=False,
    )


@main.command()
@click.option("--runs", default=6)
def diffusion(runs: int) -> None:
    """δD at 0.8 of the melting point."""
    _compare(
        [*in_parallel(partial(_beside_lammps, "diffusion", 0.8, 4800, runs), _SPREADING)],
        relative=True,
    )


def _phases_in_heat(case: tuple[str, float]) -> dict[str, Any]:
    def found() -> Any:
        return gbirr.free_energy(case[0], *_COPPER, temperature_K=case[1]).details

    return dict(_KEPT.get("phases", case, found))


@main.command()
def transitions() -> None:
    """The boundaries of Langenohl et al., Nat. Commun. 13 (2022) 3331."""
    for found in in_parallel(_phases_in_heat, [("Σ37(1 10 11)", 600.0), ("Σ19(1 7 8)", 800.0)]):
        print(found["label"], f"{found['cpu_s']:.0f} CPU-s", found["transitions"])
        lowest = found["curves"][0]["values_mJ_m2"]
        for curve in found["curves"]:
            own = zip(curve["temperatures_K"], curve["values_mJ_m2"], lowest, strict=False)
            crossing = next((f"below phase 0 from {t:.0f} K" for t, x, y in own if x < y), "")
            print(f"  {curve['values_mJ_m2'][0]:.1f} mJ/m²", crossing, curve["ending"] or "")


def _drawn(folder: Path, count: int, least_a2: float, most_a2: float) -> list[str]:
    listed = (row.character for row in read_table(folder / "olmsted388.csv", normal_row=1).rows)
    own = {gbirr.identify(c).id for c in listed if least_a2 < irreducible_cell(c).area <= most_a2}
    return random.Random(1).sample(sorted(own), count)


@main.command()
@click.argument("folder", type=Path)
def harmonic(folder: Path) -> None:
    """The quasi-harmonic γ(T) of random boundaries of about 10 a², beside their searches."""
    for name in _drawn(folder, 3, 9, 11):
        relaxed = gbirr.relax(name, *_COPPER)
        own = gbirr.free_energy(relaxed, all_phases=False, anharmonic=False).details
        print(
            f"{name}: {own['free_energy_cpu_s'] / relaxed.details['cpu_s']:.2f} of the search's CPU"
        )


def _seeds(kind: str, of_melting: float, name: str) -> list[dict[str, Any]]:
    relaxed = gbirr.relax(name, *_COPPER)
    own = partial(_own, relaxed, kind, round(of_melting * relaxed.search.material.melting_K))
    return [
        _timed(kind, [name, seed], partial(own, seed, _KEPT)) | {"id": name} for seed in (1, 2, 3)
    ]


@main.command()
@click.argument("folder", type=Path)
@click.argument("kind", type=click.Choice(["free_energy", "diffusion"]))
@click.option("--rows", default=20)
def errors(folder: Path, kind: str, rows: int) -> None:
    """Three seeds for random boundaries of copper. Each is set against the mean of the others."""
    work = partial(_seeds, kind, 0.8 if kind == "diffusion" else 0.45)
    table = pd.DataFrame(
        [row for own in in_parallel(work, _drawn(folder, 20, 0, 8)[:rows]) for row in own]
    )
    print(table.to_string(float_format="{:.4g}".format))
    table = table.dropna(subset="value").groupby("id").filter(lambda own: len(own) > 1)
    sums = (
        table.assign(variance=table.error**2).groupby("id")[["value", "variance"]].transform("sum")
    )
    others = table.groupby("id").value.transform("size") - 1
    misses = table.value - (sums.value - table.value) / others
    expected = np.sqrt(table.error**2 + (sums.variance - table.error**2) / others**2)
    inside = (misses.abs() <= ERRORS_FOR_90 * expected).sum()
    print(f"{inside} of {len(table)} lie within their 90% interval")


if __name__ == "__main__":
    main()
