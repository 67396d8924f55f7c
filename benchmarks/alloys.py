"""Alloys at real concentrations, against stock LAMMPS and against the dilute isotherm.

\b
python benchmarks/alloys.py sgcmc
python benchmarks/alloys.py dilute
python benchmarks/alloys.py random
python benchmarks/alloys.py step

LAMMPS_POTENTIALS must hold CuAg.eam.alloy. Finished runs are kept in benchmarks/out/.
"""

import time
from contextlib import closing
from dataclasses import replace
from typing import Any

import click
import numpy as np
import pandas as pd
from ase import Atoms
from common import OUT, in_parallel, material_of

import gbirr
from gbirr.alloying.lattice import crystal_slab
from gbirr.engines.core.dynamics import Bath, Dynamics
from gbirr.engines.core.engine import CoreEngine
from gbirr.engines.engine import MJ_M2_PER_EV_A2, Loaded, thermal_velocities_A_ps
from gbirr.engines.forces import Forces
from gbirr.engines.lammps_box import LammpsBox
from gbirr.engines.lammps_engine import ON_DEMAND
from gbirr.materials.eam_file import read_eam
from gbirr.materials.formula import fractions_in
from gbirr.materials.settings import MaterialSettings
from gbirr.properties.segregation.isotherm import Pool
from gbirr.properties.segregation.records import SiteEnergy
from gbirr.structures.atoms import shuffled
from gbirr.structures.cells import primitive_cell
from gbirr.support.cache import Cache
from gbirr.thermal.heating import step_ps

_KEPT = Cache(OUT / "alloys")
_SOLUTES = {"Ag": ("CuAg.eam.alloy", (0.001, 0.003)), "Ni": ("CuNi.eam.alloy", (0.03, 0.1))}
_HEAT_K, _SAMPLES, _SKIPPED, _BLOCKS = 800, 260, 80, 6
_GRAIN_A, _WINDOW_A = 38.0, 11.0


@click.group(help=__doc__)
def main() -> None:
    pass


def _by_sgcmc(relaxed: Any, atoms: Atoms, own: dict[str, Any]) -> dict[str, float]:
    """At gbirr's chemical potential. Its grains then tell whether that gives the concentration."""
    host, solute = relaxed.search.material, own["solute"]
    atoms.set_cell(atoms.cell * own["warm_lattice_constant_A"] / host.lattice_constant_A, True)
    assert not (atoms.cell - np.diag(atoms.cell.lengths())).round(6).any(), "sgcmc takes no shear"
    edges_A, rng, began_s = atoms.cell.lengths(), np.random.default_rng(1), time.process_time()
    grain = atoms.arrays["grain"] == 1
    middles = [
        np.exp(2j * np.pi * atoms.positions[each, 2] / edges_A[2]).mean()
        for each in (grain, ~grain)
    ]
    turns = np.exp(2j * np.pi * atoms.positions[:, 2:] / edges_A[2])
    far = abs(np.angle(turns / middles)).min(axis=1) / (2 * np.pi) < 0.25 - _WINDOW_A / edges_A[2]
    types = (1 + (rng.random(len(atoms)) < own["bulk_concentration"])).tolist()
    region = "region box block 0 {} 0 {} 0 {}".format(*edges_A)
    potential, excesses, in_grains = relaxed.search.potential_with(solute), [], []
    with closing(LammpsBox(potential, ("Cu", solute), region=region)) as box:
        atoms.wrap()
        box.lmp.create_atoms(
            len(atoms), [*range(1, len(atoms) + 1)], types, atoms.positions.ravel().tolist()
        )
        box.run(
            "mass * 63.5", "timestep 0.004", "neighbor 1.0 bin", ON_DEMAND,
            f"velocity all create {2 * _HEAT_K} 1 mom yes", "fix move all nph z 0 0 2",
            f"fix heat all langevin {_HEAT_K} {_HEAT_K} 0.5 1 zero yes",
            # A whole sweep at once would leave 13% more nickel in the grains than atom/swap does.
            f"fix swap all sgcmc 8 0.25 {_HEAT_K} {-own['chemical_potential_eV']} randseed 1",
            "run 0 post no",
        )  # fmt: skip
        for _ in range(_SAMPLES):
            box.run("run 32 pre no post no")
            is_solute = box.per_atom("type") == 2
            in_grains.append(is_solute[far].mean())
            excesses.append(
                (is_solute.sum() - in_grains[-1] * len(atoms)) * 50 / edges_A[0] / edges_A[1]
            )
    blocks = np.reshape(excesses[_SKIPPED:], (_BLOCKS, -1)).mean(axis=1)
    return {
        "lammps": blocks.mean(),
        "lammps_error": blocks.std(ddof=1) / _BLOCKS**0.5,
        "lammps_grains": float(np.mean(in_grains[_SKIPPED:])),
        "lammps_cpu_s": time.process_time() - began_s,
    }


def _beside_sgcmc(case: tuple[str, str, float]) -> dict[str, Any]:
    boundary, solute, concentration = case
    shape: Any = {"periodic": True, "orthogonal": True, "min_width_A": 26, "thickness_A": _GRAIN_A}
    relaxed = gbirr.relax(boundary, "Cu", _SOLUTES[solute][0], effort="quick", **shape)
    own = _KEPT.get(
        "own",
        case,
        lambda: (
            gbirr.segregate(
                relaxed, solute, concentration=concentration, temperature_K=_HEAT_K
            ).details
        ),
    )
    found = {
        "value": own["excess_per_nm2"],
        "error": own["excess_err_per_nm2"],
        "cpu_s": own["equilibrium_cpu_s"],
    }
    theirs = _KEPT.get("sgcmc", case, lambda: _by_sgcmc(relaxed, relaxed.atoms, own))
    print(case, own["flag"], found, theirs, flush=True)
    return {"case": " ".join(map(str, case))} | found | dict(theirs)


@main.command()
def sgcmc() -> None:
    """gbirr's time includes its chemical potential, the fall of γ and the cleavage."""
    boundaries = ("Σ5(310)", "Σ11(113)", "Σ5(001)")
    cases = [
        (b, solute, c) for b in boundaries for solute, (_, own) in _SOLUTES.items() for c in own
    ]
    table = pd.DataFrame([*in_parallel(_beside_sgcmc, cases)])
    table["errors_apart"] = (table.value - table.lammps) / np.hypot(table.error, table.lammps_error)
    table["times_less_cpu"] = (
        table.lammps_cpu_s * table.lammps_error**2 / table.cpu_s / table.error**2
    )
    print(table.to_string(float_format="{:.3g}".format))
    print(f"at the same error, {np.exp(np.log(table.times_less_cpu).mean()):.1f} times less CPU")


def _beside_the_isotherm(case: tuple[str, str, str, str, float, float]) -> str:
    boundary, element, solute, potential, concentration, temperature_K = case
    relaxed = gbirr.relax(boundary, element, potential, effort="quick")
    record = gbirr.segregate(relaxed, solute).details
    record["sites"] = [
        {key: site[key] for key in SiteEnergy.__annotations__} for site in record["sites"]
    ]
    dilute = Pool([record]).filling(temperature_K, concentration).excess_per_nm2
    own = gbirr.segregate(
        relaxed, solute, concentration=concentration, temperature_K=temperature_K
    ).details
    keys = (
        "excess_per_nm2",
        "excess_err_per_nm2",
        "from_empty_per_nm2",
        "from_full_per_nm2",
        "flag",
    )
    return f"{case}: dilute {dilute}, and by Monte Carlo {[own[key] for key in keys]}"


@main.command()
def dilute() -> None:
    """Monte Carlo at low concentrations, beside the isotherm of independent, harmonic sites."""
    cases = [
        ("Σ11(113)", "Cu", "Ag", "CuAg.eam.alloy", 3e-5, 500),
        ("Σ5(310)", "Cu", "Ag", "CuAg.eam.alloy", 2e-6, 800),
        ("Σ5(310)", "Cu", "Ni", "CuNi.eam.alloy", 0.003, 600),
        ("Σ3(111)", "Fe", "P", "FeP_mm.eam.fs", 1e-6, 600),
    ]
    print(*in_parallel(_beside_the_isotherm, cases), sep="\n")


def _by_brute_force(case: tuple[str, str, str, int]) -> str:
    """LAMMPS relaxes periodic cells, each beside a crystal of the same atoms at zero pressure."""
    boundary, host, potential, fillings = case
    shape: Any = {"periodic": True, "min_width_A": 25, "thickness_A": 26}
    own = gbirr.relax(boundary, host, potential, lattice="fcc", effort="quick", **shape)
    shares, rng = fractions_in(host), np.random.default_rng(2)
    first, *others = names = [*shares]
    real = MaterialSettings(element=first, lattice="fcc", potential=potential).find_potential(
        solutes=others
    )
    crystal = own.search.material.crystal
    start = own.atoms
    cube = primitive_cell(crystal).repeated(13, 13, 13)
    with closing(LammpsBox(real, names, "min_modify norm inf")) as box:

        def energy_eV(edges_A: Any, positions_A: Any, free: str) -> tuple[float, Any]:
            species = np.array(names)[shuffled([*shares.values()], len(positions_A), rng)]
            box.fill(np.array(edges_A), positions_A, species)
            minimize = "minimize 0 2e-3 300 600"  # with a free cell, it stalls far from a minimum
            box.run(minimize, f"fix cell all box/relax {free}", minimize, "unfix cell")
            return box.thermo("pe"), np.array([np.sum(species == each) for each in names])

        crystals = [energy_eV(cube.edges_A, cube.positions_A, "iso 0") for _ in range(fillings)]
        cells = [energy_eV(start.cell, start.positions, "z 0") for _ in range(fillings)]
    # A count is off its share by under one atom, which the elements' own energies make up for.
    pure_eV = np.array(
        [material_of(each, potential, lattice="fcc").energy_eV_atom for each in names]
    )
    in_bulk_eV, whole_eV = (
        np.array([e - n @ pure_eV for e, n in each]) for each in (crystals, cells)
    )
    in_bulk_eV *= len(start) / len(cube)
    unit = MJ_M2_PER_EV_A2 / 2 / np.linalg.det(start.cell[:2, :2])
    error = np.hypot(whole_eV.std(ddof=1), in_bulk_eV.std(ddof=1)) / fillings**0.5
    return (
        f"{host} {boundary}: {own.energy_mJ_m2:.1f} ± {own.details['energy_err_mJ_m2']:.1f}, with "
        f"{own.details['average_atom_energy_mJ_m2']:.1f} for the average atom; LAMMPS gives "
        f"{(whole_eV.mean() - in_bulk_eV.mean()) * unit:.1f} ± {error * unit:.1f} mJ/m²"
    )


@main.command()
@click.option("--fillings", default=30)
def random(fillings: int) -> None:
    """The mean γ of random alloys."""
    cases = [
        ("Σ5(310)", "Cu0.7Ni0.3", "CuNi.eam.alloy", fillings),
        ("Σ11(113)", "Ni0.85Al0.15", "NiAlH_jea.eam.alloy", fillings),
    ]
    print(*in_parallel(_by_brute_force, cases), sep="\n")


@main.command()
def step() -> None:
    """A step of dynamics with five elements, each with its own tables, over that with one."""
    copper = material_of("Cu", "Cu_mishin1.eam.alloy")
    eam, names, times_s = (
        read_eam(copper.potential),
        ("Ag", "Au", "Ni", "Pd"),
        dict[int, list[float]](),
    )
    with Forces(copper) as forces:
        slab = crystal_slab(forces, 9, 9)
    for count in (1, 5) * 3:
        material, rng = replace(copper, solutes=names[: count - 1]), np.random.default_rng(0)
        filled = slab.substituted(slice(None), rng.choice(material.species, len(slab.mobile_A)))
        atoms = Loaded.of(filled)
        free = np.arange(len(atoms.species)) >= sum(atoms.caps)
        speeds_A_ps = thermal_velocities_A_ps(free, 1600, copper.mass_amu, rng)
        with closing(CoreEngine(material, replace(eam, alloy=(eam,) * (count**2 - 1)))) as core:
            dynamics = Dynamics(
                core, atoms, speeds_A_ps, step_ps(copper), Bath("langevin", 800, 0.3, 1)
            )
            began_s = time.process_time()
            dynamics.after(1000)
            times_s.setdefault(count, []).append(time.process_time() - began_s)
    print(f"five elements take {min(times_s[5]) / min(times_s[1]):.2f} times as long as one")


if __name__ == "__main__":
    main()
