"""Solutes between the atoms, vacancies, and the vibrations of sites."""

import json
from dataclasses import replace

import ase.io
import numpy as np
import pytest
from ase import units
from ase.build import bulk
from ase.calculators.emt import EMT
from campaigns import gbirr as command
from test_solutes import CUSP, energies_eV, searched, written

import gbirr
from gbirr.engines.forces import Forces
from gbirr.materials.eam_file import Curve, read_eam
from gbirr.materials.settings import MaterialSettings
from gbirr.properties.segregation import local_hessian
from gbirr.properties.segregation.forces import Asked, prepared
from gbirr.properties.segregation.holes import random_starts_A
from gbirr.properties.segregation.isotherm import Pool
from gbirr.properties.segregation.places import Hosts, Place
from gbirr.properties.segregation.records import GRID_K, SiteEnergy
from gbirr.properties.segregation.swap import anywhere
from gbirr.properties.segregation.vibrations import Vibrations
from gbirr.structures.disorder import centre_of
from gbirr.structures.grain import all_of
from gbirr.structures.slab import perfect_slab

NICKEL = "NiAlH_jea.eam.alloy"


@pytest.fixture(scope="module")
def hydrogen():
    return gbirr.segregate(CUSP, "Ni", "H", NICKEL, effort="quick")


def test_hydrogen_in_nickel_needs_no_option_and_has_the_energies_of_whole_slabs(tmp_path):
    given = ("Σ5(310)", "--element", "Ni", "--potential", NICKEL, "--solute", "H", "-o", "h.xyz")
    given += ("--effort", "quick")
    found = json.loads(command("segregate", *given, "--json", cwd=tmp_path).stdout)
    in_bulk = [(s["energy_eV"], s["per_host"], s["neighbours"]) for s in found["bulk_sites"][:2]]
    assert np.array(in_bulk) == pytest.approx(np.array([(-2.192, 1, 6), (-1.783, 2, 4)]), abs=0.002)
    sites, atoms = found["sites"], ase.io.read(tmp_path / "h.xyz")
    assert {site["kind"] for site in sites} == {"interstitial"}
    assert min(site["segregation_energy_eV"] for site in sites) == pytest.approx(-0.328, abs=0.003)
    assert abs(sites[-1]["segregation_energy_eV"]) < 0.002 and sites[-1]["neighbours"] == 6
    assert sites[-1]["voronoi_volume_A3"] == pytest.approx(3.52**3 / 8, rel=0.01)
    assert atoms.symbols.count("H") == sum(site["multiplicity"] for site in sites)
    for site in sites:
        heights_A = atoms.positions[site["atoms"], 2] - atoms.info["boundary_height_A"]
        assert abs(heights_A) == pytest.approx(site["distance_A"], abs=0.02)
        room_A = atoms.get_distances(site["atoms"][-1], atoms.symbols.search("Ni"), True).min()
        assert 1.3 < room_A < 2 or site["segregation_energy_eV"] > 0.05


def test_random_starts_end_only_in_listed_sites():
    found = gbirr.segregate("Σ9(221)", "Ni", "H", NICKEL, effort="quick", vibrations=False)
    result, alloy = searched("Σ9(221)", "Ni", "H", NICKEL)
    with Forces(alloy) as forces:
        swapper, centre_A = prepared(forces, Asked("H", 0))[0], centre_of(result.best.slab)
        pure = swapper.with_room(result.best.slab, centre_A, 3)
        swaps = swapper.swaps(pure, hasty=True)
        starts_A = random_starts_A(Hosts(pure), (centre_A - 2.5, centre_A + 2.5), 120, 77)
        ends_eV = [swaps(Place("interstitial", each), anywhere).energy_eV for each in starts_A]
    assert abs(np.subtract.outer(ends_eV, energies_eV(found))).min(axis=1).max() < 0.005
    assert len(set(np.round(ends_eV, 2))) > 7


def test_sites_that_bind_nothing_hold_what_their_number_says():
    """The twin has a plane's holes as the crystal has, so only the energies give it an excess."""
    record = gbirr.segregate("Σ3(111)", "Ni", "H", NICKEL, effort="quick").details
    above_eV = record["bulk_sites"][1]["above_eV"]
    plain = {"vibrations_eV": None, "blocks": []}
    sites = [
        {key: site[key] for key in SiteEnergy.__annotations__}
        | plain
        | {"segregation_energy_eV": above_eV * (site["neighbours"] < 6), "states": None}
        for site in record["sites"]
    ]
    flat = record | {"sites": sites, "bulk_sites": [each | plain for each in record["bulk_sites"]]}
    assert abs(Pool([flat]).filling(600, 1e-4).excess_per_nm2) < 0.2e-4  # a plane has 19 per nm²


@pytest.mark.slow
def test_lammps_on_whole_slabs_finds_the_same_sites_and_vibrations(hydrogen):
    whole = gbirr.segregate(CUSP, "Ni", "H", NICKEL, effort="quick", engine="lammps", width_A=12)
    ours, theirs = (each.sites.head(8) for each in (hydrogen, whole))
    assert ours.multiplicity.tolist() == theirs.multiplicity.tolist()
    for column in ("segregation_energy_eV", "zero_point_eV", "free_energy_300K_eV"):
        assert ours[column].tolist() == pytest.approx(theirs[column].tolist(), abs=0.006)
    assert ours.embrittling_potency_eV[0] == pytest.approx(
        theirs.embrittling_potency_eV[0], abs=0.006
    )
    assert ours.segregation_energy_eV[0] == pytest.approx(-0.245, abs=0.003)


def test_the_analytic_hessian_is_that_of_lammps_forces_but_for_its_smoothing(monkeypatch):
    _, alloy = searched(CUSP, "Ni", "H", NICKEL)
    slab = perfect_slab(alloy.crystal, (1, 0, 0), 4).repeated(5, 5)
    hole_A = slab.mobile_A[np.argmin(abs(slab.mobile_A[:, 2]))] + [0.02, 0.05, 1.76]
    doped = slab.with_added(hole_A[None], all_of("H", 1))
    atoms = np.argsort(np.linalg.norm(doped.mobile_A - hole_A, axis=1))[:4]
    monkeypatch.setattr(local_hessian, "_BOND_SWING", 0.003)
    with Forces(alloy) as forces:
        analytic, by_forces = Vibrations(forces), Vibrations(forces)
        by_forces.hessian = None
        found_eV = analytic.of_slab_eV(doped, atoms)
        assert found_eV == pytest.approx(by_forces.of_slab_eV(doped, atoms), abs=0.004)
        alone_eV = analytic.of_slab_eV(doped, atoms[:1])
    # Three modes of one frequency: the zero-point energy gives the classical limit.
    kT_eV = units.kB * GRID_K[-1]
    assert alone_eV[-1] == pytest.approx(
        3 * kT_eV * np.log(2 * np.sinh(alone_eV[0] / 3 / kT_eV)), abs=0.01
    )
    assert 0.1 < alone_eV[0] < 0.25


def test_phosphorus_in_iron_has_both_kinds_on_one_scale():
    relaxed = gbirr.relax("Σ3(111)", "Fe", "FeP_mm.eam.fs", effort="quick")
    both, between = (
        gbirr.segregate(relaxed, "P", sites=each).sites for each in (None, "interstitial")
    )
    lowest_eV = both.query("flag.isna()").groupby("kind").segregation_energy_eV.min()
    assert lowest_eV.tolist() == pytest.approx([-0.548, -1.164], abs=0.005)
    assert set(between.kind) == {"interstitial"}
    assert between.query("flag.isna()").segregation_energy_eV.min() == pytest.approx(
        lowest_eV.iloc[0], abs=0.002
    )


def test_vacancies_need_one_element_and_an_absorbed_one_counts_once():
    found = gbirr.segregate("Σ9(221)", "Cu", "Vacancy", "Cu_mishin1.eam.alloy", effort="quick")
    # Mishin et al., Phys. Rev. B 63 (2001) 224106
    assert found.details["bulk_sites"][0]["energy_eV"] == pytest.approx(1.272, abs=0.002)
    absorbed = found.sites.query("absorbed")
    assert len(absorbed) > 1 and absorbed.flag.isna().all() and set(found.sites.kind) == {"vacancy"}
    assert np.ptp(absorbed.segregation_energy_eV) < 0.002 and np.count_nonzero(absorbed.states) == 1
    assert abs(energies_eV(found)[-1]) < 0.002


def test_hcp_has_its_two_kinds_of_hole(tmp_path):
    given = MaterialSettings(element="Ni", potential=NICKEL)
    path = written(
        tmp_path / "NiH.eam.fs", read_eam(given.find_potential(solutes=["H"])), ["Ni", "H"], [0, 1]
    )
    found = gbirr.segregate("(10-12) twin", "Ni", "H", path, lattice="hcp", effort="quick")
    holes = [
        (s["per_host"], s["neighbours"])
        for s in found.details["bulk_sites"]
        if s["kind"] == "interstitial"
    ]
    assert holes[0] == (1, 6) and holes[1][0] in (1, 2) and holes[1][1] in (4, 5)
    assert energies_eV(found).min() < -0.05 and abs(energies_eV(found)[-1]) < 0.002


def test_a_solute_that_collapses_is_refused_before_the_search(tmp_path):
    eam = read_eam(MaterialSettings(element="Ni", potential=NICKEL).find_potential(solutes=["H"]))
    r_A = eam.density.step * np.arange(len(eam.density.values))
    well = Curve(-60 * r_A * np.exp(-(r_A**2)), eam.density.step)
    soft = replace(
        eam, alloy=(*(replace(each, pair_eV_A=well) for each in eam.alloy[:2]), eam.alloy[2])
    )
    path = written(tmp_path / "soft.eam.fs", soft, ["Ni", "H"], [0, 1])
    for engine in ("core", "lammps"):
        with pytest.raises(gbirr.InputError, match="H collapses onto an atom of Ni"):
            gbirr.segregate(CUSP, "Ni", "H", path, effort="thorough", engine=engine)


@pytest.mark.slow
def test_a_calculators_vacancy_vibrates():
    search = {"guide": "Cu_mishin1.eam.alloy", "effort": "quick", "candidates": 1}
    found = gbirr.segregate("Σ3(111)", "Cu", "vacancy", calculator=EMT(), width_A=7, **search)
    crystal = bulk("Cu", a=found.details["lattice_constant_A"], cubic=True).repeat(3)
    holed = crystal[1:]
    crystal.calc, holed.calc = EMT(), EMT()
    rigid_eV = holed.get_potential_energy() - 107 / 108 * crystal.get_potential_energy()
    assert rigid_eV - 0.1 < found.details["bulk_sites"][0]["energy_eV"] < rigid_eV
    assert abs(energies_eV(found)).max() < 0.03 and 0 < abs(found.sites.entropy_kB[0]) < 0.3
