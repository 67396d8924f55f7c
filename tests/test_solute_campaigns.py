"""Campaigns with solutes."""

import re

import ase.io
import numpy as np
import pytest
from campaigns import Folder
from campaigns import gbirr as command

CONFIG = {
    "name": "doped",
    "material": {"element": "Ni", "potential": "NiAlH_jea.eam.alloy"},
    "families": [
        {"name": "a", "type": "list", "boundaries": ["Σ11(113)", "Σ5(210)"]},
        {"name": "b", "type": "list", "boundaries": ["Σ11(113)"]},
    ],
    "search": {"effort": "quick", "max_trials": 10, "structures_kept": 1},
    "mobility": False,
    "solutes": "Al",
    "segregation": {"check_sites": 1},
    "plots": {"formats": ["png"], "dpi": 50},
}


@pytest.mark.slow
def test_a_further_solute_reruns_nothing_else_and_the_tables_agree(tmp_path):
    folder = Folder(tmp_path, CONFIG)
    assert folder.run() == ["check_sites", *sorted(["cleave", "energy", "segregate"] * 2)]
    assert re.search(r"segregation 0\.00[1-9]", folder.output)
    assert re.search(r"Al: mean .* LAMMPS differs by [01]\.\d meV at most, at 1 of", folder.output)
    sites, spectra = folder.table("sites.csv"), folder.table("spectra.csv").set_index("id")
    assert len(spectra) == 3 and spectra["boundaries"]["all"] == 2
    own = sites[sites["boundary_site"] & sites["flag"].isna()]
    mean_eV = np.average(own["segregation_energy_eV"], weights=own["sites_per_nm2"])
    assert spectra["mean_eV"]["all"] == pytest.approx(mean_eV, abs=1e-5)
    (checked,) = sites.dropna(subset="lammps_eV").itertuples()
    assert 0 < abs(checked.lammps_eV - checked.segregation_energy_eV) < 0.002
    table = folder.table()
    assert (table["work_of_separation_mJ_m2"] < table["rigid_work_of_separation_mJ_m2"]).all()

    folder.config |= {
        "solutes": ["Al", "H"],
        "segregation": {"check_sites": 0, "temperatures_K": 450},
    }
    assert folder.run() == ["segregate"] * 2
    again = folder.table("sites.csv")
    assert again["segregation_energy_eV"][again["solute"] == "Al"].equals(
        sites["segregation_energy_eV"]
    )
    assert set(folder.table("isotherms.csv")["temperature_K"]) == {450}
    assert len([*folder.results.glob("figures/solutes/**/*.png")]) == 2 + 2 + 4

    path = folder.results / spectra["folder"].dropna().iloc[0] / "sites.extxyz"
    painted_eV = ase.io.read(path).arrays["segregation_energy_eV"]
    assert painted_eV.min() == pytest.approx(
        spectra.dropna(subset="folder")["lowest_eV"].iloc[0], abs=1e-4
    )
    command("report", cwd=tmp_path)
    page = (folder.results / "report.html").read_text()
    assert page.count('<img alt="H at ') == 2 and "segregation energies of Al and H" in page
    for path in folder.results.glob("*.csv"):
        table = folder.table(path.name)
        assert {*table.element, *table.potential} <= {"Ni", "NiAlH_jea.eam.alloy"}

    mine = folder.results / "figures" / "mine.png"
    mine.touch()
    folder.config |= {"solutes": [], "material": {"element": "Al", "potential": "Al_mm.eam.fs"}}
    folder.config["families"] = [folder.config["families"][1] | {"name": "renamed"}]
    assert folder.run() == ["energy"] and "spectra.csv" not in folder.output
    left = {p.name for p in folder.results.iterdir()} & {"sites.csv", "report.html", "sheets"}
    figures = {path.name for path in (folder.results / "figures").rglob("*.png")}
    assert not left and figures == {"mine.png", "renamed.png"}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "grain"), [("(100)/(122)", "Q"), ("(122)/(100)", "P")])
def test_a_site_lies_in_the_grain_that_the_user_named(tmp_path, name, grain):
    folder = Folder(tmp_path, CONFIG | {"segregation": {"check_sites": 0}})
    folder.config["search"] = {"effort": "quick"}
    folder.config["families"] = [{"name": "a", "type": "list", "boundaries": [name]}]
    folder.run()
    strongest = folder.table("sites.csv").nsmallest(1, "segregation_energy_eV").iloc[0]
    assert (strongest.grain, round(strongest.segregation_energy_eV, 2)) == (grain, -0.2)


@pytest.mark.slow
def test_a_boundary_that_gives_way_stays_out_of_the_pool(tmp_path):
    gliding = "S3_111_60.00_621"  # an incoherent twin
    folder = Folder(tmp_path, CONFIG | {"segregation": {"check_sites": 0}})
    folder.config["search"] = {"effort": "quick", "structures_kept": 1}
    folder.config["families"] = [{"name": "a", "type": "list", "boundaries": [gliding, "Σ11(113)"]}]
    folder.run()
    assert "without 1 of the boundaries" in folder.output
    sites, spectra = folder.table("sites.csv"), folder.table("spectra.csv").set_index("id")
    assert sites["flag"].eq("unsteady").equals(sites["id"].eq(gliding))
    pooled, own, other = (spectra.loc[name] for name in ("all", gliding, sites["id"].iloc[-1]))
    assert np.isnan(own["mean_eV"]) and own["flagged_share"] == 1 and "gives way" in own["caution"]
    same = ["boundaries", "mean_eV", "sites_per_nm2", "lowest_eV"]
    assert pooled[same].equals(other[same])
    per_nm2 = sites[sites["boundary_site"]].groupby("id")["sites_per_nm2"].sum()
    assert pooled["flagged_share"] == pytest.approx(per_nm2[gliding] / per_nm2.sum(), abs=1e-4)
    isotherms = folder.table("isotherms.csv").set_index("id")["excess_per_nm2"]
    assert gliding not in isotherms and isotherms["all"].notna().any()
    np.testing.assert_array_equal(isotherms["all"], isotherms[other.name])

    folder.config["families"][0]["boundaries"].pop()
    assert folder.run() == [] and "Al: no spectrum" in folder.output


def test_a_solute_that_the_potential_lacks_stops_the_run_at_once(tmp_path):
    folder = Folder(tmp_path, CONFIG | {"solutes": ["Al", "Mg"]})
    folder.run(status=2)
    assert "config.yaml: solutes: NiAlH_jea.eam.alloy has no Mg, only Ni, Al, H" in folder.output
    assert not folder.results.exists()


@pytest.mark.slow
def test_a_calculator_takes_solutes(tmp_path):
    folder = Folder(tmp_path, CONFIG | {"solutes": ["Au"], "segregation": {"width_A": 5}})
    folder.config["material"] = {"element": "Cu", "calculator": "ase.calculators.emt:EMT"}
    folder.config["families"].pop(0)
    folder.config["search"] |= {"guide": "Cu_mishin1.eam.alloy", "candidates": 1}
    assert folder.run() == ["cleave", "energy", "segregate"]
    pooled = folder.table("spectra.csv").iloc[0]
    assert (pooled["engine"], pooled["width_A"]) == ("calculator", 5) and pooled["lowest_eV"] < -0.1
