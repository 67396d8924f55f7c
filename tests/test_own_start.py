"""`relax --start`: the user's own bicrystal, in any orientation, supercell and format."""

import json

import ase.build
import ase.io
import numpy as np
import pytest
from campaigns import gbirr as command

import gbirr

COPPER = ("Cu", "Cu_mishin1.eam.alloy")
HASTY = {"effort": "quick"}


@pytest.fixture(scope="module")
def tilt():
    return gbirr.relax("Σ5(310)", *COPPER, **HASTY)


def scrambled(atoms, seed):
    """Repeated, in other edges, turned, mirrored, shifted, shuffled, shaken and expanded."""
    rng = np.random.default_rng(seed)
    own = ase.build.make_supercell(atoms, [[2, 1, 0], [-1, 2, 0], [0, 0, 1]])
    own = own[rng.permutation(len(own))]
    order, turn = rng.permutation(3), np.linalg.qr(rng.normal(size=(3, 3)))[0] * 1.01
    positions_A = own.positions @ turn + rng.normal(0, 0.02, (len(own), 3)) + rng.normal(0, 9, 3)
    return ase.Atoms(own.numbers, positions_A, cell=(own.cell @ turn)[order], pbc=own.pbc[order])


@pytest.mark.parametrize(
    ("name", "element", "potential", "periodic"),
    [
        ("Σ5(310)", *COPPER, False),
        ("Σ3(112)", "Fe", "Fe_mm.eam.fs", True),
        ("(10-12) twin", "Mg", "Mg_mm.eam.fs", False),
        ("Σ3 (100)/(221)", *COPPER, False),
        ("Σ3(111)", "Si", "Si.sw", True),
    ],
)
def test_any_orientation_and_supercell_gives_the_same_energy(name, element, potential, periodic):
    found = gbirr.relax(name, element, potential, periodic=periodic, **HASTY)
    again = gbirr.relax(name, element, potential, start=scrambled(found.atoms, len(name)), **HASTY)
    assert again.details["start_energy_mJ_m2"] == pytest.approx(found.energy_mJ_m2, abs=0.6)


@pytest.mark.parametrize("file", ["a.data", "a.xyz", "POSCAR", "a.cif"])
def test_a_higher_structure_is_measured_and_does_not_become_the_result(tmp_path, file):
    searches = (
        gbirr.relax("Σ5(310)", "Fe", "Fe_mm.eam.fs", metastable=True, seed=seed, **HASTY)
        for seed in range(2, 30)
    )
    higher = next(each for found in searches for each in found.metastable)
    ase.io.write(tmp_path / file, higher, format="lammps-data" if "data" in file else None)
    words = ("Σ5(310)", "--element", "Fe", "--potential", "Fe_mm.eam.fs", "--effort", "quick")
    found = json.loads(command("relax", *words, "--start", tmp_path / file, "--json").stdout)
    assert found["start_energy_mJ_m2"] == pytest.approx(higher.info["energy_mJ_m2"], abs=0.5)
    assert found["start_energy_mJ_m2"] > 1 + found["energy_mJ_m2"]


@pytest.mark.parametrize(
    ("file", "name", "element", "potential", "published"),
    [
        ("Cu_S5_210", "Σ5(210)", *COPPER, 936),
        ("Cu_S5_210_n0.857", "Σ5(210)", *COPPER, 953),
        ("W_S27_552", "Σ27(552)[1-10]", "W", "W_Zhou04.eam.alloy", 2446),
        ("Si_S5_twist", "Σ5(001)", "Si", "Si.sw", 1049),
    ],
)
def test_the_dumps_of_grip_give_their_energies(
    reference_data, file, name, element, potential, published
):
    start = reference_data / "grip" / f"{file}.dump"
    found = gbirr.relax(name, element, potential, start=start, **HASTY)
    assert found.details["start_energy_mJ_m2"] == pytest.approx(published, abs=1)
    assert found.energy_mJ_m2 < published + 1


def test_another_structure_is_refused_with_what_it_is(tilt, tmp_path):
    def refused(start, found, name="Σ5(310)"):
        with pytest.raises(gbirr.InputError, match=found):
            gbirr.relax(name, *COPPER, start=start, **HASTY)

    refused(tilt.atoms, r"36\.9° apart, which meet on \{3 1 0\} and \{3 1 0\}.* not Σ5", "Σ5(210)")
    refused(ase.build.bulk("Cu", cubic=True).repeat(4), r"1 grain\(s\) of fcc")
    refused(ase.build.bulk("Cu", "bcc", 2.87, cubic=True).repeat(5), "bcc crystal")
    refused(gbirr.build("Σ5(310)", "Al"), "it has Al; give pure Cu")
    refused(gbirr.build("Σ5(310)", "Cu", lattice_constant_A=4.2), "a = 4.2")
    refused(ase.Atoms(tilt.atoms.numbers, tilt.atoms.positions), "no cell")
    refused(tmp_path / "none.xyz", "no such file")
    (tmp_path / "words.xyz").write_text("no atoms here")
    refused(tmp_path / "words.xyz", "words.xyz: ASE cannot read it")
