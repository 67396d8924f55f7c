"""The candidates of an atlas, the distance between boundaries, and the picks by that distance."""

from dataclasses import replace
from itertools import combinations_with_replacement, islice, product
from math import gcd, isqrt

import numpy as np
import pytest
from campaigns import Folder
from examples import FCC, SIGMA5_TILT, TWIN, distances_deg
from scipy.spatial.transform import Rotation as Turn

import gbirr
from gbirr.campaign.plan import latest_plan, read_plan
from gbirr.descriptions.frames import (
    CUBIC_ROTATIONS,
    disorientation_deg,
    frames_of,
    random_frames,
    turned_frames,
    unit,
)
from gbirr.families.atlas import atlas
from gbirr.families.characters import MATRIX_COLUMNS
from gbirr.families.enumeration import all_boundaries
from gbirr.families.pre_evaluation import pre_evaluate
from gbirr.families.random_boundaries import random_characters
from gbirr.geometry.cell import primitive_area_a2
from gbirr.geometry.crystal import CRYSTALS
from gbirr.geometry.rotation import Rotation
from gbirr.geometry.symmetry import boundary_id, disorientation
from gbirr.inputs.table import read_table
from gbirr.sampling.distance import Neighbourhood
from gbirr.sampling.farthest_point import spread

EVERY_ANGLE = (0, 62.8)


def ids(characters):
    return [boundary_id(each.rotation, each.p[2]) for each in characters]


def by_brute_force(area_a2, lattice, longest2):
    """Every rotation with every plane. Neither Σ nor |n|² can exceed `longest2`."""
    quaternions = combinations_with_replacement(range(isqrt(4 * longest2) + 1), 4)
    turns = (Rotation.from_quaternion(*q[::-1]) for q in quaternions if gcd(*q) == 1)
    turns = {disorientation(turn) for turn in turns if 1 < turn.sigma <= longest2}
    steps = range(-isqrt(longest2), isqrt(longest2) + 1)
    planes = np.array([n for n in product(steps, repeat=3) if gcd(*n) == 1 and n > (0, 0, 0)])
    planes = planes[(planes**2).sum(axis=1) <= longest2]
    return {
        boundary_id(turn, plane)
        for turn in turns
        for plane in map(tuple, planes.tolist())
        if primitive_area_a2(turn, plane, CRYSTALS[lattice]) <= area_a2 + 1e-9
    }


@pytest.mark.parametrize(
    ("lattice", "area_a2", "least_a2"), [("fcc", 2.2, 0.25), ("bcc", 4, 0.5), ("sc", 7, 1)]
)
def test_the_list_is_that_of_a_brute_force(lattice, area_a2, least_a2):
    found = ids(all_boundaries(area_a2, CRYSTALS[lattice]).characters())
    assert len(found) == len(set(found)) > 25
    assert set(found) == by_brute_force(area_a2, lattice, int((area_a2 / least_a2) ** 2))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "normal_row", "lattice"),
    [("homer7304.csv", 3, "fcc"), ("olmsted388.csv", 1, "fcc"), ("bcc408.csv", 1, "bcc")],
)
def test_the_list_holds_every_small_published_row(reference_data, name, normal_row, lattice):
    rows = read_table(reference_data / name, normal_row=normal_row, skip_invalid=True).rows
    small = [r.character for r in rows if gbirr.irreducible_cell(r.character, lattice).area <= 20]
    assert len(small) > 200
    assert set(ids(small)) <= set(ids(all_boundaries(20, CRYSTALS[lattice]).characters()))


def test_ranges_low_angles_and_the_limit():
    small, with_low = (
        pre_evaluate(atlas(4, low_a2, EVERY_ANGLE, None, FCC), FCC) for low_a2 in (0, 40)
    )
    assert small.theta_deg.min() > 7 and with_low.theta_deg.min() < 5
    assert with_low[with_low.area > 4].theta_deg.max() <= 20 and with_low.area.max() <= 40
    assert len(atlas(4, 0, (30, 50), None, FCC)) == small.theta_deg.between(30, 50).sum()
    about_100 = atlas(4, 0, EVERY_ANGLE, (0, 0, 1), FCC)
    assert 5 in set(about_100.sigma) and not {3, 7, 9, 11} & set(about_100.sigma)
    with pytest.raises(gbirr.InputError, match="max_area_a2: 46 is above the limit of 45"):
        atlas(46, 0, EVERY_ANGLE, None, FCC)


def redescribed(frames, seed):
    """With other crystal axes and another x; perhaps seen from above, or in a mirror."""
    random, count = np.random.default_rng(seed), len(frames)
    about_z = Turn.from_rotvec(np.outer(random.uniform(0, 7, count), (0, 0, 1))).as_matrix()
    found = about_z[:, None] @ frames @ CUBIC_ROTATIONS[random.integers(24, size=(count, 2))]
    above, mirrored = random.random((2, count)) < 0.5
    found[above] = np.diag([1, -1, -1]) @ found[above, ::-1]
    found[mirrored] = -np.diag([-1, 1, 1]) @ found[mirrored]
    return found


def test_the_distance_ignores_the_description():
    frames = random_frames(40, seed=1)
    for centre, same in zip(frames[:5], redescribed(frames, 2), strict=False):
        apart_deg = distances_deg(centre, frames)
        assert distances_deg(same, redescribed(frames, 3)) == pytest.approx(apart_deg, abs=1e-4)
        assert sorted(apart_deg)[0] < 1e-4 < 1 < sorted(apart_deg)[1]


def test_the_distance_is_the_least_turn_of_the_two_grains():
    about_z = Turn.from_rotvec(
        np.outer(np.arange(0, 360, 0.5), (0, 0, 1)), degrees=True
    ).as_matrix()
    for one, other in random_frames(8, seed=4).reshape(4, 2, 2, 3, 3):
        best = 0
        for grains, flip in product((other, other[::-1]), (np.eye(3), np.diag([1, -1, -1]))):
            images = (about_z @ flip)[:, None, None] @ grains[:, None] @ CUBIC_ROTATIONS
            traces = np.einsum("gij,zgsij->zgs", one, images).max(axis=2)
            best = max(best, (np.sqrt(1 + traces) / 2).mean(axis=1).max())
        found_deg = distances_deg(one, other[None])[0]
        assert found_deg == pytest.approx(np.degrees(2 * np.arccos(best)), abs=0.01)
    twist = turned_frames((1, 1, 1), [58], (1, 1, 1))
    assert distances_deg(frames_of([TWIN])[0], twist) == pytest.approx(1, abs=1e-3)


def test_a_reach_loses_no_neighbour():
    frames = random_frames(2000, seed=5)
    for centre in (*frames[:3], *frames_of([TWIN, SIGMA5_TILT])):
        rows, _ = Neighbourhood(frames).within(centre, 12)
        assert rows.tolist() == np.flatnonzero(distances_deg(centre, frames) <= 12).tolist()


def test_picks_are_special_first_and_then_cover_better_than_the_smallest_do():
    table = pre_evaluate(atlas(8, 0, EVERY_ANGLE, None, FCC), FCC)
    frames = unit(table[MATRIX_COLUMNS].to_numpy(float).reshape(-1, 2, 3, 3))
    size, none = table.area.to_numpy(), np.zeros(len(table), bool)
    picks = [*islice(spread(frames, size, np.sqrt(size), none, threshold=1.2, weight=0.5), 120)]
    rows, specials = [pick.index for pick in picks], (size <= 1.2).sum()
    assert [pick.reason for pick in picks] == ["special"] * specials + ["coverage"] * (
        120 - specials
    )
    assert len(set(rows)) == 120 and size[rows[0]] == size.min()
    assert size[rows].mean() < size.mean()

    def gaps_deg(taken):
        return np.array([distances_deg(each, frames[taken]).min() for each in random_frames(80, 6)])

    assert gaps_deg(rows).mean() < 0.9 * gaps_deg(np.argsort(size)[:120]).mean()


@pytest.mark.parametrize("lattice", ["fcc", "bcc"])
def test_random_boundaries_follow_mackenzie_and_keep_to_the_range(lattice):
    def drawn(count, span_deg, axis=None):
        return [*islice(random_characters(span_deg, axis, CRYSTALS[lattice]), count)]

    # Mackenzie, Biometrika 45 (1958) 229: a mean of 40.7°, and a deviation of 11.3°.
    angles_deg = disorientation_deg(frames_of(drawn(40, EVERY_ANGLE)))
    assert angles_deg.mean() == pytest.approx(40.7, abs=4.5) and 7 < angles_deg.std() < 15
    narrow = drawn(4, (20, 30), (1, 0, 0))
    assert len(narrow) == 4 and not drawn(1, (0, 1))
    for each in map(gbirr.identify, narrow):
        assert 20 <= each.disorientation_deg <= 30
        assert sorted(map(abs, each.disorientation_axis)) == [0, 0, 1]


@pytest.mark.slow
def test_an_atlas_gives_its_share_to_random_boundaries(tmp_path):
    family = {"name": "a", "type": "atlas", "max_area_a2": 8, "low_angle_area_a2": 0}
    material = {"element": "Al", "potential": "Al_mm.eam.fs"}
    config = {"name": "a", "material": material, "families": [family], "mobility": False}
    folder = Folder(tmp_path, config | {"search": {"effort": "quick"}})
    for selection, cost in (({"n_exam": 400}, "area"), ({"budget_cpu_h": 0.1}, "estimated_cpu_s")):
        folder.config["selection"] = selection
        folder.run("select")
        picks = folder.table("selection.csv")
        drawn = picks.reason == "random"
        assert 0.04 < picks[cost][drawn].sum() / picks[cost].sum() < 0.11
        assert picks.id.is_unique and picks.area[drawn].median() > 8
    assert picks.estimated_cpu_s.sum() <= 360


@pytest.mark.slow
def test_a_larger_budget_keeps_the_earlier_picks(tmp_path):
    families = [
        {"name": "all", "type": "atlas", "max_area_a2": 5, "low_angle_area_a2": 20},
        {"name": "map", "type": "plane_map", "axis": "110", "sigma": 9},
    ]
    material = {"element": "Al", "potential": "Al_mm.eam.fs"}
    config = {"name": "a", "material": material, "families": families, "mobility": False}
    folder = Folder(tmp_path, config | {"search": {"effort": "quick"}, "plots": {"formats": "png"}})
    picked = []
    for budget_h in (0.005, 0.015):
        folder.config["selection"] = {"budget_cpu_h": budget_h}
        folder.run("selection")
        picks = folder.table("selection.csv")
        spent_h = picks.groupby("family").estimated_cpu_s.sum() / 3600
        assert spent_h.between(0.5 * budget_h, budget_h).all() and len(spent_h) == 2
        picked.append(set(picks.family + picks.id))
    assert picked[0] < picked[1]


@pytest.mark.slow
def test_a_budget_stops_on_the_time_that_is_really_spent(tmp_path):
    family = {"name": "a", "type": "atlas", "max_area_a2": 5, "low_angle_area_a2": 0}
    material = {"element": "Al", "potential": "Al_mm.eam.fs"}
    config = {"name": "a", "material": material, "families": [family], "mobility": False}
    config |= {"search": {"effort": "quick"}, "selection": {"budget_cpu_h": 0.004}, "model": False}
    folder = Folder(tmp_path, config | {"plots": {"formats": "png", "dpi": 50}})
    folder.run("selection")
    # As if a much faster machine had made the estimates.
    path = latest_plan(folder.results)
    plan = read_plan(path)
    hopeful = {name: replace(task, cpu_s=task.cpu_s / 5) for name, task in plan.tasks.items()}
    tight_s = {name: left_s / 3 for name, left_s in plan.budgets_s.items()}
    replace(plan, tasks=hopeful, budgets_s=tight_s).write(path)
    done, table = folder.run(), folder.table()
    assert 0 < len(done) == len(table) < len(plan.rows) and set(table.status) == {"done"}
    assert table.cpu_s.sum() < sum(tight_s.values()) + 2 * table.cpu_s.max()
    assert "since the budget was spent" in folder.output and folder.run() == []

    folder.config["selection"]["budget_cpu_h"] = 0.0001
    assert folder.run() == [] and set(folder.table().id) == set(table.id)
