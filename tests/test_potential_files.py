"""Potentials' files as they come: false wells, damage, include files, labels and odd names."""

import multiprocessing
import os
import re
import shutil
import signal
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from campaigns import Folder
from campaigns import gbirr as command
from examples import TWIN
from test_styles import SHIPPED, material_of

import gbirr
from gbirr.campaign.campaign import Campaign
from gbirr.engines.bulk.relaxation import relax_bulk
from gbirr.engines.lammps_instance import load_potential, start_lammps
from gbirr.materials.settings import MaterialSettings
from gbirr.support.child import isolated

JELINEK = "* * library.meam AlS SiS MgS CuS FeS AlSiMgCuFe.meam "
FUNCFL = (SHIPPED / "Cu_u3.eam").read_text()


def potential_of(**keys):
    return MaterialSettings.checked(**keys).find_potential()


def with_a_false_well(path):
    """A narrow, deep dip in F(ρ), at 0.15 of the bulk's density."""
    *header, rest = (SHIPPED / "Cu_mishin1.eam.alloy").read_text().split("\n", 6)
    values, (count, step) = np.array(rest.split(), float), map(float, header[4].split()[:2])
    values[: int(count)] -= 8 * np.exp(-(((np.arange(count) * step - 0.15) / 0.02) ** 2))
    path.write_text("\n".join([*header, *map(str, values), ""]))
    return path


def test_a_false_well_is_named_and_not_taken(tmp_path, caplog):
    path = with_a_false_well(tmp_path / "dip.eam.alloy")
    found = gbirr.relax(TWIN, "Cu", path, effort="quick")
    assert found.details["lattice_constant_A"] == pytest.approx(3.615, abs=1e-3)
    assert found.energy_mJ_m2 == pytest.approx(22.2, abs=0.1)
    assert "deeper minimum near 5.00 Å" in caplog.text
    chosen = relax_bulk("Cu", "fcc", potential_of(element="Cu", potential=str(path)), 4.9)
    assert chosen.lattice_constant_A == pytest.approx(5.0, abs=0.01) and "far from" in chosen.note
    options = ("Σ3(111)", "--element", "Cu", "--potential", path, "--effort", "quick")
    assert "22.2 mJ/m²" in command("relax", *options, "--lattice-constant", 3.5).stdout


def test_each_well_has_results_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder, keys = Folder(tmp_path), []
    with_a_false_well(tmp_path / "dip.eam.alloy")
    for start_A in (None, 3.7, 5.0):
        material = {"element": "Cu", "potential": "dip.eam.alloy", "lattice_constant_A": start_A}
        folder.config["material"] = material
        campaign = Campaign.load([folder.save() / "config.yaml"])
        assert ("deeper minimum" in campaign.notes()[0]) == (start_A != 5.0)
        keys.append(campaign.material.identity)
    assert keys[0] == keys[1] != keys[2]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.eam", FUNCFL.replace("e-0", "D-0"), "a.eam, line 3: .*Fortran D exponent"),
        ("a.eam", FUNCFL[:20000], "a.eam ends after .* cut short"),
        ("a.eam", "", "cut short"),
        ("a.eam", FUNCFL.replace(" 500 ", " 500.0 ", 1), "line 3: '500.0' is a decimal"),
        ("a.eam", "<html>\n<body>Not found</body>", "line 2: .* wants a number"),
        ("a.eam.alloy", (SHIPPED / "Cu_zhou.eam.alloy").read_text()[:90000], "cut short"),
        ("a.eam.alloy", "\n\n\n1 Cu\n5 1 5 1 µ\n", "wants a number"),
        (
            "a.eam.alloy",
            (SHIPPED / "Cu_mishin1.eam.alloy").read_text().replace("10001", "10001.0", 1),
            "line 5: '10001.0' is a decimal where LAMMPS wants an integer",
        ),
    ],
    ids=range(8),
)
def test_a_damaged_file_gets_its_cause(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text, "latin-1")
    with pytest.raises(gbirr.InputError, match=cause):
        gbirr.relax(TWIN, "Cu", tmp_path / name)


def test_a_real_crash_of_lammps_is_a_message(tmp_path):
    """This file passes no check, so it is handed to LAMMPS behind their back."""
    (tmp_path / "cut").write_text(FUNCFL[:20000])
    sound = potential_of(element="Cu", potential="Cu_u3.eam")
    unchecked = potential_of(element="Cu", potential=str(tmp_path / "cut"), pair_style="zero 3")
    with pytest.raises(gbirr.InputError, match=r"LAMMPS crashed.*likely damaged"):
        relax_bulk("Cu", "fcc", replace(sound, files=unchecked.files, sha256=unchecked.sha256))
    with pytest.raises(gbirr.SimulationError, match="killed"):
        isolated(lambda: os.kill(os.getpid(), signal.SIGKILL))


def twin_mJ_m2(potential):
    return gbirr.relax(TWIN, "Cu", potential, effort="quick").energy_mJ_m2


def test_relax_runs_in_a_pool_of_workers():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.map(twin_mJ_m2, ["Cu_mishin1.eam.alloy"]) == pytest.approx([22.2], abs=0.1)


@pytest.mark.parametrize(
    ("element", "name", "a_A"),
    [
        ("Mo", "Mo_Chen_PRM2017.snap", 3.160),  # Chen et al. (2017)
        (
            "W",
            "W_2940_2017_2.snapcoeff",
            3.1803,
        ),  # LAMMPS's example; 4.86 without the ZBL beside it
        ("W", "W.quadratic.mliap", 3.4056),
    ],
)
def test_learned_potentials_as_they_are_shipped(element, name, a_A):
    assert material_of(element=element, potential=name).lattice_constant_A == pytest.approx(
        a_A, abs=1e-3
    )


@pytest.mark.parametrize(
    ("element", "name", "lines"),
    [
        ("W", "W_2940_2017_2_He_JW2013.snap", "zbl 4 4.8 snap|1 1 zbl 74 74|* * snap {1} {2} W"),
        ("W", "WBe_Wood_PRB2019.snap", "zbl 4 4.8 snap|1 1 zbl 74 74|* * snap {1} {2} W"),
        ("Be", "WBe_Wood_PRB2019.snap", "zbl 4 4.8 snap|1 1 zbl 4 4|* * snap {1} {2} Be"),
    ],
)
def test_an_include_file_for_several_types_gives_the_elements_own(element, name, lines):
    found = potential_of(element=element, potential=name, lattice="bcc")
    assert "|".join([found.pair_style, *found.pair_coeff.split("\n")]) == f"hybrid/overlay {lines}"


def test_only_the_pair_and_variable_commands_of_a_script_count(tmp_path):
    (tmp_path / "more.in").write_text("pair_modify shift yes\n")
    (tmp_path / "in.morse").write_text(
        f"units metal\nshell touch {tmp_path}/ran\nvariable r index 3\nvariable r index 9\n"
        "variable t equal step*dt\nvariable d equal 0.3429/2\nvariable D equal 2*v_d\n"
        "pair_style morse &\n  $(2*v_r)  # the cutoff\npair_coeff * * $D 1.3588 2.866\n"
        "include more.in\nrun 1000\n"
    )
    found = material_of(element="Cu", potential=str(tmp_path / "in.morse"))
    lines = ["pair_style morse 6", "pair_coeff * * 0.3429 1.3588 2.866", "pair_modify shift yes"]
    assert found.potential.commands() == lines and not (tmp_path / "ran").exists()
    unshifted = material_of(element="Cu", pair_style=lines[0], pair_coeff=lines[1])
    assert found.energy_eV_atom > unshifted.energy_eV_atom + 0.1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("units real", "line 1: it is in real units"),
        ("pair_style morse ${cut}", "the variable cut is not defined"),
        ("pair_style morse $(-2^2)", "cannot evaluate"),
        ('if "1" then "pair_style lj/cut 3"', "cannot follow 'if'"),
        ("include in.x", "includes itself"),
        ("pair_style morse 6\npair_coeff 2 2 1 1 1\n#", "does not say which is Cu"),
    ],
)
def test_a_script_that_cannot_be_followed_is_refused(tmp_path, line, cause):
    rest = "\npair_style morse 6\npair_coeff * * 1 1 1" * (not line.endswith("#"))
    (tmp_path / "in.x").write_text(line + rest)
    with pytest.raises(gbirr.InputError, match=cause):
        potential_of(element="Cu", potential=str(tmp_path / "in.x"))


@pytest.mark.parametrize(
    ("element", "name", "style"),
    [("Cu", "Cu-PBE-core-rep.ace", "pace"), ("Nb", "Nb.uf3", "uf3 3"), ("C", "CH.rebo", "rebo")],
)
def test_the_style_follows_from_the_ending_which_every_copy_keeps(element, name, style, tmp_path):
    (tmp_path / "blob").write_bytes((SHIPPED / name).read_bytes())
    (tmp_path / name).symlink_to("blob")
    found = potential_of(element=element, potential=str(tmp_path / name))
    found.copy_to(tmp_path / "copies")
    (copy,) = (tmp_path / "copies").iterdir()
    assert found.pair_style == style and copy.suffix == (SHIPPED / name).suffix
    assert copy.name in found.commands()[1]


def test_a_meam_label_is_looked_up_in_its_library(tmp_path, monkeypatch):
    meam = {"element": "Al", "pair_style": "meam"}
    with pytest.raises(gbirr.InputError, match=r"potential of Cu, .* end the line with AlS"):
        potential_of(**meam, pair_coeff=JELINEK + "CuS")
    assert material_of(**meam, pair_coeff=JELINEK + "AlS").lattice_constant_A == pytest.approx(
        4.05, abs=1e-3
    )

    monkeypatch.chdir(tmp_path)
    library = (SHIPPED / "library.meam").read_text()
    (tmp_path / "meamf").write_text(library.replace("'CuS'", "'Al2'").replace("'AlS'", "'C1'"))
    with pytest.raises(gbirr.InputError, match="Al2, which in meamf is the potential of Cu"):
        potential_of(**meam, pair_coeff="* * meamf Al2 NULL Al2")
    assert (
        potential_of(**meam, pair_coeff="* * meamf C1 NULL C1").pair_coeff == "* * {0} C1 NULL C1"
    )
    (tmp_path / "meamf").write_text(library.replace("1.0    -5\n", "1.0    -5.0\n", 1))
    with pytest.raises(gbirr.InputError, match=r"meamf, line 9: '-5.0' is a decimal where"):
        potential_of(**meam, pair_coeff="* * meamf AlS NULL AlS")


def test_a_library_whose_atomic_numbers_are_all_1_goes_by_its_labels():
    line = "* * library_2nn.meam Mo Co Ni V Fe Al Cr MoCoNiVFeAlCr_2nn.meam "
    for element in ("Mo", "Ni"):
        assert potential_of(element=element, pair_style="meam", pair_coeff=line + element).files
    with pytest.raises(gbirr.InputError, match="potential of Co"):
        potential_of(element="Ni", pair_style="meam", pair_coeff=line + "Co")


@pytest.mark.parametrize("name", ["copper", "Cu", "2001", "pots/copper.1"])
def test_a_file_counts_whatever_its_name(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pots").mkdir()
    identities = []
    for source in ("Cu_mishin1.eam.alloy", "Cu_zhou.eam.alloy"):
        shutil.copyfile(SHIPPED / source, tmp_path / name)
        found = potential_of(element="Cu", pair_style="eam/alloy", pair_coeff=f"* * {name} Cu")
        assert found.identity == potential_of(element="Cu", potential=source).identity
        identities.append(found.identity)
    assert identities[0] != identities[1]


def test_lammps_can_open_no_file_that_is_not_checksummed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LAMMPS_POTENTIALS", str(tmp_path))
    shutil.copyfile(SHIPPED / "Si.sw", tmp_path / "silicon")
    unlisted = replace(potential_of(element="Si", potential="Si.sw"), pair_coeff="* * silicon Si")
    with closing(start_lammps()) as lmp, pytest.raises(Exception, match=r"cannot open.*silicon"):
        lmp.commands_list(["units metal", "region box block 0 9 0 9 0 9", "create_box 1 box"])
        load_potential(lmp, unlisted)


def test_the_folder_of_a_neural_network_counts_file_by_file(tmp_path):
    for name in ("input.nn", "scaling.data", "weights.029.data", "train.log"):
        (tmp_path / name).write_text(name)
    style = f"hdnnp 6 dir {tmp_path} showew no"
    found = potential_of(element="Cu", pair_style=style, pair_coeff="* * Cu")
    assert found.plain_names == ["input.nn", "scaling.data", "weights.029.data"]
    assert found.pair_style == "hdnnp 6 dir . showew no" and len(set(found.sha256)) == 3


def test_a_table_that_a_potentials_file_names_counts_too(tmp_path):
    entry = re.sub(r"#.*", "", (SHIPPED / "Si.sw").read_text()).split()
    (tmp_path / "Si.in").write_text(" ".join([*entry, "angle.table", "SW", "linear", "1001\n"]))
    angles = np.radians(degrees := np.linspace(0, 180, 1001))
    columns = (
        degrees,
        (np.cos(angles) + 1 / 3) ** 2,
        2 * (np.cos(angles) + 1 / 3) * np.sin(angles) * np.pi / 180,
    )
    rows = (f"{i} {a} {e} {f}" for i, (a, e, f) in enumerate(zip(*columns, strict=True), 1))
    (tmp_path / "angle.table").write_text("\n".join(["SW", "N 1001", "", *rows, ""]))
    found = material_of(
        element="Si", potential=str(tmp_path / "Si.in"), pair_style="sw/angle/table"
    )
    assert len(found.potential.sha256) == 2
    assert found.lattice_constant_A == pytest.approx(5.431, abs=1e-3)
