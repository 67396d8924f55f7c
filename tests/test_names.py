"""Boundaries as people write them. Any advice that a message gives must work when followed."""

import re
from itertools import product
from math import gcd

import pytest
from examples import FCC, characters, lattices, vectors
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import gbirr
from gbirr.descriptions.csl_rotations import between_planes, lettered
from gbirr.descriptions.reader import described
from gbirr.families.characters import character_of
from gbirr.geometry.cell import primitive_area_a2
from gbirr.geometry.crystal import CRYSTALS
from gbirr.geometry.integers import red, scale
from gbirr.geometry.rotation import Rotation, rotations_about
from gbirr.geometry.tilts import median_plane, symmetric_normal
from gbirr.inputs.config import read_config

TWIN, SIGMA5, SIGMA11 = "S3_111_60.00_111", "S5_100_36.87_031", "S11_110_50.48_1m13"


def id_of(*name, **parts):
    return gbirr.identify(gbirr.character(*name, **parts)).id


def refusal(*name, **parts):
    with pytest.raises(gbirr.InputError) as raised:
        gbirr.character(*name, **parts)
    return str(raised.value)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *product(
            ["Σ5(310)[001]", "S5 (3 1 0)", "Σ5(31̄0)/[001]", r"$\Sigma5 (3\bar{1}0)$", SIGMA5],
            [SIGMA5],
        ),
        ("sigma 5 {310} ⟨100⟩ 36.9° symmetric tilt grain boundary", SIGMA5),
        ("Σ11{113}<110>", SIGMA11),
        ("Σ11(113)[110]", SIGMA11),
        ("Σ3(111)", TWIN),
        ("Σ3 (111) twist", TWIN),
        ("Σ5(001)", "S5_100_36.87_100"),
        ("Σ13b(134)", "S13_111_27.80_4m3m1"),
        ("Σ101 (1̅0̅ 1 0)", "S101_100_11.42_0.10.1"),
        ("(111)/(115)", "S3_111_60.00_5m1m1"),
        ("Σ9 (111)/(115)", "S9_110_38.94_1m11"),
    ],
)
def test_textbook_names(name, expected):
    assert id_of(name) == expected


@given(characters(5))
def test_a_label_and_an_id_each_lead_back_to_their_boundary(character):
    assume(character.sigma > 1)
    identity = gbirr.identify(character)
    assert id_of(identity.label) == id_of(identity.id) == identity.id


@pytest.mark.parametrize(
    ("parts", "label"),
    [
        ({"sigma": 3, "axis": "<110>", "plane": "{111}"}, "Σ3 70.53° [110] (-111)/(-11-1)"),
        ({"sigma": 5, "axis": "001", "plane": "3 -1 0"}, "Σ5 53.13° [001] (3-10)/(1-30)"),
        (
            {"axis": "110", "angle": 50, "type": "tilt", "tolerance": 1},
            "Σ11 50.48° [110] (1-13)/(-113)",
        ),
    ],
)
def test_a_choice_of_the_symmetric_boundary_is_said(parts, label, caplog):
    assert gbirr.identify(gbirr.character(**parts)).label == f"{label} symmetric tilt"
    assert label in caplog.text


@pytest.mark.parametrize(
    ("parts", "kind"),
    [
        ({"p": "0 3 -1; 0 1 3; 1 0 0", "q": "0 3 1; 0 -1 3; 1 0 0"}, "twist"),
        ({"axis": "001", "angle": 36.87, "plane": "100"}, "asymmetric tilt"),
        ({"axis": "001", "angle": 36.87, "plane": "-1 3 3"}, "mixed"),
        ({"axis": "111", "angle": 38.21, "plane": "1 4 -5"}, "symmetric tilt"),
        ({"axis": "310", "angle": 115.38, "plane": "310"}, "twist"),
    ],
)
def test_classes(parts, kind):
    assert gbirr.identify(gbirr.character(**parts)).boundary_class == kind


def test_a_signed_plane_keeps_its_meaning_and_the_note_leads_to_the_symmetric_one():
    parts = {"axis": "001", "angle": 36.87}
    found, note = described(plane="-1 -3 0", **parts)
    assert gbirr.identify(found).id == "S5_100_36.87_0.13.m9"
    assert id_of(plane=re.search("plane as '(.*)'", note)[1], **parts) == SIGMA5


@pytest.mark.parametrize(
    "parts",
    [
        {"axis": "001", "sigma": 5, "plane": "123"},
        {"axis": "001", "angle": 10},
        {"boundary": "Σ5 [001] tilt"},
        {"boundary": "Σ65 (001)"},
        {"boundary": "Σ7 (310)"},
        {"boundary": "Σ5 (111)"},
    ],
)
def test_every_name_that_a_refusal_offers_is_accepted(parts):
    offered = re.findall("'([Σ(].*?)'", refusal(**parts))
    assert len({id_of(name) for name in offered}) == len(offered) > 0


def test_the_angles_that_a_refusal_offers_are_accepted():
    for angle, sigma in re.findall(
        r"([\d.]+)° \(Σ(\d+)\)", refusal(axis="001", angle=10, plane="001")
    ):
        assert gbirr.character(axis="001", angle=angle, plane="001").sigma == int(sigma)
    assert gbirr.character(axis="001", angle=10, plane="001", tolerance=0.5).sigma == 61


def test_the_mend_for_a_mirrored_frame_gives_the_mirror_boundary():
    p, q = "3 1 0; -1 3 0; 0 0 1", "3 1 0; 1 -3 0; 0 0 1"
    mended = re.search("'(.*)'", refusal(p=p, q=q))[1]
    assert gbirr.identify(described(p=p, q=mended, normal_row=2)[0]).id == SIGMA5


@settings(max_examples=25)
@given(st.sampled_from(["001", "110", "111", "112"]), st.floats(4, 58), st.booleans(), lattices)
def test_no_cell_within_the_tolerance_is_smaller(axis, angle_deg, twist, lattice):
    kind, about = "twist" if twist else "tilt", tuple(map(int, axis))
    found, _ = described(axis=axis, angle=angle_deg, type=kind, tolerance=1, lattice=lattice)
    rivals = [
        primitive_area_a2(
            r, about if twist else symmetric_normal(r, median_plane(about)), CRYSTALS[lattice]
        )
        for r in rotations_about(about, 3000)
        if abs(r.angle_deg - angle_deg) <= 1
    ]
    assert abs(found.rotation.angle_deg - angle_deg) <= 1
    assert gbirr.irreducible_cell(found, lattice).area == min(rivals)


def test_a_low_angle_needs_no_sigma():
    assert gbirr.character(axis="001", angle=1.15, type="tilt", tolerance=0.01).p[2] == (99, 1, 0)


SMALL_ROTATIONS = {
    rotation
    for quaternion in product(range(11), *[range(-10, 11)] * 3)
    if gcd(*quaternion) == 1 and sum(x * x for x in quaternion) <= 108
    if 1 < (rotation := Rotation.from_quaternion(*quaternion)).sigma <= 27
}


@settings(max_examples=20)
@given(st.sampled_from(sorted(SMALL_ROTATIONS, key=str)), vectors(3))
def test_all_rotations_between_two_planes_are_found(rotation, plane):
    plane, other = red(plane), rotation.direction_in_q(plane)
    brute = {r for r in SMALL_ROTATIONS if r.direction_in_q(plane) in (other, scale(-1, other))}
    assert set(between_planes(plane, other, 27)) == brute
    name = "({} {} {})/({} {} {})".format(*plane, *other)
    smallest_a2 = gbirr.irreducible_cell(described(name)[0]).area
    assert smallest_a2 <= min(primitive_area_a2(r, plane, FCC) for r in brute)


def test_letters_follow_the_usual_table():
    angles = [round(lettered(33, letter).angle_deg, 2) for letter in "abc"]
    assert angles == [20.05, 33.56, 58.99]


def test_names_and_families_in_a_config(tmp_path):
    (tmp_path / "c.yaml").write_text(
        """\
name: a
material: {element: Cu, potential: Cu_u3.eam}
families:
  - name: listed
    type: list
    boundaries:
      - Σ5(310)[001]
      - {name: NA, boundary: S3_111_60.00_111}
      - {sigma: 3, axis: <110>, plane: {111}}
      - {sigma: 11, axis: <110>, plane: {1,1,3}}
      - {axis: 001, angle: 37, type: tilt}
  - {name: slip, axis: [1,1,0], sigma: 3, tilt_plane: [1,-1,1], ratios: []}
  - {name: family, axis: [1,1,0], sigma: 3, tilt_plane: {111}, ratios: []}
""",
        "utf-8",
    )
    families = read_config([tmp_path / "c.yaml"]).families
    listed, slip, family = (each.characters(FCC, tmp_path) for each in families)

    def ids(table):
        return [gbirr.identify(character_of(row)).id for row in table.to_dict("records")]

    assert ids(listed) == [SIGMA5, TWIN, TWIN, SIGMA11, SIGMA5]
    assert ids(family)[-1] == TWIN != ids(slip)[-1]
    assert "set tilt_plane: [-1, 1, 1]" in families[1].check(FCC, tmp_path)[0][0]
