"""Hexagonal metals in LAMMPS: the bulk, energies, solutes, mobility and a campaign."""

import json
from contextlib import closing

import ase.io
import numpy as np
import pandas as pd
import pytest
from ase.calculators.emt import EMT
from campaigns import Folder
from campaigns import gbirr as command
from examples import search
from experiments import BRIEF

import gbirr
from gbirr.engines.bulk.relaxation import relax_bulk
from gbirr.engines.engine import Reading
from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.engines.strained import strained
from gbirr.engines.targets.lammps_source import LammpsSource
from gbirr.engines.targets.target import Target
from gbirr.guides.linear_eam import fit_eam
from gbirr.guides.samples import crystal_samples
from gbirr.inputs.config import read_config
from gbirr.materials.calculator import calculator_of
from gbirr.materials.settings import MaterialSettings
from gbirr.properties.mobility.settings import MobilitySettings
from gbirr.report.page.methods import methods_of
from gbirr.results.tables import Results
from gbirr.search.measurement import measure, measure_as_is
from gbirr.search.moves import random_start, rattled
from gbirr.search.settings import SearchSettings
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.cells import PeriodicCell, primitive_cell
from gbirr.structures.grain import all_of
from gbirr.structures.merging import merged
from gbirr.structures.slab import join_grains

ZR = "Zr_mm.eam.fs"


def bulk_of(element, potential, lattice="hcp"):
    given = MaterialSettings(element=element, potential=potential)
    return relax_bulk(element, lattice, given.find_potential())


@pytest.fixture(scope="module")
def zirconium():
    return bulk_of("Zr", ZR)


def test_both_lattice_constants_relax_to_the_published_ones(zirconium):
    """Plowman and Race, J. Nucl. Mater. 568 (2022) 153853. The file's header has 3.2203 Å."""
    a_A = zirconium.lattice_constant_A
    assert (a_A, a_A * zirconium.c_over_a) == pytest.approx((3.2341, 5.1677), abs=1e-4)


def test_a_calculator_relaxes_both_too():
    material = relax_bulk("Cu", "hcp", calculator_of(EMT()))
    cell = primitive_cell(material.crystal)
    atoms = ase.Atoms("Cu2", cell.positions_A, cell=cell.edges_A, pbc=True, calculator=EMT())
    assert np.abs(atoms.get_stress()).max() < 1e-4


@pytest.mark.parametrize("plane", ["0001", "10-10", "11-20", "10-12", "21-33"])
def test_a_perfect_crystal_gives_zero(zirconium, plane):
    """Grain Q is indexed after a turn by 60°, which swaps the sublattices."""
    character = gbirr.character(axis="0001", angle=60, plane=plane)
    slab = join_grains(Bicrystal(character, zirconium.crystal), 10, 2 * zirconium.cutoff_A)
    with closing(LammpsEngine(zirconium)) as engine:
        engine.load(slab)
        assert measure_as_is(engine.read(), zirconium).energy_mJ_m2 == pytest.approx(0, abs=1e-5)


def test_the_starts_cover_both_terminations_of_each_grain(zirconium):
    bicrystal, rng = (
        Bicrystal(gbirr.character("Σ1 (10-10)"), zirconium.crystal),
        np.random.default_rng(0),
    )
    ends = set()
    for _ in range(60):
        slab = random_start(bicrystal, 9, 3, rng)
        grains_A = slab.lower_sites(-9999, 9999), slab.upper_sites(-9999, 9999)
        counts = [
            np.isin(slab.mobile_A[:, 2].round(6), sites[:, 2].round(6)).sum() for sites in grains_A
        ]
        if sum(counts) == len(slab.mobile_A):  # nothing was merged
            ends.add((counts[0] % 2, counts[1] % 2))
    assert len(ends) == 4


def test_the_search_is_at_or_below_the_published_energies(zirconium):
    """Plowman and Race, as above, who did not vary the number of atoms."""
    budget = SearchSettings(effort="quick").resolved(zirconium.potential)
    for name, published_mJ_m2 in (("Σ7(21-30)", 544.4), ("Σ13(31-40)", 575.2)):
        found = search(gbirr.character(name), zirconium, budget)
        assert 0.98 < found.best.energy_mJ_m2 / published_mJ_m2 < 1.005 and found.engine == "core"


def test_grips_titanium_structure_has_its_energy_and_its_cell(reference_data):
    titanium = bulk_of("Ti", "Ti.meam.spline")
    atoms = ase.io.read(reference_data / "hcp" / "Ti_S7_2130_n0.dump", format="lammps-dump-text")
    area_a2 = gbirr.irreducible_cell(gbirr.character("Σ7(21-30)"), titanium.crystal).area
    assert atoms.cell.area(2) == pytest.approx(
        2 * area_a2 * titanium.lattice_constant_A**2, rel=1e-4
    )
    with closing(LammpsSource(titanium)) as source:
        cell = PeriodicCell(
            np.diag([*atoms.cell.lengths()[:2], 200]), atoms.positions, all_of("Ti", len(atoms))
        )
        energies_eV = source.evaluate(cell, atomic=True).energies_eV - titanium.energy_eV_atom
    inner = (atoms.positions[:, 2] > 15) & (atoms.positions[:, 2] < 55)
    assert energies_eV[inner].sum() / atoms.cell.area(2) * 16021.77 == pytest.approx(462, rel=0.005)


def test_the_energy_of_strained_grains_does_not_grow_with_their_thickness(zirconium):
    character = gbirr.character("Σ7 [10-10] twist", element="Zr")
    bicrystal = Bicrystal(character, zirconium.crystal)
    start = rattled(merged(join_grains(bicrystal, 9, 3), 2.0), 0.02, np.random.default_rng(0))
    with closing(LammpsEngine(strained(zirconium, bicrystal))) as engine:
        thin = measure(engine, start, 20)
        thick = measure(engine, thin.slab, 50, thin.centre_A)
    assert thick.energy_mJ_m2 == pytest.approx(thin.energy_mJ_m2, abs=0.15)
    unstrained = measure_as_is(Reading(thick.slab, np.zeros(0), thick.energies_eV), zirconium)
    assert unstrained.energy_mJ_m2 > thick.energy_mJ_m2 + 3


def test_a_fitted_guide_keeps_both_lattice_constants(zirconium, tmp_path):
    with closing(LammpsSource(zirconium)) as source:
        samples = crystal_samples(zirconium, Target(source, "Zr"))
    guide = fit_eam(samples, zirconium).written(tmp_path / "guide.eam.alloy")
    with closing(LammpsSource(guide)) as source:
        found = source.evaluate(primitive_cell(guide.crystal), atomic=False)
    assert np.abs(found.stress_eV_A3).max() < 1e-5 and guide.c_over_a == zirconium.c_over_a


def test_a_slab_goes_to_another_ratio_with_its_grains_on_their_sites(zirconium):
    character = gbirr.character("(10-12) twin")
    slabs = [
        join_grains(Bicrystal(character, crystal), 12, 3)
        for crystal in (zirconium.crystal, zirconium.crystal.scaled(3.2, 1.63))
    ]
    moved = slabs[0].rescaled(slabs[1].bicrystal, 3)
    low, high = moved.inner_faces
    sites_A = np.vstack([moved.lower_sites(low, 0), moved.upper_sites(0, high)])
    apart_A = moved.mobile_A - sites_A
    apart_A[:, :2] -= np.rint(apart_A[:, :2] @ np.linalg.inv(moved.cell_A)) @ moved.cell_A
    assert np.abs(apart_A).max() < 1e-6


def test_a_solute_feels_a_twin_and_not_the_crystal_beyond():
    twin = gbirr.character("(10-11) twin")
    found = gbirr.segregate(twin, "Zr", "Cu", "CuZr_mm.eam.fs", effort="quick")
    sites = found.sites.sort_values("distance_A")
    assert sites.boundary_site.iloc[0] and not sites.boundary_site.iloc[-1]
    energies_eV = sites.segregation_energy_eV.abs()
    assert energies_eV.iloc[:3].max() > 0.05 and energies_eV.iloc[-1] < 0.01


@pytest.mark.slow
def test_a_campaign_gives_twins_exports_and_the_twinning_shear(tmp_path):
    config = {
        "name": "zr",
        "material": {"element": "Zr", "potential": ZR},
        "families": [
            {"name": "tilts", "type": "symmetric_tilt", "axis": "11-20", "max_area_a2": 2.5},
            {
                "name": "pair",
                "axis": "0001",
                "sigma": 7,
                "tilt_plane": "{21-30}",
                "ratios": ["1/7"],
            },
        ],
        "selection": {"n_exam": "all"},
        "search": {"effort": "quick", "max_trials": 8, "structures_kept": 1},
        "mobility": BRIEF | {"only": ["twin_10m12"], "forces_eV_atom": [0.05], "max_time_ps": 24},
        "plots": {"formats": ["png"], "dpi": 60},
    }
    folder = Folder(tmp_path, config)
    folder.run()
    table = folder.table().set_index("id")
    assert set(table.status) == {"done"} and set(table.strain) == {0} and len(table) == 5
    twin, mixed = table.loc["twin_10m12"], table[table.boundary_class == "mixed"].iloc[0]
    record = next(folder.results.glob("bulk/*.json")).read_text()
    ratio = json.loads(record)["material"]["c_over_a"]
    assert twin.shear_coupling == pytest.approx((3 - ratio**2) / (ratio * 3**0.5), rel=0.1)
    assert twin.coordinate == pytest.approx(2 * np.degrees(np.arctan(ratio / 3**0.5)))
    assert (
        pd.isna(twin.sigma) and twin.s_sigma_iir == twin.area and twin.driving_force == "symmetric"
    )
    assert mixed.phi_deg == pytest.approx(np.degrees(np.arctan((28 / 3) ** 0.5 * ratio / 7)))

    methods = " ".join(methods_of(Results(folder.results)).paragraphs)
    assert f"c/a = {ratio:.4f}" in methods and "not strained" in methods and "{0002}" in methods

    command("export", "(10-12) twin", "--periodic", "--orthogonal", "-o", "a.xyz", cwd=tmp_path)
    atoms = ase.io.read(tmp_path / "a.xyz")
    assert atoms.info["energy_mJ_m2"] == pytest.approx(twin.energy_mJ_m2, abs=0.1)
    assert atoms.cell.angles() == pytest.approx(90) and atoms.info["c_over_a"] == ratio


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("families: [{name: a, type: atlas}]", "atlas does not work for hcp"),
        ("families: [{name: a, type: plane_map, axis: 0001, sigma: 7}]", "plane_map does not"),
        ("model: true", "no model of γ for hcp"),
        ("selection: {budget_cpu_h: 1}", "budget_cpu_h does not work for hcp"),
    ],
)
def test_what_does_not_work_for_hcp_is_refused_by_name(tmp_path, more, words):
    first, second = tmp_path / "a.yaml", tmp_path / "b.yaml"
    first.write_text(
        f"name: a\nmaterial: {{element: Zr, potential: {ZR}}}\n"
        "families: [{name: a, type: twist, axis: 0001}]"
    )
    second.write_text(more)
    with pytest.raises(gbirr.InputError, match=words):
        read_config([first, second])


def test_the_force_of_stock_lammps_is_refused(zirconium):
    with pytest.raises(gbirr.InputError, match="sees no basis"):
        MobilitySettings(driving_force="eco").resolved(zirconium)
