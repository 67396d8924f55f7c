"""Structures lie in the user's axes. The atoms themselves are asked, by how they diffract."""

import ase.io
import numpy as np
import pytest
import yaml
from campaigns import gbirr as run_gbirr
from examples import characters
from hypothesis import assume, given, settings

import gbirr
from gbirr.geometry.crystal import CRYSTALS
from gbirr.geometry.symmetry import canonical
from gbirr.structures.atoms import slab_atoms
from gbirr.structures.axes import Axes
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.formats import write_structure
from gbirr.structures.shapes import placed
from gbirr.structures.slab import join_grains

P, Q = "1 1 1; -1 -4 5; 3 -2 -1", "1 1 1; -4 -1 5; 2 -3 1"


def order_in(atoms, grain, rows, a_A, c_over_a=None, deep=1.0):
    """1 if the grain is a crystal with these directions along x and y, and about 0 otherwise."""
    edges = np.eye(3) / 2
    if c_over_a:
        edges = np.array([(1, 0, 0), (-0.5, 0.75**0.5, 0), (0, 0, c_over_a)])
    x, y = np.array(rows[:2]) @ edges
    box = np.array([x, np.cross(np.cross(x, y), x), np.cross(x, y)])
    box /= np.linalg.norm(box, axis=1, keepdims=True)
    own_A = atoms.positions[atoms.arrays["grain"] == grain]
    own_A = own_A[np.argsort(own_A[:, 2] * (1 if grain == 1 else -1))][: int(deep * len(own_A))]
    steps = own_A @ box @ np.linalg.inv(edges * a_A) * ((3, 3, 2) if c_over_a else 1)
    return np.abs(np.exp(2j * np.pi * steps).mean(axis=0)).min()


def assert_in_axes(atoms, p, q, a_A, c_over_a=None):
    assert order_in(atoms, 1, p, a_A, c_over_a, deep=0.4) > 0.9
    assert order_in(atoms, 2, q, a_A, c_over_a, deep=0.4) > 0.9
    assert atoms.cell[0, 1] == 0 < atoms.cell[1, 1]
    heights_A = [atoms.positions[atoms.arrays["grain"] == grain, 2].mean() for grain in (1, 2)]
    assert 0 < heights_A[0] < heights_A[1] < atoms.cell[2, 2]


@pytest.mark.parametrize("orthogonal", [False, True])
def test_a_built_cell_has_the_given_axes(orthogonal):
    boundary = gbirr.character(p=P, q=Q)
    atoms = gbirr.build(boundary, "Ni", orthogonal=orthogonal)
    assert_in_axes(atoms, boundary.p, boundary.q, 3.52)
    assert order_in(atoms, 1, np.roll(boundary.p, 1, axis=0), 3.52) < 0.5
    assert atoms.cell[0, 0] == pytest.approx(3.52 * 3**0.5)
    assert (atoms.cell[1, 0] == 0) >= orthogonal
    assert atoms.info["orientation_q"].tolist() == [list(row) for row in boundary.q]


@settings(max_examples=40)
@given(characters(3))
def test_the_simulated_cell_turns_into_any_description_of_it(boundary):
    assume(boundary.sigma > 1 and gbirr.irreducible_cell(boundary).area < 40)
    simulated, swapped = canonical(boundary)
    bicrystal = Bicrystal(simulated, CRYSTALS["fcc"].scaled(4.0))
    atoms = slab_atoms(join_grains(bicrystal, 12.0, 2.0), 0.0)
    turned = placed(atoms, Axes(bicrystal, None, boundary, swapped=swapped))
    assert_in_axes(turned, boundary.p, boundary.q, 4.0)
    assert turned.get_volume() == pytest.approx(atoms.get_volume())


@pytest.mark.parametrize(
    ("name", "element", "axis"),
    [
        ("Σ7(321)[111]", "Cu", (1, 1, 1)),
        ("Σ3(112)", "Fe", (1, 1, 0)),
        ("Σ5(310)", "Cu", (0, 0, 1)),
        ("Σ7(21-30)[0001]", "Mg", (0, 0, 1)),
        ("(11-22) twin", "Mg", (0, 1, 1)),
    ],
)
def test_a_named_tilt_has_its_axis_along_x(name, element, axis):
    boundary = gbirr.character(name, element=element)
    assert sorted(map(abs, boundary.p[0])) == sorted(axis)
    atoms = gbirr.build(boundary, element, orthogonal=True)
    assert_in_axes(
        atoms, boundary.p, boundary.q, atoms.info["lattice_constant_A"], boundary.c_over_a
    )
    assert np.abs(atoms.info["tilt_axis"]).tolist() == [1, 0, 0]


def test_hexagonal_matrices_keep_their_x():
    rows = {"p": "1 0 -1 -1; -1 2 -1 0; 1 0 -1 2", "q": "-1 0 1 1; 1 -2 1 0; 1 0 -1 2"}
    boundary = gbirr.character(**rows, element="Mg")
    atoms = gbirr.build(boundary, "Mg", orthogonal=True)
    assert atoms.info["orientation_p"][0].tolist() == [1, 0, -1, -1]
    assert np.abs(atoms.info["tilt_axis"]).tolist() == [0, 1, 0]
    assert_in_axes(atoms, boundary.p, boundary.q, 3.21, boundary.c_over_a)


def test_a_thin_cell_is_widened_without_waste():
    twist = gbirr.character(p="7 1 0; -1 7 0; 0 0 1", q="5 5 0; -5 5 0; 0 0 1")
    w, v = gbirr.build(twist, "Cu", min_width_A=30).cell[:2, :2]
    area_A2 = w[0] * v[1]
    assert min(area_A2 / np.linalg.norm([w, v], axis=1)) >= 30
    assert area_A2 < 2.5 * 30**2


@pytest.mark.parametrize("name", ["a.data", "POSCAR", "a.cif", "a.xyz"])
def test_every_format_says_what_it_holds_and_can_be_read(name, tmp_path):
    atoms = gbirr.build(gbirr.character(p=P, q=Q), "Ni", periodic=True)
    atoms.info["potential"] = "Ni u3.eam"
    write_structure(atoms, tmp_path / name)
    head = "".join((tmp_path / name).read_text().splitlines()[:2])
    assert all(word in head for word in (atoms.info["id"], "Ni u3.eam", "orientation_p", "_q"))
    read = ase.io.read(tmp_path / name, format="lammps-data" if name == "a.data" else None)
    assert read.get_chemical_formula() == atoms.get_chemical_formula()


@pytest.mark.slow
def test_a_campaign_stores_and_exports_each_row_in_its_axes(tmp_path):
    grains = {"p": "1 1 -2; -1 1 0; 1 1 1", "q": "-5 -5 2; 1 -1 0; 1 1 5"}
    rows = [{"name": "one"} | grains, {"name": "other", "p": grains["q"], "q": grains["p"]}]
    for order in (rows, rows[::-1]):
        config = {
            "name": order[0]["name"],
            "material": {"element": "Cu", "potential": "Cu_mishin1.eam.alloy"},
            "families": [
                {"name": each["name"] + "s", "type": "list", "boundaries": [each]} for each in order
            ],
            "search": {"effort": "quick", "max_trials": 10},
            "mobility": False,
            "plots": {"formats": ["png"], "dpi": 50},
        }
        (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
        run_gbirr("run", "energies", cwd=tmp_path)
        run_gbirr("export", order[1]["name"], "-o", "second.xyz", cwd=tmp_path)
        root = tmp_path / "results" / config["name"]
        table = gbirr.load_results(root)
        assert set(table.grains_swapped) == {False, True}
        files = (root / table.folder[0] / "structure.extxyz", tmp_path / "second.xyz")
        for row, atoms in zip(order, map(ase.io.read, files), strict=True):
            own = gbirr.character(p=row["p"], q=row["q"])
            assert_in_axes(atoms, own.p, own.q, 3.6149)
            assert atoms.info["potential"] == "Cu_mishin1.eam.alloy"
