"""Monte Carlo in the elements, interacting solutes, and random alloys as hosts."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from ase import units
from campaigns import Folder
from campaigns import gbirr as command
from test_solutes import CUSP, written

import gbirr
from gbirr.alloying import equilibrium
from gbirr.alloying.balance import balanced
from gbirr.alloying.both_starts import TOO_WIDE
from gbirr.alloying.lattice import crystal_slab
from gbirr.engines.engine import Loaded
from gbirr.engines.exchange import UNLIMITED, Rules, Trials, sweep_in_clusters
from gbirr.engines.forces import Forces
from gbirr.materials.eam_file import read_eam
from gbirr.materials.formula import host_named
from gbirr.materials.settings import MaterialSettings

NICKEL, CUPRONICKEL = "NiAlH_jea.eam.alloy", "CuNi.eam.alloy"
BRIEF = {"temperature_K": 800, "max_sweeps": 80}


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    """Copper, under its own name and as silver."""
    eam = read_eam(
        MaterialSettings(element="Cu", potential=CUPRONICKEL).find_potential(solutes=["Ni"])
    )
    return written(tmp_path_factory.mktemp("twins") / "twins.eam.fs", eam, ["Cu", "Ag"], [0, 0])


@pytest.mark.parametrize("style", ["alloy", "fs"])
def test_a_sweep_on_the_core_makes_the_choices_of_lammps_energies(style):
    search = gbirr.relax("Σ3(111)", "Ni", f"NiAlH_jea.eam.{style}", effort="quick").search
    alloy = replace(
        search.material, potential=search.potential_with("Al", "H"), solutes=("Al", "H")
    )
    rng, plenty = np.random.default_rng(0), np.full(4, UNLIMITED)
    with Forces(alloy) as forces:
        slab = crystal_slab(forces, 3, 5)
        slab = replace(slab, mobile_A=slab.mobile_A + rng.normal(0, 0.08, slab.mobile_A.shape))
        atoms, caps = Loaded.of(slab), sum(slab.cap_counts)
        near = caps + np.argsort(np.linalg.norm(slab.mobile_A - [0.5, 0.5, 0], axis=1))[:8]
        holes_A = atoms.positions_A[near] + [0, 0, 1.76]
        order = rng.permutation(16)
        points_A = np.vstack([atoms.positions_A[near], holes_A])[order]
        trials = Trials(np.append(near, [-1] * 8)[order], points_A, rng.random(16))
        rules = Rules(
            0.3,
            np.array([0, -0.5, -1.9, 0]),
            np.ones(4, bool),
            np.arange(4) > 1,
            1.4,
            plenty,
            plenty,
        )
        chosen, changes_eV = forces.sweep(atoms, rules, trials)
        theirs, their_changes_eV = sweep_in_clusters(forces.target, alloy, atoms, rules, trials)
    assert chosen.tolist() == theirs.tolist() and set(chosen) == {0, 1, 2, 3}
    assert changes_eV == pytest.approx(their_changes_eV, abs=5e-4)


def test_the_balance_of_gaussian_trials_has_their_free_energy_and_an_error_that_holds():
    kT_eV, spread_eV, rng, scores = 0.07, 0.15, np.random.default_rng(0), []
    before, lag_eV = (np.arange(4000) % 10 == 0).astype(int), spread_eV**2 / 2 / kT_eV
    for _ in range(40):
        added_eV = rng.normal(0.4 + lag_eV * (1 - 2 * before), spread_eV)
        changes_eV = np.column_stack([-added_eV * before, added_eV * (1 - before)])
        found = balanced(before, changes_eV, np.array([1]), kT_eV, np.zeros(2))
        scores.append((found.potentials_eV[1] - 0.4 - kT_eV * np.log(1 / 9)) / found.errors_eV[0])
    assert abs(np.mean(scores)) < 0.5 and 0.7 < np.std(scores) < 1.5


def test_an_element_alloyed_with_itself_has_the_pure_energy_and_no_excess(twins):
    pure, mixed = (gbirr.relax(CUSP, host, twins, effort="quick") for host in ("Cu", "Ag30Cu70"))
    assert mixed.energy_mJ_m2 == pytest.approx(pure.energy_mJ_m2, abs=0.1)
    assert mixed.atoms.symbols.count("Ag") == round(0.3 * len(mixed.atoms)) > 400
    found = gbirr.segregate(pure, "Ag", concentration=0.2, **BRIEF)
    assert abs(found.excess_per_nm2) < 1e-3 and abs(found.details["energy_change_mJ_m2"]) < 0.02
    assert found.details["chemical_potential_eV"] == pytest.approx(
        800 * units.kB * np.log(0.25), abs=1e-4
    )
    assert found.profile["Ag"].mean() == pytest.approx(0.2, abs=0.01)


def test_a_formula_has_one_spelling():
    assert {host_named(each) for each in ("Ni0.3Cu0.7", "Cu70Ni30", "Cu.7 Ni.3")} == {"Cu0.7Ni0.3"}
    assert host_named("NiCrCo") == host_named("Co0.33Cr0.33Ni0.33") and host_named("CO") == "Co"


def test_a_random_alloy_lies_between_its_elements_and_its_surplus_goes_to_the_boundary():
    alloy = gbirr.relax("Σ5(310)", "Ni0.7Cu0.3", CUPRONICKEL, effort="quick")
    ends = [
        gbirr.relax("Σ5(310)", each, CUPRONICKEL, effort="quick").energy_mJ_m2
        for each in ("Cu", "Ni")
    ]
    assert ends[0] < alloy.energy_mJ_m2 < ends[1] and 0 < alloy.details["energy_err_mJ_m2"] < 5
    assert alloy.energy_mJ_m2 == pytest.approx(alloy.details["average_atom_energy_mJ_m2"], rel=0.03)
    assert alloy.atoms.info["energy_mJ_m2"] == alloy.energy_mJ_m2
    copper, nickel = gbirr.segregate(
        alloy, temperature_K=1000, max_sweeps=80
    ).excesses.excess_per_nm2
    assert copper == pytest.approx(-nickel, abs=1e-6) and copper > 3


@pytest.mark.slow
def test_nickel_shuns_a_boundary_of_copper_as_in_sgcmc_and_the_boundary_can_be_driven():
    relaxed = gbirr.relax("Σ5(310)", "Cu", CUPRONICKEL, effort="quick")
    found = gbirr.segregate(relaxed, "Ni", concentration=0.03, **BRIEF)
    assert found.excess_per_nm2 == pytest.approx(-1.2, abs=0.2)
    # So weak a solute is nearly ideal, and γ rises by kT for each atom that is missing.
    henry_mJ_m2 = -found.excess_per_nm2 * 800 * units.kB * 160.2
    assert found.details["energy_change_mJ_m2"] == pytest.approx(henry_mJ_m2, rel=0.2)
    brief = {
        "equilibration_ps": 1,
        "max_time_ps": 3,
        "repeats": 1,
        "forces_eV_atom": 0.1,
        "min_size_a": 3,
    }
    driven = gbirr.mobility(relaxed, solute="Ni", concentration=0.03, temperature_K=800, **brief)
    assert (
        driven.velocities.velocity_A_ps[0] > 0.5 and driven.details["excesses"][0]["solute"] == "Ni"
    )


def test_above_the_solubility_limit_there_is_no_excess(tmp_path):
    given = (
        "Σ3(111)",
        "--element",
        "Cu",
        "--potential",
        CUPRONICKEL,
        "--effort",
        "quick",
        "--json",
    )
    given += (
        "--solute",
        "Ni",
        "--concentration",
        "0.3",
        "--temperature",
        "150",
        "--max-sweeps",
        "60",
    )
    found = json.loads(command("segregate", *given).stdout)
    assert (found["flag"], found["excess_per_nm2"]) == ("above the solubility limit", None)


@pytest.mark.parametrize(
    ("call", "host", "given", "said"),
    [
        (gbirr.relax, "Cu0.7Ni0.4", {}, "add up to 1.1"),
        (gbirr.relax, "Cu0.7Zn0.3", {"lattice": "fcc"}, "has no Zn"),
        (gbirr.relax, "CuNi", {}, "as in Cu0.5Ni0.5"),
        (gbirr.relax, "Cu0.5Ni0.5", {"phase": 1}, "phase does not work for a random alloy"),
        (gbirr.relax, "Cu0.5Al0.5", {"potential": "AlCu.adp"}, "does not work with pair_style adp"),
        (gbirr.mobility, "Cu0.5Ni0.5", {}, "mobility does not work for a random alloy"),
        (gbirr.free_energy, "Cu0.5Ni0.5", {}, "a free energy does not work"),
        (gbirr.segregate, "Cu0.5Ni0.5", {}, "needs one temperature"),
        (
            gbirr.segregate,
            "Cu",
            {"solute": "Ni", "concentration": 0.6, "temperature_K": 800},
            "no minority",
        ),
        (
            gbirr.segregate,
            "Cu",
            {"solute": "Ni", "concentration": [0.1, 0.2], "temperature_K": 800},
            "one concentration for each",
        ),
        (
            gbirr.mobility,
            "Ni",
            {"potential": NICKEL, "solute": "H", "concentration": 0.01},
            "interstitial solute",
        ),
    ],
)
def test_what_cannot_work_is_refused_before_the_search(call, host, given, said):
    with pytest.raises(gbirr.InputError, match=said):
        call(CUSP, host, **{"potential": CUPRONICKEL, "effort": "thorough"} | given)


@pytest.mark.slow
def test_a_campaign_fills_only_the_rows_beyond_the_dilute_limit(tmp_path):
    folder = Folder(tmp_path)
    folder.config |= {
        "material": {"element": "Ni", "potential": NICKEL},
        "solutes": "H",
        "mobility": False,
    }
    folder.config["families"] = [{"name": "one", "type": "list", "boundaries": ["Σ11(113)"]}]
    del folder.config["selection"]
    folder.config["segregation"] = {
        "temperatures_K": 700,
        "concentrations": [1e-6, 0.005],
        "check_sites": 0,
        "interacting": {"relative_error": 0.3},
    }
    folder.run()
    (root,) = (tmp_path / "results").iterdir()
    rows = pd.read_csv(root / "isotherms.csv").query("id == 'all'")
    assert rows.interacting.tolist() == [False, True] and rows.dilute.tolist() == [True, False]
    dilute, full = rows.excess_per_nm2 / rows.bulk_concentration
    assert 0.1 * dilute < full < dilute
    (own,) = pd.read_csv(root / "equilibria.csv").itertuples()
    assert own.grains_concentration == pytest.approx(0.005, rel=0.2) and own.energy_change_mJ_m2 < 0
    assert (root / own.folder / "equilibrated.extxyz").exists()


@pytest.mark.slow
def test_a_profile_that_outlasts_the_widest_window_gives_no_excess(monkeypatch):
    relaxed = gbirr.relax("Σ5(310)", "Ni0.7Cu0.3", CUPRONICKEL, effort="quick")
    monkeypatch.setattr(equilibrium, "_REACHES", (0.1,))
    found = gbirr.segregate(relaxed, temperature_K=1200, max_sweeps=300)
    assert found.details["flag"] == TOO_WIDE and found.excess_per_nm2 is None
