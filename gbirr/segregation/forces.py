"""What computes the forces for solutes and cleavage, and how a solute is then relaxed."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace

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
from gbirr.support.clock import cpu_s_so_far
from gbirr.support.errors import InputError, KilledError, SimulationError
from gbirr.support.isolation import isolated
from gbirr.support.journal import Journal

_SAME_HOST_EV = 1e-4


class Forces(ABC):
    """`note` says why the core is not used, if that is unexpected."""

    fast: Engine
    note: str | None = None

    @property
    @abstractmethod
    def reference(self) -> Engine:
        """Without the core, it is the `fast` one."""

    @abstractmethod
    def swapper(self, solute: str, width_A: float) -> Swapper: ...

    @abstractmethod
    def _accounts(self) -> tuple[int | None, float]:
        """LAMMPS's version if it took part, and the CPU-seconds so far."""

    @property
    def on_the_core(self) -> bool:
        return isinstance(self.fast, CoreEngine)

    def provenance(self) -> dict[str, object]:
        version, cpu_s = self._accounts()
        engine = {"engine": self.fast.name, "engine_note": self.note}
        return engine | {"lammps_version": version, "cpu_s": cpu_s}


class _OnTheCore(Forces):
    """Most sites never need LAMMPS, which takes as long to start as a hundred of them."""

    fast: CoreEngine

    def __init__(self, core: CoreEngine, stack: ExitStack, began_s: float) -> None:
        self.fast, self._stack, self._began_s = stack.enter_context(closing(core)), stack, began_s
        self._lammps: LammpsEngine | None = None

    @property
    def reference(self) -> Engine:
        if self._lammps is None:
            self._lammps = self._stack.enter_context(closing(LammpsEngine(self.fast.material)))
        return self._lammps

    def swapper(self, solute: str, width_A: float) -> Swapper:
        return LocalSwapper(self.fast)

    def _accounts(self) -> tuple[int | None, float]:
        return self._lammps.version if self._lammps else None, cpu_s_so_far() - self._began_s


class _OfATarget(Forces):
    def __init__(self, material: Material, target: Target, note: str | None) -> None:
        self.fast = (PeriodicEngine if material.has_calculator else CappedEngine)(material, target)
        self._target, self.note = target, note

    @property
    def reference(self) -> Engine:
        return self.fast

    def swapper(self, solute: str, width_A: float) -> Swapper:
        return WholeSwapper(self.fast, solute, width_A)

    def _accounts(self) -> tuple[int | None, float]:
        return self._target.source.lammps_version, self._target.spent_cpu_s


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
        began_s = cpu_s_so_far()
        core, note = (None, None) if loaded else usable_core(material, engine, cache)
        if core:
            yield _OnTheCore(core, stack, began_s)
        else:
            source = stack.enter_context(source_for(material, loaded))
            target = stack.enter_context(Target(source, journal if loaded else None).in_use())
            yield _OfATarget(material, target, note)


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
