"""The compiled core, on every vector path, against LAMMPS and against brute force."""

import os
from contextlib import closing
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from ase import units
from ase.data import atomic_numbers
from examples import SIGMA5_TILT
from hypothesis import given
from hypothesis import strategies as st

from gbirr.engines.bulk.relaxation import relax_bulk
from gbirr.engines.core import binding
from gbirr.engines.core.agreement import disagreement, rattled_crystal
from gbirr.engines.core.binding import vector_paths
from gbirr.engines.core.engine import CoreEngine
from gbirr.engines.engine import Heating, Loaded
from gbirr.engines.forces import Forces
from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.materials.eam_file import Curve, EamFunctions, read_eam
from gbirr.materials.pair_lines import make_potential
from gbirr.materials.potential import find_potential
from gbirr.materials.settings import MaterialSettings
from gbirr.structures.bicrystal import Bicrystal
from gbirr.structures.grain import all_of
from gbirr.structures.merging import merged
from gbirr.structures.slab import join_grains
from gbirr.support.cache import Cache
from gbirr.support.errors import InputError, SimulationError

try:
    PATHS = vector_paths()
except OSError:
    if "GBIRR_REQUIRE_CORE" in os.environ:
        raise
    pytest.skip("the core is not built", allow_module_level=True)

SHIPPED = find_potential("Cu_u3.eam").parent
every_path = pytest.mark.parametrize("path", PATHS)


def shipped_elements():
    for file in sorted(SHIPPED.glob("*.eam")):
        yield file.name, file.name.split("_")[0]
    for file in sorted([*SHIPPED.glob("*.eam.alloy"), *SHIPPED.glob("*.eam.fs")]):
        heading = file.read_text("latin-1").split("\n")[3].split()
        yield from ((file.name, element) for element in heading[1:] if element in atomic_numbers)


def core_for(material, path):
    return closing(CoreEngine(material, read_eam(material.potential), path))


def boundary(material):
    a_A = material.lattice_constant_A
    slab = join_grains(Bicrystal(SIGMA5_TILT, material.crystal), 2.5 * a_A, a_A)
    return merged(slab, 0.45 * a_A).repeated(3, 2, 1)


@pytest.mark.parametrize(("name", "element"), list(shipped_elements()))
def test_every_shipped_file_gives_the_forces_and_energies_of_lammps(copper, name, element):
    # Any crystal serves for a comparison, whether or not the element would form it.
    potential = make_potential([SHIPPED / name], element)
    material = replace(copper, element=element, potential=potential, lattice_constant_A=3.9)
    slab = rattled_crystal(material)
    with closing(LammpsEngine(material)) as lammps:
        for path in PATHS:
            with core_for(material, path) as core:
                force_eV_A, energy_eV = disagreement(core, lammps, slab)
            # Three tables are rough on a finer scale than the core's. In the last one, the force
            # jumps at the cutoff, which the core eases.
            rough = name in ("Cu_smf7.eam", "Ni_smf7.eam", "CoAl.eam.alloy", "CuNi.eam.alloy")
            assert force_eV_A < (5e-3 if rough else 5e-4) and energy_eV < 1e-5, path


@every_path
@pytest.mark.parametrize(("host", "solute"), [("Ni", "Al"), ("Al", "Ni"), ("Al", "H")])
@pytest.mark.parametrize("style", ["alloy", "fs"])
def test_any_share_of_a_second_element_gives_the_forces_of_lammps(
    copper, path, host, solute, style
):
    potential = make_potential([SHIPPED / f"NiAlH_jea.eam.{style}"], host, solutes=[solute])
    material = replace(copper, element=host, potential=potential, lattice_constant_A=3.9)
    material = replace(material, solutes=(solute,))
    slab = rattled_crystal(material)
    atoms, readings = np.random.default_rng(1).permutation(len(slab.mobile_A))[::3], []
    with closing(LammpsEngine(material)) as lammps, core_for(material, path) as core:
        for engine in (core, lammps):
            engine.load(slab.substituted(atoms, solute))
            readings.append(engine.read())
        with pytest.raises(SimulationError):
            core.call("substitute", sum(slab.cap_counts) - 1, 1)
    ours, theirs = readings
    assert np.abs(ours.forces_eV_A - theirs.forces_eV_A).max() < 2e-3
    assert np.abs(ours.energies_eV - theirs.energies_eV).max() < 1e-4


@every_path
def test_a_piece_with_a_thin_shell_relaxes_as_it_would_inside_the_whole(copper, path):
    slab = rattled_crystal(copper).repeated(2, 2)
    whole_A = slab.positions_A() - [*slab.cell_A.sum(axis=0) / 2, 0]
    whole_A = whole_A[np.argsort(-np.linalg.norm(whole_A, axis=1))]
    radii_A, free = np.linalg.norm(whole_A, axis=1), 19
    with core_for(copper, path) as core:
        core._load(
            Loaded(whole_A, all_of("Cu", len(whole_A)), 200 * np.eye(2), (len(whole_A) - free, 0))
        )
        before_eV = core._read()[2].sum()
        densities = core.densities()
        core.minimise(1e-3, 200)
        positions_A, _, energies_eV = core._read()
        near = radii_A < radii_A[-free] + core.cutoff_A + 0.4
        core.load_piece(whole_A[near], densities[near], int(near.sum()) - free)
        loaded_eV = core.energy_eV
        core.minimise(1e-3, 200)
        assert near.sum() < len(whole_A) / 3 and energies_eV.sum() - before_eV < -0.5
        assert core.energy_eV - loaded_eV == pytest.approx(energies_eV.sum() - before_eV, abs=1e-3)
        moved_A = positions_A - whole_A
        assert core.offsets_A(free) == pytest.approx(moved_A[-free:] - moved_A[0], abs=2e-3)


def brute_force_counts(positions_A, cell_A, cutoff_A):
    most = (cutoff_A * np.linalg.norm(np.linalg.inv(cell_A), axis=0) + 1).astype(int)
    images = product(*(range(-n, n + 1) for n in most))
    shifts_A = np.array([[*(np.array(image) @ cell_A), 0] for image in images])
    apart_A = positions_A[:, None] - positions_A
    apart_A[..., :2] -= np.round(apart_A[..., :2] @ np.linalg.inv(cell_A)) @ cell_A
    distances_A = np.linalg.norm(apart_A[:, :, None] + shifts_A, axis=-1)
    return [(distances_A < cutoff_A + error).sum(axis=(1, 2)) - 1 for error in (-1e-4, 1e-4)]


@every_path
@given(
    seed=st.integers(0, 10**6),
    lx_A=st.floats(2, 30),
    ly_A=st.floats(2, 30),
    tilt=st.floats(-0.5, 0.5),
    cutoff_A=st.floats(2, 7),
    caps=st.tuples(st.integers(0, 8), st.integers(0, 8)),
    on_a_grid=st.booleans(),
)
def test_lists_hold_every_pair_once_as_atoms_move(
    copper, path, seed, lx_A, ly_A, tilt, cutoff_A, caps, on_a_grid
):
    # Each neighbour adds 1 to the density, which is also the energy. There are no forces.
    ones = Curve(np.ones(10), 1.0)
    counting = EamFunctions(Curve(np.arange(10.0), 1.0), ones, Curve(np.zeros(10), 1.0), cutoff_A)
    rng = np.random.default_rng(seed)
    cell_A = np.array([[lx_A, 0], [tilt * min(lx_A, 2 * ly_A), ly_A]])
    fractions = rng.uniform(-1, 2, (30, 2))
    fractions = (4 * fractions).round() / 4 if on_a_grid else fractions
    positions_A = np.column_stack([fractions @ cell_A, rng.uniform(-10, 10, 30)])
    with closing(CoreEngine(copper, counting, path)) as core:
        core._load(Loaded(positions_A, all_of("Cu", len(positions_A)), cell_A, caps))
        per_step_A = rng.normal(0, 0.05, (30, 3))
        per_step_A[: sum(caps)] = 0
        for steps in (0, 2, 3, 20):
            core.call("launch", binding.Dynamics(step_A2_eV=1, skin_A=0.3), per_step_A)
            core.call("integrate", steps, 0, 0)
            now_A, _, counts = core._read()
            least, most = brute_force_counts(now_A, cell_A, cutoff_A)
            assert np.all((least <= counts.round()) & (counts.round() <= most))
        in_tiers = core._read(binding.Tiering(2, cutoff_A))[2].round()[sum(caps) :]
        assert np.all((least[sum(caps) :] <= in_tiers) & (in_tiers <= most[sum(caps) :]))
    assert np.abs(now_A - positions_A).max() > 1


@every_path
@pytest.mark.parametrize(
    ("element", "potential"), [("Cu", "Cu_mishin1.eam.alloy"), ("Fe", "Fe_mm.eam.fs")]
)
def test_settling_in_tiers_ranks_structures_as_the_exact_minima_do(path, element, potential):
    given = MaterialSettings(element=element, potential=potential)
    material = relax_bulk(element, given.lattice_name, given.find_potential())
    start, exact_eV, settled_eV = boundary(material).thickened(0, 0, 12), [], []
    with core_for(material, path) as core:
        core.step_ps *= 0.7
        for seed in range(1, 5):
            core.load(
                core.annealed(
                    start, (-5, 5), Heating(1.3 * material.melting_K, material.melting_K, 300, seed)
                )
            )
            core.settle(1e-3, 500)
            settled = core.read_settled()
            core.minimise(5e-4, 500)
            found = core.read()
            assert np.abs(found.slab.upper_shift_A - settled.slab.upper_shift_A).max() < 0.1
            settled_eV.append(settled.energies_eV.sum())
            exact_eV.append(found.energies_eV.sum())
    assert np.ptp(exact_eV) > 0.05 and np.ptp(np.subtract(exact_eV, settled_eV)) < 0.01


@every_path
def test_an_anneal_in_tiers_reaches_the_temperature_of_its_bath(copper, path):
    slab = boundary(copper).repeated(2, 2)
    with core_for(copper, path) as core:
        core.load(slab)
        core.minimise(1e-2, 100)
        core.step_ps, moved_A = 0.005, np.zeros_like(slab.positions_A())
        core._anneal(moved_A, Heating(700, 700, 600, 1))
        core.call("read_motion", motion := binding.Motion(), moved_A, moved_A.copy())
    assert motion.kT_eV / units.kB == pytest.approx(700, rel=0.08)


@every_path
def test_a_minimum_of_the_core_is_one_of_lammps(copper, path):
    with core_for(copper, path) as core, closing(LammpsEngine(copper)) as lammps:
        core.load(core.annealed(boundary(copper), (-6, 6), Heating(900, 400, 300, seed=1)))
        core.minimise(2e-4, 500)
        found = core.read()
        lammps.load(found.slab)
        checked = lammps.read()
    assert np.abs(checked.forces_eV_A).max() < 1e-3
    assert checked.energies_eV.sum() == pytest.approx(found.energies_eV.sum(), abs=2e-3)


@every_path
def test_a_blown_up_trial_is_an_error_that_leaves_no_trace(copper, path):
    slab = boundary(copper)

    def trial(core, start):
        core.load(core.annealed(start, (-6, 6), Heating(900, 400, 30, seed=1)))
        core.minimise(1e-2, 20)
        return core.read().energies_eV

    with core_for(copper, path) as core:
        before = trial(core, slab)
        squeezed_A = slab.mobile_A * (1, 1, 1e-3)
        for mobile_A in (squeezed_A, 1e-3 * slab.mobile_A, np.nan * squeezed_A, 1e30 * squeezed_A):
            with pytest.raises(SimulationError):
                core.load(replace(slab, mobile_A=mobile_A))
                core._anneal(np.zeros_like(slab.positions_A()), Heating(900, 400, 30, seed=1))
            with pytest.raises(SimulationError):
                core.read()
        for temperature_K in (1e6, 1e40):
            with pytest.raises(SimulationError, match="blew up"):
                core.annealed(slab, (-6, 6), Heating(temperature_K, temperature_K, 100, seed=1))
        assert np.array_equal(trial(core, slab), before)


@every_path
def test_overlapping_atoms_are_pushed_apart(copper, path):
    slab = boundary(copper)
    twins_A = slab.mobile_A[np.argsort(np.abs(slab.mobile_A[:, 2]))[:4]] + (0.0, 0.3, 0.4)
    with core_for(copper, path) as core:
        core.load(slab.with_added(twins_A))
        core.minimise(1e-2, 300)
        assert np.abs(core.read().forces_eV_A).max() < 1e-2


def test_lammps_takes_over_with_a_reason_if_the_core_disagrees(copper, tmp_path):
    # Spikes narrower than a row of the core's table, which LAMMPS follows.
    lines = find_potential("Cu_mishin1.eam.alloy").read_text().split("\n")
    values = np.array(" ".join(lines[6:]).split(), dtype=float)
    values[-10001::5] += 1e-3
    (tmp_path / "rough.eam.alloy").write_text("\n".join([*lines[:6], *map(str, values)]))
    rough = replace(copper, potential=make_potential([tmp_path / "rough.eam.alloy"], "Cu"))
    with Forces(rough, "auto") as engines:
        assert engines.trials.name == "lammps" and "differs from LAMMPS" in engines.note
    with pytest.raises(InputError, match="differs from LAMMPS"), Forces(rough, "core") as forced:
        forced.trials.close()
    for wanted, name in (("auto", "core"), ("lammps", "lammps")):
        with Forces(copper, wanted) as engines:
            assert (engines.trials.name, engines.note) == (name, None)


def test_a_campaign_checks_the_core_once_for_a_material(copper, aluminium, tmp_path):
    def note_for(material):
        with Forces(material, "auto", cache=Cache(tmp_path)) as engines:
            return engines.note

    assert note_for(copper) is None
    (stored,) = tmp_path.glob("core-check-*/value.json")
    stored.write_text("[0.3, 0]")
    assert "differs from LAMMPS by 0.3 eV/Å" in note_for(copper) and note_for(aluminium) is None
    stored.write_text("[0.")
    assert note_for(copper) is None
