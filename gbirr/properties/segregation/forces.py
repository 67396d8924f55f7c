"""Which of the forces relax a solute, and whether they can."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from gbirr.engines.engine import Engine
from gbirr.engines.forces import Forces, apart
from gbirr.engines.targets.target import Source
from gbirr.materials.alloy import VACANCY
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential
from gbirr.properties.segregation.bulk import bulk_sites, is_small, kinds_to_survey
from gbirr.properties.segregation.local import LocalSwapper
from gbirr.properties.segregation.records import (
    INTERSTITIAL,
    SEGREGATION_METHOD,
    SUBSTITUTIONAL,
    BulkSite,
)
from gbirr.properties.segregation.swap import Swapper
from gbirr.properties.segregation.vibrations import Vibrations
from gbirr.properties.segregation.whole import WholeSwapper
from gbirr.structures.cells import primitive_cell
from gbirr.support.cache import NO_CACHE, Cache
from gbirr.support.errors import InputError, KilledError, SimulationError

_SAME_HOST_EV, _TRIAL_WIDTH_A = 1e-4, 10.0


@dataclass(frozen=True)
class Asked:
    """`sites` is the kind that the user has chosen, if any."""

    solute: str
    width_A: float
    sites: str | None = None
    vibrations: bool = True


def alloy_of(host: Material, potential: Potential, solute: str) -> Material:
    return host if solute == VACANCY else replace(host, potential=potential, solutes=(solute,))


def prepared(
    forces: Forces, asked: Asked, cache: Cache = NO_CACHE
) -> tuple[Swapper, list[BulkSite], list[str]]:
    """A swapper that counts from the crystal, the solute's sites there, and the kinds to survey."""
    vibrations, material = Vibrations(forces) if asked.vibrations else None, forces.material
    swapper = (
        LocalSwapper(forces.core, vibrations)
        if forces.core
        else WholeSwapper(forces.stepper, asked.width_A, vibrations)
    )

    def in_the_crystal() -> dict[str, Any]:
        small = asked.solute != VACANCY and is_small(forces)
        sites = bulk_sites(swapper, asked.solute, asked.sites, small)
        return {
            "sites": [*map(asdict, sites)],
            "kinds": kinds_to_survey(sites, asked.sites, material.melting_K),
        }

    key = [SEGREGATION_METHOD, material.key, swapper.engine.name, asdict(asked)]
    found = cache.get("bulk-sites", key, in_the_crystal)
    sites = [BulkSite(**fields) for fields in found["sites"]]
    swapper.reference = sites[0]
    return swapper, sites, found["kinds"]


def judge_of(forces: Forces) -> Engine:
    """It gives a whole slab's reported energy. Only after the core is a new start worth it."""
    return forces.reference if forces.core else forces.stepper


def checked_kinds(alloy: Material, asked: Asked, calculator: Source | None = None) -> list[str]:
    """Small cells tell whether the solute works, and its likely kinds, before anything costly."""
    if asked.solute == VACANCY:
        return [VACANCY]
    _require_solute_works(alloy, calculator)

    def kinds() -> list[str]:
        with Forces(alloy, calculator=calculator) as forces:
            if calculator:
                return [SUBSTITUTIONAL] + [INTERSTITIAL] * is_small(forces)
            return prepared(forces, replace(asked, width_A=_TRIAL_WIDTH_A, vibrations=False))[2]

    return apart(alloy.potential, kinds)


def _require_solute_works(alloy: Material, calculator: Source | None) -> None:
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
