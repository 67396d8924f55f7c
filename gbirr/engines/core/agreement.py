"""The core is used only once it has agreed with LAMMPS, for this potential on this processor."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from gbirr.engines.core.binding import library
from gbirr.engines.core.engine import CoreEngine
from gbirr.engines.engine import Engine
from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.materials.eam_file import read_eam
from gbirr.materials.material import Material
from gbirr.structures.slab import Slab, perfect_slab
from gbirr.support.cache import Cache
from gbirr.support.errors import SimulationError
from gbirr.support.files import sha256_of

MAX_FORCE_ERROR_EV_A = 5e-3  # root mean square, where the forces are about 1 eV/Å
MAX_ENERGY_ERROR_EV = 1e-4
_RATTLE = 0.05  # of the neighbour distance


def checked_core(material: Material, cache: Cache) -> CoreEngine:
    name = material.potential.name
    try:
        build = sha256_of(Path(library()._name))
    except OSError:
        raise SimulationError(
            "the compiled core is not built (with a C compiler, "
            "`python -m gbirr.engines.core.build` builds it)"
        ) from None
    try:
        core = CoreEngine(material, read_eam(material.potential))
    except ValueError as error:
        raise SimulationError(f"the core cannot take {name} ({error})") from None

    def compared() -> tuple[float, float]:
        with closing(LammpsEngine(material)) as reference:
            return disagreement(core, reference, rattled_crystal(material))

    try:
        # A cluster's nodes may differ in their vector instructions, so each kind is checked.
        force_eV_A, energy_eV = cache.get("core-check", [material.key, build, core.path], compared)
        if not (force_eV_A <= MAX_FORCE_ERROR_EV_A and energy_eV <= MAX_ENERGY_ERROR_EV):
            raise SimulationError(
                f"for {name} the core differs from LAMMPS by {force_eV_A:.1g} eV/Å in the forces "
                f"and {energy_eV:.1g} eV in the energies"
            )
    except SimulationError:
        core.close()
        raise
    return core


def rattled_crystal(material: Material) -> Slab:
    slab = perfect_slab(material.crystal, (3, 1, 0)).repeated(3, 2, 1)
    spread_A = _RATTLE * slab.crystal.neighbour_distance_A
    steps_A = np.random.default_rng(0).normal(0, spread_A, slab.mobile_A.shape)
    slab = slab.substituted(slice(len(material.species) - 1), material.species[1:])
    return replace(slab, mobile_A=slab.mobile_A + steps_A)


def disagreement(engine: Engine, reference: Engine, slab: Slab) -> tuple[float, float]:
    """Root mean square differences of the forces in eV/Å, and of the atoms' energies in eV."""
    for each in (engine, reference):
        each.load(slab)
    ours, theirs = engine.read(), reference.read()
    forces_eV_A = ours.forces_eV_A - theirs.forces_eV_A
    energies_eV = ours.energies_eV - theirs.energies_eV
    return float(np.sqrt(np.mean(forces_eV_A**2))), float(np.sqrt(np.mean(energies_eV**2)))
