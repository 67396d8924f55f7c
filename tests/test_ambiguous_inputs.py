"""An input gives the boundary that was meant, or a refusal that names the choices."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from examples import ROOT
from scipy.spatial.transform import Rotation

import gbirr
from gbirr.cli import gbirr as commands
from gbirr.geometry.rotation import rotations_about, rotations_within
from gbirr.geometry.system import hexagonal_keyed

ATLAS = ROOT / "results" / "atlas"
TWIN_MJ_M2 = gbirr.predict(ATLAS, "Σ3(111)").energy_mJ_m2
EULER = ["phi1_p", "Phi_p", "phi2_p", "phi1_q", "Phi_q", "phi2_q"]
TRIANGLES = """\
# Column 1-3: right hand average orientation (phi1, PHI, phi2 in {unit})
# Column 4-6: left hand average orientation (phi1, PHI, phi2 in {unit})
# Column 7-9: triangle normal
# Column 8: surface area
"""
SEGMENTS = """\
# Column 1-3: right hand average orientation (phi1, PHI, phi2 in radians)
# Column 4-6: left hand average orientation (phi1, PHI, phi2 in radians)
# Column 7: length (in microns)
# Column 8: trace angle (in degrees)
"""


@pytest.fixture
def run(tmp_path):
    """Gives the table that is printed, or else the complaint; and what is said beside it."""

    def of_table(text, *options, command=("predict", str(ATLAS))):
        (tmp_path / "rows.txt").write_text(text, "utf-8")
        ended = CliRunner().invoke(commands, [*command, "--table", tmp_path / "rows.txt", *options])
        if ended.exit_code:
            assert isinstance(ended.exception, gbirr.InputError), ended.exception
            return str(ended.exception)
        table = pd.read_csv(io.StringIO(ended.stdout))
        table.attrs["said"] = ended.stderr
        return table

    return of_table


def twins(count, seed, noise_deg=0.0):
    """Bunge's angles in radians, and each twin plane's normal in the sample."""
    rng = np.random.default_rng(seed)
    p = Rotation.random(count, rng)
    normals = p.apply(np.ones(3) / 3**0.5)
    q = Rotation.from_rotvec(np.pi * normals) * p
    noise = (Rotation.from_rotvec(rng.normal(0, noise_deg, (count, 3)), True) for _ in "pq")
    angles = [(error * g).as_euler("ZXZ") for error, g in zip(noise, (p, q), strict=True)]
    return np.hstack(angles) % (2 * np.pi), normals


def lines(*columns):
    return "".join(" ".join(f"{x:.4f}" for x in row) + "\n" for row in np.column_stack(columns))


@pytest.mark.parametrize(
    ("parts", "meant"),
    [
        ({"sigma": 3, "angle": 109.47, "plane": "111"}, "Σ3(111)"),
        ({"angle": 50.48, "plane": "113"}, "Σ11(113)"),
        ({"sigma": 9, "plane": "114"}, "Σ9(114)"),
        ({"angle": 70, "plane": "112", "tolerance": 1}, "Σ3(112)"),
    ],
)
def test_a_plane_without_signs_needs_a_type(parts, meant):
    with pytest.raises(gbirr.InputError, match=r"without signs.*symmetric.*--type") as refusal:
        gbirr.character(axis="110", **parts)
    offered = re.search(r"(\w+) for the plane as it stands", str(refusal.value))[1]
    tilt, other = (gbirr.character(axis="110", type=each, **parts) for each in ("tilt", offered))
    assert gbirr.identify(tilt).id == gbirr.identify(gbirr.character(meant)).id
    assert other.p[2] == tuple(map(int, parts["plane"]))


def test_predictions_refuse_such_a_plane_at_any_angle_and_in_arrays():
    with pytest.raises(gbirr.InputError, match="without signs"):
        gbirr.predict(ATLAS, axis="110", angle=109.3, plane="111")
    with pytest.raises(gbirr.InputError, match="at index 1"):
        gbirr.predict(ATLAS, axis=(1, 1, 0), angle=[20, 109.47], plane=(1, 1, 1))
    found = gbirr.predict(ATLAS, axis="110", angle=109.47, plane="111", type="tilt")
    assert found.energy_mJ_m2 == pytest.approx(TWIN_MJ_M2)
    assert gbirr.predict(ATLAS, axis="110", angle=30, plane="123").energy_mJ_m2 > 300


def test_intervals_cover_a_map_of_twins_and_other_boundaries():
    rng, (exact, normals), (measured, _) = (
        np.random.default_rng(3),
        twins(120, 1),
        twins(120, 1, 0.3),
    )
    normals[:20] = rng.normal(size=(20, 3))  # incoherent
    others = np.hstack([Rotation.random(120, rng).as_euler("ZXZ") for _ in "pq"])
    exact, measured = np.vstack([exact, others]), np.vstack([measured, others])
    normals = np.vstack([normals, rng.normal(size=(120, 3))])
    errors = Rotation.from_euler("z", rng.normal(0, 2.5, (240, 1)), degrees=True)
    traces = errors.apply(np.cross(normals, (0, 0, 1)))

    def predicted(angles, **plane):
        grains = {"euler_p": angles[:, :3], "euler_q": angles[:, 3:]}
        return gbirr.predict(ATLAS, **grains, unit="radians", **plane)

    true_mJ_m2, traced = (
        predicted(exact, normal=normals).energy_mJ_m2,
        predicted(measured, trace=traces),
    )
    for found in (traced, predicted(measured[::4])):
        own = true_mJ_m2[:: 240 // len(found.caution)]
        inside = (found.energy_low_mJ_m2 <= own) & (own <= found.energy_high_mJ_m2)
        assert min(half.mean() for half in np.split(inside, 2)) > 0.85
    assert np.median(traced.energy_mJ_m2[20:120]) == pytest.approx(TWIN_MJ_M2)
    assert np.median(traced.energy_mJ_m2[:20]) > 3 * TWIN_MJ_M2


def test_a_quaternion_needs_its_order(run):
    angles, normals = twins(1, 2)
    p, q = (
        " ".join(map(str, each))
        for each in Rotation.from_euler("ZXZ", angles.reshape(2, 3)).inv().as_quat()
    )
    text = f"quaternion_p,quaternion_q,nx,ny,nz\n{p},{q},{','.join(map(str, normals[0]))}\n"
    assert "--quaternion-order" in run(text)
    assert run(text, "--quaternion-order", "xyzw").energy_mJ_m2[0] == pytest.approx(
        TWIN_MJ_M2, 0.01
    )
    with pytest.raises(gbirr.InputError, match=r"wxyz.*xyzw"):
        gbirr.predict(ATLAS, quaternion_p=p, quaternion_q=q, normal=normals[0])


def test_numbered_matrix_columns_need_the_normals_row(run):
    heading = ",".join(f"{grain}{i}{j}" for grain in "PQ" for i in "123" for j in "123")
    text = f"{heading}\n1,1,1,0,1,-1,-2,1,1,1,1,1,0,-1,1,2,-1,-1\n"
    assert "--normal-row" in run(text)
    assert "--normal-row" in run(text, command=["cell"])
    assert run(text, "--normal-row", "1").energy_mJ_m2[0] == pytest.approx(TWIN_MJ_M2, 0.01)


@pytest.mark.parametrize(
    ("column", "own", "other"),
    [("element", "al", "Ni"), ("Material", "Aluminum 6061", "Cu-30Zn"), ("phase", "FCC", "bcc")],
)
def test_predictions_name_their_material_and_refuse_another(run, column, own, other):
    text = f"boundary,{column}\nS5(310),{own}\nS5(210),{other}\n"
    assert "line 3" in run(text)
    (row,) = run(text, "--skip-invalid").itertuples()
    assert (row.element, row.potential) == ("Al", "Al99.eam.alloy")


def test_a_single_prediction_names_its_material():
    said = CliRunner().invoke(commands, ["predict", str(ATLAS), "S5(310)"]).stdout
    assert "Al with Al99.eam.alloy" in said
    assert gbirr.predict(ATLAS, "Σ5(310)", element="Al").potential == "Al99.eam.alloy"
    with pytest.raises(gbirr.InputError, match="not of Ni"):
        gbirr.predict(ATLAS, "Σ5(310)", element="Ni")


def test_triangles_are_checked_against_their_comments_and_lose_feature_0(run):
    angles, normals = twins(3, 4)
    rows = lines(angles, normals, np.ones(3))
    assert "say degrees" in run(TRIANGLES.format(unit="DEGREES") + rows)
    found = run(TRIANGLES.format(unit="DEGREES") + rows, "--unit", "radians")
    assert list(found.energy_mJ_m2) == pytest.approx([TWIN_MJ_M2] * 3, 0.02)

    text = TRIANGLES.format(unit="RADIANS")
    hexagonal = text + "# Crystal Symmetry: Hexagonal-High 6/mmm\n" + rows
    assert "Hexagonal" in run(hexagonal)
    assert "Hexagonal" in run(hexagonal, "--tolerance", "2", command=["cell"])
    assert "Nickel" in run(text + "# Material Name: Nickel\n" + rows)

    angles[1, 3:] = 0
    found = run(text + lines(angles, normals, np.ones(3)))
    assert list(found.name) == ["line 5", "line 7"]
    assert "1 triangle(s)" in found.attrs["said"]


def test_oims_setting_is_asked_for_unless_the_twins_show_it(run):
    angles, normals = twins(15, 5)
    x, y, _ = np.cross(normals, (0, 0, 1)).T
    rows = lines(angles, np.ones(15), np.degrees(np.arctan2(-x, y)))  # in setting 2
    assert list(run(SEGMENTS + rows).energy_mJ_m2) == pytest.approx([TWIN_MJ_M2] * 15, 0.01)
    few = SEGMENTS + "".join(rows.splitlines(keepends=True)[:3])
    assert "give --oim-setting" in run(few)
    assert run(few, "--oim-setting", "2").energy_mJ_m2.max() == pytest.approx(TWIN_MJ_M2, 0.01)


@pytest.mark.parametrize("size", [1e200, 1e-200])
def test_a_normal_may_have_any_length(size):
    grains = {"euler_p": (10, 20, 30), "euler_q": (100, 50, 7)}
    usual, scaled = (gbirr.predict(ATLAS, **grains, normal=(n, 0, n)) for n in (1, size))
    assert scaled.energy_mJ_m2 == pytest.approx(usual.energy_mJ_m2)


def test_a_type_beside_matrices_is_a_label_and_planes_may_be_split(run):
    text = "p,q,type\n0 0 1; 1 -3 0; 3 1 0,0 0 1; -1 -3 0; 3 -1 0,mixed\n"
    assert list(run(text, command=["cell"]).loc[0, ["id", "type"]]) == ["S5_100_36.87_031", "mixed"]
    text = "min_theta,h1,k1,l1,h2,k2,l2\n36.87,3.0,1.0,0.0,3.0,1.0,0.0\n60,1,1,1,5,1,1\n"
    assert list(run(text, command=["cell"]).id) == ["S5_100_36.87_031", "S3_111_60.00_5m1m1"]


@pytest.mark.parametrize(
    ("name", "same"),
    [
        ("{10-12}<10-1-1>", "(10-12) twin"),
        ("{10-11}<10-1-2> twin", "(10-11) twin"),
        ("(11-21)[-1-126]", "(11-21) twin"),
        ("{11-22}<11-2-3>", "(11-22) twin"),
        ("Σ13a [0001] twist", "[0001] 27.8° twist"),
        ("[110] 40° twist", "[11-20] 40° twist"),
        ("(10-10)/(11-20)", "(11-20)/(10-10)"),
        ("(0001)/(10-10)", "(10-10)/(0001)"),
    ],
)
def test_ordinary_hexagonal_names(name, same):
    one, other = (gbirr.character(each, element="Mg") for each in (name, same))
    identity = gbirr.identify(one)
    for again in (
        other,
        *(gbirr.character(n, element="Mg") for n in (identity.id, identity.label)),
    ):
        assert gbirr.identify(again).id == identity.id
        assert gbirr.irreducible_cell(again).area == pytest.approx(gbirr.irreducible_cell(one).area)


def test_the_two_prism_planes_meet_at_30_degrees_with_half_a_percent_of_strain():
    prisms = gbirr.character("(10-10)/(11-20)", element="Mg")
    cell = gbirr.irreducible_cell(prisms)
    assert gbirr.identify(prisms).disorientation_deg == 30
    assert cell.strain == pytest.approx(np.log(7 / 48**0.5) / 2)
    assert cell.area == pytest.approx((7 + 48**0.5) / 2 * cell.c_over_a)


@pytest.mark.parametrize("axis", [(0, 0, 1), (1, 1, 0), (2, 1, 0), (1, 2, 1)])
@pytest.mark.parametrize("ratio", ["8/3", "5/2", "18/7"])
def test_the_short_way_to_one_sigma_misses_no_rotation(axis, ratio):
    system = hexagonal_keyed(ratio)
    every = [each for each in rotations_within(axis, 60, system) if each.sigma > 1]
    assert every == [r for n in range(2, 61) for r in rotations_about(axis, n, n, system)]
