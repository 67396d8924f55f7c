"""The time and memory of a large fit, of listing an atlas's candidates, and of predictions.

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
# The energies are the model's own, with noise: time and memory do not depend on them.
_FITTING = """
import sys
from pathlib import Path
import numpy as np
from gbirr.descriptions.frames import unit
from gbirr.families.atlas import atlas
from gbirr.families.characters import MATRIX_COLUMNS
from gbirr.families.pre_evaluation import pre_evaluate
from gbirr.geometry.crystal import CRYSTALS
from gbirr.geometry.miller import format_matrix
from gbirr.properties.atlas.fitting import fit_model
from gbirr.properties.atlas.prediction import load_model
model, count, fcc = load_model(Path(sys.argv[1])), int(sys.argv[2]), CRYSTALS["fcc"]
table = pre_evaluate(atlas(20, 0, (0, 63), None, fcc).sample(count, random_state=1), fcc)
matrices = table[MATRIX_COLUMNS].to_numpy().reshape(-1, 2, 3, 3)
found = model.predict(unit(matrices))
noisy = np.random.default_rng(1).normal(found.energy_mJ_m2, found.energy_err_mJ_m2 / 2)
p, q = ([*map(format_matrix, matrices[:, grain].tolist())] for grain in (0, 1))
table = table.assign(id=table.index, p=p, q=q, energy_mJ_m2=noisy, random=False)
fit_model(table, model.material).write(Path(sys.argv[3]))
"""
_HEADER = "phi1_p,Phi_p,phi2_p,phi1_q,Phi_q,phi2_q,nx,ny,nz"


@click.command(help=__doc__)
@click.option("--model", type=Path, default=ROOT / "results" / "atlas")
@click.option("--limit", is_flag=True, help="Also list up to the limit of the area.")
@click.option("--energies", default=20_000, help="For the fit of a large model.")
def main(model: Path, limit: bool, energies: int) -> None:
    OUT.mkdir(exist_ok=True)
    large = OUT / "large_model.json"
    print(f"fit of {energies}:", usage_of("-c", _FITTING, model, energies, large))
    print("its first prediction:", usage_of("-m", "gbirr", "predict", large, "Σ5(310)"))
    _judge("candidates up to 20 a²", usage_of("-c", _LISTING.format(20)), 60)
    if limit:
        print(f"up to {MAX_ATLAS_AREA_a2} a²:", usage_of("-c", _LISTING.format(MAX_ATLAS_AREA_a2)))
    random, path = np.random.default_rng(1), OUT / "measured.csv"
    angles_deg = random.uniform(0, 360, (100_000, 6))
    angles_deg[:, [1, 4]] = np.degrees(np.arccos(random.uniform(-1, 1, (100_000, 2))))
    rows = np.hstack([angles_deg, random.normal(size=(100_000, 3))])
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
