"""Measured boundaries: their conventions, and the smallest exact cell near one."""

import csv
import json

import numpy as np
import pytest
from campaigns import gbirr as command
from examples import TWIN, distances_deg, frames_in

import gbirr
from gbirr.descriptions.continuous import read_continuous
from gbirr.descriptions.frames import (
    CUBIC_ROTATIONS,
    disorientation_deg,
    frames_of,
    random_frames,
    unit,
)
from gbirr.descriptions.snapping import snapped
from gbirr.families.enumeration import all_boundaries
from gbirr.geometry.crystal import CRYSTALS
from gbirr.inputs.table import read_table

# Both have [111] along the sample's z, and are 60° apart about it.
NEAR_TWIN = {"euler_p": "0.4 54.5 45", "euler_q": "61 54.9 45.3", "normal": "0.01 0 1"}


def frames(**parts):
    return read_continuous(**parts)[0]


def test_the_conventions_are_those_of_orix():
    from orix.quaternion import Orientation
    from orix.vector import Vector3d

    random = np.random.default_rng(1)
    angles_deg, normals = random.uniform(0, 180, (2, 30, 3)), random.normal(size=(30, 3))
    p, q = (Orientation.from_euler(each, degrees=True) for each in angles_deg)
    for parts in (
        {"euler_p": angles_deg[0], "euler_q": angles_deg[1]},
        {"euler_p": p.to_euler(), "euler_q": q.to_euler(), "unit": "radians"},
        {"quaternion_p": p.data, "quaternion_q": q.data, "quaternion_order": "wxyz"},
        {"matrix_p": p.to_matrix(), "matrix_q": q.to_matrix()},
        {"p": (~p).to_matrix(), "q": (~q).to_matrix()},
    ):
        found = frames(**parts, normal=normals)
        for grain, orientation in enumerate((p, q)):
            assert found[:, grain, 2] == pytest.approx((orientation * Vector3d(normals)).unit.data)
        assert found[:, 1].swapaxes(1, 2) @ found[:, 0] == pytest.approx((q * ~p).to_matrix())


def test_the_brass_orientation_has_its_textbook_plane_and_direction():
    given = {"euler_p": (35.264, 45, 0), "euler_q": (0, 0, 0)}
    assert frames(**given, normal="001")[0, 2] == pytest.approx(unit((0, 1, 1)))
    assert frames(**given, normal="100")[0, 2] == pytest.approx(unit((2, -1, 1)), abs=1e-4)


@pytest.mark.parametrize(
    ("parts", "name"),
    [
        ({"boundary": "[001] 36.8699° tilt"}, "Σ5(310)"),
        ({"axis": "110", "angle": 109.4712, "type": "tilt"}, "Σ3(111)"),
        ({"axis": "111", "angle": "38,2132", "type": "twist"}, "Σ7(111)"),
        ({"axis": "001", "angle": 36.8699, "plane": "0.6 0.2 0"}, "Σ5(310)"),
        ({"axis": "<110>", "angle": 50.5, "plane": "{113}"}, "Σ11(113)"),
        ({"p": "0 0 1; 0.1 -0.3 0; 3 1 0", "q": "0 0 1; -1 -3 0; 1.5 -0.5 0"}, "Σ5(310)"),
    ],
)
def test_descriptions_without_a_cell_agree_with_the_exact_ones(parts, name):
    assert distances_deg(frames(**parts), frames_of([gbirr.character(name)])) < 1e-3


def test_an_incommensurate_pair_stands_as_it_is():
    given = {"p": "1 0 0; 0 1 0; 0 0 1", "q": "1 1 0; -1 1 0; 0 0 1"}
    assert distances_deg(frames(**given), frames(axis="001", angle=[45], plane="001")) < 1e-4
    with pytest.raises(gbirr.InputError, match="or give a tolerance"):
        gbirr.character(**given)
    assert gbirr.character(**given, tolerance=1.5).misorientation_off_deg <= 1.5


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"euler_p": "0.1 0.9 0.8", "euler_q": "1.1 0.9 0.8"}, "degrees or radians"),
        ({"unit": "radians"}, "more than a full turn"),
        ({"euler_p": "10 20"}, "euler_p: '10 20' is not 3"),
        ({"euler_q": "10 nan 3"}, "euler_q: give finite"),
        ({"normal": None}, "the normal"),
        ({"normal": "0 0 0"}, "zero vector"),
        ({"axis": "001"}, "no other description"),
        ({"euler_q": None, "quaternion_q": "1 0 0 0"}, "one form"),
        ({"tolerance": None}, "give a tolerance"),
        ({"euler_q": "1 54.5 45"}, "no boundary at all; lower the tolerance"),
        ({"euler_q": "97 13 251", "tolerance": 0.01}, "raise the tolerance"),
    ],
)
def test_mistakes_are_named(change, cause):
    with pytest.raises(gbirr.InputError, match=cause):
        gbirr.character(**NEAR_TWIN | {"tolerance": 2} | change)


@pytest.mark.parametrize(
    ("form", "good", "bad", "cause"),
    [
        ("quaternion", [1, 0, 0, 0], [[1, 0, 0, 0], [1, 1, 0, 0]], "at index 1: .* length"),
        ("matrix", np.eye(3), np.diag([1, 1, -1]), "left-handed"),
        ("matrix", np.eye(3), np.eye(3) + 0.05, "not perpendicular"),
        ("euler", [[9, 9, 9]] * 2, [[9, 9, 9]] * 3, "differ in length"),
    ],
)
def test_what_is_no_rotation_is_refused(form, good, bad, cause):
    with pytest.raises(gbirr.InputError, match=cause):
        frames(**{f"{form}_p": good, f"{form}_q": bad}, normal=(0, 0, 1), quaternion_order="wxyz")


@pytest.mark.parametrize("lattice", ["fcc", "bcc"])
def test_no_smaller_cell_is_within_the_tolerance(lattice):
    tolerance_deg, compared = 9, 0
    listed = all_boundaries(7 if lattice == "fcc" else 13, CRYSTALS[lattice]).characters()
    areas_a2 = np.array([gbirr.irreducible_cell(each, lattice).area for each in listed])
    listed = frames_of(listed)
    least_cosine = np.cos(np.radians(tolerance_deg))

    def is_within(measured, exact):
        for (p, q), sign in ((grains, s) for grains in (exact, exact[::-1]) for s in (1, -1)):
            near_p, near_q = (
                images[sign * images[:, 2] @ box[2] >= least_cosine]
                for images, box in zip(
                    (p @ CUBIC_ROTATIONS, q @ CUBIC_ROTATIONS), measured, strict=True
                )
            )
            traces = np.einsum("aki,bkj,ji->ab", near_p, near_q, measured[1].T @ measured[0])
            if (traces >= 1 + 2 * least_cosine).any():
                return True
        return False

    for measured in random_frames(20, seed=7):
        if disorientation_deg(measured[None]) <= tolerance_deg:
            continue
        found = snapped(measured, tolerance_deg, CRYSTALS[lattice])
        assert is_within(measured, frames_of([found])[0])
        assert max(found.offsets.values()) <= tolerance_deg
        near = np.flatnonzero(distances_deg(measured, listed) < 1.5 * tolerance_deg)
        fitting = [areas_a2[row] for row in near if is_within(measured, listed[row])]
        area_a2 = gbirr.irreducible_cell(found, lattice).area
        assert area_a2 == pytest.approx(min(fitting)) if fitting else area_a2 > areas_a2.max()
        compared += bool(fitting)
    assert compared >= 8


def test_the_commands_say_how_far_off_the_cell_is(tmp_path):
    options = [
        word for key, text in NEAR_TWIN.items() for word in (f"--{key.replace('_', '-')}", text)
    ]
    ended = command("cell", *options, "--tolerance", 2, "--json")
    found = json.loads(ended.stdout)
    assert found["id"] == gbirr.identify(TWIN).id and "misorientation is 0.94° off" in ended.stderr
    assert 0.6 < found["misorientation_off_deg"] < 1 and 0.5 < found["plane_off_deg"] < 0.8
    copper = ("--element", "Cu", "--potential", "Cu_mishin1.eam.alloy", "--tolerance", 2)
    assert "° off" in command("build", *options, *copper, "-o", tmp_path / "a.xyz").stderr
    assert "22.2 mJ/m²" in command("relax", *options, *copper, "--effort", "quick").stdout


@pytest.mark.parametrize(
    "text",
    [
        "phi1_p,Phi_p,phi2_p,phi1_q,Phi_q,phi2_q,nx,ny,nz\n0.4,54.5,45,61,54.9,45.3,0.01,0,1",
        "φ1 A;Φ A;φ2 A;φ1 B;Φ B;φ2 B;normal\n0,4;54,5;45;61;54,9;45,3;0,01 0 1",
        "euler_1 (rad),euler_2 (rad),n_x,n_y,n_z\n0 0.955 0.785,1.05 0.955 0.785,0,0,1",
        "quaternion_p,quaternion_q,normal\n1 0 0 0,0.866 0.289 0.289 0.289,111",
        "matrix_p,matrix_q,normal\n1 0 0 0 1 0 0 0 1,"
        ".667 .667 -.333 -.333 .667 .667 .667 -.333 .667,111",
    ],
)
def test_tables_of_measured_boundaries(tmp_path, text):
    path = tmp_path / "t.csv"
    path.write_text(text, encoding="utf-8")
    (row,) = frames_in(path, quaternion_order="wxyz").rows
    assert distances_deg(row.character, frames_of([TWIN])) < 1
    (row,) = read_table(path, tolerance=2, quaternion_order="wxyz").rows
    assert gbirr.identify(row.character).id == gbirr.identify(TWIN).id
    assert float(row.others["misorientation_off_deg"]) < 1
    with pytest.raises(gbirr.InputError, match=r"line 2: .* give a tolerance"):
        read_table(path, quaternion_order="wxyz")


def test_one_row_in_degrees_settles_the_unit_and_a_missing_column_is_named(tmp_path):
    path, header = tmp_path / "t.csv", "euler_p,euler_q,nx,ny,nz,grains"
    path.write_text(f"{header}\n0 0 0,5.5 0 0,0,0,1,7-8")
    assert (
        "degrees or radians" in command("cell", "--table", path, "--tolerance", 1, status=2).stderr
    )
    path.write_text(f"{header}\n0 0 0,5.5 0 0,0,0,1,7-8\n0 0 0,37 0 0,0,0,1,8-9")
    rows = [*csv.DictReader(command("cell", "--table", path, "--tolerance", 1).stdout.splitlines())]
    assert [row["grains"] for row in rows] == ["7-8", "8-9"] and rows[1]["sigma"] == "5"
    path.write_text("euler_p,euler_q,nx,ny\n0 0 0,37 0 0,0,0")
    with pytest.raises(gbirr.InputError, match="lacks nz"):
        read_table(path)
