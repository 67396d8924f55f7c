"""One boundary's mobility, outside a campaign."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from gbirr.alloying.result import Equilibrium
from gbirr.alloying.settings import concentrations_in, state_of
from gbirr.campaign.stage import Given, Record, Stage
from gbirr.campaign.store import RECORD, read_versioned, write_versioned
from gbirr.materials.calculator import Calculator
from gbirr.materials.formula import require_one_element
from gbirr.materials.material import Material
from gbirr.materials.settings import as_plain_values
from gbirr.properties.mobility.doping import Doping
from gbirr.properties.mobility.experiment import Experiment
from gbirr.properties.mobility.launch import command
from gbirr.properties.mobility.records import Equilibration
from gbirr.properties.mobility.runner import runner_for
from gbirr.properties.mobility.settings import NEEDS_LAMMPS, MobilitySettings
from gbirr.properties.mobility.stages import Drive, Equilibrate, conditions, with_forces
from gbirr.properties.mobility.tables import FIT_COLUMNS, RUN_COLUMNS, Mobilities, fits_of, runs_of
from gbirr.results.tables import typed_table
from gbirr.search.alloyed import alloyed
from gbirr.search.measurement import Measurement
from gbirr.search.relax import Relaxed, search_behind
from gbirr.search.single import Boundary
from gbirr.support.child import isolated
from gbirr.support.errors import InputError, SimulationError
from gbirr.support.files import digest, exclusive

Stored = tuple[Path, Record]
_OWN_KEYS = MobilitySettings.model_fields.keys() - {"enabled", "only", "temperatures_K", "engine"}


@dataclass(frozen=True)
class Driven:
    """The first three are at the first temperature. M is None unless the flag says that it moved.

    `details` holds what `gbirr mobility --json` prints.
    """

    mobility_m_s_GPa: float | None
    mobility_err_m_s_GPa: float | None
    mobility_flag: str
    mobilities: pd.DataFrame
    velocities: pd.DataFrame
    details: dict[str, Any]


def mobility(
    character: Boundary | Relaxed,
    element: str | None = None,
    potential: str | os.PathLike[str] | None = None,
    *,
    temperature_K: float | Sequence[float] = 300.0,
    solute: str | Sequence[str] | None = None,
    concentration: float | Sequence[float] | Mapping[str, float] | None = None,
    **keywords: Any,
) -> Driven:
    """Measure a boundary's mobility at one temperature or several, by molecular dynamics.

    Give the result of `relax`, whose structure is then driven, or else what `relax` takes from
    `character` to `progress`. The other keywords are the keys of the config's section `mobility`,
    such as `protocol` and `forces_eV_atom`. A `store` keeps the runs, and lets them resume.
    With a `solute` and its `concentration`, the boundary first comes to equilibrium with it.

    The result has M with its error and flag, and the tables `mobilities` and `velocities`.
    These brief runs are far too short to publish:

    >>> import gbirr
    >>> relaxed = gbirr.relax("Σ5(310)", "Al", "Al_mm.eam.fs", effort="quick")
    >>> brief = {"min_size_a": 3, "equilibration_ps": 2, "max_time_ps": 4, "repeats": 2}
    >>> found = gbirr.mobility(relaxed, temperature_K=500, forces_eV_atom=0.1, **brief)
    >>> found.mobility_flag, found.mobility_m_s_GPa > 100
    ('one force', True)
    """
    own = {key: as_plain_values(keywords.pop(key)) for key in _OWN_KEYS & keywords.keys()}
    search = search_behind(character, element, potential, **keywords)
    require_one_element(search.given.element, "mobility")
    usual = {"seeds": max(1, search.wanted.seed), "engine": search.wanted.engine}
    given = MobilitySettings.checked(temperatures_K=np.ravel(temperature_K).tolist(), **usual | own)
    if isinstance(search.potential, Calculator):
        raise InputError(f"{NEEDS_LAMMPS}; use a LAMMPS potential")
    command(given.lammps)
    concentrations = concentrations_in(solute, concentration)
    state = (
        state_of(concentrations, temperature_K, seed=search.wanted.seed) if concentrations else None
    )
    told = dict[str, Any]()
    with search.opened(), TemporaryDirectory() as scratch, search.bar("runs") as bar:
        given.resolved(material := search.material)
        root, doping = search.folder or Path(scratch), None
        if state:
            material, equilibrium = alloyed(search, state, in_sites_for="mobility")
            doping, told = (
                _doping(equilibrium, material),
                {"excesses": equilibrium.summary()["excesses"]},
            )
        best = search.structure(None)
        key = material.key, best.slab.to_dict(), *[concentrations] * bool(concentrations)
        work = partial(_measured, best, material, doping, given, root / f"mobility-{digest(*key)}")
        found = isolated(work, bar.update)
    records = {folder: record for pair in found for folder, record in pair}.values()
    fits, activation = fits_of(
        given.protocol, [(r["settings"]["temperature_K"], r) for r in records]
    )
    runs = [
        run
        for (_, before), (at, own) in found
        for run in runs_of(before, own, str(at), swapped=False)
    ]
    columns = [each for each in RUN_COLUMNS if search.folder or each != "folder"]
    mobilities, velocities = typed_table(None, fits, FIT_COLUMNS), typed_table(None, runs, columns)
    details = search.details() | {key: fits[0][key] for key in Mobilities.columns if key in fits[0]}
    details |= (
        vars(activation)
        | told
        | {
            "caution": fits[0]["caution"],
            "cpu_s": details["cpu_s"] + sum(record["cpu_s"] for record in records),
            "mobilities": fits,
            "velocities": [{key: run[key] for key in columns} for run in runs],
        }
    )
    first = {
        key: details[key] for key in Driven.__dataclass_fields__ if key.startswith("mobility_")
    }
    return Driven(**first, mobilities=mobilities, velocities=velocities, details=details)


def _doping(found: Equilibrium, alloy: Material) -> Doping:
    if found.flag:
        raise SimulationError(f"there is no structure to drive, for this reason: {found.flag}")
    fractions = {each.solute: each.bulk_concentration for each in found.excesses}
    return Doping(
        found.structures, {alloy.element: 1 - sum(fractions.values())} | fractions, found.strain
    )


def _measured(
    best: Measurement,
    material: Material,
    doping: Doping | None,
    given: MobilitySettings,
    root: Path,
    tick: Any,
) -> list[tuple[Stored, Stored]]:
    """For each driven run: its equilibration, and itself."""

    def stored(stage: Stage, settings: Given, parent: Path, work: Any) -> Stored:
        folder = parent / stage.folder_name(settings, material)
        with exclusive(folder):
            if not (folder / RECORD).exists():
                made = {"kind": stage.name, "method_version": stage.method, "settings": settings}
                write_versioned(
                    folder / RECORD, made | {"material": material.to_dict()} | work(folder)
                )
        tick()
        return folder, read_versioned(folder / RECORD)

    found = []
    with runner_for(material, given, root) as runner:
        for settings in conditions(given, given.resolved(material), swapped=False):
            own = replace(Experiment.of(best.slab, best.centre_A, settings, runner), doping=doping)
            parent, before = stored(Equilibrate(), settings, root, own.record_of_equilibrating)
            for each in with_forces(settings, given):
                state, force = Equilibration.from_dict(before), each["force_eV_atom"]
                work = partial(own.record_of_driving, state, force=force)
                folder, record = stored(Drive(), each, parent, work)
                found.append(((parent, before), (folder, record)))
    return found
