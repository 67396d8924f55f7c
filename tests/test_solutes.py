"""One solute at one boundary."""

import json
from dataclasses import replace
from pathlib import Path

import ase.io
import numpy as np
import pandas as pd
import pytest
from ase.calculators.emt import EMT
from ase.optimize import BFGS
from campaigns import gbirr as command
from examples import SIGMA5_TILT

import gbirr
from gbirr.engines.forces import Forces
from gbirr.geometry.crystal import CRYSTALS
from gbirr.materials.eam_file import read_eam
from gbirr.materials.settings import MaterialSettings
from gbirr.properties.segregation.forces import Asked, alloy_of, prepared
from gbirr.properties.segregation.places import Place
from gbirr.properties.segregation.sites import Symmetry
from gbirr.properties.segregation.survey import survey
from gbirr.search.measurement import measure
from gbirr.structures.disorder import centre_of
from gbirr.structures.merging import merged
from gbirr.structures.neighbourhoods import around_mobile_A, is_bulk, voronoi_volume_A3
from gbirr.structures.slab import join_grains, perfect_slab

IRON = ("Σ3(111)", "--element", "Fe", "--potential", "AlFe_mm.eam.fs", "--effort", "quick")
CUSP = gbirr.character("Σ11(113)")


def energies_eV(found):
    return found.sites["segregation_energy_eV"].to_numpy()


def searched(name, element, solute, potential):
    search = gbirr.relax(name, element, potential, effort="quick").search
    return search.result(None), alloy_of(search.material, search.potential_with(solute), solute)


def distinct_sites(slab, centre_A, depth_A):
    return Symmetry(slab, centre_A, depth_A).atom_sites()


def written(path, eam, labels, kinds):
    """An eam/fs file. `kinds` says for each label whether it is the host, 0, or the solute, 1."""
    pairs = np.reshape([eam, *eam.alloy], (2, 2))
    sizes = (len(eam.embedding_eV.values), eam.embedding_eV.step, len(eam.density.values))
    lines = [
        "",
        "",
        "",
        f"2 {' '.join(labels)}",
        "{} {} {} {} {}".format(*sizes, eam.density.step, eam.cutoff_A),
    ]
    for own in kinds:
        lines += ["26 55.85 2.85 bcc", *pairs[own, own].embedding_eV.values]
        lines += [value for other in kinds for value in pairs[other, own].density.values]
    for i, j in ((0, 0), (1, 0), (1, 1)):
        lines += [*pairs[kinds[i], kinds[j]].pair_eV_A.values]
    path.write_text("\n".join(map(str, lines)) + "\n")
    return path


def test_aluminium_in_irons_twin_has_the_published_values(tmp_path):
    arguments = ("segregate", *IRON, "--solute", "al", "--json", "-o", "sites.xyz")
    found = json.loads(command(*arguments, cwd=tmp_path).stdout)
    sites = found["sites"]
    # From the examples of pyiron, with the same potential
    published_eV = [0.074, -0.049, 0.189, -0.039, 0.002, 0.048]
    assert [s["segregation_energy_eV"] for s in sites[:6]] == pytest.approx(published_eV, abs=0.003)
    assert found["energy_mJ_m2"] == pytest.approx(1308, abs=0.5)
    assert found["work_of_separation_mJ_m2"] == pytest.approx(2621, abs=0.5)
    assert found["rigid_work_of_separation_mJ_m2"] == pytest.approx(2898, abs=0.5)
    # In plain LAMMPS, Al costs 0.144 and 0.138 eV in the first two layers of Fe (111).
    assert sites[1]["embrittling_potency_eV"] == pytest.approx(-0.050 - 0.141, abs=0.003)
    assert [site["multiplicity"] for site in sites[:3]] == [1, 2, 2]
    assert [site["boundary_site"] for site in sites[:4]] == [True, False, True, False]
    assert sites[-1]["distance_A"] > 10 and abs(sites[-1]["segregation_energy_eV"]) < 0.002

    atoms = ase.io.read(tmp_path / "sites.xyz")
    assert set(atoms.symbols) == {"Fe"} and (tmp_path / "sites.png").stat().st_size > 20_000
    for site in sites:
        own = atoms[site["atoms"]]
        assert own.arrays["segregation_energy_eV"] == pytest.approx(
            site["segregation_energy_eV"], abs=1e-7
        )
        heights_A = own.positions[:, 2] - atoms.info["boundary_height_A"]
        assert abs(heights_A) == pytest.approx(site["distance_A"], abs=0.02)


def test_the_host_under_another_name_gives_zero_and_the_files_order_does_not_matter(tmp_path):
    given = MaterialSettings(element="Fe", potential="AlFe_mm.eam.fs")
    eam = read_eam(given.find_potential(solutes=["Al"]))

    def by(name, labels, kinds):
        path = written(tmp_path / f"{name}.eam.fs", eam, labels, kinds)
        return energies_eV(gbirr.segregate(SIGMA5_TILT, "Fe", "Al", path, effort="quick"))

    assert np.abs(by("twin", ["Al", "Fe"], [0, 0])).max() < 3e-4
    first, last = by("first", ["Fe", "Al"], [0, 1]), by("last", ["Al", "Fe"], [1, 0])
    assert first == pytest.approx(last, abs=1e-6) and np.ptp(first) > 0.05


@pytest.mark.slow
def test_a_large_misfit_agrees_with_lammps_in_a_whole_slab():
    call = (CUSP, "Cu", "Zr", "CuZr_mm.eam.fs")
    local = gbirr.segregate(*call, effort="quick")
    whole = gbirr.segregate(*call, effort="quick", engine="lammps", width_A=20, vibrations=False)
    assert (local.details["sites_engine"], whole.details["sites_engine"]) == ("core", "lammps")
    assert energies_eV(local)[:5] == pytest.approx(energies_eV(whole)[:5], abs=0.006)
    assert energies_eV(local)[0] < -0.3
    ours_A, theirs_A = (each.sites["solute_shift_A"][:5].tolist() for each in (local, whole))
    assert ours_A == pytest.approx(theirs_A, abs=0.01) and max(ours_A) > 0.03
    ours, theirs = (each.sites["embrittling_potency_eV"][0] for each in (local, whole))
    assert ours == pytest.approx(theirs, abs=0.006)
    assert local.work_of_separation_mJ_m2 == pytest.approx(whole.work_of_separation_mJ_m2, abs=0.5)


@pytest.mark.slow
def test_a_calculator_gives_what_ase_finds_by_itself():
    search = {"guide": "Cu_mishin1.eam.alloy", "effort": "quick", "candidates": 1}
    found = gbirr.segregate(
        CUSP, "Cu", "Au", calculator=EMT(), width_A=7, vibrations=False, **search
    )
    pure = gbirr.relax(CUSP, "Cu", calculator=EMT(), periodic=True, min_width_A=7, **search)

    def substitution_eV(atoms, atom):
        atoms.calc = EMT()
        before_eV, atoms.symbols[atom] = atoms.get_potential_energy(), "Au"
        BFGS(atoms, logfile=None).run(0.01)
        return atoms.get_potential_energy() - before_eV

    pure.atoms.calc = EMT()
    z, per_atom_eV = pure.atoms.get_scaled_positions()[:, 2], pure.atoms.get_potential_energies()
    # The two boundaries are half a cell apart.
    waves = np.exp(4j * np.pi * z)
    phases = np.angle(waves / ((per_atom_eV - np.median(per_atom_eV)) ** 2 @ waves))
    at_boundary_eV, in_bulk_eV = (
        substitution_eV(pure.atoms.copy(), int(pick(abs(phases))))
        for pick in (np.argmin, np.argmax)
    )
    assert energies_eV(found)[0] == pytest.approx(at_boundary_eV - in_bulk_eV, abs=0.015)
    assert energies_eV(found)[0] < -0.15


def test_sites_that_count_as_one_have_one_energy_in_any_supercell():
    result, alloy = searched("Σ9(221)", "Ni", "Al", "NiAlH_jea.eam.alloy")
    slab, centre_A = result.best.slab, centre_of(result.best.slab)
    sites = distinct_sites(slab, centre_A, 3)
    tiled = distinct_sites(slab.repeated(2, 1), centre_A, 3)
    assert sorted(len(site.atoms) for site in tiled) == sorted(
        2 * len(site.atoms) for site in sites
    )
    with Forces(alloy, "auto") as forces:
        swapper, *_ = prepared(forces, Asked("Al", 15))
        pure = swapper.with_room(slab, centre_A, 3)
        places = [[Place("substitutional", slab.mobile_A[a], a) for a in s.atoms] for s in sites]
        found_eV = [[swapper.swap(pure, place).energy_eV for place in own] for own in places]
    assert max(map(np.ptp, found_eV)) < 0.002 < np.ptp([own[0] for own in found_eV]) / 20
    assert max(map(len, found_eV)) > 1

    broken_A = slab.mobile_A.copy()
    broken_A[next(site for site in sites if len(site.atoms) > 1).atoms[0]] += 0.05
    assert {
        len(s.atoms) for s in distinct_sites(replace(slab, mobile_A=broken_A), centre_A, 3)
    } == {1}


@pytest.mark.parametrize("lattice", CRYSTALS)
def test_a_rattled_crystal_is_bulk_but_for_the_neighbours_of_a_vacancy(lattice):
    crystal = CRYSTALS[lattice].scaled(4.0)
    slab = perfect_slab(crystal, (1, 0, 0)).repeated(6, 6)
    volumes_A3 = [*map(voronoi_volume_A3, around_mobile_A(slab, 40)[[0, 7]])]
    assert volumes_A3 == pytest.approx([crystal.volume_A3_atom] * 2)
    rattled_A = slab.mobile_A + np.random.default_rng(0).normal(0, 0.02, slab.mobile_A.shape)
    assert is_bulk(replace(slab, mobile_A=rattled_A)).all()
    holed = replace(slab, mobile_A=rattled_A).without(np.argmin(abs(rattled_A[:, 2])))
    neighbours = {"fcc": 12, "hcp": 12, "bcc": 14, "diamond": 16, "sc": 18}
    assert (~is_bulk(holed)).sum() == neighbours[lattice]


def test_a_site_that_rearranges_the_boundary_is_flagged_and_a_lower_structure_is_kept():
    result, alloy = searched("S43_332_60.77_655", "Fe", "P", "FeP_mm.eam.fs")
    a_A = alloy.lattice_constant_A
    joined = join_grains(result.best.slab.bicrystal, 2 * a_A, a_A, shift_A=(1.0, 0.5))
    with Forces(alloy, "auto") as forces:
        metastable = measure(forces.reference, merged(joined, 0.5 * a_A), 4 * a_A)
        found = survey(metastable, metastable.centre_A, forces, Asked("P", 15, "substitutional"))
    flagged = [site for site in found.sites if site.flag == "rearranged"]
    assert flagged and not any(site.in_spectrum or site.embrittling_potency_eV for site in flagged)
    assert result.best.energy_mJ_m2 - 10 < found.lower.energy_mJ_m2 < metastable.energy_mJ_m2 - 1
    assert len(flagged) < len(found.sites) / 2


@pytest.mark.parametrize(
    ("given", "solute", "lines"),
    [
        ({"element": "Al", "potential": "AlCu.adp"}, "Cu", "* * {0} Al Cu"),
        (
            {"element": "Cu", "potential": "Cu_u3.eam", "extra_files": "Ag_u3.eam"},
            "Ag",
            "1 1 {0}\n2 2 {1}",
        ),
        (
            {
                "element": "Al",
                "potential": "AlSiMgCuFe.meam",
                "pair_coeff": "* * library.meam AlS SiS MgS CuS FeS {0} AlS",
            },
            "Mg",
            "* * {1} AlS SiS MgS CuS FeS {0} AlS MgS",
        ),
        (
            {"element": "Be", "lattice": "bcc", "potential": "WBe_Wood_PRB2019.snap"},
            "W",
            "1 2 zbl 74 4\n2 2 zbl 74 74\n1 1 zbl 4 4\n* * snap {1} {2} Be W",
        ),
    ],
)
def test_the_solute_becomes_the_second_type(given, solute, lines):
    potential = MaterialSettings(**given).find_potential(solutes=[solute])
    assert sorted(potential.pair_coeff.split("\n")) == sorted(lines.split("\n"))


@pytest.mark.parametrize(
    ("element", "solute", "given", "said"),
    [
        ("Ni", "Mg", {"potential": "NiAlH_jea.eam.alloy"}, "has no Mg, only Ni, Al, H"),
        ("Cu", "Ag", {"potential": "Cu_u3.eam"}, "add the .eam file of Ag"),
        ("Si", "Ge", {"potential": "Si.sw"}, "has no Ge, only Si"),
        ("W", "Re", {"potential": "WBe_Wood_PRB2019.snap"}, "has no Re, only W, Be"),
        (
            "Cu",
            "Ni",
            {"pair_style": "morse 6", "pair_coeff": "* * 0.34 1.36 2.87"},
            "names no elements",
        ),
        ("Fe", "fe", {"potential": "AlFe_mm.eam.fs"}, "Fe is the host"),
        ("Fe", "Al, P", {"potential": "AlFe_mm.eam.fs"}, "not one chemical symbol"),
        ("Cu", "Fe", {"calculator": EMT(), "guide": "none"}, "does not work with Fe in Cu"),
    ],
)
def test_a_solute_that_cannot_work_is_refused_before_the_search(element, solute, given, said):
    with pytest.raises(gbirr.InputError, match=said):
        gbirr.segregate(CUSP, element, solute, effort="thorough", **given)


@pytest.mark.parametrize(
    ("name", "site", "energy_eV"), [("Σ5(210)", 1, 0.181), ("Σ3(111)", 0, 0.167)]
)
def test_phosphorus_finds_its_place_off_the_centre_of_a_wide_site(name, site, energy_eV):
    given = {"effort": "quick", "sites": "substitutional"}
    found = gbirr.segregate(gbirr.character(name), "Fe", "P", "FeP_mm.eam.fs", **given)
    assert energies_eV(found)[site] == pytest.approx(energy_eV, abs=0.005)


@pytest.mark.slow
def test_lammps_finds_that_place_too_and_goes_on_while_the_solute_feels_the_boundary():
    call = (gbirr.character("Σ3(111)"), "Fe", "P", "FeP_mm.eam.fs")
    plain = {"effort": "quick", "engine": "lammps", "sites": "substitutional", "vibrations": False}
    whole = gbirr.segregate(*call, width_A=14, **plain)
    assert energies_eV(whole)[0] == pytest.approx(0.167, abs=0.015)
    call = (gbirr.character("Σ3(111)"), "Fe", "Al", "AlFe_mm.eam.fs")
    whole = gbirr.segregate(*call, width_A=14, **plain)
    last = whole.sites.distance_A > whole.sites.distance_A.max() - 2
    assert whole.sites.distance_A.max() > 10 and np.abs(energies_eV(whole)[last]).max() < 0.002


def test_in_strained_grains_the_energies_die_away_on_both_sides():
    arguments = ("(0001)/(10-11)", "--element", "Zr", "--potential", "CuZr_mm.eam.fs", "--json")
    arguments += ("--solute", "Cu", "--sites", "substitutional", "--no-vibrations")
    found = json.loads(command("segregate", *arguments, "--effort", "quick").stdout)
    far = pd.DataFrame(found["sites"]).query("distance_A > 20")
    means_eV = far.groupby("grain").segregation_energy_eV.mean()
    # Against the free crystal they would be −8 and +18 meV.
    assert found["strain"] > 0.005 and means_eV.tolist() == pytest.approx([0, 0], abs=0.001)


@pytest.mark.slow
def test_a_calculators_passing_error_costs_no_site(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    given = {"guide": "Cu_mishin1.eam.alloy", "effort": "quick", "candidates": 1, "width_A": 5}
    given |= {"calculator": "calculators:Moody", "store": tmp_path, "vibrations": False}
    monkeypatch.setenv("SULKS_AFTER", "20")
    with pytest.raises(gbirr.SimulationError, match="a site could not be relaxed"):
        gbirr.segregate(CUSP, "Cu", "Au", **given)
    monkeypatch.delenv("SULKS_AFTER")
    assert gbirr.segregate(CUSP, "Cu", "Au", **given).sites.flag.isna().all()
