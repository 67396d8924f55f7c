"""Periodic, orthogonal and repeated cells, relaxed or not, and the files that hold them."""

import re
from contextlib import closing

import ase.io
import numpy as np
import pytest
from ase.neighborlist import neighbor_list
from campaigns import gbirr as command
from examples import characters, lattices
from hypothesis import assume, given, settings

import gbirr
from gbirr.engines.lammps_instance import load_potential, start_lammps
from gbirr.geometry.crystal import CRYSTALS
from gbirr.structures.formats import write_structure

NEIGHBOURS = {"sc": 6, "bcc": 8, "fcc": 12, "diamond": 4}
CU = ("Cu", "Cu_mishin1.eam.alloy")


def surroundings(atoms, reach_A):
    i, distances_A = neighbor_list("id", atoms, reach_A)
    return np.bincount(i, distances_A**-2, len(atoms))


@settings(max_examples=20)
@given(characters(2), lattices)
def test_an_orthogonal_cell_holds_the_same_structure(character, lattice):
    cell = gbirr.irreducible_cell(character, lattice)
    assume(cell.area < 5 and cell.area_orthogonal < 200)
    options = {"lattice": lattice, "lattice_constant_A": 3.0, "thickness_A": 13}
    plain, square = (gbirr.build(character, "Cu", orthogonal=o, **options) for o in (False, True))
    assert square.cell.orthorhombic and square.cell.area(2) <= 9 * cell.area_orthogonal + 1e-6
    copies = len(square) // len(plain)
    assert np.sort(surroundings(square, 3.3))[::copies] == pytest.approx(
        np.sort(surroundings(plain, 3.3))
    )

    periodic = gbirr.build(character, "Cu", periodic=True, orthogonal=True, **options)
    neighbour_A = 3 * CRYSTALS[lattice].neighbour_distance_a
    assert periodic.cell.orthorhombic and not len(neighbor_list("i", periodic, 0.699 * neighbour_A))
    # The lower grain is perfect where its two halves meet.
    z_A = periodic.positions[:, 2]
    seam = surroundings(periodic, 1.01 * neighbour_A)[
        np.minimum(z_A, periodic.cell[2, 2] - z_A) < 1.6
    ]
    assert len(seam) and seam == pytest.approx(NEIGHBOURS[lattice] / neighbour_A**2)


def test_repeats_and_a_least_width():
    sigma5 = gbirr.character("Σ5(310)")
    one, six = gbirr.build(sigma5, "Cu"), gbirr.build(sigma5, "Cu", repeat=(2, 3))
    assert len(six) == 6 * len(one) and six.get_volume() == pytest.approx(6 * one.get_volume())
    cell = gbirr.build(gbirr.character("Σ7(111)"), "Cu", min_width_A=20).cell
    assert all(20 <= cell.area(2) / length < 26 for length in cell.lengths()[:2])


def test_each_atom_knows_its_grain(tmp_path):
    atoms = gbirr.build(gbirr.character("Σ5(310)"), "Cu", periodic=True)
    grains, heights = atoms.arrays["grain"], np.abs(atoms.get_scaled_positions()[:, 2] - 0.5)
    assert set(grains[heights < 0.2]) == {2} and set(grains[heights > 0.3]) == {1}
    for name in ("a.xyz", "a.data", "a.cif"):
        write_structure(atoms, tmp_path / name, grain_types=True)
    assert ase.io.read(tmp_path / "a.xyz").arrays["grain"].tolist() == grains.tolist()
    typed = ase.io.read(tmp_path / "a.data", format="lammps-data")
    assert typed.arrays["type"].tolist() == grains.tolist() and set(typed.symbols) == {"Cu"}
    assert (tmp_path / "a.cif").read_text().count("_Q ") == sum(grains == 2)


def energy_in_lammps_eV(path, material, boundary):
    with closing(start_lammps()) as lmp:
        lmp.commands_list(["units metal", f"boundary {boundary}", f'read_data "{path}"'])
        load_potential(lmp, material.potential)
        lmp.command("run 0")
        return lmp.get_natoms(), lmp.get_thermo("pe")


@pytest.mark.parametrize("boundary", ["p p f", "p p p"])
@pytest.mark.parametrize("shape", [{"vacuum_A": 0}, {"repeat": (1, 5)}, {"orthogonal": True}])
def test_data_files_read_back_in_lammps(tmp_path, copper, shape, boundary):
    atoms = gbirr.build(gbirr.character("S5_100_36.87_531"), "Cu", **shape)
    write_structure(atoms, tmp_path / "a.data")
    count, energy_eV = energy_in_lammps_eV(tmp_path / "a.data", copper, boundary)
    assert count == len(atoms) and energy_eV < -3.3 * count


@pytest.mark.parametrize(
    ("name", "material", "shape", "energy_mJ_m2"),
    [
        ({"sigma": 3, "axis": "<110>", "plane": "{111}"}, CU, {}, 22.2),
        ({"sigma": 11, "axis": "<110>", "plane": "{113}"}, CU, {"orthogonal": True}, 309.8),
        ({"sigma": 3, "axis": "<110>", "plane": "{112}"}, ("Fe", "Fe_mm.eam.fs"), {}, 262.3),
        ({"boundary": "Σ9(221)"}, ("Si", "Si.sw"), {"thickness_A": 25}, 453.5),
    ],
)
def test_a_thick_periodic_cell_has_the_slabs_energy(name, material, shape, energy_mJ_m2):
    found = gbirr.relax(gbirr.character(**name), *material, effort="quick", periodic=True, **shape)
    assert found.energy_mJ_m2 == pytest.approx(energy_mJ_m2, abs=0.06) and all(found.atoms.pbc)
    assert found.details["periodic_energy_mJ_m2"] == pytest.approx(energy_mJ_m2, rel=0.005)


def test_the_printed_energy_is_that_of_the_file(tmp_path, copper):
    options = ("--element", CU[0], "--potential", CU[1], "--effort", "quick", "--periodic")
    shape = ("--thickness", 9, "--repeat", "2x1", "-o", tmp_path / "a.data")
    said = command("relax", "(111)/(115)", *options, *shape).stdout
    count, energy_eV = energy_in_lammps_eV(tmp_path / "a.data", copper, "p p p")
    area_A2 = ase.io.read(tmp_path / "a.data", format="lammps-data").cell.area(2)
    own = 16021.77 * (energy_eV - count * copper.energy_eV_atom) / 2 / area_A2
    assert f"periodic cell: {own:.1f} mJ/m² beside the slab's 639.3" in said


def test_the_advised_thickness_is_enough(tmp_path):
    build = ("build", "Σ3(112)", "--element", "Fe", "-o", tmp_path / "a.xyz", "--thickness")
    advised = re.search(r"to ([\d.]+) Å", command(*build, 5.7, status=2).stderr)[1]
    assert "symmetric tilt" in command(*build, advised).stdout
