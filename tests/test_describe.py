import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
from examples import SIGMA5_TILT, TWIN, characters, rotations, vectors
from hypothesis import given
from hypothesis import strategies as st

import gbirr
from gbirr.geometry.cell import on_plane
from gbirr.geometry.miller import parse_vector
from gbirr.geometry.rotation import rotations_about
from gbirr.geometry.symmetry import canonical
from gbirr.geometry.system import CUBIC


@pytest.mark.parametrize(
    "description",
    [
        {"axis": "110", "angle": 70.53, "plane": "-1 1 1"},
        {"axis": "110", "angle": "109.47°", "plane": "1 -1 1"},
        {"axis": "110", "angle": -70.5, "plane": "1 -1 1"},
        {"axis": [2, 2, 2], "sigma": "Σ3", "plane": "(111)"},
        {"p": "1 -1 0; 1 1 -2; 1 1 1", "q": "-1 1 0; -1 -1 2; 1 1 1"},
    ],
)
def test_the_coherent_twin_has_one_id(description):
    assert gbirr.identify(gbirr.character(**description)).id == "S3_111_60.00_111"


@pytest.mark.parametrize(
    ("axis", "angle", "sigma"),
    [("001", 36.87, 5), ("001", "36,9", 5), ("011", 38.9, 9), ("111", 38.2, 7)],
)
def test_rounded_angles_find_their_csl(axis, angle, sigma):
    assert gbirr.character(axis=axis, angle=angle, plane=axis).sigma == sigma


def test_q_is_p_turned_right_handed():
    p, q = (
        np.array(m) / np.linalg.norm(m, axis=1, keepdims=True)
        for m in (SIGMA5_TILT.p, SIGMA5_TILT.q)
    )
    q_100_in_p = p.T @ q @ [1, 0, 0]
    assert q_100_in_p == pytest.approx([0.8, 0.6, 0])


@pytest.mark.parametrize(
    ("description", "message"),
    [
        ({"axis": "001", "angle": 1.0, "plane": "001"}, r"nearest are .*Σ"),
        ({"axis": "110", "angle": 40, "plane": "110"}, r"38\.94° \(Σ9\)"),
        ({"axis": "001", "sigma": 65, "plane": "001"}, r"(?s)several.*14\.25°.*30\.51°"),
        ({"axis": "001", "sigma": 7, "plane": "001"}, "no Σ7 rotation"),
        ({"axis": "001", "sigma": 4, "plane": "001"}, "odd"),
        ({"axis": "000", "sigma": 5, "plane": "001"}, "axis: the zero vector"),
        ({"axis": 9, "sigma": 9, "plane": "011"}, "a number, not a vector"),
        ({"p": "1 0 0; 0 1 0; 0 0 -1", "q": "1 0 0; 0 1 0; 0 0 1"}, "left-handed"),
        ({"p": "1 0 0; 1 1 0; 0 0 1", "q": "1 0 0; 0 1 0; 0 0 1"}, "not orthogonal"),
        ({"p": "1 0 0; 0 1 0; 0 0 1", "q": "1 1 0; -1 1 0; 0 0 1"}, "incommensurate"),
        ({"p": "1e30 0 0; 0 1 0; 0 0 1", "q": "1 0 0; 0 1 0; 0 0 1"}, "limit"),
        ({"p": "1 0 0; 0 1 0; 0 0 1"}, "give either"),
    ],
)
def test_refusals_give_the_reason(description, message):
    with pytest.raises(gbirr.InputError, match=message):
        gbirr.character(**description)


@pytest.mark.parametrize(
    "typed",
    [[3, -1, 0], "3 -1 0", "[3-10]", "3, −1, 0", ["3.0", "-1", "0"], "31̄0", np.array([3, -1, 0])],
)
def test_vectors_as_people_type_them(typed):
    assert parse_vector(typed) == (3, -1, 0)


def test_boundary_types():
    mixed = gbirr.character(axis="001", sigma=5, angle=36.87, plane="-1 3 5")
    assert [gbirr.identify(c).boundary_type for c in (TWIN, SIGMA5_TILT, mixed)] == [
        "twist",
        "tilt",
        "mixed",
    ]


def test_rotations_about_111_match_the_standard_table():
    found = [
        (r.sigma, round(r.angle_deg, 2))
        for r in rotations_about((1, 1, 1), 21)
        if r.angle_deg < 60.001
    ]
    assert found == [(3, 60.0), (7, 38.21), (13, 27.8), (19, 46.83), (21, 21.79)]


def are_equivalent(a, b):
    """Try every pair of cubic rotations, both orders of the grains and both signs of the normal."""
    cubic = np.array(CUBIC.point_group)
    to_q = np.array(a.rotation.to_q)
    for rotation, normal in ((to_q, a.p[2]), (to_q.T, a.q[2])):
        turned = np.einsum("aij,jk,blk->abil", cubic, rotation, cubic)
        same_rotation = np.all(turned == b.rotation.to_q, axis=(2, 3)).any(axis=0)
        if np.any(same_rotation & ~np.cross(cubic @ normal, b.p[2]).any(axis=1)):
            return True
    return False


@given(st.lists(rotations(2), min_size=2, max_size=2), st.lists(vectors(2), min_size=4, max_size=4))
def test_ids_are_equal_exactly_for_equivalent_boundaries(turns, normals):
    for a, b in combinations([on_plane(turn, normal) for turn in turns for normal in normals], 2):
        assert (gbirr.identify(a).id == gbirr.identify(b).id) == are_equivalent(a, b)


@given(characters(4))
def test_the_simulated_description_is_the_same_boundary(character):
    simulated, swapped = canonical(character)
    assert are_equivalent(character, simulated)
    assert sorted(map(abs, simulated.p[2])) == sorted(
        map(abs, (character.q if swapped else character.p)[2])
    )


def test_geometry_loads_neither_lammps_nor_matplotlib():
    code = "import sys, gbirr.families.planes, gbirr.cli\n"
    code += "print({'lammps', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
