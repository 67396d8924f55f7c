"""Any pair style: right energies, or a refusal that names the cause."""

import shutil
from contextlib import closing

import numpy as np
import pytest
from examples import SIGMA5_TILT, TWIN, search
from styles import STYLES

import gbirr
from gbirr.engines.bulk.relaxation import relax_bulk
from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.materials.pair_styles import style_of
from gbirr.materials.potential import find_potential
from gbirr.materials.settings import MaterialSettings
from gbirr.search.measurement import measure
from gbirr.search.settings import SearchSettings
from gbirr.search.trials import Trials
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.slab import perfect_slab
from gbirr.structures.supercell import Supercell

SHIPPED = find_potential("Cu_u3.eam").parent


def material_of(**keys):
    given = MaterialSettings.checked(**keys)
    return relax_bulk(given.element, given.lattice_name, given.find_potential())


@pytest.mark.parametrize("style", STYLES)
def test_a_perfect_crystal_has_no_energy_and_a_twin_little(style):
    material = material_of(**STYLES[style])
    with closing(LammpsEngine(material)) as engine:
        for plane in ((3, 3, 1), (1, 1, 0), (1, 1, 1), (1, 0, 0), (5, 2, 1)):
            slab = perfect_slab(material.crystal, plane)
            assert measure(engine, slab, 5).energy_mJ_m2 == pytest.approx(0, abs=1e-3), plane
    twin = (
        gbirr.character(axis="110", angle=70.53, plane="1 -1 2")
        if material.lattice == "bcc"
        else TWIN
    )
    trials = 1 if material.element == "C" else 4  # a random start may turn into graphite
    brief = SearchSettings(effort="quick", max_trials=trials, anneal_steps=5, structures_kept=1)
    found = search(twin, material, brief.resolved(material.potential))
    most_mJ_m2 = 700 if material.lattice == "bcc" else 1000 if material.element == "C" else 100
    assert -30 < found.best.energy_mJ_m2 < most_mJ_m2


def test_bop_does_not_depend_on_what_the_memory_held_before():
    blocks = [np.full(12_000, np.nan) for _ in range(1000)]
    del blocks[:-1]  # the last one keeps the others in the heap
    assert material_of(**STYLES["bop"]).lattice_constant_A == pytest.approx(4.0495, abs=1e-4)


def test_a_many_body_energy_does_not_depend_on_where_the_sum_ends():
    boundary = gbirr.character(axis="110", angle=26.53, plane="3 -3 -1")
    relaxed = gbirr.relax(boundary, "Si", "Si.tersoff", effort="quick")
    assert relaxed.energy_mJ_m2 == pytest.approx(159.5, abs=0.1)


@pytest.mark.parametrize(
    ("element", "potential", "energy_mJ_m2"),
    [("Si", "Si.edip", 0), ("Si", "Si_1.meam.spline", -23.2), ("Al", "Al_jnp.eam", -3.0)],
)
def test_a_negative_twin_is_reported_as_such(element, potential, energy_mJ_m2):
    found = gbirr.relax(TWIN, element, potential, effort="quick").details
    assert found["energy_mJ_m2"] == pytest.approx(energy_mJ_m2, abs=0.1)
    assert ("prefers twinned stacking" in str(found["doubts"])) == (energy_mJ_m2 < 0)


def test_the_well_of_a_potential_that_collapses_under_pressure():
    assert material_of(**STYLES["eam"]).lattice_constant_A == pytest.approx(3.9876, abs=1e-4)


def test_a_file_in_real_units_gives_the_same_twin(tmp_path):
    lines = (SHIPPED / "Cu_mishin1.eam.alloy").read_text().replace("UNITS: metal", "UNITS: real")
    *header, rest = lines.split("\n", 6)
    values = np.array(rest.split(), dtype=float).reshape(3, -1) * [[23.060549], [1], [23.060549]]
    (tmp_path / "real.eam.alloy").write_text("\n".join([*header, *map(str, values.ravel()), ""]))
    for engine in ("auto", "lammps"):
        found = gbirr.relax(TWIN, "Cu", tmp_path / "real.eam.alloy", effort="quick", engine=engine)
        assert (
            found.energy_mJ_m2 == pytest.approx(22.2, abs=0.1) and not found.details["engine_note"]
        )


def test_no_anneal_of_silicon_loses_atoms():
    material = material_of(**STYLES["tersoff"])
    bicrystal = Bicrystal(SIGMA5_TILT, material.crystal)
    with closing(LammpsEngine(material)) as engine:
        trials = Trials(
            engine, bicrystal, SearchSettings(anneal_steps=60).resolved(material.potential)
        )
        for seed in range(16):
            found = trials.random_start(
                (Supercell(2, 1), 0), np.inf, 1, np.random.default_rng(seed)
            )
            assert 200 < found.score_mJ_m2 < 4000


def test_the_temperature_of_anneals_ignores_the_zero_of_energy():
    molybdenum = material_of(**STYLES["snap"])
    assert molybdenum.energy_eV_atom < -20  # the cohesive energy is 6.8 eV
    assert molybdenum.melting_K == pytest.approx(2896, rel=0.15)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"potential": "Cu_u3.eam"}, "is a potential for Cu, not for Ni"),
        ({"potential": "CuNi.eam.alloy", "pair_coeff": "* * {0} Cu"}, "potential of Cu"),
        (
            {"pair_style": "hybrid/overlay eam", "pair_coeff": "1 1 eam Cu_u3.eam"},
            "for Cu, not for Ni",
        ),
        ({"potential": "Ni.meam"}, "MEAM needs the pair_coeff line"),
        (
            {"potential": "Ni.meam", "pair_coeff": "* * absent.meam Ni {0} Ni"},
            "'absent.meam' is not a file",
        ),
        ({"potential": "README"}, "set pair_style"),
        ({}, "potential: this key is missing"),
    ],
)
def test_a_potential_that_cannot_be_right_is_refused(keys, message):
    with pytest.raises(gbirr.InputError, match=message):
        gbirr.relax(TWIN, "Ni", **keys)


def test_files_named_in_the_lines_are_checksummed():
    potential = MaterialSettings.checked(**STYLES["meam"]).find_potential()
    assert potential.pair_coeff == "* * {1} Ni4 {0} Ni4" and len(set(potential.sha256)) == 2


@pytest.mark.parametrize(
    ("name", "style"),
    [
        ("Cu_u3.eam", "eam"),
        ("CuNi.eam.alloy", "eam/alloy"),
        ("VFe_mm.eam.fs", "eam/fs"),
        ("Fe_mm.eam.fs", "eam/alloy"),  # the same, for one element
        ("AlCu.adp", "adp"),
    ],
)
@pytest.mark.parametrize("disguise", ["potential.set", "potential.eam"])
def test_the_style_is_told_from_the_contents(tmp_path, name, style, disguise):
    assert style_of(shutil.copyfile(SHIPPED / name, tmp_path / disguise)) == style


def test_every_shipped_eam_file_keeps_the_style_of_its_name():
    for ending in (".eam", ".eam.alloy", ".eam.fs"):
        styles = {style_of(path) for path in SHIPPED.glob(f"*{ending}")}
        assert styles == {ending[1:].replace(".", "/")}
