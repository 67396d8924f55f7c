"""The energies, phases and motion of compounds."""

import re
from contextlib import closing
from dataclasses import replace

import ase.io
import numpy as np
import pytest
from ase.spacegroup import crystal as from_space_group
from campaigns import Folder
from examples import ROOT

import gbirr
from gbirr.engines.core.dynamics import Bath, Dynamics
from gbirr.engines.engine import MJ_M2_PER_EV_A2, Loaded
from gbirr.engines.forces import Forces
from gbirr.engines.lammps_instance import load_potential, start_lammps
from gbirr.properties.mobility.swept_order import swept_order
from gbirr.search.measurement import measure, require_intact_grains
from gbirr.search.reordering import reordered
from gbirr.search.single import SingleSearch
from gbirr.structures.formats import write_structure
from gbirr.structures.slab import perfect_slab
from gbirr.support.errors import SimulationError
from gbirr.thermal.comparison import Comparison
from gbirr.thermal.harmonic import entropy_mJ_m2_K

NIAL, QUICK = "NiAlH_jea.eam.alloy", {"effort": "quick"}
UNLIKE_PLANES = "Σ3 70.53° [01-1] (100)/(122)"


@pytest.fixture(scope="module")
def nial():
    return gbirr.relax("Σ5(210)", "NiAl", NIAL, **QUICK)


@pytest.fixture(scope="module")
def basak(tmp_path_factory):
    path = tmp_path_factory.mktemp("ionic") / "basak.in"
    path.write_text(
        re.findall(r"```text\n(.+?)```", (ROOT / "docs/compounds.md").read_text("utf-8"), re.S)[0]
    )
    return path


def in_stock_lammps_eV(atoms, material, folder):
    """Of the data file that a user gets."""
    write_structure(atoms, folder / "cell.data")
    with closing(start_lammps()) as lmp:
        style = "charge" if material.potential.charges else "atomic"
        lmp.commands_list(["units metal", f"atom_style {style}", f'read_data "{folder}/cell.data"'])
        load_potential(lmp, material.potential)
        lmp.command("run 0")
        return lmp.get_thermo("pe")


@pytest.mark.parametrize(
    ("formula", "potential"), [("NiAl", NIAL), ("AlNi3", NIAL), ("SiC", "SiC.tersoff")]
)
def test_a_perfect_crystal_has_no_energy_on_a_plane_of_one_element(formula, potential):
    rows = "1 0 0; 0 1 0; 0 0 1"
    found = gbirr.relax(gbirr.character(p=rows, q=rows), formula, potential, **QUICK)
    assert found.energy_mJ_m2 == pytest.approx(0, abs=0.02)
    with Forces(material := found.search.material) as forces:
        for plane in ((1, 1, 1), (2, 1, 0), (3, 1, 1)):
            slab = perfect_slab(material.crystal, plane)
            assert measure(forces.reference, slab, 12).energy_mJ_m2 == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("formula", ["NiAl", "Ni3Al"])
def test_the_energy_between_polar_caps_is_that_of_a_periodic_cell(formula, tmp_path):
    found = gbirr.relax(UNLIKE_PLANES, formula, NIAL, periodic=True, **QUICK)
    atoms, material = found.atoms, found.search.material
    assert atoms.symbols.formula.reduce()[0] == formula
    excess_eV = in_stock_lammps_eV(atoms, material, tmp_path) - len(atoms) * material.energy_eV_atom
    assert excess_eV / 2 / atoms.cell.area(2) * MJ_M2_PER_EV_A2 == pytest.approx(
        found.energy_mJ_m2, abs=1
    )


def test_neither_the_formulas_order_nor_a_file_changes_the_energy(nial, tmp_path):
    from_space_group(
        ["Al", "Ni"], [(0, 0, 0), (0.5,) * 3], spacegroup=221, cellpar=[2.9] * 3 + [90] * 3
    ).write(tmp_path / "a.cif")
    other = gbirr.relax("Σ5(210)", "AlNi", NIAL, lattice=tmp_path / "a.cif", seed=2, **QUICK)
    assert other.energy_mJ_m2 == pytest.approx(nial.energy_mJ_m2, abs=0.3)


def test_free_sites_are_relaxed(tmp_path):
    sites = [(0.137,) * 3, (0.842,) * 3]
    from_space_group(["Ni", "Al"], sites, spacegroup=198, cellpar=[4.55] * 3 + [90] * 3).write(
        tmp_path / "a.cif"
    )
    search = SingleSearch("Σ3(111)", "NiAl", NIAL, lattice=tmp_path / "a.cif")
    with search.opened(), Forces(search.material) as forces:
        forces.reference.load(perfect_slab(search.material.crystal, (1, 1, 1)).thickened(0, 0, 12))
        assert abs(forces.reference.read().forces_eV_A[-20:]).max() < 0.005
    assert search.material.crystal.basis != search.given.crystal.basis


def test_antisites_are_healed_and_an_antiphase_boundary_is_refused(nial):
    slab = perfect_slab(nial.search.material.crystal, (1, 1, 0), 4).repeated(3, 3)
    pair = [np.flatnonzero(slab.species == each)[7] for each in ("Ni", "Al")]
    assert (reordered(slab.substituted(pair, ["Al", "Ni"])).species == slab.species).all()
    assert reordered(slab) is None
    require_intact_grains(slab)
    upper = slab.mobile_A[:, 2] > 4
    with pytest.raises(SimulationError, match="antiphase"):
        require_intact_grains(
            slab.substituted(upper, np.where(slab.species[upper] == "Ni", "Al", "Ni"))
        )


def test_the_coherent_twin_of_silicon_carbide_is_far_below_those_with_wrong_bonds():
    twin, wrong = (
        gbirr.relax(f"Σ3(111) variant {n}", "SiC", "SiC.tersoff", **QUICK) for n in (1, 2)
    )
    assert abs(twin.energy_mJ_m2) < 1 and wrong.energy_mJ_m2 > 1000
    assert wrong.details["id"].endswith("_v2") and wrong.atoms.symbols.formula.reduce()[0] == "SiC"


@pytest.mark.slow
def test_a_phase_with_an_excess_has_the_grand_potential_of_a_periodic_cell(nial, tmp_path):
    found = gbirr.phases(nial)
    table, stable = found.phases, found.details["chemical_potential"]
    assert (
        table.excess_per_nm2[0] == 0 and table.excess_per_nm2.min() < 0 < table.excess_per_nm2.max()
    )
    assert stable["poor_eV"] < stable["rich_eV"] <= 0
    row = table.loc[table.excess_per_nm2.idxmax()]
    atoms = gbirr.relax("Σ5(210)", "NiAl", NIAL, phase=int(row.phase), periodic=True, **QUICK).atoms
    material, nickel_eV = nial.search.material, -4.45 + stable["rich_eV"]
    potentials_eV = {"Ni": nickel_eV, "Al": 2 * material.energy_eV_atom - nickel_eV}
    grand_eV = in_stock_lammps_eV(atoms, material, tmp_path) - sum(
        map(potentials_eV.get, atoms.symbols)
    )
    assert grand_eV / 2 / atoms.cell.area(2) * MJ_M2_PER_EV_A2 == pytest.approx(
        row.energy_rich_mJ_m2, abs=2
    )
    assert atoms.info["energy_mJ_m2"] == pytest.approx(row.energy_mJ_m2, abs=2)


def test_the_entropy_owes_nothing_to_the_caps_or_to_the_route():
    found = gbirr.relax(UNLIKE_PLANES, "NiAl", NIAL, **QUICK)
    material, best = found.search.material, found.search.structure(None)
    with Forces(material) as forces, Forces(material, "lammps") as plain:
        perfect = perfect_slab(material.crystal, (1, 0, 0), 4).thickened(0, 0, 12)
        assert entropy_mJ_m2_K(Comparison.of(perfect, forces), forces) == pytest.approx(
            0, abs=0.002
        )
        own = entropy_mJ_m2_K(cold := best.for_vibrations(forces), forces)
        thicker = Comparison.of(cold.boundary.thickened(19, 21, cold.boundary.cap_A), forces)
        assert entropy_mJ_m2_K(thicker, forces) == pytest.approx(own, abs=0.01)
        assert entropy_mJ_m2_K(cold, plain) == pytest.approx(own, abs=0.02)


def test_each_element_moves_with_its_own_mass(nial):
    slab = perfect_slab(nial.search.material.crystal, (1, 0, 0)).repeated(5, 5)
    with Forces(nial.search.material) as forces:
        atoms, bath = Loaded.of(slab), Bath("langevin", 600, 0.1, 1)
        run = Dynamics(forces.core, atoms, 0 * atoms.positions_A, 0.003, bath, weighed=True)
        run.after(400)
        ends = [run.after(30) for _ in range(20)]
    squares = np.mean([end.velocities_A_ps[-len(slab.species) :] ** 2 for end in ends], axis=(0, 2))
    assert squares[slab.species == "Al"].mean() / squares[
        slab.species == "Ni"
    ].mean() == pytest.approx(58.69 / 26.98, rel=0.05)
    assert np.mean([end.temperature_K for end in ends]) == pytest.approx(600, rel=0.04)


def test_settling_in_tiers_comes_close_to_a_compounds_minimum(nial):
    slab = nial.search.structure(None).between_caps(6.0)
    shaken = replace(
        slab, mobile_A=slab.mobile_A + np.random.default_rng(0).normal(0, 0.05, slab.mobile_A.shape)
    )
    with Forces(nial.search.material) as forces:
        forces.core.load(shaken)
        forces.core.settle(1e-3, 300)
        quick, exact = forces.core.read_settled(), forces.core.read()
    inner = abs(slab.positions_A()[:, 2]) < 6
    assert quick.energies_eV[inner] == pytest.approx(exact.energies_eV[inner], abs=1e-3)
    assert abs(exact.forces_eV_A[inner]).max() < 0.01


def test_the_order_behind_a_boundary_falls_with_its_antisites(nial):
    crystal, rng = nial.search.material.crystal, np.random.default_rng(0)
    slab = perfect_slab(crystal, (1, 0, 0), 8).repeated(12, 12)
    edges_A = np.tile(slab.bicrystal.lower.translations_a() * crystal.a_A, (2, 1))
    wrong = (slab.mobile_A[:, 2] < 0) & (rng.random(len(slab.species)) < 0.2)
    species = np.where((slab.species == "Ni") ^ wrong, "Ni", "Al")
    assert swept_order(slab.mobile_A, species, edges_A, crystal, 0, 20) == pytest.approx(
        0.6, abs=0.06
    )
    assert swept_order(slab.mobile_A, slab.species, edges_A, crystal, 0, 20) == pytest.approx(
        1, abs=0.02
    )
    assert swept_order(slab.mobile_A, species, edges_A, crystal, 0, 2) is None


def test_urania_has_its_published_crystal_and_twin_in_a_neutral_cell(basak, tmp_path):
    found = gbirr.relax("Σ3(111)", "UO2", basak, **QUICK)
    atoms, material = found.atoms, found.search.material
    assert (material.lattice_constant_A, 3 * material.energy_eV_atom) == pytest.approx(
        (5.4544, -43.235), abs=1e-3
    )
    assert 800 < found.energy_mJ_m2 < 1030  # Zhang et al. give 1000
    assert atoms.pbc.all() and atoms.get_initial_charges().sum() == pytest.approx(0, abs=1e-9)
    excess_eV = in_stock_lammps_eV(atoms, material, tmp_path) - len(atoms) * material.energy_eV_atom
    assert excess_eV / 2 / atoms.cell.area(2) * MJ_M2_PER_EV_A2 == pytest.approx(
        found.energy_mJ_m2, abs=5
    )


@pytest.mark.slow
def test_a_calculator_gets_a_guide_with_both_elements():
    found = gbirr.relax(
        "Σ3(111)", "Cu3Au", calculator="ase.calculators.emt:EMT", periodic=True, **QUICK
    )
    assert found.details["guide"] == "auto" and found.details["guide_force_error_eV_A"] < 0.1
    assert abs(found.energy_mJ_m2) < 40 and found.atoms.symbols.formula.reduce()[0] == "Cu3Au"


def test_what_cannot_work_is_refused_before_the_search(basak):
    for call, formula, given, said in (
        (gbirr.segregate, "NiAl", {"solute": "H"}, "segregation does not work for a compound"),
        (gbirr.cleave, "NiAl", {}, "cleavage does not work"),
        (gbirr.diffuse, "NiAl", {"temperature_K": 900}, "diffusion does not work"),
        (gbirr.relax, "NiAl", {"start": "a.xyz"}, "start does not work"),
        (gbirr.relax, "FeAl", {}, "Fe"),
        (gbirr.free_energy, "NiAl", {"quantum": True}, "quantum does not work"),
        (gbirr.mobility, "SiC", {"potential": "SiC.tersoff"}, "mobility does not work"),
        (gbirr.relax, "SiC", {"potential": "SiC.tersoff", "periodic": True}, "no centre"),
        (gbirr.relax, "O2U", {"potential": basak}, "has a charge of \\+3.6"),
        (gbirr.relax, "UO2", {"potential": basak, "guide": "none"}, "cannot be searched directly"),
        (gbirr.free_energy, "UO2", {"potential": basak}, "a free energy does not work"),
        (gbirr.relax, "U", {"potential": basak, "lattice": "fcc"}, "kspace_style"),
    ):
        with pytest.raises(gbirr.InputError, match=said):
            call("Σ5(310)", formula, **{"potential": NIAL, "effort": "thorough"} | given)


@pytest.mark.slow
@pytest.mark.parametrize("formula", ["NiAl", "UO2", "SiC"])
def test_a_campaign_exports_cells_that_have_the_formula(formula, basak, tmp_path):
    folder, potentials = Folder(tmp_path), {"NiAl": NIAL, "UO2": str(basak), "SiC": "SiC.tersoff"}
    folder.config["material"] = {"element": formula, "potential": potentials[formula]}
    folder.config["families"] = [{"name": "one", "type": "list", "boundaries": [UNLIKE_PLANES]}]
    folder.config["search"]["max_trials"] = 8
    del folder.config["selection"]
    if formula != "NiAl":
        del folder.config["mobility"]
    folder.run()
    (row,) = folder.table().itertuples()
    assert row.status == "done" and (row.mobility_flag == "not run") == (formula != "NiAl")
    stored = ase.io.read(folder.results / row.folder / "structure.data", format="lammps-data")
    for atoms in (stored, gbirr.load_structure(folder.results, row.id, repeat=(2, 1))):
        assert atoms.symbols.formula.reduce()[0] == formula
    assert (
        atoms.info["energy_mJ_m2"] == pytest.approx(row.energy_mJ_m2) and atoms.info["id"] == row.id
    )
