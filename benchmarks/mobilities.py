"""Mobilities: against theory, a random walk, other seeds and published ones.

\b
python benchmarks/mobilities.py coupling
python benchmarks/mobilities.py walk FOLDER
python benchmarks/mobilities.py errors FOLDER
python benchmarks/mobilities.py nickel FOLDER [--rows 388]

FOLDER holds olmsted388.csv. Only `nickel` takes more than the characters from it.
"""

import tempfile
from math import radians, tan
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from ase import units
from common import OUT, in_parallel, material_of
from releases import run_campaign

import gbirr
from gbirr.campaign.structures import read_slab
from gbirr.properties.mobility.drive_deck import TRACE
from gbirr.properties.mobility.experiment import Experiment
from gbirr.properties.mobility.runner import runner_for
from gbirr.properties.mobility.settings import MobilitySettings
from gbirr.support.intervals import ERRORS_FOR_90
from gbirr.support.journal import Journal

TILTS = ("Σ41(910)", "Σ25(710)", "Σ13(510)", "Σ17(410)", "Σ5(310)", "Σ5(210)", "Σ17(530)",
         "Σ13(320)", "Σ25(430)", "Σ41(540)")  # fmt: skip
POTENTIALS = {"Cu": "Cu_mishin1.eam.alloy", "Al": "Al99", "Mg": "Mg_mm.eam.fs", "Ni": "ni1.set"}
HOT_K = {"Cu": 1060, "Al": 830}  # 0.8 of these potentials' melting points, 1325 K and 1040 K
WALKS, WALK_PS, LAGS_PS = 3, 100, (4.0, 12.0)
SHOWN = ["label", "mobility_flag", "mobility_m_s_GPa", "mobility_err_m_s_GPa"]


@click.group(help=__doc__)
def main() -> None:
    OUT.mkdir(exist_ok=True)


def _campaign(name: str, element: str, family: dict[str, Any], effort: str, **keys: Any) -> Path:
    return run_campaign(
        {
            "name": name,
            "material": {"element": element, "potential": POTENTIALS[element]},
            "families": [{"name": name} | family],
            "search": {"effort": effort},
            "mobility": keys,
        }
    )


def _drawn(folder: Path, count: int, seed: int, part: slice = slice(None)) -> dict[str, Any]:
    """A family of random rows."""
    path = OUT / f"drawn_{count}_{seed}_{part.start}.csv"
    rows = pd.read_csv(folder / "olmsted388.csv").sample(count, random_state=seed)
    rows[part].to_csv(path, index=False)
    return {"type": "table", "file": str(path), "normal_row": 1}


@main.command()
def coupling() -> None:
    """Copper's [001] tilts and magnesium's twin, with no key under `mobility`."""
    listed = {"type": "list", "boundaries": [f"{name}[001]" for name in TILTS]}
    found = gbirr.load_results(_campaign("tilts", "Cu", listed, "standard"))
    # Cahn, Mishin and Suzuki, Acta Mater. 54 (2006) 4953: a mode for each kind of dislocation.
    modes = [[2 * tan(radians(x / 2)) for x in (each, 90 - each)] for each in found.theta_deg]
    ratios = found.shear_coupling.to_numpy()[:, None] / np.array(modes)
    found["of_theory"] = [min(own, key=lambda ratio: abs(ratio - 1)) for own in ratios]
    others = ["pinned_below_eV_atom", "shear_coupling", "shear_coupling_err", "of_theory"]
    print(found[[*SHOWN, *others]].round(3).to_string())
    twin = _campaign("twin", "Mg", {"type": "list", "boundaries": ["(10-12) twin"]}, "standard")
    print(gbirr.load_results(twin)[[*SHOWN, "shear_coupling"]].to_string())


def _walked(job: tuple[str, Path, int]) -> list[tuple[float, float]]:
    """M and the duration of each run without a force. The variance grows as 2·M·kT·t/A."""
    element, structure, seed = job
    material, heat_K = material_of(element, POTENTIALS[element]), HOT_K[element]
    settings = MobilitySettings(max_time_ps=WALK_PS, travel_a=1000)
    with (
        tempfile.TemporaryDirectory() as scratch,
        runner_for(material, settings, Path(scratch)) as runner,
    ):
        folder, protocol = Path(scratch, "state"), settings.resolved(material)
        experiment = Experiment(*read_slab(structure), "P", heat_K, seed, protocol, runner)
        state = experiment.equilibrate(folder)
        experiment.drive(state, folder, folder / "free", 0.0)
        traces = [np.loadtxt(path)[:, 1:3] for path in (folder / "free").rglob(TRACE)]
    found = []
    for time_ps, height_A in (trace.T for trace in traces if trace[-1, 0] > 2 * LAGS_PS[1]):
        squares_A2 = [
            np.mean((np.interp(time_ps + lag, time_ps, height_A) - height_A) ** 2,
                    where=time_ps + lag <= time_ps[-1])
            for lag in LAGS_PS
        ]  # fmt: skip
        growth_A2_ps = np.diff(squares_A2)[0] / np.diff(LAGS_PS)[0]
        mobility = growth_A2_ps * state.area_A2 / (2 * units.kB * heat_K) * units.GPa * 100
        found.append((float(mobility), float(time_ps[-1])))
    return found


def _walked_once(job: tuple[str, Path, int]) -> Any:
    return Journal(job[1] / f"walk-{job[2]}.jsonl").get("walk", lambda: _walked(job))


@main.command()
@click.argument("folder", type=Path)
def walk(folder: Path) -> None:
    """Three random rows in copper and three in aluminium, driven and left to wander."""
    tables = []
    for (element, heat_K), part in zip(HOT_K.items(), (slice(0, 3), slice(3, 6)), strict=True):
        family = _drawn(folder, 6, 36, part)
        results = _campaign(f"walk_{element}", element, family, "quick", temperatures_K=[heat_K])
        found = gbirr.load_results(results)
        jobs = [(element, results / f, 101 + n) for f in found.folder for n in range(WALKS)]
        walks = list(in_parallel(_walked_once, jobs))
        for row in found.index:
            values, times_ps = np.concatenate(walks[WALKS * row : WALKS * (row + 1)]).T
            found.loc[row, "walk"] = np.average(values, weights=times_ps)
            found.loc[row, "walk_err"] = values.std(ddof=1) / np.sqrt(len(values))
        tables.append(found)
    found = pd.concat(tables)
    combined = np.hypot(found.mobility_err_m_s_GPa, found.walk_err)
    found["errors_apart"] = (found.mobility_m_s_GPa - found.walk) / combined
    print(found[["element", *SHOWN, "walk", "walk_err", "errors_apart"]].round(1).to_string())


@main.command()
@click.argument("folder", type=Path)
@click.option("--rows", default=10)
def errors(folder: Path, rows: int) -> None:
    """How often a velocity's 90% interval holds, in Al99 at 700 K with four seeds."""
    results = _campaign(
        "errors", "Al", _drawn(folder, rows, 19), "quick", temperatures_K=[700], seeds=[1, 2, 3, 4],
        forces_eV_atom=[0.025], min_size_a=4, equilibration_ps=5, max_time_ps=30,
    )  # fmt: skip
    runs = pd.read_csv(results / "velocities.csv").dropna(subset="velocity_A_ps")
    # The true velocity is unknown. A run is nearer to the seeds' mean, by a known factor.
    speeds = runs.groupby("id").velocity_A_ps
    count = speeds.transform("size")
    miss = (runs.velocity_A_ps - speeds.transform("mean")) * np.sqrt(count / (count - 1))
    inside = miss.abs() <= ERRORS_FOR_90 * runs.velocity_err_A_ps
    print(f"{inside.sum()} of {len(runs)} velocities lie within their 90% interval")


@main.command()
@click.argument("folder", type=Path)
@click.option("--rows", default=24)
def nickel(folder: Path, rows: int) -> None:
    """Random rows of Olmsted, Foiles and Holm, at their temperature and force."""
    family = _drawn(folder, rows, 39)
    results = _campaign(
        "nickel", "Ni", family, "standard", temperatures_K=[1400], forces_eV_atom=[0.025],
        min_size_a=6, equilibration_ps=10, max_time_ps=40,
    )  # fmt: skip
    ours = gbirr.load_results(results).set_index("name")
    theirs = pd.read_csv(family["file"], dtype={"id": str}, index_col="id").loc[ours.index]
    energy = ours.energy_mJ_m2 / (1000 * theirs.E_Ni_FoilesHoyt_J_m2)
    published = theirs.M_Ni_1400K_m_per_s_GPa
    print(ours[SHOWN].assign(published=published, energy=energy).round(3).to_string())
    mobility = ours.mobility_m_s_GPa.mask(ours.mobility_flag == "immobile", 0)
    ratio = (mobility / published)[published > 0]
    print(
        f"γ over theirs: {energy.min():.3f} to {energy.max():.3f}\n"
        f"M over theirs, for {ratio.count()} that they saw move, quartiles: "
        f"{ratio.quantile([0.25, 0.5, 0.75]).round(2).tolist()}; "
        f"rank correlation {mobility.corr(published, 'spearman'):.2f}"
    )


if __name__ == "__main__":
    main()
