"""Exact geometry under a Gram matrix that is not the identity, against plain Cartesian vectors."""

from itertools import product
from math import sqrt

import numpy as np
import pandas as pd
import pytest
from examples import rotations, vectors
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation as Turn

from gbirr.families.characters import character_table, zone_table
from gbirr.families.pre_evaluation import pre_evaluate
from gbirr.geometry.cell import irreducible_cell, on_plane
from gbirr.geometry.character import from_matrices, from_plane
from gbirr.geometry.crystal import CRYSTALS, Crystal
from gbirr.geometry.integers import cross
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.symmetry import boundary_id, disorientation
from gbirr.geometry.system import CrystalSystem
from gbirr.structures.bicrystal import Bicrystal

PRIMITIVE = ((6, 0, 0), (0, 6, 0), (0, 0, 6))
HEXAGONAL = CrystalSystem(((6, -3, 0), (-3, 6, 0), (0, 0, 16)))  # (c/a)² = 8/3
TETRAGONAL = CrystalSystem(((1, 0, 0), (0, 1, 0), (0, 0, 2)))
HCP = Crystal("hcp", PRIMITIVE, ((0, 0, 0), (2, 4, 3)), HEXAGONAL, divisions=6)
BCT = Crystal("bct", CRYSTALS["bcc"].translations, system=TETRAGONAL)
AXES = {
    HCP: np.array([[1, 0, 0], [-0.5, sqrt(0.75), 0], [0, 0, sqrt(8 / 3)]]),
    BCT: np.diag([1, 1, sqrt(2)]),
}
DIRECTIONS = [u for u in product((-1, 0, 1), repeat=3) if any(u)]


def small_rotations(crystal):
    """The scalar parts are those that keep Σ low enough for a brute force."""
    scalars = range(0, 109, 12) if crystal is HCP else range(7)
    turns = (Rotation.from_quaternion(a, *u, crystal.system) for a in scalars for u in DIRECTIONS)
    return [turn for turn in turns if turn.sigma < 50]


def period_a(character, crystal):
    return np.linalg.norm(irreducible_cell(character, crystal).v_p @ AXES[crystal])


def small_boundaries(crystal):
    characters = (on_plane(turn, n) for turn in small_rotations(crystal) for n in DIRECTIONS[:13])
    return [(crystal, each) for each in characters if period_a(each, crystal) < 12]


turns = st.sampled_from([(crystal, turn) for crystal in AXES for turn in small_rotations(crystal)])
boundaries = st.deferred(lambda: st.one_of(st.sampled_from(small_boundaries(c)) for c in AXES))


def steps(reach):
    return np.mgrid[(slice(-reach, reach + 1),) * 3].reshape(3, -1).T


def is_translation(in_axes, crystal):
    counts = in_axes @ np.linalg.inv(np.array(crystal.translations) / crystal.divisions)
    return np.all(np.abs(counts - np.rint(counts)) < 1e-6, axis=-1)


@pytest.mark.parametrize(
    ("crystal", "order", "atoms_per_a3", "neighbour_a"),
    [
        (CRYSTALS["diamond"], 24, 8, sqrt(3) / 4),
        (CRYSTALS["bcc"], 24, 2, sqrt(3) / 2),
        (HCP, 12, sqrt(2), 1),
        (BCT, 8, sqrt(2), 1),
    ],
)
def test_the_gram_matrix_gives_symmetry_and_lengths(crystal, order, atoms_per_a3, neighbour_a):
    assert len(set(crystal.system.point_group)) == order
    assert crystal.scaled(2.0).volume_A3_atom == pytest.approx(8 / atoms_per_a3)
    assert crystal.scaled(2.0).neighbour_distance_A == pytest.approx(2 * neighbour_a)


@given(turns)
def test_a_rotation_is_the_cartesian_one_and_sigma_counts_its_sites(drawn):
    crystal, rotation = drawn
    axes = AXES[crystal]
    axis = rotation.axis @ axes
    turn = Turn.from_rotvec(rotation.angle_deg * axis / np.linalg.norm(axis), degrees=True)
    to_q = np.array(rotation.to_q) / rotation.sigma
    assert to_q.T @ axes == pytest.approx(axes @ turn.as_matrix(), abs=1e-9)
    assert Rotation.from_quaternion(*rotation.quaternion, crystal.system) == rotation
    assert rotation.inverse.inverse == rotation
    period = np.indices((rotation.sigma,) * 3).reshape(3, -1).T
    shared = is_translation(period @ to_q.T, crystal.conventional)
    assert shared.mean() == pytest.approx(1 / rotation.sigma)


@given(boundaries)
def test_the_cell_equals_a_brute_force_search(drawn):
    crystal, character = drawn
    cell, axes = irreducible_cell(character, crystal), AXES[crystal]
    reach = int(2.4 * period_a(character, crystal)) + 1
    p, q = (np.array(rows) @ axes for rows in (character.p, character.q))
    p, q = (rows / np.linalg.norm(rows, axis=1, keepdims=True) for rows in (p, q))
    sites = steps(reach) / 2
    in_box = sites[is_translation(sites, crystal) & sites.any(axis=1)] @ axes @ p.T
    in_plane = in_box[np.abs(in_box[:, 2]) < 1e-9]
    shared = in_plane[is_translation(in_plane @ q @ np.linalg.inv(axes), crystal)]
    w, *others = shared[np.argsort(np.linalg.norm(shared, axis=1))]
    v = next(u for u in others if abs(np.cross(w, u)[2]) > 1e-6)
    assert cell.area == pytest.approx(abs(np.cross(w, v)[2]))
    edges = np.array([cell.w_p, cell.v_p]) @ axes
    assert np.linalg.norm(edges, axis=1) == pytest.approx(np.linalg.norm([w, v], axis=1))


@given(turns, vectors(2))
def test_a_zone_is_pre_evaluated_like_single_cells(drawn, x):
    crystal, rotation = drawn
    plane = crystal.system.miller(x)
    normals = [n for step in product((-1, 0, 2), (0, 1, 3), (0, 1)) if any(n := cross(plane, step))]
    together = pre_evaluate(zone_table(rotation, x, np.array(normals), 0), crystal, one_zone=True)
    singly = pre_evaluate(
        character_table([from_plane(rotation, n, x) for n in normals], 0), crystal
    )
    pd.testing.assert_frame_equal(together, singly, check_dtype=False, rtol=1e-12, atol=0)


@given(turns, vectors(2), st.integers(0, 7))
def test_all_descriptions_have_one_id(drawn, normal, other):
    crystal, rotation = drawn
    system, character = crystal.system, on_plane(rotation, normal)
    ids, upside_down = {boundary_id(character.rotation, normal)}, np.diag([1, -1, -1])
    for symmetry in system.point_group:
        p = np.array(character.p) @ np.transpose(symmetry)
        q = np.array(character.q) @ np.transpose(system.point_group[other])
        for rows in ((p, q), (upside_down @ q, upside_down @ p)):
            described = from_matrices(*rows, system=system)
            ids.add(boundary_id(described.rotation, described.p[2]))
    assert len(ids) == 1


@given(boundaries)
def test_both_grains_are_close_packed(drawn):
    """This tetragonal crystal is fcc in other axes."""
    crystal, character = drawn
    bicrystal = Bicrystal(character, crystal)
    copies = np.array([*product(range(-3, 4), range(-3, 4))]) @ bicrystal.cell_A
    for grain in (bicrystal.lower, bicrystal.upper):
        sites = grain.sites(-grain.height(2), grain.height(2))
        images = (sites + np.pad(copies, ((0, 0), (0, 1)))[:, None]).reshape(-1, 3)
        distances, _ = KDTree(images).query(sites[np.abs(sites[:, 2]) < 0.9], 14)
        assert distances[:, 1:] == pytest.approx(np.tile([1] * 12 + [sqrt(2)], (len(distances), 1)))


@given(rotations(9))
def test_a_cubic_disorientation_is_that_of_grimmers_formula(rotation):
    """Grimmer, Acta Cryst. A 30 (1974) 685."""
    a, b, c, d = sorted(map(abs, rotation.quaternion), reverse=True)
    largest = max(a, (a + b) / sqrt(2), (a + b + c + d) / 2) / np.linalg.norm([a, b, c, d])
    found = disorientation(rotation)
    assert np.cos(np.radians(found.angle_deg / 2)) == pytest.approx(largest)
    assert found.sigma == 1 or found.axis[0] >= found.axis[1] >= found.axis[2] >= 0
