"""The campaign of olmsted.yaml, against the published energies, mobilities and coupling factors.

    python benchmarks/olmsted.py olmsted388.csv

ni1.set must be in LAMMPS_POTENTIALS.
"""

from pathlib import Path

import click
import numpy as np
import pandas as pd
import yaml
from campaigns import run_campaign
from common import OUT, ROOT, verdict
from matplotlib.axes import Axes

from gbirr import load_results
from gbirr.report.style import BLUE, GREY, ORANGE, drawing

SHARP_BETA = 0.04


@click.command(help=__doc__)
@click.argument("table", type=Path)
def main(table: Path) -> None:
    config = yaml.safe_load((ROOT / "benchmarks" / "olmsted.yaml").read_text())
    config["families"][0]["file"] = str(table.resolve())
    ours = load_results(run_campaign(config))
    theirs = pd.read_csv(table, dtype={"id": str}).set_index("id").loc[ours.name]
    found = ours.assign(
        their_energy=1000 * theirs.E_Ni_FoilesHoyt_J_m2.to_numpy(),
        their_M=theirs.M_Ni_1400K_m_per_s_GPa.to_numpy(),
        their_beta=np.hypot(theirs.shear_y, theirs.shear_z).to_numpy(),
        still=ours.mobility_flag == "immobile",
    )
    found["ratio"] = found.mobility_m_s_GPa.mask(found.still, 0) / found.their_M
    _summarise(found)
    with drawing([OUT / "olmsted.png"], (9.6, 3.3), dpi=150) as figure:
        _draw(figure.subplots(1, 3), found)
    print(OUT / "olmsted.png")


def _summarise(found: pd.DataFrame) -> None:
    hours, energy = found.cpu_s.sum() / 3600, found.energy_mJ_m2 / found.their_energy
    print(found.mobility_flag.value_counts().to_dict(), found.caution.value_counts().to_dict())
    print(f"γ over theirs: {energy.min():.3f} to {energy.max():.3f}, median {energy.median():.4f}")
    print(f"more than 1% lower: {(energy < 0.99).sum()}; converged: {found.converged.sum()}")
    print(f"not steady: {found.mobility_steady.eq(False).sum()}")
    lost = (found.mobility_m_s_GPa.isna() & ~found.still).sum()
    verdict("CPU-hours", hours, "≤ 5", hours <= 5)
    verdict("boundaries without a mobility", lost, "0", lost == 0)
    share = (energy <= 1.005).mean()
    verdict("energies at or below 1.005 times theirs", share, "≥ 0.98", share >= 0.98)

    mobile, immobile = found[found.their_M > 0], found[found.their_M == 0]
    near = mobile.ratio.between(0.5, 2).mean()
    ranks = mobile.mobility_m_s_GPa.fillna(0).corr(mobile.their_M, "spearman")
    print(f"M over theirs, quartiles of {len(mobile)}:", *mobile.ratio.quantile([0.25, 0.5, 0.75]))
    verdict("mobilities within a factor of 2", near, "≥ 0.93", near >= 0.93)
    verdict("rank correlation", ranks, "≥ 0.88", ranks >= 0.88)
    slowest = found.mobility_m_s_GPa.fillna(0).nsmallest(len(immobile)).index
    print(
        f"of their {len(immobile)} immobile boundaries, {immobile.index.isin(slowest).sum()} are "
        f"among as many of our slowest; median M {immobile.mobility_m_s_GPa.median():.0f}"
    )
    coupled = found.dropna(subset=["their_beta", "shear_coupling"])
    misses = (coupled.shear_coupling - coupled.their_beta).abs()
    print(f"|β| of {len(coupled)}: off by {misses.median():.3f} in the median; ", end="")
    print(f"{(misses <= 0.1).mean():.0%} within 0.1; ", end="")
    print(f"{(misses <= 2 * coupled.shear_coupling_err).mean():.0%} within two errors")
    sharp = misses[coupled.shear_coupling_err < SHARP_BETA]
    print(f"the {len(sharp)} with an error below {SHARP_BETA}: off by {sharp.median():.3f}")
    shown = ["name", "label", "mobility_m_s_GPa", "their_M", "shear_coupling", "their_beta"]
    print(mobile[~mobile.ratio.between(1 / 3, 3)].sort_values("ratio")[shown].round(2).to_string())


def _draw(panels: list[Axes], found: pd.DataFrame) -> None:
    energy, mobility, coupling = panels
    moved, left_a = found[~found.still], 0.6 * found.their_M[found.their_M > 0].min()
    energy.plot(found.their_energy, found.energy_mJ_m2, ".", ms=3, color=BLUE)
    sharp = found.shear_coupling_err < SHARP_BETA
    for rows, colour in ((found[~sharp], GREY), (found[sharp], BLUE)):
        coupling.plot(rows.their_beta, rows.shear_coupling, ".", ms=3, color=colour)
    coupling.set_title(f"grey: our error is above {SHARP_BETA}", fontsize=7.5)
    for rows, column, marker in (
        (moved, "mobility_m_s_GPa", "."),
        (found[found.still], "mobility_bound_m_s_GPa", "v"),
    ):
        for own, colour in ((rows[rows.their_M > 0], BLUE), (rows[rows.their_M == 0], GREY)):
            mobility.loglog(own.their_M.clip(left_a), own[column], marker, ms=3, color=colour)
    ends = np.array([left_a, 1.5 * found.their_M.max()])
    for factor, style in ((1, "--"), (0.5, ":"), (2, ":")):
        mobility.plot(ends, factor * ends, style, color=ORANGE, lw=0.8)
    mobility.set_title("grey: immobile for them; ▼ for us (bound)", fontsize=7.5)
    for axes in (energy, coupling):
        axes.axline((0, 0), slope=1, color=ORANGE, ls="--", lw=0.8)
    for axes, name in zip(panels, ("γ (mJ/m²)", "M (m s⁻¹ GPa⁻¹)", "|β|"), strict=True):
        axes.set(xlabel=f"Published {name}", ylabel=f"gbirr's {name}")


if __name__ == "__main__":
    main()
