"""What a config without mobility keys gives, against theory, a random walk and a wide cell.

python benchmarks/mobility_defaults.py coupling
python benchmarks/mobility_defaults.py walk olmsted388.csv
python benchmarks/mobility_defaults.py cost olmsted388.csv --earlier bf7fed3
python benchmarks/mobility_defaults.py demo
python benchmarks/mobility_defaults.py paper

The table gives only the characters. Campaigns resume in benchmarks/out/.
"""

import tempfile
from math import radians, tan
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
import yaml
from ase import units
from campaigns import run_campaign
from common import OUT, ROOT, in_parallel, material_of, verdict

from gbirr.campaign.structures import read_slab
from gbirr.properties.mobility.drive_deck import TRACE
from gbirr.properties.mobility.experiment import Experiment
from gbirr.properties.mobility.runner import runner_for
from gbirr.properties.mobility.settings import MobilitySettings
from gbirr.support.intervals import ERRORS_FOR_90
from gbirr.support.journal import Journal

TILTS = ("Σ41(910)", "Σ25(710)", "Σ13(510)", "Σ17(410)", "Σ5(310)", "Σ5(210)", "Σ17(530)",
         "Σ13(320)", "Σ25(430)", "Σ41(540)")  # fmt: skip
POTENTIALS = {"Cu": "Cu_mishin1.eam.alloy", "Al": "Al99", "Mg": "Mg_mm.eam.fs"}
HOT_K = {"Cu": 1060, "Al": 830}  # 0.8 of these potentials' melting points, 1325 K and 1040 K
WALKS, WALK_PS, LAGS_PS = 3, 100, (4.0, 12.0)
SHOWN = ["label", "mobility_flag", "mobility_m_s_GPa", "mobility_err_m_s_GPa"]


@click.group(help=__doc__)
def main() -> None:
    OUT.mkdir(exist_ok=True)


def _config(name: str, element: str, family: dict[str, Any], **mobility: Any) -> dict[str, Any]:
    material = {"element": element, "potential": POTENTIALS[element]}
    families = [{"name": name} | family]
    return {"name": name, "material": material, "families": families, "mobility": mobility}


def _drawn(table: Path, element: str, **mobility: Any) -> dict[str, Any]:
    """Three random rows for each element."""
    path, first = OUT / f"drawn_{element}.csv", 3 * list(HOT_K).index(element)
    pd.read_csv(table).sample(6, random_state=36)[first : first + 3].to_csv(path, index=False)
    family = {"type": "table", "file": str(path), "normal_row": 1}
    return _config(f"drawn_{element}", element, family, **mobility) | {
        "search": {"effort": "quick"}
    }


@main.command()
def coupling() -> None:
    listed = {"type": "list", "boundaries": [f"{name}[001]" for name in TILTS]}
    found = pd.read_csv(run_campaign(_config("tilts", "Cu", listed)) / "boundaries.csv")
    # Cahn, Mishin and Suzuki, Acta Mater. 54 (2006) 4953: a mode for each kind of dislocation.
    modes = [[2 * tan(radians(x / 2)) for x in (each, 90 - each)] for each in found.theta_deg]
    ratios = found.shear_coupling.to_numpy()[:, None] / np.array(modes)
    found["of_theory"] = [min(own, key=lambda ratio: abs(ratio - 1)) for own in ratios]
    others = ["pinned_below_eV_atom", "mobility_unpinned_m_s_GPa", "shear_coupling"]
    print(found[[*SHOWN, *others, "shear_coupling_err", "of_theory"]].round(3).to_string())
    off = (found.of_theory - 1).abs().max()
    verdict("largest share by which |β| is off", off, "≤ 0.05", off <= 0.05)
    config = _config("twin", "Mg", {"type": "list", "boundaries": ["(10-12) twin"]})
    print(pd.read_csv(run_campaign(config) / "boundaries.csv")[[*SHOWN, "shear_coupling"]])


def _walked(job: tuple[str, Path, int]) -> list[tuple[float, float]]:
    """M and the duration of each run without a force. The variance grows as 2·M·kT·t/A."""
    element, structure, seed = job
    material, heat_K = material_of(element, POTENTIALS[element]), HOT_K[element]
    settings = MobilitySettings(max_time_ps=WALK_PS, travel_a=1000)
    with tempfile.TemporaryDirectory() as scratch, runner_for(material, settings) as runner:
        folder, protocol = Path(scratch), settings.resolved(material)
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
@click.argument("table", type=Path)
def walk(table: Path) -> None:
    tables = []
    for element, heat_K in HOT_K.items():
        results = run_campaign(_drawn(table, element, temperatures_K=[heat_K]))
        found = pd.read_csv(results / "boundaries.csv")
        jobs = [(element, results / f, 101 + n) for f in found.folder for n in range(WALKS)]
        walks = list(in_parallel(_walked_once, jobs))
        for row in found.index:
            values, times_ps = np.concatenate(walks[WALKS * row : WALKS * (row + 1)]).T
            found.loc[row, "walk"] = np.average(values, weights=times_ps)
            found.loc[row, "walk_err"] = values.std(ddof=1) / np.sqrt(len(values))
        tables.append(found)
    found = pd.concat(tables)
    errors = np.hypot(found.mobility_err_m_s_GPa, found.walk_err)
    found["errors_apart"] = (found.mobility_m_s_GPa - found.walk) / errors
    print(
        found.reindex(columns=["element", *SHOWN, "walk", "walk_err", "errors_apart"])
        .round(1)
        .to_string()
    )
    agreeing = int((found.errors_apart.abs() < 2).sum())
    verdict("boundaries within two errors", agreeing, "6", agreeing == len(found))


@main.command()
@click.argument("table", type=Path)
@click.option("--earlier", metavar="COMMIT", required=True)
def cost(table: Path, earlier: str) -> None:
    """Against that commit's steady protocol with its five forces: copper cold, aluminium hot."""
    spent_s = []
    for element, heat_K in (("Cu", 300), ("Al", HOT_K["Al"])):
        own = []
        for commit, keys in ((None, {}), (earlier, {"protocol": "steady"})):
            config = _drawn(table, element, temperatures_K=[heat_K], **keys)
            results = run_campaign(config | {"name": config["name"] + (commit or "")}, commit)
            own.append(pd.read_csv(results / "boundaries.csv", index_col="label").cpu_s)
        spent_s.append(pd.concat(own, axis="columns", keys=["now", "earlier"]))
    found = pd.concat(spent_s)
    print(found.assign(ratio=found.now / found.earlier).round(2).to_string())
    ratio = found.now.sum() / found.earlier.sum()
    verdict("CPU time over the earlier protocol's", ratio, "≤ 2", ratio <= 2)


@main.command()
def demo() -> None:
    """Against cells of over 12a that are equilibrated for 50 ps, with other seeds."""
    config = yaml.safe_load((ROOT / "config" / "config.yaml").read_text("utf-8"))
    kept = {key: config["mobility"][key] for key in ("only", "temperatures_K")}
    wide = config | {"name": "wide", "mobility": kept | {"protocol": "steady", "seeds": [2]}}
    ours, theirs = (pd.read_csv(run_campaign(each) / "boundaries.csv") for each in (config, wide))
    found = (
        ours[SHOWN].join(theirs[SHOWN[1:]].add_prefix("wide_")).query("mobility_flag != 'not run'")
    )
    errors = np.hypot(found.mobility_err_m_s_GPa, found.wide_mobility_err_m_s_GPa)
    print(found.round(0).to_string())
    apart = ((found.mobility_m_s_GPa - found.wide_mobility_m_s_GPa).abs() / errors).max(
        skipna=False
    )
    verdict("largest difference, in errors", apart, "≤ 1.645", apart <= ERRORS_FOR_90)


@main.command()
@click.option("--rows", default=6)
def paper(rows: int) -> None:
    """Random boundaries of config/paper.yaml, against results/reference/."""
    config = yaml.safe_load((ROOT / "config" / "paper.yaml").read_text("utf-8"))
    stored = pd.read_csv(ROOT / "results" / "reference" / "boundaries.csv", index_col="id")
    drawn = stored.sample(rows, random_state=36).index.tolist()
    listed = [{"p": stored.p[each], "q": stored.q[each]} for each in drawn]
    config |= {
        "families": [{"name": "drawn", "type": "list", "boundaries": listed}],
        "selection": {},
    }
    found = pd.read_csv(run_campaign(config) / "boundaries.csv", index_col="id")
    columns = ["energy_mJ_m2", "mobility_m_s_GPa", "mobility_noise_m_s_GPa"]
    both = found[columns].join(stored[columns].add_suffix("_stored"))
    print(both.round(1).to_string())
    off = (both.energy_mJ_m2 / both.energy_mJ_m2_stored - 1).abs().max()
    verdict("largest share by which γ differs", off, "≤ 0.01", off <= 0.01)
    noise = np.hypot(both.mobility_noise_m_s_GPa, both.mobility_noise_m_s_GPa_stored)
    apart = ((both.mobility_m_s_GPa - both.mobility_m_s_GPa_stored).abs() / noise).max()
    verdict("largest difference in M, in errors of the runs", apart, "≤ 2", apart <= 2)


if __name__ == "__main__":
    main()
