"""The core's driving force, against LAMMPS's own and against the definition."""

from contextlib import closing
from itertools import product

import numpy as np
import pytest
from examples import SIGMA5_TILT, TWIN
from experiments import MOBILE
from test_core import PATHS

from gbirr.engines.bulk.relaxation import relax_bulk
from gbirr.engines.core.dynamics import Bath, Dynamics, Eco
from gbirr.engines.core.engine import CoreEngine
from gbirr.engines.engine import Loaded
from gbirr.engines.lammps_instance import load_potential, start_lammps
from gbirr.engines.order_parameter import OrderParameter
from gbirr.materials.eam_file import read_eam
from gbirr.materials.material import PS
from gbirr.materials.settings import MaterialSettings
from gbirr.properties.mobility.data_files import (
    box_lines,
    read_cell_A,
    read_positions_A,
    write_data,
)
from gbirr.properties.mobility.eco_vectors import shuffled_choices_a
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.grain import all_of
from gbirr.structures.merging import merged
from gbirr.structures.slab import join_grains


def rattled(character, material, folder, repeat=(1, 1)):
    bicrystal = Bicrystal(character, material.crystal)
    slab = merged(join_grains(bicrystal, 12, 4, shift_A=(0.4, 0.9)), 2.0).repeated(*repeat)
    sites_A = slab.positions_A()
    positions_A = sites_A + np.random.default_rng(1).normal(0, 0.12, sites_A.shape)
    box = box_lines(slab.cell_A, (-40, 40))
    write_data(folder / "slab.data", positions_A, slab.all_species(), box, material)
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


def on_the_core(material, folder, eco, path=None):
    """The forces, χ and the summed order parameter."""
    positions_A, cell_A = read_positions_A(folder / "slab.data"), read_cell_A(folder / "slab.data")
    atoms = Loaded(positions_A, all_of(material.element, len(positions_A)), cell_A, (0, 0))
    with closing(CoreEngine(material, read_eam(material.potential), path)) as core:
        run = Dynamics(core, atoms, 0 * positions_A, 1e-3, Bath("langevin", 0, np.inf, 1), eco=eco)
        core.call("read_chi", len(positions_A), chi := np.empty(len(positions_A)))
        order, first_step_A = run.after(0).order, run.after(1).moved_A
    return 2 * material.mass_amu * first_step_A / (1e-3 * PS) ** 2, chi, order


CASES = pytest.mark.parametrize(
    ("character", "element", "potential", "cutoff_a", "u0_eV"),
    [
        (MOBILE, "Cu", "Cu_mishin1.eam.alloy", 0.9, 0.1),
        (TWIN, "Al", "Al_mm.eam.fs", 1.1, -0.05),
        (SIGMA5_TILT, "Fe", "Fe_mm.eam.fs", 1.1, 0.1),
    ],
)


@pytest.mark.parametrize("path", PATHS)
@CASES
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

    parameter, slab = OrderParameter(translations_A, cutoff_A, 0.25, False), tmp_path / "slab.data"
    assert parameter.chi(read_positions_A(slab), read_cell_A(slab)) == pytest.approx(chi, abs=1e-6)
    own_plain = on_the_core(material, tmp_path, None, path)[0]
    assert np.abs(own_plain - plain).max() < 5e-3 and np.abs(pull).max() > 0.05
    for half_A, every in ((100, 1), (9, 3)):
        eco = Eco(u0_eV, parameter, (-half_A, half_A), every)
        forces, own_chi, own_order = on_the_core(material, tmp_path, eco, path)
        band, inner = np.abs(z_A) < half_A, np.abs(z_A) < half_A - cutoff_A
        assert own_chi == pytest.approx(chi * band, abs=1e-4)
        assert own_order == pytest.approx(np.sign(u0_eV) * order[band].sum(), abs=1e-2)
        assert (forces - own_plain)[inner] / every == pytest.approx(pull[inner], abs=2e-4)


def chi_by_definition(positions_A, cell_A, character, material, cutoff_A):
    """Bond by bond, with the {111} or {110} written out in each grain's cubic axes."""
    bicrystal, a_A = Bicrystal(character, material.crystal), material.lattice_constant_A
    whole = np.array([each for each in product(range(-3, 4), repeat=3) if any(each)])
    if material.lattice == "fcc":
        planes, sites = whole[(whole**2).sum(1) == 3], whole[whole.sum(1) % 2 == 0]
    else:
        planes, sites = whole[(whole**2).sum(1) == 2], whole[np.ptp(whole % 2, axis=1) == 0]
    turns = [grain.crystal_to_box.T for grain in (bicrystal.lower, bicrystal.upper)]

    def contrast(bonds_A):
        shares = (bonds_A**2).sum(1) / cutoff_A**2
        near = (shares > 1e-9) & (shares < 1)
        waves = (np.exp(2j * np.pi * bonds_A[near] @ (planes @ turn).T / a_A) for turn in turns)
        of_p, of_q = (np.sum(np.abs((1 - shares[near]) ** 2 @ each) ** 2) for each in waves)
        return of_p - of_q

    in_p, in_q = (contrast(sites @ turn * a_A / 2) for turn in turns)
    steps_A = np.array([(*np.array(n) @ cell_A, 0) for n in product(range(-3, 4), repeat=2)])
    images_A = (positions_A + steps_A[:, None]).reshape(-1, 3)
    return lambda atoms: np.array(
        [contrast(images_A - positions_A[atom]) / (in_p - in_q) * 2 for atom in atoms]
    )


@CASES
def test_the_symmetric_force_is_the_slope_of_its_energy(
    tmp_path, character, element, potential, cutoff_a, u0_eV
):
    given = MaterialSettings(element=element, potential=potential)
    material = relax_bulk(element, given.lattice_name, given.find_potential())
    cutoff_A, slab = cutoff_a * material.lattice_constant_A, tmp_path / "slab.data"
    parameter = OrderParameter(rattled(character, material, tmp_path), cutoff_A, 0.25, True)
    positions_A, cell_A = read_positions_A(slab), read_cell_A(slab)
    middle = np.flatnonzero(np.abs(positions_A[:, 2]) < 3 + cutoff_A)

    def chi_of(moved_A):
        return chi_by_definition(moved_A, cell_A, character, material, cutoff_A)(middle)

    def energy_eV(moved_A):
        return u0_eV / 2 * np.sin(np.pi / 2 * np.clip(chi_of(moved_A) / 0.25, -1, 1)).sum()

    # Each is a random direction for all atoms of the boundary.
    ways = np.random.default_rng(2).normal(size=(3, *positions_A.shape))
    ways[:, np.abs(positions_A[:, 2]) > 2.9] = 0
    falls = [energy_eV(positions_A - 1e-6 * w) - energy_eV(positions_A + 1e-6 * w) for w in ways]
    assert parameter.chi(positions_A, cell_A)[middle] == pytest.approx(chi_of(positions_A))
    for path in PATHS:
        forces, chi, _ = on_the_core(material, tmp_path, Eco(u0_eV, parameter, (-99, 99), 1), path)
        pull = forces - on_the_core(material, tmp_path, None, path)[0]
        assert chi[middle] == pytest.approx(chi_of(positions_A), abs=1e-4)
        along = np.sum(ways * pull, axis=(1, 2))
        assert (
            along == pytest.approx(np.array(falls) / 2e-6, abs=1e-3) and np.abs(along).max() > 0.05
        )


@pytest.mark.parametrize("symmetric", [True, False])
def test_only_the_symmetric_force_ignores_how_the_grains_are_indexed(copper, tmp_path, symmetric):
    rattled(MOBILE, copper, tmp_path)
    a_A, forces = copper.lattice_constant_A, []
    choices_a = shuffled_choices_a(Bicrystal(MOBILE, copper.crystal), "P", 1)
    for translations_a in choices_a[:5]:
        parameter = OrderParameter(a_A * translations_a, 0.9 * a_A, 0.25, symmetric)
        forces.append(on_the_core(copper, tmp_path, Eco(0.1, parameter, (-99, 99), 1))[0])
    spread_eV_A = np.ptp(forces, axis=0).max()
    assert len(choices_a) == 16 and (spread_eV_A < 2e-4 if symmetric else spread_eV_A > 0.05)


def test_a_cap_inside_the_band_stays_rigid(copper, tmp_path):
    parameter = OrderParameter(rattled(MOBILE, copper, tmp_path), 3.3, 0.25, True)
    positions_A, cell_A = (
        read_positions_A(tmp_path / "slab.data"),
        read_cell_A(tmp_path / "slab.data"),
    )
    positions_A, eco = positions_A[np.argsort(positions_A[:, 2])], Eco(0.1, parameter, (-99, 99), 1)
    cap = int(np.sum(positions_A[:, 2] < -3))
    atoms = Loaded(positions_A, all_of("Cu", len(positions_A)), cell_A, (cap, 0))
    with closing(CoreEngine(copper, read_eam(copper.potential))) as core:
        run = Dynamics(core, atoms, 0 * positions_A, 2e-3, Bath("langevin", 300, 0.1, 1), eco=eco)
        moved_A = run.after(50).moved_A
    assert np.ptp(moved_A[:cap], axis=0).max() == 0 < np.abs(moved_A[0]).max()
