"""Phases: which minima count as one, their excess properties, and starting from one."""

import json
from dataclasses import replace

import numpy as np
import pytest
from campaigns import gbirr as command

import gbirr
from gbirr.structures.patterns import Pattern
from gbirr.structures.periods import in_smallest_cell
from gbirr.structures.supercell import PRIMITIVE, Supercell

COPPER = ("Cu", "Cu_mishin1.eam.alloy")


@pytest.fixture(scope="module")
def kites():
    return gbirr.relax("Σ5(310)", *COPPER, effort="quick")


def test_the_excess_properties_are_those_of_a_periodic_cell_in_lammps(kites):
    first = gbirr.phases(kites).details["phases"][0]
    assert first["energy_mJ_m2"] == kites.energy_mJ_m2
    assert first["excess_volume_A"] == pytest.approx(0.316, abs=0.002)
    assert np.linalg.eigvalsh(first["stress_mJ_m2"]) == pytest.approx([1306, 1774], abs=5)
    assert first["entropy_mJ_m2_K"] == pytest.approx(0.22, abs=0.005)


def test_the_stress_is_in_the_users_axes():
    def stress(p, q):
        found = gbirr.phases(gbirr.character(p=p, q=q), *COPPER, effort="quick", entropy=False)
        return np.diagonal(found.details["phases"][0]["stress_mJ_m2"])

    along_x = stress("0 0 1; 1 -3 0; 3 1 0", "0 0 1; -1 -3 0; 3 -1 0")
    along_y = stress("-1 3 0; 0 0 1; 3 1 0", "1 3 0; 0 0 1; 3 -1 0")
    assert along_x == pytest.approx(along_y[::-1], abs=3) and np.ptp(along_x) > 400


def test_a_pattern_with_a_defect_is_the_same_pattern(kites):
    best = kites.search.structure(None)
    wide, own = best.slab.repeated(4, 2), Pattern.of(best.slab)
    vacancy = wide.without(np.argmin(np.abs(wide.mobile_A[:, 2] - best.centre_A)))
    assert 0.6 < Pattern.of(vacancy).share_in([own]) < 1 == Pattern.of(wide).share_in([own])
    other = gbirr.relax("Σ11(113)", *COPPER, effort="quick").search.structure(None)
    assert Pattern.of(other.slab).share_in([own]) < 0.2


def test_a_repeated_structure_finds_its_period(kites):
    slab = kites.search.structure(None).slab
    assert in_smallest_cell(slab.repeated(3, 2, 1)).repeat == PRIMITIVE
    doubled = slab.repeated(2, 1)
    doubled = replace(doubled, mobile_A=doubled.mobile_A + 0.3 * np.eye(len(doubled.mobile_A), 3))
    found = in_smallest_cell(doubled.repeated(1, 3))
    assert (found.repeat, len(found.mobile_A)) == (Supercell(2, 1), len(doubled.mobile_A))


def test_a_coherent_twin_has_one_phase_and_no_second_to_take():
    twin = gbirr.relax("Σ3(111)", *COPPER, effort="quick")
    assert len(gbirr.phases(twin).phases) == 1
    with pytest.raises(gbirr.InputError, match="no phase 1, since the boundary has 1"):
        gbirr.cleave(twin, phase=1)


def test_commands_start_from_the_phase_that_they_are_given(tmp_path):
    words = ("Σ5(310)", "--element", "Fe", "--potential", "Fe_mm.eam.fs", "--effort", "quick")
    files = ("-o", tmp_path / "a.xyz", "--figure", tmp_path / "a.png")
    listed = json.loads(command("phases", *words, *files, "--json").stdout)["phases"]
    first, second = (
        json.loads(command("cleave", *words, "--phase", number, "--json").stdout)
        for number in (0, 1)
    )
    assert second["energy_mJ_m2"] == listed[1]["energy_mJ_m2"] > 5 + first["energy_mJ_m2"]
    assert second["work_of_separation_mJ_m2"] < first["work_of_separation_mJ_m2"]
    assert (tmp_path / "a-1.xyz").exists() and (tmp_path / "a.png").exists()


@pytest.mark.slow
def test_the_three_phases_of_grip_are_found():
    table = gbirr.phases("Σ5(210)", *COPPER).phases.head(3)
    assert table.energy_mJ_m2.tolist() == pytest.approx([936, 951, 953], rel=0.005)
    assert table.planar_fraction.tolist() == pytest.approx([0.46, 0, 0.86], abs=0.07)
