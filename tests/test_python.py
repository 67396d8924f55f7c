"""The functions for one boundary, as a user of ASE would call them."""

import json
import pickle

import pytest
from campaigns import SMALL, Folder
from campaigns import gbirr as command

import gbirr

BRIEF = {
    "min_size_a": 2,
    "equilibration_ps": 1,
    "max_time_ps": 2,
    "repeats": 2,
    "protocol": "short",
}


@pytest.fixture(scope="module")
def relaxed():
    return gbirr.relax("Σ3(111)", "Fe", "AlFe_mm.eam.fs", effort="quick")


@pytest.mark.parametrize(("name", "element"), [("Σ5(310)", "Cu"), ("(10-12) twin", "Mg")])
def test_a_name_serves_as_its_character(name, element):
    character = gbirr.character(name)
    assert gbirr.identify(name) == gbirr.identify(character)
    assert gbirr.irreducible_cell(name) == gbirr.irreducible_cell(character)
    assert gbirr.build(name, element) == gbirr.build(
        gbirr.character(name, element=element), element
    )
    with pytest.raises(gbirr.InputError, match="5 is no boundary"):
        gbirr.relax(5, "Cu", "Cu_mishin1.eam.alloy")


def test_properties_start_from_the_result_of_relax_and_do_not_search_again(relaxed, monkeypatch):
    searched = gbirr.segregate("Σ3(111)", "Fe", "Al", "AlFe_mm.eam.fs", effort="quick")
    monkeypatch.setattr("gbirr.search.single.run_search", None)
    sent = pickle.loads(pickle.dumps(relaxed))
    for found in (
        gbirr.segregate(sent, "Al"),
        gbirr.segregate(relaxed, "Fe", "Al", "AlFe_mm.eam.fs"),
    ):
        assert found.sites.equals(searched.sites)
    pure = gbirr.cleave(relaxed).work_of_separation_mJ_m2
    assert pure == pytest.approx(searched.work_of_separation_mJ_m2, abs=0.5)
    assert len(gbirr.mobility(relaxed, forces_eV_atom=0.1, **BRIEF).velocities) == 1


@pytest.mark.parametrize("other", [{"potential": "Fe_mm.eam.fs"}, {"element": "Al"}, {"seed": 2}])
def test_a_structure_is_not_passed_off_as_another_searchs(relaxed, other):
    with pytest.raises(gbirr.InputError, match=f"{next(iter(other))} is not that of the result"):
        gbirr.cleave(relaxed, **other)


def test_a_mobility_is_that_of_a_campaign_and_each_keeps_one_potential(tmp_path):
    folder, name = Folder(tmp_path), "S5_100_36.87_031"
    folder.config |= {"search": {"effort": "quick"}, "selection": {}}
    folder.config["families"] = [{"name": "one", "type": "list", "boundaries": [name]}]
    folder.run("table")
    keys = SMALL["mobility"] | {"store": tmp_path / "store", "effort": "quick"}
    found, again = (gbirr.mobility(name, "Al", "Al_mm.eam.fs", **keys) for _ in range(2))
    row = folder.table().iloc[0]
    assert abs(found.mobility_m_s_GPa - row.mobility_m_s_GPa) < 2 * row.mobility_err_m_s_GPa
    assert again.velocities.equals(found.velocities)
    of_mobility = {key for key in row.index if "mobility" in key and "extremum" not in key}
    assert of_mobility <= found.details.keys() and json.loads(json.dumps(found.details))
    for root in (folder.results, tmp_path / "store"):
        assert len([*root.rglob("*.eam.fs")]) == 1

    atoms = gbirr.load_structure(folder.results, "Σ5(310)", periodic=True, repeat=(2, 1))
    assert atoms.pbc.all() and atoms.info["energy_mJ_m2"] == pytest.approx(
        row.energy_mJ_m2, rel=0.01
    )
    with pytest.raises(gbirr.InputError, match="give a rank from 0 to"):
        gbirr.load_structure(folder.results, name, rank=9)


def test_the_commands_print_what_the_functions_give(relaxed):
    given = ["Σ3(111)", "--element", "Fe", "--potential", "AlFe_mm.eam.fs", "--effort", "quick"]
    work_mJ_m2 = gbirr.cleave(relaxed).work_of_separation_mJ_m2
    assert f"{work_mJ_m2:.0f} mJ/m² relaxed" in command("cleave", *given).stdout
    brief = [
        "--protocol",
        "short",
        "--min-size",
        2,
        "--max-time",
        2,
        "--repeats",
        2,
        "--force",
        0.1,
    ]
    said = command("mobility", *given, *brief, "--temperature", 500, "--temperature", 700).stdout
    assert "at 500 K, " in said and "at 700 K, " in said and said.count("Å/ps") == 2
    assert "temperatures_K" in command("mobility", *given, "--temperature", -1, status=2).stderr
