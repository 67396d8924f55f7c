"""The core's own dynamics: what they conserve, what they sample, and LAMMPS's trajectory."""

from contextlib import closing

import numpy as np
import pytest
from ase import units
from test_core import boundary, core_for, every_path

from gbirr.engines.core.dynamics import Bath, Dynamics
from gbirr.engines.engine import Loaded, thermal_velocities_A_ps
from gbirr.engines.lammps_instance import load_potential, start_lammps
from gbirr.materials.material import PS
from gbirr.properties.mobility.data_files import box_lines, write_data
from gbirr.structures.grain import all_of
from gbirr.structures.slab import perfect_slab
from gbirr.support.errors import SimulationError

NO_BATH = Bath("rescaling", 0, np.inf, 1)


def loaded(slab, caps=(0, 0)):
    return Loaded(slab.positions_A(), slab.all_species(), slab.cell_A, caps)


def warm(material, atoms, temperature_K):
    rng, every = np.random.default_rng(1), np.ones(len(atoms.positions_A), bool)
    return thermal_velocities_A_ps(every, temperature_K, material.mass_amu, rng)


def energies_eV(core, atoms, now):
    """Potential and kinetic."""
    core.load_atoms(atoms._replace(positions_A=atoms.positions_A + now.moved_A))
    kinetic_eV = core.material.mass_amu * np.sum((now.velocities_A_ps / PS) ** 2) / 2
    return core._read()[2].sum(), kinetic_eV


@every_path
def test_a_hot_boundary_follows_the_trajectory_of_lammps(copper, path, tmp_path):
    atoms = loaded(boundary(copper))
    velocities_A_ps, box = warm(copper, atoms, 2000), box_lines(atoms.cell_A, (-40, 40))
    write_data(
        tmp_path / "slab.data", atoms.positions_A, atoms.species, box, copper, velocities_A_ps
    )
    with closing(start_lammps()) as lmp, core_for(copper, path) as core:
        opening = ["units metal", "boundary p p f", "atom_modify sort 0 0"]
        lmp.commands_list([*opening, f'read_data "{tmp_path}/slab.data"'])
        load_potential(lmp, copper.potential)
        lmp.commands_list(["timestep 0.005", "fix 1 all nve", "run 100"])
        theirs_A_ps = lmp.numpy.extract_atom("v")[: len(velocities_A_ps)].copy()
        ours = Dynamics(core, atoms, velocities_A_ps, 0.005, NO_BATH).after(100)
    assert np.abs(theirs_A_ps - velocities_A_ps).mean() > 2
    assert np.abs(theirs_A_ps - ours.velocities_A_ps).mean() < 0.02


@every_path
def test_energy_is_conserved_while_lists_are_rebuilt_and_the_caps_float(copper, path):
    slab = boundary(copper)
    atoms = loaded(slab, slab.cap_counts)
    velocities_A_ps = warm(copper, atoms, 2000)
    velocities_A_ps[: sum(atoms.caps)] = 0
    with core_for(copper, path) as core, core_for(copper, path) as other:
        run = Dynamics(core, atoms, velocities_A_ps, 0.002, NO_BATH)
        found_eV = np.array([energies_eV(other, atoms, run.after(400)) for _ in range(8)])
    assert np.ptp(found_eV.sum(axis=1)) < 4e-3 * found_eV[-1, 1]


@pytest.mark.parametrize("kind", ["langevin", "rescaling"])
def test_a_thermostat_gives_the_canonical_mean_and_spread(copper, kind):
    atoms = loaded(perfect_slab(copper.crystal, (1, 0, 0), 1.0).repeated(2, 2))
    with core_for(copper, None) as core, core_for(copper, None) as other:
        core.load_atoms(atoms)
        core.minimise(1e-3, 200)
        atoms = atoms._replace(positions_A=core._read()[0])
        least_eV = core._read()[2].sum()
        run = Dynamics(core, atoms, warm(copper, atoms, 20), 0.004, Bath(kind, 100, 0.05, 7))
        run.after(500)
        seen = [run.after(30) for _ in range(1500)]
        potential_eV = np.mean([energies_eV(other, atoms, now)[0] for now in seen[::3]]) - least_eV
    count, temperatures_K = len(atoms.positions_A), [now.temperature_K for now in seen]
    assert np.mean(temperatures_K) == pytest.approx(100, rel=0.025)
    # A thermostat that only steers the mean has a far narrower spread.
    assert np.std(temperatures_K) / 100 == pytest.approx(np.sqrt(2 / (3 * count)), rel=0.12)
    assert potential_eV / (1.5 * (count - 1) * units.kB) == pytest.approx(100, rel=0.05)


def test_rescaling_neither_brakes_a_sliding_crystal_nor_takes_that_for_heat(copper):
    atoms = loaded(perfect_slab(copper.crystal, (1, 0, 0)).repeated(4, 4))
    sliding_A_ps = warm(copper, atoms, 600) + np.array([5.0, 0, 0])
    with core_for(copper, None) as core:
        end = Dynamics(core, atoms, sliding_A_ps, 0.005, Bath("rescaling", 300, 0.1, 1)).after(600)
    assert end.velocities_A_ps.mean(axis=0) == pytest.approx((5, 0, 0), abs=1e-3)
    thermal = (end.velocities_A_ps - (5, 0, 0)) / PS
    assert copper.mass_amu * np.mean(thermal**2) / units.kB == pytest.approx(300, rel=0.15)


def test_an_atom_that_evaporates_turns_back_at_the_wall(copper):
    lone = Loaded(np.zeros((1, 3)), all_of("Cu", 1), 20 * np.eye(2), (0, 0))
    with core_for(copper, None) as core:
        run = Dynamics(core, lone, np.array([[0, 0, 10.0]]), 0.005, NO_BATH, walls_A=(-20, 20))
        heights_A = [run.after(100).moved_A[0, 2] for _ in range(20)]
    assert max(heights_A) == pytest.approx(20, abs=0.5) == -min(heights_A)


def test_a_slab_that_blows_up_is_an_error_and_other_work_ends_the_dynamics(copper):
    atoms = loaded(boundary(copper))
    with core_for(copper, None) as core:
        with pytest.raises(SimulationError, match="blew up"):
            Dynamics(core, atoms, 0 * atoms.positions_A, 1.0, NO_BATH).after(20)
        run = Dynamics(core, atoms, 0 * atoms.positions_A, 0.005, NO_BATH)
        core.minimise(1, 3)
        with pytest.raises(SimulationError, match="no usable slab"):
            run.after(1)
