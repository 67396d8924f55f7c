"""Molecular dynamics that the core runs by itself, with the potential's exact forces."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from ase import units

from gbirr.engines.core import binding
from gbirr.engines.core.engine import CoreEngine
from gbirr.engines.engine import Loaded
from gbirr.engines.order_parameter import OrderParameter
from gbirr.materials.material import PS
from gbirr.structures.grain import Array

# The two atoms that have moved furthest are hardly ever a pair that has closed in head-on.
_SKIN_A, _SLACK_A = 0.6, 1.0
SAMPLED_EVERY = 4  # steps: the energies swing too slowly to hide between the samples
_THERMOSTATS = {"langevin": binding.LANGEVIN, "rescaling": binding.RESCALING}


@dataclass(frozen=True, eq=False)
class Eco:
    """The driving force. It acts every so many steps, between two heights."""

    u0_eV: float
    parameter: OrderParameter
    band_A: tuple[float, float]
    every: int


@dataclass(frozen=True)
class Bath:
    """Langevin's acts on each atom. Rescaling keeps momentum, and does not brake sliding grains.

    With an infinite `time_ps`, either conserves the energy.
    """

    kind: Literal["langevin", "rescaling"]
    temperature_K: float
    time_ps: float
    seed: int


class Snapshot(NamedTuple):
    """`order` is the order parameter, summed over the band when the driving force last acted.

    Dynamics that are `sampled` have `sums` over all samples so far: of 1; of the potential less the
    kinetic energy; and of the free energy's slopes with the strains xx, yy and xy. All are in eV,
    and may lack a part that depends only on the caps.
    """

    moved_A: Array
    velocities_A_ps: Array
    temperature_K: float
    order: float
    sums: Array


class Dynamics:
    """It holds the core until that is given other work. Mobile atoms turn back at any `walls_A`.

    Caps that are `clamped` cannot slide. Unless they are `weighed`, which no equilibrium needs, a
    compound's atoms all have their mean mass.
    """

    def __init__(
        self,
        core: CoreEngine,
        atoms: Loaded,
        velocities_A_ps: Array,
        step_ps: float,
        bath: Bath,
        *,
        walls_A: tuple[float, float] = (0.0, 0.0),
        eco: Eco | None = None,
        clamped: bool = False,
        sampled: bool = False,
        weighed: bool = False,
    ) -> None:
        self._core, self._step_ps, self._shape = core, step_ps, atoms.positions_A.shape
        self._kT_eV = units.kB * bath.temperature_K
        dynamics = binding.Dynamics(
            step_A2_eV=(step_ps * PS) ** 2 / core.material.mass_amu,
            thermostat=_THERMOSTATS[bath.kind],
            friction=step_ps / bath.time_ps,
            seed=bath.seed,
            walls_A=tuple(walls_A),
            skin_A=_SKIN_A,
            slack_A=_SLACK_A,
            drive=_drive(eco) if eco else binding.Drive(),
            clamped=clamped,
            sample_every=sampled * SAMPLED_EVERY,
            masses=tuple(each / core.material.mass_amu for each in core.material.masses_amu)
            * weighed,
        )
        core.load_atoms(atoms)
        core.call("launch", dynamics, np.ascontiguousarray(velocities_A_ps * step_ps))

    def after(self, steps: int) -> Snapshot:
        motion, moved_A, per_step_A = binding.Motion(), np.empty(self._shape), np.empty(self._shape)
        self._core.call("integrate", steps, self._kT_eV, self._kT_eV)
        self._core.call("read_motion", motion, moved_A, per_step_A)
        velocities_A_ps, temperature_K = per_step_A / self._step_ps, motion.kT_eV / units.kB
        return Snapshot(
            moved_A, velocities_A_ps, temperature_K, motion.order, np.array(motion.sums)
        )


def _drive(eco: Eco) -> binding.Drive:
    parameter = eco.parameter
    return binding.Drive(
        reflections=len(parameter.shares),
        reflections_A=tuple(parameter.reflections_A.flat),
        shares=tuple(parameter.shares),
        cutoff_A=parameter.cutoff_A,
        eta=parameter.eta,
        u0_eV=eco.u0_eV,
        band_A=tuple(eco.band_A),
        every=eco.every,
    )
