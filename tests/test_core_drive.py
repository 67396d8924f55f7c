"""The core's forces inside LAMMPS, against LAMMPS's own pair style and fix orient/eco."""

from contextlib import closing

import numpy as np
import pytest
from examples import SIGMA5_TILT, TWIN
from experiments import MOBILE
from test_core import PATHS

from gbirr.engines.bulk import relax_bulk
from gbirr.engines.core.coupling import FIX, Eco, supply_forces
from gbirr.engines.core.engine import CoreEngine
from gbirr.engines.lammps_instance import load_potential, start_lammps
from gbirr.materials.eam_file import read_eam
from gbirr.materials.settings import MaterialSettings
from gbirr.mobility.data_files import box_lines, write_data
from gbirr.structures.merging import merged
from gbirr.structures.slab import Bicrystal, join_grains
from gbirr.support.errors import SimulationError


def rattled(character, material, folder, repeat=(1, 1)):
    bicrystal = Bicrystal(character, material.crystal)
    slab = merged(join_grains(bicrystal, 12, 4, shift_A=(0.4, 0.9)), 2.0).repeated(*repeat)
    sites_A = slab.positions_A()
    positions_A = sites_A + np.random.default_rng(1).normal(0, 0.12, sites_A.shape)
    write_data(
        folder / "slab.data", positions_A, box_lines(slab.cell_A, (-40, 40)), material.mass_amu
    )
    translations_A = [
        slab.crystal.a_A * g.translations_a() for g in (bicrystal.lower, bicrystal.upper)
    ]
    np.savetxt(folder / "orientation.txt", np.concatenate(translations_A))
    return np.concatenate(translations_A)


def opened(folder):
    lmp = start_lammps()
    lmp.commands_list(
        ["units metal", "boundary p p f", "atom_modify sort 0 0", f'read_data "{folder}/slab.data"']
    )
    return closing(lmp)


def forces_of(lmp):
    lmp.command("run 0")
    return lmp.numpy.extract_atom("f")[: lmp.get_natoms()].copy()


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize(
    ("character", "element", "potential", "cutoff_a", "u0_eV"),
    [
        (MOBILE, "Cu", "Cu_mishin1.eam.alloy", 0.9, 0.1),
        (TWIN, "Al", "Al_mm.eam.fs", 1.1, -0.05),
        (SIGMA5_TILT, "Fe", "Fe_mm.eam.fs", 1.1, 0.1),
    ],
)
def test_chi_and_the_driving_force(tmp_path, path, character, element, potential, cutoff_a, u0_eV):
    given = MaterialSettings(element=element, potential=potential)
    material = relax_bulk(element, given.lattice_name, given.find_potential())
    translations_A = rattled(character, material, tmp_path)
    cutoff_A = cutoff_a * material.lattice_constant_A
    with opened(tmp_path) as lmp:
        load_potential(lmp, material.potential)
        plain = forces_of(lmp)
        lmp.command(f'fix eco all orient/eco {u0_eV} 0.25 {cutoff_A} "{tmp_path}/orientation.txt"')
        pull = forces_of(lmp) - plain
        chi, order = lmp.numpy.extract_fix("eco", 1, 2)[: len(pull)].T.copy()
        z_A = lmp.numpy.extract_atom("x")[: len(pull), 2].copy()

    def on_the_core(eco):
        core = CoreEngine(material, read_eam(material.potential), path)
        with closing(core), opened(tmp_path) as lmp:
            supply_forces(core, lmp, eco)
            forces, own_chi = forces_of(lmp), np.empty(len(pull))
            core.call("read_chi", len(pull), own_chi)
            return forces, own_chi, lmp.extract_fix(FIX, 0, 1, 0)

    own_plain = on_the_core(None)[0]
    assert np.abs(own_plain - plain).max() < 5e-3 and np.abs(pull).max() > 0.05
    for half_A, every in ((100, 1), (9, 3)):
        eco = Eco(u0_eV, 0.25, cutoff_A, translations_A, (-half_A, half_A), every)
        forces, own_chi, own_order = on_the_core(eco)
        band, inner = np.abs(z_A) < half_A, np.abs(z_A) < half_A - cutoff_A
        assert own_chi == pytest.approx(chi * band, abs=1e-4)
        assert own_order == pytest.approx(np.sign(u0_eV) * order[band].sum(), abs=1e-2)
        assert (forces - own_plain)[inner] / every == pytest.approx(pull[inner], abs=2e-4)


def test_lists_keep_up_with_a_hot_slab_that_lammps_integrates(copper, tmp_path):
    rattled(MOBILE, copper, tmp_path, (2, 1))
    with closing(CoreEngine(copper, read_eam(copper.potential))) as core, opened(tmp_path) as lmp:
        supply_forces(core, lmp, None)
        lmp.commands_list(["timestep 0.006", "fix 1 all nve", "fix 2 all langevin 1200 1200 0.3 1"])
        lmp.commands_list(["run 300", "unfix 2", "run 100"])
        own = lmp.numpy.extract_atom("f")[: lmp.get_natoms()].copy()
        lmp.commands_list([f"unfix {FIX}", "neighbor 1 bin"])
        load_potential(lmp, copper.potential)
        assert np.abs(forces_of(lmp) - own).max() < 0.02


def test_a_slab_that_blows_up_is_an_error(copper, tmp_path):
    rattled(TWIN, copper, tmp_path)
    with closing(CoreEngine(copper, read_eam(copper.potential))) as core, opened(tmp_path) as lmp:
        supply_forces(core, lmp, None)
        lmp.commands_list(["timestep 1", "fix 1 all nve", "run 20 post no"])
        with pytest.raises(SimulationError, match="blew up"):
            core.call("coupled")
