"""Compounds without a simulation: formulas, files, polarity, terminations and built cells."""

import json
from itertools import product

import ase.io
import numpy as np
import pytest
from ase.build import bulk
from ase.neighborlist import neighbor_list
from ase.spacegroup import crystal as from_space_group
from campaigns import gbirr as command

import gbirr
from gbirr.geometry.sites import symmetries_in
from gbirr.geometry.variants import as_simulated, variants_of
from gbirr.materials.material import crystal_of_host
from gbirr.structures.axes import Axes
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.cells import bicrystal_cell, primitive_cell
from gbirr.structures.slab import perfect_slab

FILES = {
    "FeS2": (["Fe", "S"], [(0, 0, 0), (0.385,) * 3], 205, 5.42),
    "FeSi": (["Fe", "Si"], [(0.137,) * 3, (0.842,) * 3], 198, 4.49),
    "SrTiO3": (["Sr", "Ti", "O"], [(0, 0, 0), (0.5,) * 3, (0.5, 0.5, 0)], 221, 3.9),
}
POLAR = ("Σ5(210)", "Σ3(111)", "Σ3 70.53° [01-1] (100)/(122)")


def saved(formula, folder, name="crystal.cif"):
    elements, sites, group, a_A = FILES[formula]
    from_space_group(elements, sites, spacegroup=group, cellpar=[a_A] * 3 + [90] * 3).write(
        folder / name
    )
    return str(folder / name)


def shells(cell, element):
    """The sorted distances from each atom of an element to its neighbours, signed by their kind."""
    first, second, _, apart_A = cell.pairs(4.0)
    signed_A = apart_A * np.where(cell.species[second] == element, 1, -1)
    return {
        (*np.sort(signed_A[first == each]).round(3),)
        for each in np.flatnonzero(cell.species == element)
    }


@pytest.mark.parametrize("formula", ["NiAl", "Ni3Al", "MgO", "UO2", "FeS2", "SrTiO3"])
@pytest.mark.parametrize("plane", [(1, 0, 0), (1, 1, 1), (2, 1, 0)])
def test_a_periodic_cell_without_a_boundary_is_the_crystal(formula, plane, tmp_path):
    crystal = crystal_of_host(
        formula, saved(formula, tmp_path) if formula in FILES else None
    ).scaled(5.0)
    slab = perfect_slab(crystal, plane)
    assert slab.is_stoichiometric and slab.excess_volume_A == pytest.approx(0, abs=1e-9)
    for element in crystal.elements:
        assert shells(bicrystal_cell(slab), element) == shells(primitive_cell(crystal), element)


@pytest.mark.parametrize("formula", ["NiAl", "Ni3Al", "MgO", "UO2", "SiC"])
@pytest.mark.parametrize("boundary", POLAR)
def test_a_built_cell_has_the_formula_and_no_clash(formula, boundary):
    crystal = crystal_of_host(formula, None)
    for periodic in {False, bool(crystal.inversion)}:
        atoms = gbirr.build(boundary, formula, periodic=periodic)
        assert atoms.symbols.formula.reduce()[0] == formula
        spacing_A = crystal.neighbour_distance_a * atoms.info["lattice_constant_A"]
        assert len(neighbor_list("d", atoms, 0.69 * spacing_A)) == 0


@pytest.mark.parametrize("formula", ["MgO", "UO2"])
@pytest.mark.parametrize("rows", ["1 0 0; 0 1 0; 0 0 1", "1 -1 0; 1 1 -2; 1 1 1"])
def test_an_ionic_slab_has_no_dipole(formula, rows):
    atoms = gbirr.build(gbirr.character(p=rows, q=rows), formula)
    anions = atoms.symbols == "O"
    assert atoms.positions[anions, 2].mean() == pytest.approx(atoms.positions[~anions, 2].mean())


def test_a_termination_has_the_excess_that_is_listed():
    for row in gbirr.terminations("Σ5(210)", "Ni3Al").itertuples():
        atoms = gbirr.build("Σ5(210)", "Ni3Al", termination=row.termination, periodic=True)
        excess = atoms.symbols.count("Ni") - 3 * atoms.symbols.count("Al")
        assert 50 * excess / atoms.cell.area(2) == pytest.approx(row.excess_per_nm2, abs=1e-4)
    assert row.excess_per_nm2 < -1


def test_atom_types_follow_the_formula(tmp_path):
    for formula, masses in (("NiAl", [58.7, 27.0]), ("AlNi", [27.0, 58.7])):
        command("build", "Σ5(310)", "--element", formula, "-o", tmp_path / "a.data")
        atoms = ase.io.read(tmp_path / "a.data", format="lammps-data")
        assert [atoms.get_masses()[atoms.arrays["type"] == n][0] for n in (1, 2)] == pytest.approx(
            masses, abs=0.1
        )


def test_the_twin_of_zinc_blende_has_three_variants_and_their_names_read_back():
    found = json.loads(command("cell", "Σ3(111)", "--lattice", "zincblende", "--json").stdout)
    assert found["variants"] == [f"S3_111_60.00_111_v{n}" for n in (1, 2, 3)]
    for name in found["variants"]:
        own = gbirr.identify(gbirr.character(name, lattice="zincblende"))
        assert own.id == name == gbirr.identify(gbirr.character(own.label, element="SiC")).id
    assert gbirr.identify(gbirr.character("Σ3(111)", lattice="B2")).id == "S3_111_60.00_111"


@pytest.mark.parametrize("formula", ["SiC", "FeS2", "FeSi"])
def test_only_the_crystals_own_rotations_keep_an_id(formula, tmp_path):
    crystal = crystal_of_host(formula, saved(formula, tmp_path) if formula in FILES else None)
    given, rng = (
        gbirr.character("S3_111_60.00_14.2.m7", lattice=crystal.lattice),
        np.random.default_rng(0),
    )
    own = [
        np.array(each)
        for each in sorted(symmetries_in(crystal.point_group))
        if np.linalg.det(each) > 0
    ]
    ids = []
    for variant in variants_of(given):
        p, q = (np.array(rows) @ own[rng.integers(len(own))] for rows in (variant.p, variant.q))
        flip = np.diag([1, -1, -1])
        same = [
            gbirr.character(p=a.tolist(), q=b.tolist(), lattice=crystal.lattice)
            for a, b in ((p, q), (flip @ q, flip @ p))
        ]
        ids += {gbirr.identify(each).id for each in (variant, *same)}
        for each in same:
            simulated, swapped = as_simulated(each)
            assert simulated == variant
            assert abs(
                np.linalg.det(Axes(Bicrystal(simulated, crystal), None, each, swapped=swapped).turn)
            ) == pytest.approx(1)
    assert len(set(ids)) == len(ids) == (8 if formula == "FeSi" else 4)


def test_a_file_gives_the_crystal_in_any_cell(tmp_path):
    named = gbirr.build("Σ3(111)", "SiC")
    for number, (cubic, name) in enumerate(product((True, False), ("a.cif", "POSCAR"))):
        atoms = bulk("SiC", "zincblende", 4.36, cubic=cubic).repeat((1, 1, 1 + number % 2))
        atoms.translate([0.3, 0.2, 0.1])
        atoms.write(tmp_path / name)
        crystal = crystal_of_host("SiC", str(tmp_path / name))
        assert (crystal.name, crystal.point_group, len(crystal.basis)) == ("F-43m", "-43m", 2)
        assert crystal.given_a_A == pytest.approx(named.info["lattice_constant_A"])
    bulk("Cu").write(tmp_path / "a.cif")
    assert crystal_of_host("Cu", str(tmp_path / "a.cif")).name == "fcc"


def test_mistakes_are_named(tmp_path):
    bulk("ZnO", "wurtzite", 3.25, c=5.2).write(tmp_path / "ZnO.cif")
    for formula, given, said in (
        ("Ni3Al", {"lattice": "B2"}, "does not fit B2"),
        ("Ni", {"lattice": "B2"}, "does not fit B2"),
        ("NiS2", {"lattice": saved("FeS2", tmp_path)}, "sites are for FeS2"),
        ("ZnO", {"lattice": tmp_path / "ZnO.cif"}, "not cubic, since its space group is P6_3mc"),
        ("ZnO", {"lattice": tmp_path / "none.cif"}, "no such file"),
        ("NiQ", {"lattice": "B2"}, "not a chemical symbol"),
        ("NiTi", {}, "give its lattice"),
        ("NiTi", {"lattice": "b2"}, "give its lattice constant"),
        ("SiC", {"periodic": True}, "no centre of inversion"),
        ("Cu", {"termination": 0}, "only a compound"),
    ):
        with pytest.raises(gbirr.InputError, match=said):
            gbirr.build("Σ5(310)", formula, **given)
