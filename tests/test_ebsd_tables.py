"""Tables as numpy, DREAM.3D and OIM write them, and boundaries whose plane is not known."""

import csv
import json
import re

import numpy as np
import pytest
from campaigns import gbirr as command
from examples import ROOT, TWIN, distances_deg, frames_in
from scipy.spatial.transform import Rotation as Turn

import gbirr
from gbirr.descriptions.continuous import read_continuous
from gbirr.descriptions.frames import frames_of, unit
from gbirr.inputs.table import read_table

ATLAS = ROOT / "results" / "atlas"
HEADS = "phi1_p Phi_p phi2_p phi1_q Phi_q phi2_q nx ny nz"
DEGREES, RADIANS = "0 54.7356 45 60 54.7356 45", "0 0.95532 0.7854 1.0472 0.95532 0.7854"
ROW, ROW_RAD = f"{DEGREES} 0 0 1", f"{RADIANS} 0 0 1"
UNINDEXED = "12.566 12.566 12.566 1.0472 0.95532 0.7854 0 0 1"
GRAINS = """\
# Column 1-3:    right hand average orientation (phi1, PHI, phi2 in {0})
# Column 4-6:    left hand average orientation (phi1, PHI, phi2 in {0})
"""
TRIANGLES = GRAINS + "# Column 7-9:    triangle normal\n# Column {1}:      surface area\n"
SEGMENTS = GRAINS.format("radians") + (
    "# Column 7:      length (in microns)\n# Column 8:      trace angle (in degrees)\n"
    "# Column 9-12:   x,y coordinates of endpoints (in microns)\n"
    "# Column 13-14:  IDs of right hand and left hand grains\n"
)


def commas(text):
    return text.replace(" ", ",")


def read(folder, text, **options):
    (folder / "t.txt").write_text(text, encoding="utf-8")
    return frames_in(folder / "t.txt", **options)


def is_the_twin(row):
    return not row.averaged_over and distances_deg(row.character, frames_of([TWIN]))[0] < 0.02


@pytest.mark.parametrize(
    "text",
    [
        f"# {HEADS} area\n{ROW} 0.025",
        f"#{HEADS}\n{ROW}\n# the end of it",
        f"% made today\n% {HEADS}\n{ROW}\n% {ROW_RAD}",
        f"# {commas(HEADS)},area\n{commas(ROW)},0.025",
        f"# {HEADS} area\n{commas(ROW)},0.025",
        f"# {HEADS} area\n{ROW} 0.025".replace(" ", "\t"),
        f"# {HEADS}\n  " + ROW.replace(" ", " \t") + " ",
        f"# {HEADS}\n1 {ROW}",
        commas(f"# {HEADS}\n17 {ROW}"),
        f"# axis angle plane\n{commas(HEADS)}\n{commas(ROW)}",
        f"{HEADS} area (µm²)\n{ROW} 3".replace("_p ", "_p (deg) "),
        commas(f"{HEADS} area\nrad rad rad rad rad rad - - - µm²\n{ROW_RAD} 3"),
        commas(f"name {HEADS}\nunits [°] [°] [°] [°] [°] [°] 1 1 1\na {ROW}"),
        f"# {HEADS}\n# rad rad rad rad rad rad\n{ROW_RAD}",
        "axis,angle,plane\n[uvw],rad,(hkl)\n111,1.0472,111",
        "axis,angle (rad),plane\n111,1.0472,111",
        commas(f"name {HEADS}\na {ROW}\nTotal {ROW}"),
        commas(f"{HEADS} area\n{ROW} 3\nSum:         3\nMean         3\nmax         3"),
        commas(f"name {HEADS}\nmax {ROW}"),
        commas(f"area {HEADS} note\n3 {ROW} total\n3          Total"),
        "#,boundary\n7,Σ3(111)",
        "p,q,normal\n1 -1 0; 1 1 -2; 1 1 1,-1 1 0; -1 -1 2; 1 1 1,(1 -1 1)",
        "p,q,normal\n1 1 1; 1 -1 0; 1 1 -2,1 1 1; -1 1 0; -1 -1 2,x",
        "axis,angle,plane\n111.0,60.0,111.0",
        TRIANGLES.format("RADIANS", 8) + f"{ROW_RAD} 0.0240",
        TRIANGLES.format("RADIANS", 10) + f"{ROW_RAD} 0.0240",
        TRIANGLES.format("DEGREES", 8) + f"# Column 9,10: Phase Ids\n# Phase: 1\n{ROW} 0.0240 1 1",
        ",".join(g + i + j for g in "LR" for i in "123" for j in "123")
        + "\n1,-1,0,1,1,-2,1,1,1,-1,1,0,-1,-1,2,1,1,1",
    ],
)
def test_each_of_these_is_one_twin(tmp_path, text):
    (row,) = read(tmp_path, text).rows
    assert is_the_twin(row)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"# {HEADS}\n{ROW} 0.025", "line 2: it has 10 cells under 9 headings"),
        (f"id {HEADS} area\n{ROW} 0.025", "10 cells under 11 headings"),
        (commas(f"{HEADS} area\n{ROW} 1\n{ROW[2:]} 1"), "line 3: it has 9 cells under 10"),
        (f"{HEADS}\n{ROW}\n{UNINDEXED}", "line 3: .*not indexed"),
        (f"{HEADS}\n{ROW_RAD}\n{UNINDEXED}", "degrees or radians"),
        (f"{HEADS}\n{ROW_RAD}\n99{ROW_RAD[1:]}", "degrees or radians"),
        (commas(f"{HEADS}\nrad rad rad deg deg deg\n{ROW}"), "partly in degrees"),
        (f"{HEADS[:-9]} n1 n2 n3\n{ROW}", "'n1' seems to be about the plane"),
        ("axis,angle,h,k,m\n111,60,1,1,1", "'h' seems to be about the plane"),
        ("axis,angle,plane\n111,60,", "gives no plane"),
        (commas(f"{HEADS}\n{DEGREES}   "), "gives no plane"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(gbirr.InputError, match=cause):
        read(tmp_path, text)


def test_a_row_may_leave_out_a_closing_remark(tmp_path):
    table = read(tmp_path, commas(f"{HEADS} note\n{ROW} long\n{ROW}"))
    assert [*map(is_the_twin, table.rows)] == [True, True]


def test_unindexed_rows_can_be_skipped(tmp_path):
    text = f"{HEADS}\n{UNINDEXED}\n{ROW_RAD}"
    table = read(tmp_path, text, unit="radians", skip_invalid=True)
    assert [*map(is_the_twin, table.rows)] == [True] and "not indexed" in table.skipped[0]
    angles = np.array([UNINDEXED.split(), ROW_RAD.split()], float)
    with pytest.raises(gbirr.InputError, match=r"at index 0: .*not indexed"):
        gbirr.predict(ATLAS, euler_p=angles[:, :3], euler_q=angles[:, 3:6], normal="001")


@pytest.mark.parametrize("names", ["q0 q1 q2 q3", "q1 q2 q3 q4", "Quats_0 Quats_1 Quats_2 Quats_3"])
def test_numbered_quaternions_need_their_order(tmp_path, names):
    heading = (
        " ".join(f"{name}_{grain}" for grain in "ab" for name in names.split()) + " nx ny nz\n"
    )
    turn = "0.288675 0.288675 0.288675"
    rows = {"wxyz": f"1 0 0 0 0.866025 {turn} 1 1 1", "xyzw": f"0 0 0 1 {turn} 0.866025 1 1 1"}
    for order, row in rows.items():
        with pytest.raises(gbirr.InputError, match="--quaternion-order"):
            read(tmp_path, heading + row)
        assert is_the_twin(read(tmp_path, heading + row, quaternion_order=order).rows[0])


def test_triangles_give_a_mean_that_is_weighted_by_area(tmp_path):
    path = tmp_path / "t.txt"
    path.write_text(TRIANGLES.format("RADIANS", 8) + f"{ROW_RAD} 0.3\n{RADIANS} 1 0 0 0.1\n")
    ended = command("predict", ATLAS, "--table", path)
    twin, other = (float(row["energy_mJ_m2"]) for row in csv.DictReader(ended.stdout.splitlines()))
    assert twin == pytest.approx(75.2, abs=0.3) and "averaged_over" not in ended.stdout
    weighted = float(re.search(r"weighted by area: ([\d.]+)", ended.stderr)[1])
    assert weighted == pytest.approx((3 * twin + other) / 4, abs=0.06)
    assert gbirr.identify(read_table(path, tolerance=1).rows[0].character).id == "S3_111_60.00_111"


def test_means_over_planes_match_those_over_random_ones():
    random = np.random.default_rng(3)
    grains = {"euler_p": (10, 20, 30), "euler_q": (100, 50, 7)}
    trace, normals = unit((1, 2, 0.5)), random.normal(size=(1500, 3))
    for given, planes, which in (
        ({"trace": trace}, np.cross(normals, trace), "planes through the trace"),
        ({}, normals, "all planes"),
    ):
        found = gbirr.predict(ATLAS, **grains, **given)
        each = gbirr.predict(ATLAS, **grains, normal=planes)
        assert found.averaged_over == which
        assert found.energy_mJ_m2 == pytest.approx(each.energy_mJ_m2.mean(), abs=2)
        assert found.energy_spread_mJ_m2 == pytest.approx(each.energy_mJ_m2.std(), rel=0.1)
        true = random.normal(each.energy_mJ_m2, each.energy_err_mJ_m2)
        inside = (found.energy_low_mJ_m2 < true) & (true < found.energy_high_mJ_m2)
        assert inside.mean() == pytest.approx(0.9, abs=0.03)


def test_a_misorientation_alone_has_one_mean_however_it_is_given(tmp_path):
    by_name = gbirr.predict(ATLAS, ["Σ3", "Σ3(111)", "Σ3 [110]", "[111] 60°"])
    assert by_name.averaged_over.tolist() == ["all planes", "", "all planes", "all planes"]
    assert by_name.energy_low_mJ_m2[0] < 75 and by_name.energy_spread_mJ_m2[1] == 0
    options = ("--euler-p", "0 54.7356 45", "--euler-q", "60 54.7356 45", "--json")
    measured = json.loads(command("predict", ATLAS, *options).stdout)["energy_mJ_m2"]
    assert by_name.energy_mJ_m2[[0, 2, 3]] == pytest.approx([measured] * 3, abs=2)
    assert read(tmp_path, "axis,angle\n111,60").rows[0].averaged_over == "all planes"
    with pytest.raises(gbirr.InputError, match="gives no boundary's plane"):
        read_table(tmp_path / "t.txt")
    with pytest.raises(gbirr.InputError, match="Σ13 has 2 misorientations"):
        gbirr.predict(ATLAS, "Σ13")


def coherent_twins(count, to_map):
    """As OIM writes them: y points down the map, and the trace angle turns anticlockwise."""
    lines, turns = [], Turn.random(count, rng=np.random.default_rng(5))
    for p in turns:
        q = p * Turn.from_rotvec(np.pi / 3 * unit((1, 1, 1)))
        angles = np.mod([*p.as_euler("ZXZ"), *q.as_euler("ZXZ")], 2 * np.pi)
        x, y = to_map(*unit(np.cross(p.apply((1, 1, 1)), (0, 0, 1)))[:2])
        angle_deg = np.degrees(np.arctan2(-y, x)) % 180
        row = [*angles, 10, angle_deg, 50, 50, 50 + 10 * x, 50 + 10 * y]
        lines.append("".join(f"{value:9.3f}" for value in row) + "    1    2")
    return "# Header: Project1::All data\n# \n" + SEGMENTS + "\n".join(lines)


def lies_in_a_twin_plane(row):
    """Its frames have the trace along z."""
    p, q = row.character @ unit([(1, 1, 1), (-1, 1, 1), (1, -1, 1), (1, 1, -1)]).T
    return abs(p[2, np.abs(p.T @ q).max(axis=1).argmax()]) < 0.01


@pytest.mark.parametrize(
    ("setting", "to_map"),
    [(2, lambda x, y: (-y, -x)), (3, lambda x, y: (x, -y)), (0, lambda x, y: (x, y))],
)
def test_oim_traces_are_turned_into_the_axes_of_the_euler_angles(tmp_path, setting, to_map):
    many = read(tmp_path, coherent_twins(30, to_map))
    assert all(map(lies_in_a_twin_plane, many.rows)) and f"setting {setting}" in many.notes[-1]
    few = coherent_twins(4, to_map)
    assert all(map(lies_in_a_twin_plane, read(tmp_path, few, oim_setting=setting).rows))
    with pytest.raises(gbirr.InputError, match="give --oim-setting"):
        read(tmp_path, few)


def test_the_command_says_what_it_did_with_oim_segments(tmp_path):
    (tmp_path / "t.txt").write_text(coherent_twins(2, lambda x, y: (-y, -x)))
    ended = command("predict", ATLAS, "--table", tmp_path / "t.txt", "--oim-setting", 2)
    for row in csv.DictReader(ended.stdout.splitlines()):
        assert row["averaged_over"] == "the twin plane" and not row["caution"]
        assert float(row["energy_mJ_m2"]) == pytest.approx(75, abs=2)
    assert "weighted by length" in ended.stderr and "setting 2" in ended.stderr


def test_a_trace_in_plain_columns_is_in_the_orientations_axes(tmp_path):
    grains = {"euler_p": "10 20 30", "euler_q": "100 50 7"}
    expected = read_continuous(**grains, trace=(3**0.5, 1, 0)).frames[:, 2]
    for heading, cells in (
        ("trace_angle", "30"),
        ("tx,ty", "1.732051,1"),
        ("trace", "1.732051 1 0"),
    ):
        (row,) = read(tmp_path, f"euler_p,euler_q,{heading}\n10 20 30,100 50 7,{cells}").rows
        assert row.character[:, 2] == pytest.approx(expected, abs=1e-6)
