"""One boundary, from its character to its lowest-energy structure."""

import copy
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ase import Atoms

from gbirr.geometry.character import Character
from gbirr.materials.material import host_on, read_lattice
from gbirr.materials.settings import as_plain_values
from gbirr.search.output_cell import shaped
from gbirr.search.single import Boundary, SingleSearch
from gbirr.structures.atoms import VACUUM_A
from gbirr.structures.shapes import Shape
from gbirr.support.errors import InputError, SimulationError


@dataclass(frozen=True)
class Relaxed:
    """`details` holds what `gbirr relax --json` prints. `character` has the potential's c/a."""

    energy_mJ_m2: float
    atoms: Atoms
    details: dict[str, Any]
    metastable: list[Atoms]
    character: Character = field(repr=False)
    search: SingleSearch = field(repr=False, compare=False)


def search_behind(
    boundary: Boundary | Relaxed, element: str | None, potential: Any, **keywords: Any
) -> SingleSearch:
    """For a property, which starts from the result of `relax`, or else searches as that does."""
    if not isinstance(boundary, Relaxed):
        return SingleSearch(boundary, element, potential, **keywords)
    search, given = copy.copy(boundary.search), boundary.search.given
    search.progress = keywords.pop("progress", False)
    if (phase := keywords.pop("phase", None)) is not None:
        search.choose(phase)
    keywords.pop("cores", None)  # no search is left for them
    keywords |= {"element": element and host_on(element, given.lattice), "potential": potential}
    if keywords.get("lattice"):
        keywords["lattice"] = read_lattice(os.fspath(keywords["lattice"]))
    used = given.model_dump() | search.wanted.model_dump() | {"lattice": given.lattice_name}
    for key, value in keywords.items():
        if value is not None and as_plain_values(value) != used.get(key):
            raise InputError(
                f"{key} is not that of the result of relax, whose structure is used as it is; "
                f"leave {key} out, or give it to relax"
            )
    return search


def relax(
    character: Boundary,
    element: str,
    potential: str | os.PathLike[str] | None = None,
    *,
    lattice: str | None = None,
    lattice_constant_A: float | None = None,
    pair_style: str | None = None,
    pair_coeff: str | Sequence[str] | None = None,
    extra_files: Sequence[str | os.PathLike[str]] = (),
    calculator: Any = None,
    calculator_args: Mapping[str, Any] | None = None,
    magnetic_moments: Mapping[str, float] | None = None,
    guide: str | os.PathLike[str] | None = None,
    candidates: int | None = None,
    store: str | os.PathLike[str] | None = None,
    effort: str = "standard",
    seed: int = 1,
    engine: str = "auto",
    cores: int = 1,
    start: Atoms | str | os.PathLike[str] | None = None,
    phase: int | None = None,
    progress: bool = False,
    metastable: bool = False,
    periodic: bool = False,
    thickness_A: float | None = None,
    vacuum_A: float = VACUUM_A,
    repeat: tuple[int, int] = (1, 1),
    min_width_A: float = 0.0,
    orthogonal: bool = False,
) -> Relaxed:
    """Search for a boundary's lowest-energy structure. The same `seed` gives the same result.

    `character` is a name, or what `gbirr.character` gave. `element` may be a random alloy, such as
    'Cu0.7Ni0.3', or a compound, such as 'NiAl' with the `lattice` 'B2' or a crystal's file.
    `potential` is the path or the name of a LAMMPS potential. A `calculator` can take its place,
    as an ASE calculator or as the text 'MODULE:CALLABLE'. The crystal relaxes to the minimum that
    is nearest to `lattice_constant_A`, or to the element's known spacing. A calculator's
    magnetic elements start with moments, which `magnetic_moments` changes, as in {"Fe": 0}.

    `effort` is "quick", "standard" or "thorough". `guide` is "auto", "none" or the file of a cheap
    potential that searches on behalf of a costly one. A `store` is a folder that keeps all that the
    costly one has computed. A direct search runs its rounds on up to so many `cores`, with the same
    result for any number.

    `start` is your own bicrystal of this boundary, as `Atoms` or a file. It is measured, and the
    search goes on from it too. `phase` takes one of those that `phases` lists, and not the best.

    The result has `energy_mJ_m2`, the structure as `atoms`, and the margin and the cost among its
    `details`. The keywords from `periodic` on shape the atoms as in `build`, and leave the energy
    as it is.

    >>> import gbirr
    >>> relaxed = gbirr.relax("Σ3(111)", "Cu", "Cu_mishin1.eam.alloy", effort="quick")
    >>> round(relaxed.energy_mJ_m2, 1), relaxed.details["energy_margin_mJ_m2"] < 1
    (22.2, True)
    """
    shape = Shape(periodic, thickness_A, vacuum_A, repeat, min_width_A, orthogonal)
    single = SingleSearch(
        character, element, potential, lattice=lattice, lattice_constant_A=lattice_constant_A,
        pair_style=pair_style, pair_coeff=pair_coeff, extra_files=extra_files,
        calculator=calculator, calculator_args=calculator_args, guide=guide, candidates=candidates,
        store=store, effort=effort, seed=seed, engine=engine, progress=progress,
        magnetic_moments=magnetic_moments, cores=cores, start=start, phase=phase,
    )  # fmt: skip
    replace(shape, thickness_A=None).require_room(single.given.crystal)
    with single.opened() as calculator:
        shape.require_room(single.material.crystal)
        best, details = single.structure(calculator), single.details()
        best = replace(best, energy_mJ_m2=details["energy_mJ_m2"])  # for an alloy, the mean
        structures = single.result(calculator).structures[1:] * (metastable and phase is None)
        try:
            atoms, *others = (
                shaped(each, single.material, shape, calculator) for each in (best, *structures)
            )
        except (InputError, SimulationError) as error:  # the search's result must not be lost
            found = f"the search found {best.energy_mJ_m2:.1f} mJ/m², but {error}"
            raise type(error)(found) from None
    if atoms.pbc.all():
        details |= {
            "periodic_energy_mJ_m2": atoms.info["energy_mJ_m2"],
            "periodic_atoms": len(atoms),
        }
    return Relaxed(best.energy_mJ_m2, atoms, details, others, single.character, single)
