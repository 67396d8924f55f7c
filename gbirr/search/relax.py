"""One boundary, from its character to its lowest-energy structure."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ase import Atoms

from gbirr.geometry.character import Character
from gbirr.search.output_cell import shaped
from gbirr.search.single import Described, SingleSearch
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


def relax(
    character: Described,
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

    `potential` is the path or the name of a LAMMPS potential. A `calculator` can take its place,
    as an ASE calculator or as the text 'MODULE:CALLABLE'. The crystal relaxes to the minimum that
    is nearest to `lattice_constant_A`, or to the element's known spacing. A calculator's
    magnetic elements start with moments, which `magnetic_moments` changes, as in {"Fe": 0}.

    `effort` is "quick", "standard" or "thorough". `guide` is "auto", "none" or the file of a cheap
    potential that searches on behalf of a costly one. A `store` is a folder that keeps all that the
    costly one has computed.

    The result has `energy_mJ_m2`, the structure as `atoms`, and the margin and the cost among its
    `details`. The keywords from `periodic` on shape the atoms as in `build`, and leave the energy
    as it is.

    >>> import gbirr
    >>> twin = gbirr.character("Σ3(111)")
    >>> relaxed = gbirr.relax(twin, "Cu", "Cu_mishin1.eam.alloy", effort="quick")
    >>> round(relaxed.energy_mJ_m2, 1), relaxed.details["energy_margin_mJ_m2"] < 1
    (22.2, True)
    """
    shape = Shape(periodic, thickness_A, vacuum_A, repeat, min_width_A, orthogonal)
    single = SingleSearch(
        element, potential, lattice=lattice, lattice_constant_A=lattice_constant_A,
        pair_style=pair_style, pair_coeff=pair_coeff, extra_files=extra_files,
        calculator=calculator, calculator_args=calculator_args, guide=guide, candidates=candidates,
        store=store, effort=effort, seed=seed, engine=engine, progress=progress,
        magnetic_moments=magnetic_moments,
    )  # fmt: skip
    with single.opened() as (material, source):
        shape.require_room(material.crystal)
        character = single.boundary(character)
        result, details = single.search(character)
        try:
            atoms, *others = (
                shaped(each, material, shape, source)
                for each in result.structures[: None if metastable else 1]
            )
        except (InputError, SimulationError) as error:  # the search's result must not be lost
            found = f"the search found {result.best.energy_mJ_m2:.1f} mJ/m², but {error}"
            raise type(error)(found) from None
    if periodic:
        details |= {
            "periodic_energy_mJ_m2": atoms.info["energy_mJ_m2"],
            "periodic_atoms": len(atoms),
        }
    return Relaxed(result.best.energy_mJ_m2, atoms, details, others, character)
