"""Free energies and diffusivities as they are found by hand: periodic cells in stock LAMMPS.

These share no code with gbirr's own, apart from the structure that they start from.
"""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import ase.io
import numpy as np
from ase import Atoms

from gbirr.engines.engine import MJ_M2_PER_EV_A2
from gbirr.engines.lammps_instance import load_potential, start_lammps
from gbirr.materials.material import Material
from gbirr.structures.cells import bicrystal_cell, perfect_cell
from gbirr.structures.slab import Slab
from gbirr.thermal.heating import step_ps

_SETTLING = 600  # steps
_FRAMES, _LAGS, _LAYERS = 30, (3, 12), 24


@contextmanager
def lammps_with(atoms: Atoms, material: Material, temperature_K: float, seed: int) -> Iterator[Any]:
    """With gbirr's time step, and velocities for twice the temperature."""
    with closing(start_lammps()) as lmp, tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "start.data")
        ase.io.write(path, atoms, "lammps-data", masses=True, force_skew=True, reduce_cell=True)
        lmp.commands_list(["units metal", "atom_modify map array", f'read_data "{path}"'])
        load_potential(lmp, material.potential)
        lmp.commands_string(f"""
            timestep {step_ps(material)}
            neighbor 1.0 bin
            neigh_modify every 4 delay 8
            velocity all create {2 * temperature_K} {seed} mom yes dist gaussian""")
        yield lmp


def mean_lengths_A(
    atoms: Atoms, material: Material, temperature_K: float, barostat: str, steps: int
) -> np.ndarray:
    with lammps_with(atoms, material, temperature_K, 1) as lmp:
        lmp.commands_string(f"""
            fix move all nph {barostat} drag 1
            fix bath all langevin {temperature_K} {temperature_K} 0.3 1 zero yes
            run {_SETTLING} post no
            variable x equal lx
            variable z equal lz
            fix mean all ave/time 4 {steps // 4} {_SETTLING + steps} v_x v_z
            run {steps} post no""")
        return np.array([lmp.extract_fix("mean", 0, 1, each) for each in (0, 1)])


def warm_crystal(material: Material, temperature_K: float) -> Any:
    crystal = material.crystal
    counts = [round(20 / (each * crystal.a_A)) for each in crystal.box_a]
    box_A = np.array(crystal.box_a) * crystal.a_A
    unit = Atoms(
        [material.element] * len(crystal.box_sites),
        scaled_positions=crystal.box_sites, cell=box_A, pbc=True,
    )  # fmt: skip
    barostat = "x 0 0 1 y 0 0 1 z 0 0 1 couple " + ("xy" if crystal.ratios else "xyz")
    lengths_A = mean_lengths_A(unit.repeat(counts), material, temperature_K, barostat, 4000)
    a_A, c_A = lengths_A / counts[::2]
    return crystal.scaled(a_A, c_A / a_A if crystal.ratios else None)


def opened(atoms: Atoms, material: Material, temperature_K: float) -> Atoms:
    """With its third edge as long as it is when warm."""
    own: Atoms = atoms.copy()
    stretch = mean_lengths_A(own, material, temperature_K, "z 0 0 1", 1600)[1] / own.cell[2, 2]
    own.set_cell(own.cell * [1, 1, stretch], scale_atoms=True)
    return own


def switched_eV(
    atoms: Atoms, material: Material, temperature_K: float, steps: int, seed: int
) -> float:
    """The free energy above that of springs: Frenkel and Ladd, J. Chem. Phys. 81 (1984) 3188, as in
    Freitas, Asta and de Koning, Comput. Mater. Sci. 112 (2016) 333. It is the mean of both ways.

    It takes half the time step, at which this bath would leave the positions 2% too warm.
    """
    spring_eV_A2 = 0.45 * material.stiffness_eV_A2  # which gives about the crystal's amplitudes
    with lammps_with(atoms, material, temperature_K, seed) as lmp:
        lmp.commands_string(f"""
            timestep {step_ps(material) / 2}
            fix move all nve
            fix springs all ti/spring {spring_eV_A2} {steps} {_SETTLING // 2} function 2
            fix bath all langevin {temperature_K} {temperature_K} 0.1 {seed} zero yes
            variable work equal (pe-f_springs)*abs(f_springs[2])
            fix work all vector 1 v_work
            thermo_style custom step pe
            run {2 * steps + _SETTLING} post no""")
        # Each step has its energy times its change of λ.
        works_eV = [lmp.extract_fix("work", 0, 1, each) for each in range(2 * steps + _SETTLING)]
    first, second = _SETTLING // 2, steps + _SETTLING
    return float(np.sum(works_eV[first : first + steps]) + np.sum(works_eV[second:])) / 2


def frenkel_ladd(
    slab: Slab, material: Material, temperature_K: float, steps: int, runs: int
) -> list[float]:
    """γ from each run. The slab has the warm lattice constants."""
    grains, found_eV = (slab.bicrystal.lower, slab.bicrystal.upper), []
    boundary = opened(bicrystal_cell(slab).atoms(), material, temperature_K)
    for run in range(runs):
        crystal = perfect_cell(slab, grains[run % 2]).atoms()
        own_eV, crystal_eV = (
            switched_eV(each, material, temperature_K, steps, 1 + run)
            for each in (boundary, crystal)
        )
        found_eV.append(own_eV - len(boundary) / len(crystal) * crystal_eV)
    return [each / (2 * slab.area_A2) * MJ_M2_PER_EV_A2 for each in found_eV]


def spread_m3_s(
    slab: Slab, material: Material, temperature_K: float, steps: int, runs: int
) -> list[float]:
    """δD from each run: the plain slope of all squared displacements in the plane. Each layer's
    mean displacement is taken out, and with it the sliding of the grains."""
    boundary, found = opened(bicrystal_cell(slab).atoms(), material, temperature_K), []
    # At this time step, the bath leaves the positions so much warmer than the velocities.
    bath_K = temperature_K * (1 - (step_ps(material) * material.einstein_frequency_rad_ps) ** 2 / 4)
    for run in range(runs):
        with lammps_with(boundary, material, temperature_K, 1 + run) as lmp:
            lmp.commands_string(f"""
                fix move all nve
                fix bath all langevin {bath_K} {bath_K} 2.0 {1 + run} zero yes
                compute places all property/atom xu yu zu
                run {steps // 6} post no""")
            frames_A = []
            for _ in range(_FRAMES):
                lmp.command(f"run {steps // _FRAMES} post no")
                order = np.argsort(lmp.numpy.extract_atom("id")[: len(boundary)])
                frames_A.append(lmp.numpy.extract_compute("places", 1, 2)[order])
        short, long = (_squares_A2(np.array(frames_A), lag) for lag in _LAGS)
        between_ps = (_LAGS[1] - _LAGS[0]) * (steps // _FRAMES) * step_ps(material)
        per_ps = (long - short) / between_ps / (2 * slab.area_A2)
        found.append(per_ps * slab.crystal.volume_A3_atom / 4 * 1e-18)
    return found


def _squares_A2(frames_A: np.ndarray, lag: int) -> float:
    sums_A2 = []
    for before_A, after_A in zip(frames_A, frames_A[lag:], strict=False):
        layers_A = np.array_split((after_A - before_A)[np.argsort(before_A[:, 2]), :2], _LAYERS)
        sums_A2.append(sum(len(each_A) * each_A.var(axis=0).sum() for each_A in layers_A))
    return float(np.mean(sums_A2))
