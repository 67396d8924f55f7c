"""What computes the forces for solutes and cleavage, and how a solute is then relaxed."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace

from gbirr.engines.choice import usable_core
from gbirr.engines.core.engine import CoreEngine
from gbirr.engines.interface import Engine
from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.engines.targets.engine import CappedEngine, PeriodicEngine
from gbirr.engines.targets.sources import source_for
from gbirr.engines.targets.target import Source, Target
from gbirr.materials.material import Material
from gbirr.segregation.local import LocalSwapper
from gbirr.segregation.swap import Swapper
from gbirr.segregation.whole import WholeSwapper
from gbirr.structures.cells import primitive_cell
from gbirr.structures.slab import Solute
from gbirr.support.cache import NO_CACHE, Cache
from gbirr.support.errors import InputError, KilledError, SimulationError
from gbirr.support.isolation import isolated
from gbirr.support.journal import Journal

_SAME_HOST_EV = 1e-4


@dataclass(frozen=True)
class Forces:
    """Without the core, `fast` is the `reference`. `note` says why, if that is unexpected."""

    fast: Engine
    reference: Engine
    target: Target
    note: str | None

    def swapper(self, solute: str, width_A: float) -> Swapper:
        if isinstance(self.fast, CoreEngine):
            return LocalSwapper(self.fast)
        return WholeSwapper(self.fast, solute, width_A)

    def provenance(self) -> dict[str, object]:
        return {
            "engine": self.fast.name,
            "engine_note": self.note,
            "lammps_version": self.target.source.lammps_version,
            "cpu_s": self.target.spent_cpu_s,
        }


@contextmanager
def forces_for(
    material: Material,
    engine: str,
    loaded: Source | None = None,
    journal: Journal | None = None,
    cache: Cache = NO_CACHE,
) -> Iterator[Forces]:
    """`engine` is auto, core or lammps. Only a calculator's answers go to the `journal`."""
    with ExitStack() as stack:
        source = stack.enter_context(source_for(material, loaded))
        target = stack.enter_context(Target(source, journal if loaded else None).in_use())
        core, note = (None, None) if loaded else usable_core(material, engine, cache)
        if core:
            fast, lammps = (stack.enter_context(closing(e)) for e in (core, LammpsEngine(material)))
            yield Forces(fast, lammps, target, note)
        else:
            own = (PeriodicEngine if material.has_calculator else CappedEngine)(material, target)
            yield Forces(own, own, target, note)


def require_solute_works(alloy: Material, solute: str, loaded: Source | None = None) -> None:
    """One small cell tells, before anything costly runs."""
    name, cell = alloy.potential.name, primitive_cell(alloy.crystal).repeated(2, 2, 2)

    def host_energy_eV() -> float:
        with source_for(alloy, loaded) as source:
            target = Target(source)
            target.evaluate(replace(cell, solutes=(Solute(solute, 0),)))
            return alloy.energy_eV_atom if loaded else target.evaluate(cell).energy_eV / len(cell)

    try:
        host_eV = host_energy_eV() if loaded else isolated(host_energy_eV)
    except KilledError:
        raise
    except SimulationError as error:
        raise InputError(
            f"{name} does not work with {solute} in {alloy.element} ({error}); "
            "choose another solute or another potential"
        ) from None
    if abs(host_eV - alloy.energy_eV_atom) > _SAME_HOST_EV:
        raise InputError(
            f"with {solute} as a second atom type, {name} gives pure {alloy.element} another "
            "energy; give the potential as an include file with the pair commands for both types"
        )
