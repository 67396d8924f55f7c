from itertools import product

import numpy as np
import pytest
from examples import FCC, SIGMA5, SIGMA9

import gbirr
from gbirr.descriptions.reader import misorientation
from gbirr.families.characters import character_of
from gbirr.families.pairs import ReferencePair, all_ratios, interpolate
from gbirr.families.planes import asymmetric_tilts, plane_map
from gbirr.families.series import symmetric_tilt_series, twist_series
from gbirr.geometry.cell import on_plane
from gbirr.geometry.integers import red
from gbirr.geometry.rotation import rotations_about


def identities(table):
    return [gbirr.identify(character_of(row)) for _, row in table.iterrows()]


def plane(indices):
    return tuple(sorted(map(abs, indices)))


def test_ratios_count_once_and_the_references_are_always_there():
    table = interpolate(SIGMA5, np.array([[2, 10], [1, 5], [5, 0]]))
    assert table[["f_r", "f_s", "reference"]].to_numpy().tolist() == [
        [0, 1, True],
        [1, 5, False],
        [1, 0, True],
    ]


@pytest.mark.parametrize(("pair", "axis", "sigma"), [(SIGMA5, "001", 5), (SIGMA9, "011", 9)])
def test_axis_and_sigma_give_the_papers_pairs(pair, axis, sigma):
    made, ratios = (
        ReferencePair.about(misorientation(axis, sigma, None)),
        all_ratios(4, 4),
    )
    assert [i.id for i in identities(interpolate(made, ratios))] == [
        i.id for i in identities(interpolate(pair, ratios))
    ]


def test_110_symmetric_tilts_have_their_known_planes():
    table = symmetric_tilt_series((1, 1, 0), 11)
    found = identities(table)
    assert all(plane(i.plane_p) == plane(i.plane_q) for i in found)
    assert dict(zip(table.coordinate.round(2), (plane(i.plane_p) for i in found), strict=True)) == {
        38.94: (1, 1, 4), 50.48: (1, 1, 3), 70.53: (1, 1, 2),
        109.47: (1, 1, 1), 129.52: (2, 3, 3), 141.06: (1, 2, 2),
    }  # fmt: skip


@pytest.mark.parametrize("axis", [(1, 0, 0), (1, 1, 0), (1, 1, 1), (1, 1, 2)])
def test_twist_series_holds_each_twist_once(axis):
    found = [i.id for i in identities(twist_series(axis, 60))]
    everything = {gbirr.identify(on_plane(r, axis)).id for r in rotations_about(axis, 60)}
    assert sorted(found) == sorted(everything)


def planes_by_brute_force(rotation, max_area_a2, reach):
    normals = {red(n) for n in product(range(-reach, reach + 1), repeat=3) if any(n)}
    characters = [on_plane(rotation, normal) for normal in normals]
    return [c for c in characters if gbirr.irreducible_cell(c).area <= max_area_a2]


def test_plane_map_holds_each_small_plane_once():
    rotation = misorientation("111", 3, None)
    found = [i.id for i in identities(plane_map(rotation, 2.5, FCC))]
    assert sorted(found) == sorted(
        {gbirr.identify(c).id for c in planes_by_brute_force(rotation, 2.5, 10)}
    )


@pytest.mark.parametrize(
    ("axis", "sigma", "span_deg"), [("110", 3, 90), ("001", 5, 45), ("111", 7, 30)]
)
def test_asymmetric_tilts_run_from_one_symmetric_tilt_to_the_next(axis, sigma, span_deg):
    rotation = misorientation(axis, sigma, None)
    table = asymmetric_tilts(rotation, 25, FCC)
    found = identities(table)
    assert table.coordinate[table.reference].tolist() == pytest.approx([0, span_deg])
    assert len({i.id for i in found}) == len(found) > 2
    assert all(plane(i.plane_p) == plane(i.plane_q) for i in (found[0], found[-1]))
    assert all(np.dot(i.plane_p, rotation.axis) == 0 for i in found)


def test_requests_past_the_limits_are_refused_with_the_estimate():
    with pytest.raises(gbirr.InputError, match="about 607,927,101,854 candidates"):
        all_ratios(10**6, 10**6)
    with pytest.raises(gbirr.InputError, match="Lower max_area_a2"):
        plane_map(SIGMA5.rotation, 1e4, FCC)
