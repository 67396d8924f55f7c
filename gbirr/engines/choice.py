"""Which engine computes the forces. The core must first agree with LAMMPS."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gbirr.engines.coarse_table import coarsened
from gbirr.engines.core.binding import library
from gbirr.engines.core.engine import CoreEngine
from gbirr.engines.interface import Engine
from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.engines.targets.engine import PeriodicEngine
from gbirr.engines.targets.target import Target
from gbirr.materials.eam_file import eam_style, read_eam
from gbirr.materials.material import Material
from gbirr.structures.slab import Slab, Solute, perfect_slab
from gbirr.support.cache import NO_CACHE, Cache
from gbirr.support.errors import InputError, SimulationError
from gbirr.support.files import sha256_of

MAX_FORCE_ERROR_EV_A = 5e-3  # root mean square, where the forces are about 1 eV/Å
MAX_ENERGY_ERROR_EV = 1e-4
_RATTLE = 0.05  # of the neighbour distance
_COST = "so LAMMPS computes the forces, which takes about 10 times longer"


@dataclass(frozen=True)
class Engines:
    """`note` says why the core does not run the trials of a potential that it should take."""

    trials: Engine
    reference: LammpsEngine | PeriodicEngine
    note: str | None


@contextmanager
def engines_for(
    material: Material,
    wanted: str,
    log: Path | None = None,
    cache: Cache = NO_CACHE,
    target: Target | None = None,
) -> Iterator[Engines]:
    """`wanted` is core, lammps or auto. A calculator comes as the `target`."""
    if target:
        yield Engines(PeriodicEngine(material, target), PeriodicEngine(material, target), None)
        return
    with ExitStack() as stack:
        reference = stack.enter_context(closing(LammpsEngine(material, log)))
        core, note = usable_core(material, wanted, cache)
        trials: Engine
        if core:
            trials = stack.enter_context(closing(core))
        else:
            coarse = stack.enter_context(coarsened(material.potential))
            trials = stack.enter_context(
                closing(LammpsEngine(replace(material, potential=coarse), log))
            )
        yield Engines(trials, reference, note)


def usable_core(
    material: Material, wanted: str, cache: Cache = NO_CACHE
) -> tuple[CoreEngine | None, str | None]:
    """The caller closes it. Or else None, and the reason if it should have been usable."""
    if wanted == "lammps" or (wanted == "auto" and not eam_style(material.potential)):
        return None, None
    try:
        return _checked_core(material, cache), None
    except SimulationError as error:
        if wanted == "core":
            raise InputError(f"engine: {error}; choose auto or lammps") from None
        return None, f"{error}, {_COST}"


def rattled_crystal(material: Material) -> Slab:
    slab = perfect_slab(material.crystal, (3, 1, 0)).repeated(3, 2, 1)
    spread_A = _RATTLE * slab.crystal.neighbour_distance_A
    steps_A = np.random.default_rng(0).normal(0, spread_A, slab.mobile_A.shape)
    solute = Solute("", 0) if material.potential.types > 1 else None
    return replace(slab, mobile_A=slab.mobile_A + steps_A, solute=solute)


def disagreement(engine: Engine, reference: Engine, slab: Slab) -> tuple[float, float]:
    """Root mean square differences of the forces in eV/Å, and of the atoms' energies in eV."""
    for each in (engine, reference):
        each.load(slab)
    ours, theirs = engine.read(), reference.read()
    forces_eV_A = ours.forces_eV_A - theirs.forces_eV_A
    energies_eV = ours.energies_eV - theirs.energies_eV
    return float(np.sqrt(np.mean(forces_eV_A**2))), float(np.sqrt(np.mean(energies_eV**2)))


def _checked_core(material: Material, cache: Cache) -> CoreEngine:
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
