"""Which of the forces relax a solute, and whether they can."""

from dataclasses import replace

from gbirr.engines.engine import Engine
from gbirr.engines.forces import Forces, apart
from gbirr.engines.targets.target import Source
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential
from gbirr.properties.segregation.local import LocalSwapper
from gbirr.properties.segregation.swap import Swapper
from gbirr.properties.segregation.whole import WholeSwapper
from gbirr.structures.cells import primitive_cell
from gbirr.support.errors import InputError, KilledError, SimulationError

_SAME_HOST_EV = 1e-4


def alloy_of(host: Material, potential: Potential, solute: str) -> Material:
    return replace(host, potential=potential, solutes=(solute,))


def swapper_for(forces: Forces, width_A: float) -> Swapper:
    return LocalSwapper(forces.core) if forces.core else WholeSwapper(forces.stepper, width_A)


def judge_of(forces: Forces) -> Engine:
    """It gives a whole slab's reported energy. Only after the core is a new start worth it."""
    return forces.reference if forces.core else forces.stepper


def require_solute_works(alloy: Material, calculator: Source | None = None) -> bool:
    """One small cell tells, before anything costly runs. It returns true, or raises."""
    name, (host, solute) = alloy.potential.name, alloy.species
    cell = primitive_cell(alloy.crystal).repeated(2, 2, 2)

    def host_energy_eV() -> float:
        with Forces(alloy, calculator=calculator) as forces:
            host_eV = alloy.energy_eV_atom if calculator else forces.target.per_atom_eV(cell)
            cell.species[0] = solute
            forces.target.evaluate(cell)
        return host_eV

    try:
        host_eV = apart(alloy.potential, host_energy_eV)
    except KilledError:
        raise
    except SimulationError as error:
        raise InputError(
            f"{name} does not work with {solute} in {host} ({error}); "
            "choose another solute or another potential"
        ) from None
    if abs(host_eV - alloy.energy_eV_atom) > _SAME_HOST_EV:
        raise InputError(
            f"with {solute} as a second atom type, {name} gives pure {host} another "
            "energy; give the potential as an include file with the pair commands for both types"
        )
    return True
