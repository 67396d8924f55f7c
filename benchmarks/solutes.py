"""Pooled spectra of solutes, against published ones and against LAMMPS on whole slabs.

Each solute gets a campaign of boundaries that are drawn at random from all up to 20 a².
"""

import random

import click
import pandas as pd
from ase import units
from releases import run_campaign

import gbirr
from gbirr.families.enumeration import all_boundaries
from gbirr.geometry.crystal import CRYSTALS
from gbirr.materials.material import lattice_of

# The potential, and the mean and standard deviation in kJ/mol that Wagih, Larsen and Schuh give
# for it: Nat. Commun. 11 (2020) 6376
_SYSTEMS = {
    "P in Fe": ("FeP_mm.eam.fs", (-37.3, 22.5)),
    "Al in Fe": ("AlFe_mm.eam.fs", (-1.2, 4.6)),
    "Al in Ni": ("NiAlH_jea.eam.alloy", (-0.5, 6.5)),
    "Ni in Cu": ("CuNi.eam.alloy", (2.4, 1.4)),
}


@click.command(help=__doc__)
@click.option("--only", multiple=True, default=tuple(_SYSTEMS), type=click.Choice(list(_SYSTEMS)))
@click.option("--rows", default=10)
def main(only: tuple[str, ...], rows: int) -> None:
    for system in only:
        (solute, _, element), (potential, published) = system.split(), _SYSTEMS[system]
        offered = all_boundaries(20, CRYSTALS[lattice_of(element, None)]).characters()
        drawn = random.Random(system).sample([c for c in offered if c.rotation.sigma > 1], rows)
        ids = [gbirr.identify(each).id for each in drawn]
        results = run_campaign(
            {
                "name": system,
                "material": {"element": element, "potential": potential},
                "families": [{"name": "random", "type": "list", "boundaries": ids}],
                "search": {"effort": "quick"},
                "solutes": [solute],
                "segregation": {"check_sites": rows},
                "mobility": False,
            }
        )
        pooled = pd.read_csv(results / "spectra.csv", index_col="id").loc["all"]
        mean, error, spread = pooled[["mean_eV", "mean_err_eV", "std_eV"]] * units.mol / units.kJ
        print(
            f"{system}: mean {mean:.1f} ± {error:.1f} and spread {spread:.1f} kJ/mol, published "
            f"{published}; {pooled.boundaries} boundaries, {pooled.flagged_share:.0%} flagged; "
            f"LAMMPS within {1000 * pooled.check_worst_eV:.1f} meV on {pooled.checked_sites} sites",
            flush=True,
        )


if __name__ == "__main__":
    main()
