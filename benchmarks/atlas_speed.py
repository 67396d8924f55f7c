"""The time and memory of listing an atlas's candidates, and of predicting 100,000 boundaries.

python benchmarks/atlas_speed.py [--model results/atlas]
"""

from pathlib import Path

import click
import numpy as np
from common import OUT, ROOT, Usage, usage_of, verdict

from gbirr.support.limits import MAX_ATLAS_AREA_a2

_LISTING = """
from gbirr.families.atlas import atlas
from gbirr.families.pre_evaluation import pre_evaluate
from gbirr.geometry.crystal import CRYSTALS
pre_evaluate(atlas({}, 80, (0, 63), None, CRYSTALS["fcc"]), CRYSTALS["fcc"])
"""
_HEADER = "phi1_p,Phi_p,phi2_p,phi1_q,Phi_q,phi2_q,nx,ny,nz"


@click.command(help=__doc__)
@click.option("--model", type=Path, default=ROOT / "results" / "atlas")
@click.option("--limit", is_flag=True, help="Also list up to the limit of the area.")
def main(model: Path, limit: bool) -> None:
    _judge("candidates up to 20 a²", usage_of("-c", _LISTING.format(20)), 60)
    if limit:
        print(f"up to {MAX_ATLAS_AREA_a2} a²:", usage_of("-c", _LISTING.format(MAX_ATLAS_AREA_a2)))
    random, path = np.random.default_rng(1), OUT / "measured.csv"
    angles_deg = random.uniform(0, 360, (100_000, 6))
    angles_deg[:, [1, 4]] = np.degrees(np.arccos(random.uniform(-1, 1, (100_000, 2))))
    rows = np.hstack([angles_deg, random.normal(size=(100_000, 3))])
    OUT.mkdir(exist_ok=True)
    np.savetxt(path, rows, "%.4f", ",", header=_HEADER, comments="")
    _judge("100,000 predictions", usage_of("-m", "gbirr", "predict", model, "--table", path), 300)
    for what, header, columns in (
        ("traces", _HEADER.replace("nx,ny,nz", "tx,ty"), 8),
        ("misorientations", _HEADER.removesuffix(",nx,ny,nz"), 6),
    ):
        np.savetxt(path, rows[:1000, :columns], "%.4f", ",", header=header)
        print(f"1000 {what}:", usage_of("-m", "gbirr", "predict", model, "--table", path))


def _judge(what: str, usage: Usage, most_s: float) -> None:
    verdict(f"{what}, s", usage.wall_s, f"< {most_s}", usage.wall_s < most_s)
    verdict(f"{what}, GB", usage.peak_GB, "< 2", usage.peak_GB < 2)


if __name__ == "__main__":
    main()
