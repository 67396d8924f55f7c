import ase.io
import numpy as np
import pytest
from ase.neighborlist import neighbor_list
from examples import CRYSTAL, SIGMA5_TILT, characters, lattices
from hypothesis import assume, given, settings

import gbirr
from gbirr.geometry.crystal import CRYSTALS
from gbirr.geometry.system import CUBIC
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.formats import write_structure

ATOMS_PER_A3 = {"sc": 1, "bcc": 2, "fcc": 4, "diamond": 8}


def built(character, lattice, **options):
    assume(gbirr.irreducible_cell(character, lattice).area < 12)
    return gbirr.build(
        character, "Cu", lattice=lattice, lattice_constant_A=3.0, thickness_A=12, **options
    )


@given(characters(3), lattices)
def test_atom_counts_are_exact(character, lattice):
    bicrystal = Bicrystal(character, CRYSTALS[lattice])
    for grain in (bicrystal.lower, bicrystal.upper):
        height = grain.height(2.0)
        volume_a3 = bicrystal.area_a2 * height * grain.height_unit_A
        assert len(grain.sites(-3, height - 3)) == pytest.approx(volume_a3 * ATOMS_PER_A3[lattice])


@settings(max_examples=25)
@given(characters(2), lattices)
def test_no_pair_is_too_close_across_any_image(character, lattice):
    for periodic in (False, True):
        atoms = built(character, lattice, periodic=periodic)
        assert (
            len(neighbor_list("d", atoms, 0.699 * 3 * CRYSTALS[lattice].neighbour_distance_a)) == 0
        )


@pytest.mark.parametrize("lattice", ATOMS_PER_A3)
def test_a_periodic_cell_without_a_boundary_is_the_perfect_crystal(lattice):
    atoms = gbirr.build(CRYSTAL, "Cu", lattice=lattice, lattice_constant_A=3.0, periodic=True)
    neighbours = np.bincount(
        neighbor_list("i", atoms, 3.01 * CRYSTALS[lattice].neighbour_distance_a)
    )
    assert set(neighbours) == {{"sc": 6, "bcc": 8, "fcc": 12, "diamond": 4}[lattice]}
    assert len(atoms) / atoms.get_volume() == pytest.approx(ATOMS_PER_A3[lattice] / 27)


def test_the_two_boundaries_of_a_periodic_cell_are_alike():
    atoms = gbirr.build(
        gbirr.character(axis="001", angle=36.87, plane="-1 3 5"), "Cu", periodic=True
    )
    i, distances_A = neighbor_list("id", atoms, 3.3)
    surroundings = np.bincount(i, distances_A**-6)
    upper = atoms.get_scaled_positions()[:, 2] > 0.5
    assert np.ptp(surroundings) > 0.2 * surroundings.mean()
    assert np.sort(surroundings[upper]) == pytest.approx(np.sort(surroundings[~upper]))


def cube_axes(atoms, height):
    """The fcc cell's edges in the box frame, from the second neighbours of one atom."""
    i, vectors_A = neighbor_list("iD", atoms, 3.01)
    z_A = atoms.positions[:, 2]
    edges = vectors_A[i == np.argmin(np.abs(z_A - np.quantile(z_A, height)))] / 3
    edges = edges[np.linalg.norm(edges, axis=1) > 0.99]
    second = next(edge for edge in edges if abs(edge @ edges[0]) < 1e-6)
    return np.array([edges[0], second, np.cross(edges[0], second)])


@settings(max_examples=25)
@given(characters(2))
def test_rotation_and_plane_are_recovered_from_the_atoms(character):
    atoms = built(character, "fcc")
    lower, upper = cube_axes(atoms, 0.25), cube_axes(atoms, 0.75)
    cubic, to_q = np.array(CUBIC.point_group), np.array(character.rotation.to_q) / character.sigma
    normal = np.array(character.p[2]) / np.linalg.norm(character.p[2])
    frames_p = [frame for frame in cubic @ lower if np.allclose(frame[:, 2], normal)]
    assert any(
        np.allclose(frame_q @ frame_p.T, to_q) for frame_p in frames_p for frame_q in cubic @ upper
    )


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(
    ("name", "file_format"),
    [("a b.data", "lammps-data"), ("POSCAR", "vasp"), ("a.xyz", "extxyz"), ("a.cif", "cif")],
)
def test_files_read_back_as_the_same_structure(tmp_path, name, file_format, periodic):
    atoms = gbirr.build(SIGMA5_TILT, "Cu", thickness_A=10, periodic=periodic)
    write_structure(atoms, tmp_path / name)
    back = ase.io.read(tmp_path / name, format=file_format)
    assert back.get_chemical_formula() == atoms.get_chemical_formula()
    assert np.sort(neighbor_list("d", back, 3)) == pytest.approx(
        np.sort(neighbor_list("d", atoms, 3)), abs=1e-3
    )


def test_too_many_atoms_are_refused_at_once():
    with pytest.raises(gbirr.InputError, match="atoms; the limit is 2,000,000"):
        gbirr.build(gbirr.character(axis="001", angle=36.87, plane="100003 7 99991"), "Cu")
