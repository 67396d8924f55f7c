"""Hexagonal metals, against published energies, a plain scan, cubic costs and the twinning shear.

python benchmarks/hexagonal.py published FOLDER     # with zr_plowman.csv and ti_grip.csv
python benchmarks/hexagonal.py twins
python benchmarks/hexagonal.py margins
python benchmarks/hexagonal.py cost
python benchmarks/hexagonal.py shear
"""

import json
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from common import in_parallel, material_of, usage_of, verdict
from twin_scan import lowest_in_a_scan_mJ_m2

import gbirr
from gbirr.families.enumeration import all_boundaries
from gbirr.geometry.cell import on_plane
from gbirr.geometry.character import Character
from gbirr.geometry.crystal import CRYSTALS
from gbirr.geometry.miller import plane_text
from gbirr.geometry.naming import is_mirror
from gbirr.geometry.tilts import is_mirror_plane
from gbirr.geometry.twins import twin_on

POTENTIALS = {
    "Mg": "Mg_mm.eam.fs",
    "Zr": "Zr_mm.eam.fs",
    "Ti": "Ti.meam.spline",
    "Al": "Al_mm.eam.fs",  # of the same authors as magnesium's, and of about its range
}
TWINS = ((1, 0, 1), (1, 0, 2), (1, 0, 3), (1, 1, 1), (1, 1, 2))
SEEDS = (1, 2, 3)


@click.group(help=__doc__)
def main() -> None:
    pass


def searched(given: tuple[Character, str, dict[str, Any]]) -> dict[str, Any]:
    character, element, options = given
    return gbirr.relax(character, element, POTENTIALS[element], **options).details


@main.command()
@click.argument("folder", type=Path)
def published(folder: Path) -> None:
    zirconium = pd.read_csv(folder / "zr_plowman.csv").assign(element="Zr")
    titanium = pd.read_csv(folder / "ti_grip.csv").nsmallest(1, "E_mJ_m2")
    rows = pd.concat([zirconium.rename(columns={"E_eam_mJ_m2": "E_mJ_m2"}), titanium])
    names = [f"Σ{row.sigma} ({row.plane_hkil})" for row in rows.itertuples()]
    usual = dict[str, Any]()
    jobs = [(gbirr.character(n), e, usual) for n, e in zip(names, rows.element, strict=True)]
    found = pd.DataFrame(in_parallel(searched, jobs), names)
    found = found.assign(element=rows.element.to_numpy(), published=rows.E_mJ_m2.to_numpy())
    shown = ["element", "published", "energy_mJ_m2", "energy_margin_mJ_m2", "repeat", "cpu_s"]
    print(found[shown].round(1).to_string())
    ratios = (found.energy_mJ_m2 / found.published).groupby(found.element).max()
    verdict("Zr, highest ratio to Plowman and Race", ratios.Zr, "≤ 1.005", ratios.Zr <= 1.005)
    verdict("Ti, ratio to GRIP", ratios.Ti, "1 ± 0.005", abs(ratios.Ti - 1) <= 0.005)


def twin_row(given: tuple[str, tuple[int, int, int]]) -> dict[str, Any]:
    element, plane = given
    twin = on_plane(*twin_on(plane))
    energies = [searched((twin, element, {"seed": seed}))["energy_mJ_m2"] for seed in SEEDS]
    scanned = lowest_in_a_scan_mJ_m2(material_of(element, POTENTIALS[element]), plane)
    name = plane_text(twin.p[2], twin.rotation.system)
    return {
        "twin": f"{element} ({name})",
        "low": min(energies),
        "high": max(energies),
        "scan": scanned,
    }


@main.command()
def twins() -> None:
    found = pd.DataFrame(in_parallel(twin_row, [*product(("Mg", "Zr"), TWINS)]))
    print(found.round(2).to_string(index=False))
    apart, above = (found.high / found.low).max() - 1, (found.high - found.scan).max()
    verdict("largest difference between seeds", apart, "≤ 0.003", apart <= 0.003)
    verdict("most mJ/m² above the scan", above, "≤ 0.3, the slab's tolerance", above <= 0.3)


def random_mirrors(count: int, least_a2: float, most_a2: float) -> list[Character]:
    planes = [(h, k, m) for h, k, m in product(range(13), range(7), range(25)) if h >= k]
    mirrors = (twin_on(plane) for plane in planes if np.gcd.reduce(plane) == 1)
    offered = [on_plane(*each) for each in mirrors if not is_mirror_plane(each[1], each[0].system)]
    offered = [c for c in offered if least_a2 <= gbirr.irreducible_cell(c).area <= most_a2]
    return [offered[i] for i in np.random.default_rng(0).permutation(len(offered))[:count]]


@main.command()
@click.option("--count", default=20)
def margins(count: int) -> None:
    """Whether quick's and standard's margins reach down to the lowest of three deeper searches."""
    efforts = [("quick", 1), ("standard", 1), *(("standard", seed) for seed in (2, 3, 4))]
    cases = [*zip(random_mirrors(count, 3, 30), ["Mg", "Zr"] * count, strict=False)]
    jobs = [(*case, {"effort": effort, "seed": seed}) for case in cases for effort, seed in efforts]
    found = pd.DataFrame(in_parallel(searched, jobs))
    energies, margins = (
        found[key].to_numpy().reshape(count, -1) for key in ("energy_mJ_m2", "energy_margin_mJ_m2")
    )
    for column, (effort, _) in enumerate(efforts[:2]):
        above = energies[:, column] - energies.min(axis=1)
        print(f"{effort}: {np.mean(above / energies[:, column]):.2%} above the lowest, on average")
        held = np.mean(above <= margins[:, column])
        verdict(f"margins of {effort} that hold", held, "≥ 0.9", held >= 0.9)


def nearest_in_size(mirrors: list[Character], cubic: list[Character]) -> list[Character]:
    """Of up to 1000 drawn at random. An a² of fcc holds twice the atoms of an a² of hcp."""
    cubic = [cubic[i] for i in np.random.default_rng(0).permutation(len(cubic))[:1000]]
    areas_a2 = np.array([gbirr.irreducible_cell(each).area for each in cubic])
    return [cubic[np.argmin(abs(2 * areas_a2 - gbirr.irreducible_cell(m).area))] for m in mirrors]


@main.command()
@click.option("--count", default=12)
@click.option("--effort", default="standard")
def cost(count: int, effort: str) -> None:
    """Random mirror boundaries of Mg, beside random ones of Al with the nearest sizes."""
    mirrors, cubic = random_mirrors(count, 0, 30), all_boundaries(16, CRYSTALS["fcc"]).characters()
    cubic_mirrors = [each for each in cubic if is_mirror(each.rotation, each.p[2])]
    groups = {
        "Mg": mirrors,
        "Al, mirrors": nearest_in_size(mirrors, cubic_mirrors),
        "Al, any": nearest_in_size(mirrors, cubic),
    }
    cases = [(name, groups[name][i]) for i in range(count) for name in groups]
    jobs = [(each, name.split(",")[0], {"effort": effort}) for name, each in cases]
    found = pd.DataFrame(in_parallel(searched, jobs), [name for name, _ in cases])
    found["atoms"] /= [int(a) * int(b) for a, b in found.repeat.str.findall(r"\d+").str[:2]]
    means = found.groupby(level=0)[["atoms", "minimisations", "cpu_s"]].mean()
    print(means.round(1).to_string())
    per_atom_s = means.cpu_s / means.atoms
    for name, ratio in (per_atom_s["Mg"] / per_atom_s.drop("Mg")).items():
        verdict(f"CPU time for an atom, Mg over {name}", ratio, "≤ 2", ratio <= 2)


@main.command()
def shear() -> None:
    for element in ("Mg", "Zr"):
        config = {
            "name": "twin",
            "material": {"element": element, "potential": POTENTIALS[element]},
            "families": [{"name": "twin", "type": "list", "boundaries": ["(10-12) twin"]}],
        }
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "config.yaml").write_text(json.dumps(config))
            usage_of("-m", "gbirr", "run", "--cores", 1, cwd=Path(folder))
            (beta,) = gbirr.load_results(Path(folder, "results", "twin")).shear_coupling
        ratio = material_of(element, POTENTIALS[element]).crystal.c_over_a or np.nan
        exact = abs(3 - ratio**2) / (ratio * 3**0.5)
        print(f"{element}: β = {beta:.4f}; c/a = {ratio:.4f} at 0 K gives {exact:.4f}")
        verdict("β over the twinning shear", beta / exact, "1 ± 0.1", abs(beta / exact - 1) <= 0.1)


if __name__ == "__main__":
    main()
