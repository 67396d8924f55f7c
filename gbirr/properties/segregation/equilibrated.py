"""Interacting solutes at one boundary: what is kept of their equilibrium, and how it is told."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from ase import Atoms

from gbirr.alloying.equilibrium import EQUILIBRIUM_METHOD
from gbirr.alloying.result import Equilibrium
from gbirr.alloying.settings import State
from gbirr.engines.forces import Forces, apart
from gbirr.geometry.character import Character
from gbirr.properties.segregation.cohesion import cohesion_of
from gbirr.search.alloyed import alloyed
from gbirr.search.single import SingleSearch
from gbirr.structures.atoms import slab_atoms
from gbirr.structures.axes import Axes
from gbirr.structures.disorder import centre_of
from gbirr.structures.shapes import placed
from gbirr.support.intervals import error_of_mean

WORKS = (
    "work_of_separation_mJ_m2",
    "work_of_separation_err_mJ_m2",
    "rigid_work_of_separation_mJ_m2",
)


@dataclass(frozen=True)
class Equilibrated:
    """The excess is the first solute's, and None if `flag` says why. `excesses` has all solutes.

    `details` holds what `gbirr segregate --concentration C --json` prints.
    """

    excess_per_nm2: float | None
    excess_err_per_nm2: float | None
    flag: str | None
    excesses: pd.DataFrame
    profile: pd.DataFrame
    atoms: Atoms | None
    details: dict[str, Any]
    character: Character = field(repr=False)


def equilibrated(search: SingleSearch, state: State, *, with_gibbs: bool = True) -> Equilibrated:
    alloy, found = alloyed(search, state, with_gibbs=with_gibbs)

    def cleaved() -> dict[str, Any]:
        with Forces(alloy, search.wanted.engine) as forces:
            return record_of(found, forces)

    own = apart(alloy.potential, cleaved)
    details: dict[str, Any] = search.details() | {"equilibrium_method": EQUILIBRIUM_METHOD} | own
    details |= {
        "cpu_s": search.details()["cpu_s"] + own["cpu_s"],
        "equilibrium_cpu_s": own["cpu_s"],
    }
    axes = Axes(search.structure(None).slab.bicrystal, alloy.potential.name)
    return Equilibrated(
        found.excesses[0].excess_per_nm2,
        found.excesses[0].excess_err_per_nm2,
        found.flag,
        pd.DataFrame(details["excesses"]),
        pd.DataFrame(found.profile),
        atoms_of(found, axes),
        details,
        search.character,
    )


def record_of(found: Equilibrium, forces: Forces) -> dict[str, Any]:
    """Its structures are cleaved too quickly for any solute to follow."""
    began_s, works = forces.cpu_s, dict.fromkeys(WORKS)
    if each := [cohesion_of(slab, forces, roughly=True) for slab in found.structures]:
        relaxed, rigid = np.transpose([[*own.works.values()] for own in each])
        means = relaxed.mean(), error_of_mean(relaxed, np.zeros(len(each))), rigid.mean()
        works = dict(zip(WORKS, map(float, means), strict=True))
    made = {
        "cpu_s": found.cpu_s + forces.cpu_s - began_s,
        "equilibrium_engine": forces.minimiser.name,
    }
    return found.summary() | works | made


def atoms_of(found: Equilibrium, axes: Axes) -> Atoms | None:
    if not found.structures:
        return None
    atoms = placed(slab_atoms(slab := found.structures[-1], centre_of(slab)), axes)
    atoms.info["temperature_K"] = found.temperature_K
    return atoms


def describe(record: dict[str, Any]) -> list[str]:
    """A line for each solute, and one for each thing that they do to the boundary."""
    lines = []
    for own in record["excesses"]:
        found = f"no excess: {record['flag']}"
        if own["excess_per_nm2"] is not None:
            found = "an excess of {excess_per_nm2:.3g} ± {excess_err_per_nm2:.2g} per nm²".format(
                **own
            )
        elif own["from_empty_per_nm2"] is not None:
            found += ", with {from_empty_per_nm2:.3g} and {from_full_per_nm2:.3g} per nm²".format(
                **own
            )
        state = "{solute} at {bulk_concentration:g} and {temperature_K:g} K".format(**record | own)
        lines.append(f"{state}: {found}")
    if record["energy_change_mJ_m2"] is not None:
        lines.append(
            "γ changes by {energy_change_mJ_m2:+.3g} ± {energy_change_err_mJ_m2:.2g} mJ/m²".format(
                **record
            )
        )
    if record[WORKS[0]] is not None:
        lines.append(
            "work of separation: {:.0f} ± {:.0f} mJ/m² relaxed, and {:.0f} rigid".format(
                *map(record.get, WORKS)
            )
        )
    return lines
