from itertools import product

import numpy as np
import pytest
from equation4 import equation_4_area
from examples import FCC, ROOT, SIGMA5, SIGMA9, characters, lattices, rotations, vectors
from hypothesis import assume, given
from hypothesis import strategies as st

import gbirr
from gbirr.families.characters import character_of, character_table, zone_table
from gbirr.families.pairs import interpolate
from gbirr.families.pre_evaluation import pre_evaluate
from gbirr.geometry.cell import shared_translations
from gbirr.geometry.character import from_plane
from gbirr.geometry.crystal import CRYSTALS
from gbirr.geometry.integers import cross, shorten, split_off
from gbirr.geometry.system import CUBIC
from gbirr.inputs.config import read_config
from gbirr.inputs.table import read_table

# φ and S of Wan's Table A1, in the order of config/paper.yaml.
TABLE_A1 = {
    "sigma5": """0.00 0.71  4.52 8.02  8.98 4.05  11.90 2.91  14.20 5.06  17.55 2.10  22.86 3.11
        27.79 6.78  32.31 0.90  38.33 5.10  40.14 3.80  43.49 2.76  46.51 4.25  51.67 1.37
        55.88 5.26  57.69 3.74  62.21 1.94  68.43 2.55  72.45 3.18  75.24 3.80  78.82 5.06
        80.04 5.69  83.07 8.22  85.24 12.02  90.00 0.63""",
    "sigma9": """0.00 1.41  4.49 4.14  8.93 4.29  13.26 1.20  17.44 4.45  21.44 4.45  25.24 1.56
        28.81 4.74  32.15 5.01  35.26 1.50  38.16 5.40  40.83 5.52  43.31 1.94  49.68 1.99
        54.74 2.45  58.78 2.56  62.06 3.02  64.76 3.18  67.01 3.62  70.53 4.24  73.14 4.88
        76.74 6.16  81.07 9.06  83.28 12.08  90.00 0.67""",
}


def sine_to_completing_vector(character):
    x, y, normal = character.p
    _, completing = split_off(shared_translations(character.rotation, normal, CRYSTALS["sc"]), y)
    u = shorten(completing, tuple(4 * i for i in x))
    return np.linalg.norm(np.cross(x, u)) / np.linalg.norm(x) / np.linalg.norm(u)


def test_all_50_rows_of_table_a1_are_accounted_for():
    exact, sine_twice, others = 0, 0, []
    for family in read_config([ROOT / "config" / "paper.yaml"]).families:
        published = np.array(TABLE_A1[family.name].split(), float).reshape(25, 2)
        table = pre_evaluate(family.characters(FCC, ROOT).query("listed"), FCC)
        assert table.phi_deg.tolist() == pytest.approx(published[:, 0], abs=0.01)
        for (_, row), (phi_deg, size) in zip(table.iterrows(), published, strict=True):
            ours = row.area_conventional / row.sigma
            if abs(ours - size) < 0.0051:
                exact += 1
            elif abs(ours * sine_to_completing_vector(character_of(row)) - size) < 0.0051:
                sine_twice += 1
            else:
                others.append((family.name, phi_deg, round(ours, 3)))
    assert (exact, sine_twice, others) == (22, 27, [("sigma9", 90.0, 0.333)])


@pytest.mark.parametrize(
    ("pair", "f_r", "f_s", "conventional", "primitive"),
    [
        (SIGMA5, 0, 1, 1.0, 0.5),
        (SIGMA5, 1, 5, 1.183, 0.296),
        (SIGMA5, 1, 0, 0.632, 0.316),
        (SIGMA9, 3, 27, 1.453, 0.363),
    ],
)
def test_sizes_of_known_members(pair, f_r, f_s, conventional, primitive):
    table = pre_evaluate(interpolate(pair, np.array([[f_r, f_s]])), FCC, one_zone=True)
    (row,) = table[table.f_r * f_s == table.f_s * f_r].itertuples()
    assert (row.area_conventional / row.sigma, row.s_sigma_iir) == pytest.approx(
        (conventional, primitive), abs=5e-4
    )


def test_sigma111_twist_of_figure_1():
    cell = gbirr.irreducible_cell(
        gbirr.character(p="1 10 -11; -7 4 3; 1 1 1", q="-1 11 -10; -7 3 4; 1 1 1")
    )
    assert cell.sigma == 111
    assert (cell.area_orthogonal, cell.area_conventional, cell.area) == pytest.approx(
        (128.17, 64.09, 16.02), abs=0.005
    )


def test_sigma45_where_equation_4_gives_no_common_period():
    character = gbirr.character(p="-5 -14 -7; 35 8 -41; 7 -5 5", q="-7 -10 -11; 1 40 -37; 3 -1 -1")
    cell = gbirr.irreducible_cell(character)
    assert equation_4_area(character) == pytest.approx(49.7, abs=0.05)
    assert (cell.sigma, cell.area_conventional, cell.area) == pytest.approx(
        (45, 149.25, 37.31), abs=0.005
    )


def is_translation(halves, lattice):
    """For vectors in units of a/2, from the textbook parity rules."""
    whole = np.rint(halves).astype(int)
    odd = (whole % 2).sum(axis=-1)
    allowed = {"sc": odd == 0, "bcc": odd % 3 == 0}.get(lattice, odd % 2 == 0)
    return allowed & np.all(np.abs(halves - whole) < 1e-6, axis=-1)


@given(characters(2), lattices)
def test_cell_equals_a_brute_force_search(character, lattice):
    cell = gbirr.irreducible_cell(character, lattice)
    reach = int(2 * np.linalg.norm(cell.v_p)) + 1
    assume(reach <= 40)
    p, q = (
        np.array(m) / np.linalg.norm(m, axis=1, keepdims=True) for m in (character.p, character.q)
    )
    grid = np.mgrid[(slice(-reach, reach + 1),) * 3].reshape(3, -1).T
    grid = grid[(grid @ character.p[2] == 0) & grid.any(axis=1)]
    shared = grid[is_translation(grid, lattice) & is_translation(grid @ p.T @ q, lattice)] / 2
    shared = shared[np.argsort(np.linalg.norm(shared, axis=1))]
    w = shared[0]
    v = next(u for u in shared if np.cross(w, u).any())
    assert cell.area == pytest.approx(np.linalg.norm(np.cross(w, v)))
    assert np.linalg.norm([cell.w_p, cell.v_p], axis=1) == pytest.approx(
        np.linalg.norm([w, v], axis=1)
    )
    assert np.array([cell.w_p, cell.v_p]) @ p.T == pytest.approx(
        np.array([cell.w_q, cell.v_q]) @ q.T
    )


@given(characters(5), lattices, st.sampled_from(CUBIC.point_group))
def test_cubic_rotations_and_grain_exchange_change_nothing(character, lattice, other):
    def invariants(p, q):
        described = gbirr.character(p=p, q=q)
        cell, identity = gbirr.irreducible_cell(described, lattice), gbirr.identify(described)
        return (
            cell.sigma,
            cell.area,
            cell.area_conventional,
            cell.area_orthogonal,
            identity.id,
            identity.boundary_type,
        )

    expected, upside_down = invariants(character.p, character.q), np.diag([1, -1, -1])
    assert len(CUBIC.point_group) == 24
    for symmetry in CUBIC.point_group:
        p, q = np.array(character.p) @ symmetry, np.array(character.q) @ other
        assert invariants(p, q) == invariants(upside_down @ q, upside_down @ p) == expected


@given(rotations(6), vectors(4), lattices, st.sampled_from([1, 10**5]))
def test_vectorised_zone_equals_one_cell_at_a_time(rotation, x, lattice, stretch):
    steps = product((-2, 0, 1, 3 * stretch + 1), (-1, 0, 2, 7 * stretch), (0, 1))
    normals = [normal for step in steps if any(normal := cross(x, step))]
    zone = zone_table(rotation, x, np.array(normals), 0.0)
    each = character_table([from_plane(rotation, normal, x) for normal in normals], 0.0)
    together = pre_evaluate(zone, CRYSTALS[lattice], one_zone=True)
    singly = pre_evaluate(each, CRYSTALS[lattice])
    np.testing.assert_allclose(together.to_numpy(float), singly.to_numpy(float), rtol=1e-13)


@pytest.mark.parametrize(
    ("name", "normal_row", "column", "good", "bad"),
    [
        ("homer7304.csv", 3, "Sigma#", 7301, 3),
        ("olmsted388.csv", 1, "sigma", 388, 0),
        ("bcc408.csv", 1, "sigma", 408, 0),
    ],
)
def test_sigma_of_published_sets(reference_data, name, normal_row, column, good, bad):
    table = read_table(reference_data / name, normal_row=normal_row, skip_invalid=True)
    assert (len(table.rows), len(table.skipped)) == (good, bad)
    assert [row.character.sigma for row in table.rows] == table.numbers(column)
    assert all("row 2 is likely meant to be row 3 × row 1" in problem for problem in table.skipped)


def test_fcc_cells_are_two_or_four_times_smaller_than_integer_ones(reference_data):
    rows = read_table(reference_data / "homer7304.csv", normal_row=3, skip_invalid=True).rows
    table = pre_evaluate(character_table([row.character for row in rows]), FCC)
    assert set((table.area_conventional / table.area).round(9)) == {2, 4}


def test_rows_of_unequal_length_are_accepted(reference_data):
    def lengths(row, grain):
        return [sum(int(row.cells[grain + i + j]) ** 2 for j in "123") for i in "12"]

    rows = read_table(reference_data / "homer7304.csv", normal_row=3, skip_invalid=True).rows
    assert (
        sum(lengths(row, "a") != lengths(row, "b") for row in rows) == 1931
    )  # 1934 with the malformed
