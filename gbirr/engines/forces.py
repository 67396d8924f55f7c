"""The one interface for forces. It chooses among the core, LAMMPS and the user's calculator."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

from gbirr.engines.coarse_table import coarsened
from gbirr.engines.core.agreement import checked_core
from gbirr.engines.core.dynamics import Dynamics
from gbirr.engines.core.engine import CoreEngine
from gbirr.engines.engine import Engine
from gbirr.engines.exchange import Sweep, sweep_in_clusters, sweep_on_the_core
from gbirr.engines.lammps_dynamics import LammpsDynamics
from gbirr.engines.lammps_engine import LammpsEngine
from gbirr.engines.targets.calculator_source import loaded
from gbirr.engines.targets.engine import CappedEngine, PeriodicEngine, TargetEngine
from gbirr.engines.targets.lammps_source import LammpsSource
from gbirr.engines.targets.target import Source, Target
from gbirr.materials.calculator import Calculator
from gbirr.materials.eam_file import eam_style
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential
from gbirr.support.cache import NO_CACHE, Cache
from gbirr.support.child import Result, isolated
from gbirr.support.clock import cpu_s_so_far
from gbirr.support.errors import InputError, SimulationError
from gbirr.support.journal import Journal

_COST = "so LAMMPS computes the forces, which takes about 10 times longer"
_Part = TypeVar("_Part", bound=Engine | Source)


class Forces(ExitStack):
    """Use it in a `with` block. Each of its parts starts when it is first asked for.

    target     evaluates a periodic cell, through the journal
    trials     anneals and minimises many thin slabs
    minimiser  minimises a slab in the least time
    reference  gives the energy that is reported
    stepper    minimises one evaluation at a time, and `periodic` does so without caps
    dynamics   launches a slab's exact dynamics, which last until the next launch
    sweep      tries other elements for a slab's atoms
    core       relaxes a piece of a slab, and drives a boundary; or is None

    `engine` is core, lammps or auto. A `calculator` that is loaded already stays open.
    """

    def __init__(
        self,
        material: Material,
        engine: str = "auto",
        calculator: Source | None = None,
        *,
        journal: Journal | None = None,
        cache: Cache = NO_CACHE,
        log: Path | None = None,
    ) -> None:
        super().__init__()
        self.material, self._engine, self._cache, self._log = material, engine, cache, log
        self._calculator = calculator or self.enter_context(loaded(material.potential))
        self.journal, self._began_s = journal or Journal(), self._clock_s()

    @property
    def has_atom_energies(self) -> bool:
        """Without them, a boundary is measured in a periodic cell against the perfect crystal."""
        return not self.material.needs_periodic_cells

    @cached_property
    def target(self) -> Target:
        source = self._calculator or self._closed(LammpsSource(self.material))
        return self.enter_context(Target(source, self.material.element, self.journal).in_use())

    @property
    def core(self) -> CoreEngine | None:
        return self._core_and_note[0]

    @property
    def note(self) -> str | None:
        """Why the core does not take a potential that it should."""
        return self._core_and_note[1]

    @cached_property
    def trials(self) -> Engine:
        if not self.has_atom_energies:
            return PeriodicEngine(self.material, self.target)
        if self.core:
            return self.core
        coarse = self.enter_context(coarsened(self.material.potential))
        return self._closed(LammpsEngine(replace(self.material, potential=coarse), self._log))

    @cached_property
    def reference(self) -> Engine:
        if not self.has_atom_energies:
            return self.periodic
        return self._closed(LammpsEngine(self.material, self._log))

    @cached_property
    def periodic(self) -> PeriodicEngine:
        return PeriodicEngine(self.material, self.target)

    @cached_property
    def stepper(self) -> TargetEngine:
        """As exact as the `reference`, in far fewer evaluations, each with more overhead."""
        return CappedEngine(self.material, self.target) if self.has_atom_energies else self.periodic

    @property
    def minimiser(self) -> Engine:
        return self.core or self.stepper

    @cached_property
    def dynamics(self) -> Callable[..., Dynamics | LammpsDynamics]:
        if self.core:
            return partial(Dynamics, self.core)
        return self._closed(LammpsDynamics(self.material, self._log)).launched

    @cached_property
    def sweep(self) -> Sweep:
        if self.core:
            return partial(sweep_on_the_core, self.core)
        return partial(sweep_in_clusters, self.target, self.material)

    @property
    def cpu_s(self) -> float:
        """On everything since it was made, with what the reused evaluations once took."""
        reused_s = self.target.reused_cpu_s if "target" in vars(self) else 0.0
        return self._clock_s() - self._began_s + reused_s

    def provenance(self) -> dict[str, Any]:
        """It starts no LAMMPS to learn its version, which takes as long as a hundred solutes."""
        started = (vars(self)[name] for name in ("reference", "stepper") if name in vars(self))
        version = next((each.lammps_version for each in started), None)
        engine = {"engine": self.minimiser.name, "engine_note": self.note}
        return engine | {"lammps_version": version, "cpu_s": self.cpu_s}

    @cached_property
    def _core_and_note(self) -> tuple[CoreEngine | None, str | None]:
        unsuited = self._engine == "auto" and not eam_style(self.material.potential)
        if unsuited or not self.has_atom_energies or self._engine == "lammps":
            return None, None
        try:
            return self._closed(checked_core(self.material, self._cache)), None
        except SimulationError as error:
            if self._engine == "core":
                raise InputError(f"engine: {error}; choose auto or lammps") from None
            return None, f"{error}, {_COST}"

    def _closed(self, part: _Part) -> _Part:
        self.callback(part.close)
        return part

    def _clock_s(self) -> float:
        return cpu_s_so_far() + (self._calculator.outside_cpu_s if self._calculator else 0.0)


def apart(potential: Potential, work: Callable[..., Result], *callbacks: Any) -> Result:
    """LAMMPS may crash, so it works in a child. A calculator has a child, or must not be forked."""
    return work(*callbacks) if isinstance(potential, Calculator) else isolated(work, *callbacks)
