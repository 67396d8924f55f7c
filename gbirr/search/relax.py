"""One boundary, from its character to its lowest-energy structure."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from ase import Atoms
from tqdm import tqdm

from gbirr import __version__
from gbirr.engines.bulk import relax_bulk
from gbirr.geometry.cell import irreducible_cell
from gbirr.geometry.character import Character
from gbirr.materials.settings import MaterialSettings
from gbirr.search.output_cell import shaped
from gbirr.search.settings import SearchSettings
from gbirr.search.strategy import SEARCH_METHOD, search
from gbirr.structures.atoms import VACUUM_A
from gbirr.structures.shapes import Shape
from gbirr.support.errors import InputError, SimulationError
from gbirr.support.isolation import isolated
from gbirr.support.notes import warn


@dataclass(frozen=True)
class Relaxed:
    """`details` holds what `gbirr relax --json` prints."""

    energy_mJ_m2: float
    atoms: Atoms
    details: dict[str, Any]


def relax(
    character: Character,
    element: str,
    potential: str | os.PathLike[str] | None = None,
    *,
    lattice: str | None = None,
    lattice_constant_A: float | None = None,
    pair_style: str | None = None,
    pair_coeff: str | Sequence[str] | None = None,
    extra_files: Sequence[str | os.PathLike[str]] = (),
    effort: str = "standard",
    seed: int = 1,
    engine: str = "auto",
    progress: bool = False,
    periodic: bool = False,
    thickness_A: float | None = None,
    vacuum_A: float = VACUUM_A,
    repeat: tuple[int, int] = (1, 1),
    min_width_A: float = 0.0,
    orthogonal: bool = False,
) -> Relaxed:
    """Search for the lowest-energy structure. The same seed gives the same result.

    The bulk relaxes to the minimum nearest to `lattice_constant_A`, or to the element's spacing.
    The keywords from `periodic` on shape the atoms as in `build`. The energy stays the slab's.
    """
    shape = Shape(periodic, thickness_A, vacuum_A, repeat, min_width_A, orthogonal)
    wanted = SearchSettings.checked(effort=effort, seed=seed, engine=engine)
    given = MaterialSettings.checked(
        element=element,
        potential=potential and os.fspath(potential),
        lattice=lattice,
        lattice_constant_A=lattice_constant_A,
        pair_style=pair_style,
        pair_coeff=pair_coeff,
        extra_files=[os.fspath(file) for file in extra_files],
    )
    material = relax_bulk(
        given.element, given.lattice_name, given.find_potential(), given.lattice_constant_A
    )
    if material.note:
        warn(material.note)
    shape.require_room(material.crystal)
    budget = wanted.resolved(material.potential)
    most = budget.for_area(irreducible_cell(character, material.crystal).area).max_trials
    with tqdm(total=most, desc="trials", disable=not progress, leave=False, mininterval=1) as bar:
        result = isolated(
            lambda tick, say: search(character, material, budget, on_trial=tick, on_note=say),
            bar.update,
            _say_once,
        )
    details = result.summary() | {
        "lattice_constant_A": material.lattice_constant_A,
        "lattice_note": material.note,
        "seed": budget.seed,
        "method_version": SEARCH_METHOD,
        "gbirr_version": __version__,
        "lammps_version": result.lammps_version,
        "potential_sha256": list(material.potential.sha256),
        "cpu_s": result.cpu_s,
    }
    try:
        atoms = shaped(result.best, material, shape)
    except (InputError, SimulationError) as error:  # the search's result must not be lost
        found = f"the search found {result.best.energy_mJ_m2:.1f} mJ/m², but {error}"
        raise type(error)(found) from None
    if periodic:
        details |= {
            "periodic_energy_mJ_m2": atoms.info["energy_mJ_m2"],
            "periodic_atoms": len(atoms),
        }
    return Relaxed(result.best.energy_mJ_m2, atoms, details)


_say_once = cache(warn)
