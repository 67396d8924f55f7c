"""Hexagonal names, ids and cells, against plain Cartesian vectors and Warrington's table."""

import json
from fractions import Fraction
from itertools import product
from math import sqrt

import numpy as np
import pandas as pd
import pytest
from ase.neighborlist import neighbor_list
from campaigns import gbirr as command
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import polar
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation as Turn

import gbirr
from gbirr.geometry.cell import on_plane
from gbirr.geometry.crystal import CRYSTALS
from gbirr.geometry.integers import combine, multiply, red
from gbirr.geometry.rotation import Rotation, rotations_about
from gbirr.geometry.symmetry import disorientation
from gbirr.geometry.system import IDEAL_HEXAGONAL, hexagonal
from gbirr.geometry.tilts import is_mirror_plane
from gbirr.geometry.twins import tilts_about, twin_on
from gbirr.inputs.table import read_table
from gbirr.structures.bicrystal import Bicrystal

HCP = CRYSTALS["hcp"]
STEPS = np.mgrid[-16:17, -16:17, -12:13].reshape(3, -1).T
ratios = st.sampled_from([1.568, 1.5872, 1.6235, 1.856])
planes = st.tuples(*[st.integers(-2, 2)] * 3).filter(any).map(red)
twins = planes.map(twin_on).filter(lambda twin: not is_mirror_plane(twin[1], IDEAL_HEXAGONAL))
about_c = st.tuples(
    st.sampled_from(rotations_about((0, 0, 1), 7, system=IDEAL_HEXAGONAL)),
    st.sampled_from([(0, 0, 1), (2, 1, 0), (1, 0, 0), (1, 0, 1), (2, 1, 7)]).map(
        IDEAL_HEXAGONAL.normal
    ),
)
exact = st.one_of(twins, about_c).map(lambda found: on_plane(*found))


def axes_at(ratio):
    return np.array([[1, 0, 0], [-0.5, sqrt(0.75), 0], [0, 0, ratio]])


def frame_of(rows, ratio):
    x, y = np.array(rows[:2]) @ axes_at(ratio)
    box = np.array([x, np.cross(np.cross(x, y), x), np.cross(x, y)])
    return box / np.linalg.norm(box, axis=1, keepdims=True)


def half_turn(axis, system):
    return Rotation.from_quaternion(0, *axis, system)


def id_of(name=None, **parts):
    return gbirr.identify(gbirr.character(name, **{"element": "Mg"} | parts)).id


@settings(max_examples=30)
@given(exact, ratios)
def test_the_cell_equals_a_brute_force_search_at_an_irrational_ratio(character, ratio):
    axes, (p, q) = axes_at(ratio), (frame_of(rows, ratio) for rows in (character.p, character.q))
    in_box = STEPS[STEPS.any(axis=1)] @ axes @ p.T
    flat = in_box[np.abs(in_box[:, 2]) < 1e-9]
    in_q = flat @ q @ np.linalg.inv(axes)
    shared = flat[np.abs(in_q - in_q.round()).max(axis=1) < 1e-7]
    w, *others = shared[np.argsort(np.linalg.norm(shared, axis=1))]
    area = min(each for u in others if (each := abs(np.cross(w, u)[2])) > 1e-6)
    cell = gbirr.irreducible_cell(character, HCP.scaled(1, ratio))
    assert cell.area == pytest.approx(area) and (cell.strain, cell.ca_squared) == (0, None)


@settings(max_examples=25)
@given(exact, ratios)
def test_both_grains_are_perfect_crystals_at_the_true_ratio(character, ratio):
    bicrystal = Bicrystal(character, HCP.scaled(1, ratio))
    copies = np.pad([*product(range(-3, 4), repeat=2)] @ bicrystal.cell_A, ((0, 0), (0, 1)))
    shell = sorted([1] * 6 + [sqrt(1 / 3 + ratio**2 / 4)] * 6)
    for grain in (bicrystal.lower, bicrystal.upper):
        sites = grain.sites(-grain.height(2), grain.height(2))
        tree = KDTree((sites + copies[:, None]).reshape(-1, 3))
        distances, _ = tree.query(sites[np.abs(sites[:, 2]) < 0.8], 13)
        assert distances[:, 1:] == pytest.approx(np.tile(shell, (len(distances), 1)))


@pytest.mark.parametrize("plane", ["10-11", "10-12", "-1103", "11-22", "21-30"])
def test_an_unrelaxed_twin_is_a_mirror_image_about_its_shared_plane(plane):
    atoms = gbirr.build(gbirr.character(f"({plane}) twin"), "Zr")
    places, cell = atoms.positions, atoms.cell[:2, :2]
    misses = []
    for middle in np.arange(-1.5, 1.5, 0.002) + atoms.cell[2, 2] / 2:
        far = places[(np.abs(places[:, 2] - middle) > 1.2) & (np.abs(places[:, 2] - middle) < 8)]
        apart = (far * [1, 1, -1] + [0, 0, 2 * middle])[:, None] - places
        apart[..., :2] -= np.rint(apart[..., :2] @ np.linalg.inv(cell)) @ cell
        misses.append(np.linalg.norm(apart, axis=2).min(axis=1).max())
    assert min(misses) < 0.005


def test_the_rotations_up_to_sigma_50_are_those_of_warringtons_table(reference_data):
    table = pd.read_csv(reference_data / "hcp" / "csl_warrington.csv")
    # Half turns about all simple directions would show any that the table lacks.
    directions = {
        red(u) for u in product(range(33), range(17), range(13)) if any(u) and u[0] >= 2 * u[1]
    }
    axes = {tuple(map(int, text.split())) for text in table.axis_UVW}
    turns = [half_turn(u, IDEAL_HEXAGONAL) for u in directions]
    turns += [r for axis in axes for r in rotations_about(axis, 50, system=IDEAL_HEXAGONAL)]
    found = {disorientation(turn) for turn in turns if 1 < turn.sigma <= 50}
    assert len(found) == len(table) == 33
    for row in table.itertuples():
        parts = {"axis": row.axis_uvtw, "sigma": row.sigma, "angle": f"{row.angle_exact_deg:.3f}"}
        character = gbirr.character(**parts, type="twist", ca_squared="8/3")
        identity = gbirr.identify(character)
        assert character.sigma == row.sigma and disorientation(character.rotation) in found
        assert identity.disorientation_deg == pytest.approx(row.angle_exact_deg, abs=1e-4)
        assert ("8/3" in identity.label) == (row.ca_squared == "8/3")


@pytest.mark.parametrize("ratio", ["8/3", "5/2", "18/7"])
@pytest.mark.parametrize("axis", [(0, 0, 1), (1, 0, 0), (2, 1, 0), (2, 1, 1)])
def test_no_rotation_about_an_axis_is_missed(ratio, axis):
    """A rotation about an axis is the product of two half turns across it."""
    system = hexagonal(Fraction(ratio))
    first = red(system.cross(axis, (0, 1, 0)))
    second, one, expected = red(system.cross(axis, first)), half_turn(first, system), set()
    for i, j in product(range(-40, 41), range(1, 13)):
        other = half_turn(combine(i, first, j, second), system)
        both = multiply(one.to_q, other.to_q)
        turn = Rotation.from_fraction(both, one.sigma * other.sigma, system)
        expected |= {(turn.sigma, round(turn.angle_deg, 6))} if 1 < turn.sigma <= 60 else set()
    listed = {(r.sigma, round(r.angle_deg, 6)) for r in rotations_about(axis, 60, system=system)}
    assert expected <= listed and (expected or axis == (2, 1, 1))


def test_every_tilt_up_to_an_area_is_listed_once():
    crystal = HCP.scaled(1, 1.6235)
    found = [*tilts_about((2, 1, 0), (0, 0, 1), 12, crystal)]
    twins = (on_plane(*twin_on((h, h, m))) for h in range(1, 9) for m in range(1, 30))
    areas = {gbirr.identify(c).id: gbirr.irreducible_cell(c, crystal).area for c in twins}
    assert sorted(t.area_a2 for t in found) == pytest.approx(
        sorted(a for a in areas.values() if a <= 12)
    )


@pytest.mark.parametrize(
    ("expected", "descriptions"),
    [
        ("twin_10m12", [
            "(10-12) twin", "{101̄2} extension twin", "(102) twin", "(-1102) symmetric tilt",
            "(01-12)/(0-112)", "[11-20] 86° twin", "[11-20] 86.3° tilt", "Σ17 (10-12)",
            "Σ15 [11-20] (1-102)", {"plane": [1, 0, -1, -2], "type": "twin"},
            {"axis": "1 1 0", "angle": 86.3, "plane": "1 -1 2"},
            {"p": "2 -1 -1 0; 0 1 -1 -1; 0 1 -1 2", "q": "2 -1 -1 0; 0 -1 1 -1; 0 1 -1 -2"},
            {"boundary": "twin_10m12", "axis": "11-20", "angle": 86},
        ]),
        ("twin_10m11", ["[11-20] 56° twin", "[2-1-10] 123.9° tilt", "(1-101) twin"]),
        ("S7_0001_21.79_3m1m20", [
            "Σ7(21-30)[0001]", "Σ7(12-30)", "Σ7 21.79° [0001] (21-30)", "[0001] 38.21° tilt",
            "(21-30) symmetric tilt", {"sigma": 7, "plane": "210"},
        ]),
        ("S7_0001_21.79_0001", ["Σ7 [0001] twist", "Σ7(0001)", "[0001] 38.2° twist"]),
        ("S11_10m10_62.96_10m10_ca8-3", [
            "Σ11 [10-10] twist", "Σ11 (01-10) twist", "63° [1-100] twist",
        ]),
        ("S182_11m20_90.00_1m100_ca507-196", [
            "(0001)/(10-10)", "(1-100)/(0001)", "[11-20] 90° (0001)",
        ]),
    ],
)  # fmt: skip
def test_all_descriptions_have_one_id_which_is_read_back(expected, descriptions):
    for each in descriptions:
        character = gbirr.character(
            **each if isinstance(each, dict) else {"boundary": each}, element="Mg"
        )
        identity, (p, q) = gbirr.identify(character), character.rows_text()
        ratio = gbirr.irreducible_cell(character).ca_squared
        assert identity.id == expected, each
        assert (
            id_of(identity.label)
            == id_of(expected)
            == id_of(p=p, q=q, ca_squared=ratio)
            == expected
        )


@settings(max_examples=25)
@given(twins, ratios, st.sampled_from(["5/2", "21/8", "7/2"]))
def test_a_twin_has_its_true_angle_and_one_id_at_any_ratio(twin, ratio, other):
    plane = IDEAL_HEXAGONAL.plane_indices(twin[1])
    character = gbirr.character(plane=plane, type="twin", c_over_a=ratio)
    identity, (p, q) = (
        gbirr.identify(character),
        (frame_of(m, ratio) for m in (character.p, character.q)),
    )
    least = min((each * Turn.from_matrix(q.T @ p)).magnitude() for each in Turn.create_group("D6"))
    assert identity.disorientation_deg == pytest.approx(np.degrees(least))
    elsewhere = on_plane(*twin_on((*plane[:2], plane[3]), hexagonal(Fraction(other))))
    assert gbirr.identify(elsewhere).id == identity.id


@pytest.mark.parametrize(
    ("name", "cells"),
    [("(10-12) twin", 1), ("(10-11) twin", 2), ("Σ7 [0001] twist", 2), ("Σ11 [10-10] twist", 1)],
)
def test_an_orthogonal_cell_keeps_the_crystal_whole(name, cells):
    character = gbirr.character(name, element="Mg")
    plain, square = (gbirr.build(character, "Mg", orthogonal=each) for each in (False, True))
    assert square.cell.angles() == pytest.approx(90) and len(square) == cells * len(plain)
    ours, theirs = (np.sort(neighbor_list("d", atoms, 3.6)) for atoms in (square, plain))
    assert ours[::cells] == pytest.approx(theirs, abs=0.02)


def test_a_strained_boundary_says_so_and_its_grains_meet_halfway(caplog):
    character = gbirr.character("Σ7 [10-10] twist", element="Zr")
    cell, atoms = gbirr.irreducible_cell(character), gbirr.build(character, "Zr")
    assert "(c/a)² = 5/2, strain 0.34%" in caplog.text and atoms.info["ca_squared"] == "5/2"
    crystal = HCP.scaled(1, character.c_over_a)
    bicrystal = Bicrystal(character, crystal)
    for grain in (bicrystal.lower, bicrystal.upper):
        stretches = np.linalg.svd(
            np.linalg.solve(axes_at(crystal.c_over_a), grain.translations_a())
        )[1]
        assert np.abs(stretches - 1).max() == pytest.approx(cell.strain, rel=0.01)


def test_measured_grains_need_the_convention_and_it_turns_them_by_30_degrees():
    measured = {"normal": "001", "tolerance": 2}
    edax = {"euler_p": "0 43 0", "euler_q": "0 -43.5 0"}
    oxford = {"euler_p": "0 43 30", "euler_q": "0 -43.5 30"}
    assert id_of(**edax, **measured, crystal_x="a") == "twin_10m12"
    assert id_of(**oxford, **measured, crystal_x="[10-10]") == "twin_10m12"
    assert id_of(**edax, **measured, crystal_x="a*") == "twin_22m47"
    with pytest.raises(gbirr.InputError, match="two conventions"):
        id_of(**edax, **measured)


@pytest.mark.parametrize("seed", range(3))
def test_a_snapped_boundary_is_within_its_tolerance(seed):
    g = Turn.random(2, seed).as_matrix()
    parts = {"matrix_p": g[0], "matrix_q": g[1], "normal": (0, 0, 1), "crystal_x": "a"}
    character = gbirr.character(**parts, tolerance=4, element="Ti")
    p, q = (frame_of(rows, character.c_over_a) for rows in (character.p, character.q))
    cell, axes = gbirr.irreducible_cell(character), axes_at(character.c_over_a)
    in_p, in_q = (
        np.vstack([np.array(edges) @ axes, frame[2]])
        for edges, frame in (((cell.w_p, cell.v_p), p), ((cell.w_q, cell.v_q), q))
    )
    turn, _ = polar(np.linalg.solve(in_p, in_q).T)
    off_deg = np.degrees(Turn.from_matrix(turn @ g[0] @ g[1].T).magnitude())
    assert off_deg == pytest.approx(character.misorientation_off_deg, abs=1e-3) and off_deg < 4
    assert min(p[2] @ g[0, :, 2], q[2] @ g[1, :, 2]) > np.cos(np.radians(4.001))


@pytest.mark.parametrize(
    ("name", "parts", "words"),
    [
        ("(1012) twin", {}, "h \\+ k \\+ i = 0; did you mean '10-12'"),
        ("(0001) twin", {}, "perfect crystal"),
        ("Σ7 [0001] tilt", {}, r"several(.|\n)*\(41-50\)(.|\n)*\(21-30\)"),
        ("70° [11-20] (1-102) twin", {}, "86.3° apart"),
        ("Σ5(310)[001]", {}, "cubic boundary .* but the lattice is hcp"),
        ("Σ11(113)[110]", {}, "cubic boundary"),
        ("Σ7 [111] twist", {}, "cubic boundary"),
        ("Σ17 86.63° [11-20] (0001)", {"element": "Zr"}, "--ca-squared 8/3"),
        ("(10-12) twin", {"element": "Cu"}, "set the lattice to hcp"),
        ("Σ7(21-30)", {"sigma": 13}, "contradicts"),
    ],
)
def test_a_mistake_is_named(name, parts, words):
    with pytest.raises(gbirr.InputError, match=words):
        id_of(name, **parts)


def test_a_table_and_the_commands_take_four_indices(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(
        "type,sigma,axis_uvtw,plane (hkil),ca_squared\ntwin,,,1 0 -1 2,any\n"
        "tilt,7,0001,21-30,\ntwist,11,10-10,,8/3\n"
    )
    ids = [gbirr.identify(row.character).id for row in read_table(path).rows]
    assert ids == ["twin_10m12", "S7_0001_21.79_3m1m20", "S11_10m10_62.96_10m10_ca8-3"]
    found = json.loads(command("cell", ids[2], "--element", "Zr", "--json").stdout)
    assert found["ca_squared"] == "8/3" and found["strain"] == pytest.approx(0.011, abs=1e-3)
    assert "(21-30)" in command("list", "0001", "--max-sigma", 7).stdout
